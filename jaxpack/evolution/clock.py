"""Keeping a run within its time limit, or saying at the start that it cannot be kept."""

import logging
import math
import time
from collections.abc import Callable
from time import perf_counter

import numpy as np

from jaxpack.core.settings import GP
from jaxpack.data.batches import AnyBatch
from jaxpack.data.sampling import Sampler
from jaxpack.engine import devices, tables
from jaxpack.engine.counting import count_with_fills
from jaxpack.evolution.fitness import Objective
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.heuristic import Heuristic

_TIMED_RULES, _TIMED_CASES = 12, 6
_GRACE = 3.0  # Pruning and the last measurement may each take so many seconds, whatever the limit.
_REPORTED = 3  # The winner and its baselines cost about as much as so many rules.

_log = logging.getLogger("jaxpack")


class Clock:
    """Each stage must end by a share of the time limit. What one leaves over goes to the next."""

    def __init__(self, gp: GP, time_limit: float | None) -> None:
        self._start, self._limit = time.monotonic(), math.inf if time_limit is None else time_limit
        self._gp, self.ran_out = gp, False
        self._for_tuning = 0.65 if gp.refit_steps else 0.85
        # The seconds that one rule takes for an item, for a draw of cases, and for validation.
        self._item = self._draw = self._validation = 0.0
        self._pruning_since = math.inf

    def for_breeding(self) -> bool:
        share = 0.35 if self._gp.tune_steps else self._for_tuning
        return self._before(share, self._generation())

    def for_tuning(self) -> bool:
        return self._before(self._for_tuning, self._tuning_step())

    def for_refits(self) -> bool:
        return self._before(0.85, self._tuning_step())

    def for_pruning(self) -> bool:
        """Pruning with no refits is usually quick, and then it is finished even past the limit."""
        length = sum(self._gp.lengths)
        step = length / 2 * self._draw + self._validation
        self._pruning_since = min(self._pruning_since, now := time.monotonic())
        is_quick = length * step < _GRACE and now < self._pruning_since + 3 * _GRACE
        return is_quick or self._before(1, step)

    def affordable(self, fresh: AnyBatch) -> AnyBatch:
        """Return as many of the cases for the last measurement as there is time for."""
        left = max(self._start + self._limit - time.monotonic(), _GRACE)
        every = math.ceil(_REPORTED * self._item * int(fresh.items.sum()) / left)
        return fresh[::every] if every > 1 else fresh

    def take_pace(
        self, sample: Callable[[], list[Heuristic]], sampler: Sampler, objective: Objective
    ) -> None:
        """Time a few packings, as a large capacity or long instances can make each one slow."""
        if self._limit == math.inf or not isinstance(cases := sampler.fixed(), Batch):
            return
        gp, (_, compute, own) = self._gp, objective
        busy = tables.in_step(gp.population, cases)
        if devices.resolve(compute, int(cases.capacities.max()), busy)[0] != "loop":
            return  # A few packings say nothing of an accelerator's pace.
        # The widest and the longest case decide which kernel is compiled.
        spread = np.linspace(0, len(cases) - 1, _TIMED_CASES).astype(int)
        timed = cases[np.unique([cases.capacities.argmax(), cases.items.argmax(), *spread])]
        rules = sample()

        def seconds(some: list[Heuristic]) -> float:
            started = perf_counter()
            count_with_fills(some, timed, compute, own=own)
            return perf_counter() - started

        one = min(seconds(rules[:1]), seconds(rules[:1]))  # The first call compiles.
        # The difference leaves out what each call costs. It needs many rules to stand out from
        # the noise, unless one alone takes long.
        rules = rules[: max(2, int(_GRACE / max(one, _GRACE / _TIMED_RULES)))]
        each = max(seconds(rules) - one, 0) / max(len(rules) - 1, 1)
        self._item = each / int(timed.items.sum())
        self._draw = self._item * int(cases.items.sum())
        self._validation = self._draw * gp.validation / len(cases)
        if self._generation() > _GRACE and not self._before(1, self._generation()):
            _log.warning(
                "time_limit=%g cannot be kept: one generation takes about %.0f s on these "
                "instances, and the first is always finished. Lower gp.population, "
                "data.instances or gp.validation, or round the sizes to a smaller capacity.",
                self._limit,
                self._generation(),
            )

    def _generation(self) -> float:
        return self._gp.population * self._draw + 2 * self._validation

    def _tuning_step(self) -> float:
        return 2 * self._gp.tune_pairs * self._draw + self._validation

    def _before(self, share: float, step: float) -> bool:
        spent = time.monotonic() - self._start
        in_time = spent < share * self._limit and spent + step < self._limit
        self.ran_out |= not in_time
        return in_time
