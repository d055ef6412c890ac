"""What programs of several dimensions can read. Rows are as in `registers.py`.

Sides are shares of the open bin's, in a tuple with one entry for each axis. So a rule knows
nothing of units, and one rule for vectors serves any number of resources. Shares are
rounded, so the step compares the whole sides, and passes on the outcomes.
"""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, NamedTuple

from jaxpack.instances.multidim.problem import Geometry
from jaxpack.programs.registers import Register

Sides = tuple[Any, ...]

_TINY = 1e-8  # It is below any side, and keeps a division by an empty side finite.


class ItemView(NamedTuple):
    """What an item program sees of one item, turned one way, in the gap at hand."""

    item: Sides
    gap: Sides
    slack: Sides  # The gap's sides less the item's.
    along: Sides  # How many such items fit in a row, in the gap.
    big: Sides  # 1 where the item's side is over half of the bin's.
    thin: Sides  # 1 where the slack is below that side of every item at the start.
    mean: Sides  # The mean sides of the items left.
    axes: Any  # The number of axes, without padding.
    left: Any  # The number of items of this kind that are left.
    new: Any  # 1 if the bin is empty.


class CutView(NamedTuple):
    """What a gap program sees of one order of cuts. Tuples have an entry for each gap left."""

    volumes: Sides  # They are shares of the gap that is cut.
    best: Sides  # The largest item left that fits, as such a share, or 0.
    thinnest: Sides  # The shortest side, as a share of the bin's.
    first: Sides  # 1 for the gap that the first cut frees.


def _shared(value: Callable[[ItemView, Any], Any]) -> Callable[[ItemView, Any], Any]:
    """Mark a costly value that several registers read. Maths that have `once` compute it once."""
    return lambda v, m: m.once(value, v) if hasattr(type(m), "once") else value(v, m)


def _most(values: Iterable[Any], m: Any) -> Any:
    return reduce(m.maximum, values)


def _least(values: Iterable[Any], m: Any) -> Any:
    return reduce(m.minimum, values)


def _dot(these: Iterable[Any], those: Iterable[Any]) -> Any:
    return sum(this * that for this, that in zip(these, those, strict=True))


def _shares(v: ItemView) -> list[Any]:
    return [item * (1 / (gap + _TINY)) for item, gap in zip(v.item, v.gap, strict=True)]


def _lost(v: ItemView, m: Any) -> Any:
    """Return the room that is lost in strips beside the item, which are too thin for any other."""
    sides = zip(v.item, v.gap, v.thin, strict=True)
    taken = (m.where(thin > 0, gap, item) for item, gap, thin in sides)
    return math.prod(taken) - math.prod(v.item)


def _block(v: ItemView, m: Any) -> Any:
    return m.minimum(math.prod(v.along), v.left) * math.prod(_shares(v))


def _rows(v: ItemView) -> list[Any]:
    return [along * share for along, share in zip(v.along, _shares(v), strict=True)]


def _mean(values: Iterable[Any], v: ItemView) -> Any:
    return sum(values) * (1 / v.axes)


def _in_items(amount: Any, v: ItemView) -> Any:
    """Return a share of a bin as a number of mean items, so that one weight suits any size."""
    return amount * (1 / (_mean(v.mean, v) + _TINY))


@_shared
def _size(v: ItemView, m: Any) -> Any:
    return _in_items(_mean(v.item, v), v)


def _scarce(v: ItemView, m: Any) -> Any:
    highest = _most(v.mean, m) + _TINY
    weights = [(mean / highest) ** 8 for mean in v.mean]
    return _in_items(_dot(v.item, weights) * (1 / (sum(weights) + _TINY)), v)


def _room(sides: Sides, v: ItemView, m: Any) -> Any:
    """Return how many mean items fit. A resource that none of them needs sets no limit."""
    pairs = zip(sides, v.mean, strict=True)
    return _least(((side + (mean <= 0)) * (1 / (mean + _TINY)) for side, mean in pairs), m)


@_shared
def _room_left(v: ItemView, m: Any) -> Any:
    return _room(v.slack, v, m)


@_shared
def _squared_slack(v: ItemView, m: Any) -> Any:
    return _dot(v.slack, v.slack)


def _uneven(v: ItemView, m: Any) -> Any:
    """Return the slack's distance from the nearest multiple of the mean item."""
    along = _dot(v.slack, v.mean) ** 2 * (1 / (_dot(v.mean, v.mean) + _TINY))
    return _in_items(m.sqrt(m.maximum(_squared_slack(v, m) - along, 0) * (1 / v.axes)), v)


