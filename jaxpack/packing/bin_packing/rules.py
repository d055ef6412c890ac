"""Packing users' items with one heuristic: on the engine, or else by the rule's exported Python."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

import numpy as np

from jaxpack.forks import jax_is_stranded
from jaxpack.instances.onedim.batch import MAX_CAPACITY
from jaxpack.packing.bin_packing.moves import replay
from jaxpack.packing.layout import Layout, of_bins
from jaxpack.packing.onedim.grid import Grid
from jaxpack.programs.catalog import exported
from jaxpack.programs.heuristic import Heuristic

_PYTHON_WORK = 20_000_000  # This many items times distinct sizes take about a minute.
_engine_allowed = ContextVar("engine_allowed", default=True)


def plan_from_moves(rows: np.ndarray, grid: Grid) -> Layout:
    """Make the moves of `record`, then put each item that is left in a gap of exactly its size."""
    sizes, counts = grid.problem.sizes, grid.problem.counts
    placed = np.bincount(np.searchsorted(sizes, rows[:, 0]), rows[:, 2], len(sizes))
    matched = np.column_stack([sizes, sizes, counts - placed.astype(np.int64)])
    size, gap, bins = np.concatenate([rows, matched[matched[:, 2] > 0]]).T
    table = np.column_stack([sizes.searchsorted(size), np.ones_like(gap), gap, gap - size, bins])
    moves = (row for at in range(0, len(table), 65536) for row in table[at : at + 65536].tolist())
    return replay(moves, grid.problem.capacity)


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
    if needs_python(rule, int(grid.problem.counts.sum()), lambda: len(grid.problem.counts)):
        return python_plan(rule, grid)
    from jaxpack.engine.onedim.loop.first_fit import first_fit
    from jaxpack.engine.onedim.loop.moves import record

    if rule.gaps == "first":
        return of_bins(first_fit(rule, grid.batch(), 0)[0][1][::-1], grid.problem.counts)
    moves = record(rule, grid.batch(), seed=seed)
    assert moves is not None  # There is no deadline.
    return plan_from_moves(moves.rows, grid)


def needs_python(rule: Heuristic, items: int, distinct: Callable[[], int]) -> bool:
    """Return whether the engine cannot run, and the rule's export would end in good time."""
    return not engine_can_run() and rule.items != "random" and items * distinct() <= _PYTHON_WORK


def finest_grid(rule: Heuristic) -> int:
    """Return the engine's largest capacity. First fit keeps no histogram, so its can be larger."""
    return 2**31 - 1 if rule.gaps == "first" else MAX_CAPACITY
