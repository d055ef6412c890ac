"""The paper's Tables IV and V for any heuristics, with paired confidence intervals."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from jaxpack.errors import check_seed, require, settings_or_default
from jaxpack.jobs.bookmark import Bookmark
from jaxpack.jobs.data.batches import AnyBatch, volume_bounds
from jaxpack.jobs.data.settings import Data, is_training_condition
from jaxpack.jobs.data.shards import Shard
from jaxpack.jobs.data.streams import stream
from jaxpack.jobs.scoring import Scores, score_from
from jaxpack.programs.catalog import Rule, RuleLike, load_heuristics

ALL = "all"

_SUMS = "wins", "bins", "excess", "bounds", "differences"


class Interval(NamedTuple):
    """A mean difference for each heuristic, and the half-width of its 95% confidence interval."""

    mean: np.ndarray
    margin: np.ndarray  # NaN for a single instance


@dataclass
class SetResult:
    """Running totals for one condition or set of files."""

    name: str
    training: bool  # one of the paper's 12 training conditions
    heuristics: int
    instances: int = 0

    def __post_init__(self) -> None:
        self._wins = np.zeros((self.heuristics, self.heuristics))
        self._bins, self._excess = np.zeros((2, self.heuristics))
        self._bounds = np.zeros(2)
        # By unit (bins, percent of the bound): sums of differences, and of their squares.
        self._differences = np.zeros((2, 2, self.heuristics))

    def add(self, scores: Scores) -> None:
        bins, bounds = scores.bins, np.maximum(scores.lower_bounds, 1)
        self.instances += bins.shape[1]
        self._bins += bins.sum(axis=1)
        self._excess += (100 * (bins - scores.lower_bounds) / bounds).sum(axis=1)
        self._bounds += volume_bounds(scores.chunk.batch).sum(), scores.lower_bounds.sum()
        self._wins += [((row < bins) + (row == bins) / 2).sum(axis=1) for row in bins]
        differences = np.stack([bins - bins[0], 100 * (bins - bins[0]) / bounds])
        self._differences += np.stack([differences, differences**2], axis=1).sum(axis=3)

    def stored(self) -> dict[str, Any]:
        sums = {name: getattr(self, f"_{name}").tolist() for name in _SUMS}
        return asdict(self) | sums

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "SetResult":
        result = cls(**{name: value for name, value in stored.items() if name not in _SUMS})
        for name in _SUMS:
            setattr(result, f"_{name}", np.array(stored[name]))
        return result

    @property
    def theor(self) -> float:
        return float(self._bounds[0] / self.instances)

    @property
    def lower_bound(self) -> float:
        return float(self._bounds[1] / self.instances)

    @property
    def mean_bins(self) -> np.ndarray:
        """A row of Table IV."""
        return self._bins / self.instances

    @property
    def excess(self) -> np.ndarray:
        """The mean percentage above the lower bound."""
        return self._excess / self.instances

    @property
    def head_to_head(self) -> np.ndarray:
        """How often the row's heuristic beats the column's. A tie counts a half."""
        return self._wins / self.instances

    @property
    def win_rate(self) -> np.ndarray:
        """A row of Table V: against all the others."""
        return (self.head_to_head.sum(axis=1) - 0.5) / (self.heuristics - 1)

    def versus_first(self, percent: bool = False) -> Interval:
        """Against the first heuristic on the same instances, by Student's t."""
        n, (total, squares) = self.instances, self._differences[int(percent)]
        if n < 2:
            return Interval(total, np.full(self.heuristics, np.nan))
        variance = np.maximum(squares - total**2 / n, 0) / (n - 1)
        return Interval(total / n, stdtrit(n - 1, 0.975) * np.sqrt(variance / n))


@dataclass(frozen=True)
class Comparison:
    heuristics: list[Rule]
    sets: list[SetResult]
    example: tuple[str, AnyBatch]  # the first instance, by name

    def groups(self) -> dict[str, list[SetResult]]:
        """All the sets, after the paper's training conditions and the rest if both occur."""
        split = {
            label: [s for s in self.sets if s.training == training]
            for label, training in (("training", True), ("test", False))
        }
        return (split if all(split.values()) else {}) | {ALL: self.sets}


def pooled_interval(sets: list[SetResult]) -> Interval:
    """The difference in excess, in points. Sets weigh alike, and their errors are independent."""
    means, margins = zip(*(result.versus_first(percent=True) for result in sets), strict=True)
    return Interval(np.mean(means, axis=0), np.sqrt(np.square(margins).sum(axis=0)) / len(sets))


def compare_heuristics(
    heuristics: Iterable[RuleLike],
    data: Data | None = None,
    *,
    bound: str = "l2",
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    on_scores: Callable[[Scores], None] | None = None,
) -> Comparison:
    """Every heuristic packs the same instances. Differences are from the first heuristic."""
    data, seed = settings_or_default("data", data, Data), check_seed(seed)
    rules = load_heuristics(heuristics)
    return compare_from(None, rules, data, bound, seed, engine, workers, on_scores)


def compare_from(
    bookmark: Bookmark | None,
    rules: list[Rule],
    data: Data,
    bound: str,
    seed: int,
    engine: str,
    workers: int | None,
    on_scores: Callable[[Scores], None] | None,
) -> Comparison:
    require(len(rules) > 1, "A comparison needs two heuristics or more. For one, use score.")
    earlier = (bookmark.place.totals if bookmark else None) or []
    sets = {result.name: result for result in map(SetResult.restored, earlier)}
    examples = []
    if sets:  # the first instance is read again, as it may be too large to store
        chunk = next(stream(data, seed, Shard(), lambda _: None))
        examples.append((chunk.names[0], chunk.batch[:1]))
    if bookmark:
        bookmark.totals = lambda: [result.stored() for result in sets.values()]
    for scores in score_from(bookmark, rules, data, bound, None, seed, engine, workers):
        chunk = scores.chunk
        if not sets:
            examples.append((chunk.names[0], chunk.batch[:1]))
        if chunk.set_name not in sets:
            training = chunk.condition is not None and is_training_condition(chunk.condition)
            sets[chunk.set_name] = SetResult(chunk.set_name, bool(training), len(rules))
        sets[chunk.set_name].add(scores)
        if on_scores is not None:
            on_scores(scores)
    return Comparison(rules, list(sets.values()), examples[0])
