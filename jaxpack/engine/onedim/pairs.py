"""How many pairs of wanted items fill each length. Only a rule that reads this pays for it.

Sizes are counted in at most `PAIR_CELLS` cells, so a step's cost does not grow with the capacity.
The dense step counts the pairs afresh. `loop` keeps them up to date as the wanted items change.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Int

from jaxpack.engine import trees
from jaxpack.engine.tables import Scalar
from jaxpack.programs.registers import MOST_IN_A_CELL, PAIR_CELLS


class PairCounts(NamedTuple):
    padded: Int[Array, " 2*cells"]  # It holds zeros, and then the items in each cell.
    sums: Int[Array, " cells"]  # It counts the ordered pairs whose cells add up to each cell.
    items: Scalar
    held: Scalar  # It counts no more than `MOST_IN_A_CELL` items of any cell.


def empty(width: int) -> PairCounts:
    cells, zero = min(width, PAIR_CELLS), jnp.int32(0)
    return PairCounts(jnp.zeros(2 * cells, jnp.int32), jnp.zeros(cells, jnp.int32), zero, zero)


def counted(histogram: Array, capacity: Scalar) -> PairCounts:
    items, cells = histogram.astype(jnp.int32), min(len(histogram), PAIR_CELLS)
    if len(items) > cells:
        cell = jnp.arange(len(items), dtype=jnp.int32) >> _shift(capacity)
        items = jnp.zeros(cells, jnp.int32).at[cell].add(items, mode="drop")
    padded, at = jnp.pad(items, (cells, 0)), jnp.arange(cells, dtype=jnp.int32)
    held = jnp.minimum(padded, MOST_IN_A_CELL)
    partners = trees.cells(held, cells + at[:, None] - at[None])
    products = (partners * held[None, cells:]).sum(1, jnp.int32)
    with_itself = jnp.where(at & 1, 0, trees.cells(held, cells + (at >> 1)))
    return PairCounts(
        padded, products - with_itself, *(row.sum(dtype=jnp.int32) for row in (items, held))
    )


def changed(pairs: PairCounts, size: Scalar, change: Array | int, capacity: Scalar) -> PairCounts:
    """Return the pairs once `change` more items of this size are wanted."""
    cells, cell = len(pairs.sums), size >> _shift(capacity)
    before = trees.get(pairs.padded, cells + cell)
    step = jnp.minimum(before + change, MOST_IN_A_CELL) - jnp.minimum(before, MOST_IN_A_CELL)
    padded = trees.put(pairs.padded, cells + cell, before + change)
    partners = jnp.minimum(trees.window(padded, cells - cell, cells), MOST_IN_A_CELL)
    within = jnp.where(jnp.arange(cells, dtype=jnp.int32) == 2 * cell, step * (step + 1), 0)
    sums = pairs.sums + 2 * step * partners - within
    return PairCounts(padded, sums, pairs.items + change, pairs.held + step)


def per_size(pairs: PairCounts, capacity: Scalar) -> Array:
    """Return the unordered pairs in each cell, for one size in it and with no cell held down."""
    sums, items, held = (count.astype(jnp.float32) for count in pairs[1:])
    scale = jnp.where(items > held, items / held, 1)
    return sums * (jnp.square(scale) / (2 << _shift(capacity)).astype(jnp.float32))


def filling(by_cell: Array, lengths: Array, capacity: Scalar) -> Array:
    """Read `per_size` at each of the lengths."""
    return trees.cells(by_cell, lengths >> _shift(capacity))


def _shift(capacity: Scalar) -> Scalar:
    """Return log2 of the number of sizes in a cell."""
    return jnp.maximum(32 - lax.clz(jnp.int32(capacity)) - (PAIR_CELLS - 1).bit_length(), 0)
