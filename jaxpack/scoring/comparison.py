"""The paper's Tables IV and V for any heuristics, with paired confidence intervals."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from jaxpack.compute import Compute
from jaxpack.data.batches import AnyBatch, volume_bounds
from jaxpack.data.settings import Shard, is_training_condition
from jaxpack.data.sources import Data, Instances, as_data
from jaxpack.data.streams import Chunk, raise_or_warn, stream
from jaxpack.errors import InputError, require
from jaxpack.programs.catalog import Rule, RuleLike, load_heuristics
from jaxpack.scoring.excess import best_of, excess_percent
from jaxpack.scoring.remainder import DataSource
from jaxpack.scoring.scorer import Scorer, Scores

ALL = "all"

_SUMS = "wins", "bins", "bounds", "differences", "ratios", "best"


class Interval(NamedTuple):
    """A mean difference for each heuristic, and the half-width of its 95% confidence interval."""

    mean: np.ndarray
    margin: np.ndarray  # NaN for a single instance.


@dataclass
class SetResult:
    """Running totals for one condition or set of files."""

    name: str
    training: bool  # One of the paper's 12 training conditions.
    heuristics: int
    instances: int = 0
    first: int = 0  # The heuristic that differences are from: the first that has not failed.

    def __post_init__(self) -> None:
        self._wins = np.zeros((self.heuristics, self.heuristics))
        self._bins, self._bounds = np.zeros(self.heuristics), np.zeros(2)
        # By unit (bins, percent of the bound): sums of differences, and of their squares.
        self._differences = np.zeros((2, 2, self.heuristics))
        # For each heuristic, how many instances had each difference in bins. Rank tests need it.
        self.tallies: list[Counter[int]] = [Counter() for _ in range(self.heuristics)]
        # For boxes as they arrive: sums of the first bin's fill, and of its squared differences.
        self._fills = np.zeros((2, self.heuristics))
        self._ratios = np.zeros(self.heuristics)  # Sums of each instance's own excess.
        # For the best rule on each instance: sums of its bins, its excess and the rules to choose.
        self._best = np.zeros(3)

    def add(self, bins: np.ndarray, scores: Scores) -> None:
        if (fills := scores.first_bin_fill) is not None:  # Such rules are programs, and never fail.
            self._fills += fills.sum(axis=1), np.square(fills - fills[self.first]).sum(axis=1)
        self.instances += bins.shape[1]
        self._bins += bins.sum(axis=1)
        self._ratios += excess_percent(bins, scores.lower_bounds).sum(axis=1)
        self._bounds += volume_bounds(scores.chunk.batch).sum(), scores.lower_bounds.sum()
        self._wins += [((row < bins) + (row == bins) / 2).sum(axis=1) for row in bins]
        more = bins - bins[self.first]
        differences = np.stack([more, 100 * more / np.maximum(scores.lower_bounds, 1)])
        self._differences += np.stack([differences, differences**2], axis=1).sum(axis=3)
        for tally, row in zip(self.tallies, more.tolist(), strict=True):
            tally.update(row)

    def add_best(self, scores: Scores) -> None:
        best = scores.bins.min(axis=0)
        self._best += best.sum(), excess_percent(best, scores.lower_bounds).sum(), scores.bins.size

    def only(self, kept: list[int]) -> "SetResult":
        """Return the totals of some of the heuristics, of which `first` must be the first."""
        result = SetResult(self.name, self.training, len(kept), self.instances)
        result._wins, result._bins = self._wins[np.ix_(kept, kept)], self._bins[kept]
        result._bounds, result._differences = self._bounds, self._differences[..., kept]
        result._fills, result._ratios = self._fills[:, kept], self._ratios[kept]
        result._best = self._best
        result.tallies = [self.tallies[row] for row in kept]
        return result

    def stored(self) -> dict[str, Any]:
        sums = {name: getattr(self, f"_{name}").tolist() for name in _SUMS}
        sums |= {"fills": self._fills.tolist()} if self._fills.any() else {}
        pairs = (sorted(tally.items()) for tally in self.tallies)
        tallies = [" ".join(f"{more}:{times}" for more, times in own) for own in pairs]
        return asdict(self) | sums | {"tallies": tallies}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "SetResult":
        """Undo `stored`. Progress of version 1 has no tallies, so its sets get no rank tests."""
        result = cls(**{one.name: stored[one.name] for one in fields(cls) if one.name in stored})
        for name in stored.keys() & _SUMS:
            setattr(result, f"_{name}", np.array(stored[name]))
        result._fills += stored.get("fills", 0)
        for tally, text in zip(result.tallies, stored.get("tallies", ()), strict=False):
            pairs = (pair.split(":") for pair in text.split())
            tally.update({int(more): int(times) for more, times in pairs})
        return result

    @property
    def theor(self) -> float:
        return float(self._bounds[0] / self.instances)

    @property
    def lower_bound(self) -> float:
        return float(self._bounds[1] / self.instances)

    @property
    def mean_bins(self) -> np.ndarray:
        """The mean bins of each heuristic, which make a row of the paper's Table IV."""
        return self._bins / self.instances

    @property
    def first_bin_fill(self) -> np.ndarray | None:
        """Each heuristic's mean share of the first bin that is filled, for boxes as they arrive."""
        return self._fills[0] / self.instances if self._fills.any() else None

    def fill_versus_first(self) -> Interval:
        """Return the differences in `first_bin_fill` from the first heuristic."""
        totals, squares = self._fills
        return _interval(self.instances, totals - totals[self.first], squares)

    @property
    def excess(self) -> np.ndarray:
        """The percentage by which the total of the bins is above that of the lower bounds."""
        return excess_percent(self._bins, self._bounds[1])

    @property
    def excess_of_ratios(self) -> np.ndarray:
        """The mean of the percentages by which each instance's bins are above its lower bound."""
        return self._ratios / self.instances

    def best_excess(self, of_ratios: bool = False) -> float:
        """Return the excess of the best rule on each instance, or NaN if that is not known."""
        bins, ratios, choices = self._best
        excess = ratios / self.instances if of_ratios else excess_percent(bins, self._bounds[1])
        return float(excess) if choices == self.instances * self.heuristics else math.nan

    @property
    def head_to_head(self) -> np.ndarray:
        """How often the row's heuristic beats the column's. A tie counts a half."""
        return self._wins / self.instances

    @property
    def win_rate(self) -> np.ndarray:
        """Each heuristic's rate against all the others, which makes a row of Table V."""
        return (self.head_to_head.sum(axis=1) - 0.5) / (self.heuristics - 1)

    def versus_first(self, percent: bool = False) -> Interval:
        """Return the differences from the first heuristic, with margins by Student's t."""
        return _interval(self.instances, *self._differences[int(percent)])


