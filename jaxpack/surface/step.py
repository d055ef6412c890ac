"""The step for boxes as they arrive: measure every place, and take the one that a rule likes best.

Every measure is a sum over the surface's tiles, so the step has no branch and needs no grid.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from jaxpack.surface.forecast import Recent, chance_to_fit, outlook_of, rooms_of
from jaxpack.surface.geometry import Place, Space, Tile, overlaps
from jaxpack.surface.tables import RowTable

# Scores this close to the highest, as a share of it, are tied. Sums round differently in NumPy and
# on each device, and two places that are alike must tie on all of them.
TIE = 2.0**-15
_WORST = -3e38


class PlaceView(NamedTuple):
    """What a rule sees of one place. The unit of length is a third of the recent boxes' mean side.

    The fields from `fit_once` on are those of `Outlook`.
    """

    x0: Any  # The distances from the four walls.
    x1: Any
    y0: Any
    y1: Any
    z: Any
    length: Any
    width: Any
    height: Any
    headroom: Any
    fits_above: Any  # The chance that a box is no higher than the headroom.
    beside: Any  # These are sums over the tiles, which `_measures` explains.
    hollow: Any
    unsupported: Any
    level: Any
    flush: Any
    even: Any
    uneven: Any
    steps: Any
    slits: Any
    ledges: Any
    aligned: Any
    joins: Any
    fit_once: Any
    fit_twice: Any
    fit_often: Any
    best_room: Any
    all_rooms: Any
    on_top: Any
    spans: Any


class PlaceRule(NamedTuple):
    """A rule, as the step calls it."""

    score: Callable[[PlaceView], Any]
    looks_ahead: Any  # Whether it reads the forecast, which is otherwise skipped.


def best_place(
    t: Any, space: Space, surface: RowTable, places: RowTable, recent: Recent, rule: PlaceRule
) -> Place:
    """Return the place with the highest score. Ties go to the lowest z, middle y and middle x."""
    m = t.m
    rooms = rooms_of(t, space, t.only_if(rule.looks_ahead, surface), recent)

    def score(place: Place) -> Any:
        scores = rule.score(view_of(t, space, surface, rooms, recent, place))
        return m.where(scores > _WORST, m.minimum(scores, -_WORST), _WORST)  # NaN is the worst.

    places, highest = t.scored(places, score)
    tied = t.derive(places, lambda place: (place, place.score >= highest - TIE * m.abs(highest)))
    return t.first(tied, lambda p: (p.z, p.y0 + p.y1, p.x0 + p.x1, p.box, p.x1, p.y1))


def view_of(
    t: Any, space: Space, surface: RowTable, rooms: RowTable, recent: Recent, place: Place
) -> PlaceView:
    m, scale = t.m, 3 / recent.mean
    reach = m.minimum(m.minimum(*recent.smallest[:2]), recent.smallest[2])
    x0, x1, y0, y1 = map(m.real, place[:4])
    near = x0 - reach, x1 + reach, y0 - reach, y1 + reach
    sums = t.over(place, surface, lambda p, tile: (_measures(m, space, reach, p, tile), []), near)
    powers = 2, 3, 2, 1, 1, 1, 1, 2, 2, 1, 0, 0
    walls = place.x0, space.length - place.x1, place.y0, space.width - place.y1
    sides = place.x1 - place.x0, place.y1 - place.y0, place.top - place.z
    headroom = m.real(space.height - place.top)
    values = (
        *(m.real(length) * scale for length in (*walls, place.z, *sides, headroom)),
        chance_to_fit(m, recent, 2, headroom),
        *(total * scale**power for total, power in zip(sums, powers, strict=True)),
        *outlook_of(t, space, rooms, recent, place),
    )
    return PlaceView._make(values)


def _measures(m: Any, space: Space, reach: Any, place: Place, tile: Tile) -> list[Any]:
    """Return what one tile adds to each sum. `reach` is the smallest side of the recent boxes."""
    across, along = map(m.real, overlaps(m, place, tile))
    wide, deep = m.maximum(across, 0), m.maximum(along, 0)
    under, fade = wide * deep, 1 / reach
    above_base, above_top = m.real(tile.z - place.z), m.real(tile.z - place.top)
    step, tolerance = m.abs(above_top), m.real(space.tolerance)
    is_level = (above_base <= 0) & (above_base >= -tolerance)
    is_lower, is_even = above_base < -tolerance, step <= tolerance
    covered_height = m.minimum(m.maximum(above_base, 0), m.real(place.top - place.z))

    # These are lengths of the box's outline. The tile touches it, is near it, is a slit's width
    # from it, or lies on both sides of it.
    touching = (across == 0) * deep + (along == 0) * wide
    near = (across <= 0) * m.maximum(1 + across * fade, 0) * deep
    near += (along <= 0) * m.maximum(1 + along * fade, 0) * wide
    apart = ((across < 0) & (across >= -reach)) * deep + ((along < 0) & (along >= -reach)) * wide
    crossed = (place.x0 > tile.x0) * deep + (place.x1 < tile.x1) * deep
    crossed += (place.y0 > tile.y0) * wide + (place.y1 < tile.y1) * wide
    outline = touching + (under > 0) * crossed
    corners = ((across == 0) & (along > 0)) * (1.0 * (place.y0 == tile.y0) + (place.y1 == tile.y1))
    corners += ((along == 0) & (across > 0)) * (1.0 * (place.x0 == tile.x0) + (place.x1 == tile.x1))
    return [
        near * covered_height,  # beside
        under * -above_base,  # hollow
        is_lower * under,  # unsupported
        is_level * outline,  # level
        near * m.maximum(1 - step * fade, 0),  # flush
        is_even * outline,  # even
        (~is_even & (step <= reach)) * outline,  # uneven
        outline * step,  # steps
        apart * covered_height,  # slits
        is_lower * apart,  # ledges
        (above_base > 0) * corners,  # aligned
        is_even * corners,  # joins
    ]
