"""`Evaluator`: the scores of a search loop's candidates, on instances that stay in memory."""

import os
import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from jaxpack.candidates.functions import function_rule
from jaxpack.candidates.job import Limits, RuleOutcome, nan_note
from jaxpack.candidates.pool import WorkerPool, cases_of
from jaxpack.compute import Compute
from jaxpack.data.batches import sorted_note
from jaxpack.data.settings import Shard
from jaxpack.data.sources import Data, Instances, ListedData
from jaxpack.data.streams import raise_or_warn, stream
from jaxpack.errors import InputError, check_seed, check_timeout, require, shorten
from jaxpack.instances.onedim.batch import Batch
from jaxpack.instances.onedim.bounds import l1
from jaxpack.programs.catalog import Rule, load_heuristics, require_problem
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.rule_file import PythonRule, rules_of
from jaxpack.programs.rule_source import Source

_TEXT = "<candidate>"  # Errors use this name for a rule that was given as text.
_MOST_ITEMS = 100_000_000
_NAME_OR_PATH = re.compile(r"[\w./\\~-]+|(?!def |lambda ).*\.(py|jsonl?)(:\w+)?", re.I)


@dataclass(frozen=True)
class Evaluation:
    """What one candidate did. After an error, `bins`, `excess` and `method` are None."""

    bins: np.ndarray | None  # The bins used on each instance.
    excess: float | None  # The total of the bins over the total of ceil(sum / capacity), less 1.
    error: str | None
    seconds: float
    method: str | None = None  # "table", "loop" or "engine".
    notes: tuple[str, ...] = ()
    # These are the same for every candidate: each instance's name, and its ceil(sum / capacity).
    names: tuple[str, ...] = field(default=(), repr=False)
    lower_bounds: np.ndarray | None = field(default=None, repr=False, compare=False)


