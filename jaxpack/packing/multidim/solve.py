"""From a request of several dimensions to a checked result."""

import math
import time

import numpy as np

from jaxpack.deadlines import is_past
from jaxpack.errors import InputError
from jaxpack.forks import require_jax
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.packing import subproblems
from jaxpack.packing.container_loading.stacking import can_stack, stack_freely, stack_in_order
from jaxpack.packing.layout import Layout
from jaxpack.packing.multidim.check import check
from jaxpack.packing.multidim.cost_bounds import bounds
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.fewer_turns import with_fewer_turns
from jaxpack.packing.multidim.grid import TOO_FINE, AxisGrid, on_grid
from jaxpack.packing.multidim.placing import Placed, Placement, place
from jaxpack.packing.multidim.refusals import explain, with_spare_stock
from jaxpack.packing.multidim.result import MultiPacking
from jaxpack.packing.request import SearchOptions
from jaxpack.packing.result import stable_order
from jaxpack.packing.search import PlanSearch, run, run_stage
from jaxpack.packing.subproblems import Solved, combined
from jaxpack.programs.catalog import load_heuristic, problem_of, require_problem
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.programs.rule_file import PythonRule

_FINISHING_SECONDS = 4e-6  # It takes this long to place and check one item.
_PRICE_STEP = 2**32  # The least difference in price outweighs any number of free bins.
_STACKING_RULE = "surface"
# Without a time limit, that rule may try this many pairs of a turned box and a tile, in about 10 s.
_STACKING_WORK = 600_000


def pack_multi(request: MultiRequest, options: SearchOptions) -> MultiPacking:
    """Solve a request from `multi_request`, and return the checked result."""
    problem = request.problem
    kinds = options.rule and problem_of(options.rule), problem.geometry
    if isinstance(options.rule, Heuristic) and kinds == (ONLINE_BOXES, "boxes"):
        placed = stack_in_order(request, options.rule, options.buffer)
        return _checked(request, placed, _bounded(problem, options.rule.name), options.rule.name)
    if options.rule is not None:
        require_problem(options.rule, problem.geometry)
    require_jax()
    deadline = options.deadline - _FINISHING_SECONDS * int(problem.counts.sum())
    best = free = _Attempt(request, options)
    deadline = run(free.searches, deadline, until_deadline=False)
    if options.rule is None and free.bound < free.cost and not _is_late(free, deadline):
        for stricter in with_fewer_turns(request):
            if _is_late(best, deadline):
                break
            if (rival := _Attempt(stricter, options)).bound >= best.cost:
                break  # A job that is stricter still could do no better.
            deadline = run_stage(rival.searches, deadline, "by_default")
            best = rival if rival.cost < best.cost else best
    stacked, stacked_cost = None, math.inf
    if options.rule is None and free.bound < best.cost and _may_overhang(request):
        stacked = _stacked(request, best.cost, deadline)
        stacked_cost = math.inf if stacked is None else free.cost_of(stacked)
    if free.bound < min(best.cost, stacked_cost) and deadline < math.inf and not is_past(deadline):
        run_stage([s for s in free.searches if s.improvable], deadline, "until_deadline")
    best = free if free.cost <= best.cost else best
    if stacked is not None and stacked_cost < best.cost:
        return _checked(request, stacked, _bounded(problem, _STACKING_RULE, True), _STACKING_RULE)
    plans = [best.plan(at) for at in range(len(best.searches))]
    solved = [free.solved(at, plan, method) for at, (plan, method) in enumerate(plans)]

    placed = place(best.request, _joined([plan for plan, _ in plans], problem))
    rule = options.rule.name if options.rule else f"general-{problem.geometry}"
    return _checked(request, placed, solved, rule)


def _checked(
    request: MultiRequest, placed: Placed, solved: list[Solved], rule: str
) -> MultiPacking:
    check(request, placed)
    problem = request.problem
    kinds = request.roster.by_item(request.roster.kinds)
    by_kind, ones = stable_order(kinds, len(problem.counts)), np.ones(len(kinds), np.int64)
    bins = len(placed.stock)
    layout = Layout(ones[:bins], placed.stock, placed.bin[by_kind], kinds[by_kind], ones)
    solution = combined(layout, problem, solved, rule)
    return MultiPacking(request, solution._replace(assignment=placed.bin), placed)


def _may_overhang(request: MultiRequest) -> bool:
    """Return whether boxes need some support, but less than the search gives them."""
    is_partial = request.support not in (0, 1) or request.tolerance > 0
    return is_partial and can_stack(request)


def _stacked(request: MultiRequest, to_beat: float, deadline: float) -> Placed | None:
    """Return the plan of a rule that uses the leeway, unless it is too dear or takes too long."""
    halfway = (time.monotonic() + deadline) / 2

    def goes_on(work: int, cost: int) -> bool:
        in_time = not is_past(halfway) and (deadline < math.inf or work < _STACKING_WORK)
        return in_time and cost * _PRICE_STEP < to_beat

    return stack_freely(request, load_heuristic(_STACKING_RULE), goes_on)


