"""Stacking boxes in NumPy, one step at a time. Sizes and weights are whole numbers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from jaxpack.surface.forecast import REMEMBERED, Recent, recent_of
from jaxpack.surface.geometry import Offer, Place, Quarter, Space, Tile, covered, places_for
from jaxpack.surface.step import PlaceRule, best_place
from jaxpack.surface.tables import NumpyTables, RowTable, taken

Sides = tuple[int, int, int]

_SHARE_STEPS = 10_000  # A share of support that needs finer steps than these is rounded up.
_CORNERS_SHARE = Fraction(17, 20)
_NUMPY = NumpyTables()


class Box(NamedTuple):
    turns: tuple[Sides, ...]  # Its sides in each turn that it may take.
    weight: Any = 0
    stackable: bool = True


def turned(sides: Sequence[int], rotate: bool | str) -> tuple[Sides, ...]:
    """Return a box's distinct turns. With `rotate` "upright", its last side stays vertical."""
    ways: list[Any] = list(permutations(sides))
    allowed = [ways[0], ways[2]] if rotate == "upright" else ways if rotate else ways[:1]
    return tuple(dict.fromkeys(allowed))


def space_of(sides: Sequence[int], support: Any, tolerance: int) -> Space:
    """Return a bin in which boxes need this support: an exact share of the base, or "corners"."""
    share = _CORNERS_SHARE if support == "corners" else Fraction(support)
    simple = share.limit_denominator(_SHARE_STEPS)
    if simple < share:
        simple = Fraction(math.ceil(share * _SHARE_STEPS), _SHARE_STEPS)
    # In 64ths, so that float32 and float64 give the same rooms.
    overhang = round(64 * min(simple**-0.5 - 1, 1)) / 64 if simple else 0.0
    need = simple.numerator, simple.denominator, support == "corners"
    length, width, height = sides
    return Space(length, width, height, *need, min(tolerance, height), overhang)


class Stack:
    """One open bin."""

    def __init__(self, space: Space, payload: Any, volume: int = 0, tiles: Any = None) -> None:
        self.space, self.payload, self.volume = space, payload, volume
        self.tiles = Tile(*self._columns(tiles or [(0, space.length, 0, space.width, 0)]))

    def _columns(self, rows: Any) -> np.ndarray:
        is_small = max(self.space[:3]) < 2**61
        return np.array(rows, np.int64 if is_small else object).T

    def best(self, boxes: Sequence[Box], recent: Recent, rule: PlaceRule) -> Place | None:
        """Return the best place for any of the boxes, or None. Its `box` says which one."""
        space, surface = self.space, RowTable(self.tiles)
        offers = [
            (*sides, number)
            for number, box in enumerate(boxes)
            for sides in box.turns
            if box.weight <= self.payload and all(map(int.__le__, sides, space))
        ]
        if not offers:
            return None
        quarters = _NUMPY.fourfold(surface, Quarter)
        table = RowTable(Offer(*self._columns(offers)))
        places = places_for(_NUMPY, space, surface, quarters, table).rows
        if not len(places.box):
            return None
        if not all(box.stackable for box in boxes):
            # A box that may carry nothing shuts in all the room above it. That comes first.
            shuts = np.array([not box.stackable for box in boxes])[places.box.astype(int)]
            bases = (places.x1 - places.x0).astype(object) * (places.y1 - places.y0)
            lost = shuts * bases * (space.height - places.top)
            places = taken(places, lost == lost.min())
        with np.errstate(all="ignore"):
            place = best_place(_NUMPY, space, surface, RowTable(places), recent, rule)
        return Place._make([*map(int, place[:-1]), place.score])

    def put(self, box: Box, place: Place) -> None:
        top = Tile(*place[:4], place.top if box.stackable else self.space.height)
        quarters = _NUMPY.fourfold(RowTable(self.tiles), Quarter)
        self.tiles = covered(_NUMPY, self.space, quarters, top).rows
        self.payload -= box.weight
        self.volume += math.prod(box.turns[0])


def recall(within_reach: Sequence[Box], placed: Sequence[Box]) -> Recent:
    """Return what a rule knows: the boxes within reach, and then those that were placed last."""
    boxes = [*within_reach, *placed[: -REMEMBERED - 1 : -1]][:REMEMBERED]
    most = max(len(box.turns) for box in boxes)
    sides = np.array([(box.turns * most)[:most] for box in boxes], float).T
    return recent_of(_NUMPY.m, sides, np.ones(len(boxes), bool))


class Stacker:
    """Equal bins, of which a few are open. It is all the state that stacking online needs."""

    def __init__(self, space: Space, payload: Any = math.inf, open_bins: int = 1) -> None:
        self.space, self.payload, self.open_bins = space, payload, open_bins
        self.stacks: dict[int, Stack] = {}  # These are the open bins, by their numbers.
        self.placed: list[Box] = []
        self.num_bins = 0

    def refine(self, factor: int) -> None:
        """Go over to a unit that is so many times smaller."""

        def finer(rows: Any) -> Any:
            return tuple(tuple(factor * int(length) for length in row) for row in rows)

        lengths = "length", "width", "height", "tolerance"
        self.space = self.space._replace(**{n: getattr(self.space, n) * factor for n in lengths})
        self.placed = [box._replace(turns=finer(box.turns)) for box in self.placed]
        for number, old in self.stacks.items():
            tiles = finer(zip(*old.tiles, strict=True))
            self.stacks[number] = Stack(self.space, old.payload, old.volume * factor**3, tiles)

    def place(self, boxes: Sequence[Box], rule: PlaceRule) -> tuple[int, Place]:
        """Place one of the boxes in the fullest bin that takes any. Return its number too.

        Each box must fit an empty bin.
        """
        recent = recall(boxes, self.placed)
        fullest_first = sorted(self.stacks, key=lambda number: -self.stacks[number].volume)
        for number in [*fullest_first, self.num_bins]:
            stack = self.stacks.get(number) or Stack(self.space, self.payload)
            if (place := stack.best(boxes, recent, rule)) is not None:
                break
        assert place is not None
        stack.put(boxes[place.box], place)
        if number == self.num_bins:
            if len(self.stacks) == self.open_bins:
                del self.stacks[fullest_first[0]]
            self.stacks[number], self.num_bins = stack, number + 1
        self.placed = [*self.placed[1 - REMEMBERED :], boxes[place.box]]
        return number, place


def position_and_extent(place: Place) -> tuple[Sides, Sides]:
    extent = place.x1 - place.x0, place.y1 - place.y0, place.top - place.z
    return (place.x0, place.y0, place.z), extent
