"""JSON and JSON Lines as tables, in the shapes that people give to a list of items."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.headings import TOKEN_WORDS, WORDS, fold, role_of
from jaxpack.formats.table import MAX_ROWS, Table, check_cells
from jaxpack.formats.values.cells import ABSENT, Pairs, as_cell
from jaxpack.formats.values.units import is_amount

_FIELDS = 50


def json_table(document: Any, notes: list[str], capacity: Any = None) -> Table:
    if isinstance(document, Pairs):
        lists = any(isinstance(value, list) for _, value in document)
        # Among ids, "bin size" may be an item.
        names = WORDS["capacity key"] if lists else {"capacity"}
        rooms = {key: value for key, value in document if fold(key) in names}
        capacity = next(iter(rooms.values()), capacity)
        if not all(room is capacity or room == capacity for room in rooms.values()):
            raise InputError(f"it gives several capacities: {shorten(list(rooms))}. Keep one.")
        document = Pairs(pair for pair in document if pair[0] not in rooms)
    if isinstance(document, Pairs) and any(isinstance(value, list) for _, value in document):
        document = _unnested(document, notes)
    require(isinstance(document, list), SHAPES)
    if isinstance(document, Pairs) and _is_one_record(document):
        document = [document]
    header: list[str] | None
    rows: Sequence[Any]
    if isinstance(document, Pairs):
        header, rows = ["id", "size"], document
    elif document and all(isinstance(entry, Pairs) for entry in document):
        header = list(dict.fromkeys(key for entry in document for key, _ in entry))
        check_cells(len(document), len(header))
        rows = [[fields.get(key, ABSENT) for key in header] for fields in map(_fields, document)]
    elif document and all(type(entry) is list for entry in document):
        header, rows = None, document
    else:
        header, rows = ["size"], [[entry] for entry in document]
    cells: list[Sequence[Any]] = [[as_cell(value) for value in row] for row in rows]
    return Table(cells, range(1, len(cells) + 1), header, capacity=capacity)


def _is_one_record(fields: Pairs) -> bool:
    """Return whether this is one line of JSON Lines, and not an object of id to size."""
    roles = [role_of(key) for key, _ in fields[:_FIELDS] if key != "bin"]
    if len(fields) > _FIELDS or ("size", True) not in roles:
        return False
    worded = [key for key, value in fields if type(value) is str and not is_amount(value)]
    named = any(role_of(key) == ("id", True) for key in worded)
    return named or (all(plain for _, plain in roles) and len(set(roles)) > 1)


def _unnested(document: Pairs, notes: list[str]) -> Any:
    """Return the items of an object that has a record for each id, one list, or a list a column."""
    nested = [(key, value) for key, value in document if isinstance(value, list)]
    if others := [key for key, value in document if not isinstance(value, list)]:
        notes.append(f"Only the lists are read. These keys are ignored: {shorten(others)}.")
    keys, values = zip(*nested, strict=True)
    if {"columns", "data"} <= set(keys):  # This is pandas' "split" layout.
        lists = dict(nested)
        return [lists["columns"], *lists["data"]]
    if not others and all(isinstance(v, Pairs) for v in values) and fold(keys[0]) != "items":
        return _records(nested)
    if len(values) == 1:
        return values[0]
    require(len(set(map(len, values))) == 1, f"its lists differ in length. {SHAPES}")
    return [Pairs(zip(keys, row, strict=True)) for row in zip(*values, strict=True)]


def _records(objects: list[tuple[str, Any]]) -> list[Pairs]:
    """Return records from an object for each id or, as pandas writes it, for each column."""

    def names_size(pairs: list[tuple[str, Any]]) -> bool:
        return any(role_of(key)[0] == "size" for key, _ in pairs)

    inner = objects[0][1]
    if not names_size(inner) and (names_size(objects) or all(k.isdecimal() for k, _ in inner)):
        rows: dict[str, Pairs] = defaultdict(Pairs)
        for heading, column in objects:
            for key, value in column:
                rows[key].append((heading, value))
        if any(fold(heading) == "id" for heading, _ in objects):
            return list(rows.values())
        objects = list(rows.items())
    name = "key" if any(key == "id" for _, record in objects for key, _ in record) else "id"
    return [Pairs([(name, key), *record]) for key, record in objects]


def _fields(record: Pairs) -> dict[str, Any]:
    fields = dict(record)
    if len(fields) < len(record):
        ((key, _),) = Counter(key for key, _ in record).most_common(1)
        raise InputError(f"a record has the key {shorten(key)} twice. Keep one, or rename it.")
    return fields


def parse(text: str) -> Any:
    """Return the text's one document, or a list of the documents of JSON Lines."""
    require(text.count(",") <= 4 * MAX_ROWS, f"it has over {MAX_ROWS:,} rows. Use quantities.")
    decoder = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=Pairs)
    documents, at = [], 0
    try:
        while start := _FILLED.search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        if text.startswith(("//", "/*", "#"), error.pos):
            raise InputError(f"line {error.lineno}: JSON has no comments. Remove it.") from None
        # Python 3.13 points at the comma, and earlier versions at the bracket.
        if _LAST_COMMA.match(text, max(text.rfind(",", 0, error.pos + 1), 0)):
            problem = "not valid JSON, as a comma follows the last entry. Remove that comma."
            raise InputError(f"line {error.lineno}: {problem}") from None
        raise InputError(f"line {error.lineno}: not valid JSON ({error.msg}). {SHAPES}") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError(TOO_DEEP) from None
    return documents[0] if len(documents) == 1 else documents


SHAPES = 'Use a list of sizes, an object of id to size, or a list like [{"size": 5}].'


TOO_DEEP = f"it has a number too long or lists too deep. {SHAPES}"


_FILLED = re.compile(r"\S")


_LAST_COMMA = re.compile(r",\s*[]}]")


def is_token_key(key: str) -> bool:
    return fold(key) in TOKEN_WORDS


def as_records(document: Any) -> Any:
    """Reshape token lists as records. Otherwise, they would pass for a list of sizes or of rows."""
    if not isinstance(document, Pairs):
        return document
    lists = [(key, value) for key, value in document if type(value) is list and value]
    if any(role_of(key) == ("size", True) and fold(key) not in TOKEN_WORDS for key, _ in lists):
        return document
    if any(fold(key) in WORDS["token ids"] and type(value[0]) is int for key, value in lists):
        return [document]
    if len(document) == len(lists) == 1 and fold(lists[0][0]) in TOKEN_WORDS:
        ((key, column),) = lists
        if type(column[0]) is list:
            return [Pairs([(key, tokens)]) for tokens in column]
    return document
