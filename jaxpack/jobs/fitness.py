"""The paper's equation 7: the mean of bins over ceil(sum / capacity). Lower is better."""

from collections.abc import Sequence

import numpy as np

from jaxpack.compute import Compute
from jaxpack.engine.counting import count
from jaxpack.engine.devices import has_cpu
from jaxpack.instances.batch import Batch
from jaxpack.instances.bounds import l1
from jaxpack.programs.catalog import load_heuristic
from jaxpack.programs.heuristic import Heuristic, canonical

_REMEMBERED = 200_000
_RESULTS_AT_ONCE = 1 << 22


class Fitness:
    """Fitness on one set of cases. A rule that was scored before is not packed again."""

    def __init__(self, cases: Batch, compute: Compute) -> None:
        self._cases, self._compute, self._bounds = cases, compute, l1(cases)
        self._known: dict[Heuristic, float] = {}

    def __call__(self, rules: Sequence[Heuristic]) -> np.ndarray:
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        keys = [canonical(rule) for rule in rules]
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        step = max(1, _RESULTS_AT_ONCE // len(self._cases))
        for first in range(0, len(new), step):
            part = new[first : first + step]
            ratios = count(part, self._cases, self._compute) / self._bounds
            self._known.update(zip(part, ratios.mean(axis=1).tolist(), strict=True))
        return np.array([self._known[key] for key in keys])


def beside_baselines(
    rules: dict[str, Heuristic], cases: Batch, compute: Compute
) -> dict[str, float]:
    """The fitness of each rule, and of the hand-designed ones that it has to beat."""
    online = any(rule.online for rule in rules.values())
    names: tuple[str, ...] = (
        ("first-fit", "best-fit", "sum-of-squares") if online else ("bfd", "smin")
    )
    names = names[online and not has_cpu() :]  # first fit runs nowhere else
    rules = rules | {name: load_heuristic(name) for name in names}
    return dict(zip(rules, Fitness(cases, compute)(list(rules.values())).tolist(), strict=True))
