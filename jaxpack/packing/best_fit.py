"""Best fit decreasing in Python's integers: the floor that no result of `pack_items` falls below.

The engine's LAST is the same rule, but on a grid. This one takes any number of digits, places
equal items together, and answers easy instances before JAX would have loaded.
"""

from collections.abc import Iterator

from sortedcontainers import SortedList

from jaxpack.packing.plan import Demand, Move, Plan, replay


def best_fit_decreasing(demand: Demand, capacity: int) -> Plan:
    return replay(_moves(demand, capacity), capacity)


def _moves(demand: Demand, capacity: int) -> Iterator[Move]:
    gaps, bins_with = SortedList([capacity]), {capacity: sum(demand.values()) + 1}
    for size in sorted(demand, reverse=True):
        left = demand[size]
        while left:
            gap = next(gaps.irange(size))
            # A bin stays the tightest fit until it has no room for another of these.
            copies = min(gap // size, left)
            bins = min(left // copies, bins_with[gap])
            yield size, gap, bins, copies
            left -= bins * copies
            bins_with[gap] -= bins
            if not bins_with[gap]:
                gaps.remove(gap)
                del bins_with[gap]
            rest = gap - size * copies
            if rest not in bins_with:
                gaps.add(rest)
            bins_with[rest] = bins_with.get(rest, 0) + bins
