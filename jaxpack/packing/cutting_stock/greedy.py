"""A first plan: fill one bin at a time around the longest item left, and repeat that pattern."""

from bisect import bisect_left, bisect_right
from collections import Counter
from enum import Enum
from itertools import islice

import numpy as np

from jaxpack.instances.problem import UNLIMITED, Problem
from jaxpack.packing.layout import Pattern, PatternCounts

_STOCKS_TRIED = 6


class Aim(Enum):
    CHEAP = "the stock that costs least for its load"
    TIGHT = "the stock that wastes least, which suits a scarce supply"
    CROWDED = "as cheap, but with room kept for the shortest items, which max_items strands"


def fill(problem: Problem, aim: Aim) -> PatternCounts:
    """Return a greedy plan. Items for which no stock is left stay out of it."""
    sizes, left, groups = problem.sizes.tolist(), problem.counts.tolist(), problem.groups.tolist()
    rooms, supplies, costs = problem.capacities.tolist(), problem.supplies.tolist(), problem.costs
    places = [problem.item_limit(stock) or UNLIMITED for stock in range(len(rooms))]
    kerfs = [problem.extra_kerf(stock) for stock in range(len(rooms))]

    def rank(stock: int, load: int) -> tuple[float, int]:
        return (0 if aim is Aim.TIGHT else costs[stock] / max(load, 1)), rooms[stock] - load

    shelves, offers = {}, {}
    for kinds, stocks in problem.spans():
        numbers = list(range(kinds.start, kinds.stop))
        shelves[groups[kinds.start]] = _Shelf(sizes[kinds], numbers, left)
        offers[groups[kinds.start]] = sorted(
            stocks.tolist(), key=lambda stock: (rank(stock, rooms[stock])[0], rooms[stock])
        )

    patterns: PatternCounts = Counter()
    for longest in np.argsort(problem.sizes, kind="stable")[::-1].tolist():
        shelf = shelves[groups[longest]]
        while left[longest]:
            offered = offers[groups[longest]]
            fitting = (s for s in offered if rooms[s] >= sizes[longest] and supplies[s])
            choices = []
            for stock in islice(fitting, _STOCKS_TRIED):
                pattern, load = shelf.pattern(rooms[stock], places[stock], kerfs[stock], aim)
                choices.append((rank(stock, load), stock, pattern))
            if not choices:
                shelf.take(longest, left[longest])
                break
            _, stock, pattern = min(choices)
            bins = min(supplies[stock], *(left[kind] // copies for kind, copies in pattern))
            patterns[stock, pattern] += bins
            supplies[stock] -= bins
            for kind, copies in pattern:
                shelf.take(kind, copies * bins)
    return patterns


class _Shelf:
    """The kinds of one group that have items left, shortest first."""

    def __init__(self, sizes: list[int], kinds: list[int], left: list[int]) -> None:
        self._sizes, self._kinds, self._left = sizes, kinds, left

    def take(self, kind: int, count: int) -> None:
        self._left[kind] -= count
        if not self._left[kind]:
            at = bisect_left(self._kinds, kind)
            del self._kinds[at], self._sizes[at]

    def pattern(self, room: int, places: int, kerf: int, aim: Aim) -> tuple[Pattern, int]:
        """Return the longest items that fit with `kerf` between them, and their load."""
        sizes, kept = self._sizes, 0  # `kept` is the room set aside for each open place.
        if aim is Aim.CROWDED and sizes[0] + kerf:
            kept = sizes[0] + kerf
            places = min(places, 1 + (room - sizes[-1]) // kept)
        free, at, pattern, load = room + kerf - places * kept, len(sizes), [], 0
        while places and (at := bisect_right(sizes, free + kept - kerf, 0, at) - 1) >= 0:
            kind, extra = self._kinds[at], sizes[at] + kerf - kept
            copies = min(self._left[kind], places, free // extra if extra else places)
            pattern.append((kind, copies))
            free, places, load = free - copies * extra, places - copies, load + copies * sizes[at]
        return tuple(pattern), load
