"""Totals and subtotals. A row is dropped as one only beyond doubt, and is otherwise packed.

A label is no proof, as an item may be called "Total Recall". Nor is a sum, as a "Total width rail"
may be as long as the two halves above it.
"""

import contextlib
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, Unheeded, require
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import ATTRIBUTES, WORDS, fold, role_of, side_called, words_in
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.long_rows import column_parts
from jaxpack.formats.table import rows_named
from jaxpack.formats.values.amounts import Amounts, is_usable, read_setting
from jaxpack.formats.values.cells import is_blank
from jaxpack.formats.values.units import is_amount, unit_named
from jaxpack.instances.coded import as_array

_ROUNDING, _EXACTLY = 0.005, 1e-12
_MAX_MISSES = 5  # More rows that add up to nothing are just items, and sums for each would be slow.
_NO_CHANCE = 8  # No item is by chance the exact sum of this many rows, and the table's last.
_ROWS_COMPARED = 20
_SMALL_TABLE = 5000  # In a longer table, only the first column and the id are searched.
_TOTAL_WORDS = vocabulary.WORDS["total"].casefold().split()
_FOOTER = re.compile(r"(.+): \d+")  # Revit ends a group with its name and count.
_OF_THE_TABLE = {*"grand sub net gross of for in all overall the items parts cuts required".split()}
_OF_THE_TABLE |= {*WORDS["total"], *WORDS["size"], *WORDS["quantity"], ""}


class _RowSums:
    """Sums over a table's rows: of the rows, their sizes, sizes times quantities, and pieces."""

    def __init__(self, sizes: Amounts, counts: Sequence[Any] | None) -> None:
        self.sizes = as_array(sizes.numbers, _as_float, float)
        self.sizes *= as_array(sizes.units or [sizes.unit], _factor, float)
        self.has_counts = counts is not None
        ones = np.broadcast_to(1.0, len(self.sizes))
        self.counts = ones if counts is None else as_array(counts, _as_float, float)

    def over(self, first: int, end: int) -> np.ndarray:
        sizes, counts = self.sizes[first:end], self.counts[first:end]
        return np.array([len(sizes), sizes.sum(), np.einsum("i,i", sizes, counts), counts.sum()])

    def stand_in(self, at: int, sums: np.ndarray, rounding: float, by_pieces: bool) -> bool:
        """Return whether the row at this place holds one of these sums."""
        rows, once, weighted, pieces = sums
        sized = any(math.isclose(self.sizes[at], n, rel_tol=rounding) for n in (once, weighted))
        counted = by_pieces and self.has_counts and self.counts[at] == pieces
        return bool(rows and (sized or counted))


class _Section(NamedTuple):
    """The items between two rows that hold sums."""

    sums: np.ndarray
    suspect: int | None = None  # The row that ends it, if that may be an item after all.


class _Summed(NamedTuple):
    sums: np.ndarray
    skipped: list[int]  # The suspects that the sum leaves out, which shows that they are totals.


