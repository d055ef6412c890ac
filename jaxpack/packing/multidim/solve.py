"""From a request of several dimensions to a checked result."""

import math
from functools import partial

import numpy as np

from jaxpack.errors import InputError
from jaxpack.forks import require_jax
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.packing import subproblems
from jaxpack.packing.layout import Layout
from jaxpack.packing.multidim.check import check
from jaxpack.packing.multidim.cost_bounds import bounds
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.grid import TOO_FINE, AxisGrid, on_grid
from jaxpack.packing.multidim.placing import Placement, place
from jaxpack.packing.multidim.refusals import explain, with_spare_stock
from jaxpack.packing.multidim.result import MultiPacking
from jaxpack.packing.request import SearchOptions
from jaxpack.packing.result import stable_order
from jaxpack.packing.search import Search, run
from jaxpack.packing.subproblems import Solved, combined
from jaxpack.programs.catalog import require_problem

_FINISHING_SECONDS = 4e-6  # It takes this long to place and check one item.


def pack_multi(request: MultiRequest, options: SearchOptions) -> MultiPacking:
    """Solve a request from `multi_request`, and return the checked result."""
    problem = request.problem
    if options.rule is not None:
        require_problem(options.rule, problem.geometry)
    require_jax()
    pieces = subproblems.split(problem)
    grids = [on_grid(part.problem) for part in pieces]
    searches = [_search(grid, options) for grid in grids]
    reserve = _FINISHING_SECONDS * int(problem.counts.sum())
    run(searches, options.deadline - reserve)
    solved = list(map(partial(_finish, request, options), pieces, grids, searches))

    placed = place(request, _joined([plan for plan, _ in solved], problem))
    check(request, placed)
    kinds = request.roster.by_item(request.roster.kinds)
    by_kind, ones = stable_order(kinds, len(problem.counts)), np.ones(len(kinds), np.int64)
    bins = len(placed.stock)
    layout = Layout(ones[:bins], placed.stock, placed.bin[by_kind], kinds[by_kind], ones)
    rule = options.rule.name if options.rule else f"general-{problem.geometry}"
    solution = combined(layout, problem, [each for _, each in solved], rule)
    return MultiPacking(request, solution._replace(assignment=placed.bin), placed)


def _search(grid: AxisGrid, options: SearchOptions) -> Search[Placement]:
    from jaxpack.packing.multidim.search import MultiSearch  # This loads JAX.

    return MultiSearch(grid.problem, options.rule, options.seed, grid.factors is not None)


def _finish(
    request: MultiRequest,
    options: SearchOptions,
    part: subproblems.Subproblem,
    grid: AxisGrid,
    search: Search[Placement],
) -> tuple[Placement, Solved]:
    # What is proven of sizes that were rounded up need not hold for the exact ones.
    fewest, bound = bounds(grid.relaxed) if grid.relaxed else (search.fewest_bins, search.bound)
    plan, method = _plan(request, options, part, grid, search, bound)
    if (positions := grid.exact_positions(plan)) is None:
        grid = on_grid(part.problem, nested=True)
        run([search := _search(grid, options)], options.deadline)
        plan, method = _plan(request, options, part, grid, search, bound)
        if (positions := grid.exact_positions(plan)) is None:
            raise InputError(TOO_FINE)
    plan = _within(plan._replace(positions=positions), part, grid)
    return plan, Solved(len(plan.stock), method, fewest, part.price * int(bound), search.improvable)


def _plan(
    request: MultiRequest,
    options: SearchOptions,
    part: subproblems.Subproblem,
    grid: AxisGrid,
    search: Search[Placement],
    bound: float,
) -> tuple[Placement, str]:
    """Return the search's plan. If the stock ran out, search with spare stock to explain why."""
    if search.plan is not None:
        return search.plan, search.method
    spare, stock_of = with_spare_stock(grid.problem)
    run([search := _search(grid._replace(problem=spare), options)], math.inf)
    plan = search.plan
    assert plan is not None
    if (is_spare := plan.stock >= len(grid.stocks)).any():
        short = _within(plan._replace(stock=stock_of[plan.stock]), part, grid)
        raise explain(request, short, is_spare, bound == math.inf)
    return plan, search.method


def _within(plan: Placement, part: subproblems.Subproblem, grid: AxisGrid) -> Placement:
    kind = plan.kind if part.kinds is None else part.kinds[plan.kind]
    return plan._replace(stock=part.stocks[grid.stocks[plan.stock]], kind=kind)


def _joined(plans: list[Placement], problem: MultiProblem) -> Placement:
    none = np.zeros(0, np.int64)
    plans = [Placement(none, none, none, none, problem.sizes[:0]), *plans]
    firsts = np.cumsum([0, *(len(plan.stock) for plan in plans)])
    moved = (p._replace(bin=p.bin + first) for p, first in zip(plans, firsts, strict=False))
    return Placement(*map(np.concatenate, zip(*moved, strict=True)))
