"""LP diving with backtracking: fix bins for as long as the LP says that the rest can fit.

At a dead end, some of the fixed bins are freed, and the next dive goes on from there.
"""

import random
from collections import Counter

import numpy as np

from jaxpack.instances.onedim import lp
from jaxpack.instances.onedim.bounds import bins_bound
from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.residual import EPSILON, Mix, Residual
from jaxpack.packing.layout import Layout, of_patterns, pattern_of, patterns_of
from jaxpack.packing.onedim.grid import to_grid

_MAX_ITEMS, _MAX_SIZES, _MAX_CELLS = 2_000, 400, 3_000_000
_TRIES = 4  # This many patterns may fail in a row before the dive is at a dead end.
_FREED = 4, 16  # A dead end frees this many bins. The most grows, so no choice is final.
_NOISE = 0.3


def backtracking_diver(
    problem: Problem, plan: Layout, bound: int, seed: int
) -> "BacktrackingDiver | None":
    """Return a diver for the problem, or None if the problem is too large."""
    if problem.counts.sum() > _MAX_ITEMS or len(problem.sizes) > _MAX_SIZES:
        return None
    grid = to_grid(problem, _MAX_CELLS // len(problem.sizes))
    fits = grid.exact and lp.table_cells(grid.problem) <= _MAX_CELLS
    return BacktrackingDiver(grid.problem, plan, bound, seed) if fits else None


class BacktrackingDiver:
    """LP diving with backtracking. It aims at `bound` bins, and raises that if it is too low."""

    def __init__(self, problem: Problem, plan: Layout, bound: int, seed: int) -> None:
        self.bound, self._to_beat = max(bound, bins_bound(problem)), plan.bins
        self._problem, self._rng, self._dead_ends = problem, random.Random(seed), 0
        self._fixed: list[np.ndarray] = []  # Each fixed bin has its pattern here.
        self.lp = Residual(problem, patterns_of(plan, len(problem.sizes)), self.bound)

    def dive(self) -> Layout:
        """Return bins for all the items, or those fixed by a dead end or when the work is spent."""
        # Any of them may go, as the LP stays feasible with fewer fixed.
        kept = max(len(self._fixed) - self._rng.randint(_FREED[0], _FREED[1] + self._dead_ends), 0)
        self._fixed = self._rng.sample(self._fixed, kept)
        mix = self._fit() if self._fixed else self._root()
        while mix is not None and len(mix.uses):
            mix = self._step(mix)
        self._dead_ends += not self.lp.spent
        kinds = np.arange(len(self._problem.sizes))
        return of_patterns(Counter((0, pattern_of(kinds.repeat(p).tolist())) for p in self._fixed))

    def _root(self) -> Mix | None:
        while self.bound < self._to_beat and not self.lp.spent:
            mix, too_few = self.lp.fit(self._problem.counts, self.bound)
            if mix is not None:
                return mix
            if self.lp.listed:  # The listed ones fail, but only pricing gives an exact proof.
                self.lp.price_from_now_on()
            elif not too_few:
                break
            self.bound += too_few
        return None

    def _step(self, mix: Mix) -> Mix | None:
        """Fix the first choice that leaves a way on."""
        depth = len(self._fixed)
        for choice in self._choices(mix.uses):
            left = self._left()
            for pattern in mix.patterns[choice]:
                # The LP may cover a size more than enough. Those places stay empty.
                if (held := np.minimum(pattern, left)).any():
                    self._fixed.append(held)
                    left -= held
            if len(self._fixed) > depth and (plan := self._fit()) is not None:
                return plan
            del self._fixed[depth:]
        return None

    def _choices(self, uses: np.ndarray) -> list[np.ndarray]:
        """Return the sets of patterns to try. The first dive takes all the whole bins at once.

        Later ones settle the fractions first, while the whole bins' items can still help with them.
        """
        whole = np.floor(uses + EPSILON).astype(np.int64)
        split, at_once = uses - whole > EPSILON, np.arange(len(uses)).repeat(whole)
        if not self._dead_ends or not split.any():
            return [at_once, *np.argsort(-uses, kind="stable")[:_TRIES, None]]
        luck = [1 + _NOISE * self._rng.random() for _ in uses]
        return list(np.lexsort((-uses * luck, ~split))[:_TRIES, None])

    def _fit(self) -> Mix | None:
        return self.lp.fit(self._left(), self.bound - len(self._fixed))[0]

    def _left(self) -> np.ndarray:
        return self._problem.counts - sum(self._fixed)
