"""A first plan: a rule fills the bins of one stock after another."""

from collections.abc import Iterable

import jax
import numpy as np

from jaxpack.engine.multidim import filling
from jaxpack.engine.multidim.step import Bin, Items, Open, no_bin
from jaxpack.engine.multidim.tables import by_candidate
from jaxpack.engine.tables import bucket, padded
from jaxpack.packing.multidim.loads import Loads, Tables, joined

# A step looks at this many kinds at most, so time grows in step with the items. Others wait, and
# come in when three quarters of those at hand are placed.
MOST_KINDS = 2048
_LEADS = 4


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


def warm_up(tables: Tables) -> None:
    _call(tables, 0, np.zeros(0, np.int64), tables.counts, 0, 0, _no_bin(tables))


def once(tables: Tables, stocks: Iterable[int]) -> Loads:
    """Fill the `stocks` in turn. The last of them must hold any item, in any number."""
    left, parts = tables.counts.copy(), []
    # Each handful should be like the whole, and kinds come sorted by size.
    mixed = np.random.default_rng(0).permutation(len(left)) if len(left) > MOST_KINDS else None
    for stock in stocks:
        if left.any():
            fitting = tables.fitting(stock) & (left > 0)
            kinds = np.flatnonzero(fitting) if mixed is None else mixed[fitting[mixed]]
            parts += [_fill(tables, stock, kinds, left)] if len(kinds) else []
    return joined(parts)


def _fill(tables: Tables, stock: int, kinds: np.ndarray, left: np.ndarray) -> Loads:
    """Fill bins of one stock, and take the items that are placed from `left`."""
    rows, slots, open_ = _rows(tables), tables.sides.shape[1], _no_bin(tables)
    at_hand, supply, made = kinds[:0], min(int(tables.supplies[stock]), 2**31 - 1), []
    while supply or open_.depth:
        at_hand = at_hand[left[at_hand] > 0]
        at_hand, kinds = np.split(np.concatenate([at_hand, kinds]), [rows])
        if not len(at_hand):
            break
        waiting = left[at_hand].sum()
        most = min(waiting - (waiting // 4 if len(kinds) else 0), filling.MOVES)
        filled = _call(tables, stock, at_hand, left, most, supply, open_)
        moves = np.array(filled.moves)[: int(filled.placed)]
        slot, row = np.divmod(moves[:, 0], rows)
        np.subtract.at(left, at_hand[row], 1)
        moves[:, 0] = at_hand[row] * slots + slot
        made.append(moves)
        open_, supply = filled.state.open, supply - int(filled.opened)
    moves = np.concatenate(made)
    counts = np.diff(np.flatnonzero(moves[:, 1]), append=len(moves))
    return Loads(np.full(len(counts), stock), counts, moves[:, 0], moves[:, 2:])


def _call(
    tables: Tables,
    stock: int,
    kinds: np.ndarray,
    left: np.ndarray,
    most: int,
    bins: int,
    open_: Open,
) -> filling.FillResult:
    rows = _rows(tables)
    columns = padded(tables.weights[kinds], rows), padded(left[kinds], rows)
    items = Items._make((by_candidate(tables.sides[kinds], rows), *columns))
    bin_ = Bin._make((tables.stocks[stock], tables.payload, tables.support))
    filled = filling.fill(tables.rule, np.int32(most), np.int32(bins), items, bin_, open_)
    return jax.tree.map(np.array, filled)


def _rows(tables: Tables) -> int:
    return min(bucket(len(tables.counts), 128), MOST_KINDS)


def _no_bin(tables: Tables) -> Open:
    return no_bin(tables.rule.geometry, tables.stocks.shape[1])
