"""The top of the load: where a box can stand on it, and what it is once the box stands there.

The *surface* is a table of tiles, which are rectangles that cover the floor, each with a height.
Lengths are whole numbers, and everything here is exact. `t` has the operations of `tables.py`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from jaxpack.surface.tables import RowTable


class Space(NamedTuple):
    """A bin, and the support that a box needs in it."""

    length: Any
    width: Any
    height: Any
    parts: Any  # A box needs this many parts in `whole` of its base supported.
    whole: Any
    by_corners: Any  # Whether the rule "corners" holds. `parts` is then above 0.
    tolerance: Any  # A top that is this far below the box still supports it.
    overhang: Any  # The share of a level place's side by which a box is expected to stick out.


class Tile(NamedTuple):
    x0: Any
    x1: Any
    y0: Any
    y1: Any
    z: Any


class Quarter(NamedTuple):
    """A tile, with a number for one of its corners or sides."""

    x0: Any
    x1: Any
    y0: Any
    y1: Any
    z: Any
    which: Any


class Offer(NamedTuple):
    """A box within reach, turned one way."""

    length: Any
    width: Any
    height: Any
    box: Any  # A box that came earlier has a lower number.


class Place(NamedTuple):
    """Where a box would stand."""

    x0: Any
    x1: Any
    y0: Any
    y1: Any
    z: Any
    top: Any
    box: Any
    score: Any


class _Base(NamedTuple):
    """A box's base, and the first corner of the tile that it was set into."""

    x0: Any
    x1: Any
    y0: Any
    y1: Any
    own_x0: Any
    own_y0: Any


def places_for(
    t: Any, space: Space, surface: RowTable, quarters: RowTable, offers: RowTable
) -> RowTable:
    """Set each offer into each corner of each tile, and keep the places at which it can stand."""
    m = t.m

    def lowered(own: Quarter, offer: Offer) -> tuple[Place, Any]:
        left, right, front, back = _corners(m, space, own, offer.length, offer.width)
        is_right, is_back = (own.which & 1) > 0, own.which > 1
        x0, y0 = m.where(is_right, right, left), m.where(is_back, back, front)
        base = _Base(x0, x0 + offer.length, y0, y0 + offer.width, own.x0, own.y0)

        def terms(base: _Base, tile: Tile) -> tuple[Any, Any]:
            x0, x1, y0, y1, own_x0, own_y0 = base
            is_under = (x0 < tile.x1) & (x1 > tile.x0) & (y0 < tile.y1) & (y1 > tile.y0)
            # Several tiles may give one place. It is kept for the first of them.
            gives = ((x0 == tile.x0) | (x1 == tile.x1)) & ((y0 == tile.y0) | (y1 == tile.y1))
            is_before = (tile.x0 < own_x0) | ((tile.x0 == own_x0) & (tile.y0 < own_y0))
            return [m.where(gives & is_before, 1.0, 0.0)], [m.where(is_under, tile.z, 0)]

        repeats, z = t.over(base, surface, terms, base)
        is_new = (repeats == 0) & (~is_right | (left != right)) & (~is_back | (front != back))
        place = Place(x0, base.x1, y0, base.y1, z, z + offer.height, offer.box, repeats)
        fits = (x0 >= 0) & (y0 >= 0) & (place.x1 <= space.length) & (place.y1 <= space.width)
        fits &= offer.height <= space.height - z
        return place, is_new & fits & _is_supported(t, space, surface, offer, place)

    return t.derive(quarters, lowered, offers)


def _corners(m: Any, space: Space, tile: Any, length: Any, width: Any) -> tuple[Any, ...]:
    """Return the box's x at the tile's two ends, and then its y. A wall pushes it back in."""
    left, front = m.minimum(tile.x0, space.length - length), m.minimum(tile.y0, space.width - width)
    return left, m.maximum(tile.x1 - length, 0), front, m.maximum(tile.y1 - width, 0)


def overlaps(m: Any, one: Any, other: Any) -> tuple[Any, Any]:
    """Return how far two rectangles overlap in x and in y. A negative overlap is a distance."""
    across = m.minimum(one.x1, other.x1) - m.maximum(one.x0, other.x0)
    return across, m.minimum(one.y1, other.y1) - m.maximum(one.y0, other.y0)


