"""The fitness of rules on one set of cases, by one of the measures in `measures.py`."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxpack.compute import Compute
from jaxpack.core.instances import outline
from jaxpack.data.batches import AnyBatch
from jaxpack.engine.counting import count_with_fills
from jaxpack.engine.tables import as_outcome, bucket
from jaxpack.errors import require
from jaxpack.evolution.measures import Measure, as_numbers
from jaxpack.instances.multidim.arrivals import BoxStreams
from jaxpack.programs.catalog import baselines, general, load_heuristic
from jaxpack.programs.heuristic import Heuristic, canonical
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.programs.own_registers import OwnRegisters

_REMEMBERED = 200_000
_RESULTS_AT_ONCE = 1 << 22

_log = logging.getLogger("jaxpack")


class Objective(NamedTuple):
    """What one search minimises, and how its rules are packed."""

    measure: Measure
    compute: Compute
    own: OwnRegisters = ()  # All those of the search, so that its kernels compile once.


class Fitness:
    """Fitness on one set of cases. A rule that was scored before is not packed again."""

    def __init__(self, cases: AnyBatch, objective: Objective) -> None:
        self._batch, self._cases = cases, outline(cases)
        self._measure, self._compute, self._own = objective
        if self._measure.first_only and isinstance(cases, BoxStreams):
            self._batch = replace(cases, first_only=True)
        self._known: dict[Heuristic, float] = {}

    def __call__(self, rules: Sequence[Heuristic]) -> np.ndarray:
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        keys = [canonical(rule) for rule in rules]
        # The engine gets the rules as they came, whose simplest forms are now in the cache.
        given = dict(zip(keys, rules, strict=True))
        new = [key for key in given if key not in self._known]
        step = max(1, _RESULTS_AT_ONCE // len(self._cases))
        for first in range(0, len(new), step):
            part = new[first : first + step]
            values = self._measured([given[key] for key in part])
            self._known.update(zip(part, values.tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    def require_as_stored(self, rule: Heuristic, stored: float) -> None:
        """Refuse to go on with a user's function that has changed, which its name cannot show."""
        if self._measure.is_own:
            (now,) = self([rule])
            require(
                np.isclose(now, stored, rtol=1e-5, atol=0),
                f"The fitness has changed since the checkpoint: its best rule had {stored:.6g}, "
                f"and now has {now:.6g}. Restore the function, or start a new run.",
            )

    def _measured(self, rules: list[Heuristic]) -> np.ndarray:
        results = count_with_fills(rules, self._batch, self._compute, own=self._own)
        rows = np.arange(len(rules))
        values = self._of_rows(results, rows)
        is_new = self._measure.is_own and not self._known
        if is_new and not np.allclose(values[-1], self._of_rows(results, rows[-1:]), 1e-4):
            _log.warning(
                "The fitness of a rule differs when it is measured alone. Rules are measured in "
                "changing groups, so let each one's depend on its own row of the outcome only."
            )
        return values

    def _of_rows(self, results: tuple[Any, ...], rows: np.ndarray) -> np.ndarray:
        # A user's function may call JAX, which compiles for each shape. So some rows come twice.
        shown = np.resize(rows, bucket(len(rows), 1)) if self._measure.is_own else rows
        outcome = as_outcome([column[shown] for column in results])
        return as_numbers(self._measure.function(outcome, self._cases), len(shown))[: len(rows)]


def beside_baselines(
    rules: dict[str, Heuristic], cases: AnyBatch, objective: Objective
) -> dict[str, float]:
    """Return the fitness of each rule, and of the hand-designed ones that it has to beat."""
    problem = next(iter(rules.values())).problem
    online = problem == "lengths" and any(rule.online for rule in rules.values())
    names = ("first-fit", "best-fit", "sum-of-squares") if online else baselines(problem)
    if problem == ONLINE_BOXES:  # It shows whether a rule of one's own has been worth training.
        names += (general(problem),)
    rules = rules | {name: load_heuristic(name) for name in names}
    return dict(zip(rules, Fitness(cases, objective)(list(rules.values())).tolist(), strict=True))
