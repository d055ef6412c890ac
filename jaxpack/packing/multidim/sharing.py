"""Sharing limited stock among groups, by branch and bound over how much of it each may use.

Each group first packs as if all the stock were its own. Where the groups together overdraw a stock,
one of them must do with less than it took, and there is a branch for each.
"""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from jaxpack.instances.problem import Problem, total
from jaxpack.packing.multidim.loads import Loads

_MOST_NODES = 5000

Allowance = tuple[int, ...]  # How many bins of each of its stocks one group may use.


def shared_out(
    problem: Problem, pack: Callable[[int, Allowance], Loads | None], to_beat: float
) -> Iterator[list[Loads] | None]:
    """Yield None after each packing, so that the caller can stop, and at last any cheaper plan.

    `pack` returns a group's plan within an allowance, or None if it finds none.
    """
    stocks = [own for _, own in problem.spans()]
    plans: dict[tuple[int, Allowance], Loads | None] = {}
    root = tuple(tuple(problem.supplies[own].tolist()) for own in stocks)
    nodes, seen = [(0, root)], {root}
    while nodes:
        estimate, node = heapq.heappop(nodes)
        for key in enumerate(node):
            if key not in plans:
                plans[key] = pack(*key)
                yield None
        if len(loads := [plan for key in enumerate(node) if (plan := plans[key])]) < len(node):
            continue
        used = np.zeros((len(node), len(problem.costs)), np.int64)
        for group, own in enumerate(stocks):
            used[group, own] = np.bincount(loads[group].stock, minlength=len(own))
        if (cost := total(used.sum(axis=0), problem.costs)) >= to_beat:
            continue
        if cost > estimate:  # A node waits at its parent's cost until it is packed.
            heapq.heappush(nodes, (cost, node))
            continue
        if not (overdrawn := np.flatnonzero(used.sum(axis=0) > problem.supplies).tolist()):
            yield loads
            return
        for group in np.flatnonzero(used[:, overdrawn[0]]).tolist():
            fewer = np.where(
                stocks[group] == overdrawn[0], used[group, stocks[group]] - 1, node[group]
            )
            child = (*node[:group], tuple(fewer.tolist()), *node[group + 1 :])
            if child not in seen and len(seen) < _MOST_NODES:
                seen.add(child)
                heapq.heappush(nodes, (cost, child))