def find_totals(items: ItemList, sizes: Amounts, capacity: Any = None) -> list[int]:
    """Return the places of the totals, and note the rows that only may be totals."""
    found = _labelled(items) if len(items.rows) > 1 else {}
    if not found:
        if _ends_in_bare_sum(items, sizes):
            _note_packed(items, [len(items.rows) - 1], [])
        return []
    sums, room = _RowSums(sizes, items.counts), _room(capacity, sizes)
    totals, doubtful, named = set[int](), list[int](), list[int]()
    sections, current, misses = list[_Section](), np.zeros(4), 0
    starts = [*found, len(items.rows)]
    for previous, at, following in zip([-1, *starts], starts, starts[1:], strict=False):
        current = current + sums.over(previous + 1, at)
        label, last = found[at], at == len(items.rows) - 1
        plain, number = _is_plain(label), sizes.numbers[at]
        grouped = _names_a_group(label, items.rows[at - 1], items.header)
        rounding = _ROUNDING if plain or last else _EXACTLY
        summed = None
        # One item as long as its neighbour is no total, unless it bears that neighbour's name.
        if last or ((plain or grouped or current[0] != 1) and misses < _MAX_MISSES):
            summed = _summed(sums, at, [*sections, _Section(current)], rounding, plain)
        if plain and not summed:  # A plain total may stand above its rows.
            summed = _summed(sums, at, [_Section(sums.over(at + 1, following))], rounding, plain)
        no_size = is_blank(number) or (isinstance(number, str) and (plain or last))
        if no_size or summed:
            no_item = no_size or sums.sizes[at] > room or math.isnan(sums.counts[at])
            sure = no_item or (summed and _is_sure(items, at, label, sums, summed.sums))
            if sure:
                totals.update([at, *(summed.skipped if summed else ())])
            else:
                doubtful.append(at)
            sections.append(_Section(current, None if sure else at))
            current = np.zeros(4)
            continue
        require(
            not plain or len(fold(label)) <= 4 or _names_in(items.rows[at])[:1] != [label],
            f"{items.label(at)} is labelled as a total, but the rows beside it do not add up to "
            "it. Remove it, or rename it if it is an item.",
        )
        current, misses = current + sums.over(at, at + 1), misses + 1
        worded = grouped or _names_a_measure(label, items.header)
        is_like_one = worded or _reads_as_a_sum(label) or (last and _lacks_cells(items, at))
        (doubtful if is_like_one else named).append(at)
    # If every stretch of the table ends in its sum, that is no chance, unless the sums are sides.
    ends = [section.suspect for section in sections if section.suspect is not None]
    ends = [at for at in ends if not _names_a_side(found[at])]
    if len(ends) == len(sections) > 1 and ends[-1] == len(items.rows) - 1:
        totals.update(ends)
    _note_packed(items, [at for at in doubtful if at not in totals], named)
    return sorted(totals)


def _summed(
    sums: _RowSums, at: int, sections: list[_Section], rounding: float, by_pieces: bool
) -> _Summed | None:
    """Find whether the row holds the sum of the last section, or of the last several."""
    without, suspected, suspects = np.zeros(4), np.zeros(4), list[int]()
    for section in reversed(sections):
        if section.suspect is not None:
            suspects.append(section.suspect)
            suspected += sums.over(section.suspect, section.suspect + 1)
        without += section.sums
        if sums.stand_in(at, without + suspected, rounding, by_pieces):
            return _Summed(without + suspected, [])
        if suspects and sums.stand_in(at, without, rounding, by_pieces):
            return _Summed(without, suspects)
    return None


def _is_sure(items: ItemList, at: int, label: str, own: _RowSums, sums: np.ndarray) -> bool:
    """Return whether a row that holds one of these `sums` cannot well be an item."""
    last, names = at == len(items.rows) - 1, _names_in(items.rows[at])
    summed, once, weighted, pieces = sums
    if (last and summed >= _NO_CHANCE) or _lacks_cells(items, at):
        return True
    if own.has_counts and own.counts[at] not in (0, summed, pieces) and not _is_plain(label):
        return False  # Its quantity is its own, and counts nothing.
    if _names_a_group(label, items.rows[at - 1], items.header):
        return True
    before = set(names[: names.index(label)] if label in names else ())
    if before - set(_names_in(items.rows[at - 1])):
        return False  # The row has a name of its own, and the label is a remark.
    if _is_plain(label):
        return last or summed > 1 or len(fold(label)) > 4  # An item may be called Sum.
    if last and _names_a_measure(label, items.header) and (summed > 1 or at == 1):
        return True
    # Such a row sums up both columns, as a formula does.
    in_both = own.counts[at] == pieces and weighted != once
    in_both = in_both and math.isclose(own.sizes[at], weighted, rel_tol=_ROUNDING)
    return summed > 1 and (in_both or _reads_as_a_sum(label))


