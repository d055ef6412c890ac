"""Best fit decreasing, exactly: the floor that no result of `pack_items` falls below.

It goes the quickest of four ways, which all give the same loads: item by item with a list or with a
heap, equal items together at any count or number of digits, or item by item in a compiled kernel.
"""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from jaxpack.instances.onedim.batch import MAX_CAPACITY
from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.moves import Move, replay
from jaxpack.packing.bin_packing.rules import engine_can_run
from jaxpack.packing.layout import Layout, of_bins

ITEMS_PER_SIZE = 40  # In Python, placing a size's items together costs as much as so many.
_FEW_ITEMS = 600  # Of so many, few bins wait, and a sorted list of them is quick.
_LISTED_ITEMS = 100_000  # The sorted list of gaps gets slow above this.
_HEAP_ITEMS_PER_SIZE = 10  # With more, a long list is quicker to place and check by its patterns.
_LISTED_SIZES = 20_000  # Up to this many sizes are quick to place by their patterns too.
_KERNEL_SIZES, _KERNEL_ITEMS_PER_SIZE = 2_000, 1_000  # Outside these, JAX is not worth loading.
_MANY_ITEMS, _MANY_PER_SIZE = 5_000_000, 20  # Past both, a row for each bin takes gigabytes.


def best_fit_decreasing(problem: Problem, may_compile: bool = True) -> Layout:
    items, kinds = int(problem.counts.sum()), len(problem.counts)
    if problem.max_items is None and 0 < items <= min(ITEMS_PER_SIZE * kinds, _LISTED_ITEMS):
        falling = problem.sizes.repeat(problem.counts)[::-1]
        return of_bins(one_by_one(falling, problem.capacity)[::-1], problem.counts)
    suits = kinds > _KERNEL_SIZES and _LISTED_ITEMS < items <= _KERNEL_ITEMS_PER_SIZE * kinds
    suits &= problem.max_items is None and problem.capacity <= MAX_CAPACITY
    suits &= items <= max(_MANY_ITEMS, _MANY_PER_SIZE * kinds)
    if suits and may_compile and engine_can_run():
        from jaxpack.engine.onedim.loop.best_fit import best_fit

        sizes = np.repeat(problem.sizes.astype(np.int32), problem.counts)
        return of_bins(best_fit(sizes[::-1], problem.capacity)[::-1], problem.counts)
    if kinds > _LISTED_SIZES and items <= _HEAP_ITEMS_PER_SIZE * kinds:
        return of_bins(_by_heap(problem)[::-1], problem.counts)
    base = (problem.max_items or 0) + 1
    return replay(_together(problem), problem.capacity * base + base - 1)


def one_by_one(sizes: np.ndarray, capacity: int) -> np.ndarray:
    """Return the bin of each of these falling sizes. Of equal gaps, the newest is taken."""
    halves = int(np.count_nonzero(sizes > capacity // 2))  # Each of these opens a bin.
    # Lists for every gap pay where many bins wait at once, as those of the halves do.
    place = _by_stack if capacity + _FEW_ITEMS <= len(sizes) + halves else _by_bisection
    bins = place(sizes[halves:].tolist(), capacity - sizes[:halves], capacity)
    # Three times as fast as NumPy's own conversion.
    return np.concatenate([np.arange(halves), np.frombuffer(array("Q", bins), np.int64)])


def _by_stack(sizes: list[int], left: np.ndarray, capacity: int) -> list[int]:
    """Place the items with a stack of fitting bins, the tightest on top. Other bins wait aside."""
    gaps, level = left.tolist(), capacity // 2
    waiting: list[list[int]] = [[] for _ in range(level + 1)]
    for holder, gap in enumerate(gaps):
        waiting[gap].append(holder)
    fitting, bins = waiting[level], []
    for size in sizes:
        while level > size:
            level -= 1
            fitting += waiting[level]
        if not fitting:
            fitting.append(len(gaps))
            gaps.append(capacity)
        holder = fitting[-1]
        gaps[holder] = rest = gaps[holder] - size
        if rest < size:
            waiting[rest].append(fitting.pop())
        bins.append(holder)
    return bins


def _by_bisection(sizes: list[int], left: np.ndarray, capacity: int) -> list[int]:
    """Place the items with the same stack. The other bins wait in a list, sorted by their gaps."""
    opened, smallest = len(left), sizes[-1] if sizes else 0
    gaps = [-1, *left.tolist()]
    holders = [-1, *(opened - 1 - left[::-1].argsort(kind="stable")).tolist()]
    fitting_gaps: list[int] = []
    fitting: list[int] = []
    # The last item's bin stays out of the lists, as it is often the tightest again.
    bins, holder, rest, widest = [], -1, -1, gaps[-1]
    for size in sizes:
        if size > rest or size <= widest:
            if rest > widest:
                gaps.append(widest := rest)
                holders.append(holder)
            elif rest >= smallest:
                at = bisect_left(gaps, rest)
                gaps.insert(at, rest)
                holders.insert(at, holder)
            if widest >= size:
                rest, holder, widest = gaps.pop(), holders.pop(), gaps[-1]
                while widest >= size:
                    fitting_gaps.append(rest)
                    fitting.append(holder)
                    rest, holder, widest = gaps.pop(), holders.pop(), gaps[-1]
            elif fitting:
                rest, holder = fitting_gaps.pop(), fitting.pop()
            else:
                rest, holder, opened = capacity, opened, opened + 1
        rest -= size
        bins.append(holder)
    return bins


def _by_heap(problem: Problem) -> np.ndarray:
    """Return each item's bin, from the largest item down, for any number of sizes.

    The bins that fit the current size are a stack, the tightest on top, and the others wait in a
    heap. An amount has three digits: the length, the free places, and when the bin began to wait.
    """
    items, places = int(problem.counts.sum()), problem.max_items or 0
    length, place = (places + 1) * items, items * bool(places)
    sizes = problem.sizes.repeat(problem.counts)[::-1].tolist()
    new_bin, least = problem.capacity * length + places * items, sizes[-1] * length
    bins: list[int] = []
    fitting: list[int] = []  # Its amounts are negative, as in the heap.
    waiting, opened = [1], 0  # No size fits this first entry, so the heap is never empty.
    for at, size in enumerate(sizes):
        size *= length
        while waiting[0] <= -size:
            fitting.append(heappop(waiting))
        if fitting:
            gap = -fitting.pop()
            age = gap % items
            gap -= age
            bins.append(bins[items - 1 - age])
        else:
            gap = new_bin
            bins.append(opened)
            opened += 1
        gap -= size + place
        if gap < least or (places and not gap % length):
            continue
        if gap >= size:
            fitting.append(at + 1 - items - gap)
        else:
            heappush(waiting, at + 1 - items - gap)
    return np.frombuffer(array("Q", bins), np.int64)


def _together(problem: Problem) -> Iterator[Move]:
    """Place equal items together. A gap's last digit in base max_items + 1 is its free places."""
    from sortedcontainers import SortedList

    base, place = (problem.max_items or 0) + 1, int(problem.max_items is not None)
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
