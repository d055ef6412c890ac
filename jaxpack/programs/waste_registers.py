"""What the program of a waste rule can read. Rows are as in `registers.py`.

A waste rule prices one gap. Its program gives log2 of the odds that the gap stays empty, so the
weight of a logarithm is an exponent of the odds. The items seen so far are the forecast of those
to come. No register depends on the unit of the sizes.
"""

from typing import Any, NamedTuple

from jaxpack.errors import check_integer, require
from jaxpack.programs.data_flow import fields_of, fields_read
from jaxpack.programs.instructions import Program, Registers
from jaxpack.programs.registers import Register, Usual, off_whole, unfillable
from jaxpack.programs.simplify import simplify

# An item is snug in a gap if it leaves less than one part in SNUG of a bin, and tight likewise.
# Two gaps are similar if they differ by at most one part in SIMILAR.
SNUG, TIGHT, SIMILAR = 16, 50, 50
# `log_items_seen` stops at this many items. Training runs are shorter, and a weight that
# was fitted to them would otherwise drift into best fit on a stream of millions.
HORIZON = 10_000
MOST_LOG_ODDS = 60  # Results are clipped to this, either way. NaN counts as the highest.
MAX_CLASSES = 1024  # A gap times this stays within int32.


class WasteView(NamedTuple):
    """What a waste program sees of one gap. The items seen include the one being placed."""

    gap: Any  # It is at least 1.
    fitting: Any  # These three count items seen.
    snug: Any
    tight: Any
    equal: Any  # These two count open gaps, with the one being priced.
    similar: Any
    new: Any  # 1 for what a new bin would have left.
    capacity: Any  # From here on, the fields are the same for every gap.
    seen: Any
    volume: Any  # This and the next two describe the items seen.
    smallest: Any
    largest: Any
    falls: Any  # The pairs of items seen in which the later is smaller.
    rises: Any  # The pairs in which the later is larger.
    usable: Any  # Open gaps that the smallest item fits.
    room: Any  # The total size of those gaps.
    to_come: Any  # Items after this one. This is all that a rule can learn of the future.
    # These three and `new` are for own registers. Only a rule that reads the last pays for it.
    item: Any  # The size that is being placed.
    bins: Any  # The bins opened before this item.
    best_fit_bins: Any  # The bins that best fit would have opened for the items seen.


GAP_FIELDS = WasteView._fields[: WasteView._fields.index("capacity")]


def _sortedness(v: WasteView, m: Any) -> Any:
    """Return a rank correlation to the fourth power, so that chance gives next to nothing.

    One register serves both directions. Given one for rising sizes alone, evolution opens bins
    freely for them, which gains a little on the mean and loses up to a fifth on narrow ranges.
    """
    correlation = (1 + m.abs(v.falls - v.rises)) / (1 + v.falls + v.rises)
    return m.square(m.square(correlation)) * ((v.seen - 1) / (v.seen + 3))


def _log_room_over(volume: Any, v: WasteView, m: Any) -> Any:
    """Return log2 of the room over a volume. Two small terms keep it finite where either is 0."""
    return m.log2(v.room / (volume + 0.01 * v.capacity) + 0.004)