def _interval(n: int, total: np.ndarray, squares: np.ndarray) -> Interval:
    if n < 2:
        return Interval(total, np.full(len(total), np.nan))
    variance = np.maximum(squares - total**2 / n, 0) / (n - 1)
    return Interval(total / n, stdtrit(n - 1, 0.975) * np.sqrt(variance / n))


@dataclass(frozen=True)
class Comparison:
    heuristics: list[Rule]
    sets: list[SetResult]
    example: tuple[str, AnyBatch]  # The first instance, by name.
    of_ratios: bool = False  # These two say what the tables show.
    with_best: bool = False

    def excess(self) -> tuple[list[str], np.ndarray]:
        """Return the names of the heuristics and of any best of them, and each set's excess."""
        names = [rule.name for rule in self.heuristics]
        rows = np.array([s.excess_of_ratios if self.of_ratios else s.excess for s in self.sets])
        if not self.with_best:
            return names, rows
        best = [result.best_excess(self.of_ratios) for result in self.sets]
        return [*names, best_of(len(names))], np.column_stack([rows, best])

    def groups(self) -> dict[str, list[SetResult]]:
        """Return all the sets, after the paper's training and test sets if both occur."""
        split = {
            label: [s for s in self.sets if s.training == training]
            for label, training in (("training", True), ("test", False))
        }
        return (split if all(split.values()) else {}) | {ALL: self.sets}


def pooled_interval(sets: list[SetResult], of_totals: bool = False) -> Interval:
    """Return the difference in points. Sets weigh alike, and their errors are independent.

    Each instance's difference is a share of its own bound. With `of_totals` it is a share of its
    set's mean bound, which makes the result the difference between two means of `excess`.
    """
    intervals = np.array([result.versus_first(percent=not of_totals) for result in sets])
    if of_totals:
        intervals *= np.reshape([100 / (result.lower_bound or 1) for result in sets], (-1, 1, 1))
    means, margins = intervals.swapaxes(0, 1)
    return Interval(means.mean(axis=0), np.sqrt(np.square(margins).sum(axis=0)) / len(sets))


