"""What the packing functions of several dimensions return, and its distinct bins for reports."""

from functools import cached_property
from typing import Any

import numpy as np

from jaxpack.packing.layout import sums
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.placing import Placed
from jaxpack.packing.multidim.request import volumes
from jaxpack.packing.result import FilledBins, Packing, Solution, as_floats


class MultiPacking(Packing):
    """A `Packing` of vectors, rectangles or boxes. Identical bins have consecutive numbers."""

    _request: MultiRequest

    def __init__(self, request: MultiRequest, solution: Solution, placed: Placed) -> None:
        super().__init__(request, solution)
        self._placed, self._geometry = placed, request.problem.geometry

    @cached_property
    def positions(self) -> np.ndarray:
        """Each item's corner nearest the origin, [items, d], from the untrimmed bin's corner."""
        self._require_shapes("positions")
        return _in_users_units(self._placed.positions, self._request.unit)

    @cached_property
    def extents(self) -> np.ndarray:
        """Each item's sides as placed, [items, d], without kerf."""
        self._require_shapes("extents")
        return _in_users_units(self._placed.extents, self._request.unit)

    @property
    def fill(self) -> float:
        """The share of the bins that items take. For vectors, it is the mean over resources."""
        if self._geometry != "vectors":
            return super().fill
        problem = self._request.problem
        rooms = self._solution.layout.used(len(problem.costs)) @ problem.capacities
        pairs = zip((problem.counts @ problem.sizes).tolist(), rooms.tolist(), strict=True)
        shares = [taken / room for taken, room in pairs if room]
        return sum(shares) / len(shares) if shares else 0.0

    @cached_property
    def loads(self) -> np.ndarray:
        """The area or volume of the items in each bin. For vectors, [bins, d]."""
        placed, unit = self._placed, self._request.unit
        if self._geometry == "vectors":
            return _in_users_units(sums(placed.bin, placed.extents, self.num_bins), unit)
        loads = sums(placed.bin, volumes(self._geometry, placed.extents), self.num_bins)
        return _in_users_units(loads, unit ** placed.extents.shape[1])

    @cached_property
    def patterns(self) -> list[tuple[tuple[Any, ...], int]]:
        """The pairs of sizes as placed and their number of bins, the commonest first."""
        unit = self._request.unit
        return [
            (tuple(map(tuple, _in_users_units(filled.extents, unit).tolist())), filled.alike)
            for filled in self._filled
        ]

    @cached_property
    def _filled(self) -> list[FilledBins]:
        request, placed, filled, first = self._request, self._placed, [], 0
        groups = request.roster.by_item(request.entries.groups)
        starts = np.append(0, np.bincount(placed.bin).cumsum()).tolist()
        for alike in placed.alike.tolist():
            items = placed.order[starts[first] : starts[first + alike]].reshape(alike, -1)
            one, stock, numbers = items[0], int(placed.stock[first]), range(first, first + alike)
            source = stock, request.groups[groups[one[0]]], request.stock_size(stock)
            places = placed.extents[one], (), placed.positions[one], items
            filled.append(FilledBins(alike, numbers, *source, *places, (), placed.in_order))
            first += alike
        return filled

    def _require_shapes(self, name: str) -> None:
        if self._geometry == "vectors":
            raise AttributeError(f"Vectors have no {name}. Read assignment, bins or loads.")


def _in_users_units(whole: np.ndarray, unit: int) -> np.ndarray:
    if unit > 1:
        return as_floats(whole, unit)
    return whole.astype(np.int64 if whole.max(initial=0) < 2**63 else object)
