"""Scoring heuristics on a stream of instances, one chunk at a time."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxpack.compute import Compute
from jaxpack.data.batches import sorted_note
from jaxpack.data.settings import parse_shard
from jaxpack.data.sources import Data, Instances, as_data
from jaxpack.data.streams import Chunk, raise_or_warn
from jaxpack.errors import InputError, check_choice, check_seed, check_timeout
from jaxpack.instances.onedim.bounds import BOUNDS
from jaxpack.programs import catalog
from jaxpack.programs.catalog import Rule, RuleLike, baselines, load_heuristics
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.scoring.chunk_counts import blank_counts, fill_counts
from jaxpack.scoring.progress import ProgressFile, SavedProgress
from jaxpack.scoring.remainder import DataSource, remainder
from jaxpack.scoring.rule_counts import FILL_STEPS, PythonRunner
from jaxpack.scoring.settings import check_scorable


class _ScoreFields(NamedTuple):
    chunk: Chunk
    heuristics: list[str]
    bins: np.ndarray  # [heuristics, instances]
    bfd: np.ndarray  # [instances]; in several dimensions, the bins of the usual rule there.
    lower_bounds: np.ndarray


class Scores(_ScoreFields):
    """The results for one chunk of instances, all of one set. It unpacks into five fields."""

    baseline_bins: np.ndarray  # [heuristics, instances]: best fit's for online rules, else `bfd`.
    first_bin_fill: np.ndarray | None = None  # [heuristics, instances], for boxes as they arrive.


def score_heuristics(
    heuristics: RuleLike | Iterable[RuleLike],
    data: Data | Instances | None = None,
    *,
    bound: str = "l2",
    shard: str | None = None,
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    on_problem: Callable[[InputError | str], None] = raise_or_warn,
    timeout: float | None = None,
) -> Iterator[Scores]:
    """Score heuristics one chunk of instances at a time, so that memory stays bounded.

    Args:
        heuristics: Built-in names, saved files, `.py` rule files or `Heuristic`s.
        data: The instances to pack: a `Data`, or a list of `(sizes, capacity)`.
        bound: The lower bound to compute: "l1", "l2" or "lp".
        shard: A part of the instances to score, as in "2/4".
        seed: It draws generated instances, and drives any chance in a rule.
        engine: "loop" for CPUs, "vmap" for accelerators, or "auto".
        workers: The number of cores or devices to use. The default is all.
        on_problem: A function to call with each note or error. If it returns from an error, the run
            goes on without that file or rule. By default, notes warn and errors are raised.
        timeout: The seconds that a rule in Python may take for one instance.

    Returns:
        An iterator of chunks, with `bins` as [heuristics, instances], and `lower_bounds`. For
            boxes as they arrive, `first_bin_fill` has the shape of `bins`.

    Examples:
        >>> data = jaxpack.Data(capacity=100, ranges=[[40, 50]], items=[10], instances=2)
        >>> [scores.bins.tolist() for scores in jaxpack.score_heuristics("bfd", data)]
        [[[5, 5]]]
    """
    sources = [DataSource(as_data(data))]
    rules, compute = load_heuristics(heuristics), Compute(engine, workers)
    return Scorer(rules, sources, bound, seed, compute, timeout, on_problem, shard=shard).chunks()


class Scorer:
    """One run of `score` or `compare`. Making it refuses bad arguments, and loads the rules."""

    def __init__(
        self,
        rules: list[Rule],
        sources: Sequence[DataSource],
        bound: str,
        seed: int,
        compute: Compute,
        timeout: float | None,
        on_problem: Callable[[InputError | str], None],
        progress_file: ProgressFile | None = None,
        shard: str | None = None,
    ) -> None:
        check_choice("bound", bound, BOUNDS)
        check_timeout(timeout)
        self.rules, self.sources, self.progress_file = rules, sources, progress_file
        self.seed = check_seed(seed)
        self._bound, self._compute, self._on_problem = bound, compute, on_problem
        self._shard, self.problem = parse_shard(shard), sources[0].data.problem()
        check_scorable(rules, self.problem, bound)
        self._saved = progress_file.saved if progress_file else SavedProgress({})
        self._saved.timeout = timeout
        self._runner = PythonRunner(compute, self.seed, self._saved, on_problem)
        try:
            self._runner.load(rules)
        except BaseException:
            self._runner.close()
            raise
        # This is settled once, as the saved counts of a chunk have a row for each baseline.
        if self._saved.online is None:
            self._saved.online = [rule.name for rule in self.working() if rule.online]

    def working(self) -> list[Rule]:
        """Return the rules that have not failed."""
        return [rule for rule in self.rules if rule.name not in self._saved.failed]

    def baseline_of(self, name: str) -> str:
        """Return the rule that wins and losses are counted against."""
        online = name in (self._saved.online or ())
        return (catalog.online_baselines if online else baselines)(self.problem)[0]

    def chunks(self) -> Generator[Scores, None, None]:
        """Yield the chunks that are not done. Each counts as done when the next is asked for."""
        saved, progress_file = self._saved, self.progress_file
        names = [rule.name for rule in self.rules]
        usual = list(dict.fromkeys([baselines(self.problem)[0], *map(self.baseline_of, names)]))
        rules = [*self.rules, *map(catalog.load_heuristic, usual)]
        versus = np.array([len(names) + usual.index(self.baseline_of(name)) for name in names])
        source = self.sources, self.seed, self._shard, self._on_problem, saved.instances, saved.last
        try:
            for chunk, data in remainder(*source) if self.working() else ():
                if saved.online and "order" not in saved.notes:
                    note = sorted_note(chunk.set_name, chunk.batch, data.orders())
                    self._runner.note("order", note)
                counts = self._counts(rules, chunk)
                rows = [row for row, name in enumerate(names) if name not in saved.failed]
                if not rows:
                    break
                working = [names[row] for row in rows]
                scores = Scores(chunk, working, counts[rows], counts[len(names)], counts[-1])
                scores.baseline_bins = counts[versus[rows]]
                if self.problem == ONLINE_BOXES:
                    scores.first_bin_fill = counts[len(rules) :][rows] / FILL_STEPS
                yield scores
                if progress_file:
                    progress_file.after_chunk(chunk)
        finally:
            self._runner.close()
        if progress_file:
            progress_file.save()

    def _counts(self, rules: list[Rule], chunk: Chunk) -> np.ndarray:
        counts, options = blank_counts(rules, chunk), (self._compute, self.seed, self._runner)
        if self.progress_file:
            self.progress_file.restore(counts)
        for _ in fill_counts(counts, rules, chunk, self._bound, *options):
            if self.progress_file:
                self.progress_file.within_chunk(counts)
        return counts
