"""Bounds on the bins and the cost of a whole problem, with its stocks, groups and weights."""

import math

import numpy as np

from jaxpack.instances.multidim.bounds import bins_bound
from jaxpack.instances.multidim.problem import MultiProblem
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
    return max(by_size, -(-total(counts, problem.weights[kinds]) // max(problem.max_weight, 1)))


def _cost(problem: MultiProblem, kinds: slice, bins: int) -> float:
    """Bound the cost by the cheapest stock that has enough bins, volume or each resource."""
    by_number = cost_bound(problem, bins, [1] * len(problem.costs))
    if len(problem.costs) == 1:
        return by_number
    sizes, rooms = problem.sizes[kinds].astype(object), problem.capacities.astype(object)
    if problem.geometry != "vectors":
        sizes, rooms = sizes.prod(axis=1, keepdims=True), rooms.prod(axis=1, keepdims=True)
    needs = [total(problem.counts[kinds], column) for column in sizes.T]
    by_volume = (cost_bound(problem, *pair) for pair in zip(needs, rooms.T.tolist(), strict=True))
    bound = max(by_number, *by_volume)
    return bound if bound == math.inf else bound + -bound % max(math.gcd(*problem.costs), 1)
