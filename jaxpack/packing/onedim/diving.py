"""LP diving: fix the most used of the LP's fractional patterns, and solve again for the rest."""

import math
import random
from collections import Counter
from typing import NamedTuple

import numpy as np

from jaxpack.deadlines import is_past
from jaxpack.instances.onedim import lp
from jaxpack.instances.problem import Problem, cost_bound, total
from jaxpack.packing.layout import Layout, PatternCounts, commonest_rows, of_patterns, patterns_of
from jaxpack.packing.onedim.grid import Grid, to_grid


class LpBudget(NamedTuple):
    """How large the LP may be. Sizes are rounded up until it is that small."""

    exact_sizes: int
    rounded_sizes: int  # It is lower, as an LP that converges gains more than a finer grid does.
    table_cells: int
    rounds: float


BRIEF = LpBudget(512, 200, 2_000_000, 100)  # It takes about a second in all.
MODERATE = LpBudget(600, 250, 12_000_000, 100)  # It serves `max_items` and several stocks.
THOROUGH = LpBudget(1_500, 600, 40_000_000, math.inf)  # A round takes under a second.
_FINEST = 1 << 18


class Diver:
    """LP diving. The root LP is solved once, and each dive from it gives part of a plan."""

    def __init__(
        self, problem: Problem, start: Layout | None, bound: float, budget: LpBudget, until: float
    ) -> None:
        self._grid = _lp_grid(problem, budget)
        self._problem, exact = self._grid.problem, self._grid.exact
        columns = _commonest(start, len(problem.counts)) if exact and start else None
        self._root = lp.relax(self._problem, columns, bound, until, budget.rounds)
        self.bound = self._root.bound if exact else bound  # Rounded sizes prove nothing.
        self.least = self._root.bound  # No dive ends below this.

    def whole_bins(self) -> Layout:
        """Return each pattern's use rounded down, which leaves out under a bin for each size."""
        fixed = _Fixed(self._problem)
        fixed.add(self._root.columns, _rounded_down(self._root.uses))
        return self._grid.back(of_patterns(fixed.patterns))

    def dive(
        self,
        to_beat: float,
        rng: random.Random | None,
        deadline: float,
        last_bins: int = 0,
        rounds: float = math.inf,
    ) -> Layout:
        """Fix patterns until `last_bins` are left. Without `rng`, always fix the most used."""
        fixed, (bound, columns, uses) = _Fixed(self._problem), self._root
        while uses.sum() > last_bins and fixed.cost + bound < to_beat:
            whole = _rounded_down(uses)
            if not whole.any() or (rng and rng.random() < 0.5 and uses.sum() < 200):
                luck = [rng.random() for _ in uses] if rng else 1
                whole = np.arange(len(uses)) == np.argmax(uses * luck)
            fixed.add(columns, whole)
            if not fixed.left.any() or is_past(deadline):
                break
            rest, kinds = self._problem.part(fixed.left, fixed.supplies)
            kept, known = np.append(kinds, -1), self._root.bound - fixed.cost
            bound, narrow, uses = lp.relax(rest, columns[:, kept], known, deadline, rounds)
            columns = np.zeros((len(narrow), len(fixed.left) + 1), np.int64)
            columns[:, kept] = narrow
        return self._grid.back(of_patterns(fixed.patterns))


def may_gain(problem: Problem, cost: float, budget: LpBudget = THOROUGH) -> bool:
    """Return whether the LP could raise the bound, or lead to a plan below this cost."""
    grid = _lp_grid(problem, budget)
    coarse, volume = grid.problem, total(grid.problem.counts, grid.problem.sizes)
    return grid.exact or cost_bound(coarse, volume, coarse.capacities.tolist()) < cost


class _Fixed:
    """The bins that are settled, and the items and supplies that they leave."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.cost = problem, 0
        self.patterns: PatternCounts = Counter()
        self.left, self._used = problem.counts.copy(), np.zeros_like(problem.supplies)

    @property
    def supplies(self) -> np.ndarray:
        return self._problem.left_after(self._used)

    def add(self, columns: np.ndarray, uses: np.ndarray) -> None:
        """Fix these uses. Where the LP covers a size more than enough, places stay empty."""
        for at in np.flatnonzero(uses):
            pattern, stock = columns[at, :-1], int(columns[at, -1])
            bins = min(int(uses[at]), int(self._problem.supplies[stock] - self._used[stock]))
            while bins and len(kinds := np.flatnonzero(pattern := np.minimum(pattern, self.left))):
                alike = min(bins, int((self.left[kinds] // pattern[kinds]).min()))
                contents = zip(kinds[::-1].tolist(), pattern[kinds[::-1]].tolist(), strict=True)
                self.patterns[stock, tuple(contents)] += alike
                self.left -= alike * pattern
                self._used[stock] += alike
                self.cost += alike * self._problem.costs[stock]
                bins -= alike


def whole_columns(problem: Problem, columns: np.ndarray, uses: np.ndarray) -> Layout:
    """Return the layout that uses columns so many times, without any surplus items."""
    fixed = _Fixed(problem)
    fixed.add(columns, uses)
    return of_patterns(fixed.patterns)


def _commonest(layout: Layout, kinds: int) -> np.ndarray:
    """Return some of a plan's patterns, as columns."""
    few = commonest_rows(layout, 4 * kinds)
    return np.column_stack([patterns_of(few, kinds), few.stock])


def _rounded_down(uses: np.ndarray) -> np.ndarray:
    return np.floor(uses + 1e-6).astype(np.int64)


def _lp_grid(problem: Problem, budget: LpBudget) -> Grid:
    """Return the finest grid on which the LP stays small."""
    finest = _FINEST
    if len(problem.sizes) > budget.exact_sizes:
        spread = sum(int(problem.sizes[k][-1] - problem.sizes[k][0]) for k, _ in problem.spans())
        finest = min(finest, max(budget.rounded_sizes * problem.capacity // max(spread, 1), 1))
    while True:
        grid = to_grid(problem, finest)
        if lp.table_cells(grid.problem) <= budget.table_cells or grid.problem.capacity <= 1:
            return grid
        finest = grid.problem.capacity // 2