def compare_heuristics(
    heuristics: Iterable[RuleLike],
    data: Data | Instances | None = None,
    *,
    bound: str = "l2",
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    on_scores: Callable[[Scores], None] | None = None,
    on_problem: Callable[[InputError | str], None] = raise_or_warn,
    timeout: float | None = None,
) -> Comparison:
    """Have every heuristic pack the same instances, and measure each against the first.

    Args:
        heuristics: Built-in names, saved files, `.py` rule files or `Heuristic`s.
        data: The instances to pack: a `Data`, or a list of `(sizes, capacity)`.
        bound: The lower bound to compute: "l1", "l2" or "lp".
        seed: It draws generated instances, and drives any chance in a rule.
        engine: "loop" for CPUs, "vmap" for accelerators, or "auto".
        workers: The number of cores or devices to use. The default is all.
        on_scores: A function to call with each chunk's scores.
        on_problem: A function to call with each note or error. If it returns from an error, the run
            goes on without that file or rule. By default, notes warn and errors are raised.
        timeout: The seconds that a rule in Python may take for one instance.

    Returns:
        The comparison. Each of its `sets` has `mean_bins`, `win_rate` and `versus_first()`.

    Examples:
        >>> data = jaxpack.Data(capacity=100, ranges=[[40, 50]], items=[10])
        >>> jaxpack.compare_heuristics(["bfd", "smin"], data).sets[0].mean_bins.tolist()
        [5.0, 5.0]
    """
    sources = [DataSource(as_data(data))]
    rules = load_heuristics(heuristics)
    require_several(rules)
    scorer = Scorer(rules, sources, bound, seed, Compute(engine, workers), timeout, on_problem)
    return compare_with(scorer, on_scores)


def require_several(rules: list[Rule]) -> None:
    require(len(rules) > 1, "A comparison needs two heuristics or more. For one, use score.")


def compare_with(
    scorer: Scorer, on_scores: Callable[[Scores], None] | None, with_best: bool = False
) -> Comparison:
    """Compare the rules, resuming from any saved progress. Rules that fail are left out."""
    progress_file, names = scorer.progress_file, [rule.name for rule in scorer.rules]
    earlier = (progress_file.saved.totals if progress_file else None) or []
    sets = {result.name: result for result in map(SetResult.restored, earlier)}
    if progress_file:
        progress_file.totals = lambda: [result.stored() for result in sets.values()]

    def working() -> list[int]:
        rows = [names.index(rule.name) for rule in scorer.working()]
        require(
            len(rows) > 1, "Fewer than two heuristics are left to compare. Mend those that failed."
        )
        return rows

    working()  # This refuses at once if the rules failed to load.
    examples: list[Chunk] = []
    with contextlib.closing(scorer.chunks()) as chunks:
        for scores in chunks:
            chunk, rows = scores.chunk, working()
            if not sets:
                examples.append(chunk)
            elif rows[0] != next(iter(sets.values())).first:
                break
            if chunk.set_name not in sets:
                training = chunk.condition is not None and is_training_condition(chunk.condition)
                sets[chunk.set_name] = SetResult(chunk.set_name, training, len(names), 0, rows[0])
            bins = np.zeros((len(names), len(chunk.batch)), np.int64)
            bins[rows] = scores.bins
            sets[chunk.set_name].add(bins, scores)
            if with_best:
                sets[chunk.set_name].add_best(scores)
            if on_scores is not None:
                on_scores(scores)
    rows = working()
    require(sets, "No instance could be read. Check data.path.")
    results = [result.only(rows) for result in sets.values()]
    # It starts again if a rule that failed was the first, or had a part in the best of the rules.
    tainted = with_best and any(math.isnan(result.best_excess()) for result in results)
    if tainted or rows[0] != next(iter(sets.values())).first:
        if progress_file:
            progress_file.rewind()
        return compare_with(scorer, on_scores, with_best)
    # After a stop, the first instance is read again, as it may be too large to store.
    again = stream(scorer.sources[0].data, scorer.seed, Shard(), lambda _: None)
    chunk = examples[0] if examples else next(again)
    example = chunk.names[0], chunk.batch[:1]
    return Comparison(scorer.working(), results, example, with_best=with_best)
