"""JSON values from input to output, with their types and every digit."""

import json
import math
import re
from decimal import Decimal
from typing import Any

from jaxpack.errors import InputError, require
from jaxpack.formats.tables.item_list import MAX_ROWS

SHAPES = 'Use a list of sizes, an object of id to size, or a list like [{"size": 5}].'
TOO_DEEP = f"it has a number too long or lists too deep. {SHAPES}"

_FILLED = re.compile(r"\S")
_LAST_COMMA = re.compile(r",\s*[]}]")
_encode = json.JSONEncoder(ensure_ascii=False).encode


class Pairs(list[tuple[str, Any]]):
    """A JSON object with every key kept, even a repeated one."""


class JsonText(str):
    """A list, object, boolean or null as a cell: text in a table, and itself again in JSON."""

    __slots__ = ()


class ListText(JsonText):
    """A list as a cell. Its length may be the item's size."""

    __slots__ = ("length",)
    length: int

    @classmethod
    def of(cls, text: str, length: int) -> "ListText":
        cell = cls(text)
        cell.length = length
        return cell


class _Absent(str):
    __slots__ = ()


NULL = JsonText()
ABSENT = _Absent()  # the cell of a key that this record lacks


def parse(text: str) -> Any:
    """One document, or a list of those of JSON Lines."""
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


def as_cell(value: Any) -> Any:
    if type(value) is list:
        return ListText.of(dumps(value), len(value))
    if isinstance(value, Pairs | bool):
        return JsonText(dumps(value))
    return NULL if value is None else value


def dumps(value: Any) -> str:
    """As `json.dumps`, which would round a Decimal to a float and put a JsonText in quotes."""
    dimension = type(value)
    if dimension is str:
        return _encode(value)
    if dimension is int or (dimension is Decimal and value.is_finite()):
        return str(value)
    if isinstance(value, JsonText):
        return value or "null"
    if dimension is Pairs:
        return "{" + ", ".join([f"{_encode(key)}: {dumps(inner)}" for key, inner in value]) + "}"
    if dimension is list:
        whole = set(map(type, value)) <= {int}  # token ids come by the million
        return str(value) if whole else "[" + ", ".join(map(dumps, value)) + "]"
    if value is None or isinstance(value, str | bool):
        return _encode(value)
    return str(value) if math.isfinite(value) else _encode(float(value))
