"""Exact sizes on a grid that the engine or the LP can hold, and plans back from it."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from jaxpack.instances.batch import Batch, single
from jaxpack.jobs.packing.plan import Demand, Plan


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
    """`reduce` divides by the sizes' common factor, which an online rule may not look ahead for."""
    unit = math.gcd(*demand) if reduce else 1
    room = capacity // unit
    cells = min(room, finest)
    cell_of = {size: -(-(size // unit) * cells // room) for size in demand}
    coarse: Demand = defaultdict(int)
    for size, count in demand.items():
        coarse[cell_of[size]] += count
    return Grid(cells, dict(coarse), cell_of, cells == room)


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
