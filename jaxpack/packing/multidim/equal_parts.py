"""The best pattern of one kind of item in one gap, by dynamic programming over the cuts.

A cut need only be tried where a sum of the item's sides ends. On a container's floor, the
five-block patterns of Morabito and Morales (1998) add the pinwheels that pallets need. No saw can
cut those.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

Triple = tuple[int, ...]  # A sheet is treated as a container of height 1.

_WORK = 40_000_000  # One round of cuts may take this many additions, or about 50 ms.
_PINWHEEL_WORK = 2_000_000
_MOST_POINTS = 1500
_ROUNDS = 3  # Each round allows one more stage of cuts on every axis.


class Freedom(NamedTuple):
    """What a pattern may do, besides standing plain grids side by side."""

    pinwheels: bool
    layers: bool  # Whether a grid may carry boxes that lie another way.
    level_cuts: bool  # Whether boxes may hang free above a level cut.


class Region(NamedTuple):
    """A part of the gap that takes a plain grid of one way to lie, or nothing."""

    corner: Triple
    sides: Triple
    way: int
    one_layer: bool = False  # If so, the next regions stand on that layer.


def best_pattern(gap: Triple, ways: np.ndarray, freedom: Freedom) -> list[Region]:
    """Return regions that hold the most items. Each comes after any that it stands on.

    `ways` has the item's sides in each of its turns. The pattern is never worse than two grids.
    """
    held, regions = _two_grids(gap, ways, 3 if freedom.level_cuts else 2)
    points = _thinned([_sums(gap[axis], ways[:, axis]) for axis in range(3)], gap, ways)
    most = np.prod([float(axis[-1]) for axis in points]) / ways.prod(axis=1, dtype=float).min()
    if held + 1 > most + 1e-6 or _work(points) > _WORK or max(map(len, points)) > _MOST_POINTS:
        return regions
    table = _PatternTable(points, ways, freedom)
    return list(table.regions((0, 0, 0), gap)) if table.held[-1, -1, -1] > held else regions


def _two_grids(gap: Triple, ways: np.ndarray, axes: int) -> tuple[int, list[Region]]:
    """Return the best single grid, or a better pair with a cut on one of the first `axes`."""
    along = np.array(gap) // ways
    way = int(along.prod(axis=1).argmax())
    held, regions = int(along[way].prod()), [Region((0, 0, 0), gap, way)]
    for axis in range(axes):
        across = np.delete(along, axis, 1).prod(axis=1)
        for first, second in combinations(range(len(ways)), 2):
            rows = np.arange(along[first, axis] + 1)
            cuts = rows * ways[first, axis]
            totals = (
                rows * across[first] + (gap[axis] - cuts) // ways[second, axis] * across[second]
            )
            if totals.max() > held:
                held, cut = int(totals.max()), int(cuts[totals.argmax()])
                near, far = _split((0, 0, 0), gap, axis, cut)
                regions = [Region(*near, first), Region(*far, second)]
    return held, regions


def _split(corner: Triple, sides: Triple, axis: int, at: int) -> list[tuple[Triple, Triple]]:
    """Return the corner and the sides of both parts that a cut makes."""
    beyond = changed(corner, axis, corner[axis] + at), changed(sides, axis, sides[axis] - at)
    return [(corner, changed(sides, axis, at)), beyond]


def changed(numbers: Triple, axis: int, to: int) -> Triple:
    return (*numbers[:axis], to, *numbers[axis + 1 :])


def _sums(room: int, sides: np.ndarray) -> np.ndarray:
    """Return the sums of these sides that fit in the room, or only some if they are very many."""
    sums = np.zeros(1, np.int64)
    for side in np.unique(sides).tolist():
        multiples = np.arange(0, room + 1, side)
        if len(sums) * len(multiples) > 100 * _MOST_POINTS:
            return _multiples(room, sides)
        sums = np.unique(sums[:, None] + multiples)
        sums = sums[sums <= room]
    return sums


def _multiples(room: int, sides: np.ndarray) -> np.ndarray:
    return np.unique(np.concatenate([np.arange(0, room + 1, side) for side in sides.tolist()]))


def _thinned(points: list[np.ndarray], gap: Triple, ways: np.ndarray) -> list[np.ndarray]:
    """Keep the work within its limit, first by raster points and then by plain multiples."""
    for axis, own in enumerate(points):
        if _work(points) > _WORK // 10:  # Only the largest sum beside another sum is of use.
            points[axis] = np.union1d(0, own[own.searchsorted(gap[axis] - own, "right") - 1])
    for axis in np.argsort([-len(own) for own in points]).tolist():
        if _work(points) > _WORK:
            points[axis] = np.union1d(_multiples(gap[axis], ways[:, axis]), points[axis][-1])
    return points


def _work(points: list[np.ndarray]) -> int:
    x, y, z = map(len, points)
    return x * y * z * (x + y + z) // 4


class _PatternTable:
    """The most items for each gap whose sides are among the points."""

    def __init__(self, points: list[np.ndarray], ways: np.ndarray, freedom: Freedom) -> None:
        self._points, self._ways, self._freedom = points, ways, freedom
        self._cut_axes = range(3 if freedom.level_cuts else 2)
        x, y, z = (own[None] // ways[:, axis, None] for axis, own in enumerate(points))
        grids = x[:, :, None, None] * y[:, None, :, None] * z[:, None, None, :]
        self.held: np.ndarray = grids.max(axis=0).astype(np.int32)
        for turn in range(_ROUNDS):
            before = self.held.copy()
            if freedom.layers:
                self._add_layers()
            for axis in reversed(self._cut_axes):
                self._add_cuts(axis)
            if freedom.pinwheels and turn == 0:
                self._add_pinwheels()
            if (before == self.held).all():
                break

    def _index(self, axis: int, length: np.ndarray | int) -> np.ndarray:
        return self._points[axis].searchsorted(length, "right") - 1

    def _add_cuts(self, axis: int) -> None:
        points, held = self._points[axis], np.ascontiguousarray(self.held.swapaxes(0, axis))
        for at, length in enumerate(points.tolist()):
            if half := int(self._index(axis, length // 2)):
                rest = self._index(axis, length - points[1 : half + 1])
                np.maximum(held[at], (held[1 : half + 1] + held[rest]).max(axis=0), out=held[at])
        self.held = held.swapaxes(0, axis)

    def _add_layers(self) -> None:
        xs, ys, zs = self._points
        for a, b, c in self._ways.tolist():
            top = np.ix_(self._index(0, xs - xs % a), self._index(1, ys - ys % b))
            layer = np.outer(xs // a, ys // b).astype(np.int32)
            for at in np.flatnonzero(zs >= c).tolist():
                above = self.held[:, :, self._index(2, zs[at] - c)][top]
                self.held[:, :, at] = np.maximum(self.held[:, :, at], layer + above)

    def _add_pinwheels(self) -> None:
        """Try pinwheels on floors of the whole width or length, while the work allows."""
        floors, work = self.held[:, :, -1], 0
        sizes = np.outer(*(np.arange(count) for count in floors.shape))
        for flat in sizes.argsort(axis=None, kind="stable").tolist():
            x, y = divmod(flat, floors.shape[1])
            if min(x, y) > 2 and (x + 1 == floors.shape[0] or y + 1 == floors.shape[1]):
                if (work := work + 2000 + (x * y) ** 2 // 4) > _PINWHEEL_WORK:
                    return
                sides = int(self._points[0][x]), int(self._points[1][y])
                floors[x, y] = max(floors[x, y], self._pinwheel(*sides)[0])

    def _pinwheel(self, length: int, width: int) -> tuple[int, list[tuple[Triple, Triple]]]:
        """Return the best five blocks for a floor: four that go round, and one in their middle."""
        cuts = []
        for axis, side in enumerate((length, width)):
            inner = self._points[axis][1 : self._index(axis, side)]
            cuts.append([inner[pick] for pick in np.triu_indices(len(inner), 1)])
        (x1, x2), (y1, y2) = cuts
        if not 0 < len(x1) * len(y1) <= _PINWHEEL_WORK:
            return 0, []
        x0, y0 = 0 * x1, 0 * y1
        blocks = [
            (x0, y0, x1, y2),
            (x0, y2, x2, width - y2),
            (x1, y1, x2 - x1, y2 - y1),
            (x1, y0, length - x1, y1),
            (x2, y1, length - x2, width - y1),
        ]
        floors = self.held[:, :, -1]
        totals = np.sum([floors[self._index(0, b[2])][:, self._index(1, b[3])] for b in blocks], 0)
        i, j = divmod(int(totals.argmax()), len(y1))
        parts = [((int(x[i]), int(y[j])), (int(a[i]), int(b[j]))) for x, y, a, b in blocks]
        return int(totals[i, j]), list(parts)

    def _most(self, sides: Triple) -> int:
        return int(self.held[tuple(self._index(axis, side) for axis, side in enumerate(sides))])

    def regions(self, corner: Triple, sides: Triple) -> Iterator[Region]:
        """Yield a pattern that reaches the table's value. The simplest choice is tried first."""
        wanted, along = self._most(sides), np.array(sides) // self._ways
        if (grids := along.prod(axis=1)).max() >= wanted:
            yield Region(corner, sides, int(grids.argmax()))
            return
        if parts := self._by_cut(corner, sides, wanted):
            for part in parts:
                yield from self.regions(*part)
            return
        for way in np.flatnonzero(grids).tolist() if self._freedom.layers else ():
            (a, b, c), (x, y, _) = self._ways[way].tolist(), along[way].tolist()
            above = changed(corner, 2, corner[2] + c), (x * a, y * b, sides[2] - c)
            if x * y + self._most(above[1]) >= wanted:
                yield Region(corner, sides, way, one_layer=True)
                yield from self.regions(*above)
                return
        for (x, y), floor in self._pinwheel(*sides[:2])[1]:
            yield from self.regions((corner[0] + x, corner[1] + y, corner[2]), (*floor, sides[2]))

    def _by_cut(self, corner: Triple, sides: Triple, wanted: int) -> list[tuple[Triple, Triple]]:
        """Return the parts of a cut that holds enough, preferring a long, plain grid first."""
        index = [self._index(axis, side) for axis, side in enumerate(sides)]
        along = np.array(sides) // self._ways
        for axis in self._cut_axes:
            cuts = self._points[axis][1 : index[axis]]
            line = self.held[tuple(slice(None) if a == axis else index[a] for a in range(3))]
            near = line[1 : index[axis]]
            enough = (near > 0) & (near + line[self._index(axis, sides[axis] - cuts)] >= wanted)
            if enough.any():
                across = np.delete(along, axis, 1).prod(axis=1)
                plain = (cuts[:, None] // self._ways[:, axis] * across).max(axis=1) >= near
                best = np.flatnonzero(enough & plain if (enough & plain).any() else enough)[-1]
                return _split(corner, sides, axis, int(cuts[best]))
        return []
