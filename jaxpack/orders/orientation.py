"""How parts and boxes may lie and what they weigh, from the settings and the tables together."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.errors import InputError, Unheeded, require, shorten
from jaxpack.formats.tables import orientation
from jaxpack.formats.tables.columns import find_column
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.measures import BinType
from jaxpack.formats.tables.orientation import ACROSS, FIXED, FREE, UPRIGHT
from jaxpack.formats.tables.weights import read_weights, weight_columns
from jaxpack.formats.values.amounts import Amount, Amounts, is_usable, read_setting
from jaxpack.formats.values.scale import Scale
from jaxpack.formats.values.units import UNITS
from jaxpack.orders.inputs import Inputs
from jaxpack.orders.order import Weights
from jaxpack.orders.settings import PackSettings

_SETTINGS = {"none": FREE, "true": FREE, "any": FREE, "upright": UPRIGHT, "false": FIXED}
_SETTINGS |= {"1": FREE, "yes": FREE, "0": FIXED, "no": FIXED}
_AS_ROTATE = {FREE: True, UPRIGHT: "upright", FIXED: False, ACROSS: False}


class Orientation(NamedTuple):
    rotate: list[Any] | None  # How each row may turn, in the library's form.
    across: list[bool]
    facts: list[str]


def read_orientation(
    items: ItemList, bin_type: BinType, setting: Any, bins: Sequence[Sequence[Any]]
) -> Orientation:
    """Return how each row may turn, which is as far as both the setting and its cells allow."""
    if bin_type.resources:
        return Orientation(None, [False] * len(items.rows), [])
    word, for_boxes = str(setting).lower(), bin_type.geometry == "boxes"
    require(
        isinstance(setting, str | int | None)
        and (for_boxes or word != "upright")
        and (word != "none" or setting is None),
        f"rotate is {shorten(setting)}. Set it to true, false, {'upright, ' * for_boxes}"
        "the name of a column that says so for each row, or any to ignore such columns.",
    )
    named = None if word in _SETTINGS else str(setting)
    states, columns = orientation.read_turns(items, "none" if word == "any" else named, for_boxes)
    states = [max(state, _SETTINGS.get(word, FREE)) for state in states]
    if items.id_column in columns:
        items.id_column = None
    if columns:
        headings = " and ".join(shorten(items.header[i]) for i in columns)
        held = sum(state != FREE for state in states)
        items.notes.append(
            f"How each item may turn is from {headings}: {held:,} of {len(states):,} rows are "
            "not free. rotate=any ignores that."
        )
    facts = _box_facts(items, states) if for_boxes else _sheet_facts(items, states, bins)
    return Orientation([_AS_ROTATE[s] for s in states], [s == ACROSS for s in states], facts)


def _side(items: ItemList, axis: int, otherwise: str) -> str:
    return shorten(items.header[items.measures[axis]]) if len(items.measures) > 1 else otherwise


def _sheet_facts(items: ItemList, states: list[int], bins: Sequence[Sequence[Any]]) -> list[str]:
    if not any(states):
        return []
    side = _side(items, 0, "first side")
    note = f"A part that may not turn has its {side} along a sheet's first side."
    if any(first < second for first, second in bins):
        note += " Here that is the shorter one: if the grain runs the long way, give that first."
    items.notes.append(note)
    return ["A sheet's first side, and any grain, runs from left to right."]


def _box_facts(items: ItemList, states: list[int]) -> list[str]:
    orientation.note_stacking(items)
    orientation.note_remarks(items, states)
    if any(states):
        note = f"A box's {_side(items, 2, 'last side')} is vertical, as is a container's last side."
        along = f" One that may not turn has its {_side(items, 0, 'first side')} along the first."
        items.notes.append(note + along * (FIXED in states))
    elif states:
        items.notes.append("Boxes may lie on any side. rotate=upright keeps them standing.")
    return []


def read_box_weights(inputs: Inputs, settings: PackSettings) -> Weights | None:
    """Read the boxes' weights. Without a limit they are only shown, so a fault is just a note."""
    items = inputs.items
    limits = [row.payload for row in inputs.stock if row.payload and row.count != 0]
    columns = weight_columns(items)
    if settings.weight is not None:
        named = find_column("weight", settings.weight, items.header)
        columns = [] if named is None else [named]
    if settings.max_weight is not None:
        limits.append(read_setting("max_weight", settings.max_weight, settings.decimal))
    if not len(items.rows) or (not columns and settings.max_weight is None):
        note = Unheeded("The boxes have no weights, so no payload is checked.")
        items.notes += [note] * bool(limits)
        return None
    try:
        require(
            len(columns) == 1,
            "it is not clear which column holds the weight of one box. Set weight to its name.",
        )
        weights = _weights(items, read_weights(items, columns[0], settings), limits)
    except InputError as error:
        if limits or settings.weight is not None:
            raise
        items.notes.append(f"Weights are not shown: {error}")
        return None
    items.notes.append(
        f"The weight of one box is from {shorten(items.header[columns[0]])}."
        + " Set max_weight to limit a container's." * (not limits)
    )
    return weights


def _weights(items: ItemList, column: Amounts, limits: list[Amount]) -> Weights:
    for number, unit in limits:
        require(
            is_usable(number) and number > 0 and (unit is None or unit.dimension == "weight"),
            f"the limit of {shorten(str(number))}{f' {unit.name}' if unit else ''} is no weight. "
            "Give max_weight, or a container's payload, as in 28000kg or 28t.",
        )
    for at, number in enumerate(column.numbers):
        require(
            is_usable(number) and number >= 0,
            f"{items.label(at)}: {shorten(str(number))} is no weight. Give a number, 0 or more.",
        )
    units, limited = column.distinct_units(), {limit.unit for limit in limits}
    if not units and (named := limited - {None}):
        # Bare weights beside 28t are more likely kilograms than tonnes.
        require(
            len(named) == 1 and UNITS["t"] not in named,
            "the weights have no unit, and the limit has one. Put theirs in the heading, as in "
            "Weight (kg), or give the limit in it as a bare number.",
        )
        units = list(filter(None, named))
        column = replace(column, unit=units[0])
        items.notes.append(f"The weights have no unit, and are taken to be in {units[0].name}.")
    require(
        None not in limited or len(units) < 2,
        "the weights differ in their units, so the limit needs one, as in max_weight=28000kg.",
    )
    scale = Scale(min(units, key=lambda unit: unit.factor, default=None))
    allowed = sorted({_exact(scale.value(limit)) for limit in limits})
    show = Scale(scale.unit).show  # This shows all sizes in one unit.
    if len(allowed) > 1:
        items.notes.append(f"One limit of weight holds for all: the lowest, {show(allowed[0])}.")
    weights = list(map(_exact, scale.values(column)))
    for at, weight in enumerate(weights) if allowed else ():
        if weight > allowed[0] and (items.counts is None or items.counts[at] != 0):
            lowest = "the lowest limit, which holds for all," if allowed[1:] else "the limit"
            raise InputError(
                f"{items.label(at)}: {show(weight)} is too heavy, as {lowest} is "
                f"{show(allowed[0])}. Raise it, or remove that box."
            )
    return Weights(weights, next(iter(allowed), None), show)


def _exact(number: Any) -> Fraction:
    return Fraction(str(number) if isinstance(number, float) else number)