# Each `Usual` is rounded from a good rule's packings of mixed sizes, in runs of up to 3,000 items.
_OF_THE_GAP = (
    Register(
        "log_gap_size",
        "log2 of the gap's share of a bin",
        lambda v, m: m.log2(v.gap * (1 / v.capacity)),
        usual=Usual(-2, 1.5),
        signed=True,
    ),
    Register(
        "share_that_fit",
        "the share of the items seen that fit the gap",
        lambda v, m: v.fitting * (1 / v.seen),
        usual=Usual(0.6, 0.4),
    ),
    Register(
        "log_snug_items",
        "log2(1 + 16 * the share of them that would leave under a sixteenth of a bin)",
        lambda v, m: m.log2(1 + v.snug * (SNUG / v.seen)),
        usual=Usual(1, 1),
    ),
    Register(
        "log_tight_items",
        "log2(1 + 50 * the share of them that would leave under a fiftieth of a bin)",
        lambda v, m: m.log2(1 + v.tight * (TIGHT / v.seen)),
        usual=Usual(1, 1),
    ),
    Register(
        "log_similar_gaps",
        "log2 of the number of open gaps within a fiftieth of a bin of this one",
        lambda v, m: m.log2(v.similar),
        usual=Usual(1.6, 1.7),
    ),
    Register(
        "log_equal_gaps",
        "log2 of the number of open gaps of exactly its size",
        lambda v, m: m.log2(v.equal),
        usual=Usual(0.4, 0.9),
    ),
    Register(
        "too_small",
        "1 if the gap is below every item seen",
        lambda v, m: v.gap < v.smallest,
        usual=Usual(0.1, 0.3),
    ),
    Register(
        "unfillable",
        "the share of the gap that sizes from the smallest to the largest seen cannot fill",
        lambda v, m: unfillable(v.gap, v, m) / v.gap,
        usual=Usual(0.1, 0.3),
    ),
    Register(
        "misfit",
        "the gap's distance from a whole number of mean items",
        lambda v, m: off_whole(v.gap * (v.seen / v.volume), m),
        usual=Usual(0.25, 0.15),
    ),
)

# From here on, a register is the same for every gap, and `loop` computes it once in a step.
_OF_THE_PAST = (
    Register(
        "log_mean_item",
        "log2 of the mean item's share of a bin",
        lambda v, m: m.log2(v.volume / (v.seen * v.capacity)),
        usual=Usual(-2, 0.8),
        signed=True,
    ),
    Register(
        "log_open_bins",
        "log2(1 + the open bins that the smallest item seen fits)",
        lambda v, m: m.log2(1 + v.usable),
        usual=Usual(5, 1.8),
    ),
    Register(
        "sortedness",
        "near 1 if the items have come sorted either way, and near 0 in a random order",
        _sortedness,
        usual=Usual(0, 0.15),
    ),
)

# A rule that reads one of these is told the number of items.
_OF_THE_COUNT = (
    Register(
        "log_items_to_come",
        "log2(1 + the items still to come)",
        lambda v, m: m.log2(1 + v.to_come),
        usual=Usual(9, 2),
    ),
    Register(
        "log_room_over_need",
        "log2 of the room in the open bins over the volume still to come, at the mean size so far",
        lambda v, m: _log_room_over(v.to_come * (v.volume / v.seen), v, m),
        usual=Usual(-3.4, 1.8),
        signed=True,
    ),
)

# These take their place in a rule that is never told.
_WITHOUT_COUNT = (
    Register(
        "log_items_seen",
        "log2 of the number of items seen, up to 10,000",
        lambda v, m: m.log2(m.minimum(v.seen, HORIZON)),
        usual=Usual(9, 2),
    ),
    Register(
        "log_room_over_past",
        "log2 of the room in the open bins over the volume of the items seen",
        lambda v, m: _log_room_over(v.volume, v, m),
        usual=Usual(-3.4, 1.8),
        signed=True,
    ),
    Register(
        "early", "1 / sqrt(items seen)", lambda v, m: 1 / m.sqrt(v.seen), usual=Usual(0.06, 0.07)
    ),
)

WASTE_REGISTERS = _OF_THE_GAP + _OF_THE_PAST + _WITHOUT_COUNT + _OF_THE_COUNT


def is_of_count(register: Register) -> bool:
    return "to_come" in fields_of(register)


def reads_count(program: Program, registers: Registers) -> bool:
    """Return whether the number of items can reach the program's result."""
    return "to_come" in fields_read(simplify(program, registers), registers)


def checked_classes(setting: str, classes: Any, is_waste: bool) -> int | None:
    """Return the number of classes of gap, or None for a rule that prices every gap."""
    if classes is None:
        return None
    require(is_waste, f"{setting} is for waste rules. Leave it out, or set it to null.")
    check_integer(setting, classes, 1, MAX_CLASSES)
    return int(classes)


# What evolution draws from for a rule that is told the number of items, and for one that is not.
FORECAST_REGISTERS = tuple(row for row in WASTE_REGISTERS if row not in _WITHOUT_COUNT)
ENDLESS_REGISTERS = tuple(row for row in WASTE_REGISTERS if not is_of_count(row))