def _lacks_cells(items: ItemList, at: int) -> bool:
    """Return whether the row lacks a measure or an attribute that the items above it all have."""
    above = items.rows[max(at - _ROWS_COMPARED, 0) : at]
    others = [row for row in above if not any(map(_is_plain, _names_in(row)))]
    blank = [column for column in items.columns if is_blank(items.rows[at][column.at])]
    needed = [column.at for column in blank if column.side or column.attribute in ATTRIBUTES]
    return len(others) > 1 and any(not any(is_blank(row[i]) for row in others) for i in needed)


def _room(capacity: Any, sizes: Amounts) -> float:
    """Return the capacity in the unit of `_RowSums`, or infinity if that is not known."""
    units = sizes.distinct_units()
    with contextlib.suppress(InputError):
        number, unit = read_setting("capacity", capacity)
        alike = units and unit.dimension == units[0].dimension if unit else len(units) < 2
        if alike and is_usable(number):
            return float(number) * _factor(unit or sizes.unit)
    return math.inf


def _ends_in_bare_sum(items: ItemList, sizes: Amounts) -> bool:
    """Return whether the last row is a sum that lacks a name, as AutoSum leaves one."""
    last, name = len(items.rows) - 1, items.id_column
    if last < 2 or name is None or not is_blank(items.rows[last][name]):
        return False
    if is_blank(items.rows[last - 1][name]):
        return False
    sums = _RowSums(sizes, items.counts)
    return sums.stand_in(last, sums.over(0, last), _EXACTLY, by_pieces=False)


def _note_packed(items: ItemList, doubtful: list[int], named: list[int]) -> None:
    """Warn of the `doubtful` rows. Those that are only `named` like totals get a plain note."""
    for places, kind in (own for own in ((doubtful, Unheeded), (named[:1], str)) if own[0]):
        text = "is packed as an item. If it is a total, remove it."
        text = "are packed as items. If they are totals, remove them." if places[1:] else text
        rows = rows_named([items.lines[at] for at in places]).capitalize()
        items.notes.append(kind(f"{rows} {text}"))


def _as_float(number: Any) -> float:
    return float(number) if is_usable(number) else math.nan


def _factor(unit: Any) -> float:
    return float(unit.factor) if unit else 1.0


def _labelled(items: ItemList) -> dict[int, str]:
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


def _is_plain(label: str) -> bool:
    """Return whether the label is a word for a total and no more, as "Subtotal:" is."""
    return role_of(label.rstrip(": 0123456789")) == ("total", True)


def _names_a_measure(label: str, header: Sequence[str]) -> bool:
    """Return whether the label only says what was summed, as "Total length (mm)" does."""
    known = _OF_THE_TABLE | {fold(word) for text in header for word in words_in(text)}
    return all(fold(word) in known or unit_named(word, "length") for word in words_in(label))


def _names_a_group(label: str, above: Sequence[Any], header: Sequence[str]) -> bool:
    """Return whether the label is a name from the row above with a total, as "Oak Total" is."""
    if (footer := _FOOTER.fullmatch(label)) and footer[1] in above:
        return True
    rests = (label.casefold().replace(name.casefold(), " ", 1) for name in _names_in(above))
    others = (rest for rest in rests if rest != label.casefold())
    return any(role_of(rest)[0] == "total" and _names_a_measure(rest, header) for rest in others)


def _reads_as_a_sum(label: str) -> bool:
    """Return whether it is worded as no part is: "Hall total", "Total for 7" or "Subtotal oak"."""
    words = [fold(word) for word in words_in(label) if word]
    if any(word in WORDS["total"] and len(word) >= len("subtotal") for word in words):
        return True
    return label.endswith(":") or words[-1] in WORDS["total"] or words[1:2] in (["for"], ["of"])


def _names_a_side(label: str) -> bool:
    return any(side_called(word) for word in words_in(label))


def _names_in(row: Sequence[Any]) -> list[str]:
    """Return the cells of a row that hold words."""
    texts = (cell for cell in row if isinstance(cell, str))
    return [text.strip() for text in texts if not is_blank(text) and not is_amount(text)]
