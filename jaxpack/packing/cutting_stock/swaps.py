"""Local search: trade a few bins for cheaper ones, and squeeze their items in among the rest."""

import random
from bisect import bisect_left
from collections import Counter
from itertools import accumulate, combinations_with_replacement
from typing import NamedTuple

from jaxpack.deadlines import is_past
from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import PatternCounts
from jaxpack.packing.onedim.neighbourhood import Neighbourhood

_STOCKS, _BINS = 7, 3  # Each side of a trade has up to this many stocks and bins.
_SPARE_BINS = 50
_GRACE = 0.2  # Completing a plan may go on for this many seconds after the deadline.


class _Lot(NamedTuple):
    cost: int
    room: int
    stocks: tuple[int, ...]


def cheapen(
    problem: Problem,
    patterns: PatternCounts,
    rng: random.Random,
    sweeps: int,
    tries: int,
    deadline: float,
) -> PatternCounts | None:
    """Return a cheaper plan, or None after `tries` trades in each group have failed."""
    groups = sorted({int(problem.groups[pattern[0][0]]) for _, pattern in patterns})
    for group in rng.sample(groups, len(groups)):
        if is_past(deadline):
            return None
        neighbours = Neighbourhood(problem, patterns, group, rng)
        for sold, bought in _trades(problem, neighbours, _spare(problem, patterns, group), rng)[
            :tries
        ]:
            if is_past(deadline):
                return None
            trial = neighbours.copy()
            pool = [size for stock in sold for size in trial.remove(trial.loosest(stock))]
            if trial.absorb(pool, bought, rng, sweeps, deadline):
                return trial.plan()
    return None


def complete(
    problem: Problem,
    patterns: PatternCounts,
    left: list[int],
    rng: random.Random,
    sweeps: int,
    deadline: float,
) -> PatternCounts | None:
    """Squeeze in the kinds that are `left`, using any spare stock. Return None on failure."""
    for group in sorted(set(problem.groups[left].tolist())):
        if is_past(deadline + _GRACE):
            return None
        unused = _spare(problem, patterns, group)
        spare = sorted(unused.items(), key=lambda pair: -problem.capacities[pair[0]])
        kinds = [kind for kind in left if problem.groups[kind] == group]
        bought = [stock for stock, count in spare for _ in range(min(count, len(kinds)))]
        neighbours = Neighbourhood(problem, patterns, group, rng)
        if not neighbours.absorb(
            problem.sizes[kinds].tolist(), bought[:_SPARE_BINS], rng, sweeps, deadline
        ):
            return None
        patterns = neighbours.plan()
    return patterns


def _spare(problem: Problem, patterns: PatternCounts, group: int) -> Counter[int]:
    spare = Counter(dict(enumerate((problem.supplies * problem.serves[group]).tolist())))
    for (stock, _), bins in patterns.items():
        spare[stock] -= bins
    return +spare


def _trades(
    problem: Problem, neighbours: Neighbourhood, spare: Counter[int], rng: random.Random
) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Return the (sold, bought) pairs that save money and leave room, the roomiest first."""
    in_use = Counter(stock for stock in neighbours.stocks if problem.costs[stock])
    offers = sorted(_lots(problem, spare, rng))
    roomiest = list(accumulate(offers, _roomier))
    trades, slack = [], neighbours.slack()
    for sold in _lots(problem, in_use, rng)[1:]:
        bought = roomiest[bisect_left(offers, (sold.cost,)) - 1]
        if (lost := sold.room - bought.room) <= slack:
            # Selling and buying the same stock changes little, so those trades go last.
            repeats = len(set(sold.stocks) & set(bought.stocks))
            trades.append((repeats, lost * (1 + rng.random()), sold.stocks, bought.stocks))
    return [trade[2:] for trade in sorted(trades)]


def _roomier(best: _Lot, lot: _Lot) -> _Lot:
    return lot if lot.room > best.room else best


def _lots(problem: Problem, stock: Counter[int], rng: random.Random) -> list[_Lot]:
    """Return every choice of a few bins, the empty one first, from some of the stock."""
    ample = [kind for kind, _ in stock.most_common(_STOCKS // 2)]
    rest = sorted(set(stock) - set(ample))
    kinds = ample + rng.sample(rest, min(len(rest), _STOCKS - len(ample)))
    rooms = {kind: int(problem.capacities[kind]) for kind in kinds}
    return [
        _Lot(sum(problem.costs[kind] for kind in lot), sum(rooms[kind] for kind in lot), lot)
        for bins in range(_BINS + 1)
        for lot in combinations_with_replacement(kinds, bins)
        if all(lot.count(kind) <= stock[kind] for kind in lot)
    ]
