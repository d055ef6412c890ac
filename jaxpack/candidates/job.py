"""One rule on some instances. This is what runs in a worker's child process."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator, MutableSequence, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.candidates.table import PriorityTable, is_worthwhile
from jaxpack.candidates.tidiness import is_tidy
from jaxpack.errors import InputError
from jaxpack.programs.chance import replace_entropy, reseed
from jaxpack.programs.plain_loop import ITEM_TYPES, Instance, PackResult, Priority, pack_by_loop
from jaxpack.programs.rule_file import Functions, PythonRule
from jaxpack.programs.rule_source import described

INSTANCES, STEPS = range(2)  # A worker watches a job by these two counters.


class Limits(NamedTuple):
    """Seconds for a whole job, for one instance, and for one call of the rule."""

    job: float = float("inf")
    instance: float = float("inf")
    call: float = float("inf")


class Job(NamedTuple):
    rule: PythonRule
    rows: Sequence[int]  # The worker's cases to run. With none, the rule is only loaded.
    seed: int
    limits: Limits


class RuleOutcome(NamedTuple):
    bins: Sequence[int] = ()
    error: str | None = None
    method: str | None = None  # "table", "loop" or "engine".
    met_nan: bool = False
    online: bool = True
    seconds: float = 0.0
    tidy: bool = False  # Whether the process can serve another rule.


def run_job(job: Job, cases: Sequence[Instance], counters: MutableSequence[int]) -> RuleOutcome:
    source, own, tidy = job.rule.source, [cases[row] for row in job.rows], False
    replace_entropy()
    try:
        code = job.rule.code()
        tidy = is_tidy(code)

        def load() -> Functions:
            np.seterr(all="ignore")  # Rules divide by 0 on purpose, in both arms of a `where`.
            reseed(job.seed)  # Constants drawn at the top of a file are then always the same.
            return job.rule.run(code)

        functions = load()
        if functions.priority is None:
            tidy = False  # JAX will start its threads.
            with source.blamed(*functions[1:]):
                bins = _count_in_jax(functions, own, job.seed)
            return RuleOutcome(bins, method="engine", online=functions.online)
        packer = _RulePacker(job.rule, lambda: load().priority, own, counters)
        packed = [packer.pack(case) for case in own]
    except InputError as error:
        return RuleOutcome(error=str(error), tidy=tidy)
    except BaseException as error:  # A rule may even raise KeyboardInterrupt.
        return RuleOutcome(error=str(source.error(source.line_of(error), described(error))))
    method, met_nan = "loop" if packer.looped else "table", any(one.met_nan for one in packed)
    return RuleOutcome([one.bins for one in packed], None, method, met_nan, tidy=tidy)


def nan_note(name: str) -> str:
    return (
        f"{name} scored some bins NaN. NumPy's argmax takes the first NaN for the best, and so "
        "does jaxpack. Look for 0 / 0, or for the logarithm or root of a negative number."
    )


class _RulePacker:
    """It packs by a table where one is certain and worthwhile, and by the loop elsewhere."""

    def __init__(
        self,
        rule: PythonRule,
        load: Callable[[], Any],
        cases: list[Instance],
        counters: MutableSequence[int],
    ) -> None:
        self._source, self._load, self._counters = rule.source, load, counters
        self._alike: dict[tuple[int, Fraction], list[Instance]] = defaultdict(list)
        for case in cases:
            self._alike[case.capacity, case.unit].append(case)
        self._scale: tuple[int, Fraction] | None = None  # Only this scale's tables are kept.
        self._tables: dict[type, PriorityTable | None] = {}
        self.looped = False

    def pack(self, case: Instance) -> PackResult:
        self._counters[INSTANCES] += 1
        failures = []
        for item_type in ITEM_TYPES:
            if packed := self._by_table(case, item_type):
                return packed
            # Each instance gets a new copy of the rule, so no state passes from one to the next.
            priority, steps = self._load(), self._counters[STEPS]
            reseed(case.seed)
            try:
                packed = pack_by_loop(priority, case, self._watched(case, item_type))
            except (Exception, SystemExit) as error:
                line = self._source.line_of(error, priority)
                failures.append((self._counters[STEPS] - steps, line or 0, described(error)))
                continue
            self.looped = True
            return packed
        # The attempt that came further met the rule's own fault, and not just the wrong type.
        _, line, message = max(failures, key=lambda failure: failure[:2])
        raise self._source.error(line or None, message)

    def _by_table(self, case: Instance, item_type: type) -> PackResult | None:
        scale = case.capacity, case.unit
        if scale != self._scale:
            self._scale = scale
            self._tables = {} if is_worthwhile(self._alike[scale]) else dict.fromkeys(ITEM_TYPES)
        # Even an error of the rule's own proves nothing here, as the room may never occur.
        with contextlib.suppress(Exception):
            if item_type not in self._tables:
                priority: Priority = self._load()
                self._tables[item_type] = PriorityTable(priority, *scale, item_type)
            if table := self._tables[item_type]:
                return table.pack(case)
        self._tables[item_type] = None
        return None

    def _watched(self, case: Instance, item_type: type) -> Iterator[Any]:
        counters = self._counters
        for item in map(item_type, case.arrivals.tolist()):
            counters[STEPS] += 1
            yield item


def _count_in_jax(functions: Functions, cases: list[Instance], seed: int) -> list[int]:
    """Return the bins of each case. With none, only trace the functions, to see that they end."""
    import jax

    from jaxpack.compute import Compute
    from jaxpack.engine.onedim.functions import count_functions, offline_bins, online_bins
    from jaxpack.instances.onedim.batch import concatenate, single

    online, item, gap, _, waste = functions
    if cases:
        counted = ((case, np.unique(case.arrivals, return_counts=True)) for case in cases)
        batch = concatenate([single(c.capacity, *counts, c.arrivals) for c, counts in counted])
        return count_functions(item, gap, waste, online, batch, Compute(workers=1), seed).tolist()
    with contextlib.suppress(Exception):  # The rule may refuse only this made-up instance.
        sizes = np.ones(64, np.int32)
        if online:
            jax.eval_shape(lambda x: online_bins(x, 63, gap, waste=waste), sizes)
        else:
            jax.eval_shape(lambda x: offline_bins(x, item or (lambda v: v.s), gap), sizes)
    return []
