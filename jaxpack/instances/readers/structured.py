"""JSON, NumPy and Excel files as tables. Their numbers have a type, so none is ambiguous."""

import datetime
import io
import json
import math
import re
import warnings
import zipfile
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.instances.readers.item_list import (
    MAX_CELLS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    Table,
    check_cells,
)
from jaxpack.instances.readers.vocabulary import fold

_JSON_SHAPES = 'Use a list of sizes, an object of id to size, or a list like [{"size": 5}].'
_UNCOMPUTED = re.compile(rb'<c (?:(?!t="str")[^>])*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


class _Pairs(list[tuple[str, Any]]):
    """A JSON object with every key kept, even a repeated one."""


def read_json(text: str, notes: list[str]) -> Table:
    require(text.count(",") <= 4 * MAX_ROWS, f"it has over {MAX_ROWS:,} rows. Use quantities.")
    decoder = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=_Pairs)
    documents, at = [], 0
    try:
        while start := re.compile(r"\S").search(text, at):  # several, in JSON Lines
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
        return _json_table(documents[0] if len(documents) == 1 else documents, notes)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: not valid JSON ({error.msg}). {_JSON_SHAPES}"
        ) from None
    except InputError:
        raise
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError(f"it has a number too long or lists too deep. {_JSON_SHAPES}") from None


def _json_table(document: Any, notes: list[str]) -> Table:
    capacity = None
    if isinstance(document, _Pairs):
        capacity = next((value for key, value in document if fold(key) == "capacity"), None)
        document = _Pairs(pair for pair in document if fold(pair[0]) != "capacity")
    if isinstance(document, _Pairs) and any(isinstance(value, list) for _, value in document):
        nested = [(key, value) for key, value in document if isinstance(value, list)]
        if others := [key for key, value in document if not isinstance(value, list)]:
            notes.append(f"Only the lists are read. These keys are ignored: {shorten(others)}.")
        if (
            len(nested) == len(document)
            and all(isinstance(value, _Pairs) for _, value in nested)
            and fold(nested[0][0]) != "items"
        ):
            document = [_Pairs([("id", key), *value]) for key, value in nested]
        elif len(nested) == 1:
            document = nested[0][1]
        else:
            require(
                len({len(value) for _, value in nested}) == 1,
                f"its lists differ in length. {_JSON_SHAPES}",
            )
            keys, columns = zip(*nested, strict=True)
            document = [_Pairs(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
    require(isinstance(document, list), _JSON_SHAPES)
    header: list[str] | None
    rows: Sequence[Any]
    if isinstance(document, _Pairs):
        header, rows = ["id", "size"], document
    elif document and all(isinstance(entry, _Pairs) for entry in document):
        header = list(dict.fromkeys(key for entry in document for key, _ in entry))
        check_cells(len(document), len(header))
        rows = [[fields.get(key, "") for key in header] for fields in map(dict, document)]
    elif document and all(type(entry) is list for entry in document):
        header, rows = None, document
    else:
        header, rows = ["size"], [[entry] for entry in document]
    cells: list[Sequence[Any]] = [[_json_cell(value) for value in row] for row in rows]
    return Table(cells, range(1, len(cells) + 1), header, capacity=capacity)


def _json_cell(value: Any) -> Any:
    def plain(value: Any) -> Any:
        if isinstance(value, _Pairs):
            return {key: plain(inner) for key, inner in value}
        return [plain(inner) for inner in value] if isinstance(value, list) else value

    if isinstance(value, list | bool):
        return json.dumps(plain(value), default=float, ensure_ascii=False)
    return "" if value is None else value


def read_npy(data: bytes) -> np.ndarray | Table:
    """A flat array stays one, as it may hold many millions of sizes."""
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            read_header = (
                npy.read_array_header_1_0
                if npy.read_magic(stream) == (1, 0)
                else npy.read_array_header_2_0
            )
            shape, _, dtype = read_header(stream)
            # NumPy would allocate what the header claims before it finds the file too short.
            if math.prod(shape) * max(dtype.itemsize, 1) > len(data) or max(shape, default=0) > len(
                data
            ):
                raise ValueError("its header claims more than it holds")
            array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # the header goes through Python's own tokenizer
        raise InputError(
            f"it is not a plain NumPy array ({error!s:.100}). Save it again with np.save."
        ) from None
    if (
        array.dtype.names is None
        and array.dtype.kind in "iuf"
        and array.size == max(array.shape, default=1)
    ):
        return array.ravel()
    require(
        array.ndim == (1 if array.dtype.names else 2) and len(array) <= MAX_ROWS,
        f"it holds {array.dtype} of shape {list(array.shape)}. Save a flat array of sizes.",
    )
    rows: list[Sequence[Any]] = [[_numpy_cell(value) for value in row] for row in array]
    return Table(
        rows, range(1, len(rows) + 1), (array.dtype.names and list(array.dtype.names)) or None
    )


def _numpy_cell(value: Any) -> Any:
    if isinstance(value, np.integer):
        return int(value)
    return Decimal(str(value)) if isinstance(value, np.floating) else str(value)


def read_xlsx(data: bytes, sheet: str | None, notes: list[str]) -> Table:
    import openpyxl  # slow to import, and most runs do not need it

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            require(
                unpacked <= MAX_FILE_BYTES,
                f"it unpacks to over {MAX_FILE_BYTES >> 20} MiB. Save it as CSV.",
            )
            pages = (name for name in archive.namelist() if "worksheets/" in name)
            computed = not any(_UNCOMPUTED.search(archive.read(name)) for name in pages)
        if not computed:  # such a cell would look empty, and its item would be lost
            notes.append("Its formulas have no values yet. Open it in a spreadsheet and save it.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
            sheets = {page.title: page for page in book.worksheets}
            if sheet is not None:
                if sheet not in sheets:
                    raise unknown("sheet", sheet, sheets)
                return _sheet_table(sheets[sheet])
            visible = (page for page in sheets.values() if page.sheet_state == "visible")
            filled = {page.title: table for page in visible if (table := _sheet_table(page)).rows}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(
            f"it is not a readable .xlsx file ({error!s:.100}). Save it as .xlsx or CSV."
        ) from None
    numbered = [
        title
        for title, table in filled.items()
        if any(not isinstance(c, str) for row in table.rows[:100] for c in row)
    ] or list(filled)
    if len(filled) > 1:
        notes.append(f"The sheet {numbered[0]!r} was read. For another, set sheet.")
    return filled[numbered[0]] if filled else Table([], [])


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
