"""Packing users' items with one heuristic: on the engine, or else by the rule's exported Python."""

import contextlib
import heapq
from collections import defaultdict
from collections.abc import Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING

import numpy as np

from jaxpack.forks import jax_is_stranded
from jaxpack.packing.bin_packing.moves import replay
from jaxpack.packing.layout import Layout, of_bins
from jaxpack.packing.onedim.grid import Grid
from jaxpack.programs.catalog import exported
from jaxpack.programs.heuristic import Heuristic

if TYPE_CHECKING:
    from jaxpack.engine.onedim.loop.moves import Moves

_PYTHON_WORK = 20_000_000  # This many items times distinct sizes take about a minute.
_engine_allowed = ContextVar("engine_allowed", default=True)


def plan_from_moves(moves: "Moves", grid: Grid) -> Layout:
    """Make the moves, then put each item that is left in a gap of exactly its size."""
    sizes, counts = grid.problem.sizes, grid.problem.counts
    placed = np.bincount(np.searchsorted(sizes, moves.rows[:, 0]), moves.rows[:, 2], len(sizes))
    matched = np.column_stack([sizes, sizes, counts - placed.astype(np.int64)])
    size, gap, bins = np.concatenate([moves.rows, matched[matched[:, 2] > 0]]).T
    table = np.column_stack([sizes.searchsorted(size), np.ones_like(gap), gap, gap - size, bins])
    rows = (row for at in range(0, len(table), 65536) for row in table[at : at + 65536].tolist())
    return replay(rows, grid.problem.capacity)


def python_plan(rule: Heuristic, grid: Grid) -> Layout:
    items = np.repeat(grid.problem.sizes, grid.problem.counts).tolist()
    return of_bins(np.array(exported(rule).pack(items, grid.problem.capacity)), grid.problem.counts)


@contextlib.contextmanager
def without_engine() -> Iterator[None]:
    """Keep the searches inside from loading JAX or waiting for it, as in a forked child."""
    token = _engine_allowed.set(False)
    try:
        yield
    finally:
        _engine_allowed.reset(token)


def engine_can_run() -> bool:
    """Return False in a forked child, and inside `without_engine`."""
    return _engine_allowed.get() and not jax_is_stranded()


def offline_plan(rule: Heuristic, grid: Grid, seed: int) -> Layout:
    if _needs_python(rule, grid):
        return python_plan(rule, grid)
    from jaxpack.engine.onedim.loop.first_fit import first_fit
    from jaxpack.engine.onedim.loop.moves import record

    if rule.gaps == "first":
        return of_bins(first_fit(rule, grid.batch(), 0)[0][1][::-1], grid.problem.counts)
    moves = record(rule, grid.batch(), seed=seed)
    assert moves is not None  # There is no deadline.
    return plan_from_moves(moves, grid)


def _needs_python(rule: Heuristic, grid: Grid) -> bool:
    """Return whether the engine cannot run, and the rule's export would end in good time."""
    few = int(grid.problem.counts.sum()) * len(grid.problem.counts) <= _PYTHON_WORK
    return few and rule.items != "random" and not engine_can_run()


def online_bins(rule: Heuristic, grid: Grid, order: np.ndarray) -> np.ndarray:
    """Return the bin of each arrival. Of the bins with the chosen gap, it takes the oldest."""
    if _needs_python(rule, grid):
        return np.array(exported(rule).pack(order[order > 0].tolist(), grid.problem.capacity))
    from jaxpack.engine.onedim.loop.first_fit import first_fit
    from jaxpack.engine.onedim.loop.moves import record

    if rule.gaps == "first":
        return first_fit(rule, grid.batch(order), 0)[0][1]
    moves = record(rule, grid.batch(order))
    assert moves is not None
    holders: dict[int, list[int]] = defaultdict(list)
    bins, opened = [], 0
    for size, gap in zip(moves.rows[:, 0].tolist(), moves.rows[:, 1].tolist(), strict=True):
        bins.append(opened if gap == grid.problem.capacity else heapq.heappop(holders[gap]))
        opened += gap == grid.problem.capacity
        heapq.heappush(holders[gap - size], bins[-1])
    return np.array(bins)
