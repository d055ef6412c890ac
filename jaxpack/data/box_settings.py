"""The `data` settings for boxes as they arrive."""

import math
import re
from typing import Any

from jaxpack.errors import InputError, check_choice, check_integer, require, shorten
from jaxpack.instances.multidim.arrivals import MAX_BOXES, MAX_STREAM_SIDE
from jaxpack.instances.multidim.conveyors import (
    CONVEYORS,
    LARGEST_CARTON,
    MOST_PIECES,
    StreamCondition,
)
from jaxpack.instances.multidim.support import exact_support
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.surface.forecast import REMEMBERED

STREAM_KINDS = (*CONVEYORS, ONLINE_BOXES)


def has_three_sides(capacity: Any) -> bool:
    """Return whether a file's `data.capacity` is a bin for boxes, such as 1200x800x1500."""
    return len(_sides_of(capacity)) == 3


def _sides_of(capacity: Any) -> list[Any]:
    if isinstance(capacity, str):
        return re.split(r"[xX*\u00d7]", capacity)
    return list(capacity) if isinstance(capacity, list | tuple) else [capacity]


def stream_conditions(
    kind: str, capacity: Any, items: list[Any], given: dict[str, list[Any]]
) -> list[StreamCondition]:
    """Return the classes of streams. A setting that is given replaces each class's own."""
    require(
        kind == ONLINE_BOXES or not given["classes"],
        f"data={kind} is one class. Remove data.classes, or set data={ONLINE_BOXES}.",
    )
    names = [kind] if kind in CONVEYORS else list(dict.fromkeys(given["classes"] or CONVEYORS))
    for count in items:
        check_integer("data.items", count, 1, MAX_BOXES)
    for tolerance in given["tolerance"]:
        check_integer("data.tolerance", tolerance, 0, MAX_STREAM_SIDE)
    supports = [exact_support("data.support", support) for support in given["support"]]

    def condition(name: str) -> StreamCondition:
        check_choice(f"class of {ONLINE_BOXES}", name, CONVEYORS)
        own = CONVEYORS[name]
        require(
            own.items or not items,
            f"{name} has as many boxes as its bin has pieces. Remove data.items.",
        )
        room = own.capacity if capacity is None else _pallet(name, capacity)
        # A larger bin gets more boxes, so that it still fills up.
        times = max(math.prod(room) / math.prod(own.capacity), 1)
        return StreamCondition(
            name,
            room,
            tuple(items or [min(round(times * (own.items or MOST_PIECES)), MAX_BOXES)]),
            tuple(given["rotate"] or [own.rotate]),
            (*supports, own.support)[0],
            int((*given["tolerance"], 0)[0]),
            tuple(given["buffer"] or [1]),
        )

    return list(map(condition, names))


def _pallet(name: str, capacity: Any) -> tuple[int, ...]:
    require(
        name == "pallets",
        f"{name} sets its own bin. Remove data.capacity, or choose data=pallets or a file.",
    )
    sides = [str(side).strip() for side in _sides_of(capacity)]
    if len(sides) != 3 or not all(side.isdecimal() and len(side) < 20 for side in sides):
        raise InputError(
            f"data.capacity is {shorten(capacity)}. Give three whole numbers of millimetres, "
            "such as 1200x1000x1800."
        )
    for side, least in zip(sides, LARGEST_CARTON, strict=True):
        check_integer("each side of data.capacity", int(side), least, MAX_STREAM_SIDE)
    return tuple(map(int, sides))


def check_reach(given: dict[str, list[Any]]) -> None:
    for buffer in given["buffer"]:
        check_integer("data.buffer", buffer, 1, REMEMBERED)
    for name in ("support", "tolerance"):
        require(len(given[name]) <= 1, f"data.{name} takes one value. To try several, sweep it.")
