"""First plans: longest first, and Karmarkar and Karp's largest differencing.

In this folder a layout has one row for each bin, empty or not.
"""

import math
from heapq import heapify, heappop, heappush, heapreplace

import numpy as np

from jaxpack.deadlines import is_past
from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import Layout, runs

MAX_ENTRIES = 20_000_000  # This limits a layout's items, or its sizes times bins.
_MERGES_PER_LOOK = 4_096  # The clock is read once in so many merges.
_BINS_PER_CALL = 64  # NumPy's overhead for one size is worth this many bins.


def in_bins(bins: int, row: np.ndarray, kind: np.ndarray, copies: np.ndarray) -> Layout:
    order = kind.argsort(kind="stable")
    rows = np.ones(bins, np.int64)
    return Layout(rows, np.zeros_like(rows), row[order], kind[order], copies[order])


def a_row_each(plan: Layout) -> Layout:
    """Return the plan with a row for each bin."""
    alike, firsts = plan.alike[plan.row], (plan.alike.cumsum() - plan.alike)[plan.row]
    return in_bins(
        plan.bins, runs(firsts, alike), plan.kind.repeat(alike), plan.copies.repeat(alike)
    )


def decreasing(problem: Problem) -> list[int]:
    return problem.sizes.repeat(problem.counts)[::-1].tolist()


def of_decreasing(problem: Problem, bins: int, chosen: list[int] | np.ndarray) -> Layout:
    """Return the layout for each item's bin, listed from the longest item down."""
    kinds = np.arange(len(problem.counts)).repeat(problem.counts)
    return in_bins(bins, np.array(chosen, np.int64)[::-1], kinds, np.ones_like(kinds))


def longest_first(problem: Problem, bins: int) -> Layout:
    """Return the LPT schedule, in which each item, longest first, goes to the lightest bin."""
    cells = len(problem.counts) * (bins + _BINS_PER_CALL)
    if problem.counts.sum() > min(cells, MAX_ENTRIES):
        return _size_by_size(problem, bins)
    heap, chosen = list(range(bins)), []  # Each key is load * bins + bin.
    for size in decreasing(problem):
        chosen.append(heapreplace(heap, heap[0] + size * bins) % bins)
    return of_decreasing(problem, bins, chosen)


def _size_by_size(problem: Problem, bins: int) -> Layout:
    loads, entries = np.zeros(bins, problem.sizes.dtype), []
    for kind in reversed(range(len(problem.counts))):
        size, count = int(problem.sizes[kind]), int(problem.counts[kind])
        copies = _poured(loads, max(size, 1), count)  # Items of size 0 may go anywhere.
        loads += copies.astype(loads.dtype) * size
        rows = np.flatnonzero(copies)
        entries.append((rows, np.full_like(rows, kind), copies[rows]))
    return in_bins(bins, *map(np.concatenate, zip(*entries, strict=True)))


def _poured(loads: np.ndarray, size: int, count: int) -> np.ndarray:
    """Return how many equal items each bin gets, as they fill the lightest to one level."""
    order = loads.argsort(kind="stable")
    loads = loads - loads[order[0]]
    levels = np.minimum(loads[order] // size, count).astype(np.int64)
    to_reach = levels * np.arange(1, len(levels) + 1) - levels.cumsum()
    wet = int(np.searchsorted(to_reach, count, "right"))
    rise, rest = divmod(count - int(to_reach[wet - 1]), wet)
    copies, order = np.zeros(len(loads), np.int64), order[:wet]
    copies[order] = levels[wet - 1] + rise - levels[:wet]
    copies[order[(loads[order] % size).argsort(kind="stable")[:rest]]] += 1
    return copies


def differencing(problem: Problem, bins: int, deadline: float = math.inf) -> Layout | None:
    """Merge the two partial plans with the widest spread of loads, fullest bin with lightest.

    A partial plan is a heap of only its bins that hold something, and the smaller is merged into
    the larger, so the work hardly grows with `bins`. Of equal spreads, the older goes first.
    The result is None if the deadline passes.
    """
    sizes = decreasing(problem)
    items = len(sizes)
    parent, taken = list(range(items)), 0  # The items of a bin all lead to one of them.
    merged: list[tuple[int, int, int, list[int]]] = []  # Each is (-spread, age, fullest, heap).

    def widest() -> tuple[int, list[int]]:
        """Take the plan with the widest spread. A bin is stored as load * items + its item."""
        nonlocal taken
        if taken == items or (merged and -merged[0][0] > sizes[taken]):
            return heappop(merged)[2:]
        alone = sizes[taken] * items + taken
        taken += 1
        return alone, [alone]

    for age in range(items - 1):
        if age % _MERGES_PER_LOOK == _MERGES_PER_LOOK - 1 and is_past(deadline):
            return None
        (top, large), (other_top, small) = widest(), widest()
        if len(large) < len(small):
            large, small = small, large
        top = max(top, other_top)
        small.sort()
        for at in reversed(range(len(large) + len(small) - bins)):
            lightest = heappop(large)
            item = small[at] % items
            parent[item] = lightest % items
            small[at] += lightest - item
            top = max(top, small[at])
        if len(large) < len(small):
            large += small
            heapify(large)
        else:
            for entry in small:
                heappush(large, entry)
        least = large[0] // items if len(large) == bins else 0
        heappush(merged, (least - top // items, age, top, large))

    roots = np.array(parent)
    while not np.array_equal(roots, above := roots[roots]):
        roots = above
    return of_decreasing(problem, bins, np.unique(roots, return_inverse=True)[1])
