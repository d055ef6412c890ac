"""The columns that keep items apart, such as material and profile, and the groups they make."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

import numpy as np

from jaxpack.errors import shorten, some_of
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.values.amounts import is_usable
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.numerals import read_column, tidy
from jaxpack.formats.values.units import Unit, split_heading, take_apart

BLANK = "(blank)"  # An item's blank cell is shown so, and written so where blank means any.


@dataclass
class Groups:
    """The groups of a table's items. If no column keeps items apart, every field is empty."""

    headings: list[str] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    units: list[Unit | None] = field(default_factory=list)  # Each column's bare numbers have one.
    keys: list[tuple[Hashable, ...]] = field(default_factory=list)  # What tells groups apart.
    cells: list[tuple[str, ...]] = field(default_factory=list)  # Each group as first typed.
    names: list[str] = field(default_factory=list)  # Each group has a name of its own.
    of_row: np.ndarray | None = None  # The name of each row's group.


def key_of(text: str, unit: Unit | None = None) -> Hashable:
    """Return a cell's key, for which case and spaces do not count, and 18 mm equals 1.8 cm."""
    text = tidy(text)
    written = take_apart(text, "length")
    is_code = re.match(r"0\d", text) or re.fullmatch(r"\d+e\d+", text, re.I)
    if written and not is_code and (written.unit is None or written.unit.dimension == "length"):
        commas = written.number.count(",") == 1 and "." not in written.number
        plain = "," not in written.number and written.number.count(".") <= 1
        if commas or plain:
            (number,) = read_column([written.number], "comma" if commas else "point", ",", str)
            if is_usable(number):
                unit = written.unit or unit
                factor = unit.factor if unit else 1
                return (Fraction(Decimal(number)) + 12 * written.feet) * factor
    text = "".join(text.casefold().split()).replace("\u00d7", "x")
    return "" if text == BLANK else re.sub(r"(?<=\d),(?=\d)", ".", text)


def number_in(text: str) -> Fraction | None:
    """Return a cell's number, or its length in millimetres, if it has one."""
    return key if isinstance(key := key_of(text), Fraction) else None


def limit_in(text: str) -> float | None:
    """Return the number in a cell such as "50 kg", if it has one."""
    number = number_in(written.number) if (written := take_apart(text)) else None
    return None if number is None else float(number)


def find_groups(items: ItemList, columns: Sequence[Column], most: int) -> Groups:
    """Group the items by these columns. Guessed ones may make `most` groups."""
    if not columns or not len(items.rows):
        return Groups()
    spellings: dict[tuple[str, ...], int] = {}
    typed = (tuple(text_of(row[column.at]) for column in columns) for row in items.rows)
    codes = np.array([spellings.setdefault(cells, len(spellings)) for cells in typed])
    by_column = list(zip(*spellings, strict=True))
    units = [_unit(column.heading, {*own}) for column, own in zip(columns, by_column, strict=True)]
    keys = [tuple(map(key_of, cells, units)) for cells in spellings]
    first: dict[tuple[Hashable, ...], tuple[str, ...]] = {}
    for key, cells in zip(keys, spellings, strict=True):
        first.setdefault(key, cells)
    if len(first) > most and not any(column.is_pinned for column in columns):
        items.warn(f"{some_of(columns)} would make over {most:,} groups, so the items are mixed.")
        return Groups()
    for column, own in zip(columns, by_column, strict=True):
        column.give("group", "items that differ in it share no bin, unless group=none")
        if any(own) and not all(own):  # A blank may mean "as above" or "any". Apart is safe.
            apart = ". Those items are kept apart from the rest. Fill it in if they are not"
            column.note_blanks([own[code] for code in codes.tolist()], apart)
    if not any(map(any, spellings)) and "group" not in items.pinned.values():
        return Groups()
    if respelt := [(first[k], c) for k, c in zip(keys, spellings, strict=True) if first[k] != c]:
        pairs = [" and ".join(shorten(" / ".join(c)) for c in pair) for pair in respelt]
        items.notes.append(f"Taken for one group: {some_of(pairs, 3, '; ')}.")
    names = dict(zip(first, _names(list(first.values())), strict=True))
    of_row = np.array([names[key] for key in keys], object)[codes]
    groups = list(first), list(first.values()), list(names.values())
    return Groups([c.heading for c in columns], [c.at for c in columns], units, *groups, of_row)


def _unit(heading: str, texts: set[str]) -> Unit | None:
    written = (take_apart(text, "length") for text in texts)
    units = {w.unit for w in written if w and w.unit and w.unit.dimension == "length"}
    return split_heading(heading)[1] or (units.pop() if len(units) == 1 else None)


def _names(groups: list[tuple[str, ...]]) -> list[str]:
    filled = [i for i, column in enumerate(zip(*groups, strict=True)) if any(column)] or [0]
    names = [" / ".join(cells[i] or BLANK for i in filled) for cells in groups]
    return names if len(set(names)) == len(names) else list(map(repr, groups))
