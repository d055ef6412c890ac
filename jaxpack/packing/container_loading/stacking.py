"""A whole request by a rule for online boxes: in the order of its rows, or with a free choice."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from jaxpack.errors import InputError, require
from jaxpack.instances.multidim.problem import turns_of
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.placing import Placed
from jaxpack.packing.result import stable_order
from jaxpack.programs.catalog import place_rule
from jaxpack.programs.heuristic import Heuristic
from jaxpack.surface.forecast import REMEMBERED
from jaxpack.surface.geometry import Place
from jaxpack.surface.stacker import Box, Stack, position_and_extent, recall, space_of

MAX_STACKED = 200_000

_KINDS_AT_ONCE = 6  # With a free choice, the rule is offered this many kinds, the largest first.


class _Load(NamedTuple):
    stock: int
    items: list[list[int]]  # For each of some identical bins, its items in the order of stacking.
    places: list[Place]


class _Stacking:
    """It fills one bin at a time, and keeps count of the stock."""

    def __init__(self, request: MultiRequest, rule: Heuristic) -> None:
        self._request, self._rule, problem = request, place_rule(rule), request.problem
        self.supplies, self.work = problem.supplies.tolist(), 0
        self._recent: list[Box] = []
        ways = problem.sizes[:, turns_of("boxes", 3)].tolist()
        carries = [True] * len(ways) if problem.stackable is None else problem.stackable.tolist()
        rows = zip(ways, problem.turns.tolist(), problem.weights.tolist(), carries, strict=True)
        self._boxes = [
            Box(tuple(tuple(way) for way, may in zip(own, allowed, strict=True) if may), *rest)
            for own, allowed, *rest in rows
        ]
        worth = map(Fraction, problem.costs, request.volumes)
        ranks = [(price, -volume) for price, volume in zip(worth, request.volumes, strict=True)]
        self._cheapest_first = sorted(range(len(ranks)), key=ranks.__getitem__)

    def empty_bins(self, group: int) -> Iterator[tuple[int, Stack]]:
        """Yield a bin of each stock that the group can still have, the cheapest by volume first."""
        request, problem = self._request, self._request.problem
        for stock in self._cheapest_first:
            if self.supplies[stock] and problem.serves[group, stock]:
                space = space_of(request.stock_size(stock), request.support, request.tolerance)
                yield stock, Stack(space, int(problem.payloads[stock]))

    def place(self, stock: int, stack: Stack, held: int, kinds: list[int]) -> Place | None:
        """Put a box of one of the kinds in a bin that holds so many, if any fits."""
        problem, boxes = self._request.problem, [self._boxes[kind] for kind in kinds]
        if held == problem.item_limit(stock):
            return None
        door = problem.openings[stock].tolist()
        passing = [
            box._replace(turns=tuple(t for t in box.turns if all(map(int.__le__, t, door))))
            for box in boxes
        ]
        self.work += len(stack.tiles.z) * sum(len(box.turns) for box in passing)
        place = stack.best(passing, recall(boxes, self._recent), self._rule)
        if place is not None:
            stack.put(boxes[place.box], place)
            self._recent = [*self._recent[1 - REMEMBERED :], boxes[place.box]]
        return place


def can_stack(request: MultiRequest) -> bool:
    has_losses = request.kerf or any(request.trims) or request.problem.extra_kerfs is not None
    return not has_losses and request.problem.counts.sum() <= MAX_STACKED


def stack_in_order(request: MultiRequest, rule: Heuristic, buffer: int) -> Placed:
    """Stack the boxes as they come, with `buffer` within reach. Each group has one open bin."""
    require(
        can_stack(request),
        f"The heuristic {rule.name} stacks up to {MAX_STACKED:,} boxes, with no kerf or trim. "
        "Leave it out, or use OnlineBoxPacker, which takes any number.",
    )
    stacking, loads = _Stacking(request, rule), list[_Load]()
    kinds = request.roster.by_item(request.roster.kinds).tolist()
    groups = request.problem.groups[kinds].tolist()
    waiting: dict[int, deque[int]] = {group: deque() for group in groups}
    for item, group in enumerate(groups):
        waiting[group].append(item)
    open_bins: dict[int, list[tuple[_Load, Stack]]] = {}
    for group in groups:
        queue = waiting[group]
        reach = [kinds[queue[at]] for at in range(min(buffer, len(queue)))]
        new = ((_Load(stock, [[]], []), stack) for stock, stack in stacking.empty_bins(group))
        for load, stack in chain(open_bins.get(group, ()), new):
            if place := stacking.place(load.stock, stack, len(load.places), reach):
                break
        else:
            sides = request.sides(request.problem.sizes[reach[0]].tolist())
            raise InputError(
                f"The stock ran out with {sum(map(len, waiting.values())):,} boxes to come, the "
                f"first of {sides}. Add stock, raise buffer, or leave out heuristic to search."
            )
        if not load.places:
            stacking.supplies[load.stock] -= 1
            loads.append(load)
            open_bins[group] = [(load, stack)]
        load.items[0].append(queue[place.box])
        load.places.append(place)
        del queue[place.box]
    return _placed(request, loads)._replace(in_order=True)


def stack_freely(
    request: MultiRequest, rule: Heuristic, goes_on: Callable[[int, int], bool]
) -> Placed | None:
    """Fill one bin after another from all the boxes left, and repeat each as often as they allow.

    `goes_on` is asked with the work done and the cost so far. If it says no, or if the stock runs
    out, there is no plan.
    """
    problem, stacking, loads, cost = request.problem, _Stacking(request, rule), list[_Load](), 0
    kinds = request.roster.by_item(request.roster.kinds)
    by_kind = np.split(stable_order(kinds, len(problem.counts)), problem.counts.cumsum()[:-1])
    items, left = [deque(own.tolist()) for own in by_kind], problem.counts.tolist()
    largest_first = sorted(
        range(len(left)), key=lambda kind: -math.prod(problem.sizes[kind].tolist())
    )

    def filled(stock: int, stack: Stack, own: list[int]) -> tuple[list[int], list[Place]]:
        held, places, first = list[int](), list[Place](), 0
        while first < len(own) and goes_on(stacking.work, cost + problem.costs[stock]):
            offered = own[first : first + _KINDS_AT_ONCE]
            if place := stacking.place(stock, stack, len(held), offered):
                held.append(offered[place.box])
                places.append(place)
                left[held[-1]] -= 1
                own, first = [kind for kind in own if left[kind]], 0
            else:
                first += _KINDS_AT_ONCE
        return held, places

    while any(left):
        group = problem.groups[next(kind for kind in largest_first if left[kind])]
        own = [kind for kind in largest_first if left[kind] and problem.groups[kind] == group]
        tries = ((stock, *filled(stock, stack, own)) for stock, stack in stacking.empty_bins(group))
        if (found := next((one for one in tries if one[1]), None)) is None:
            return None
        stock, held, places = found
        counted = Counter(held)
        more = min(stacking.supplies[stock] - 1, *(left[kind] // n for kind, n in counted.items()))
        for kind, count in counted.items():
            left[kind] -= more * count
        stacking.supplies[stock] -= 1 + more
        cost += (1 + more) * problem.costs[stock]
        bins = [[items[kind].popleft() for kind in held] for _ in range(1 + more)]
        loads.append(_Load(stock, bins, places))
    return _placed(request, loads)


def _placed(request: MultiRequest, loads: list[_Load]) -> Placed:
    bins = [(load, items) for load in loads for items in load.items]
    order = np.array([item for _, items in bins for item in items], np.int64)
    rows = [position_and_extent(place) for load, _ in bins for place in load.places]
    at = order.argsort()
    boxes = np.array(rows, request.problem.sizes.dtype).reshape(-1, 2, 3)[at]
    numbers = np.arange(len(bins)).repeat([len(items) for _, items in bins])[at]
    stock = np.array([load.stock for load, _ in bins], np.int64)
    alike = np.array([len(load.items) for load in loads], np.int64)
    return Placed(stock, numbers, boxes[:, 0], boxes[:, 1], order, alike, stacked=True)
