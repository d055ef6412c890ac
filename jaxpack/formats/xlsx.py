"""One sheet of an Excel file as a table."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from jaxpack.errors import InputError, check_choice, require
from jaxpack.formats.item_list import (
    MAX_CELLS,
    MAX_FILE_BYTES,
    Table,
    check_cells,
)

_UNCOMPUTED = re.compile(rb'<c (?:(?!t="str")[^>])*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_xlsx(data: bytes, sheet: str | None, notes: list[str]) -> Table:
    """The named sheet, or else the first with numbers."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets = {page.title: page for page in _open(data, notes).worksheets}
            if sheet is not None:
                check_choice("sheet", sheet, sheets)
                return _sheet_table(sheets[sheet])
            visible = (page for page in sheets.values() if page.sheet_state == "visible")
            filled = {page.title: table for page in visible if (table := _sheet_table(page)).rows}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        problem = f"it is not a readable .xlsx file ({error!s:.100})."
        raise InputError(f"{problem} Save it as .xlsx or CSV.") from None
    if not filled:
        return Table([], [])
    title = max(filled, key=lambda title: _has_numbers(filled[title]))
    if len(filled) > 1:
        notes.append(f"The sheet {title!r} was read. For another, set sheet.")
    return filled[title]


def _open(data: bytes, notes: list[str]) -> Any:
    import openpyxl  # slow to import, and most runs do not need it

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require(
            sum(member.file_size for member in archive.infolist()) <= MAX_FILE_BYTES,
            f"it unpacks to over {MAX_FILE_BYTES >> 20} MiB. Save it as CSV.",
        )
        pages = (name for name in archive.namelist() if "worksheets/" in name)
        computed = not any(_UNCOMPUTED.search(archive.read(name)) for name in pages)
    if not computed:  # such a cell would look empty, and its item would be lost
        notes.append("Its formulas have no values yet. Open it in a spreadsheet and save it.")
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)


def _has_numbers(table: Table) -> bool:
    return any(not isinstance(cell, str) for row in table.rows[:100] for cell in row)


def _sheet_table(sheet: Any) -> Table:
    sheet.reset_dimensions()  # some writers declare too few rows, and some a million
    rows: list[Sequence[Any]] = []
    lines, cells = [], 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row) + 10  # a row costs something even if it is empty
        require(cells <= MAX_CELLS, f"the sheet has over {MAX_CELLS:,} cells. Save it as CSV.")
        values = [_sheet_cell(cell) for cell in row]
        while values and not str(values[-1]).strip():
            values.pop()
        if values:
            rows.append(values)
            lines.append(line)
    width = max(map(len, rows), default=0)
    check_cells(len(rows), width)
    return Table([[*row, *[""] * (width - len(row))] for row in rows], lines)


def _sheet_cell(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # shown as 007
    return value if type(value) in (int, float) else "" if value is None else str(value)
