"""From the LP's fractional patterns to whole bins: fix the most used, and solve for the rest."""

import random
import time
from collections import Counter

import numpy as np

from jaxpack.instances import lp
from jaxpack.jobs.packing.best_fit import best_fit_decreasing
from jaxpack.jobs.packing.grid import Grid, from_grid, to_grid
from jaxpack.jobs.packing.plan import Demand, Pattern, Plan

# Small enough that a round of pricing takes a fraction of a second.
_TABLE_CELLS = 40_000_000
_MAX_SIZES = 1_500


class Diver:
    """The root LP is solved once. Each dive then takes other turns."""

    def __init__(
        self, demand: Demand, capacity: int, start: Plan, bound: int, deadline: float
    ) -> None:
        self._demand, self._grid = demand, _lp_grid(demand, capacity)
        batch = self._grid.batch()
        self._sizes, self._counts = batch.sizes[0], batch.counts[0]
        exact = self._grid.exact
        columns = self._columns(start) if exact else None
        self._root = lp.relax(
            self._sizes, self._counts, self._grid.capacity, columns, bound, deadline
        )
        self.bound = self._root.bound if exact else bound  # rounded sizes prove nothing
        self.least = self._root.bound  # no dive ends below this

    def dive(self, to_beat: int, rng: random.Random | None, deadline: float) -> Plan:
        """Without `rng`, always fix the most used pattern. What is left at the end goes to BFD."""
        fixed: Plan = Counter()
        left, (bound, patterns, uses) = self._counts.copy(), self._root
        while len(uses) and fixed.total() + bound < to_beat:
            whole = np.floor(uses + 1e-6).astype(np.int64)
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
        rest = {
            size: count
            for size, count in zip(self._sizes.tolist(), left.tolist(), strict=True)
            if count
        }
        return from_grid(
            fixed + best_fit_decreasing(rest, self._grid.capacity), self._grid, self._demand
        )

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


def _lp_grid(demand: Demand, capacity: int) -> Grid:
    """The finest grid on which the LP stays small."""
    finest = 1 << 18 if len(demand) <= _MAX_SIZES else _MAX_SIZES
    while True:
        grid = to_grid(demand, capacity, finest)
        batch = grid.batch()
        if lp.table_cells(batch.sizes[0], batch.counts[0], grid.capacity) <= _TABLE_CELLS:
            return grid
        finest = grid.capacity // 2
