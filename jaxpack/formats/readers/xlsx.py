"""One sheet of an Excel file as a table. Formulas that were never computed are refused.

A library that writes a formula stores no value for it (openpyxl) or a 0 (XlsxWriter), and asks
in the workbook for a calculation on opening. A spreadsheet drops that request when it saves.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxpack.errors import SETTING, InputError, check_choice, require
from jaxpack.formats.readers.xlsx_layout import layout_of
from jaxpack.formats.table import MAX_CELLS, MAX_FILE_BYTES, Table, check_cells

# How a workbook spells what XML cannot hold. openpyxl leaves these as they are.
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|D[89A-F][0-9A-F]{2}|FFF[EF])_")
_CELLS_NAMED = 8
_DIGITS = 15  # Excel shows no more, so that =0.1+0.2 is 0.3 to its user.
_STRICT = re.compile(rb"""(=["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
_TRANSITIONAL = rb"\1http://schemas.openxmlformats.org/\2/2006/"
_ASKS_TO_COMPUTE = re.compile(
    rb"""calcPr\b[^>]*(?:fullCalcOnLoad=["'](?:1|true)|calcCompleted=["'](?:0|false)"""
    rb"""|calcId="124519"[^>]*calcOnSave="0")"""  # This marks XlsxWriter's manual mode.
)
_PREFIX = re.compile(rb"<(\w+:)?sheetData\b")
_FORMULA = rb"<%bf(?:\s[^>]*?)?(?:/>|>[^<]*</%bf>)\s*(?:<%b(v|is)\b[^>]*>([^<]*))?"
_ADDRESS = re.compile(rb"""\br=["'](\w{1,12})""")
_IS_TEXT = re.compile(rb"""\bt=["']str["']""")


class Formulas(NamedTuple):
    uncomputed: list[str]  # The addresses of the cells without a value.
    doubt: str | None  # A note on the values of the other formulas.


def read_xlsx(data: bytes, sheet: str | None, notes: list[str]) -> Table:
    """Return the named sheet, or else the first with numbers."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Its warnings are about styles only.
            return _read(data, sheet, notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file.
        problem = f"it is not a readable .xlsx file ({error!s:.100})."
        raise InputError(f"{problem} Save it as .xlsx or CSV.") from None


def _read(data: bytes, sheet: str | None, notes: list[str]) -> Table:
    book, awaited = _open(data)
    sheets = {page.title: page for page in book.worksheets}
    require(sheets, "it has no sheet of cells that can be read. Save it as .xlsx or CSV.")
    if sheet is not None:
        check_choice("sheet", sheet, sheets)
    visible = [title for title, page in sheets.items() if page.sheet_state == "visible"]
    filled: dict[str, tuple[Table, Formulas]] = {}
    for title in visible if sheet is None else [sheet]:
        with sheets[title]._get_source() as source:
            xml = source.read()
        formulas, layout = check_formulas(xml, awaited), layout_of(xml)
        del xml
        table = _sheet_table(sheets[title])
        table.layout = layout if any(layout) else None
        if table.rows or formulas.uncomputed:
            filled[title] = table, formulas
    if not filled:
        return Table([], [])
    # Formulas without values look empty, but may be the numbers that the user means.
    title = max(filled, key=lambda t: _has_numbers(filled[t][0]) or bool(filled[t][1].uncomputed))
    table, formulas = filled[title]
    if cells := formulas.uncomputed:
        more = f" and {len(cells) - _CELLS_NAMED:,} more" * (len(cells) > _CELLS_NAMED)
        raise InputError(
            f"the sheet {title!r} has formulas that were never computed, in "
            f"{', '.join(cells[:_CELLS_NAMED])}{more}. Open it in a spreadsheet, recalculate "
            "(in LibreOffice, Ctrl+Shift+F9) and save it, or write values instead of formulas."
            + f" For another sheet, set {SETTING.sheet}."
            * (len(filled) > 1)
        )
    if formulas.doubt:
        notes.append(formulas.doubt)
    if len(filled) > 1:
        notes.append(f"The sheet {title!r} was read. For another, set {SETTING.sheet}.")
    return table


def _open(data: bytes) -> tuple[Any, bool]:
    """Return the workbook, and whether its writer left its formulas uncomputed."""
    import openpyxl  # It is slow to import, and most runs do not need it.

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"it unpacks to over {MAX_FILE_BYTES >> 20} MiB. Save it as CSV.")
        books = [archive.read(n) for n in archive.namelist() if re.search(r"workbook\d*\.xml$", n)]
        content = _as_transitional(archive) if any(map(_STRICT.search, books)) else io.BytesIO(data)
    book = openpyxl.load_workbook(content, read_only=True, data_only=True)
    return book, any(map(awaits_computing, books))


def _as_transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """Give a Strict Open XML workbook the usual namespaces, which alone openpyxl knows."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return content


def _has_numbers(table: Table) -> bool:
    return any(not isinstance(cell, str) for row in table.rows[:100] for cell in row)


def _sheet_table(sheet: Any) -> Table:
    sheet.reset_dimensions()  # Some writers declare too few rows, and some a million.
    rows: list[Sequence[Any]] = []
    lines, cells = [], 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row) + 10  # A row costs something even if it is empty.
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
    if type(value) is str and "_x" in value:
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # Excel shows it as 007.
    if type(value) is float and (shown := float(f"{value:.{_DIGITS}g}")) != value:
        return int(shown) if shown.is_integer() and abs(shown) < 10**_DIGITS else shown
    return value if type(value) in (int, float) else "" if value is None else str(value)


def awaits_computing(workbook: bytes) -> bool:
    return bool(_ASKS_TO_COMPUTE.search(workbook))


def check_formulas(sheet: bytes, awaited: bool) -> Formulas:
    """Scan the sheet's XML for formulas. openpyxl is slow, and gives them or their values only."""
    root = _PREFIX.search(sheet)
    prefix = (root and root[1]) or b""
    uncomputed, count, zeros = [], 0, 0
    for formula in re.finditer(_FORMULA % (prefix, prefix, prefix), sheet):
        count += 1
        value = (formula[2] or b"").strip()
        zero = value in (b"0", b"0.0")
        zeros += zero
        if formula[1] == b"is" or (value and not (zero and awaited)):
            continue
        cell = sheet[sheet.rfind(b"<", 0, formula.start()) : formula.start()]
        if formula[1] and not awaited and _IS_TEXT.search(cell):
            continue  # The formula's result is the empty text.
        address = _ADDRESS.search(cell)
        uncomputed.append(address[1].decode() if address else "a cell")
    doubt = None
    if count and (awaited or zeros == count):  # LibreOffice may save a library's zeros unchanged.
        cause = "were stored by a program, not a spreadsheet" if awaited else "are all 0"
        doubt = f"The values of its formulas {cause}. If that is wrong, recalculate and save it."
    return Formulas(uncomputed, doubt)
