"""Totals and subtotals. An item may be called "Total Recall", so a label alone is no proof."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from jaxpack.errors import require
from jaxpack.formats.tables import vocabulary
from jaxpack.formats.tables.headings import fold, role_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.values.amounts import Amounts, is_usable
from jaxpack.formats.values.cells import is_blank
from jaxpack.formats.values.units import is_amount

_SMALL_TABLE = 5000  # In a longer table, only the first column and the id are searched.
_TOTAL_WORDS = vocabulary.WORDS["total"].casefold().split()
_ROUNDING = 0.005
_MAX_DOUBTFUL = 5  # More such rows are just item names, and summing for each would be slow.
_FOOTER = re.compile(r"(.+): \d+")  # Revit ends a group with its name and count.


def find_totals(items: ItemList, sizes: Amounts) -> list[int]:
    labels = _labelled(items) if len(items.rows) > 1 else {}
    places: list[int] = []
    doubtful: list[int] = []
    groups: list[list[int]] = [[]]  # Each group holds the items between two totals.
    starts = [*labels, len(items.rows)]
    for previous, at, following in zip([-1, *starts], starts, starts[1:], strict=False):
        groups[-1] += range(previous + 1, at)
        label, last = labels[at], at == len(items.rows) - 1
        plain = role_of(label.rstrip(": 0123456789")) == ("total", True)
        # One item as long as its neighbour is no total, unless it bears that neighbour's name.
        telling = len(groups[-1]) != 1 or _shares_name(label, items.rows[at - 1])
        spans: list[Iterable[Sequence[int]]] = []
        if last or ((plain or telling) and len(doubtful) < _MAX_DOUBTFUL):
            spans.append(reversed(groups))
        if plain:  # A plain total may stand above its rows.
            spans.append([range(at + 1, following)])
        number = sizes.numbers[at]
        no_size = is_blank(number) or (isinstance(number, str) and (plain or last))
        rounding = _ROUNDING if plain or last else 1e-12
        if no_size or any(_adds_up(items, sizes, at, span, rounding, plain) for span in spans):
            places.append(at)
            groups.append([])
            continue
        words = (cell for cell in items.rows[at] if not is_blank(cell) and not is_amount(cell))
        require(
            not plain or len(fold(label)) <= 4 or str(next(words, "")).strip() != label,
            f"{items.label(at)} is labelled as a total, but the rows beside it do not add up to "
            "it. Remove it, or rename it if it is an item.",
        )
        groups[-1].append(at)
        doubtful.append(items.lines[at])
    if not labels and _ends_in_bare_sum(items, sizes):
        doubtful.append(items.lines[-1])
    if doubtful:
        items.notes.append(f"Row {doubtful[0]} is packed as an item. If it is a total, remove it.")
    return places


def _ends_in_bare_sum(items: ItemList, sizes: Amounts) -> bool:
    """Return whether the last row is a sum that lacks a name, as AutoSum leaves one."""
    last, name = len(items.rows) - 1, items.id_column
    if last < 2 or name is None or not is_blank(items.rows[last][name]):
        return False
    named = not is_blank(items.rows[last - 1][name])
    return named and _adds_up(items, sizes, last, [range(last)], 1e-12, plain=False)


def _shares_name(label: str, row: Sequence[Any]) -> bool:
    names = (fold(cell) for cell in row if isinstance(cell, str) and not is_amount(cell))
    return any(name and name in fold(label) and name != fold(label) for name in names)


def _label(row: Sequence[Any], above: Sequence[Any]) -> str | None:
    for text in (cell.strip() for cell in row if isinstance(cell, str) and len(cell) < 200):
        footer = _FOOTER.fullmatch(text)
        if role_of(text)[0] == "total" or (footer and footer[1] in above):
            return text
    return None


def _labelled(items: ItemList) -> dict[int, str]:
    rows = items.rows
    columns = set(range(len(items.header)))
    if len(rows) > _SMALL_TABLE:
        columns = {0, items.id_column or 0} - {items.size_column}
    places = {len(rows) - 1}
    for column in columns:
        # One search through the whole column spares a long table a look at each cell.
        cells = [str(row[column]) for row in rows]
        if not all(map(str.isascii, cells)):  # There may be full-width letters.
            cells = [unicodedata.normalize("NFKC", cell) for cell in cells]
        text = "\n".join(cells).casefold()
        if text.replace("\n", "").isdigit():
            continue
        words = [w for w in _TOTAL_WORDS if (w.isascii() or not text.isascii()) and w in text]
        if patterns := [f"{word}(?![a-z])" for word in words] + [r": \d+$"] * (": " in text):
            search = re.compile("|".join(patterns)).search
            places.update(itertools.compress(itertools.count(), map(search, map(str.lower, cells))))
    return {at: label for at in sorted(places) if (label := _label(rows[at], rows[at - 1]))}


def _adds_up(
    items: ItemList,
    sizes: Amounts,
    at: int,
    groups: Iterable[Sequence[int]],
    rounding: float,
    plain: bool,
) -> bool:
    """Return whether the row holds the sum of the first group, or of the first several."""

    def size(row: int) -> float:
        number, unit = sizes.at(row)
        return float(number) * float(unit.factor if unit else 1) if is_usable(number) else math.nan

    def count(row: int) -> float:
        number = 1 if items.counts is None else items.counts[row]
        return float(number) if is_usable(number) else math.nan

    once = weighted = pieces = 0.0
    for group in filter(None, groups):
        lengths = list(map(size, group))
        counts = list(map(count, group))
        once += sum(lengths)
        weighted += sum(length * n for length, n in zip(lengths, counts, strict=True))
        pieces += sum(counts)
        if any(math.isclose(size(at), total, rel_tol=rounding) for total in (once, weighted)):
            return True
        if plain and items.counts is not None and count(at) == pieces:
            return True
    return False
