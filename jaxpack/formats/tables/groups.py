"""The columns that keep items apart, such as material and profile, and the groups they make."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.tables.columns import find_column
from jaxpack.formats.tables.headings import ATTRIBUTES, attribute_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.non_items import rows_named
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


def named_columns(setting: Any) -> list[str] | None:
    """Return the columns that `group` names, or None if it leaves them to be recognised."""
    if setting is None:
        return None
    names = setting if isinstance(setting, list) else [setting]
    if not all(isinstance(name, str | int) and not isinstance(name, bool) for name in names):
        raise InputError(f"group is {shorten(setting)}. Give a column, a list of columns, or none.")
    return [] if [str(name).lower() for name in names] == ["none"] else list(map(str, names))


def recognised(items: ItemList, attributes: Sequence[str] = ()) -> list[int]:
    """Return the columns of material, profile, grade, thickness and any other `attributes`."""
    wanted = {*ATTRIBUTES, *attributes}
    used = items.size_column, items.quantity_column, *items.measures
    return [i for i, h in enumerate(items.header) if i not in used and attribute_of(h) in wanted]


def find_groups(
    items: ItemList, named: list[str] | None, most: int, likely: Sequence[int]
) -> Groups:
    """Group the items by the columns that the user has `named`, or else by the `likely` ones."""
    if not len(items.rows):
        return Groups()
    if named is None:
        columns = list(likely)
        _hint(items, columns)
    else:
        places = [find_column("group", name, items.header) for name in named]
        require(None not in places, "group=none goes with no column. Leave out one of them.")
        columns = [at for at in dict.fromkeys(places) if at is not None]
    if not columns:
        return Groups()
    spellings: dict[tuple[str, ...], int] = {}
    typed = (tuple(text_of(row[i]) for i in columns) for row in items.rows)
    codes = np.array([spellings.setdefault(cells, len(spellings)) for cells in typed])
    headings = [items.header[i] for i in columns]
    units = [_unit(text, {cells[i] for cells in spellings}) for i, text in enumerate(headings)]
    keys = [tuple(map(key_of, cells, units)) for cells in spellings]
    first: dict[tuple[Hashable, ...], tuple[str, ...]] = {}
    for key, cells in zip(keys, spellings, strict=True):
        first.setdefault(key, cells)
    listed = " and ".join(map(shorten, headings))
    if named is None and not any(map(any, spellings)):
        return Groups()
    if named is None and len(first) > most:
        items.notes.append(f"{listed} would make over {most:,} groups, so the items are mixed.")
        return Groups()

    names = dict(zip(first, _names(list(first.values())), strict=True))
    of_row = np.array([names[key] for key in keys], object)[codes]
    items.notes.append(
        f"Items that differ in {listed} share no bin: {len(first):,} "
        f"group{'s' * (len(first) > 1)}. group=none mixes them."
    )
    respelt = [(first[k], c) for k, c in zip(keys, spellings, strict=True) if first[k] != c]
    if respelt:
        pairs = [" and ".join(shorten(" / ".join(c)) for c in pair) for pair in respelt[:3]]
        more = "; ..." * (len(respelt) > 3)
        items.notes.append(f"Taken for one group: {'; '.join(pairs)}{more}.")
    _note_blanks(items, headings, list(spellings), codes)
    groups = list(first), list(first.values()), list(names.values())
    return Groups(headings, columns, units, *groups, of_row)


def _unit(heading: str, texts: set[str]) -> Unit | None:
    written = (take_apart(text, "length") for text in texts)
    units = {w.unit for w in written if w and w.unit and w.unit.dimension == "length"}
    return split_heading(heading)[1] or (units.pop() if len(units) == 1 else None)


def _names(groups: list[tuple[str, ...]]) -> list[str]:
    filled = [i for i, column in enumerate(zip(*groups, strict=True)) if any(column)] or [0]
    names = [" / ".join(cells[i] or BLANK for i in filled) for cells in groups]
    return names if len(set(names)) == len(names) else list(map(repr, groups))


def _note_blanks(
    items: ItemList, headings: list[str], spellings: list[tuple[str, ...]], codes: np.ndarray
) -> None:
    """Note blank cells. They may mean "as above" or "any", so only keeping them apart is safe."""
    for heading, column in zip(headings, zip(*spellings, strict=True), strict=True):
        if any(column) and not all(column):
            places = np.flatnonzero(np.array([not text for text in column])[codes]).tolist()
            items.notes.append(
                f"{shorten(heading)} is blank in {rows_named([items.lines[i] for i in places])}. "
                "Those items are kept apart from the rest. Fill it in if they are not."
            )


def _hint(items: ItemList, columns: list[int], sample: int = 500) -> None:
    others = [i for i in recognised(items, ["possible group", "group"]) if i not in columns]
    top = items.rows[:sample] if others else []
    rows = [[text_of(row[i]) for i in columns + others] for row in top]
    groups = len({tuple(row[: len(columns)]) for row in rows})
    for at, column in enumerate(others, len(columns)):
        if len({(*row[: len(columns)], row[at]) for row in rows}) > groups:
            items.notes.append(
                f"Items that differ in {shorten(items.header[column])} may share a bin. "
                "To keep them apart, name it in group."
            )
