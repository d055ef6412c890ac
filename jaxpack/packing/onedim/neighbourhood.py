"""A local search that makes room by trading loose items through a neighbourhood of bins.

The loose items form a pool. One bin at a time is refilled from its own items and the pool, as
fully as subset sum allows, until the pool fits where it must. A refill that is only as full as
before is taken too, and favours large items: small ones in the pool are easier to place.
"""

import copy
import random
from collections import Counter
from collections.abc import Sequence

from jaxpack.deadlines import is_past
from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import Pattern, PatternCounts, kinds_of, pattern_of

MAX_BINS = 600
MAX_ITEMS_IN_BIN = 400
_BITS = 1 << 17  # A subset-sum table has this many bits. Larger sizes are rounded up for it.


class Neighbourhood:
    """Some of a group's bins, opened up as lists of sizes, the lightest first."""

    def __init__(
        self,
        problem: Problem,
        patterns: PatternCounts,
        group: int,
        rng: random.Random,
        most: int = MAX_BINS,
    ) -> None:
        first, stop = problem.groups.searchsorted([group, group + 1]).tolist()
        self._problem, self._pattern_counts = problem, patterns
        self._first, self._stop = first, stop
        self.rooms, sizes = problem.capacities.tolist(), problem.sizes.tolist()
        own = Counter({key: bins for key, bins in patterns.items() if first <= key[1][0][0] < stop})
        self._chosen = _choose(own, sizes, self.rooms, rng, most)
        opened = [(s, [sizes[k] for k in kinds_of(cut)]) for s, cut in self._chosen.elements()]
        opened.sort(key=lambda held: sum(held[1]))
        self.stocks, self.bins = [stock for stock, _ in opened], [held for _, held in opened]

    def copy(self) -> "Neighbourhood":
        other = copy.copy(self)
        other.stocks, other.bins = self.stocks.copy(), self.bins.copy()
        return other

    def plan(self) -> PatternCounts:
        """Return the whole plan, with these bins as they are now."""
        sizes = self._problem.sizes[self._first : self._stop].tolist()
        kind_of = dict(zip(sizes, range(self._first, self._stop), strict=True))
        filled = ((s, held) for s, held in zip(self.stocks, self.bins, strict=True) if held)
        now = Counter((s, pattern_of([kind_of[size] for size in held])) for s, held in filled)
        return self._pattern_counts - self._chosen + now

    def left(self, at: int) -> int:
        stock, held = self.stocks[at], self.bins[at]
        kerfs = self._problem.extra_kerf(stock) * max(len(held) - 1, 0)
        return self.rooms[stock] - sum(held) - kerfs

    def fits(self, at: int) -> bool:
        return self.left(at) >= 0 and self._allows(self.stocks[at], self.bins[at])

    def _allows(self, stock: int, sizes: list[int]) -> bool:
        return len(sizes) <= (self._problem.item_limit(stock) or len(sizes))

    def slack(self) -> int:
        return sum(map(self.left, range(len(self.bins))))

    def loosest(self, stock: int | None = None) -> int:
        return max((i for i, s in enumerate(self.stocks) if stock in (s, None)), key=self.left)

    def add(self, stock: int, sizes: list[int]) -> None:
        self.stocks.append(stock)
        self.bins.append(sizes)

    def remove(self, at: int) -> list[int]:
        del self.stocks[at]
        return self.bins.pop(at).copy()

    def absorb(
        self, pool: list[int], new: Sequence[int], rng: random.Random, sweeps: int, deadline: float
    ) -> bool:
        """Return whether the pool could be fitted into these bins and new ones of these stocks."""
        filled = sorted(new, key=lambda stock: -self.rooms[stock])
        problem, last = self._problem, filled.pop() if filled else None
        for stock in filled:
            taken, pool = fullest(pool, self.rooms[stock], rng, problem.extra_kerf(stock))
            self.add(stock, taken[: problem.item_limit(stock)])
            pool += taken[len(self.bins[-1]) :]
        if last is None:
            self.squeeze(pool, 0, 0, rng, sweeps, deadline)
            return not pool
        self.squeeze(pool, self.rooms[last], problem.extra_kerf(last), rng, sweeps, deadline)
        self.add(last, pool)
        return self.fits(-1)

    def squeeze(
        self, pool: list[int], room: int, kerf: int, rng: random.Random, sweeps: int, until: float
    ) -> None:
        """Lighten the pool in place, down to `room` or until `sweeps` passes bring no progress.

        The pool's load includes `kerf` between its items.
        """
        bins, stocks, extra_kerf = self.bins, self.stocks, self._problem.extra_kerf
        lightest, idle = sum(pool) + kerf * (len(pool) - 1), 0
        patience = sweeps * max(len(bins), min(50, 5 * len(bins) ** 2))
        unlimited = self._problem.item_limits is None
        while lightest > room and idle < patience and not is_past(until):
            # Two bins at a time also lets items change places between bins.
            at = rng.sample(range(len(bins)), min(rng.choice((1, 2)), len(bins)))
            rest, filled = pool + [size for i in at for size in bins[i]], []
            for i in at:
                taken, rest = fullest(rest, self.rooms[stocks[i]], rng, extra_kerf(stocks[i]))
                filled.append(taken)
            idle += 1
            if (weight := sum(rest) + kerf * (len(rest) - 1)) <= lightest and (
                unlimited or all(map(self._allows, (stocks[i] for i in at), filled))
            ):
                pool[:] = rest
                for i, taken in zip(at, filled, strict=True):
                    bins[i] = taken
                if weight < lightest:
                    lightest, idle = weight, 0


