"""A packing as tables: the input's rows with their bins, and the patterns."""

import json
from collections.abc import Iterator
from decimal import Context, Decimal
from pathlib import Path
from typing import Any, NamedTuple

from jaxpack.commands.reports.spreadsheets import write_csv, write_xlsx
from jaxpack.errors import require
from jaxpack.files import writing
from jaxpack.instances.exact import MAX_DIGITS, ExactItems
from jaxpack.instances.readers.item_list import ItemList
from jaxpack.jobs.packing.plan import load
from jaxpack.jobs.packing.result import Packing, layout

ENDINGS = ".csv", ".tsv", ".txt", ".xlsx", ".json"
PATTERN_COLUMNS = "count", "bins", "left", "sizes"

_EXCEL_ROWS = 1_048_575
_ROWS_AT_ONCE = 1 << 16
_EXACT = Context(prec=4 * MAX_DIGITS)


class PatternRow(NamedTuple):
    alike: int
    numbers: str
    left: str  # the offcut, before the cut that frees it
    sizes: str


def in_users_unit(amount: int, items: ExactItems) -> str:
    return f"{_EXACT.divide(Decimal(amount), Decimal(items.unit)):f}"


def patterns(items: ExactItems, packing: Packing) -> list[PatternRow]:
    """An online rule numbers bins as it opens them, so its identical bins have no range."""
    text = {size: in_users_unit(size - items.kerf, items) for size in items.sizes}
    rows, first = [], 0
    groups, numbered_in_order = layout(packing)
    for pattern, count in groups:
        sizes = " + ".join(
            text[size] if copies == 1 else f"{copies} x {text[size]}" for size, copies in pattern
        )
        numbers = f"{first} to {first + count - 1}" if count > 1 else str(first)
        left = in_users_unit(items.capacity - load(pattern), items)
        rows.append(PatternRow(count, numbers if numbered_in_order else "", left, sizes))
        first += count
    return rows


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