def _is_supported(t: Any, space: Space, surface: RowTable, offer: Offer, place: Place) -> Any:
    m = t.m

    def borne(place: Place, tile: Tile) -> tuple[Any, Any, Any]:
        across, along = overlaps(m, place, tile)
        return (across > 0) & (along > 0) & (tile.z >= place.z - space.tolerance), across, along

    def borne_area(place: Place, tile: Tile) -> tuple[Any, Any]:
        bears, across, along = borne(place, tile)
        return [m.area(m.where(bears, across, 0), along)], []

    def borne_corners(place: Place, tile: Tile) -> tuple[Any, Any]:
        ends = 1.0 * (place.x0 >= tile.x0) + (place.x1 <= tile.x1)
        sides = 1.0 * (place.y0 >= tile.y0) + (place.y1 <= tile.y1)
        return [m.where(borne(place, tile)[0], ends * sides, 0)], []

    (area,) = t.over(place, t.only_if(space.parts > 0, surface), borne_area, place)
    (corners,) = t.over(place, t.only_if(space.by_corners, surface), borne_corners, place)
    base = m.area(offer.length, offer.width)

    def share_of_base(parts: Any, whole: Any, rounding: Any) -> Any:
        """Divide before multiplying, so that no product is above the base or `whole` squared."""
        return base // whole * parts + (base % whole * parts + rounding) // whole

    by_corners = ((area > share_of_base(17, 20, 0)) & (corners >= 3)) | (
        (area > share_of_base(1, 2, 0)) & (corners >= 4)
    )
    by_share = area >= share_of_base(space.parts, space.whole, space.whole - 1)
    return m.where(space.by_corners, by_corners, by_share)


def covered(t: Any, space: Space, quarters: RowTable, top: Tile, most: Any = None) -> RowTable:
    """Return the surface with a box's top on it. Each tile under it leaves up to four pieces."""
    m = t.m

    def piece(old: Quarter) -> tuple[Tile, Any]:
        across, along = overlaps(m, old, top)
        is_cut, is_end = (across > 0) & (along > 0), old.which < 2
        x0 = m.where(is_end, m.where(old.which == 0, old.x0, top.x1), m.maximum(old.x0, top.x0))
        x1 = m.where(is_end, m.where(old.which == 1, old.x1, top.x0), m.minimum(old.x1, top.x1))
        x1 = m.where(is_cut, x1, old.x1)
        y0, y1 = m.where(old.which == 3, top.y1, old.y0), m.where(old.which == 2, top.y0, old.y1)
        return Tile(x0, x1, y0, y1, old.z), (x0 < x1) & (y0 < y1) & (is_cut | (old.which == 0))

    surface = t.appended(t.derive(quarters, piece, most=most), top)
    return _merged(t, space, _merged(t, space, surface, 0), 1)


def _merged(t: Any, space: Space, surface: RowTable, axis: int) -> RowTable:
    """Join each row of tiles that have one height and one breadth. Its first tile takes it all."""

    def differs(tile: Tile, other: Tile) -> Any:
        (*_, low, high), (*_, other_low, other_high) = _ends(tile, axis), _ends(other, axis)
        return (tile.z != other.z) | (low != other_low) | (high != other_high)

    def joined(tile: Tile) -> tuple[Tile, Any]:
        row = stretched(t, space, surface, tile, axis, differs)
        return row, (row.x0 == tile.x0) & (row.y0 == tile.y0) & (tile.x0 < tile.x1)

    return t.derive(surface, joined)


def stretched(
    t: Any, space: Space, surface: RowTable, tile: Tile, axis: int, blocks: Callable[..., Any]
) -> Tile:
    """Stretch rectangles both ways along an axis, up to a wall or a tile that `blocks` them."""
    m, side = t.m, space[axis]

    def terms(tile: Tile, other: Tile) -> tuple[Any, Any]:
        start, end, low, high = _ends(tile, axis)
        other_start, other_end, other_low, other_high = _ends(other, axis)
        stops = (other_low < high) & (other_high > low) & blocks(tile, other)
        before = m.where(stops & (other_end <= start), other_end, 0)
        return [], [before, m.where(stops & (other_start >= end), side - other_start, 0)]

    start, short = t.over(tile, surface, terms, _with_ends(tile, axis, 0, side))
    return _with_ends(tile, axis, start, side - short)


def _ends(tile: Tile, axis: int) -> tuple[Any, ...]:
    """Return the rectangle's two ends on this axis, and then those on the other."""
    return (*tile[2:4], *tile[:2]) if axis else tile[:4]


def _with_ends(tile: Tile, axis: int, start: Any, end: Any) -> Tile:
    return tile._replace(y0=start, y1=end) if axis else tile._replace(x0=start, x1=end)
