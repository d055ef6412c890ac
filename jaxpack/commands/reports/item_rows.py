"""The input's rows, each with its bin."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError, require
from jaxpack.files import writing
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.json_values import ABSENT, dumps
from jaxpack.formats.numerals import read_column
from jaxpack.formats.spreadsheets import write_csv, write_xlsx
from jaxpack.instances.exact import ExactItems
from jaxpack.packing.result import Packing

ENDINGS = ".csv", ".tsv", ".txt", ".xlsx", ".json"

_EXCEL_ROWS = 1_048_575
_ROWS_AT_ONCE = 1 << 16


def check_fits(output: Path, pieces: int) -> None:
    require(
        output.suffix.lower() != ".xlsx" or pieces <= _EXCEL_ROWS,
        f"A sheet holds {_EXCEL_ROWS:,} rows, and there are {pieces:,} items. "
        "Write a .csv instead.",
    )


def write_rows(output: Path, found: ItemList, items: ExactItems, packing: Packing) -> None:
    header = [f"{name} (input)" if name.lower() == "bin" else name for name in found.header]
    header.append("bin")
    ending = output.suffix.lower()
    rows = _rows(found, items, packing, numeric_sizes=ending in (".xlsx", ".json"))
    if ending == ".xlsx":
        write_xlsx(output, header, rows)
    elif ending == ".json":
        _write_json(output, header, rows)
    else:
        # It should open as the input did: Excel needs the same separator, and a mark for UTF-8.
        tabs = ending == ".tsv" or (ending == ".txt" and found.delimiter == "\t")
        delimiter = "\t" if tabs else ";" if found.delimiter == ";" else ","
        write_csv(output, header, rows, delimiter, "utf-8-sig" if found.needs_mark else "utf-8")


def _write_json(output: Path, header: list[str], rows: Iterator[list[Any]]) -> None:
    keys = [f"{key} ({i})" if header.count(key) > 1 else key for i, key in enumerate(header, 1)]
    labels = [f"{dumps(key)}: " for key in keys]
    with writing(output) as stream:
        stream.write(b"[")
        for at, row in enumerate(rows):
            cells = zip(labels, row, strict=True)
            record = ", ".join([label + dumps(cell) for label, cell in cells if cell is not ABSENT])
            # Half a surrogate pair has no UTF-8, and Python's escape for it is also JSON's.
            stream.write(f"{',' * (at > 0)}\n{{{record}}}".encode(errors="backslashreplace"))
        stream.write(b"\n]\n")


def _as_number(cell: str, size: Any) -> Any:
    """A plain number in the cell's own unit, which `size` may not be in. Other text stays."""
    if cell == str(size) and not isinstance(size, str) and "/" not in cell:
        return size
    readings = _readings(cell)
    if len(readings) > 1:  # such as 1,200, which the reader has settled
        readings = [reading for reading in readings if reading == size]
    return readings[0] if readings else cell


@functools.lru_cache(_ROWS_AT_ONCE)
def _readings(cell: str) -> list[Any]:
    numbers = set()
    for mark in ("point", "comma"):
        with contextlib.suppress(InputError):
            numbers.update(read_column([cell], mark, ",", str))
    return [int(n) if n == int(n) else n for n in numbers if not isinstance(n, str)]


def _rows(
    found: ItemList, items: ExactItems, packing: Packing, numeric_sizes: bool
) -> Iterator[list[Any]]:
    """One row for each item, so a row with a quantity is repeated with the quantity 1."""
    owners, bins = items.owners(), packing.assignment
    for first in range(0, len(owners), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        for owner, number in zip(owners[part].tolist(), bins[part].tolist(), strict=True):
            row = [*found.rows[owner], number]
            if found.quantity_column is not None:
                row[found.quantity_column] = 1
            if numeric_sizes and isinstance(cell := row[found.size_column], str):
                row[found.size_column] = _as_number(cell, found.sizes[owner])
            yield row
