"""From the option `rotate` to the turns that each entry may take."""

from collections.abc import Set
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.instances.exact import Label
from jaxpack.instances.multidim.geometry import Geometry, turns_of

_CHOICES = {"rectangles": "True or False", "boxes": "True, False or 'upright'"}


def allowed_turns(geometry: Geometry, rotate: Any, entries: int, label: Label) -> np.ndarray:
    """[entries, turns]: which of `turns_of` each may take."""
    if geometry == "vectors":
        return np.ones((entries, 1), bool)
    rotate = _plain(rotate)
    if not isinstance(rotate, tuple):
        if (allowed := _turns(geometry, rotate)) is None:
            raise InputError(
                f"rotate is {shorten(rotate)}. Set it to {_CHOICES[geometry]}, or to a list with "
                "one of them for each size."
            )
        return np.tile(allowed, (entries, 1))
    require(
        len(rotate) == entries, f"There are {entries} sizes but {len(rotate)} values of rotate."
    )
    table = [_turns(geometry, True)]  # so that it has a shape without entries
    numbers: dict[Any, int] = {}
    which = np.empty(entries, np.intp)
    for at, value in enumerate(rotate):
        value = value if isinstance(value, bool | str) else _plain(value)
        key = value if isinstance(value, bool | str) else repr(value)
        if key not in numbers:
            numbers[key] = len(table)
            table.append(_turns(geometry, value))
            if table[-1] is None:
                raise InputError(
                    f"{label(at)}: rotate is {shorten(value)}. Set it to {_CHOICES[geometry]}."
                )
        which[at] = numbers[key]
    return np.array(table)[which]


def _plain(value: Any) -> Any:
    value = np.asarray(value).tolist() if hasattr(value, "__array__") else value
    several = hasattr(value, "__iter__") and not isinstance(value, str | bytes | Set)
    return tuple(value) if several else value


def _turns(geometry: Geometry, value: Any) -> np.ndarray | None:
    """None if the value means nothing. Three flags say which sides of a box may be vertical."""
    turns = turns_of(geometry, 2 if geometry == "rectangles" else 3)
    if _is_flag(value):
        return (np.arange(len(turns)) == 0) | bool(value)
    if geometry != "boxes":
        return None
    if isinstance(value, str) and value == "upright":
        value = False, False, True
    if isinstance(value, tuple) and len(value) == 3 and all(map(_is_flag, value)) and any(value):
        return np.array(value, bool)[turns[:, -1]]
    return None


def _is_flag(value: Any) -> bool:
    return isinstance(value, int | np.integer | np.bool_) and value in (0, 1)
