"""Users' rows of sizes, their bins and their options for each row, checked and made exact."""

from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.instances.exact import Label, exact_counts, exact_items, exact_setting
from jaxpack.instances.multidim.problem import MAX_RESOURCES, Geometry, MultiProblem, turns_of
from jaxpack.instances.multidim.support import Support
from jaxpack.instances.problem import total
from jaxpack.packing import stock as stocks
from jaxpack.packing.request import GivenItems, Request, by_position
from jaxpack.packing.stock import Stock

MAX_ITEMS = 2_000_000

_DIMENSIONS = {"rectangles": 2, "boxes": 3}
_EXAMPLES = {"vectors": "(64, 256)", "rectangles": "(2440, 1220)", "boxes": "(590, 235, 239)"}
_CHOICES = {"rectangles": "True or False", "boxes": "True, False or 'upright'"}


class Entries(NamedTuple):
    """The rows of the input that stand for at least one item, in whole units."""

    sizes: np.ndarray  # [entries, dimensions], in Python's integers where a sum could overflow.
    unit: int
    turns: np.ndarray  # [entries, turns]: which of `turns_of` the user allows.
    stackable: np.ndarray  # [entries]
    weights: np.ndarray  # [entries]
    payloads: np.ndarray  # [stocks]. Without a limit, these and the weights are 0.
    weight_unit: int
    groups: np.ndarray  # [entries]
    group_names: list[Hashable] | None
    repeats: np.ndarray | None  # They mean the same as in `Roster`.
    kept: np.ndarray | None


class Handling(NamedTuple):
    """How the items may lie and be loaded, as the user gave it."""

    rotate: Any
    stackable: Any
    weights: Any
    payloads: list[Fraction | int | None]  # A stock may have no limit.


def read_bins(
    geometry: Geometry, capacity: Any
) -> tuple[bool, list[Stock], list[list[Fraction | int]]]:
    """Return whether `capacity` is a stock list, its stock, and the exact sides of each."""
    is_list = isinstance(capacity, Stock) or (
        is_row(capacity) and any(isinstance(e, Stock) or is_row(e) for e in as_list(capacity))
    )
    stock = (stocks.listed(capacity) if is_list else None) or [Stock(capacity)]
    wanted, sides = _DIMENSIONS.get(geometry), []
    for at, entry in enumerate(stock):
        name = f"size of stock {at}" if is_list else "capacity"
        size = as_list(entry.size) if is_row(entry.size) else []
        if not size or len(size) != (wanted or len(size)):
            numbers = f"{wanted} numbers" if wanted else "a number for each resource"
            raise InputError(
                f"The {name} is {shorten(entry.size)}. Give {numbers}"
                + (", as for stock 0." if at else f", such as {_EXAMPLES[geometry]}.")
            )
        wanted = len(size)
        require(
            wanted <= MAX_RESOURCES,
            f"There are {wanted:,} resources, and the limit is {MAX_RESOURCES}. Leave out those "
            "that never run short.",
        )
        sides.append([exact_setting(name, side, geometry != "vectors") for side in size])
    return is_list, stock, sides


