"""The cases of a descent, sifted so that little time goes into packings that tell nothing.

On most cases every perturbation of a rule needs the same bins, and the rest take all the gradient.
So a case that tells the perturbations apart stays for further steps. And where the fitness is a
mean of ratios, a bin of a long case weighs little, yet takes as long to pack as any other. So long
cases are taken less often, and count for more when they are.
"""

from collections.abc import Sequence

import numpy as np

from jaxpack.core.instances import outline
from jaxpack.data.batches import AnyBatch, concatenate
from jaxpack.engine.counting import count_with_fills
from jaxpack.evolution.fitness import Objective
from jaxpack.programs.heuristic import Heuristic

_LEAST_CHANCE = 1 / 12


class Sieve:
    """For each step, `add` its draw and then call this once. The measure needs `bin_weights`."""

    def __init__(self, objective: Objective, uses: int) -> None:
        self._objective, self._uses, self._draws = objective, uses, 0
        self._cases: list[AnyBatch] = []
        self._weights, self._uses_left = np.zeros(0), np.zeros(0, int)

    def add(self, draw: AnyBatch, rng: np.random.Generator) -> None:
        bin_weights = self._objective.measure.bin_weights
        assert bin_weights is not None
        weights = bin_weights(outline(draw))
        chances = np.clip(weights / np.median(weights), _LEAST_CHANCE, 1)
        # Systematic sampling gives each case its chance, and each step about the same work.
        order = np.argsort(draw.items, kind="stable")
        marks = np.floor(np.append(0, chances[order].cumsum()) + rng.random())
        taken = order[np.diff(marks) > 0]
        self._cases.append(draw[taken])
        self._weights = np.append(self._weights, (weights / chances)[taken])
        self._uses_left = np.append(self._uses_left, np.full(len(taken), self._uses))
        self._draws += 1

    def __call__(self, rules: Sequence[Heuristic]) -> np.ndarray:
        """Estimate each rule's fitness, but for an amount that is the same for all."""
        cases, (_, compute, own) = concatenate(self._cases), self._objective
        bins = count_with_fills(rules, cases, compute, own=own)[0]
        # A sum for each row, so that rules with equal bins tie exactly.
        fitness = (bins * self._weights).sum(axis=1) / min(self._draws, self._uses)
        kept = np.flatnonzero((self._uses_left > 1) & (np.ptp(bins, axis=0) > 0))
        self._cases = [cases[kept]] if len(kept) else []
        self._weights, self._uses_left = self._weights[kept], self._uses_left[kept] - 1
        return fitness
