"""Groups split a problem into parts, unless they draw on the same limited stock."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from jaxpack.instances.problem import UNLIMITED, Problem
from jaxpack.packing.layout import Layout, join
from jaxpack.packing.result import Solution
from jaxpack.packing.search import Search

AnyProblem = TypeVar("AnyProblem", bound=Problem)


class Subproblem(NamedTuple, Generic[AnyProblem]):
    """A problem of its own, and the numbers that its kinds, groups and stocks have in the whole."""

    problem: AnyProblem
    kinds: np.ndarray | None  # None if it is the whole
    groups: np.ndarray
    stocks: np.ndarray
    price: int  # what a cost of 1 is in the whole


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
        costs=[cost // price if price else 1 for cost in part.costs],  # if all is free, save bins
        serves=part.serves[groups],
    )
    return Subproblem(part, kinds, groups, stocks, price)


def joined(
    parts: Sequence[Subproblem], searches: Sequence[Search[Layout]], if_none: str
) -> Solution:
    """The parts' plans as one. Its method is that of the part with the most bins."""
    plans, least, cost, cheapest, method, most = [], 0, 0, 0, if_none, 0
    for part, search in zip(parts, searches, strict=True):
        assert search.plan is not None
        plans.append(
            search.plan if part.kinds is None else search.plan.within(part.kinds, part.stocks)
        )
        least += search.fewest_bins
        cost += part.price * int(search.cost)
        cheapest += part.price * int(search.bound)
        if len(parts) == 1 or search.plan.bins > most:
            method, most = search.method, len(parts) > 1 and search.plan.bins
    return Solution(join(*plans), method, least, cost, cheapest)
