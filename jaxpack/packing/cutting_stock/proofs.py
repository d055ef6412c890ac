"""Bounds on the cost beside the LP's: by what can be bought, and by listing every pattern."""

import math
from collections.abc import Iterator

import numpy as np

from jaxpack.instances.onedim.knapsack import split
from jaxpack.instances.problem import UNLIMITED, Problem, cost_bound, total

_PURCHASE_CELLS = 20_000_000


def volume_bound(problem: Problem) -> float:
    """Bound the cost by volume. It is infinite if some items exceed all the stock they fit in."""
    order, rooms = np.argsort(problem.capacities), np.sort(problem.capacities)
    if (problem.supplies < UNLIMITED).any():
        held = (rooms.astype(object) * problem.supplies[order])[::-1].cumsum()
        needed = np.zeros(len(rooms), object)  # It is indexed by an item's shortest stock.
        np.add.at(needed, rooms.searchsorted(problem.sizes), problem.sizes * problem.counts)
        if (needed[::-1].cumsum() > held).any():
            return math.inf
    items = int(problem.counts.sum())
    places = [problem.item_limit(stock) or items for stock in range(len(rooms))]
    return max(
        cost_bound(problem, total(problem.counts, problem.sizes), problem.capacities.tolist()),
        cost_bound(problem, items, places),
    )


def least_purchase(problem: Problem, bound: int, cost: int) -> int:
    """Return the least sum from `bound` to `cost` that buys whole bins with room for the items."""
    lots = [
        (price * bins, room * bins)
        for price, room, supply in zip(
            problem.costs, problem.capacities.tolist(), problem.supplies.tolist(), strict=True
        )
        for bins in (split(min(supply, cost // price)) if price else [supply])
    ]
    paid = [lot for lot in lots if lot[0]]
    volume = total(problem.counts, problem.sizes) - sum(room for price, room in lots if not price)
    if bound >= cost or cost * len(paid) > _PURCHASE_CELLS or sum(r for _, r in paid) >= 2**62:
        return bound
    most = np.full(cost + 1, -(2**62))  # This is the room that exactly each sum can buy.
    most[0] = 0
    for price, room in paid:
        np.maximum(most[price:], most[: len(most) - price] + room, out=most[price:])
    most[cost] = 2**62
    return bound + int(np.argmax(most[bound:] >= max(volume, 0)))


def all_columns(problem: Problem, limit: int) -> np.ndarray | None:
    """Return every maximal pattern with its stock, or None if there are too many."""
    if len(problem.sizes) > 60:
        return None
    counts, patterns, steps = problem.counts.tolist(), [], 0
    for kinds, stocks in problem.spans():
        before, after = [0] * kinds.start, [0] * (len(counts) - kinds.stop)
        for stock in stocks.tolist():
            one = problem.on_stock(stock, kinds)
            room, places = one.capacity, one.max_items or UNLIMITED
            for pattern in _patterns(one.sizes.tolist(), counts[kinds], room, places, math.inf):
                steps += 1
                if pattern is not None:
                    patterns.append([*before, *pattern, *after, stock])
                if len(patterns) > limit or steps > 20 * limit:
                    return None
    return np.array(patterns, np.int64).reshape(-1, len(counts) + 1)


def _patterns(
    sizes: list[int], counts: list[int], room: int, places: int, shortest_left: float
) -> Iterator[list[int] | None]:
    """Yield the maximal patterns, and None for each other one, so the caller can count the work."""
    if not sizes or not places or room < sizes[0]:
        yield [0] * len(sizes) if not places or room < shortest_left else None
        return
    size, count = sizes[-1], counts[-1]
    most = min(count, places, room // size if size else count)
    for copies in range(most, -1 if len(sizes) > 1 else most - 1, -1):
        left = size if copies < count else shortest_left
        for rest in _patterns(sizes[:-1], counts[:-1], room - copies * size, places - copies, left):
            yield None if rest is None else [*rest, copies]
