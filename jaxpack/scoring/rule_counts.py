"""Counting bins for rules of any type. Only this module knows what runs each type."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxpack.candidates.job import Limits, nan_note
from jaxpack.candidates.pool import WorkerPool, cases_of
from jaxpack.compute import Compute
from jaxpack.data.streams import OnProblem
from jaxpack.engine.counting import count, count_with_fills
from jaxpack.engine.onedim.functions import count_functions, reads_count
from jaxpack.errors import InputError, RuleError
from jaxpack.instances.multidim.arrivals import BoxStreams
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.catalog import Rule
from jaxpack.programs.chance import seeded
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.rule_file import PythonRule
from jaxpack.scoring.progress import SavedProgress

FAILED = 2**62  # A rule that failed has this count of bins, so that it never wins.
FILL_STEPS = 10**6  # A full bin has this many. Progress holds whole numbers, which add up exactly.

# With no timeout, a rule may take any time over a long instance, as long as its calls return.
_SECONDS_FOR_A_CALL = 30


def count_note(rules: Sequence[Rule]) -> str:
    """Return a sentence for a table's readers, if any of its rules is told the number of items."""

    def is_told(rule: Rule) -> bool:
        if isinstance(rule, Heuristic):
            return rule.needs_count
        waste = rule.functions.waste if rule.in_jax else None
        with rule.source.blamed(waste):
            return waste is not None and reads_count(waste)

    names = ", ".join(rule.name for rule in rules if is_told(rule))
    return names and f"Told the number of items, as most online rules are not: {names}."


class PythonRunner:
    """It runs rules that are written in Python. One that fails is reported, and then left out."""

    def __init__(
        self, compute: Compute, seed: int, saved: SavedProgress, on_problem: OnProblem
    ) -> None:
        self._compute, self._seed, self._on_problem = compute, seed, on_problem
        timeout = saved.timeout
        self._limits = Limits(instance=timeout) if timeout else Limits(call=_SECONDS_FOR_A_CALL)
        self.failed, self._notes = saved.failed, saved.notes
        self._pool: WorkerPool | None = None

    def note(self, topic: str, text: str) -> None:
        """Pass on the first note on each topic, and keep it with the run's progress."""
        if text and topic not in self._notes:
            self._notes[topic] = text
            self._on_problem(text)

    def load(self, rules: Sequence[Rule]) -> None:
        """Try each rule in a worker, so that this process never runs one that hangs or exits."""
        for note in self._notes.values():  # These notes were made before a stop.
            self._on_problem(note)
        for error in self.failed.values():
            self._on_problem(RuleError(error))
        written = [r for r in rules if isinstance(r, PythonRule) and r.name not in self.failed]
        if not written:
            return
        outcomes = self._workers().run(written, (), self._seed, self._limits, load_only=True)
        for rule, outcome in zip(written, outcomes, strict=True):
            self.note(f"the file of {rule.name}", rule.notes())
            if outcome.error:
                self._fail(rule, outcome.error)
            elif rule.function is None:  # It runs in this process too, and may draw constants.
                with seeded(self._seed):
                    _ = rule.functions

    def count(self, rule: PythonRule, batch: Batch, capacities: Sequence[Any]) -> Any:
        """Return the bins [instances], or FAILED."""
        if rule.name in self.failed:
            return FAILED
        if rule.in_jax:
            online, item, gap, _, waste = rule.functions
            try:
                with rule.source.blamed(item, gap, waste), seeded(self._seed):
                    compute, seed = self._compute, self._seed
                    return count_functions(item, gap, waste, online, batch, compute, seed)
            except InputError as error:
                message = str(error)
            return self._fail(rule, message)
        cases = cases_of(batch, capacities, self._seed)
        (outcome,) = self._workers().run([rule], cases, self._seed, self._limits)
        if outcome.error:
            return self._fail(rule, outcome.error)
        self.note(f"NaN in {rule.name}", nan_note(rule.name) * outcome.met_nan)
        return np.maximum(outcome.bins, batch.items > 0)  # Items of size 0 still need a bin.

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def _workers(self) -> WorkerPool:
        self._pool = self._pool or WorkerPool(self._compute.workers)
        return self._pool

    def _fail(self, rule: PythonRule, error: str) -> int:
        named = rule.name == rule.source.path or error.startswith(rule.name)
        self.failed[rule.name] = error if named else f"{rule.name}: {error}"
        self._on_problem(RuleError(self.failed[rule.name]))
        return FAILED


def count_rules(
    rules: Sequence[Rule],
    batch: Any,
    capacities: Sequence[Any],
    compute: Compute,
    seed: int,
    runner: PythonRunner,
) -> np.ndarray:
    """Return the bins, [rules, instances]. The `capacities` are in the data's own unit.

    For streams of boxes, as many rows follow with the first bin's fill, in `FILL_STEPS`.
    """
    if isinstance(batch, BoxStreams):
        stacking = [rule for rule in rules if isinstance(rule, Heuristic)]
        counted, _, fills = count_with_fills(stacking, batch, compute)
        return np.vstack([counted, np.rint(fills * FILL_STEPS).astype(np.int64)])
    bins = np.zeros((len(rules), len(batch)), np.int64)
    programs: dict[int, Heuristic] = {}
    for row, rule in enumerate(rules):
        if isinstance(rule, Heuristic):
            programs[row] = rule
        else:
            bins[row] = runner.count(rule, batch, capacities)
    bins[list(programs)] = count(list(programs.values()), batch, compute, seed)
    return bins
