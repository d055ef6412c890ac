"""CSV and Excel files in which users' text stays text."""

import contextlib
import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from jaxpack.files import write_error, writing

Rows = Iterable[Sequence[Any]]

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_SIGNED_NUMBER = re.compile(r"\s*[-+][.,]?\d[\d.,]*(?:e[-+]?\d+)?\s*|-", re.I)


def as_text(cell: Any) -> Any:
    """An apostrophe before anything that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def write_csv(
    path: Path, header: Sequence[str], rows: Rows, delimiter: str = ",", encoding: str = "utf-8"
) -> None:
    with writing(path) as stream:
        text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")
        writer = csv.writer(text, delimiter=delimiter)
        writer.writerow(map(as_text, header))
        writer.writerows(map(as_text, row) for row in rows)
        text.detach()


def write_xlsx(path: Path, header: Sequence[str], rows: Rows) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("bins")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        legal = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value.encode(errors="replace").decode())
        text = WriteOnlyCell(sheet, legal)
        text.data_type = "s"  # openpyxl would take =... for a formula
        return text if value else None

    with writing(path) as stream:
        sheet.append(list(map(cell, header)))
        for row in rows:
            sheet.append(list(map(cell, row)))
        book.save(stream)


class GrowingCsv:
    """A CSV that can be read while it grows, and never ends in part of a row.

    The caller passes users' text through `as_text`: most cells here are numbers, by the million.
    """

    def __init__(self, path: Path, header: Sequence[str]) -> None:
        write_csv(path, header, [])
        self._path, self._stream = path, open(path, "ab", buffering=0)  # noqa: SIM115

    def extend(self, rows: Rows) -> None:
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        data, whole = memoryview(text.getvalue().encode(errors="replace")), self._stream.tell()
        try:
            while data:
                data = data[self._stream.write(data) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self._stream.truncate(whole)
            raise write_error(self._path, error) from error

    def __enter__(self) -> "GrowingCsv":
        return self

    def __exit__(self, *_: Any) -> None:
        self._stream.close()
