"""Trying the shipped rules on an instance, each in the quickest way that its size allows."""

import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxpack.instances.batch import single
from jaxpack.packing.grid import Grid, from_grid, to_grid
from jaxpack.packing.plan import Demand, Plan, plan_of_bins
from jaxpack.packing.rules import engine_can_run, exported, plan_from_moves
from jaxpack.programs.catalog import portfolio
from jaxpack.programs.heuristic import Heuristic

# Up to this many items, the rules' exported Python finishes long before JAX would have loaded.
_PYTHON_ITEMS = 64
# Up to this many items, each shipped rule is followed exactly. Above it, moves are made in bulk.
_EXACT_ITEMS = 20_000
_BULK_PACE = 4
_BULK_MOVES_PER_SIZE = 30
# A gap program's step costs in proportion to the live gaps, of which a grid has no more than
# cells. So the grid gets coarser as the moves get more, to keep their product near this.
_RULE_WORK = 1 << 27
_GRID_CELLS = 1023, 16383


def best_of_rules(
    demand: Demand, capacity: int, to_beat: int, bound: int, deadline: float
) -> tuple[tuple[Plan, str] | None, float]:
    """The best plan under `to_beat` bins with its rule's name, and the seconds spent compiling."""
    items = sum(demand.values())
    bulk = items > _EXACT_ITEMS
    moves = min(items, _BULK_MOVES_PER_SIZE * len(demand)) if bulk else items
    grid = to_grid(demand, capacity, int(np.clip(_RULE_WORK // moves, *_GRID_CELLS)))

    started = time.monotonic()
    attempt = _in_python(grid) if items <= _PYTHON_ITEMS else _on_engine(grid, bulk)
    compiling = time.monotonic() - started
    if attempt is None:
        return None, compiling

    winner = None
    for rule in portfolio():
        if to_beat <= bound or (found := attempt(rule, deadline + compiling)) is None:
            break
        if found.bins < to_beat:
            to_beat, winner = found.bins, (found, rule.name)
    return winner and (from_grid(winner[0].plan(), grid, demand), winner[1]), compiling


class _Found(NamedTuple):
    bins: int
    plan: Callable[[], Plan]  # built for the winner alone


# A rule's result, or None if the deadline came first.
_Attempt = Callable[[Heuristic, float], _Found | None]


def _in_python(grid: Grid) -> _Attempt:
    sizes = list(Counter(grid.demand).elements())

    def attempt(rule: Heuristic, deadline: float) -> _Found | None:
        if time.monotonic() >= deadline:
            return None
        bins = exported(rule)(sizes, grid.capacity)
        return _Found(len(set(bins)), lambda: plan_of_bins(sizes, bins))

    return attempt


def _on_engine(grid: Grid, bulk: bool) -> _Attempt | None:
    """None where the engine cannot run. The other methods then do without the rules."""
    if not engine_can_run():
        return None
    from jaxpack.engine.loop.moves import ONE_BY_ONE, record

    record(portfolio()[0], single(grid.capacity, np.array([1]), np.array([1])))  # to compile
    instance, pace = grid.batch(), _BULK_PACE if bulk else ONE_BY_ONE

    def attempt(rule: Heuristic, deadline: float) -> _Found | None:
        if (moves := record(rule, instance, pace, deadline)) is None:
            return None
        return _Found(moves.bins, lambda: plan_from_moves(moves, grid))

    return attempt
