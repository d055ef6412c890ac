"""A first plan: fill one bin at a time around the longest item left, and repeat that pattern."""

import math
from bisect import bisect_right
from enum import Enum
from itertools import islice

import numpy as np

from jaxpack.deadlines import is_past
from jaxpack.instances.problem import UNLIMITED, Problem
from jaxpack.packing.layout import Layout, Pattern, join, of_lists
from jaxpack.packing.onedim.grid import to_grid

MANY_SIZES = 20_000  # With more, a greedy plan takes long enough to matter to a time limit.
_ROUGH_SIZES_PER_CELL, _ROUGH_CELLS = 10, (100, 10_000)
_PATTERNS_PER_LOOK = 1_000  # The clock is read so seldom that a short plan is always finished.
_STOCKS_TRIED = 6


class Aim(Enum):
    CHEAP = "the stock that costs least for its load"
    TIGHT = "the stock that wastes least, which suits a scarce supply"
    CROWDED = "as cheap, but with room kept for the shortest items, which max_items strands"


def fill(problem: Problem, aim: Aim, deadline: float = math.inf) -> Layout:
    """Return a greedy plan. Items for which no stock is left stay out, and all do if time ends."""
    sizes, left, groups = problem.sizes.tolist(), problem.counts.tolist(), problem.groups.tolist()
    rooms, supplies, costs = problem.capacities.tolist(), problem.supplies.tolist(), problem.costs
    places = [problem.item_limit(stock) or UNLIMITED for stock in range(len(rooms))]
    kerfs = [problem.extra_kerf(stock) for stock in range(len(rooms))]

    def rank(stock: int, load: int) -> tuple[float, int]:
        return (0 if aim is Aim.TIGHT else costs[stock] / max(load, 1)), rooms[stock] - load

    shelves, offers = {}, {}
    for kinds, stocks in problem.spans():
        shelves[groups[kinds.start]] = _Shelf(sizes[kinds], kinds.start, left)
        offers[groups[kinds.start]] = sorted(
            stocks.tolist(), key=lambda stock: (rank(stock, rooms[stock])[0], rooms[stock])
        )

    alike: list[int] = []
    used: list[int] = []
    entries: list[int] = []
    for longest in np.argsort(problem.sizes, kind="stable")[::-1].tolist():
        while left[longest]:
            shelf, offered = shelves[groups[longest]], offers[groups[longest]]
            fitting = (s for s in offered if rooms[s] >= sizes[longest] and supplies[s])
            choices = []
            for stock in islice(fitting, _STOCKS_TRIED):
                limits = rooms[stock], places[stock], kerfs[stock]
                pattern, load = shelf.pattern(longest, *limits, aim)
                choices.append((rank(stock, load), stock, pattern))
            if not choices:
                shelf.take(longest, left[longest])
                break
            _, stock, pattern = min(choices)
            bins = min(supplies[stock], *[left[kind] // copies for kind, copies in pattern])
            supplies[stock] -= bins
            if not supplies[stock]:
                offered.remove(stock)
            for kind, copies in pattern:
                shelf.take(kind, copies * bins)
                entries += len(alike), kind, copies
            alike.append(bins)
            used.append(stock)
            if not len(alike) % _PATTERNS_PER_LOOK and is_past(deadline):
                return join()
    return of_lists(alike, used, entries)


def rough_fill(problem: Problem, aim: Aim) -> Layout:
    """Return a greedy plan for sizes that are rounded up, which is far quicker if they are many."""
    kinds = len(problem.sizes) // len(problem.serves)
    grid = to_grid(problem, int(np.clip(kinds // _ROUGH_SIZES_PER_CELL, *_ROUGH_CELLS)), False)
    plan = grid.back(fill(grid.problem, aim))
    # An item that only just fits its stock may not fit it after rounding.
    left = problem.counts - plan.held(len(problem.counts))
    if not left.any():
        return plan
    rest, numbers = problem.part(left, problem.left_after(plan.used(len(problem.costs))))
    return join(plan, fill(rest, aim).within(numbers))


class _Shelf:
    """The kinds of one group, shortest first. Its place 0 is a stop, and holds no kind."""

    def __init__(self, sizes: list[int], first: int, left: list[int]) -> None:
        self._sizes, self._before, self._left = [-1, *sizes], first - 1, left
        # A place whose items are gone points to a lower one, as deleting from a long list is slow.
        self._lower, self._shortest = list(range(len(sizes) + 1)), 1

    def take(self, kind: int, count: int) -> None:
        self._left[kind] -= count
        if not self._left[kind]:
            self._lower[kind - self._before] -= 1

    def pattern(
        self, longest: int, room: int, places: int, kerf: int, aim: Aim
    ) -> tuple[Pattern, int]:
        """Return the longest items that fit with `kerf` between them, and their load."""
        sizes, lower, at = self._sizes, self._lower, longest - self._before
        kept = 0  # This much room is set aside for each open place.
        if aim is Aim.CROWDED:
            while lower[self._shortest] != self._shortest:
                self._shortest += 1
            if kept := sizes[self._shortest] + kerf:
                places = min(places, 1 + (room - sizes[at]) // kept)
        free, pattern, load = room + kerf - places * kept, [], 0
        while places and at:
            if sizes[at] > (most := free + kept - kerf):
                at = bisect_right(sizes, most, 1, at) - 1
            while lower[at] != at:
                lower[at] = lower[lower[at]]
                at = lower[at]
            if at:
                kind, extra = self._before + at, sizes[at] + kerf - kept
                copies = min(self._left[kind], places, free // extra if extra else places)
                pattern.append((kind, copies))
                free, places = free - copies * extra, places - copies
                load, at = load + copies * sizes[at], at - 1
        return tuple(pattern), load
