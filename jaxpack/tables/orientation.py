"""How parts and boxes may lie, from the settings and the columns together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import WORDS, answer_in, fold, side_of, terms_by_word, words_in
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.table import rows_named
from jaxpack.tables import roles
from jaxpack.tables.measures import sides_named
from jaxpack.tables.order import BinType
from jaxpack.tables.sides import axes_in, spelt_in

# From the most free to the least. A part that lies across is fixed, with its sides exchanged.
FREE, UPRIGHT, FIXED, ACROSS = range(4)

# These say what a yes and a no mean under each heading, and what other cells mean.
_ANSWERS = {"may turn": (FREE, FIXED), "has grain": (FIXED, FREE)}
_ANSWERS |= {"keep upright": (UPRIGHT, FREE), "may tip": (FREE, UPRIGHT)}
_MEANINGS = {word: _ANSWERS[term] for word, term in terms_by_word(*_ANSWERS).items()}
_STATES = "free", "upright", "fixed", "across"
_SAID = {word: _STATES.index(term) for word, term in terms_by_word(*_STATES).items()}
_SETTINGS = {"none": FREE, "true": FREE, "any": FREE, "upright": UPRIGHT, "false": FIXED}
_SETTINGS |= {"1": FREE, "yes": FREE, "0": FIXED, "no": FIXED}
_AS_ROTATE = {FREE: True, UPRIGHT: "upright", FIXED: False, ACROSS: False}


def _read_turns(table: ItemList, named: list[Column], guess: bool, for_boxes: bool) -> list[int]:
    """Return how each row may lie. The strictest column holds."""
    states = [FREE] * len(table.rows)
    for column in named + [c for c in table.open if guess and _meaning(c.heading)]:
        try:
            own = _turns_under(column, for_boxes)
        except InputError:
            if column in named or fold(column.heading) not in WORDS["possible grain"]:
                raise
            continue
        held = f"{len(own) - own.count(FREE):,} of {len(own):,} rows may not turn freely"
        column.give("rotate", f"{held}, unless rotate=any")
        states = list(map(max, states, own))
    return states


def sheets_across(stock: ItemList) -> set[int]:
    """Return the stock's rows whose grain runs along the second side."""
    try:
        states = _read_turns(replace(stock, notes=[]), [], guess=True, for_boxes=False)
    except InputError:  # The column is then one that is not used.
        return set()
    if across := {at for at, state in enumerate(states) if state == ACROSS}:
        lines = rows_named([stock.lines[at] for at in sorted(across)])
        stock.notes.append(f"In {lines}, the side along the grain is put first.")
    return across


def _meaning(heading: str) -> tuple[int, int] | None:
    """Return what a yes and a no mean under this heading, or None if it is not about turning."""
    if known := _MEANINGS.get(fold(heading)):
        return known
    words = " ".join(words_in(heading)).casefold()
    if re.search(r"\bgrain\b|maserung", words) or fold(heading) in WORDS["possible grain"]:
        return (FREE, FIXED) if re.search(r"\b(?:no|ohne|ignor\w+)\b", words) else (FIXED, FREE)
    if re.search(r"\b(?:fixed|lock\w*|keep) (?:orient|direction)|orientation (fixed|lock)", words):
        return FIXED, FREE
    if re.search(r"\b(?:no|not|t) (?:tip|tilt|flip|lay)|\bkeep (?:flat|level|vertical)", words):
        return UPRIGHT, FREE
    if re.search(r"\brotat|dreh(?:bar|en)", words):
        negation = r"\b(?:no|not|non|nicht|cannot|t|lock\w*|forbid\w*|dis\w+|prevent)\b"
        return (FIXED, FREE) if re.search(negation, words) else (FREE, FIXED)
    return (UPRIGHT, FREE) if vocabulary.STANDING.search(words) else None


