"""A first plan: a rule fills the bins of one stock after another."""

import math
import time
from collections.abc import Callable, Iterable

import jax
import numpy as np

from jaxpack.engine.multidim import filling
from jaxpack.engine.multidim.step import Items, Open, no_bin
from jaxpack.engine.multidim.tables import by_candidate
from jaxpack.engine.tables import bucket, padded
from jaxpack.packing.multidim.loads import Loads, Tables, joined

# A step looks at this many kinds at most, so time grows in step with the items. Others wait, and
# come in when three quarters of those at hand are placed.
MOST_KINDS = 2048
_FEW_KINDS = 128  # In a hurry, a step looks at this many.
_LEADS = 4


class Pace:
    """It tells a long greedy pass when to look at fewer kinds, so as to end by the deadline."""

    def __init__(self, items: int, seconds_left: Callable[[], float]) -> None:
        self._items, self._seconds_left = items, seconds_left
        self._hurried_items, self._hurried_seconds = 0, 0.0

    def hurried(self) -> bool:
        if (seconds := self._seconds_left()) == math.inf:
            return False
        # The first moves are hurried, to learn how long the rest would then take.
        if self._hurried_items < 4 * _FEW_KINDS:
            return True
        return seconds <= self._items * self._hurried_seconds / self._hurried_items

    def record(self, hurried: bool, items: int, seconds: float) -> None:
        self._items -= items
        self._hurried_items += hurried * items
        self._hurried_seconds += hurried * seconds


def orders_of_stock(tables: Tables) -> list[list[int]]:
    """Return orders to try the stock in. The first is by value, and others change its lead."""
    real = len(tables.stocks) - 1
    shares = tables.stocks[:real] / np.maximum(tables.stocks[real], 1)
    volumes = shares.mean(axis=1) if tables.rule.geometry == "vectors" else shares.prod(axis=1)
    rates = tables.costs[:real] / np.maximum(volumes, 1e-12)
    # Of free offcuts the small go first, while there are still small items to put in them.
    order = np.lexsort((np.where(rates > 0, -volumes, volumes), rates.round(3)))
    order = order[tables.supplies[order] > 0]
    free, dear = order[rates[order] == 0].tolist(), order[rates[order] > 0].tolist()
    leads = range(min(len(dear), _LEADS))
    return [[*free, dear[at], *dear[:at], *dear[at + 1 :], real] for at in leads] or [[*free, real]]


def warm_up(tables: Tables, timed: bool) -> None:
    for rows in {_rows(tables, False), _rows(tables, timed)}:
        _call(tables, 0, rows, np.zeros(0, np.int64), tables.counts, 0, 0, _no_bin(tables))


def once(tables: Tables, stocks: Iterable[int], pace: Pace | None = None) -> Loads:
    """Fill the `stocks` in turn. The last of them must hold any item, in any number."""
    left, parts = tables.counts.copy(), []
    # Each handful should be like the whole, and kinds come sorted by size.
    is_long = len(left) > MOST_KINDS
    mixed = np.random.default_rng(0).permutation(len(left)) if is_long else None
    for stock in stocks:
        if left.any():
            fitting = tables.fitting(stock) & (left > 0)
            kinds = np.flatnonzero(fitting) if mixed is None else mixed[fitting[mixed]]
            parts += (
                [_fill(tables, stock, kinds, left, pace)]
                if len(kinds) and tables.supplies[stock]
                else []
            )
    return joined(parts)


def _fill(
    tables: Tables, stock: int, kinds: np.ndarray, left: np.ndarray, pace: Pace | None
) -> Loads:
    """Fill bins of one stock, and take the items that are placed from `left`."""
    slots, open_ = tables.sides.shape[1], _no_bin(tables)
    at_hand, supply, made = kinds[:0], min(int(tables.supplies[stock]), 2**31 - 1), []
    while supply or open_.depth:
        started, hurried = time.monotonic(), pace is not None and pace.hurried()
        rows, at_hand = _rows(tables, hurried), at_hand[left[at_hand] > 0]
        if (room := rows - len(at_hand)) < 0:
            at_hand, kinds = at_hand[:rows], np.concatenate([at_hand[rows:], kinds])
        else:
            at_hand, kinds = np.concatenate([at_hand, kinds[:room]]), kinds[room:]
        if not len(at_hand):
            break
        waiting = left[at_hand].sum()
        most = min(waiting - (waiting // 4 if len(kinds) else 0), filling.MOVES)
        filled = _call(tables, stock, rows, at_hand, left, most, supply, open_)
        moves = np.array(filled.moves)[: int(filled.placed)]
        slot, row = np.divmod(moves[:, 0], rows)
        np.subtract.at(left, at_hand[row], 1)
        moves[:, 0] = at_hand[row] * slots + slot
        made.append(moves)
        open_, supply = filled.state.open, supply - int(filled.opened)
        if pace is not None:
            pace.record(hurried, len(moves), time.monotonic() - started)
    moves = np.concatenate(made)
    counts = np.diff(np.flatnonzero(moves[:, 1]), append=len(moves))
    return Loads(np.full(len(counts), stock), counts, moves[:, 0], moves[:, 2:])


def _call(
    tables: Tables,
    stock: int,
    rows: int,
    kinds: np.ndarray,
    left: np.ndarray,
    most: int,
    bins: int,
    open_: Open,
) -> filling.FillResult:
    columns = padded(tables.weights[kinds], rows), padded(left[kinds], rows)
    stackable = None if tables.stackable is None else padded(tables.stackable[kinds], rows) > 0
    items = Items._make((by_candidate(tables.sides[kinds], rows), *columns, stackable))
    bin_ = tables.bin(stock)
    filled = filling.fill(tables.rule, np.int32(most), np.int32(bins), items, bin_, open_)
    return jax.tree.map(np.array, filled)


def _rows(tables: Tables, hurried: bool) -> int:
    if hurried and len(tables.counts) > MOST_KINDS:
        return _FEW_KINDS
    return min(bucket(len(tables.counts), 128), MOST_KINDS)


def _no_bin(tables: Tables) -> Open:
    return no_bin(tables.rule.geometry, tables.stocks.shape[1], tables.stackable is not None)
