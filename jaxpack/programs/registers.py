"""What programs can read. A register is one row: its name, its meaning and its value.

A value is a function of a view and of `m`, a namespace with NumPy's functions. The engine passes
arrays and `jax.numpy`; the exporter passes source text. Every value is finite.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

View = tuple[Any, ...]  # a named tuple of what can be seen of the candidates


class SizeView(NamedTuple):
    """What an item program sees of one clashing size."""

    size: Any
    capacity: Any
    s_min: Any
    s_max: Any
    items: Any
    gaps: Any


class GapView(NamedTuple):
    """What a gap program sees of one place for the chosen item.

    The *wanted* items are those that gaps should be made for. Offline they are the items that
    still lack a gap, and online the items seen so far. Both include the chosen item.
    """

    item: Any
    capacity: Any
    rest: Any  # what the gap would have left
    new: Any  # 1 for a new bin
    spare_here: Any
    spare_rest: Any
    wanted_rest: Any
    smallest: Any  # of the wanted sizes
    largest: Any
    wanted: Any  # how many items
    volume: Any  # their total size
    room: Any  # total size of the spare gaps, less those that were too small when made


class Register(NamedTuple):
    name: str
    meaning: str
    value: Callable[[Any, Any], Any]
    largest: float = 2.0**52  # no magnitude is above this


def _unfillable(v: GapView, m: Any) -> Any:
    """No more than rest // smallest items fit, and none of them is above `largest`."""
    return m.maximum(v.rest - m.floor(v.rest / v.smallest) * v.largest, 0)


def _misfit(v: GapView, m: Any) -> Any:
    mean_items = v.rest * (v.wanted / v.volume)
    return m.abs(mean_items - m.floor(mean_items + 0.5))


ITEM_REGISTERS = (
    Register("R1", "the size", lambda v, m: v.size / v.capacity, 1),
    Register("R2", "the largest size left", lambda v, m: v.s_max / v.capacity, 1),
    Register("R3", "the smallest size left", lambda v, m: v.s_min / v.capacity, 1),
    Register("R4", "items of this size left", lambda v, m: v.items, 2**31),
    Register("R5", "gaps of this size", lambda v, m: v.gaps, 2**31),
    Register("R5-R4", "gaps less items", lambda v, m: v.gaps - v.items, 2**31),
    Register("big", "1 if the size is over half a bin", lambda v, m: 2 * v.size > v.capacity),
    Register("s", "the size, not divided by the capacity", lambda v, m: v.size),
)

GAP_REGISTERS = (
    Register("rest", "the leftover, as a share of a bin", lambda v, m: v.rest / v.capacity),
    Register("rest2", "`rest` squared", lambda v, m: m.square(v.rest / v.capacity)),
    Register("item", "the item, as a share of a bin", lambda v, m: v.item / v.capacity),
    Register("new", "1 for a new bin", lambda v, m: v.new),
    Register("full", "1 if nothing is left over", lambda v, m: v.rest < 1),
    Register("match", "1 if the leftover is a wanted size", lambda v, m: v.wanted_rest > 0),
    Register(
        "demand",
        "wanted items of the leftover's size, 1 being the mean over the wanted range",
        lambda v, m: v.wanted_rest * ((v.largest - v.smallest + 1) / v.wanted),
    ),
    Register("n_gap", "spare gaps of this gap's size", lambda v, m: v.spare_here),
    Register("n_rest", "spare gaps of the leftover's size", lambda v, m: v.spare_rest),
    Register("stock", "n_gap / (1 + n_gap)", lambda v, m: v.spare_here / (1 + v.spare_here)),
    Register("glut", "n_rest / (1 + n_rest)", lambda v, m: v.spare_rest / (1 + v.spare_rest)),
    Register(
        "waste",
        "the part of the leftover that wanted sizes cannot fill, in tenths of a bin",
        lambda v, m: _unfillable(v, m) * (10 / v.capacity),
    ),
    Register("dead", "1 if `waste` is above 0", lambda v, m: _unfillable(v, m) > 0),
    Register(
        "roomy", "1 if the leftover is above every wanted size", lambda v, m: v.rest > v.largest
    ),
    Register(
        "narrow",
        "1 if the leftover is above 0, below the mean wanted size, and no match",
        lambda v, m: (v.rest > 0) & (v.rest * v.wanted < v.volume) & (v.wanted_rest < 1),
    ),
    Register("misfit", "distance of the leftover from a whole number of mean items", _misfit),
    Register(
        "cover",
        "for a new bin: the spare room as a share of the wanted volume, up to 2",
        lambda v, m: v.new * m.minimum(v.room / v.volume, 2),
    ),
    Register(
        "extra",
        "1 for a new bin when the spare room could hold the wanted volume",
        lambda v, m: (v.new > 0) & (v.room >= v.volume),
    ),
    Register(
        "early",
        "for a new bin: 10 / sqrt(wanted items). Online it fades as items arrive",
        lambda v, m: v.new * (10 / m.sqrt(v.wanted)),
    ),
)
