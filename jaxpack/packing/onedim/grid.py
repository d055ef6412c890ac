"""Exact sizes on a grid that the engine or the LP can hold, and plans back from it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxpack.instances.onedim.batch import Batch, single
from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import Layout, refine, sums

_COMMONEST = 1000


class Grid(NamedTuple):
    """Sizes and kerfs are rounded up and capacities down, so what fits on the grid fits exactly."""

    problem: Problem
    kind_of: np.ndarray  # The rounded kind of each exact kind.
    counts: np.ndarray  # The number of items of each exact kind.
    exact: bool  # Whether nothing was rounded.

    def batch(self) -> Batch:
        return single(self.problem.capacity, self.problem.sizes, self.problem.counts)

    def back(self, layout: Layout) -> Layout:
        """Return the layout for the exact sizes. A partly held cell gives its largest items."""
        if len(self.kind_of) == len(self.problem.counts) or not len(layout.kind):
            return layout
        left = self.problem.counts - layout.held(len(self.problem.counts))
        first_held = (self.problem.counts.cumsum() - self.problem.counts + left)[self.kind_of]
        return refine(layout, np.clip(self.counts.cumsum() - first_held, 0, self.counts))


def to_grid(problem: Problem, finest: int, reduce: bool = True) -> Grid:
    """Return the problem on a grid. `reduce` fits that to the sizes, and so changes the unit."""
    kinds, extras = len(problem.sizes), problem.extra_kerfs
    # The extra kerfs follow the sizes in one array, as they are scaled in the same way.
    sizes = problem.sizes if extras is None else np.append(problem.sizes, extras)
    unit = max(int(np.gcd.reduce(sizes)), 1) if reduce else 1
    sizes, rooms = sizes // unit, problem.capacities // unit
    cells = room = int(rooms.max())
    sizes[kinds:] = np.minimum(sizes[kinds:], room + 1)  # Any wider kerf allows one item too.
    if room > finest:
        commonest = np.argsort(-problem.counts, kind="stable")[: _COMMONEST if reduce else 0]
        common = zip(sizes[commonest].tolist(), problem.counts[commonest].tolist(), strict=True)
        cells = cells_for(list(common), int(problem.counts.sum()), room, finest)
        if (room + 1) * cells >= 2**63:
            sizes, rooms = sizes.astype(object), rooms.astype(object)
        sizes, rooms = -(-sizes * cells // room), rooms * cells // room
    coarse, kind_of = merged(problem, sizes[:kinds].astype(np.int64))
    extras = None if extras is None else sizes[kinds:].astype(np.int64)
    coarse = replace(coarse, capacities=rooms.astype(np.int64), extra_kerfs=extras)
    return Grid(coarse, kind_of, problem.counts, cells == room)


def merged(problem: Problem, sizes: np.ndarray) -> tuple[Problem, np.ndarray]:
    """Return the problem with these sizes, equal ones merged, and each old kind's new number."""
    first = np.ones(len(sizes), bool)
    first[1:] = (sizes[1:] != sizes[:-1]) | (problem.groups[1:] != problem.groups[:-1])
    kind_of = first.cumsum() - 1
    counts = sums(kind_of, problem.counts, int(first.sum()))
    groups = problem.groups[first]
    return replace(problem, sizes=sizes[first], counts=counts, groups=groups), kind_of


def cells_for(common: list[tuple[int, int]], items: int, capacity: int, finest: int) -> int:
    """Return a number of cells near `finest`, for which rounding up spoils few exact fits.

    Where most items have round sizes, those stay exact, whatever decimals the others have.
    """
    step, exact = 1, 0
    for size, count in common:
        finer = math.lcm(step, capacity // math.gcd(capacity, size))
        if finer <= finest:
            step, exact = finer, exact + count
    step = step if 2 * exact >= items else 1
    for part in range(2, 11):  # Three sizes just under a third, say, then still share a bin.
        if math.lcm(step, part) <= finest // 10:
            step = math.lcm(step, part)
    return finest // step * step
