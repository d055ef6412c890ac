"""The input's rows, each with its bin."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.gzipped import plain_name, writing_by_name
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.long_rows import LongRows
from jaxpack.formats.readers import columnar, shards
from jaxpack.formats.values.cells import ABSENT, NULL, JsonText, as_python, dumps
from jaxpack.formats.values.numerals import read_column
from jaxpack.formats.writers.long_text import LongOutput, write_long_csv, write_long_json
from jaxpack.formats.writers.spreadsheets import write_csv, write_xlsx
from jaxpack.instances.coded import Coded
from jaxpack.packing.result import Packing, owners_of

_TEXT_ENDINGS = ".csv", ".tsv", ".txt", ".json", ".jsonl"
_OTHER_ENDINGS = ".xlsx", *shards.ENDINGS
_EXCEL_ROWS = 1_048_575
_ROWS_AT_ONCE = 1 << 16


def check_name(output: Path) -> None:
    ending = output.suffix.lower()
    known = ending in _OTHER_ENDINGS or plain_name(output).suffix.lower() in _TEXT_ENDINGS
    require(
        known and not output.is_dir(),
        f"output is {shorten(str(output))}. Name a file that ends in {', '.join(_TEXT_ENDINGS)} "
        f"(each also with .gz), {', '.join(_OTHER_ENDINGS)}.",
    )
    if ending in shards.ENDINGS:
        columnar.require_pyarrow()


def check_fits(output: Path, pieces: int) -> None:
    require(
        output.suffix.lower() != ".xlsx" or pieces <= _EXCEL_ROWS,
        f"A sheet holds {_EXCEL_ROWS:,} rows, and there are {pieces:,} items. "
        "Write a .csv instead.",
    )


def write_rows(
    output: Path, items: ItemList, packing: Packing, more: Mapping[str, np.ndarray] | None = None
) -> None:
    """Write a row for each item, with its `bin` and then the `more` columns."""
    header, added = _with_bins(items, packing, more or {})
    ending = plain_name(output).suffix.lower()
    numeric_sizes = ending not in (".csv", ".tsv", ".txt")
    rows = _rows(items, packing, added, numeric_sizes)
    long = None if ending == ".xlsx" else _as_long_output(items, numeric_sizes)
    if ending in shards.ENDINGS:
        _write_columnar(output, header, items, long, packing, added)
    elif ending == ".xlsx":
        write_xlsx(output, header, rows)
    elif numeric_sizes and long:
        owners = owners_of(packing)
        write_long_json(output, _distinct(header), long, owners, added, ending == ".jsonl")
    elif numeric_sizes:
        _write_json(output, header, rows, as_lines=ending == ".jsonl")
    else:
        # It should open as the input did: Excel needs the same separator, and a mark for UTF-8.
        tabs = ending == ".tsv" or (ending == ".txt" and items.delimiter == "\t")
        delimiter = "\t" if tabs else ";" if items.delimiter == ";" else ","
        encoding = "utf-8-sig" if items.needs_mark else "utf-8"
        if long:
            write_long_csv(output, header, long, owners_of(packing), added, delimiter, encoding)
        else:
            write_csv(output, header, rows, delimiter, encoding)


def records(
    items: ItemList, packing: Packing, more: Mapping[str, np.ndarray]
) -> list[dict[str, Any]]:
    """Return the rows of `write_rows` as dicts of Python's own values."""

    def value(cell: Any) -> Any:
        with contextlib.suppress(ValueError):  # A Decimal stays one if a float would round it.
            return None if cell is ABSENT or cell is NULL else as_python(cell)
        return cell

    header, added = _with_bins(items, packing, more)
    keys, rows = _distinct(header), _rows(items, packing, added, numeric_sizes=True)
    return [dict(zip(keys, map(value, row), strict=True)) for row in rows]


def _with_bins(
    items: ItemList, packing: Packing, more: Mapping[str, Any]
) -> tuple[list[str], list[Any]]:
    columns = {"bin": packing.assignment, **more}
    header = [f"{name} (input)" if name.lower() in columns else name for name in items.header]
    return [*header, *columns], list(columns.values())


def _distinct(header: list[str]) -> list[str]:
    return [f"{key} ({i})" if header.count(key) > 1 else key for i, key in enumerate(header, 1)]


