"""Exact sizes on a grid that the engine or the LP can hold, and plans back from it."""

import heapq
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from jaxpack.instances.batch import Batch, single
from jaxpack.packing.plan import Demand, Plan

_COMMONEST = 1000


class Grid(NamedTuple):
    """Sizes are rounded up, so what fits on the grid fits exactly."""

    capacity: int
    demand: Demand
    cell_of: dict[int, int]  # by exact size
    exact: bool  # nothing was rounded

    def batch(self, order: np.ndarray | None = None) -> Batch:
        sizes = sorted(self.demand)
        counts = [self.demand[size] for size in sizes]
        return single(self.capacity, np.array(sizes), np.array(counts), order)


def to_grid(demand: Demand, capacity: int, finest: int, reduce: bool = True) -> Grid:
    """`reduce` fits the grid to the sizes, which an online rule may not look ahead for."""
    unit = math.gcd(*demand) if reduce else 1
    room = capacity // unit
    cells = room
    if room > finest:
        commonest = heapq.nlargest(_COMMONEST if reduce else 0, demand, key=demand.__getitem__)
        common = {size // unit: demand[size] for size in commonest}
        cells = _cells(common, sum(demand.values()), room, finest)
    cell_of = {size: -(-(size // unit) * cells // room) for size in demand}
    coarse: Demand = defaultdict(int)
    for size, count in demand.items():
        coarse[cell_of[size]] += count
    return Grid(cells, dict(coarse), cell_of, cells == room)


def _cells(common: Demand, items: int, capacity: int, finest: int) -> int:
    """Nearly `finest`, but such that rounding up spoils few exact fits.

    Where most items have round sizes, those stay exact, whatever decimals the others have.
    """
    step, exact = 1, 0
    for size, count in common.items():
        finer = math.lcm(step, capacity // math.gcd(capacity, size))
        if finer <= finest:
            step, exact = finer, exact + count
    step = step if 2 * exact >= items else 1
    for part in range(2, 11):  # so that, say, three sizes just under a third still share a bin
        if math.lcm(step, part) <= finest // 10:
            step = math.lcm(step, part)
    return finest // step * step


def from_grid(plan: Plan, grid: Grid, demand: Demand) -> Plan:
    """Give each place in `plan` an item of its cell."""
    if all(size == cell for size, cell in grid.cell_of.items()):
        return plan
    supply: dict[int, list[list[int]]] = defaultdict(list)  # by cell: [size, items left]
    for size in sorted(demand):
        supply[grid.cell_of[size]].append([size, demand[size]])
    exact: Plan = Counter()
    for pattern, bins in plan.items():
        while bins:
            # As many bins as can be alike, or else one that draws on several sizes of a cell.
            alike = max(1, min(bins, *(supply[cell][-1][1] // copies for cell, copies in pattern)))
            contents = []
            for cell, copies in pattern:
                while copies:
                    stock = supply[cell][-1]
                    taken = min(copies, stock[1])
                    contents.append((stock[0], taken))
                    copies -= taken
                    stock[1] -= taken * alike
                    if not stock[1]:
                        supply[cell].pop()
            exact[tuple(contents)] += alike
            bins -= alike
    return exact