def _late(v: ItemView, m: Any) -> Any:
    return m.clip(2 - _room(v.gap, v, m), 0, 1)


def _dot_product(v: ItemView, m: Any) -> Any:
    return _in_items(_dot(v.item, v.gap) * (1 / v.axes), v)


_SHAPES = (
    Register("size", "area or volume, as a share of a bin", lambda v, m: math.prod(v.item)),
    Register("sides", "the sum of the sides, as shares of a bin's", lambda v, m: sum(v.item)),
    Register("longest", "the largest of those shares", lambda v, m: _most(v.item, m)),
    Register("height", "that share on the last axis", lambda v, m: v.item[-1]),
    Register("big", "sides over half a bin's", lambda v, m: sum(v.big)),
    Register("huge", "1 if all sides are", lambda v, m: _least(v.big, m)),
    Register("fill", "the item's share of the gap", lambda v, m: math.prod(_shares(v))),
    Register("span", "the largest share of a side of the gap", lambda v, m: _most(_shares(v), m)),
    Register("spans", "the sum of those shares", lambda v, m: sum(_shares(v))),
    Register(
        "snug",
        "sides with little slack: each counts 1 at none, down to 0 at a tenth of a bin",
        lambda v, m: sum(m.maximum(1 - 10 * slack, 0) for slack in v.slack),
    ),
    Register("exact", "sides with no slack", lambda v, m: sum(1.0 * (s <= 0) for s in v.slack)),
    Register("lost", "slack too thin for any item, as a share of a bin", _lost),
    Register("block", "the share of the gap that the items left of this kind could fill", _block),
    Register("tiles", "`block`, if there were enough", lambda v, m: math.prod(_rows(v))),
)

_CUTS = (
    Register("biggest", "the largest gap left", lambda v, m: _most(v.volumes, m)),
    Register(
        "dead",
        "the gaps left that no item fits",
        lambda v, m: _dot(v.volumes, (best <= 0 for best in v.best)),
    ),
    Register("next", "the largest item that fits, summed over the gaps", lambda v, m: sum(v.best)),
    Register("top", "the largest item that fits any of them", lambda v, m: _most(v.best, m)),
    Register(
        "fills",
        "the share of each gap that its largest item fills, summed",
        lambda v, m: sum(b / (size + _TINY) for b, size in zip(v.best, v.volumes, strict=True)),
    ),
    Register("thick", "the gaps' shortest sides, summed", lambda v, m: sum(v.thinnest)),
    Register("shelf", "1 if the first cut is across the last axis", lambda v, m: v.first[-1]),
)

_VECTORS = (
    Register("size", "the mean share of a bin's resources, in mean items", _size),
    Register("longest", "the largest share, likewise", lambda v, m: _in_items(_most(v.item, m), v)),
    Register("scarce", "`size`, weighing each resource by its demand to the 8th power", _scarce),
    Register("opener", "`size`, in an empty bin", lambda v, m: v.new * _size(v, m)),
    Register("peak", "the largest share, in an empty bin", lambda v, m: v.new * _most(v.item, m)),
    Register(
        "closer",
        "`size` in a gap for one mean item, fading to 0 in a gap for two",
        lambda v, m: _late(v, m) * _size(v, m),
    ),
    Register("dot", "the mean of item times gap, in mean items", _dot_product),
    Register("rest2", "the mean squared slack", lambda v, m: _squared_slack(v, m) * (1 / v.axes)),
    Register("uneven", "the slack's distance from a multiple of the mean item", _uneven),
    Register(
        "room",
        "mean items that fit the slack, up to 9",
        lambda v, m: m.minimum(_room_left(v, m), 9),
    ),
    Register("room1", "the same, up to 1", lambda v, m: m.minimum(_room_left(v, m), 1)),
    Register(
        "stranded",
        "the mean slack in mean items, times 1 - `room1`",
        lambda v, m: _in_items(_mean(v.slack, v), v) * m.maximum(1 - _room_left(v, m), 0),
    ),
)

# For each problem: the registers of the item program, and those of the gap program.
MULTI_REGISTERS: dict[Geometry, tuple[tuple[Register, ...], tuple[Register, ...]]] = {
    "vectors": (_VECTORS, ()),
    "rectangles": (_SHAPES, _CUTS),
    "boxes": (_SHAPES, _CUTS),
}
