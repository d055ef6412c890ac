"""The forecast: how well the boxes seen lately would fit once a box stands in a place.

It is the paper's histogram matching once more, with *rooms* for gaps. A room is a tile, stretched
as far as a box could lie on it. Rooms overlap, and a place cuts those that it stands in.
"""

from typing import Any, NamedTuple

from jaxpack.surface.geometry import Place, Space, Tile, overlaps, stretched
from jaxpack.surface.tables import RowTable

REMEMBERED = 32  # A rule knows of this many boxes: those within reach, and the last ones placed.
MOST_ROOMS = 24  # The forecast looks at the widest rooms only, which bounds its cost.


class Recent(NamedTuple):
    """The boxes that a rule knows of. Each has its sides in every turn, or one turn repeated."""

    sides: Any  # For each axis, [turns, boxes].
    shares: Any  # [boxes]: 1 / their number, and 0 for padding.
    smallest: Any  # These two have a side for each axis.
    largest: Any
    mean: Any  # The mean side.


class Room(NamedTuple):
    x0: Any
    x1: Any
    y0: Any
    y1: Any
    z: Any
    own_x0: Any  # These two tell the tile that it was stretched from.
    own_y0: Any


class Outlook(NamedTuple):
    """What would be left for the boxes to come."""

    fit_once: Any  # The shares of the recent boxes that would fit in 1, 2 and 4 rooms or more.
    fit_twice: Any
    fit_often: Any
    best_room: Any  # The chance that a box fits the best of the old rooms.
    all_rooms: Any  # The sum of such chances.
    on_top: Any  # The chance that it fits on the placed box and the tops that carry on from it.
    spans: Any  # The most axes on which the placed box spans a room that it stands on.


def recent_of(m: Any, sides: Any, known: Any) -> Recent:
    """Return the summary of boxes [axes, turns, boxes]. Those not `known` repeat one that is."""
    sides, count = tuple(m.real(side) for side in sides), m.real(known.sum())
    total = m.total(m.where(known, sides[0][0] + sides[1][0] + sides[2][0], 0))
    smallest, largest = tuple(map(m.least, sides)), tuple(map(m.most, sides))
    return Recent(sides, known / count, smallest, largest, total / (3 * count))


def chance_to_fit(m: Any, recent: Recent, axis: int, side: Any) -> Any:
    """Return how likely a box is within this side, if sides are spread evenly over those seen."""
    low, high = recent.smallest[axis], recent.largest[axis]
    between = 0.2 + (side - low) * (0.8 / m.maximum(high - low, 1))
    return m.where(side >= high, 1, m.where(side >= low, between, 0))


def _drop(space: Space) -> Any:
    """Return how far below a room's level a top may lie. Without support, that is any distance."""
    return space.tolerance + (space.parts == 0) * space.height