def read_entries(
    geometry: Geometry,
    given: GivenItems,
    dimensions: int,
    settings: Sequence[Fraction | int],
    handling: Handling,
) -> Entries:
    """Return the rows in a unit that makes the `settings` whole too. A count of 0 skips a row."""
    rows = _rows(given, dimensions)
    repeats = None if given.counts is None else exact_counts(given.counts, len(rows), given.label)
    items = len(rows) if repeats is None else int(repeats.sum())
    require(
        items <= MAX_ITEMS,
        f"There are {items:,} items. A plan of {geometry} lists every one, and the limit is "
        f"{MAX_ITEMS:,}. Pack them in parts.",
    )
    kept = np.arange(len(rows)) if repeats is None else np.flatnonzero(repeats)

    if isinstance(rows, np.ndarray):
        flat: Any = rows[kept].ravel()
    else:
        flat = list(chain.from_iterable(map(rows.__getitem__, kept.tolist())))
    sides = exact_items(flat, None, settings, lambda at: given.label(int(kept[at // dimensions])))
    if geometry != "vectors" and len(kept) and sides.sizes[0] == 0:
        remedy = "Every side must be above 0: correct or remove those items."
        sides.refuse(sides.entries == 0, "is too small for a side", remedy)
    largest = int(sides.sizes.max(initial=0)) + 2 * sides.whole(max(settings))
    sizes = sides.sizes.astype(_dtype(largest, items))[sides.entries].reshape(-1, dimensions)

    names, groups = None, np.zeros(len(rows), np.int64)
    if given.groups is not None:
        names, groups = stocks.number_groups(given.groups, len(rows), given.label)
    rotate = by_position("rotate", handling.rotate, given.ids)
    return Entries(
        sizes,
        sides.unit,
        allowed_turns(geometry, rotate, len(rows), given.label)[kept],
        _stackable(given, handling.stackable, len(rows))[kept],
        *_weights(given, handling, repeats, len(rows), len(kept)),
        groups[kept],
        names,
        None if repeats is None else repeats[kept],
        None if len(kept) == len(rows) else kept,
    )


def _stackable(given: GivenItems, stackable: Any, rows: int) -> np.ndarray:
    flags = _plain(by_position("stackable", stackable, given.ids))
    if not isinstance(flags, tuple):
        require(
            _is_flag(flags),
            f"stackable is {shorten(flags)}. Set it to True or False, or to a list with one of "
            "them for each size.",
        )
        return np.full(rows, bool(flags))
    require(len(flags) == rows, f"There are {rows} sizes but {len(flags)} values of stackable.")
    for at, flag in enumerate(flags):
        if not _is_flag(flag):
            remedy = "Set it to True or False."
            raise InputError(f"{given.label(at)}: stackable is {shorten(flag)}. {remedy}")
    return np.array(flags, bool)


def _weights(
    given: GivenItems, handling: Handling, repeats: np.ndarray | None, rows: int, kept: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the weights and each stock's payload, and the unit that makes them whole."""
    if handling.weights is None:
        return np.zeros(kept, np.int64), np.zeros(len(handling.payloads), np.int64), 1
    weights = by_position("weights", handling.weights, given.ids)
    if not is_row(weights):
        raise InputError(f"weights is {shorten(weights)}. Give a list with one for each size.")
    require(len(weights) == rows, f"There are {rows} sizes but {len(weights)} weights.")
    limits = [limit for limit in handling.payloads if limit is not None]
    exact = exact_items(weights, repeats, limits, given.label, "weights")
    whole, everything = exact.sizes[exact.entries], total(exact.counts, exact.sizes)
    payloads = [everything if own is None else exact.whole(own) for own in handling.payloads]
    if (too_heavy := whole > max(payloads)).any():
        name = "max_weight" if len(set(limits)) == 1 else "The highest max_weight"
        remedy = f"{name} is {float(max(limits)):.15g}: raise it, or remove those items."
        exact.refuse(too_heavy, "is too heavy", remedy)
    dtype = _dtype(max(everything, *payloads), 0)
    return whole.astype(dtype), np.array(payloads, dtype), exact.unit


def _rows(given: GivenItems, dimensions: int) -> np.ndarray | list[Any]:
    sizes, shape = given.sizes, f"The sizes must have a row of {dimensions} numbers for each item"
    if hasattr(sizes, "__array__"):
        require(not np.ma.is_masked(sizes), "The sizes have masked entries. Fill or drop them.")
        sizes = np.asarray(sizes)
        if sizes.ndim != 1 or (len(sizes) and sizes.dtype != object):  # Otherwise it may hold rows.
            require(
                sizes.shape[1:] == (dimensions,),
                f"{shape}, as the capacity does, but have the shape {list(sizes.shape)}.",
            )
            return sizes
    if not hasattr(sizes, "__iter__") or isinstance(sizes, str | bytes):
        raise InputError(f"{shape}, not {shorten(sizes)}.")
    rows = list(sizes)
    if set(map(type, rows)) <= {tuple, list} and set(map(len, rows)) <= {dimensions}:
        return rows
    for at, row in enumerate(rows):
        if not is_row(row) or len(row) != dimensions:
            raise InputError(f"{given.label(at)} is {shorten(row)}. {shape}, as the capacity does.")
    return [as_list(row) for row in rows]


def is_row(value: Any) -> bool:
    if hasattr(value, "__array__"):
        return np.ndim(value) > 0
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping | Set)


def as_list(row: Any) -> list[Any]:
    """Return a row as a list. `tolist` would widen a float32, and lose its shortest decimal."""
    return list(np.asanyarray(row) if hasattr(row, "__array__") else row)


def _dtype(largest: int, items: int) -> type:
    return np.int64 if largest * (items + 2) < 2**62 else object


@dataclass(frozen=True)
class MultiRequest(Request):
    """A request in several dimensions, with one `unit` for all. Vectors have volumes of 0."""

    problem: MultiProblem
    _: KW_ONLY
    entries: Entries  # The checker reads these, which are as the user gave them.
    stock_sizes: np.ndarray  # [stocks, dimensions], before trimming.
    support: Support  # What a box needs. The problem says only whether that is anything.
    tolerance: int

    def stock_size(self, stock: int) -> tuple[int, ...]:
        return tuple(self.stock_sizes[stock].tolist())

    def sides(self, size: Sequence[int]) -> str:
        """Return a size in the problem's units as the user would write it."""
        shown = map(self.shown, size)
        return f"({', '.join(shown)})" if self.problem.geometry == "vectors" else " x ".join(shown)


def allowed_turns(geometry: Geometry, rotate: Any, entries: int, label: Label) -> np.ndarray:
    """Return which of `turns_of` each entry may take, [entries, turns]."""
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
    if len(rotate) != entries:
        raise InputError(f"There are {entries} sizes but {len(rotate)} values of rotate.")
    table = [_turns(geometry, True)]  # The table then has a shape even without entries.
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
    """Return the turns that a value allows, or None. Three flags name a box's vertical sides."""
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
