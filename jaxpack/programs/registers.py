"""What programs can read. A register is one row: its name, its meaning and its value.

A value is a function of a view and of `m`, a namespace with NumPy's functions. The engine passes
arrays and `jax.numpy`; the exporter passes source text. Every value is finite.

XLA's division can be off in its last bits, so that 41 / 41 is just below 1. A register therefore
compares whole numbers or their products, and never floors or compares a quotient that can be whole.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

View = tuple[Any, ...]  # A view is a named tuple of what a rule can see of the candidates.
TINY = 15  # An item is tiny if this many of it fit in a bin.
LARGEST = 2.0**52
# Pairs of items are counted in so many cells of size, and as if no cell held more than so many
# items. The count then stays within int32, and is scaled up for the items that were left out.
PAIR_CELLS, MOST_IN_A_CELL = 512, 2000
PAIR_FIELDS = "pairs_here", "pairs_rest"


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
    rest: Any  # What the gap would have left.
    new: Any  # 1 for a new bin.
    spare_here: Any
    spare_rest: Any
    wanted_rest: Any
    smallest: Any  # The smallest of the wanted sizes.
    largest: Any
    wanted: Any  # The number of items that are wanted.
    volume: Any  # The total size of those items.
    room: Any  # Total size of the spare gaps, less those that were too small when made.
    left: Any  # How many items are left; online, how many have been seen.
    tiny: Any  # How many of those are tiny: see `TINY`.
    # Pairs of the other wanted items that fill the gap, and the leftover. No built-in register
    # reads these, as they cost a pass over the sizes at each move.
    pairs_here: Any
    pairs_rest: Any


class Usual(NamedTuple):
    """Where a register's values lie. The search takes its steps in these units."""

    mean: float = 0.0
    deviation: float = 1.0


class Register(NamedTuple):
    name: str
    meaning: str
    value: Callable[[Any, Any], Any]
    largest: float = LARGEST  # No magnitude is above this.
    usual: Usual = Usual()
    signed: bool = False  # Whether a formula must allow for a value below 0.
    is_own: bool = False  # Whether a user defined it. Its meaning is then its formula.


def unfillable(length: Any, v: Any, m: Any) -> Any:
    """Return what is left of a length if length // smallest items of the largest size go in."""
    # A divisor that is just too small lifts a whole quotient clear of the rounding, and no other
    # up to the next whole number. That holds in float32 for any capacity up to 2^20.
    fitting = m.floor(length / (v.smallest * (1 - 0.5 / v.capacity)))
    return m.maximum(length - fitting * v.largest, 0)


def off_whole(number: Any, m: Any) -> Any:
    """Return the distance from a whole number. It has no jumps, so a half may round either way."""
    return m.abs(number - m.floor(number + 0.5))


def _misfit(length: Any, v: GapView, m: Any) -> Any:
    return off_whole(length * (v.wanted / v.volume), m)


def _off_pair(length: Any, v: GapView, m: Any) -> tuple[Any, Any]:
    """Return the distance from two mean items, and the wanted range, both times `v.wanted`.

    Sums of two items thin out to none at a distance of one range. Counting the real pairs packs
    little better, and would cost a pass over the sizes for each gap.
    """
    return m.abs(length * v.wanted - 2 * v.volume), (v.largest - v.smallest + 1) * v.wanted


def _pair(v: GapView, m: Any) -> Any:
    distance, spread = _off_pair(v.rest + v.item, v, m)
    return (1 - v.new) * m.maximum(1 - distance / spread, 0)


def _unmatched(v: GapView) -> Any:
    return (v.rest > 0) & (v.wanted_rest < 1)


def _no_pair(v: GapView, m: Any) -> Any:
    distance, spread = _off_pair(v.rest, v, m)
    return m.where(_unmatched(v) & (distance >= spread), m.log2(1 + v.wanted), 0)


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

BASIC_GAP_REGISTERS = (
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
        lambda v, m: unfillable(v.rest, v, m) * (10 / v.capacity),
    ),
    Register("dead", "1 if `waste` is above 0", lambda v, m: unfillable(v.rest, v, m) > 0),
    Register(
        "roomy", "1 if the leftover is above every wanted size", lambda v, m: v.rest > v.largest
    ),
    Register(
        "narrow",
        "1 if the leftover is above 0, below the mean wanted size, and no match",
        lambda v, m: (v.rest > 0) & (v.rest * v.wanted < v.volume) & (v.wanted_rest < 1),
    ),
    Register(
        "misfit",
        "distance of the leftover from a whole number of mean items",
        lambda v, m: _misfit(v.rest, v, m),
    ),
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

# A kernel computes these only if a rule reads one, and evolution draws them only when asked to. So
# a row here slows no other rule, and changes no other seed's run.
FURTHER_GAP_REGISTERS = (
    Register(
        "sand",
        "1 if a sixteenth or more of the items left are tiny",
        lambda v, m: 16 * v.tiny >= v.left,
    ),
    Register(
        "need",
        "for a new bin: the wanted volume less the spare room, in bins, from 0 to 3",
        lambda v, m: v.new * m.minimum(m.maximum(v.volume - v.room, 0) / v.capacity, 3),
    ),
    Register(
        "third",
        "1 for a new bin if the item is over a third of it",
        lambda v, m: (v.new > 0) & (3 * v.item > v.capacity),
    ),
    Register(
        "uneven",
        "for a new bin: 3 times its distance from a whole number of mean items",
        lambda v, m: v.new * (3 * _misfit(v.capacity, v, m)),
    ),
    Register(
        "shut", "1 if the leftover is below every wanted size", lambda v, m: v.rest < v.smallest
    ),
    Register(
        "loss",
        "the leftover if it is `shut`, in tenths of a bin",
        lambda v, m: m.where(v.rest < v.smallest, v.rest * (10 / v.capacity), 0),
    ),
    Register(
        "coarse",
        "1 if the leftover is `shut` and the mean wanted size is over a third of a bin",
        lambda v, m: (v.rest < v.smallest) & (3 * v.volume > v.capacity * v.wanted),
    ),
    Register(
        "lone",
        "1 if the leftover has room for one wanted item but not two, and is no match",
        lambda v, m: _unmatched(v) & (v.rest >= v.smallest) & (v.rest < 2 * v.smallest),
    ),
    Register(
        "pair",
        "for a spare gap: 1 if it is two mean items long, falling to 0 a wanted range away",
        _pair,
    ),
    Register(
        "no_pair",
        "log2(1 + wanted items), for an unmatched leftover a wanted range from two mean items",
        _no_pair,
    ),
    Register("log_gap", "log2(1 + n_gap)", lambda v, m: m.log2(1 + v.spare_here)),
)
GAP_REGISTERS = BASIC_GAP_REGISTERS + FURTHER_GAP_REGISTERS
