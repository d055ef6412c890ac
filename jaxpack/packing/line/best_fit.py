"""Best fit decreasing, exactly: the floor that no result of `pack_items` falls below.

It goes the quickest of three ways, which all give the same bins: item by item in Python, equal
items together at any count or number of digits, or item by item in a compiled kernel.
"""

from array import array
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
        decreasing = problem.sizes.repeat(problem.counts)[::-1]
        return of_bins(_one_by_one(decreasing, problem.capacity)[::-1], problem.counts)
    suits = kinds > _KERNEL_SIZES and _LISTED_ITEMS < items <= _KERNEL_ITEMS_PER_SIZE * kinds
    suits &= problem.cap is None and problem.capacity <= MAX_CAPACITY
    if suits and may_compile and engine_can_run():
        from jaxpack.engine.loop.best_fit import best_fit

        sizes = np.repeat(problem.sizes.astype(np.int32), problem.counts)
        return of_bins(best_fit(sizes[::-1], problem.capacity)[::-1], problem.counts)
    base = (problem.cap or 0) + 1
    return replay(_together(problem), problem.capacity * base + base - 1)


def _one_by_one(sizes: np.ndarray, capacity: int) -> np.ndarray:
    """Of equal gaps, the newest stands first and is taken. The last gap is a new bin."""
    # The items above a half open a bin each, and leave their gaps in order.
    halves, smallest = int(np.count_nonzero(sizes > capacity // 2)), int(sizes[-1])
    left = capacity - sizes[:halves]
    gaps = [-1, *left.tolist(), capacity]
    holders = [-1, *(halves - 1 - left[::-1].argsort(kind="stable")).tolist(), halves]
    # The last item's bin stays out of the lists, as it is often the tightest again. No gap in them
    # is between `below` and its `rest`.
    bins, opened, holder, rest, below = [], halves, -1, -1, -1
    for size in sizes[halves:].tolist():
        if size > rest or size <= below:
            if rest >= smallest:
                at = bisect_left(gaps, rest)
                gaps.insert(at, rest)
                holders.insert(at, holder)
            at = bisect_left(gaps, size)
            below = gaps[at - 1]
            if holders[at] == opened:
                rest, holder = capacity, opened
                holders[at] = opened = opened + 1
            else:
                rest, holder = gaps.pop(at), holders.pop(at)
        rest -= size
        bins.append(holder)
    # Three times as fast as NumPy's own conversion.
    return np.concatenate([np.arange(halves), np.frombuffer(array("Q", bins), np.int64)])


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
