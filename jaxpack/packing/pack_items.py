"""Packing users' own items."""

import time
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxpack.errors import check_number, check_seed, needs_values, require, shorten
from jaxpack.instances.batch import MAX_CAPACITY, MAX_SEQUENCE
from jaxpack.instances.exact import ExactItems, exact_items
from jaxpack.packing.best_fit import best_fit_decreasing
from jaxpack.packing.grid import from_grid, to_grid
from jaxpack.packing.plan import Demand, Plan, check, plan_of_bins
from jaxpack.packing.result import Packing, classes_in_order
from jaxpack.packing.rules import offline_plan, online_bins
from jaxpack.packing.search import Search, exact_bound
from jaxpack.programs.catalog import HeuristicLike, load_heuristic
from jaxpack.programs.heuristic import Heuristic

_BFD = load_heuristic("bfd")
_FIRST_FIT_CAPACITY = 2**31 - 1  # first fit keeps no histogram, so its grid can be finer


@needs_values
def pack_items(
    sizes: Any,
    capacity: Any,
    *,
    counts: Any = None,
    heuristic: HeuristicLike | None = None,
    time_limit: float | None = None,
    kerf: Any = 0,
    seed: int = 0,
) -> Packing:
    """Pack a list, an array, or a dict of id to size, in as few bins as can be found.

    By default this is the best of BFD, the shipped rules and a brief search. `heuristic` uses one
    rule instead.
    `time_limit` searches for that many seconds, or until the result is proven optimal.
    `counts` says how many items each size stands for. `kerf` is lost between two items.
    """
    started, ids = time.monotonic(), None
    if isinstance(sizes, Mapping):
        ids, sizes = list(sizes), list(sizes.values())
    if isinstance(counts, Mapping):
        require(
            ids is not None and set(ids) == set(counts),
            "counts as a dict needs the same keys as sizes.",
        )
        counts = [counts[key] for key in ids or ()]
    items = exact_items(
        sizes, capacity, counts, kerf, lambda at: f"item {shorten(ids[at]) if ids else at}"
    )
    return pack_exact(items, heuristic, time_limit, seed, started, ids)


def check_search(
    heuristic: HeuristicLike | None, time_limit: float | None, seed: int
) -> Heuristic | None:
    """The rule, if any, once the settings are known to go together."""
    check_seed(seed)
    rule = None if heuristic is None else load_heuristic(heuristic)
    if time_limit is not None:
        check_number("time_limit", time_limit, 0, 1e7)
        require(
            not (rule and rule.online),
            "An online rule places each item for good, so there is nothing to search. "
            "Leave out time_limit, or choose an offline rule.",
        )
    return rule


def pack_exact(
    items: ExactItems,
    heuristic: HeuristicLike | None,
    time_limit: float | None,
    seed: int,
    started: float,
    ids: Sequence[Hashable] | None = None,
) -> Packing:
    rule, seed = check_search(heuristic, time_limit, seed), int(seed)
    everything = dict(zip(items.sizes, items.counts, strict=True))
    demand = {size: count for size, count in everything.items() if size}
    bound = exact_bound(everything, items.capacity)
    require(
        rule in (None, _BFD) or sum(items.counts) <= MAX_SEQUENCE,
        f"That heuristic places items one at a time, {MAX_SEQUENCE:,} at most. "
        "Leave it out, or use bfd.",
    )
    if rule is not None and rule.online and demand:
        plan, assignment = _online(rule, items, demand)
        check(plan, everything, items.capacity)
        return Packing(items, plan, rule.name, bound, ids, assignment)

    first, before = rule or _BFD, time.monotonic()
    plan = _offline(first, demand, items.capacity, seed)
    search = Search(demand, items.capacity, plan, first.name, bound, seed=seed)
    if time_limit is not None:
        # Finishing the last plan and checking it take about as long as BFD did.
        finishing = 0 if rule else time.monotonic() - before
        search.deadline = started + float(time_limit) - finishing
    if rule is None:
        search.by_default()
    if time_limit is not None:
        search.until_deadline()
    _add_empty_items(search.plan, everything.get(0, 0))
    check(search.plan, everything, items.capacity)
    return Packing(items, search.plan, search.method, search.bound, ids)


def _offline(rule: Heuristic, demand: Demand, capacity: int, seed: int) -> Plan:
    if rule == _BFD or not demand:
        return best_fit_decreasing(demand, capacity)
    grid = to_grid(demand, capacity, _finest(rule), reduce=capacity > _finest(rule))
    return from_grid(offline_plan(rule, grid, seed), grid, demand)


def _online(rule: Heuristic, items: ExactItems, demand: Demand) -> tuple[Plan, np.ndarray]:
    grid = to_grid(demand, items.capacity, _finest(rule), reduce=False)
    classes = classes_in_order(items)
    order = np.array([grid.cell_of.get(size, 0) for size in items.sizes], np.int32)[classes]
    assignment = np.zeros(len(order), np.int64)  # items of size 0 go in the first bin
    assignment[order > 0] = online_bins(rule, grid, order)
    sizes = [items.sizes[size_class] for size_class in classes.tolist()]
    return plan_of_bins(sizes, assignment.tolist()), assignment


def _finest(rule: Heuristic) -> int:
    return _FIRST_FIT_CAPACITY if rule.gaps == "first" else MAX_CAPACITY


def _add_empty_items(plan: Plan, count: int) -> None:
    """Items of size 0 join one of the rarest bins, or get one of their own if there is no other."""
    if count:
        pattern = min(plan, key=plan.__getitem__, default=())
        plan -= Counter([pattern])
        plan[(*pattern, (0, count))] = 1
