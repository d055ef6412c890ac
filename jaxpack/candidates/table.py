"""Packing with a pointwise rule from a table, which takes one call of the rule for each size."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from heapq import heappop, heappush
from itertools import pairwise
from typing import Any

import numpy as np

from jaxpack.candidates.pointwise import score_rooms
from jaxpack.candidates.purity import PureCopy
from jaxpack.programs.plain_loop import Instance, PackResult, Priority, in_own_unit

_MOST_CELLS = 1 << 24
_CELLS_PER_STEP = 250  # So many cells of a table take as long as one step of the plain loop.
_BINS_PER_CELL = 16  # The plain loop scores this many bins in the time of one cell.

Heap = list[int]  # A heap holds the numbers of the bins that have the same room.
# The choices for one size of item. First come the heaps, from the best room down to an unopened
# bin's. Then, for a room that ties, all the heaps with its score. Last is the tie of the rooms that
# score NaN, which argmax takes for the best. A plain tuple unpacks faster than a named one.
_Row = tuple[list[Heap], dict[int, list[Heap]], list[Heap] | None]


def is_worthwhile(cases: list[Instance]) -> bool:
    """Return whether a table is quicker than the loop, for cases of one capacity and unit."""
    capacity, items = cases[0].capacity, [len(case.arrivals) for case in cases]
    sizes = np.flatnonzero(np.bincount(np.concatenate([case.arrivals for case in cases])))
    loop = sum(count * (_CELLS_PER_STEP + count // _BINS_PER_CELL) for count in items)
    # Each step of the table may look at every room once.
    scans = capacity * sum(items) // _BINS_PER_CELL
    return int((capacity + 1 - sizes).sum()) <= min(loop - scans, _MOST_CELLS)


class PriorityTable:
    """A rule's choices at one capacity. Anything that it raises means that the loop must pack."""

    def __init__(
        self, priority: Priority, capacity: int, unit: Fraction, as_item: Callable[[int], Any]
    ) -> None:
        self._priority, self._unit, self._as_item = PureCopy(priority), unit, as_item
        self._capacity = capacity
        self._heaps: list[Heap] = [[] for _ in range(capacity + 1)]
        self._heap_array = np.fromiter(self._heaps, object, capacity + 1)
        self._rows: dict[int, _Row] = {}

    def pack(self, case: Instance) -> PackResult:
        items, rows, heaps = case.arrivals.tolist(), self._rows, self._heaps
        for size in set(items) - rows.keys():
            rows[size] = self._row(size)
        for heap in heaps:
            heap.clear()
        unopened, room, met_nan = heaps[-1], [self._capacity] * len(items), False
        unopened.append(0)  # Only the first unopened bin can win a tie.
        opened = 0
        for item in items:
            ranked, ties, nan = rows[item]
            heap = next(filter(None, ranked))
            if ties and (tie := ties.get(room[heap[0]])):
                heap = min(filter(None, tie))  # Lists compare by their first, and lowest, bins.
                met_nan |= tie is nan
            if heap is unopened:
                chosen = opened
                unopened[0] = opened = opened + 1
            else:
                chosen = heappop(heap)
            room[chosen] = left = room[chosen] - item
            heappush(heaps[left], chosen)
        return PackResult(opened, met_nan)

    def _row(self, size: int) -> _Row:
        every = in_own_unit(np.arange(self._capacity, size - 1, -1), self._unit)
        item = in_own_unit(self._as_item(size), self._unit)
        scores = score_rooms(partial(self._priority, item), every)
        order = scores.argsort()[::-1]  # This order puts NaN first.
        scores, rooms = scores[order], self._capacity - order
        is_nan = scores != scores
        changes = ((scores[1:] != scores[:-1]) & ~is_nan[1:]).nonzero()[0] + 1
        ranked, unopened = self._heap_array[rooms].tolist(), int(order.argmin())
        if len(changes) == len(scores) - 1 and not is_nan[0]:
            return ranked[: unopened + 1], {}, None
        ties: dict[int, list[Heap]] = {}
        edges, listed = [0, *changes.tolist(), len(scores)], rooms.tolist()
        for start, stop in pairwise(edges):
            if start <= unopened and (stop - start > 1 or is_nan[start]):
                ties |= dict.fromkeys(listed[start:stop], ranked[start:stop])
        return ranked[: unopened + 1], ties, ties[listed[0]] if is_nan[0] else None
