"""Packing users' items of one dimension."""

import time
from typing import Any

from jaxpack.errors import InputError, needs_values, require
from jaxpack.instances.onedim.batch import MAX_SEQUENCE
from jaxpack.instances.onedim.bounds import bins_bound
from jaxpack.instances.problem import UNLIMITED, Problem
from jaxpack.packing import subproblems
from jaxpack.packing.bin_packing.named import BFD, by_rule, online
from jaxpack.packing.bin_packing.search import BinPackingSearch
from jaxpack.packing.bin_packing.short_list import proven_by_bfd
from jaxpack.packing.cutting_stock.greedy import MANY_SIZES
from jaxpack.packing.layout import Layout, check, join
from jaxpack.packing.onedim import finishing
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.request import Request, SearchOptions, given_items, search_options
from jaxpack.packing.result import Packing, Solution
from jaxpack.packing.search import PlanSearch, run
from jaxpack.packing.subproblems import Solved, combined
from jaxpack.programs.catalog import Rule, RuleLike, require_problem

_POLISH_SECONDS = 0.3


@needs_values
def pack_items(
    sizes: Any,
    capacity: Any,
    *,
    counts: Any = None,
    heuristic: RuleLike | None = None,
    time_limit: float | None = None,
    kerf: Any = 0,
    seed: int = 0,
    groups: Any = None,
    trim: Any = 0,
    max_items: int | None = None,
    round_to: Any = None,
    bins_multiple: int | None = None,
    shuffle: bool = False,
    gather_offcuts: bool | None = None,
) -> Packing:
    """Pack items of one dimension in as few bins, or as cheaply, as can be found.

    Args:
        sizes: A list, an array, or a dict of id to size. Decimals and fractions are exact.
        capacity: The size of a bin, or a list of sizes or of `Stock` to pack at the least cost.
        counts: How many items each size stands for.
        heuristic: One rule to use in place of the default search. It may be a Python file.
        time_limit: Search for this many seconds, or until the plan is proven optimal.
        kerf: The length that is lost between two items.
        seed: Without `time_limit`, the result depends only on this and the input.
        groups: A group for each size. Items of different groups share no bin.
        trim: The length that is lost at each end of a bin.
        max_items: The most items that a bin may hold. A `Stock` may have a lower limit.
        round_to: Each size is padded to a multiple of this.
        bins_multiple: The number of bins is a multiple of this, and they are nearly even.
        shuffle: Whether `seed` decides the order of the bins, and which equal items meet.
        gather_offcuts: Whether to prefer, at no extra cost, a long offcut and few patterns. By
            default that is done for a shop's job, which has a stock list, trim or groups.

    Returns:
        The plan. By default it never has more bins than best fit decreasing.

    Examples:
        >>> jaxpack.pack_items({"door": 0.7, "shelf": 0.3, "top": 0.5}, capacity=1).bins
        [['door', 'shelf'], ['top']]
    """
    options = search_options(heuristic, time_limit, seed)
    unset = counts, heuristic, groups, max_items, round_to, bins_multiple, gather_offcuts
    is_plain = all(value is None for value in unset) and shuffle is False
    is_plain = is_plain and type(kerf) is type(trim) is int and kerf == trim == 0
    if is_plain and (packing := proven_by_bfd(sizes, capacity)):
        return packing
    if gather_offcuts and heuristic is not None:
        raise InputError("gather_offcuts and heuristic cannot go together. Leave out one of them.")
    request = lengths_request(
        given_items(sizes, counts, groups),
        capacity,
        kerf=kerf,
        trim=trim,
        round_to=round_to,
        max_items=max_items,
        bins_multiple=bins_multiple,
        shuffle=shuffle,
        gather_offcuts=gather_offcuts,
    )
    return pack_lengths(request, options)


