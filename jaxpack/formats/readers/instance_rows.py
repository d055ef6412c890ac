"""`format=rows`: an instance in each row of an array or table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxpack.errors import SETTING, InputError, require, shorten
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.table import ReadOptions, Table, hidden_rows_warning
from jaxpack.formats.values.numerals import is_number, read_column

_MAX_INSTANCES = 1_000_000


def rows_hint() -> str:
    return f"If each row is an instance, set {SETTING.format}=rows."


def may_be_instances(table: Table) -> bool:
    top = [cell for row in table.rows[:2] for cell in row[:50] if cell != ""]
    wide = len(table.rows) > 1 and len(table.rows[0]) > 1
    return table.header is None and wide and all(map(is_number, top))


def rows_of_array(array: np.ndarray | Sequence[np.ndarray], stem: str) -> list[ItemList]:
    _check_count(len(array))
    notes = _padding_note(sum(len(row) - int(np.count_nonzero(row)) for row in array))
    tables = []
    for number, row in enumerate(array, 1):
        places: Any = range(1, len(row) + 1)
        if notes:
            places, row = np.flatnonzero(row) + 1, row[row != 0]
        tables.append(_instance(f"{stem} #{number}", row, None, row[:, None], places, notes))
    return tables


def rows_of_table(
    table: Table, stem: str, options: ReadOptions, notes: list[str]
) -> list[ItemList]:
    require(table.header is None, "format=rows needs a list of sizes for each row. Leave it out.")
    _check_count(len(table.rows))
    first = [str(cell) for cell in table.rows[0] if cell != ""]
    require(
        len(first) < 3 or first != [str(number) for number in range(len(first))],
        f"row {table.lines[0]} counts 0, 1, 2, as pandas' header does. "
        "Save the sizes alone, with header=False and index=False.",
    )
    places = [
        [at for at, cell in enumerate(row) if not isinstance(cell, str) or cell.strip()]
        for row in table.rows
    ]
    cells = [row[at] for row, filled in zip(table.rows, places, strict=True) for at in filled]
    ends = np.cumsum([len(filled) for filled in places])

    def label(at: int) -> str:
        return f"row {table.lines[int(np.searchsorted(ends, at, 'right'))]}"

    sizes = read_column(cells, options.decimal, table.delimiter, label)  # All rows share a mark.
    for at, size in enumerate(sizes):
        if isinstance(size, str):
            raise InputError(
                f"{label(at)}: {shorten(size)} is not a number. "
                f"With {SETTING.format}=rows, a file holds sizes alone: remove headings and names."
            )
    notes = notes + _padding_note(sizes.count(0))
    notes += hidden_rows_warning(table.lines, table.layout) if table.layout else []
    instances = []
    for number, (row, filled, end) in enumerate(zip(table.rows, places, ends, strict=True), 1):
        kept = {at: s for at, s in zip(filled, sizes[end - len(filled) : end], strict=True) if s}
        rows, columns = [[row[at]] for at in kept], [at + 1 for at in kept]
        name = f"{stem} #{number}"
        instances.append(_instance(name, list(kept.values()), table.capacity, rows, columns, notes))
    return instances


def _instance(
    name: str, sizes: Any, capacity: Any, rows: Any, columns: Sequence[int], notes: list[str]
) -> ItemList:
    return ItemList(
        name, sizes, None, capacity, ["size"], rows, columns, place="column", notes=list(notes)
    )


def _check_count(rows: int) -> None:
    require(rows, "it has no rows, so no instances. Export it again.")
    require(rows <= _MAX_INSTANCES, f"it has over {_MAX_INSTANCES:,} instances. Split it.")


def _padding_note(zeros: int) -> list[str]:
    return [f"Zeros were taken for padding, not items ({zeros:,} in the file)."] if zeros else []
