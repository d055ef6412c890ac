"""A plan of blocks, for jobs with many equal parts. A greedy step turns each part for itself.

Each gap takes the kind that fills most of it, as a plain grid or in the best pattern for that kind.
So every bin either holds a whole pattern of one kind, or all that is left of one.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxpack.packing.multidim import greedy
from jaxpack.packing.multidim.equal_parts import Freedom, Region, Triple, best_pattern, changed
from jaxpack.packing.multidim.loads import Loads, Tables, joined

_MANY = 4  # A pinwheel takes this many equal parts.
_MOST_KINDS = 256  # The greedy step packs any others.
_MOST_TABLES = 24  # Past this many patterns, only a whole bin gets a new one.


class _Gap(NamedTuple):
    corner: Triple
    sides: Triple


def kinds_for_blocks(tables: Tables) -> np.ndarray:
    """Return the kinds to pack in blocks, which are none unless the job has many equal parts."""
    if tables.rule.geometry == "vectors":
        return np.zeros(0, np.int64)
    shares = (tables.sides[:, 0] / tables.stocks[-1]).prod(axis=1, dtype=float) * tables.counts
    many = shares * (tables.counts >= _MANY)
    if 2 * many.sum() < shares.sum() and many.max() < 0.8:
        return np.zeros(0, np.int64)
    if len(shares) <= _MOST_KINDS:
        return np.arange(len(shares))
    return np.argsort(-many, kind="stable")[: min(_MOST_KINDS, np.count_nonzero(many))]


def in_blocks(
    tables: Tables, kinds: np.ndarray, stocks: Iterable[int], on_many: bool, in_walls: bool = False
) -> Loads:
    """Fill the `stocks` in turn. Only with `on_many` may a box rest on several others.

    With `in_walls`, each kind goes in front of the last, and the gaps around it stay empty.
    """
    left, parts, supplies = tables.counts.copy(), [], tables.supplies.copy()
    for stock in stocks:
        loader = _Loader(tables, stock, kinds, on_many)
        while supplies[stock] and len(candidates := loader.fill(left[kinds], in_walls)):
            used = np.bincount(candidates // tables.sides.shape[1], minlength=len(left))
            bins = int(min(supplies[stock], (left[used > 0] // used[used > 0]).min()))
            left, supplies[stock] = left - bins * used, supplies[stock] - bins
            items = np.tile(candidates, bins), np.tile(loader.corners, (bins, 1))
            parts.append(Loads(np.full(bins, stock), np.full(bins, len(candidates)), *items))
    if left.any():
        parts.append(greedy.once(tables._replace(counts=left, supplies=supplies), stocks))
    return joined(parts)


class _Loader:
    """It fills bins of one stock, one at a time."""

    def __init__(self, tables: Tables, stock: int, kinds: np.ndarray, on_many: bool) -> None:
        self._bin, self._kinds, self._axes = tables.bin(stock), kinds, tables.sides.shape[2]
        flat = (0, 3 - self._axes)
        ways = tables.ways(stock)[kinds].astype(np.int64)
        self._ways = np.pad(ways, [(0, 0), (0, 0), flat], constant_values=1)
        self._room = tuple(np.pad(self._bin.sides.astype(int), flat, constant_values=1).tolist())
        self._volumes = self._ways.prod(axis=2, dtype=float).min(axis=1)
        self._weights = tables.weights[kinds].astype(np.int64)
        stackable = (
            np.ones(len(tables.counts), bool) if tables.stackable is None else tables.stackable
        )
        self._carries, boxes = stackable[kinds], self._axes == 3
        self._on_many = on_many or not self._bin.support
        hangs = boxes and not self._bin.support and bool(self._carries.all())
        self._freedom = Freedom(boxes, boxes and self._on_many and not hangs, hangs)
        self._patterns: dict[tuple[int, Triple], list[Region]] = {}

    def fill(self, left: np.ndarray, in_walls: bool) -> np.ndarray:
        """Fill one bin from the items left, and return their candidates. See also `corners`."""
        self._left, self._payload = left.copy(), int(self._bin.payload)
        self._places = int(left.sum() if self._bin.limits is None else self._bin.limits.places)
        self._candidates, self._corners = [np.zeros(0, np.int64)], [np.zeros((0, 3), np.int64)]
        gaps = [_Gap((0, 0, 0), self._room)]
        while gaps:
            made = self._fill_gap(gaps.pop())
            made = [gap for gap in made if not in_walls or gap.sides[1:] == self._room[1:]]
            # The smallest gap goes first, while there are still small items to put in it.
            gaps += sorted(made, key=lambda gap: -math.prod(gap.sides))
        return np.concatenate(self._candidates)

    @property
    def corners(self) -> np.ndarray:
        return np.concatenate(self._corners)[:, : self._axes].astype(np.int32)

    def _fill_gap(self, gap: _Gap) -> list[_Gap]:
        """Put one kind of item in the gap, and return the gaps that it leaves."""
        if not all(gap.sides):
            return []
        along = np.array(gap.sides) // self._ways
        along[~self._carries, :, 2] = np.minimum(along[~self._carries, :, 2], 1)
        grids = along.prod(axis=2, dtype=float)
        carried = np.where(self._weights > 0, self._payload // np.maximum(self._weights, 1), 2**31)
        wanted = np.minimum(np.minimum(self._left, carried), self._places)
        filled = np.minimum(wanted, grids.max(axis=1)) * self._volumes
        # A box that may carry nothing waits for the top of another, unless it fills the height.
        spare = gap.sides[2] - self._ways[:, :, 2].min(axis=1)
        lowest = self._ways[self._carries & (wanted > 0), :, 2].min(initial=2**62)
        filled *= np.where(~self._carries & (spare >= lowest), 1e-9, 1)
        if not filled[kind := int(filled.argmax())]:
            return []
        count, gaps = int(wanted[kind]), list[_Gap]()
        for region in self._regions(gap, kind, count, along[kind]):
            corner = tuple(a + b for a, b in zip(gap.corner, region.corner, strict=True))
            if count or corner[2] == gap.corner[2]:  # Otherwise, what it stands on may be missing.
                placed, made = self._grids(region._replace(corner=corner), kind, count)
                count, gaps = count - placed, gaps + made
        return gaps

    def _regions(self, gap: _Gap, kind: int, count: int, along: np.ndarray) -> list[Region]:
        """Return the shortest grid that holds all `count` items, or else the best pattern."""
        held, ways = along.prod(axis=1, dtype=float), self._ways[kind].copy()
        if held.max() >= count:
            walls = -(-count // np.maximum(along[:, 1] * along[:, 2], 1))
            way = int(np.where(held >= count, walls * ways[:, 0], 2**62).argmin())
            return [Region((0, 0, 0), gap.sides, way)]
        if (kind, gap.sides) not in self._patterns:
            if len(self._patterns) >= _MOST_TABLES and gap.sides != self._room:
                return [Region((0, 0, 0), gap.sides, int(held.argmax()))]
            if not self._carries[kind]:
                ways[:, 2] = gap.sides[2]
            fitting = np.flatnonzero(held).tolist()
            # A pinwheel takes long to find, and gains little except across the whole floor.
            pinwheels = self._freedom.pinwheels and gap.sides[1] == self._room[1]
            freedom = self._freedom._replace(pinwheels=pinwheels)
            pattern = _pattern(gap.sides, tuple(map(tuple, ways[fitting].tolist())), freedom)
            self._patterns[kind, gap.sides] = [r._replace(way=fitting[r.way]) for r in pattern]
        return self._patterns[kind, gap.sides]

    def _grids(self, region: Region, kind: int, count: int) -> tuple[int, list[_Gap]]:
        """Place up to `count` items in whole walls, then in whole stacks, then in one more stack.

        Returns how many were placed, and the gaps that are left.
        """
        gap, item = _Gap(*region[:2]), self._ways[kind, region.way].tolist()
        placed, gaps = 0, []
        for axis in range(3):
            along = [room // side for room, side in zip(gap.sides, item, strict=True)]
            along[2] = min(along[2], 1) if region.one_layer or not self._carries[kind] else along[2]
            if not all(along):
                break
            along[:axis] = [1] * axis
            along[axis] = min(along[axis], (count - placed) // math.prod(along[axis + 1 :]))
            if along[axis]:
                self._place(gap.corner, along, kind, region.way)
                placed += math.prod(along)
                beyond = _beyond(gap, [n * side for n, side in zip(along, item, strict=True)])
                covered = region.one_layer and placed < count
                firm = self._carries[kind] and (self._on_many or along[:2] == [1, 1])
                gap = beyond[axis] if axis < 2 else _Gap(gap.corner, (0, 0, 0))
                gaps += [own for own in beyond[: 2 + int(firm and not covered)] if own is not gap]
        return placed, [*gaps, gap]

    def _place(self, corner: Triple, along: list[int], kind: int, way: int) -> None:
        count, slots = math.prod(along), self._ways.shape[1]
        self._corners.append(corner + np.indices(along).reshape(3, -1).T * self._ways[kind, way])
        self._candidates.append(np.full(count, self._kinds[kind] * slots + way))
        self._left[kind] -= count
        self._payload -= count * int(self._weights[kind])
        self._places -= count


@lru_cache(256)
def _pattern(gap: Triple, ways: tuple[Triple, ...], freedom: Freedom) -> list[Region]:
    """Remember patterns, as each order of the stock and each way of loading asks for the same."""
    return best_pattern(gap, np.array(ways), freedom)


def _beyond(gap: _Gap, block: list[int]) -> list[_Gap]:
    """Return the gaps in front of a block, beside it and on its top."""
    gaps, sides = [], gap.sides
    for axis, side in enumerate(block):
        corner = changed(gap.corner, axis, gap.corner[axis] + side)
        gaps.append(_Gap(corner, changed(sides, axis, sides[axis] - side)))
        sides = changed(sides, axis, side)
    return gaps
