"""CSV and Excel files in which users' text stays text."""

import contextlib
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError, shorten
from jaxpack.files import writing
from jaxpack.formats.gzipped import writing_by_name
from jaxpack.formats.values.cells import JsonText

Rows = Iterable[Sequence[Any]]

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_ANY_FORMULA = re.compile(f"\x00(?:{_FORMULA.pattern})")  # A NUL stands before each cell.
_SIGNED_NUMBER = re.compile(r"\s*[-+][.,]?\d[\d.,]*(?:e[-+]?\d+)?\s*|-", re.I)
# What XML forbids or would change, and text that looks like a workbook's spelling of those.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_CELL_CHARACTERS = 32_767
_EXACT_WHOLES = 10**15  # A spreadsheet keeps 15 digits.


def as_text(cell: Any) -> Any:
    """Put an apostrophe before anything that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def write_csv(
    path: Path, header: Sequence[str], rows: Rows, delimiter: str = ",", encoding: str = "utf-8"
) -> None:
    with writing_csv(path, header, delimiter, encoding) as text:
        csv.writer(text, delimiter=delimiter).writerows(map(as_text, row) for row in rows)


@contextlib.contextmanager
def writing_csv(
    path: Path, header: Sequence[str], delimiter: str, encoding: str
) -> Iterator[io.TextIOWrapper]:
    """Write the header, and yield the stream for the lines below it."""
    with writing_by_name(path) as stream:
        text = io.TextIOWrapper(stream, encoding, errors="backslashreplace", newline="")
        csv.writer(text, delimiter=delimiter).writerow(map(as_text, header))
        yield text
        text.detach()


def csv_cells(cells: list[Any], delimiter: str) -> list[str]:
    """Return a column as `write_csv` spells it. A search shows that most need no change."""
    try:
        text = "\x00" + "\x00".join(cells)
    except TypeError:
        return csv_cells(["" if cell is None else str(cell) for cell in cells], delimiter)
    if _ANY_FORMULA.search(text):
        cells = list(map(as_text, cells))
    if any(mark in text for mark in f'{delimiter}"\r\n'):
        needs_quotes = re.compile(f'[{delimiter}"\r\n]').search
        return ['"' + c.replace('"', '""') + '"' if needs_quotes(c) else c for c in cells]
    return cells


def write_xlsx(path: Path, header: Sequence[str], rows: Rows) -> None:
    import openpyxl
    from openpyxl.cell.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("bins")

    def cell(value: Any, heading: str) -> Any:
        if type(value) is int and abs(value) < _EXACT_WHOLES:
            return value
        if type(value) is JsonText and value in ("true", "false"):
            return value == "true"
        if not (text := str(value)):
            return None
        if len(text) > _CELL_CHARACTERS // 2:
            _check_length(text, heading)
        # Given a value, openpyxl would round a number, cut text, and take =... for a formula.
        written = WriteOnlyCell(sheet)
        written.data_type = "n" if _fits_a_number(value) else "s"
        written._value = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
        return written

    with writing(path) as stream:
        try:
            sheet.append(list(map(cell, header, header)))
            for row in rows:
                sheet.append(list(map(cell, row, header)))
        except InputError:
            with contextlib.suppress(Exception):
                sheet.close()  # Otherwise openpyxl complains of its unfinished file at exit.
            raise
        book.save(stream)


def _check_length(text: str, heading: str) -> None:
    length = len(text.encode("utf-16-le", "surrogatepass")) // 2  # Excel counts UTF-16 units.
    if length > _CELL_CHARACTERS:
        raise InputError(
            f"A value under {shorten(heading)} has {length:,} characters ({shorten(text, 30)}), "
            f"and a cell of a sheet holds {_CELL_CHARACTERS:,}. Write a .csv or .json instead."
        )


def _fits_a_number(value: Any) -> bool:
    """Return whether a spreadsheet, which holds floats, would keep this value exactly."""
    if isinstance(value, str | bool):
        return False
    exact = Decimal(str(value))
    if not exact.is_finite() or (exact.copy_abs() >= _EXACT_WHOLES and type(value) is not float):
        return False
    return Decimal(repr(float(exact))) == exact
