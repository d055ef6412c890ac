"""Saving a bin by emptying the two loosest and trading their items through the others.

The loose items form a pool. One bin at a time is refilled from its own items and the pool, as
fully as subset sum allows, until the pool fits in one bin. A refill that is only as full as
before is taken too, and favours large items: small ones in the pool are easier to place.
"""

import random
import time
from collections import Counter

from jaxpack.packing.plan import Plan, load, pattern_of, sizes_of

_MAX_BINS = 600
_MAX_ITEMS_IN_BIN = 400
_BITS = 1 << 17  # of a subset-sum table. Above that, sizes are rounded up for it


def save_a_bin(
    plan: Plan, capacity: int, rng: random.Random, sweeps: int, deadline: float
) -> Plan | None:
    """A plan with fewer bins, or None after `sweeps` passes over the bins without progress."""
    chosen = _choose(plan, rng)
    if chosen.total() < 2:
        return None
    bins = sorted(map(sizes_of, chosen.elements()), key=sum)
    pool, bins = bins[0] + bins[1], bins[2:]
    unit = -(-capacity // _BITS)
    lightest, idle = sum(pool), 0
    while lightest > capacity:
        if not bins or idle > sweeps * max(len(bins), 50) or time.monotonic() > deadline:
            return None
        # Two bins at a time also lets items change places between bins.
        at = rng.sample(range(len(bins)), min(rng.choice((1, 2)), len(bins)))
        rest, filled = pool + [size for i in at for size in bins[i]], []
        for _ in at:
            taken, rest = _fullest(rest, capacity, unit, rng)
            filled.append(taken)
        idle += 1
        if sum(rest) <= sum(pool):
            pool = rest
            for i, taken in zip(at, filled, strict=True):
                bins[i] = taken
            if sum(pool) < lightest:
                lightest, idle = sum(pool), 0
    return plan - chosen + Counter(pattern_of(sizes) for sizes in (*bins, pool) if sizes)


def _choose(plan: Plan, rng: random.Random) -> Plan:
    """The bins to work on. In a large plan: the loosest, and as many others at random."""
    patterns = [p for p in plan if sum(copies for _, copies in p) <= _MAX_ITEMS_IN_BIN]
    if plan.total() <= _MAX_BINS:
        return Counter({pattern: plan[pattern] for pattern in patterns})
    patterns = rng.sample(patterns, min(len(patterns), 20 * _MAX_BINS))
    chosen: Plan = Counter()
    for order, limit in (sorted(patterns, key=load), _MAX_BINS // 2), (patterns, _MAX_BINS):
        room, each = limit - chosen.total(), max(10, _MAX_BINS // max(len(patterns), 1))
        for pattern in order:
            if taken := min(plan[pattern] - chosen[pattern], each, room):
                chosen[pattern] += taken
                room -= taken
    return chosen


def _fullest(
    sizes: list[int], capacity: int, unit: int, rng: random.Random
) -> tuple[list[int], list[int]]:
    """The subset that fills a bin best, and the rest. Bit k of a table: some subset sums to k."""
    sizes = sorted(sizes, key=lambda size: -size * rng.random())
    cells = sizes if unit == 1 else [-(-size // unit) for size in sizes]
    room = capacity // unit
    mask, tables = (2 << room) - 1, [1]
    for cell in cells:
        tables.append((tables[-1] | tables[-1] << cell) & mask)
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