def _bounded(problem: MultiProblem, method: str, improvable: bool = False) -> list[Solved]:
    """Return the bounds of each part, for a plan that no search has made."""
    solved = []
    for part in subproblems.split(problem):
        grid = on_grid(part.problem)
        fewest, bound = bounds(grid.relaxed or grid.problem)
        solved.append(Solved(0, method, fewest, part.price * int(bound), improvable))
    return solved


class _Attempt:
    """The searches for one request: one for each part of it that shares no stock with the rest."""

    def __init__(self, request: MultiRequest, options: SearchOptions) -> None:
        self.request, self._options = request, options
        self._parts = subproblems.split(request.problem)
        self._grids = [on_grid(part.problem) for part in self._parts]
        self.searches = [_search(grid, options) for grid in self._grids]
        # What is proven of sizes that were rounded up need not hold for the exact ones.
        self._exact_bounds = [bounds(g.relaxed) if g.relaxed else None for g in self._grids]

    @property
    def cost(self) -> float:
        return self._total([search.cost for search in self.searches])

    @property
    def bound(self) -> float:
        return self._total([self._bounds(at)[1] for at in range(len(self.searches))])

    def cost_of(self, placed: Placed) -> float:
        """Return what `cost` would be for a whole plan that was made another way."""
        problem, groups = self.request.problem, np.zeros(len(placed.stock), np.int64)
        groups[placed.bin] = self.request.roster.by_item(self.request.entries.groups)
        free = sum(np.isin(groups, part.groups).sum() for part in self._parts if not part.price)
        return _PRICE_STEP * sum(problem.costs[at] for at in placed.stock.tolist()) + int(free)

    def _total(self, costs: list[float]) -> float:
        """Add up the parts' costs. Where all of a part's stock is free, its bins break ties."""
        if math.inf in costs:
            return math.inf
        prices = (part.price * _PRICE_STEP or 1 for part in self._parts)
        return sum(price * cost for price, cost in zip(prices, costs, strict=True))

    def solved(self, at: int, plan: Placement, method: str) -> Solved:
        fewest, bound = self._bounds(at)
        cheapest, improvable = self._parts[at].price * int(bound), self.searches[at].improvable
        return Solved(len(plan.stock), method, fewest, cheapest, improvable)

    def _bounds(self, at: int) -> tuple[int, float]:
        search = self.searches[at]
        return self._exact_bounds[at] or (search.fewest_bins, search.bound)

    def plan(self, at: int) -> tuple[Placement, str]:
        """Return a part's plan in the request's own units and numbers, and its method."""
        grid = self._grids[at]
        plan, method = self._found(at, grid, self.searches[at])
        if (positions := grid.exact_positions(plan)) is None:
            grid = on_grid(self._parts[at].problem, nested=True)
            run([search := _search(grid, self._options)], self._options.deadline)
            plan, method = self._found(at, grid, search)
            if (positions := grid.exact_positions(plan)) is None:
                raise InputError(TOO_FINE)
        return _within(plan._replace(positions=positions), self._parts[at], grid), method

    def _found(
        self, at: int, grid: AxisGrid, search: PlanSearch[Placement]
    ) -> tuple[Placement, str]:
        """Return the search's plan. If the stock ran out, use spare stock to explain why."""
        if search.plan is not None:
            return search.plan, search.method
        spare, stock_of = with_spare_stock(grid.problem)
        run([search := _search(grid._replace(problem=spare), self._options)], math.inf)
        plan = search.plan
        assert plan is not None
        if (is_spare := plan.stock >= len(grid.stocks)).any():
            short = _within(plan._replace(stock=stock_of[plan.stock]), self._parts[at], grid)
            proven, improvable = self._bounds(at)[1] == math.inf, self.searches[at].improvable
            raise explain(self.request, short, is_spare, proven, improvable)
        return plan, search.method


def _is_late(best: _Attempt, deadline: float) -> bool:
    """Return whether to stop. Until there is a plan, no time limit holds."""
    return best.cost < math.inf and is_past(deadline)


def _search(grid: AxisGrid, options: SearchOptions) -> PlanSearch[Placement]:
    from jaxpack.packing.multidim.search import MultiSearch  # This loads JAX.

    assert not isinstance(options.rule, PythonRule)  # Those are for lengths.
    return MultiSearch(grid.problem, options.rule, options.seed, grid.factors is not None)


def _within(plan: Placement, part: subproblems.Subproblem, grid: AxisGrid) -> Placement:
    kind = plan.kind if part.kinds is None else part.kinds[plan.kind]
    return plan._replace(stock=part.stocks[grid.stocks[plan.stock]], kind=kind)


def _joined(plans: list[Placement], problem: MultiProblem) -> Placement:
    none = np.zeros(0, np.int64)
    plans = [Placement(none, none, none, none, problem.sizes[:0]), *plans]
    firsts = np.cumsum([0, *(len(plan.stock) for plan in plans)])
    moved = (p._replace(bin=p.bin + first) for p, first in zip(plans, firsts, strict=False))
    return Placement(*map(np.concatenate, zip(*moved, strict=True)))
