"""What items go into: one capacity, or a list of stock with costs, supplies and groups."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, check_integer, require, shorten
from jaxpack.instances.exact import MAX_TOTAL, exact_setting
from jaxpack.instances.problem import UNLIMITED

MAX_STOCKS = 20_000
MAX_GROUPS = 20_000
_MAX_PAIRS = 50_000_000  # This limits the number of groups times the number of stocks.


@dataclass(frozen=True)
class Stock:
    """Bins of one size, for the list that a packing function takes as its capacity.

    Attributes:
        size: The length, sides or resources of one bin.
        count: How many there are, or None for no limit.
        cost: The price of one bin. The default is its size.
        group: The only group that it serves, or a set of groups that share its `count`.
        max_weight: The most weight of boxes that one bin carries. It goes with `weights`.
        max_items: The most items that one bin holds.

    Examples:
        >>> stock = [jaxpack.Stock(10, count=1, cost=0, group={"a", "b"}), jaxpack.Stock(12)]
        >>> jaxpack.pack_items([9, 9], stock, groups=["a", "b"]).cost
        12
    """

    size: Any
    count: int | None = None
    cost: Any = None
    group: Any = None
    max_weight: Any = None
    max_items: int | None = None


@dataclass(frozen=True)
class TableStock(Stock):
    """Stock with what only a table can say of it. None leaves the job's own setting in force."""

    kerf: Any = None
    trim: Any = None
    door: Any = None  # The width and the height of a container's door. Either may be None.


class WholeCosts(NamedTuple):
    costs: list[int]  # The cost of each stock. They have no common factor.
    unit: Fraction  # What a cost of 1 stands for.


def listed(capacity: Any) -> list[Stock] | None:
    """Return the stock of a list, or None for a bare capacity."""
    if isinstance(capacity, Stock):
        return [capacity]
    if not isinstance(capacity, list | tuple) and not getattr(capacity, "ndim", 0):
        return None
    require(
        0 < len(capacity) <= MAX_STOCKS,
        f"The stock list has {len(capacity):,} entries. Give from 1 to {MAX_STOCKS:,}, with a "
        "count for equal ones.",
    )
    entries = capacity if isinstance(capacity, list | tuple) else np.asarray(capacity)
    return [entry if isinstance(entry, Stock) else Stock(entry) for entry in entries]


def prices(stock: Sequence[Stock], measures: Sequence[Fraction | int]) -> WholeCosts:
    """Return the costs as whole numbers. Stock that names no cost has that of `measures`."""
    if len(stock) == 1 and stock[0].cost is None:
        return WholeCosts([1], Fraction(measures[0]))
    costs = []
    for at, (entry, measure) in enumerate(zip(stock, measures, strict=True)):
        try:
            costs.append(measure if entry.cost is None else exact_setting("cost", entry.cost))
        except InputError:
            raise InputError(
                f"Stock {at} has the cost {shorten(entry.cost)}. Give a number, 0 or more."
            ) from None
    below = math.lcm(*(cost.denominator for cost in costs))
    whole = [int(cost * below) for cost in costs]
    factor = math.gcd(*whole) or 1
    return WholeCosts([cost // factor for cost in whole], Fraction(factor, below))


def supplies(stock: Sequence[Stock]) -> np.ndarray:
    return np.array([_supply(at, entry.count) for at, entry in enumerate(stock)], np.int64)


def _supply(at: int, count: Any) -> int:
    if count is None:
        return UNLIMITED
    try:
        number = exact_setting("count", count)
    except InputError:
        number = -1
    require(
        isinstance(number, int) and 0 <= number <= MAX_TOTAL,
        f"Stock {at} has the count {shorten(count)}. Give a whole number from 0 to "
        f"{MAX_TOTAL:,}, or None for no limit.",
    )
    return int(number)


def losses(stock: Sequence[Stock], name: str, setting: Any) -> list[Fraction | int]:
    """Return each stock's kerf or trim, which is the job's unless the stock has its own."""
    usual, own = exact_setting(name, setting), (getattr(entry, name, None) for entry in stock)
    return [usual if loss is None else exact_setting(name, loss) for loss in own]


def item_limits(stock: Sequence[Stock], max_items: Any) -> np.ndarray | None:
    """Return the most items in a bin of each stock, or None if nothing limits them."""
    if max_items is not None:
        check_integer("max_items", max_items, 1, MAX_TOTAL)
    elif all(entry.max_items is None for entry in stock):
        return None
    limits = np.full(len(stock), max_items or UNLIMITED, np.int64)
    for at, entry in enumerate(stock):
        if entry.max_items is not None:
            check_integer(f"max_items of stock {at}", entry.max_items, 1, MAX_TOTAL)
            limits[at] = min(limits[at], entry.max_items)
    return limits


def refuse_weight_limits(stock: Sequence[Stock]) -> None:
    """Refuse a stock's `max_weight` in a job whose items have no weights."""
    for at, entry in enumerate(stock):
        if entry.max_weight is not None:
            raise InputError(
                f"Stock {at} has a max_weight, and the items have no weights. Leave it out, or "
                "give weights to pack_boxes."
            )


def number_groups(
    groups: Any, entries: int, label: Callable[[int], str]
) -> tuple[list[Hashable], np.ndarray]:
    """Return the groups' names in order of appearance, and each entry's number among them."""
    if not hasattr(groups, "__iter__") or isinstance(groups, str | bytes):
        raise InputError(f"groups is {shorten(groups)}. Give a list with a group for each size.")
    given = groups.tolist() if hasattr(groups, "tolist") else list(groups)
    require(len(given) == entries, f"There are {entries} sizes but {len(given)} groups.")
    numbers: dict[Hashable, int] = {}
    try:
        codes = np.array([numbers.setdefault(_key(name), len(numbers)) for name in given], np.int64)
    except TypeError:
        raise InputError("Each group must be text, a number, or a tuple of them.") from None
    for name, number in numbers.items():
        if isinstance(name, float) and math.isnan(name):
            at = int(np.argmax(codes == number))
            raise InputError(f"{label(at)}: the group is nan. Name its group, or use None.")
    require(
        len(numbers) <= MAX_GROUPS,
        f"There are {len(numbers):,} groups, and the limit is {MAX_GROUPS:,}. Pack them in parts.",
    )
    return list(numbers), codes


def _key(name: Any) -> Hashable:
    return tuple(name) if isinstance(name, list) else name


def serves(stock: Sequence[Stock], names: list[Hashable] | None) -> np.ndarray:
    """Return whether each group may use each stock, [groups, stocks]."""
    if names is None:
        for at, entry in enumerate(stock):
            if entry.group is not None:
                raise InputError(
                    f"Stock {at} is kept for the group {shorten(entry.group)}, and the items have "
                    "no groups. Give them groups, or take the stock's away."
                )
        return np.ones((1, len(stock)), bool)
    require(
        len(names) * len(stock) <= _MAX_PAIRS,
        f"Groups times stock entries may be {_MAX_PAIRS:,} at most. Pack the groups in parts.",
    )
    numbers = {name: number for number, name in enumerate(names)}
    usable = np.zeros((len(names), len(stock)), bool)
    try:
        for at, entry in enumerate(stock):
            group = entry.group
            is_name = isinstance(group, frozenset) and group in numbers
            shared = isinstance(group, set | frozenset) and not is_name
            owners = [numbers[n] for n in (group if shared else [_key(group)]) if n in numbers]
            usable[slice(None) if group is None else owners, at] = True
    except TypeError:
        raise InputError("A stock's group must be text, a number, or a tuple of them.") from None
    return usable