def _write_columnar(
    output: Path,
    header: list[str],
    items: ItemList,
    long: LongOutput | None,
    packing: Packing,
    added: list[np.ndarray],
) -> None:
    from jaxpack.formats.readers.arrow_cells import ArrowRows
    from jaxpack.formats.writers.arrow_output import write_arrow

    typed = (_row(items, at, numeric_sizes=True) for at in range(len(items.rows)))
    rows = items.rows if isinstance(items.rows, ArrowRows) else long or typed
    write_arrow(output, _distinct(header), rows, owners_of(packing), added, items.quantity_column)


def _write_json(output: Path, header: list[str], rows: Iterator[list[Any]], as_lines: bool) -> None:
    labels = [f"{dumps(key)}: " for key in _distinct(header)]
    with writing_by_name(output) as stream:
        stream.write(b"" if as_lines else b"[")
        for at, row in enumerate(rows):
            cells = zip(labels, row, strict=True)
            record = ", ".join([label + dumps(cell) for label, cell in cells if cell is not ABSENT])
            text = f"{{{record}}}\n" if as_lines else f"{',' * (at > 0)}\n{{{record}}}"
            # Half a surrogate pair has no UTF-8, and Python's escape for it is also JSON's.
            stream.write(text.encode(errors="backslashreplace"))
        stream.write(b"" if as_lines else b"\n]\n")


def _as_number(cell: str, size: Any) -> Any:
    """Return a plain number in the cell's own unit, which `size` may not be in. Text stays."""
    if cell == str(size) and not isinstance(size, str) and "/" not in cell:
        return size
    readings = _readings(cell)
    if len(readings) > 1:  # The reader has settled a number such as 1,200.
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
    items: ItemList, packing: Packing, added: list[np.ndarray], numeric_sizes: bool
) -> Iterator[list[Any]]:
    """Yield a row for each item. A row with a quantity is repeated, with the quantity 1."""
    owners = owners_of(packing)
    for first in range(0, len(owners), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        values = zip(*(column[part].tolist() for column in added), strict=True)
        for owner, cells in zip(owners[part].tolist(), values, strict=True):
            row = _row(items, owner, numeric_sizes)
            row += cells
            yield row


def _as_long_output(items: ItemList, numeric_sizes: bool) -> LongOutput | None:
    """Return the table with the changes that `_row` makes, if it is held by columns."""
    rows: Any = items.rows
    values: dict[int, Coded] = {}
    if items.quantity_column is not None:
        values[items.quantity_column] = Coded([1], np.broadcast_to(0, len(rows)))
    if isinstance(rows, LongRows):
        for column, numbers in _measured(items).items() if numeric_sizes else ():
            cells = rows.coded(column)
            places = np.empty(len(cells.values), np.int32)
            places[cells.codes] = np.arange(len(cells), dtype=np.int32)  # Equal cells are one size.
            sizes = map(numbers.__getitem__, places.tolist())
            values[column] = Coded(list(map(_as_number, cells.values, sizes)), cells.codes)
        return LongOutput(rows.parts(range(len(items.header))), values)
    if isinstance(rows, np.ndarray) and rows.shape[1] == 1:
        parts = ([rows[at : at + _ROWS_AT_ONCE]] for at in range(0, len(rows), _ROWS_AT_ONCE))
        distinct = np.unique(rows)
        return LongOutput(parts, {0: Coded(list(distinct), distinct.searchsorted(rows[:, 0]))})
    # Of Arrow's tables, one whose sizes are an array has only items, and no sizes as text.
    if hasattr(rows, "source") and isinstance(items.sizes, np.ndarray) and not items.numbers:
        return LongOutput(rows.parts(), values)
    return None


def _measured(items: ItemList) -> dict[int, Any]:
    return items.numbers or {items.size_column: items.sizes}


def _row(items: ItemList, at: int, numeric_sizes: bool) -> list[Any]:
    row = list(items.rows[at])
    if items.quantity_column is not None:
        row[items.quantity_column] = 1
    for column, numbers in _measured(items).items() if numeric_sizes else ():
        if isinstance(cell := row[column], str) and not isinstance(cell, JsonText):
            row[column] = _as_number(cell, numbers[at])
    return row