def load(pattern: Pattern, sizes: Sequence[int]) -> int:
    return sum(sizes[kind] * copies for kind, copies in pattern)


def _choose(
    patterns: PatternCounts,
    sizes: Sequence[int],
    capacities: Sequence[int],
    rng: random.Random,
    most: int,
) -> PatternCounts:
    """Return the bins to work on. In a large plan, those are the loosest and some at random."""
    keys = [key for key in patterns if sum(copies for _, copies in key[1]) <= MAX_ITEMS_IN_BIN]
    if patterns.total() <= most:
        return Counter({key: patterns[key] for key in keys})
    keys = rng.sample(keys, min(len(keys), 20 * most))
    loosest = sorted(keys, key=lambda key: load(key[1], sizes) - capacities[key[0]])
    chosen: PatternCounts = Counter()
    for order, limit in (loosest, most // 2), (keys, most):
        room, each = limit - chosen.total(), max(10, most // max(len(keys), 1))
        for key in order:
            if taken := min(patterns[key] - chosen[key], each, room):
                chosen[key] += taken
                room -= taken
    return chosen


def fullest(
    sizes: list[int], capacity: int, rng: random.Random, kerf: int = 0
) -> tuple[list[int], list[int]]:
    """Return the subset that fills a bin best, and the rest. A table's bit k marks a sum of k."""
    if kerf:
        taken, rest = fullest([size + kerf for size in sizes], capacity + kerf, rng)
        return [size - kerf for size in taken], [size - kerf for size in rest]
    sizes, unit = sorted(sizes, key=lambda size: -size * rng.random()), -(-capacity // _BITS)
    cells = sizes if unit == 1 else [-(-size // unit) for size in sizes]
    room = capacity // unit
    mask, tables = (2 << room) - 1, [1]
    for cell in cells:
        tables.append((tables[-1] | tables[-1] << cell) & mask if cell <= room else tables[-1])
        if tables[-1] >> room:
            break
    target, taken, rest = tables[-1].bit_length() - 1, [], sizes[len(tables) - 1 :]
    for at in reversed(range(len(tables) - 1)):
        if tables[at] >> target & 1:
            rest.append(sizes[at])
        else:
            taken.append(sizes[at])
            target -= cells[at]
    return taken, rest