def pack_lengths(request: Request, options: SearchOptions) -> Packing:
    if options.rule is not None:
        _check_rule(options.rule, request)
    if options.rule is not None and options.rule.online:
        solution = _online(request, options.rule, options.seed)
    else:
        solution = _offline(request, options)
    check(solution.layout, request.problem)
    return Packing(request, solution, options.seed)


def _check_rule(rule: Rule, request: Request) -> None:
    require_problem(rule, "lengths")
    problem = request.problem
    require(
        rule == BFD or problem.counts.sum() <= MAX_SEQUENCE,
        f"That heuristic places items one at a time, {MAX_SEQUENCE:,} at most. "
        "Leave it out, or use bfd.",
    )
    one_each = all(problem.supplies[own].tolist() == [UNLIMITED] for _, own in problem.spans())
    clashes = {
        "several or limited stock lengths": not one_each,
        "max_items, which only bfd knows": problem.item_limits is not None and rule != BFD,
        "shuffle, as an online rule keeps the order": rule.online and request.shuffle,
        "bins_multiple, as an online rule moves no item": rule.online and request.bins_multiple > 1,
    }
    for option, clash in clashes.items():
        if clash:
            raise InputError(
                f"The heuristic {rule.name} cannot go with {option}. Leave out one of them."
            )


def _online(request: Request, rule: Rule, seed: int) -> Solution:
    problem, roster = request.problem, request.roster
    layout, assignment = online(rule, problem, roster.by_item(roster.kinds), request.unit, seed)
    bounds = [(part.price, bins_bound(part.problem)) for part in subproblems.split(problem)]
    least, cheapest = sum(n for _, n in bounds), sum(price * n for price, n in bounds)
    return Solution(
        layout, rule.name, least, layout.cost(problem.costs), cheapest, assignment, improvable=False
    )


def _offline(request: Request, options: SearchOptions) -> Solution:
    before = time.monotonic()
    problem, kinds = finishing.without_empty_items(request.problem)
    pieces = subproblems.split(problem)
    hurried = options.time_limit is not None and len(problem.sizes) > MANY_SIZES
    searches = [_search(part.problem, options, hurried) for part in pieces]
    if len(searches) == 1:
        searches[0].step = request.bins_multiple
    # Finishing the last plan and checking it take about as long as the first plan did.
    reserve = 0 if options.rule else time.monotonic() - before
    polishing = min(0.1 * (options.time_limit or 0), _POLISH_SECONDS) * request.gather_offcuts
    until = run(searches, options.deadline - reserve - polishing, options.rule is None) + polishing
    for part, search in zip(pieces, searches, strict=True):
        if search.plan is None:
            from jaxpack.packing.cutting_stock.shortage import explain

            raise explain(request, part, search)
        if request.gather_offcuts and options.rule is None:
            from jaxpack.packing.cutting_stock.offcuts import with_gathered_offcuts

            share = 1 / len(pieces)
            search.plan = with_gathered_offcuts(
                part.problem, search.plan, options.seed, share, until
            )

    plans = [part.in_whole(search.plan) for part, search in zip(pieces, searches, strict=True)]
    solved = [
        Solved(
            plan.bins,
            search.method,
            search.fewest_bins,
            part.price * int(search.bound),
            search.improvable,
        )
        for part, search, plan in zip(pieces, searches, plans, strict=True)
    ]
    solution = combined(join(*plans), problem, solved, (options.rule or BFD).name)
    if kinds is not None:
        solution = solution._replace(
            layout=finishing.with_empty_items(solution.layout.within(kinds), request.problem)
        )
    return finishing.to_multiple(solution, request, options.seed)


def _search(problem: Problem, options: SearchOptions, hurried: bool) -> PlanSearch[Layout]:
    rule = options.rule
    first = None if rule is None else (by_rule(rule, problem, options.seed), rule.name)
    if problem.max_items is None and problem.supplies.tolist() == [UNLIMITED]:
        return BinPackingSearch(problem, options.seed, first)
    from jaxpack.packing.cutting_stock.search import CuttingStockSearch

    return CuttingStockSearch(problem, options.seed, first, hurried)
