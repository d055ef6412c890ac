"""Plain checks and brute force for plans in several dimensions. They share no code with jaxpack."""

import itertools
import math
from functools import cache

import numpy as np


def cuttable(parts, kerf):
    """Whether cuts from edge to edge free the parts, which are pairs of corners."""
    if len(parts) < 2:
        return True
    for axis in range(len(parts[0][0])):
        for at in sorted({high[axis] for _, high in parts}):
            near = [part for part in parts if part[1][axis] <= at]
            far = [part for part in parts if part[0][axis] >= at + kerf]
            if far and len(near) + len(far) == len(parts):
                return cuttable(near, kerf) and cuttable(far, kerf)
    return False


def check_plan(
    packing, sizes, stocks, rotate=True, weights=None, stackable=True, support=False, groups=None
):
    """Assert that a plan keeps every constraint. Each argument has one value for each item."""
    sizes, flat = np.array(sizes), not hasattr(packing, "positions")
    carries = np.broadcast_to(stackable, len(sizes))
    for number, stock in enumerate(stocks):
        assert stock.count is None or (packing.stock == number).sum() <= stock.count
    assert sorted(itertools.chain(*packing.bins)) == list(range(len(sizes)))
    for items, stock in zip(packing.bins, (stocks[at] for at in packing.stock), strict=True):
        assert groups is None or len({groups[item] for item in items}) == 1
        assert len(items) <= (stock.max_items or math.inf)
        assert weights is None or sum(weights[i] for i in items) <= (stock.max_weight or math.inf)
        if flat:
            assert (sizes[items].sum(axis=0) <= stock.size).all()
            continue
        low, sides = packing.positions[items], packing.extents[items]
        high, kerf, trim = low + sides, *(getattr(stock, k, None) or 0 for k in ("kerf", "trim"))
        assert (np.sort(sides) == np.sort(sizes[items])).all()
        assert rotate is True or (sides == sizes[items])[:, -1 if rotate else slice(None)].all()
        assert (low >= trim).all() and (high <= np.array(stock.size) - trim).all()
        assert (sides[:, 1:] <= (getattr(stock, "door", None) or math.inf)).all()
        shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
        assert (shared > -kerf).all(axis=2).sum() == len(items)  # Each meets only itself.
        if sizes.shape[1] == 2:
            assert cuttable(list(zip(low.tolist(), high.tolist(), strict=True)), kerf)
            continue
        rests = shared[..., :2].clip(0).prod(axis=2) * (low[:, None, 2] == high[:, 2])
        assert not rests[:, ~carries[items]].any()
        assert not support or (rests.sum(axis=1) == sides[:, :2].prod(axis=1))[low[:, 2] > 0].all()


def fits_sheet(parts, stock, rotate=True):
    """Whether guillotine cuts can free these parts from one sheet, by trying every split."""
    kerf, trim = (getattr(stock, name, None) or 0 for name in ("kerf", "trim"))
    length, width = (side - 2 * trim for side in stock.size)

    @cache
    def outlines(some):
        found = {some[0], some[0][:: -1 if rotate else 1]} if len(some) == 1 else set()
        for mask in range(1, 2 ** (len(some) - 1)):
            halves = (tuple(p for i, p in enumerate(some) if mask >> i & 1 == b) for b in (0, 1))
            for (a, b), (c, d) in itertools.product(*map(outlines, halves)):
                found |= {(a + kerf + c, max(b, d)), (max(a, c), b + kerf + d)}
        return {(a, b) for a, b in found if a <= length and b <= width}

    return bool(outlines(tuple(sorted(map(tuple, parts)))))


def fits_machine(demands, stock):
    return (np.sum(demands, axis=0) <= stock.size).all()


def least_cost(sizes, stocks, fits, groups=None, weights=None):
    """The cost of the cheapest plan, or infinity, by trying every set of items in every stock."""

    @cache
    def holds(items, number):
        stock = stocks[number]
        return (
            (groups is None or len({groups[item] for item in items}) == 1)
            and len(items) <= (stock.max_items or math.inf)
            and (
                weights is None or sum(weights[i] for i in items) <= (stock.max_weight or math.inf)
            )
            and fits([sizes[item] for item in items], stock)
        )

    @cache
    def cheapest(items, supplies):
        if not items:
            return 0
        costs = [math.inf]
        for count in range(len(items)):
            for others in itertools.combinations(items[1:], count):
                rest = tuple(item for item in items[1:] if item not in others)
                for at, stock in enumerate(stocks):
                    if supplies[at] and holds((items[0], *others), at):
                        fewer = (*supplies[:at], supplies[at] - 1, *supplies[at + 1 :])
                        costs.append(stock.cost + cheapest(rest, fewer))
        return min(costs)

    supplies = tuple(math.inf if stock.count is None else stock.count for stock in stocks)
    return cheapest(tuple(range(len(sizes))), supplies)


def two_grids(room, part):
    """The most parts in two plain grids side by side, over every cut and every pair of turns."""
    turns = set(itertools.permutations(part))

    def grid(space):
        return max(math.prod(s // side for s, side in zip(space, t, strict=True)) for t in turns)

    return max(
        sum(grid((*room[:axis], side, *room[axis + 1 :])) for side in (at, room[axis] - at))
        for axis in (0, 1)
        for at in range(room[axis] + 1)
    )
