"""One chunk's bins and bounds, in pieces, so that a slow chunk can be saved half done."""

import time
from collections.abc import Iterator

import jax
import numpy as np

from jaxpack.compute import Compute, cores_for
from jaxpack.data.batches import AnyBatch, lower_bounds
from jaxpack.data.streams import Chunk
from jaxpack.engine.tables import width_for
from jaxpack.instances.multidim.arrivals import BoxStreams
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.catalog import Rule
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.rule_file import PythonRule
from jaxpack.scoring.rule_counts import FAILED, PythonRunner, count_rules

UNKNOWN = -1

_MOVES_AT_ONCE = 1 << 25
_FUNCTION_COST = 20  # A function costs this many programs, as it scores every size and gap.
_BOX_COST = 200  # A box that arrives costs this many lengths.
_KINDS_PER_COST = 8  # In several dimensions, a move scores every kind.
_PRIORITY_SECONDS = 5  # A piece takes about this long, which is the most that a stop loses.


def blank_counts(rules: list[Rule], chunk: Chunk) -> np.ndarray:
    """Return unknown counts, with a row of bins for each rule and a last row of bounds.

    For streams of boxes, a row of first fills for each rule lies between them.
    """
    rows = len(rules) * (1 + isinstance(chunk.batch, BoxStreams))
    return np.full((rows + 1, len(chunk.batch)), UNKNOWN, np.int64)


def fill_counts(
    counts: np.ndarray,
    rules: list[Rule],
    chunk: Chunk,
    bound: str,
    compute: Compute,
    seed: int,
    runner: PythonRunner,
) -> Iterator[None]:
    """Fill the cells that are unknown, and pause after each piece."""
    failed = [row for row, rule in enumerate(rules) if rule.name in runner.failed]
    counts[failed] = FAILED
    working = [(row, rule) for row, rule in enumerate(rules) if row not in failed]
    slow = [row for row, rule in working if isinstance(rule, PythonRule) and not rule.in_jax]
    compiled = [row for row, _ in working if row not in slow]
    for rows in [compiled, *([row] for row in slow)]:
        group, left = [rules[row] for row in rows], np.flatnonzero(counts[rows[0]] == UNKNOWN)
        if rows is compiled:
            pieces = _by_work(left, group, chunk.batch, compute)
        else:
            pieces = _by_time(left, compute)
        for piece in pieces:
            for part in _by_width(piece, chunk.batch):
                own = [chunk.capacities[row] for row in part.tolist()]
                bins = count_rules(group, chunk.batch[part], own, compute, seed, runner)
                at = [*rows, *(len(rules) + row for row in rows)][: len(bins)]
                counts[np.array(at)[:, None], part] = bins
            yield
    yield from _fill_bounds(counts[-1], chunk.batch, bound, counts[: len(rules)].min(axis=0))


def _by_work(
    left: np.ndarray, rules: list[Rule], batch: AnyBatch, compute: Compute
) -> Iterator[np.ndarray]:
    """Split the rows into pieces of equal work. `vmap` gets them whole, as it needs the width."""
    size = len(batch)
    if compute.engine == "loop" or (compute.engine == "auto" and jax.default_backend() == "cpu"):
        cost = sum(1 if isinstance(rule, Heuristic) else _FUNCTION_COST for rule in rules)
        if isinstance(batch, BoxStreams):
            cost *= _BOX_COST
        elif not isinstance(batch, Batch):
            cost *= 1 + batch.sizes[0].size // _KINDS_PER_COST
        moves = cost * int(batch.items.mean() + 1)
        size = max(_MOVES_AT_ONCE // moves, cores_for(compute.workers))
    return (left[first : first + size] for first in range(0, len(left), size))


def _by_time(left: np.ndarray, compute: Compute) -> Iterator[np.ndarray]:
    """Yield pieces that are sized by the time of the last, as a user's Python has any speed."""
    each = 1  # Each core gets this many instances.
    while len(left):
        piece, left = np.split(left, [each * cores_for(compute.workers)])
        started = time.monotonic()
        yield piece
        each = max(1, int(each * _PRIORITY_SECONDS / max(time.monotonic() - started, 0.1)))


def _by_width(piece: np.ndarray, batch: AnyBatch) -> list[np.ndarray]:
    """Split the piece, so that one instance with a large capacity does not slow its neighbours."""
    if not isinstance(batch, Batch):  # In several dimensions, the capacity costs nothing.
        return [piece]
    capacities, which = np.unique(batch.capacities[piece], return_inverse=True)
    widths = np.array([width_for(capacity) for capacity in capacities.tolist()])[which]
    return [piece[widths == width] for width in np.unique(widths)]


def _fill_bounds(
    bounds: np.ndarray, batch: AnyBatch, bound: str, reached: np.ndarray
) -> Iterator[None]:
    quick = lower_bounds(batch, "l2" if bound == "lp" else bound, reached)
    settled = (quick >= reached) | (bound != "lp")
    bounds[settled] = quick[settled]
    for row in np.flatnonzero(bounds == UNKNOWN).tolist():
        bounds[row] = lower_bounds(batch[row : row + 1], bound, reached[row : row + 1])[0]
        yield
