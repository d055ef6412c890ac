"""The input's rows, each with its bin."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxpack.errors import require
from jaxpack.files import writing
from jaxpack.formats.item_list import ItemList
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
    with writing(output) as stream:
        stream.write(b"[")
        for at, row in enumerate(rows):
            record = json.dumps(dict(zip(keys, row, strict=True)), default=_plain_number)
            stream.write(f"{',' * (at > 0)}\n{record}".encode())
        stream.write(b"\n]\n")


def _plain_number(value: Any) -> int | float:
    return int(value) if value == int(value) else float(str(value))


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
            if numeric_sizes:
                row[found.size_column] = found.sizes[owner]
            yield row
