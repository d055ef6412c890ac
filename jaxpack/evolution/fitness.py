"""The paper's equation 7: the mean of bins over ceil(sum / capacity). Lower is better.

Waste rules are measured in totals, as online packing is in the literature. A run then weighs as
much as it is long, and the many short ones that it takes to balance it add little noise.

In several dimensions, instances are small and many rules tie in bins. So a rule also gains by
filling some bins well and leaving others nearly empty, which is the way to save one.
"""

from collections.abc import Sequence

import numpy as np

from jaxpack.compute import Compute
from jaxpack.data.batches import AnyBatch, volume_bounds
from jaxpack.engine.counting import count, count_with_fills
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.catalog import baselines, load_heuristic
from jaxpack.programs.heuristic import Heuristic, canonical

_REMEMBERED = 200_000
_RESULTS_AT_ONCE = 1 << 22


class Fitness:
    """Fitness on one set of cases. A rule that was scored before is not packed again."""

    def __init__(self, cases: AnyBatch, compute: Compute, in_total: bool = False) -> None:
        self._cases, self._compute, self._bounds = cases, compute, volume_bounds(cases)
        self._in_total = in_total
        self._known: dict[Heuristic, float] = {}

    def __call__(self, rules: Sequence[Heuristic]) -> np.ndarray:
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        keys = [canonical(rule) for rule in rules]
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        step = max(1, _RESULTS_AT_ONCE // len(self._cases))
        for first in range(0, len(new), step):
            part = new[first : first + step]
            self._known.update(zip(part, self._measure(part).tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    def _measure(self, rules: list[Heuristic]) -> np.ndarray:
        if isinstance(self._cases, Batch):
            bins = count(rules, self._cases, self._compute)
            if self._in_total:
                return bins.sum(axis=1) / self._bounds.sum()
            return (bins / self._bounds).mean(axis=1)
        bins, squares = count_with_fills(rules, self._cases, self._compute)
        # Doubled, so that full bins give 1. In totals, or instances of one bin would outweigh all.
        return (2 * bins - squares).sum(axis=1) / self._bounds.sum()


def beside_baselines(
    rules: dict[str, Heuristic], cases: AnyBatch, compute: Compute
) -> dict[str, float]:
    """Return the fitness of each rule, and of the hand-designed ones that it has to beat."""
    online = any(rule.online for rule in rules.values())
    problem = next(iter(rules.values())).problem
    names = ("first-fit", "best-fit", "sum-of-squares") if online else baselines(problem)
    fitness = Fitness(cases, compute, any(rule.gaps == "waste" for rule in rules.values()))
    rules = rules | {name: load_heuristic(name) for name in names}
    return dict(zip(rules, fitness(list(rules.values())).tolist(), strict=True))
