"""Bounds on the bins and the cost of a whole problem, with its stocks, groups and weights."""

import math
from typing import Any

import numpy as np

from jaxpack.instances.multidim.bounds import bins_bound
from jaxpack.instances.multidim.problem import MultiProblem, turns_of
from jaxpack.instances.problem import cost_bound, total


def bounds(problem: MultiProblem) -> tuple[int, float]:
    """Return the fewest bins, and the least cost, which is infinite if the stock is too little."""
    bins = [_bins(problem, *span) for span in problem.spans()]
    apart = sum(
        _cost(problem.with_stocks(stocks), kinds, fewest)
        for (kinds, stocks), fewest in zip(problem.spans(), bins, strict=True)
    )
    together = _cost(problem, slice(None), sum(bins)) if len(bins) > 1 else 0
    return sum(bins), max(apart, together)


def _bins(problem: MultiProblem, kinds: slice, stocks: np.ndarray) -> int:
    """Bound a group's bins by one bin that has the longest side of any stock on each axis."""
    widest, counts = problem.capacities[stocks].max(axis=0), problem.counts[kinds]
    sizes, turns = problem.sizes[kinds], problem.turns[kinds]
    by_size = bins_bound(widest, sizes, counts, turns, problem.geometry)
    return max(
        by_size, *(-(-need // max(1, *rooms)) for need, rooms in _loads(problem, kinds, stocks))
    )


def _loads(problem: MultiProblem, kinds: slice, stocks: Any) -> list[tuple[int, list[int]]]:
    """Return totals such as the items' weight, each with what a bin of these stocks takes."""
    counts = problem.counts[kinds]
    loads = [(total(counts, problem.weights[kinds]), problem.payloads[stocks].tolist())]
    if problem.item_limits is not None:
        items = int(counts.sum())
        loads.append((items, np.minimum(problem.item_limits[stocks], items).tolist()))
    if problem.stackable is not None and problem.support:  # No two of these share any floor.
        placed = problem.sizes[kinds][:, turns_of("boxes", 3)[:, :2]].prod(axis=2)
        least = np.where(problem.turns[kinds], placed, placed.max()).min(axis=1)
        floors = problem.capacities[stocks, :2].prod(axis=1).tolist()
        loads.append((total(counts * ~problem.stackable[kinds], least), floors))
    return loads


def _cost(problem: MultiProblem, kinds: slice, bins: int) -> float:
    """Bound the cost by the cheapest stock that has enough bins, volume, payload and so on."""
    by_number = cost_bound(problem, bins, [1] * len(problem.costs))
    if len(problem.costs) == 1:
        return by_number
    sizes, rooms = problem.sizes[kinds].astype(object), problem.capacities.astype(object)
    if problem.geometry != "vectors":
        sizes, rooms = sizes.prod(axis=1, keepdims=True), rooms.prod(axis=1, keepdims=True)
    needs = [total(problem.counts[kinds], column) for column in sizes.T]
    measures = [*zip(needs, rooms.T.tolist(), strict=True), *_loads(problem, kinds, slice(None))]
    bound = max(by_number, *(cost_bound(problem, *measure) for measure in measures))
    return bound if bound == math.inf else bound + -bound % max(math.gcd(*problem.costs), 1)
