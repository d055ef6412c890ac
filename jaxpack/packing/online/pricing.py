"""The moves of a waste rule's exported `Packer`, with an item's gaps priced at once in NumPy.

The exported packer keeps the state, and still decides where there are only a few gaps to price.
"""

import functools
from bisect import bisect_left, bisect_right
from itertools import repeat
from operator import attrgetter
from typing import Any

import numpy as np

from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.waste_arrays import waste_arrays
from jaxpack.programs.waste_registers import MOST_LOG_ODDS, SIMILAR, SNUG, TIGHT, WasteView

_FEW_GAPS = 4  # Up to this many are quicker to price one by one.
_WIDEST_TABLE = 8192  # Above this capacity, a table takes longer to keep than counts take to find.
_WHOLE_FLOATS = 2**53
# A table has a row for each of the view's first six fields, and then the rows of the program.
_GAP, _FITTING, _SNUG, _TIGHT, _EQUAL, _SIMILAR, _PROGRAM = range(7)
_OF_ITEMS = attrgetter("capacity", "items", "volume", "smallest", "largest", "falls", "rises")
_OF_BINS = attrgetter("num_bins", "best_fit_bins")
# In these forms, NumPy need not convert them for each call.
_FLOAT32, _FLOAT64 = np.dtype(np.float32), np.dtype(float)
_ONE, _MOST, _LEAST = (np.array(float(value)) for value in (1, MOST_LOG_ODDS, -MOST_LOG_ODDS))