def _turns_under(column: Column, for_boxes: bool) -> list[int]:
    items, cells = column.table, column.texts()
    yes, no = _meaning(column.heading) or (FREE, FIXED)
    if not _meaning(column.heading):
        items.notes.append(f"A yes under {column} is taken to let an item turn.")
    sides = sides_named(items)
    if len(sides) == 1:
        joined = items.size.heading
        sides = spelt_in(joined, 2) and [spelt_in(joined, 2)[axis] for axis in axes_in(joined, 2)]
    sides = sides if len(sides) == 2 and all(sides) else ["length", "width"]
    directions = {} if for_boxes else dict(zip(sides, (FIXED, ACROSS), strict=True))
    drawn = {} if for_boxes else _as_drawn(column, cells, sides)
    states: dict[str, int] = {}
    for text in filter(None, dict.fromkeys(cells)):
        word = fold(text)
        if answer_in(text) is not None or word in WORDS["no grain"]:
            state: int | None = yes if answer_in(text) else no
        else:
            along = None if word == "h" else directions.get(side_of(text)[0])
            state = _SAID.get(word, drawn.get(word, along))
        if state is None or (for_boxes and state == ACROSS):
            others = "upright" if for_boxes else f"{sides[0]} or {sides[1]} for the grain's side"
            remedy = f"Write yes, no, {others}. rotate=any ignores the column."
            raise column.fault(cells.index(text), f"does not say how it may turn. {remedy}")
        states[text] = state
    # A blank is a no, but beside nothing but "no" in a column of permissions it is the other.
    states[""] = yes if yes == FREE and FREE not in states.values() else no
    if yes == FREE != states[""]:
        column.note_blanks(cells, ", which is taken for no")
    lying = {UPRIGHT: UPRIGHT if for_boxes else FIXED}
    return [lying.get(states[text], states[text]) for text in cells]


def _as_drawn(column: Column, cells: list[str], sides: list[str | None]) -> dict[str, int]:
    """Return what a horizontal and a vertical grain mean. The first side is the horizontal one."""
    used = set(map(fold, cells))
    states = dict.fromkeys(WORDS["horizontal"], FIXED) | dict.fromkeys(WORDS["vertical"], ACROSS)
    if "height" in sides:  # A lone H may then stand for height as well as for horizontal.
        if used & states.keys() == {"h"}:
            return {}
        if sides[0] == "height":
            return {word: FIXED + ACROSS - state for word, state in states.items()}
    elif used & states.keys() and not column.is_confirmed:
        column.table.warn(
            f"Under {column}, horizontal is taken to run along the {sides[0]}, and vertical along "
            f"the {sides[1]}. To be sure, write those words instead."
        )
    return states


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
    named = roles.given(items, "rotate", None if word in _SETTINGS else setting) or []
    if word == "any":
        named = roles.name_columns(items, "rotate", [])
        roles.waive((column for column in items.open if _meaning(column.heading)), "rotate=any")
    states = _read_turns(items, named, word in _SETTINGS and word != "any", for_boxes)
    states = [max(state, _SETTINGS.get(word, FREE)) for state in states]
    if items.id_column in [column.at for column in items.having("rotate")]:
        items.id_column = None
    if for_boxes:
        _note_vertical(items, states)
    facts = [] if for_boxes or not any(states) else _sheet_facts(items, bins)
    return Orientation([_AS_ROTATE[s] for s in states], [s == ACROSS for s in states], facts)


def _side(items: ItemList, axis: int, otherwise: str) -> str:
    return str(items.size_columns[axis]) if len(items.measures) > 1 else otherwise


def _sheet_facts(items: ItemList, bins: Sequence[Sequence[Any]]) -> list[str]:
    side = _side(items, 0, "first side")
    note = f"A part that may not turn has its {side} along a sheet's first side."
    if any(first < second for first, second in bins):
        note += " Here that is the shorter one: if the grain runs the long way, give that first."
    items.notes.append(note)
    return ["A sheet's first side, and any grain, runs from left to right."]


def _note_vertical(items: ItemList, states: list[int]) -> None:
    note = f"A box's {_side(items, 2, 'last side')} is vertical, as is a container's last side."
    along = f" One that may not turn has its {_side(items, 0, 'first side')} along the first."
    free = "Boxes may lie on any side. rotate=upright keeps them standing."
    items.notes += [note + along * (FIXED in states) if any(states) else free] * bool(states)
