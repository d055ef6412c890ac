"""JSON values from input to output, with their types and every digit."""

import base64
import json
import math
from decimal import Decimal
from typing import Any

import numpy as np

_encode = json.JSONEncoder(ensure_ascii=False).encode


class Pairs(list[tuple[str, Any]]):
    """A JSON object with every key kept, even a repeated one."""


class JsonText(str):
    """A list, object, boolean or null as a cell: text in a table, and itself again in JSON."""

    __slots__ = ()

    def __reduce_ex__(self, protocol: Any) -> Any:  # A copy of NULL must be NULL itself.
        return "NULL" if self is NULL else super().__reduce_ex__(protocol)


class ListText(JsonText):
    """A list as a cell. Its length may be the item's size."""

    __slots__ = ("length", "size")
    length: int
    size: int | None  # The number of its values, or None if it is nested and has several lengths.

    @classmethod
    def of(cls, text: str, length: int, size: int | None) -> "ListText":
        cell = cls(text)
        cell.length, cell.size = length, size
        return cell


class _Absent(str):
    __slots__ = ()

    def __reduce__(self) -> str:
        return "ABSENT"


NULL = JsonText()
ABSENT = _Absent()  # This fills the cell of a key that a record lacks.


def as_cell(value: Any) -> Any:
    if type(value) is list:
        text = dumps(value)
        return ListText.of(text, len(value), len(value) if text.count("[") < 2 else _size(value))
    if isinstance(value, Pairs | bool):
        return JsonText(dumps(value))
    return NULL if value is None else value


def _size(level: list[Any]) -> int | None:
    """Return a nested list's size, if each depth has either that many entries or just one."""
    counts = {len(level)}
    while any(type(entry) is list for entry in level):
        level = [inner for entry in level for inner in (entry if type(entry) is list else [entry])]
        counts.add(len(level))
    return len(level) if counts <= {1, len(level)} else None


def dumps(value: Any) -> str:
    """Write JSON. `json.dumps` would round a Decimal to a float and put a JsonText in quotes."""
    own_type = type(value)
    if own_type is str:
        return _encode(value)
    if own_type is int or (own_type is Decimal and value.is_finite()):
        return str(value)
    if isinstance(value, JsonText):
        return value or "null"
    if own_type is Pairs:
        return "{" + ", ".join([f"{_encode(key)}: {dumps(inner)}" for key, inner in value]) + "}"
    if own_type is list:
        whole = set(map(type, value)) <= {int}  # Token ids come by the million.
        return str(value) if whole else "[" + ", ".join(map(dumps, value)) + "]"
    if value is None or isinstance(value, str | bool):
        return _encode(value)
    return str(value) if math.isfinite(value) else _encode(float(value))


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip() in ("", "-", "\u2013", "\u2014"))


def text_of(cell: Any) -> str:
    return "" if cell is NULL or cell is ABSENT or is_blank(cell) else str(cell).strip()


def as_json(value: Any) -> Any:
    """Return a Python value in the types that JSON's reader gives. Others become text."""
    if isinstance(value, np.ndarray | np.number | np.bool_) and value.dtype.kind not in "mM":
        return as_json(value.tolist())
    if value is None or isinstance(value, str | int | float | Decimal):
        return value
    if isinstance(value, list | tuple):
        return list(value) if set(map(type, value)) <= {int} else list(map(as_json, value))
    if isinstance(value, dict):
        return Pairs((str(key), as_json(inner)) for key, inner in value.items())
    return base64.b64encode(value).decode() if isinstance(value, bytes) else str(value)


def as_python(cell: Any) -> Any:
    if isinstance(cell, JsonText):
        return json.loads(cell, parse_float=lambda text: as_python(Decimal(text)))
    if isinstance(cell, np.generic):
        return as_python(Decimal(str(cell))) if cell.dtype.kind == "f" else cell.item()
    if isinstance(cell, Decimal):
        if cell.is_finite() and Decimal(repr(float(cell))) != cell:
            raise ValueError("a float would round it")
        return float(cell)
    return cell
