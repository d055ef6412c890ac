"""Packing users' items with one heuristic: on the engine, or else by the rule's exported Python."""

import functools
import heapq
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpack.forks import jax_is_stranded
from jaxpack.packing.grid import Grid
from jaxpack.packing.plan import Plan, plan_of_bins, replay
from jaxpack.programs.heuristic import Heuristic

if TYPE_CHECKING:
    from jaxpack.engine.loop.moves import Moves

_PYTHON_WORK = 20_000_000  # items times distinct sizes: a minute or so


def plan_from_moves(moves: "Moves", grid: Grid) -> Plan:
    """Make the moves, then put each item that is left in a gap of exactly its size."""
    placed = np.bincount(moves.rows[:, 0], moves.rows[:, 2], max(grid.demand) + 1)
    matched = [(size, size, count - int(placed[size])) for size, count in grid.demand.items()]
    chunks = (moves.rows[at : at + 65536].tolist() for at in range(0, len(moves.rows), 65536))
    rows = (row for part in (chunks, [matched]) for chunk in part for row in chunk)
    return replay(((size, gap, count, 1) for size, gap, count in rows if count), grid.capacity)


def engine_can_run() -> bool:
    """Not in a forked child, nor without a CPU back end. Asking loads JAX."""
    if jax_is_stranded():
        return False
    from jaxpack.engine.devices import has_cpu

    return has_cpu()


@functools.cache
def exported(rule: Heuristic) -> Callable[[list[int], int], list[int]]:
    module: dict[str, Any] = {}
    exec(rule.to_python(), module)
    return module["pack"]


def offline_plan(rule: Heuristic, grid: Grid, seed: int) -> Plan:
    if _needs_python(rule, grid):
        items = list(Counter(grid.demand).elements())
        return plan_of_bins(items, exported(rule)(items, grid.capacity))
    from jaxpack.engine.loop.first_fit import first_fit
    from jaxpack.engine.loop.moves import record

    if rule.gaps == "first":
        sizes, bins = first_fit(rule, grid.batch(), 0)[0]
        return plan_of_bins(sizes.tolist(), bins.tolist())
    moves = record(rule, grid.batch(), seed=seed)
    assert moves is not None  # there is no deadline
    return plan_from_moves(moves, grid)


def _needs_python(rule: Heuristic, grid: Grid) -> bool:
    """Where the engine cannot run, and the rule's export would not seem to hang."""
    few = sum(grid.demand.values()) * len(grid.demand) <= _PYTHON_WORK
    return few and rule.items != "random" and not engine_can_run()


def online_bins(rule: Heuristic, grid: Grid, order: np.ndarray) -> np.ndarray:
    """The bin of each arrival. Of the bins with the chosen gap, it goes to the oldest."""
    if _needs_python(rule, grid):
        return np.array(exported(rule)(order[order > 0].tolist(), grid.capacity))
    from jaxpack.engine.loop.first_fit import first_fit
    from jaxpack.engine.loop.moves import record

    if rule.gaps == "first":
        return first_fit(rule, grid.batch(order), 0)[0][1]
    moves = record(rule, grid.batch(order))
    assert moves is not None
    holders: dict[int, list[int]] = defaultdict(list)
    bins, opened = [], 0
    for size, gap in zip(moves.rows[:, 0].tolist(), moves.rows[:, 1].tolist(), strict=True):
        bins.append(opened if gap == grid.capacity else heapq.heappop(holders[gap]))
        opened += gap == grid.capacity
        heapq.heappush(holders[gap - size], bins[-1])
    return np.array(bins)
