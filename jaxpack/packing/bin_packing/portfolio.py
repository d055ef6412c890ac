"""Trying the shipped rules on an instance, each in the quickest way that its size allows."""

import functools
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxpack.deadlines import all_expired, is_past
from jaxpack.instances.onedim.batch import single
from jaxpack.instances.onedim.bounds import bins_bound
from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.rules import engine_can_run, plan_from_moves, python_plan
from jaxpack.packing.layout import Layout
from jaxpack.packing.onedim.grid import Grid, to_grid
from jaxpack.programs.catalog import portfolio
from jaxpack.programs.heuristic import Heuristic

# Up to this many items, the rules' exported Python finishes long before JAX would have loaded.
PYTHON_ITEMS = 64
# Up to this many items, each shipped rule is followed exactly. Above it, moves are made in bulk.
_EXACT_ITEMS = 20_000
_BULK_PACE = 4
_BULK_MOVES_PER_SIZE = 30
# A gap program's step costs in proportion to the live gaps, of which a grid has no more than
# cells. So the grid gets coarser as the moves get more, to keep their product near this.
_RULE_WORK = 1 << 27
_GRID_CELLS = 1023, 16383
_WIDTH = _GRID_CELLS[1] + 1  # Every grid gets the widest tables, so that one kernel serves all.


class Found(NamedTuple):
    bins: int
    plan: Callable[[], Layout]  # Only the winner's plan is built, as counting is quicker.


def best_of_rules(
    problem: Problem, to_beat: int, bound: float, deadline: float
) -> tuple[tuple[Found, str] | None, float]:
    """Return the best plan under `to_beat` bins with its rule's name, and the compile time."""
    items = int(problem.counts.sum())
    bulk = items > _EXACT_ITEMS
    moves = min(items, _BULK_MOVES_PER_SIZE * len(problem.counts)) if bulk else items
    grid = to_grid(problem, int(np.clip(_RULE_WORK // moves, *_GRID_CELLS)))
    if not grid.exact and bins_bound(grid.problem, to_beat) >= to_beat:
        return None, 0  # Rounding has cost more than a rule could gain.

    if is_past(deadline):
        return None, 0

    started = time.monotonic()
    attempt = _in_python(grid) if items <= PYTHON_ITEMS else _on_engine(grid, bulk)
    compiling = time.monotonic() - started
    if attempt is None:
        return None, compiling

    best, name, until = None, "", deadline + compiling
    for rule in portfolio():
        if to_beat <= bound or is_past(until) or (outcome := attempt(rule, until)) is None:
            break
        if outcome.bins < to_beat:
            to_beat, best, name = outcome.bins, outcome, rule.name
    if best is None:
        return None, compiling
    return (Found(best.bins, lambda: grid.back(best.plan())), name), compiling


# A rule's result, or None if the deadline came first.
_Attempt = Callable[[Heuristic, float], Found | None]


def _in_python(grid: Grid) -> _Attempt:
    def attempt(rule: Heuristic, deadline: float) -> Found | None:
        plan = python_plan(rule, grid)
        return Found(plan.bins, lambda: plan)

    return attempt


def _on_engine(grid: Grid, bulk: bool) -> _Attempt | None:
    """Return a function that tries a rule on the engine, or None if the engine cannot run."""
    if not engine_can_run():
        return None
    from jaxpack.engine.onedim.loop.moves import ONE_BY_ONE, record

    if all_expired():  # Ctrl-C may have come while JAX was loading.
        return None
    _compile()
    instance, pace = grid.batch(), _BULK_PACE if bulk else ONE_BY_ONE

    def attempt(rule: Heuristic, deadline: float) -> Found | None:
        if (moves := record(rule, instance, pace, deadline, width=_WIDTH)) is None:
            return None
        return Found(moves.bins, lambda: plan_from_moves(moves.rows, grid))

    return attempt


@functools.cache
def _compile() -> None:
    """Run the kernel once. This is off the clock, so a run for each group would pass the limit."""
    from jaxpack.engine.onedim.loop.moves import record

    record(portfolio()[0], single(1, np.array([1]), np.array([1])), width=_WIDTH)
