"""What programs of several dimensions can read. Rows are as in `registers.py`.

Sides are shares of the open bin's, in a tuple with one entry for each axis. So a rule knows
nothing of units, and one rule for vectors serves any number of resources.
"""

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

from jaxpack.instances.multi.geometry import Geometry
from jaxpack.programs.registers import Register

Sides = tuple[Any, ...]

_TINY = 1e-8  # below any side, and keeps a division by an empty one finite


class ItemView(NamedTuple):
    """What an item program sees of one item, turned one way, in the gap at hand."""

    item: Sides
    gap: Sides
    slack: Sides  # gap less item
    along: Sides  # how many such items fit in a row, in the gap
    smallest: Sides  # of all the items at the start
    mean: Sides  # of the items left
    axes: Any  # how many there are, padding aside
    left: Any  # items of this kind
    new: Any  # 1 if the bin is empty


class CutView(NamedTuple):
    """What a gap program sees of one order of cuts. Tuples have an entry for each gap left."""

    volumes: Sides  # as shares of the gap that is cut
    best: Sides  # the largest item left that fits, as such a share, or 0
    thinnest: Sides  # the shortest side, as a share of the bin's
    first: Sides  # 1 for the gap that the first cut frees
    slack: Sides  # its depth, as a share of the bin's side


def _most(values: Iterable[Any], m: Any) -> Any:
    return reduce(m.maximum, values)


def _least(values: Iterable[Any], m: Any) -> Any:
    return reduce(m.minimum, values)


def _dot(these: Iterable[Any], those: Iterable[Any]) -> Any:
    return sum(this * that for this, that in zip(these, those, strict=True))


def _shares(v: ItemView) -> list[Any]:
    return [item * (1 / (gap + _TINY)) for item, gap in zip(v.item, v.gap, strict=True)]


def _lost(v: ItemView, m: Any) -> Any:
    """The item with the strips beside it that are too thin for any other, less the item."""
    sides = zip(v.item, v.gap, v.slack, v.smallest, strict=True)
    taken = (m.where(slack < smallest, gap, item) for item, gap, slack, smallest in sides)
    return math.prod(taken) - math.prod(v.item)


def _block(v: ItemView, m: Any) -> Any:
    return m.minimum(math.prod(v.along), v.left) * math.prod(_shares(v))


def _rows(v: ItemView) -> list[Any]:
    return [along * share for along, share in zip(v.along, _shares(v), strict=True)]


def _cosine(these: Sides, those: Sides, m: Any) -> Any:
    return _dot(these, those) / m.sqrt(_dot(these, these) * _dot(those, those) + _TINY)


def _mean(values: Iterable[Any], v: ItemView) -> Any:
    return sum(values) * (1 / v.axes)


def _pressure(v: ItemView, m: Any) -> list[Any]:
    """Each resource's demand beside the highest, to the 8th power: near 0 unless it binds."""
    highest = _most(v.mean, m) + _TINY
    return [(mean / highest) ** 8 for mean in v.mean]


def _room(v: ItemView, m: Any) -> Any:
    """How many mean items would fit in what is left. Unwanted resources set no limit."""
    pairs = zip(v.slack, v.mean, strict=True)
    return _least(((slack + 1e3 * (mean <= 0)) * (1 / (mean + _TINY)) for slack, mean in pairs), m)


def _closes(v: ItemView, m: Any) -> Any:
    return _least((s - least for s, least in zip(v.slack, v.smallest, strict=True)), m) < 0


_SHAPES = (
    Register("size", "area or volume, as a share of a bin", lambda v, m: math.prod(v.item)),
    Register("sides", "the sum of the sides, as shares of a bin's", lambda v, m: sum(v.item)),
    Register("longest", "the largest of those shares", lambda v, m: _most(v.item, m)),
    Register("height", "that share on the last axis", lambda v, m: v.item[-1]),
    Register("big", "sides over half a bin's", lambda v, m: sum(1.0 * (s > 0.5) for s in v.item)),
    Register("huge", "1 if all sides are", lambda v, m: _least(v.item, m) > 0.5),
    Register("opener", "`size`, in an empty bin", lambda v, m: v.new * math.prod(v.item)),
    Register("fill", "the item's share of the gap", lambda v, m: math.prod(_shares(v))),
    Register("span", "the largest share of a side of the gap", lambda v, m: _most(_shares(v), m)),
    Register("spans", "the sum of those shares", lambda v, m: sum(_shares(v))),
    Register("tight", "the least slack beside the item", lambda v, m: _least(v.slack, m)),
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
    Register("squares", "the gaps left, squared", lambda v, m: _dot(v.volumes, v.volumes)),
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
    Register("depth", "the slack that the first cut frees", lambda v, m: _dot(v.first, v.slack)),
    Register("shelf", "1 if the first cut is across the last axis", lambda v, m: v.first[-1]),
)

_VECTORS = (
    Register("size", "the mean share of a bin's resources", lambda v, m: _mean(v.item, v)),
    Register("longest", "the largest of those shares", lambda v, m: _most(v.item, m)),
    Register("norm", "their mean square", lambda v, m: _dot(v.item, v.item) * (1 / v.axes)),
    Register("opener", "`size`, in an empty bin", lambda v, m: v.new * _mean(v.item, v)),
    Register("peak", "`longest`, in an empty bin", lambda v, m: v.new * _most(v.item, m)),
    Register("dot", "the mean of item times gap", lambda v, m: _dot(v.item, v.gap) * (1 / v.axes)),
    Register("fill", "the item's mean share of the gap", lambda v, m: _mean(_shares(v), v)),
    Register("span", "its largest share of the gap", lambda v, m: _most(_shares(v), m)),
    Register("rest2", "the mean squared slack", lambda v, m: _dot(v.slack, v.slack) * (1 / v.axes)),
    Register("loose", "the most slack", lambda v, m: _most(v.slack, m)),
    Register(
        "scarce",
        "`size`, with each resource weighted by the 8th power of the demand left for it",
        lambda v, m: _dot(v.item, _pressure(v, m)) * (1 / (sum(_pressure(v, m)) + _TINY)),
    ),
    Register(
        "aligned",
        "the cosine between the slack and the mean item left",
        lambda v, m: _cosine(v.slack, v.mean, m),
    ),
    Register(
        "room", "mean items that the slack holds, to 1", lambda v, m: m.minimum(_room(v, m), 1)
    ),
    Register("room2", "the same, to 2", lambda v, m: m.minimum(_room(v, m), 2)),
    Register(
        "stranded",
        "the mean slack, times 1 - `room`",
        lambda v, m: _mean(v.slack, v) * m.maximum(1 - _room(v, m), 0),
    ),
    Register(
        "lost",
        "the mean slack, if one resource has too little left for any item",
        lambda v, m: _closes(v, m) * _mean(v.slack, v),
    ),
)

# For each problem: the registers of the item program, and those of the gap program.
MULTI_REGISTERS: dict[Geometry, tuple[tuple[Register, ...], tuple[Register, ...]]] = {
    "vectors": (_VECTORS, ()),
    "rectangles": (_SHAPES, _CUTS),
    "boxes": (_SHAPES, _CUTS),
}
