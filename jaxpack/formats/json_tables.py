"""JSON and JSON Lines as tables, in the shapes that people give to a list of items."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.item_list import MAX_ROWS, Table, check_cells
from jaxpack.formats.vocabulary import fold, role_of

_JSON_SHAPES = 'Use a list of sizes, an object of id to size, or a list like [{"size": 5}].'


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
        problem = f"line {error.lineno}: not valid JSON ({error.msg})."
        raise InputError(f"{problem} {_JSON_SHAPES}") from None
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
        document = _unnested(document, notes)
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


def _unnested(document: _Pairs, notes: list[str]) -> Any:
    """The items of an object with a record for each id, one list, or a list for each column."""
    nested = [(key, value) for key, value in document if isinstance(value, list)]
    if others := [key for key, value in document if not isinstance(value, list)]:
        notes.append(f"Only the lists are read. These keys are ignored: {shorten(others)}.")
    keys, values = zip(*nested, strict=True)
    if {"columns", "data"} <= set(keys):  # pandas' "split" layout
        lists = dict(nested)
        return [lists["columns"], *lists["data"]]
    if not others and all(isinstance(v, _Pairs) for v in values) and fold(keys[0]) != "items":
        return _records(nested)
    if len(values) == 1:
        return values[0]
    require(len(set(map(len, values))) == 1, f"its lists differ in length. {_JSON_SHAPES}")
    return [_Pairs(zip(keys, row, strict=True)) for row in zip(*values, strict=True)]


def _records(objects: list[tuple[str, Any]]) -> list[_Pairs]:
    """From a record for each id or, as pandas writes a table, an object for each column."""

    def names_size(pairs: list[tuple[str, Any]]) -> bool:
        return any(role_of(key)[0] == "size" for key, _ in pairs)

    inner = objects[0][1]
    if not names_size(inner) and (names_size(objects) or all(k.isdecimal() for k, _ in inner)):
        rows: dict[str, _Pairs] = defaultdict(_Pairs)
        for heading, column in objects:
            for key, value in column:
                rows[key].append((heading, value))
        if any(fold(heading) == "id" for heading, _ in objects):
            return list(rows.values())
        objects = list(rows.items())
    return [_Pairs([("id", key), *record]) for key, record in objects]


def _json_cell(value: Any) -> Any:
    def plain(value: Any) -> Any:
        if isinstance(value, _Pairs):
            return {key: plain(inner) for key, inner in value}
        return [plain(inner) for inner in value] if isinstance(value, list) else value

    if isinstance(value, list | bool):
        return json.dumps(plain(value), default=float, ensure_ascii=False)
    return "" if value is None else value
