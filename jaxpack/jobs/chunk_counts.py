"""One chunk's bins and bounds, in pieces, so that a slow chunk can be saved half done."""

import time
from collections.abc import Iterator

import jax
import numpy as np

from jaxpack.compute import Compute, available_cores
from jaxpack.engine.tables import width_for
from jaxpack.instances.batch import Batch
from jaxpack.jobs.data.batches import AnyBatch, lower_bounds
from jaxpack.jobs.data.streams import Chunk
from jaxpack.jobs.rule_counts import count_rules
from jaxpack.programs.catalog import Rule
from jaxpack.programs.heuristic import Heuristic

UNKNOWN = -1

_MOVES_AT_ONCE = 1 << 25
_FUNCTION_COST = 20  # roughly, in programs: a function scores every size and gap at each move
_KINDS_PER_COST = 8  # in several dimensions, a move scores every kind
_PRIORITY_SECONDS = 5  # for a piece, beside which starting its processes costs little


def blank_counts(rules: list[Rule], chunk: Chunk) -> np.ndarray:
    """[rules + 1, instances]. The last row is for the bounds."""
    return np.full((len(rules) + 1, len(chunk.batch)), UNKNOWN, np.int64)


def fill_counts(
    counts: np.ndarray, rules: list[Rule], chunk: Chunk, bound: str, compute: Compute, seed: int
) -> Iterator[None]:
    """Fill the cells that are unknown, and pause after each piece."""
    slow = [i for i, rule in enumerate(rules) if getattr(rule, "priority", None) is not None]
    compiled = [i for i in range(len(rules)) if i not in slow]
    for rows in [compiled, *([row] for row in slow)]:
        group, left = [rules[row] for row in rows], np.flatnonzero(counts[rows[0]] == UNKNOWN)
        if rows is compiled:
            pieces = _by_work(left, group, chunk.batch, compute)
        else:
            pieces = _by_time(left, compute)
        for piece in pieces:
            counts[np.array(rows)[:, None], piece] = _count_by_width(
                group, chunk, piece, compute, seed
            )
            yield
    yield from _fill_bounds(counts[-1], chunk.batch, bound, counts[:-1].min(axis=0))


def _by_work(
    left: np.ndarray, rules: list[Rule], batch: AnyBatch, compute: Compute
) -> Iterator[np.ndarray]:
    """`vmap` gets a chunk whole: it needs the width, and `auto` chooses it by the width."""
    size = len(batch)
    if compute.engine == "loop" or (compute.engine == "auto" and jax.default_backend() == "cpu"):
        cost = sum(1 if isinstance(rule, Heuristic) else _FUNCTION_COST for rule in rules)
        cost *= 1 if isinstance(batch, Batch) else 1 + batch.sizes[0].size // _KINDS_PER_COST
        size = max(_MOVES_AT_ONCE // (cost * int(batch.items.mean() + 1)), _cores(compute))
    return (left[first : first + size] for first in range(0, len(left), size))


def _by_time(left: np.ndarray, compute: Compute) -> Iterator[np.ndarray]:
    """Nothing says beforehand how slow a user's Python is."""
    each = 1  # instances for each core
    while len(left):
        piece, left = np.split(left, [each * _cores(compute)])
        started = time.monotonic()
        yield piece
        each = max(1, int(each * _PRIORITY_SECONDS / max(time.monotonic() - started, 0.1)))


def _cores(compute: Compute) -> int:
    return min(compute.workers or available_cores(), available_cores())


def _count_by_width(
    rules: list[Rule], chunk: Chunk, piece: np.ndarray, compute: Compute, seed: int
) -> np.ndarray:
    """Apart, so that one instance with a large capacity does not slow its neighbours."""
    widths = np.zeros(len(piece), int)  # in several dimensions, the capacity costs nothing
    if isinstance(chunk.batch, Batch):
        capacities, which = np.unique(chunk.batch.capacities[piece], return_inverse=True)
        widths = np.array([width_for(capacity) for capacity in capacities.tolist()])[which]
    bins = np.zeros((len(rules), len(widths)), np.int64)
    for width in np.unique(widths):
        rows = piece[widths == width]
        own = [chunk.capacities[row] for row in rows.tolist()]
        bins[:, widths == width] = count_rules(rules, chunk.batch[rows], own, compute, seed)
    return bins


def _fill_bounds(
    bounds: np.ndarray, batch: AnyBatch, bound: str, reached: np.ndarray
) -> Iterator[None]:
    quick = lower_bounds(batch, "l2" if bound == "lp" else bound, reached)
    settled = (quick >= reached) | (bound != "lp")
    bounds[settled] = quick[settled]
    for row in np.flatnonzero(bounds == UNKNOWN).tolist():
        bounds[row] = lower_bounds(batch[row : row + 1], bound, reached[row : row + 1])[0]
        yield
