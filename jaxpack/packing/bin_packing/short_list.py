"""A short list of whole lengths with no options, such as one batch of training sequences.

BFD is usually proven best there, and takes less time than making a request and a layout would. So
those are made only if something other than the bins is read. The result is the general path's.
"""

from functools import cached_property
from typing import Any

import numpy as np

from jaxpack.instances.exact import whole_numbers
from jaxpack.instances.onedim.bounds import bins_bound
from jaxpack.instances.problem import plain
from jaxpack.packing.bin_packing.best_fit import ITEMS_PER_SIZE, one_by_one
from jaxpack.packing.layout import INVALID, of_bins
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.request import GivenItems, Request
from jaxpack.packing.result import Packing, Solution, stable_order

# A key to sort by holds a length and three numbers of items or bins, in 63 bits.
_BITS, _MOST_CAPACITY = 12, 1 << 26
_MOST_ITEMS = (1 << _BITS) - 1
_MIXER = 0x61C8864680B583EB  # A product with this odd number has a trace of every bit at its top.
_NUMBERS = np.arange(_MOST_ITEMS)


class ShortPacking(Packing):
    """`bins` numbers the bins of the rising sizes as they opened, and `numbers` renames them."""

    def __init__(
        self, sizes: np.ndarray, capacity: int, bins: np.ndarray, numbers: np.ndarray
    ) -> None:
        self._sizes, self._capacity, self._bins, self._called = sizes, capacity, bins, numbers
        self.num_bins = self.lower_bound = len(numbers)
        self.num_items, self.method, self._seed = len(sizes), "bfd", 0

    @cached_property
    def _order(self) -> np.ndarray:
        return self._called.argsort()

    @cached_property
    def _request(self) -> Request:  # type: ignore[override]
        return lengths_request(GivenItems(self._sizes), self._capacity)

    @cached_property
    def _solution(self) -> Solution:  # type: ignore[override]
        layout, count = of_bins(self._bins, self._request.problem.counts), self.num_bins
        return Solution(layout, self.method, count, count, count, improvable=False)


def proven_by_bfd(given: Any, capacity: Any) -> Packing | None:
    """Return BFD's plan if this is such a list and the plan is optimal. Bad input gives None."""
    is_flat = type(given) is list or (type(given) is np.ndarray and given.ndim == 1)
    if not (is_flat and 0 < len(given) <= _MOST_ITEMS and type(capacity) is int):
        return None
    whole = whole_numbers(given) if type(given) is list else given
    if whole is None or whole.dtype.kind not in "iu":
        return None
    sizes = whole.astype(np.int64)  # This is a copy, as the caller may change its own.
    # Without a sign, a negative size is too large as well.
    if not (largest := int(sizes.view(np.uint64).max())) <= capacity < _MOST_CAPACITY:
        return None
    order = stable_order(sizes, largest + 1)[::-1]
    falling = sizes[order]
    kinds = 1 + np.count_nonzero(falling[1:] != falling[:-1])
    if not falling[-1] or len(sizes) > ITEMS_PER_SIZE * kinds:
        return None
    bins, lengths = one_by_one(falling, capacity), falling.astype(float)  # Their sums are exact.
    gaps = capacity - np.bincount(bins, lengths).astype(np.int64)
    if gaps.min() < 0:
        raise RuntimeError(INVALID)
    if not _is_optimal(falling, bins, gaps, capacity):
        return None
    numbers = _numbered(bins, lengths, gaps)
    packing = ShortPacking(sizes, capacity, bins[::-1], numbers)
    packing.assignment = np.empty(len(sizes), np.int64)
    packing.assignment[order] = numbers[bins]
    return packing


def _is_optimal(falling: np.ndarray, bins: np.ndarray, gaps: np.ndarray, capacity: int) -> bool:
    # BFD is optimal for items above a third of a bin, so it is where only those have opened bins.
    if 3 * falling[bins.argmax()] > capacity or gaps.sum() < capacity:
        return True
    problem = plain(falling[::-1], np.ones_like(falling), capacity)
    return bins_bound(problem, len(gaps)) >= len(gaps)


def _numbered(bins: np.ndarray, sizes: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return each bin's place in the order of `commonest_first`.

    Should two patterns ever have the same mark, only this order would change.
    """
    # Equal bins have equal sums of these roots, and the shift keeps squares from doing so too.
    marks, own = np.bincount(bins, np.sqrt(sizes + 1 / np.pi)), _NUMBERS[: len(gaps)]
    by_mark = marks.view(np.int64) * _MIXER & ~_MOST_ITEMS | own
    by_mark.sort()
    patterns, rows = by_mark >> _BITS, by_mark & _MOST_ITEMS
    first, end = patterns.searchsorted(patterns), patterns.searchsorted(patterns, "right")
    keys = (((first - end) * _MOST_CAPACITY + gaps[rows]) << _BITS | rows[first]) << _BITS | rows
    keys.sort()
    numbers = np.empty(len(gaps), np.int64)
    numbers[keys & _MOST_ITEMS] = own
    return numbers
