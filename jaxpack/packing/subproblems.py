"""Groups split a problem into parts, unless they draw on the same limited stock."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxpack.instances.problem import UNLIMITED, Problem
from jaxpack.packing.layout import Layout
from jaxpack.packing.result import Solution

AnyProblem = TypeVar("AnyProblem", bound=Problem)


class Subproblem(NamedTuple, Generic[AnyProblem]):
    """A problem of its own, and the numbers that its kinds, groups and stocks have in the whole."""

    problem: AnyProblem
    kinds: np.ndarray | None  # None if it is the whole.
    groups: np.ndarray
    stocks: np.ndarray
    price: int  # What a cost of 1 is in the whole.
    extra_kerf: int = 0  # Its sizes and capacities are this much larger than in the whole.

    def in_whole(self, plan: Any) -> Layout:
        return plan if self.kinds is None else plan.within(self.kinds, self.stocks)


class Solved(NamedTuple):
    """What the search of one subproblem reached, with its bound in the costs of the whole."""

    bins: int
    method: str
    fewest_bins: int
    cost_bound: int
    improvable: bool = True  # Whether more time would go into a search.


def split(problem: AnyProblem) -> list[Subproblem[AnyProblem]]:
    if problem.serves.shape == (1, 1) and problem.costs == [1]:
        return [Subproblem(problem, None, _FIRST, _FIRST, 1)] if len(problem.counts) else []
    present = np.unique(problem.groups)
    usable = problem.serves[present] & (problem.supplies > 0)
    linked = (usable[:, problem.supplies < UNLIMITED].sum(axis=0) > 1).any()
    return [_part(problem, groups) for groups in ([present] if linked else present[:, None])]


_FIRST = np.zeros(1, np.int64)


def _part(problem: AnyProblem, groups: np.ndarray) -> Subproblem[AnyProblem]:
    kinds = np.arange(*np.searchsorted(problem.groups, [groups[0], groups[-1] + 1]))
    stocks = np.flatnonzero(problem.serves[groups].any(axis=0) & (problem.supplies > 0))
    part = problem.with_stocks(stocks).with_kinds(kinds)
    price = math.gcd(*part.costs)
    part = replace(
        part,
        groups=np.searchsorted(groups, part.groups),
        costs=[cost // price if price else 1 for cost in part.costs],  # If all is free, save bins.
        serves=part.serves[groups],
    )
    if part.item_limits is not None and (part.item_limits == UNLIMITED).all():
        part = replace(part, item_limits=None)
    if part.extra_kerfs is None:
        return Subproblem(part, kinds, groups, stocks, price)
    # The kerf that all its stocks share goes into the sizes, so most searches never meet another.
    shared = min(part.extra_kerfs.tolist(), default=0)
    rest = part.extra_kerfs - shared
    sizes, rooms = part.sizes + shared, part.capacities + shared
    part = replace(part, sizes=sizes, capacities=rooms, extra_kerfs=rest if rest.any() else None)
    return Subproblem(part, kinds, groups, stocks, price, shared)


def combined(layout: Layout, problem: Problem, solved: Sequence[Solved], if_none: str) -> Solution:
    """Return the solution of the whole. Its method is that of the subproblem with the most bins."""
    method = max(solved, key=lambda each: each.bins).method if solved else if_none
    least, cheapest = sum(s.fewest_bins for s in solved), sum(s.cost_bound for s in solved)
    cost, improvable = layout.cost(problem.costs), any(each.improvable for each in solved)
    return Solution(layout, method, least, cost, cheapest, improvable=improvable)
