"""A round of the search: deal the bins into windows, and have the engine repack each."""

from concurrent.futures import Executor
from functools import partial

import jax
import numpy as np

from jaxpack.engine import devices
from jaxpack.engine.multidim import annealing
from jaxpack.engine.multidim.annealing import COUNT, ROWS, RepackShape
from jaxpack.engine.tables import bucket
from jaxpack.packing.multidim.loads import Loads, Tables, joined

_MOST_KINDS = 512  # A trial has at most this many kinds.
_WINDOW = ROWS // 2  # A window has this many items, which leaves rows for the empty bins.
# Two windows gather their slack apart, which is worse than one unless each has this many bins.
_BINS_APART = 100
_CELLS = 2_560_000  # A worker looks at this many cells in a round, which takes about 10 ms.

_compiled: set[tuple[RepackShape, tuple[int, ...], bool]] = set()


def shape_for(tables: Tables, loads: Loads) -> RepackShape | None:
    """Return a shape with room for three bins' kinds, or None if the bins hold too much."""
    usual = float(np.quantile(loads.held, 0.75))
    if min(2 * usual, len(tables.counts)) > _MOST_KINDS or 2 * usual > _WINDOW:
        return None
    kinds = bucket(int(min(3 * usual, len(tables.counts))), 32)
    return RepackShape(tables.rule, min(kinds, _MOST_KINDS))


def warm_up(shape: RepackShape, tables: Tables) -> None:
    if (key := (shape, tables.sides.shape[1:], tables.stackable is None)) not in _compiled:
        one = np.zeros(1, np.int64)
        loads = Loads(one, one + 1, one, np.zeros((1, shape.rule.corner_axes), np.int32))
        _repacked(shape, tables, 0, 0, (loads, one, one[:0]), 0)
        _compiled.add(key)


def improved(
    shape: RepackShape,
    tables: Tables,
    loads: Loads,
    saving: int,
    rng: np.random.Generator,
    pool: Executor,
    workers: int,
) -> Loads:
    """Return the loads after one round. With few bins, each worker has all, and the best wins."""
    bins, fills = len(loads.stock), tables.fills(loads)
    shared = bins < 2 * _BINS_APART and loads.held.sum() <= _WINDOW
    hands = 1 if shared else int(np.clip(bins // _BINS_APART, 1, workers))
    order = rng.permutation(bins)
    if loads.held.sum() > hands * _WINDOW:  # Not all get a turn, so take the emptier more often.
        order = np.argsort(rng.exponential(size=bins) / (1.01 - np.minimum(fills, 1)))
    windows = [order[hand::hands] for hand in range(hands)]
    windows = [window[loads.held[window].cumsum() <= _WINDOW] for window in windows]
    spares = _spares(tables, loads, hands, rng)
    tasks = [
        (loads.of_bins(window), fills[window], spares[hand::hands])
        for hand, window in enumerate(windows)
    ] * (workers if shared else 1)
    cells = max(shape.kinds * tables.sides[0].size, 128)  # A shorter step is hardly faster.
    steps = _CELLS // cells
    seeds = rng.integers(2**31, size=len(tasks))
    results = list(pool.map(partial(_repacked, shape, tables, steps, saving), tasks, seeds))
    if shared:
        return min(results, key=lambda new: (tables.cost(new), -np.square(tables.fills(new)).sum()))
    untouched = np.ones(bins, bool)
    untouched[np.concatenate(windows)] = False
    return joined([*results, loads.of_bins(np.flatnonzero(untouched))])


def _spares(tables: Tables, loads: Loads, hands: int, rng: np.random.Generator) -> np.ndarray:
    """Return the stocks of some empty bins. With one stock, a further bin could never be kept."""
    real = len(tables.stocks) - 1
    if real == 1 and not loads.stock.any():
        return np.zeros(0, np.int64)
    left = (tables.supplies - np.bincount(loads.stock, minlength=real + 1))[:real]
    wanted = min(len(loads.stock) // 3 + 3 * hands, 256 * hands)
    each = -(-wanted // max(int(np.count_nonzero(left)), 1))
    spares = np.arange(real).repeat(np.minimum(left, each))
    return rng.permutation(spares)[:wanted]


def _repacked(
    shape: RepackShape,
    tables: Tables,
    steps: int,
    saving: int,
    window: tuple[Loads, np.ndarray, np.ndarray],
    seed: int,
) -> Loads:
    (loads, fills, spares), slots = window, tables.sides.shape[1]
    if not len(loads.stock):
        return loads
    kinds, kind = np.unique(loads.candidate // slots, return_inverse=True)
    stocks, stock = np.unique(np.append(loads.stock, spares), return_inverse=True)
    bins: np.ndarray = np.zeros((len(stock), 5), np.int32)
    bins[:, 3:] = np.column_stack([tables.costs[stocks[stock]], stock])
    firsts = loads.held.cumsum() - loads.held
    bins[: len(fills), :3] = np.column_stack([firsts, loads.held, fills * annealing.WHOLE])
    candidates = kind * slots + loads.candidate % slots
    items = np.column_stack([candidates, np.arange(len(kind)) + 1, loads.corner]).astype(np.int32)
    job = annealing.RepackInput._make(
        (
            *jax.tree.map(
                lambda rows: _table(rows[kinds]), (tables.sides, tables.weights, tables.stackable)
            ),
            jax.tree.map(lambda rows: _table(rows[stocks]), tables.bins),
            *np.array([len(kinds), len(bins)], np.int32),
            np.bool_(len(stocks) == 1),
            *np.array([min(saving, 2**30), seed], np.int32),
        )
    )
    with devices.on_cpu():
        before = annealing.BinLists._make(map(_table, (bins, items)))
        packed = annealing.repack(shape, np.int32(steps), job, before)
    bins, items = np.asarray(packed.bins)[: len(bins)], np.asarray(packed.items)[: len(items)]
    bins = bins[bins[:, COUNT] > 0]
    items = items[_listed(bins, items[:, annealing.NEXT].tolist())]
    kind, slot = np.divmod(items[:, 0], slots)
    return Loads(
        stocks[bins[:, annealing.STOCK]], bins[:, COUNT], kinds[kind] * slots + slot, items[:, 2:]
    )


def _listed(bins: np.ndarray, following: list[int]) -> list[int]:
    rows = []
    for row, count in bins[:, [annealing.HEAD, COUNT]].tolist():
        for _ in range(count):
            rows.append(row)
            row = following[row]
    return rows


def _table(rows: np.ndarray) -> np.ndarray:
    table = np.zeros((ROWS, *rows.shape[1:]), rows.dtype)
    table[: len(rows)] = rows
    return table
