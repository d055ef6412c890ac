"""The columns that say how a part or a box may lie, and what it weighs."""

import re
from dataclasses import replace

from jaxpack.errors import InputError, Unheeded, shorten
from jaxpack.formats.tables import vocabulary
from jaxpack.formats.tables.columns import find_column
from jaxpack.formats.tables.headings import (
    WORDS,
    answer_in,
    fold,
    side_of,
    terms_by_word,
    words_in,
)
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.measures import sides_named
from jaxpack.formats.tables.non_items import rows_named
from jaxpack.formats.tables.sides import axes_in, spelt_in
from jaxpack.formats.values.cells import text_of

# From the most free to the least. A part that lies across is fixed, with its sides exchanged.
FREE, UPRIGHT, FIXED, ACROSS = range(4)

# These say what a yes and a no mean under each heading, and what other cells mean.
_ANSWERS = {"may turn": (FREE, FIXED), "has grain": (FIXED, FREE)}
_ANSWERS |= {"keep upright": (UPRIGHT, FREE), "may tip": (FREE, UPRIGHT)}
_MEANINGS = {word: _ANSWERS[term] for word, term in terms_by_word(*_ANSWERS).items()}
_STATES = "free", "upright", "fixed", "across"
_SAID = {word: _STATES.index(term) for word, term in terms_by_word(*_STATES).items()}


def read_turns(items: ItemList, column: str | None, for_boxes: bool) -> tuple[list[int], list[int]]:
    """Return how each row may lie, and the columns that say so. The strictest column holds."""
    columns = [i for i, text in enumerate(items.header) if _meaning(text)]
    waived = columns if column == "none" else []
    if column is not None:
        columns = [i for i in [find_column("rotate", column, items.header)] if i is not None]
    states = [FREE] * len(items.rows)
    for i in list(columns):
        try:
            states = list(map(max, states, _turns_under(items, i, for_boxes)))
        except InputError:
            if column is not None or fold(items.header[i]) not in WORDS["possible grain"]:
                raise
            columns.remove(i)
            items.notes.append(f"{shorten(items.header[i])} is not taken to say how items turn.")
    items.heeded.update(columns, waived)
    return states, columns


def sheets_across(stock: ItemList) -> set[int]:
    """Return the stock's rows whose grain runs along the second side."""
    try:
        states, _ = read_turns(replace(stock, notes=[]), None, for_boxes=False)
    except InputError:  # The column is then accounted for as one that is not used.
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
    if re.search(
        r"\b(?:fixed|lock\w*|keep) (?:orient|direction)|orientation (?:fixed|lock)", words
    ):
        return FIXED, FREE
    if re.search(r"\b(?:no|not|t) (?:tip|tilt|flip|lay)|\bkeep (?:flat|level|vertical)", words):
        return UPRIGHT, FREE
    if re.search(r"\brotat|dreh(?:bar|en)", words):
        negation = r"\b(?:no|not|non|nicht|cannot|t|lock\w*|forbid\w*|dis\w+|prevent)\b"
        barred = re.search(negation, words)
        return (FIXED, FREE) if barred else (FREE, FIXED)
    return (UPRIGHT, FREE) if vocabulary.STANDING.search(words) else None


def _turns_under(items: ItemList, column: int, for_boxes: bool) -> list[int]:
    heading = items.header[column]
    yes, no = _meaning(heading) or (FREE, FIXED)
    if not _meaning(heading):
        items.notes.append(f"A yes under {shorten(heading)} is taken to let an item turn.")
    cells = [text_of(row[column]) for row in items.rows]
    sides = sides_named(items)
    if len(sides) == 1:
        joined = items.header[items.measures[0]]
        sides = spelt_in(joined, 2) and [spelt_in(joined, 2)[axis] for axis in axes_in(joined, 2)]
    sides = sides if len(sides) == 2 and all(sides) else ["length", "width"]
    directions = {} if for_boxes else dict(zip(sides, (FIXED, ACROSS), strict=True))
    drawn = {} if for_boxes else _as_drawn(items, heading, cells, sides)
    states: dict[str, int] = {}
    for text in filter(None, dict.fromkeys(cells)):
        word = fold(text)
        if answer_in(text):
            state: int | None = yes
        elif answer_in(text) is False or word in WORDS["no grain"]:
            state = no
        else:
            along = None if word == "h" else directions.get(side_of(text)[0])
            state = _SAID.get(word, drawn.get(word, along))
        if state is None or (for_boxes and state == ACROSS):
            others = "upright" if for_boxes else f"{sides[0]} or {sides[1]} for the grain's side"
            raise InputError(
                f"{items.label(cells.index(text))}: {shorten(text)} under {shorten(heading)} does "
                f"not say how it may turn. Write yes, no, {others}. rotate=any ignores the column."
            )
        states[text] = state
    # A blank is a no, but beside nothing but "no" in a column of permissions it is the other.
    states[""] = yes if yes == FREE and FREE not in states.values() else no
    if yes == FREE != states[""] and "" in cells:
        blank = rows_named([line for line, c in zip(items.lines, cells, strict=True) if not c])
        items.notes.append(f"{shorten(heading)} is blank in {blank}, which is taken for no.")
    lying = {UPRIGHT: UPRIGHT if for_boxes else FIXED}
    return [lying.get(states[text], states[text]) for text in cells]


def _as_drawn(
    items: ItemList, heading: str, cells: list[str], sides: list[str | None]
) -> dict[str, int]:
    """Return what a horizontal and a vertical grain mean. The first side is the horizontal one."""
    used = set(map(fold, cells))
    states = dict.fromkeys(WORDS["horizontal"], FIXED) | dict.fromkeys(WORDS["vertical"], ACROSS)
    if "height" in sides:  # A lone H may then stand for height as well as for horizontal.
        if used & states.keys() == {"h"}:
            return {}
        if sides[0] == "height":
            return {word: FIXED + ACROSS - state for word, state in states.items()}
    elif used & states.keys():
        items.notes.append(
            Unheeded(
                f"Under {shorten(heading)}, horizontal is taken to run along the {sides[0]}, and "
                f"vertical along the {sides[1]}. To be sure, write those words instead."
            )
        )
    return states