class Evaluator:
    """A scorer of candidate rules, whose worker processes keep one set of instances in memory.

    Call it with source text, a function or a path. A candidate that raises, exits, never ends or
    takes all memory gets an `error`. This is no sandbox: candidates run with your rights.

    Args:
        data: A `Data`, or a list of `(sizes, capacity)` with the sizes in order of arrival.
        timeout: The seconds for one candidate on all the data, or None for no limit.
        workers: The number of processes. The default is one for each core.
        seed: It draws generated instances, and drives any chance in a candidate.

    Examples:
        >>> with jaxpack.Evaluator([([6, 5, 4, 5], 10)]) as evaluate:
        ...     evaluate("def priority(item, bins): return item - bins").bins.tolist()
        [2]
    """

    def __init__(
        self,
        data: Data | Instances,
        timeout: float | None = 30,
        workers: int | None = None,
        seed: int = 0,
    ) -> None:
        check_timeout(timeout)
        self._limits = Limits() if timeout is None else Limits(job=float(timeout))
        self._compute, self._seed = Compute(workers=workers), check_seed(seed)
        data = data if isinstance(data, Data) else ListedData(data)
        problem = data.problem()
        require(problem == "lengths", f"Evaluator packs lengths, and the data are {problem}.")
        chunks, orders = stream(data, self._seed, Shard(), raise_or_warn), data.orders()
        self._batches: list[Batch] = []
        self._cases, self._sorted, items, names = [], "", 0, list[str]()
        for chunk in chunks:
            assert isinstance(chunk.batch, Batch)
            items += int(chunk.batch.items.sum())
            require(
                items <= _MOST_ITEMS,
                f"An Evaluator holds up to {_MOST_ITEMS:,} items. Use fewer instances, or "
                "score_heuristics, which streams them.",
            )
            self._batches.append(chunk.batch)
            names += chunk.names
            self._cases += cases_of(chunk.batch, chunk.capacities, self._seed)
            self._sorted = self._sorted or sorted_note(chunk.set_name, chunk.batch, orders)
        require(self._cases, "data holds no instances. Give at least one (sizes, capacity).")
        self._bounds = np.concatenate([l1(batch) for batch in self._batches])
        self._bounds.flags.writeable, self._names = False, tuple(names)  # Every result shares them.
        self._pool: WorkerPool | None = WorkerPool(self._compute.workers)
        self._pool.start(self._cases)

    def __call__(self, candidate: Any) -> Evaluation:
        """Score source text, a function of `(item, bins)`, a `Heuristic`, a name or a path."""
        return self.map([candidate])[0]

    def map(self, candidates: Iterable[Any] | str | os.PathLike[str]) -> list[Evaluation]:
        """Score each candidate, or each rule of one file or text, and keep their order."""
        pool = self._pool
        if pool is None:
            raise InputError("This Evaluator is closed. Call it inside its `with` block.")
        if isinstance(candidates, str | os.PathLike):
            rules: Sequence[Rule | InputError] = _rules(candidates)
        else:
            require(
                isinstance(candidates, Iterable),
                f"candidates is {shorten(candidates)}. Give a list, or call the evaluator itself.",
            )
            rules = [_one_rule(candidate) for candidate in candidates]
        written = [rule for rule in rules if isinstance(rule, PythonRule)]
        outcomes = iter(pool.run(written, self._cases, self._seed, self._limits))
        own = (next(outcomes) if isinstance(rule, PythonRule) else None for rule in rules)
        results = map(self._evaluation, rules, own)
        return [replace(one, names=self._names, lower_bounds=self._bounds) for one in results]

    def close(self) -> None:
        """Stop the workers. Leaving the `with` block does this."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _evaluation(self, rule: Rule | InputError, outcome: RuleOutcome | None) -> Evaluation:
        if isinstance(rule, InputError):
            return Evaluation(None, None, str(rule), 0.0)
        if outcome is None:
            assert isinstance(rule, Heuristic)
            outcome = self._by_engine(rule)
        if outcome.error is not None:
            return Evaluation(None, None, outcome.error, outcome.seconds)
        bins = np.maximum(outcome.bins, self._bounds > 0)  # Items of size 0 still need a bin.
        bound = int(self._bounds.sum())
        notes = [
            rule.notes() if isinstance(rule, PythonRule) else "",
            nan_note(rule.name) * outcome.met_nan,
            self._sorted * outcome.online,
        ]
        excess = int(bins.sum()) / bound - 1 if bound else 0.0
        told = tuple(filter(None, notes))
        return Evaluation(bins, excess, None, outcome.seconds, outcome.method, told)

    def _by_engine(self, rule: Heuristic) -> RuleOutcome:
        """Count with the engine in this process, as jaxpack's programs end and touch nothing."""
        from jaxpack.engine.counting import count  # This loads JAX.

        started = time.perf_counter()
        try:
            require_problem(rule, "lengths")
            counts = [count([rule], batch, self._compute, self._seed)[0] for batch in self._batches]
        except InputError as error:
            return RuleOutcome(error=str(error))
        bins, seconds = np.concatenate(counts).tolist(), time.perf_counter() - started
        return RuleOutcome(bins, method="engine", online=rule.online, seconds=seconds)


def _rules(candidate: Any) -> Sequence[Rule | InputError]:
    """Return the candidate's rules, or else what is wrong with it."""
    try:
        if isinstance(candidate, str) and not _is_name_or_path(candidate):
            text = re.sub(r"^\s*(?=lambda\b)", "priority = ", candidate)
            return rules_of(Source(_TEXT, text.encode(errors="replace")), _TEXT)
        if callable(candidate):
            return [function_rule(candidate)]
        require(
            isinstance(candidate, str | os.PathLike | Heuristic),
            f"{shorten(candidate)} is no candidate. Give source text, a function of (item, bins), "
            "a Heuristic, a built-in name or a path.",
        )
        return load_heuristics([candidate])
    except InputError as error:
        return [error]


def _is_name_or_path(text: str) -> bool:
    return "\n" not in text and bool(_NAME_OR_PATH.fullmatch(text) or os.path.exists(text))


def _one_rule(candidate: Any) -> Rule | InputError:
    rules = _rules(candidate)
    if len(rules) == 1:
        return rules[0]
    names = ", ".join(rule.name for rule in rules if isinstance(rule, PythonRule))
    return InputError(
        f"The candidate holds {len(rules)} rules: {names:.300}. Give one of them, or score them "
        "all with evaluate.map(candidate)."
    )
