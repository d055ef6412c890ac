"""From the LP's fractional patterns to whole bins: fix the most used, and solve for the rest."""

import math
import random
import time
from collections import Counter
from typing import NamedTuple

import numpy as np

from jaxpack.instances import lp
from jaxpack.packing.best_fit import best_fit_decreasing
from jaxpack.packing.grid import Grid, from_grid, to_grid
from jaxpack.packing.plan import Demand, Pattern, Plan, left_out


class Effort(NamedTuple):
    """How large the LP may be. Sizes are rounded up until it is that small."""

    exact_sizes: int
    rounded_sizes: int  # fewer, as an LP that converges gains more than a finer grid does
    table_cells: int
    rounds: float


BRIEF = Effort(512, 200, 2_000_000, 100)  # a second or so in all
THOROUGH = Effort(1_500, 600, 40_000_000, math.inf)  # under a second a round
_FINEST = 1 << 18


class Diver:
    """The root LP is solved once. Each dive then takes other turns."""

    def __init__(
        self, demand: Demand, capacity: int, start: Plan, bound: int, effort: Effort, until: float
    ) -> None:
        self._demand, self._grid = demand, _lp_grid(demand, capacity, effort)
        batch = self._grid.batch()
        self._sizes, self._counts = batch.sizes[0], batch.counts[0]
        exact = self._grid.exact
        columns = self._columns(start) if exact else None
        self._root = lp.relax(
            self._sizes, self._counts, self._grid.capacity, columns, bound, until, effort.rounds
        )
        self.bound = self._root.bound if exact else bound  # rounded sizes prove nothing
        self.least = self._root.bound  # no dive ends below this

    def whole_bins(self) -> Plan:
        """Each pattern's use, rounded down. That leaves out less than a bin for each size."""
        fixed: Plan = Counter()
        left = self._counts.copy()
        for pattern, bins in zip(self._root.patterns, _rounded_down(self._root.uses), strict=True):
            self._fix(pattern, int(bins), left, fixed)
        return from_grid(fixed, self._grid, self._demand)

    def dive(self, to_beat: int, rng: random.Random | None, deadline: float) -> Plan:
        """Without `rng`, always fix the most used pattern. What is left at the end goes to BFD."""
        fixed: Plan = Counter()
        left, (bound, patterns, uses) = self._counts.copy(), self._root
        while len(uses) and fixed.total() + bound < to_beat:
            whole = _rounded_down(uses)
            if not whole.any() or (rng and rng.random() < 0.5 and uses.sum() < 200):
                luck = [rng.random() for _ in uses] if rng else 1
                whole = np.arange(len(uses)) == np.argmax(uses * luck)
            for column in np.flatnonzero(whole):
                self._fix(patterns[column], int(whole[column]), left, fixed)
            open_sizes = left > 0
            if not open_sizes.any() or time.monotonic() > deadline:
                break
            bound, narrow, uses = lp.relax(
                self._sizes[open_sizes],
                left[open_sizes],
                self._grid.capacity,
                patterns[:, open_sizes],
                self._root.bound - fixed.total(),
                deadline,
            )
            patterns = np.zeros((len(narrow), len(left)), np.int64)
            patterns[:, open_sizes] = narrow
        rest = best_fit_decreasing(left_out(fixed, self._grid.demand), self._grid.capacity)
        return from_grid(fixed + rest, self._grid, self._demand)

    def _fix(self, column: np.ndarray, bins: int, left: np.ndarray, fixed: Plan) -> None:
        """The LP may cover a size more than enough. Those places stay empty."""
        while bins and (column := np.minimum(column, left)).any():
            alike = min(bins, int((left[column > 0] // column[column > 0]).min()))
            fixed[self._pattern(column)] += alike
            left -= alike * column
            bins -= alike

    def _pattern(self, column: np.ndarray) -> Pattern:
        return tuple((int(self._sizes[i]), int(column[i])) for i in np.flatnonzero(column)[::-1])

    def _columns(self, plan: Plan) -> np.ndarray:
        index = {size: i for i, size in enumerate(self._sizes.tolist())}
        common = plan.most_common(4 * len(index))
        columns = np.zeros((len(common), len(index)), np.int64)
        for column, (pattern, _) in zip(columns, common, strict=True):
            for size, copies in pattern:
                column[index[self._grid.cell_of[size]]] = copies
        return columns


def _rounded_down(uses: np.ndarray) -> np.ndarray:
    return np.floor(uses + 1e-6).astype(np.int64)


def _lp_grid(demand: Demand, capacity: int, effort: Effort) -> Grid:
    """The finest grid on which the LP stays small."""
    finest = _FINEST
    if len(demand) > effort.exact_sizes:
        finest = min(finest, effort.rounded_sizes * capacity // (max(demand) - min(demand)))
    while True:
        grid = to_grid(demand, capacity, finest)
        batch = grid.batch()
        if lp.table_cells(batch.sizes[0], batch.counts[0], grid.capacity) <= effort.table_cells:
            return grid
        finest = grid.capacity // 2
