"""What items go into: one capacity, or a list of stock with costs, supplies and groups."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, require, shorten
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

    Examples:
        >>> stock = [jaxpack.Stock(10, count=1, cost=0, group={"a", "b"}), jaxpack.Stock(12)]
        >>> jaxpack.pack_items([9, 9], stock, groups=["a", "b"]).cost
        12
    """

    size: Any
    count: int | None = None
    cost: Any = None
    group: Any = None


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
