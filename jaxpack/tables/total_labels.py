"""The rows that are labelled like totals, and how much each label says."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from jaxpack.formats import vocabulary
from jaxpack.formats.headings import WORDS, fold, role_of, side_called, words_in
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.long_rows import column_parts
from jaxpack.formats.values.cells import is_blank
from jaxpack.formats.values.units import is_amount, unit_named

_SMALL_TABLE = 5000  # In a longer table, only the first column and the id are searched.
_TOTAL_WORDS = vocabulary.WORDS["total"].casefold().split()
_FOOTER = re.compile(r"(.+): \d+")  # Revit ends a group with its name and count.
_OF_THE_TABLE = {*"grand sub net gross of for in all overall the items parts cuts required".split()}
_OF_THE_TABLE |= {*WORDS["total"], *WORDS["size"], *WORDS["quantity"], ""}


def labelled(items: ItemList) -> dict[int, str]:
    """Return by place the labels that have a word for a total, or are the footer of a group."""
    rows = items.rows
    columns = set(range(len(items.header)))
    if len(rows) > _SMALL_TABLE:
        columns = {0, items.id_column or 0} - {items.size_column}
    places = {len(rows) - 1}
    for column in columns:
        first = 0
        for cells in column_parts(rows, column):
            places.update(_search(list(map(str, cells)), first))
            first += len(cells)
    return {at: label for at in sorted(places) if (label := _label(rows[at], rows[at - 1]))}


def _search(cells: list[str], first: int) -> Iterator[int]:
    """Yield the places of likely labels. One search of all the text spares a look at each cell."""
    if (text := "\n".join(cells)).isascii() and text.encode().translate(None, b"\n").isdigit():
        return
    text = unicodedata.normalize("NFKC", text).casefold()  # There may be full-width letters.
    words = [w for w in _TOTAL_WORDS if (w.isascii() or not text.isascii()) and w in text]
    if patterns := [f"{word}(?![a-z])" for word in words] + [r": \d+$"] * (": " in text):
        search = re.compile("|".join(patterns)).search
        plain = (unicodedata.normalize("NFKC", cell).lower() for cell in cells)
        yield from itertools.compress(itertools.count(first), map(search, plain))


def _label(row: Sequence[Any], above: Sequence[Any]) -> str | None:
    for text in (cell.strip() for cell in row if isinstance(cell, str) and len(cell) < 200):
        footer = _FOOTER.fullmatch(text)
        if role_of(text)[0] == "total" or (footer and footer[1] in above):
            return text
    return None


def is_plain(label: str) -> bool:
    """Return whether the label is a word for a total and no more, as "Subtotal:" is."""
    return role_of(label.rstrip(": 0123456789")) == ("total", True)


def names_a_measure(label: str, header: Sequence[str]) -> bool:
    """Return whether the label only says what was summed, as "Total length (mm)" does."""
    known = _OF_THE_TABLE | {fold(word) for text in header for word in words_in(text)}
    return all(fold(word) in known or unit_named(word, "length") for word in words_in(label))


def names_a_group(label: str, above: Sequence[Any], header: Sequence[str]) -> bool:
    """Return whether the label is a name from the row above with a total, as "Oak Total" is."""
    if (footer := _FOOTER.fullmatch(label)) and footer[1] in above:
        return True
    rests = (label.casefold().replace(name.casefold(), " ", 1) for name in names_in(above))
    others = (rest for rest in rests if rest != label.casefold())
    return any(role_of(rest)[0] == "total" and names_a_measure(rest, header) for rest in others)


def reads_as_a_sum(label: str) -> bool:
    """Return whether it is worded as no part is: "Hall total", "Total for 7" or "Subtotal oak"."""
    words = [fold(word) for word in words_in(label) if word]
    if any(word in WORDS["total"] and len(word) >= len("subtotal") for word in words):
        return True
    return label.endswith(":") or words[-1] in WORDS["total"] or words[1:2] in (["for"], ["of"])


def names_a_side(label: str) -> bool:
    return any(side_called(word) for word in words_in(label))


def names_in(row: Sequence[Any]) -> list[str]:
    """Return the cells of a row that hold words."""
    texts = (cell for cell in row if isinstance(cell, str))
    return [text.strip() for text in texts if not is_blank(text) and not is_amount(text)]
