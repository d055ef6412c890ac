"""How parts and boxes may lie, from the settings and the tables together."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxpack.errors import require, shorten
from jaxpack.formats.tables import orientation
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.measures import BinType
from jaxpack.formats.tables.orientation import ACROSS, FIXED, FREE, UPRIGHT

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
    if any(states):
        note = f"A box's {_side(items, 2, 'last side')} is vertical, as is a container's last side."
        along = f" One that may not turn has its {_side(items, 0, 'first side')} along the first."
        items.notes.append(note + along * (FIXED in states))
    elif states:
        items.notes.append("Boxes may lie on any side. rotate=upright keeps them standing.")
    return []