def rooms_of(t: Any, space: Space, surface: RowTable, recent: Recent) -> RowTable:
    m, drop = t.m, _drop(space)

    def is_higher(tile: Tile, other: Tile) -> Any:
        return other.z > tile.z

    def is_uneven(tile: Tile, other: Tile) -> Any:
        return (other.z > tile.z) | (other.z < tile.z - drop)

    def grown(tile: Tile) -> tuple[Room, Any]:
        level = stretched(t, space, surface, tile, 0, is_uneven)
        level = stretched(t, space, surface, level, 1, is_uneven)
        # A box may stick out over what is lower, as far as its support allows.
        around = t.only_if(space.overhang > 0, surface)
        left, right = map(m.real, stretched(t, space, around, level, 0, is_higher)[:2])
        front, back = map(m.real, stretched(t, space, around, level, 1, is_higher)[2:4])
        x0, x1, y0, y1, z = map(m.real, level)
        in_x, in_y = (x1 - x0) * (space.overhang / 2), (y1 - y0) * (space.overhang / 2)
        x0, x1 = m.maximum(x0 - in_x, left), m.minimum(x1 + in_x, right)
        y0, y1 = m.maximum(y0 - in_y, front), m.minimum(y1 + in_y, back)
        holds = (x1 - x0 >= recent.smallest[0]) & (y1 - y0 >= recent.smallest[1])
        holds &= m.real(space.height) - z >= recent.smallest[2]
        return Room(x0, x1, y0, y1, z, m.real(tile.x0), m.real(tile.y0)), holds

    def narrowest(room: Room) -> Any:
        return m.minimum(room.x1 - room.x0, room.y1 - room.y0)

    def rivals(room: Room, other: Room) -> tuple[Any, Any]:
        is_level = other.own_x0 == room.own_x0
        is_before = (other.own_x0 < room.own_x0) | (is_level & (other.own_y0 < room.own_y0))
        is_same = (room.x0 == other.x0) & (room.x1 == other.x1) & (room.z == other.z)
        is_same &= (room.y0 == other.y0) & (room.y1 == other.y1) & is_before
        side, other_side = narrowest(room), narrowest(other)
        is_ahead = (other_side > side) | ((other_side == side) & is_before)
        return [m.where(is_same, MOST_ROOMS, m.where(is_ahead, 1.0, 0.0))], []

    def among_the_widest(room: Room) -> tuple[Room, Any]:
        (ahead,) = t.over(room, rooms, rivals)
        return room, ahead < MOST_ROOMS

    rooms = t.derive(surface, grown)
    return t.derive(rooms, among_the_widest, most=MOST_ROOMS)


def outlook_of(t: Any, space: Space, rooms: RowTable, recent: Recent, place: Place) -> Outlook:
    m, roof, drop = t.m, t.m.real(space.height), t.m.real(_drop(space))
    place, tolerance = Place(*map(m.real, place)), m.real(space.tolerance)

    def chance(axis: int, side: Any) -> Any:
        return chance_to_fit(m, recent, axis, side)

    def sides_beside(value: Any) -> list[Any]:
        """Return the recent boxes' sides, with further axes to broadcast against this value."""
        return [side.reshape(side.shape + (1,) * value.ndim) for side in recent.sides]

    def terms(place: Place, room: Room) -> tuple[Any, Any]:
        across, along = overlaps(m, place, room)
        length, width, height = room.x1 - room.x0, room.y1 - room.y0, roof - room.z
        # What is left is the longer end at the full width, or the wider side at the full length.
        is_cut = (across > 0) & (along > 0)
        end = m.where(is_cut, m.maximum(place.x0 - room.x0, room.x1 - place.x1), length)
        side = m.maximum(place.y0 - room.y0, room.y1 - place.y1)
        a, b, c = sides_beside(across)
        fitted = (a <= length) & (b <= width) & (c <= height)
        shortest, narrowest = (m.where(fitted, x, m.inf).min(axis=0) for x in (a, b))
        still_fits = (end >= shortest) | (side >= narrowest)
        by_end, by_side = chance(0, end) * chance(1, width), chance(0, length) * chance(1, side)
        left = m.maximum(by_end, by_side) * chance(2, height)

        own_length, own_width = place.x1 - place.x0, place.y1 - place.y0
        is_level = (room.z <= place.top + tolerance) & (room.z >= place.top - drop)
        longer = m.where(is_level & (across >= 0) & (2 * along > own_width), length - across, 0)
        wider = m.where(is_level & (along >= 0) & (2 * across > own_length), width - along, 0)
        spans = 1.0 * (across == length) + (along == width)
        spans = m.where(is_cut & (room.z == place.z), spans, 0)
        return [still_fits, left], [left, longer, wider, spans]

    fitting, all_rooms, best_room, longer, wider, spans = t.over(place, rooms, terms)
    length = (place.x1 - place.x0 + longer) * (1 + space.overhang)
    width = (place.y1 - place.y0 + wider) * (1 + space.overhang)
    a, b, c = sides_beside(length)
    fitting += ((a <= length) & (b <= width) & (c <= roof - place.top)).any(axis=0)
    once, twice, often = (t.weighted(recent.shares, fitting >= least) for least in (1, 2, 4))
    on_top = chance(0, length) * chance(1, width) * chance(2, roof - place.top)
    return Outlook(once, twice, often, best_room, all_rooms, on_top, spans)