class PricingPacker:
    """It drives a waste rule's exported packer, and must be made anew after `refine`."""

    def __init__(self, rule: Heuristic, packer: Any) -> None:
        self._packer, self._program = packer, waste_arrays(rule)
        self._needs_count, self._classes = rule.needs_count, rule.gap_classes
        self._table: np.ndarray | None = None  # It has a column for each size up to the capacity.
        self._extremes = 0, 0  # The smallest and the largest size, as the steady rows have them.

    def add(self, item: int) -> int:
        packer, table = self._packer, self._table
        packer.arrive(item)
        if not item:
            return 0
        if table is None:
            gap = self._choose_by_counting(item)
            chosen = packer.place(item, gap)
            if len(packer.holders) > _FEW_GAPS and packer.capacity <= _WIDEST_TABLE:
                self._make_table()
            return chosen
        self._item_rows += self._of_item[packer.capacity - item]
        gap = self._choose_from(table, item)
        if gap < packer.capacity:
            self._gap_rows -= self._of_gap[packer.capacity - gap]
        if gap > item:
            self._gap_rows += self._of_gap[packer.capacity - gap + item]
        return packer.place(item, gap)

    def _make_table(self) -> None:
        packer, width = self._packer, self._packer.capacity + 1
        table = self._table = np.zeros((_PROGRAM + self._program.height, width))
        self._item_rows, self._gap_rows = table[_FITTING:_EQUAL], table[_EQUAL:_PROGRAM]
        self._of_item, self._of_gap = _footprints(packer.capacity)
        for size, items in packer.seen.items():
            self._item_rows += items * self._of_item[packer.capacity - size]
        for gap, bins in packer.holders.items():
            self._gap_rows += len(bins) * self._of_gap[packer.capacity - gap]
        table[_GAP] = np.arange(width)
        table[_EQUAL, packer.capacity] = 1  # This stands for a new bin.

    def _choose_from(self, table: np.ndarray, item: int) -> int:
        packer = self._packer
        if not packer.gaps or packer.gaps[-1] < item:
            return packer.capacity
        if self._classes and self._classes < packer.capacity:
            rests = np.array(packer.choices(item)) - item
        else:
            may_open = packer.to_come > 0 or not self._needs_count
            rests = table[_EQUAL, item : packer.capacity + may_open].astype(bool).nonzero()[0]
        if self._extremes != (packer.smallest, packer.largest):
            self._extremes = packer.smallest, packer.largest
            with np.errstate(all="ignore"):
                self._program.fill_steady(self._view(table, item), table[_PROGRAM:])
        columns = table.take(np.concatenate((rests + item, rests)), 1, mode="clip")
        opens = rests.item(-1) + item == packer.capacity
        return item + rests.item(self._best(columns, item, opens))

    def _choose_by_counting(self, item: int) -> int:
        packer = self._packer
        gaps = packer.choices(item)
        sizes = gaps + [gap - item for gap in gaps]
        if len(gaps) <= _FEW_GAPS or _blurs(sizes, packer.smallest):
            return packer.best(item, gaps)

        def places(bisect: Any, ordered: list[int], reach: int) -> list[int]:
            return list(map(bisect, repeat(ordered), map(reach.__add__, sizes)))

        def items_up_to(reach: int) -> np.ndarray:
            merged = map(packer.totals.__getitem__, places(bisect_right, packer.sizes, reach))
            return np.add(list(merged), places(bisect_right, packer.latest, reach))

        snug, tight, similar = _reaches(packer.capacity)
        columns = np.empty((_PROGRAM + self._program.height, len(sizes)))
        columns[_GAP], columns[_FITTING] = sizes, items_up_to(0)
        columns[_SNUG] = columns[_FITTING] - items_up_to(-snug)
        columns[_TIGHT] = columns[_FITTING] - items_up_to(-tight)
        columns[_EQUAL] = list(map(len, map(packer.holders.get, sizes, repeat(()))))
        columns[_SIMILAR] = places(bisect_right, packer.gaps, similar)
        columns[_SIMILAR] -= places(bisect_left, packer.gaps, -similar)
        return gaps[self._best(columns, item, gaps[-1] == packer.capacity)]

    @np.errstate(all="ignore")  # A rest of 0 has no logarithm, and its price is not used.
    def _best(self, columns: np.ndarray, item: int, opens: bool) -> int:
        """Return which gap saves the most waste. The columns are the gaps, and then their rests."""
        count = columns.shape[1] // 2
        counts_of_gaps = columns[_EQUAL:_PROGRAM]
        counts_of_gaps += _is_rest(count)  # A rest would be one more open gap.
        view = self._view(columns, item, opens)
        if self._table is None:
            self._program.fill_steady(view, columns[_PROGRAM:])
        log_odds = self._program.log_odds(view, columns[_PROGRAM:])
        # The roundings to float32 are those of the exported Python, and decide the ties.
        odds_against = np.exp2(-np.maximum(np.fmin(log_odds, _MOST), _LEAST))
        lost = np.reciprocal((odds_against + _ONE).astype(_FLOAT32)).astype(_FLOAT64)
        if opens:
            lost[count - 1] = 0
        of_gap = lost[:count]
        saved = float(item) * of_gap - view.gap[count:] * (lost[count:] - of_gap)
        return int(saved.astype(_FLOAT32).argmax())

    def _view(self, columns: np.ndarray, item: int, opens: bool = False) -> WasteView:
        packer, new = self._packer, None
        if "new" in self._program.fields:
            new = np.zeros(columns.shape[1])
            new[-1] = opens
        usable = len(packer.gaps) - bisect_left(packer.gaps, packer.smallest)
        numbers = (*_OF_ITEMS(packer), usable, packer.room, packer.to_come, item, *_OF_BINS(packer))
        counts = columns[_FITTING], columns[_SNUG], columns[_TIGHT]
        of_gap = columns[_GAP], *counts, columns[_EQUAL], columns[_SIMILAR], new
        # NumPy's functions refuse integers beyond 64 bits.
        return WasteView._make(
            of_gap + (tuple(map(float, numbers)) if self._table is None else numbers)
        )


def _reaches(capacity: int) -> tuple[int, int, int]:
    return -(-capacity // SNUG), -(-capacity // TIGHT), capacity // SIMILAR


def _blurs(sizes: list[int], smallest: int) -> bool:
    """Return whether floats would take a gap for the smallest item, which it is just below."""
    if smallest < _WHOLE_FLOATS:
        return False
    low = smallest - 4 * smallest // _WHOLE_FLOATS
    return any(low <= size < smallest for size in sizes)


@functools.lru_cache(maxsize=128)
def _is_rest(count: int) -> np.ndarray:
    return np.tile(np.repeat([0.0, 1.0], count), (2, 1))


@functools.lru_cache(maxsize=16)
def _footprints(capacity: int) -> tuple[np.ndarray, np.ndarray]:
    """Return what one item, and one open gap, adds to its rows. The index is `capacity - size`."""
    beyond = np.arange(-capacity, capacity + 1)  # How far a column lies beyond the size.
    snug, tight, similar = _reaches(capacity)
    of_item = (beyond >= 0) & (beyond < np.array([[capacity + 1], [snug], [tight]]))
    of_gap = abs(beyond) <= np.array([[0], [similar]])

    def windows(rows: np.ndarray) -> np.ndarray:
        every = np.lib.stride_tricks.sliding_window_view(rows.astype(float), capacity + 1, axis=1)
        return every.swapaxes(0, 1)

    return windows(of_item), windows(of_gap)
