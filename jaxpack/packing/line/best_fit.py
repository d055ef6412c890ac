"""Best fit decreasing, exactly: the floor that no result of `pack_items` falls below.

It goes the quickest of three ways, which all give the same bins: item by item in Python, equal
items together at any count or number of digits, or item by item in a compiled kernel.
"""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from jaxpack.instances.batch import MAX_CAPACITY
from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import Layout, of_bins
from jaxpack.packing.line.moves import Move, replay
from jaxpack.packing.line.rules import engine_can_run

_ITEMS_PER_SIZE = 40  # in Python, placing a size's items together costs as much as this many
_LISTED_ITEMS = 100_000  # the sorted list of gaps gets slow above this
_KERNEL_SIZES, _KERNEL_ITEMS_PER_SIZE = 2_000, 1_000  # outside these, JAX is not worth loading


def best_fit_decreasing(problem: Problem, may_compile: bool = True) -> Layout:
    items, kinds = int(problem.counts.sum()), len(problem.counts)
    if problem.cap is None and 0 < items <= min(_ITEMS_PER_SIZE * kinds, _LISTED_ITEMS):
        decreasing = problem.sizes.repeat(problem.counts)[::-1].tolist()
        return of_bins(
            np.fromiter(_one_by_one(decreasing, problem.capacity), np.int64, items)[::-1],
            problem.counts,
        )
    suits = kinds > _KERNEL_SIZES and _LISTED_ITEMS < items <= _KERNEL_ITEMS_PER_SIZE * kinds
    suits &= problem.cap is None and problem.capacity <= MAX_CAPACITY
    if suits and may_compile and engine_can_run():
        from jaxpack.engine.loop.best_fit import best_fit

        sizes = np.repeat(problem.sizes.astype(np.int32), problem.counts)
        return of_bins(best_fit(sizes[::-1], problem.capacity)[::-1], problem.counts)
    base = (problem.cap or 0) + 1
    return replay(_together(problem), problem.capacity * base + base - 1)


def _one_by_one(sizes: list[int], capacity: int) -> list[int]:
    """Of equal gaps, the newest stands first and is taken. The last gap is a new bin."""
    halves, smallest = bisect_left(sizes, True, key=lambda size: 2 * size <= capacity), sizes[-1]
    # The items above a half open a bin each, and leave their gaps in order.
    holders = sorted(range(halves - 1, -1, -1), key=sizes.__getitem__, reverse=True)
    gaps = [-1, *(capacity - sizes[holder] for holder in holders), capacity]
    holders, bins, opened = [-1, *holders, halves], list(range(halves)), halves
    at, below, append = 1, capacity, bins.append
    for size in sizes[halves:]:
        if size <= below or size > gaps[at]:  # or else the last item's bin is the tightest again
            at = bisect_left(gaps, size)
            below = gaps[at - 1]
        rest, holder = gaps[at] - size, holders[at]
        append(holder)
        if holder == opened:
            holders[at] = opened = opened + 1
        elif rest > below:
            gaps[at] = rest
            continue
        else:
            del gaps[at], holders[at]
        below = capacity
        if rest >= smallest:
            at = bisect_left(gaps, rest)
            gaps.insert(at, rest)
            holders.insert(at, holder)
    return bins


def _together(problem: Problem) -> Iterator[Move]:
    """With a cap, a gap's last digit in the base cap + 1 is the number of its free places."""
    from sortedcontainers import SortedList

    base, place = (problem.cap or 0) + 1, int(problem.cap is not None)
    new_bin = problem.capacity * base + base - 1
    gaps, bins_with = SortedList([new_bin]), {new_bin: int(problem.counts.sum()) + 1}
    kinds = list(enumerate(zip(problem.sizes.tolist(), problem.counts.tolist(), strict=True)))
    for kind, (size, left) in reversed(kinds):
        while left:
            gap = next(gaps.irange(size * base))
            # A bin stays the tightest fit until it has no room for another of these.
            copies = min(gap // base // size if size else left, gap % base or left, left)
            bins = min(left // copies, bins_with[gap])
            rest = gap - (size * base + place) * copies
            yield kind, copies, gap, rest, bins
            left -= bins * copies
            bins_with[gap] -= bins
            if not bins_with[gap]:
                gaps.remove(gap)
                del bins_with[gap]
            if rest % base or not place:
                if rest not in bins_with:
                    gaps.add(rest)
                bins_with[rest] = bins_with.get(rest, 0) + bins
