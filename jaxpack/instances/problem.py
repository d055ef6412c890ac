"""Items of one dimension and the bins that they may go in, in exact integers."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

UNLIMITED = 2**62  # Stock without a limit has this supply.


@dataclass(frozen=True)
class Problem:
    """A *kind* is the items of one group and size. Kinds are sorted by group, then by size.

    A bin holds n items if their sizes and n - 1 of its stock's extra kerfs are within its capacity.
    """

    sizes: np.ndarray  # [kinds], in Python's integers where int64 could overflow.
    counts: np.ndarray  # [kinds]
    groups: np.ndarray  # [kinds]; items of different groups share no bin.
    capacities: np.ndarray  # [stocks]
    costs: Sequence[int]  # [stocks]
    supplies: np.ndarray  # [stocks]
    serves: np.ndarray  # [groups, stocks]: whether a group may use a stock.
    item_limits: np.ndarray | None = None  # [stocks]: the most items in a bin, or UNLIMITED.
    extra_kerfs: np.ndarray | None = None  # [stocks]: a loss between items that the sizes lack.

    @property
    def capacity(self) -> int:
        return max(self.capacities.tolist())

    @property
    def max_items(self) -> int | None:
        """The most items that a bin of any stock may hold, or None if some stock has no limit."""
        most = UNLIMITED if self.item_limits is None else int(self.item_limits.max())
        return most if most < UNLIMITED else None

    def item_limit(self, stock: int) -> int | None:
        most = UNLIMITED if self.item_limits is None else int(self.item_limits[stock])
        return most if most < UNLIMITED else None

    def extra_kerf(self, stock: int) -> int:
        return 0 if self.extra_kerfs is None else int(self.extra_kerfs[stock])

    def alike_stocks(self, stocks: np.ndarray) -> list[np.ndarray]:
        """Split these stocks into sets that have one kerf and one limit on items."""
        if self.item_limits is None and self.extra_kerfs is None:
            return [stocks] if len(stocks) else []
        alike: dict[tuple[int | None, int], list[int]] = {}
        for stock in stocks.tolist():
            alike.setdefault((self.item_limit(stock), self.extra_kerf(stock)), []).append(stock)
        return [np.array(members) for members in alike.values()]

    def longest(self, stocks: np.ndarray) -> int:
        return int(stocks[self.capacities[stocks].argmax()])

    def on_stock(self, stock: int, kinds: slice = slice(None)) -> "Problem":
        """Return the plain problem of these kinds in one stock, with its kerf in the sizes."""
        extra, sizes = self.extra_kerf(stock), self.sizes[kinds]
        room, limit = int(self.capacities[stock]) + extra, self.item_limit(stock)
        return plain(sizes + extra if extra else sizes, self.counts[kinds], room, limit)

    def spans(self) -> list[tuple[slice, np.ndarray]]:
        """Return the kinds and the usable stocks of each group that has items."""
        edges = self.groups.searchsorted(range(len(self.serves) + 1)).tolist()
        there = self.supplies > 0
        return [
            (slice(start, stop), (serves & there).nonzero()[0])
            for start, stop, serves in zip(edges, edges[1:], self.serves, strict=False)
            if start < stop
        ]

    def most(self) -> np.ndarray:
        """Bound how many items of each kind one bin holds. It is exact for one stock."""
        fit = np.where(self.sizes > 0, self.capacity // np.maximum(self.sizes, 1), self.counts)
        return np.minimum(fit, self.counts.clip(max=self.max_items or UNLIMITED)).astype(np.int64)

    def part(
        self, counts: np.ndarray, supplies: np.ndarray | None = None
    ) -> tuple["Problem", np.ndarray]:
        """Return the problem for some of the items, and the kind here of each of its kinds."""
        kinds = np.flatnonzero(counts)
        supplies = self.supplies if supplies is None else supplies
        sizes, groups = self.sizes[kinds], self.groups[kinds]
        part = replace(self, sizes=sizes, counts=counts[kinds], groups=groups, supplies=supplies)
        return part, kinds

    def with_kinds(self, kinds: np.ndarray) -> Self:
        sizes, counts, groups = self.sizes[kinds], self.counts[kinds], self.groups[kinds]
        return replace(self, sizes=sizes, counts=counts, groups=groups)

    def with_stocks(self, stocks: np.ndarray) -> Self:
        return replace(
            self,
            capacities=self.capacities[stocks],
            costs=[self.costs[stock] for stock in stocks.tolist()],
            supplies=self.supplies[stocks],
            serves=self.serves[:, stocks],
            item_limits=None if self.item_limits is None else self.item_limits[stocks],
            extra_kerfs=None if self.extra_kerfs is None else self.extra_kerfs[stocks],
        )

    def left_after(self, used: np.ndarray) -> np.ndarray:
        return np.where(self.supplies == UNLIMITED, UNLIMITED, self.supplies - used)


def plain(
    sizes: np.ndarray, counts: np.ndarray, capacity: int, max_items: int | None = None
) -> Problem:
    """Return a problem with one group and unlimited bins of one capacity, each of which costs 1."""
    one, groups = np.array([capacity], sizes.dtype), np.zeros(len(sizes), np.int64)
    supplies, serves = np.array([UNLIMITED]), np.ones((1, 1), bool)
    limits = None if max_items is None else np.array([max_items], np.int64)
    return Problem(sizes, counts, groups, one, [1], supplies, serves, limits)


def total(counts: np.ndarray, values: Any) -> int:
    """Return a dot product that cannot overflow."""
    return sum(map(operator.mul, counts.tolist(), np.asarray(values).tolist()))


def cost_bound(problem: Problem, worth: int, best: Sequence[int]) -> float:
    """Bound the cost of items that are worth `worth`, if no bin of stock k holds over `best[k]`.

    This is Farley's bound, with supplies: the stocks that are cheapest for their worth, used up in
    turn, must cover the items' worth. It is infinite if they cannot, and else a whole number.
    """
    offers = zip(problem.costs, best, problem.supplies.tolist(), strict=True)
    spent, fine = 0, max(best) ** 2  # No two different rates then round to the same number.
    for _, cost, value, supply in sorted((c * fine // v, c, v, n) for c, v, n in offers if v > 0):
        if supply == UNLIMITED or supply * value >= worth:
            return spent - (-cost * worth // value)
        spent, worth = spent + cost * supply, worth - value * supply
    return math.inf if worth > 0 else spent
