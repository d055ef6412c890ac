"""Best fit that names each item's bin, for long lists of many sizes."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpack.engine import devices, kernels, tables, trees
from jaxpack.engine.trees import Tree
from jaxpack.programs.interpreter import cell

# The set of gaps; for each gap the newest bin with it; for each bin the next older with its gap;
# each item's bin; the bins opened; and the next item's gap and bin, so that reads follow writes.
Carry = tuple[Tree, Array, Array, Array, Array, Array, Array]


def best_fit(sizes: np.ndarray, capacity: int) -> np.ndarray:
    """Return each item's bin. Of the bins with the tightest gap, it takes the latest to get it."""
    items = tables.padded(sizes, tables.bucket(len(sizes), 1 << 20))
    width = tables.bucket(capacity + 1, 1 << 18)
    with devices.on_cpu():
        bins = _place_all(width, np.int32(len(sizes)), items, np.int32(capacity))
    return np.asarray(bins)[: len(sizes)]


@kernels.compiled
def _place_all(width: int, count: Array, items: Array, capacity: Array) -> Array:
    def place(count: Array, items: Array, capacity: Array) -> Array:
        def step(at: Array, carry: Carry) -> Carry:
            gaps, newest, older, bins, opened, gap, chosen = carry
            is_new, rest = gap == capacity, gap - cell(items, at)
            newest = trees.put(newest, gap, cell(older, chosen))
            gaps = trees.set_member(gaps, gap, is_new | (cell(newest, gap) >= 0))
            older = trees.put(older, chosen, cell(newest, rest))
            newest = trees.put(newest, rest, chosen)
            gaps = trees.set_member(gaps, rest, jnp.bool_(True))
            opened, following = opened + is_new, trees.next_member(gaps, cell(items, at + 1))
            holder = jnp.where(following == capacity, opened, cell(newest, following))
            return gaps, newest, older, trees.put(bins, at, chosen), opened, following, holder

        gaps = trees.set_member(trees.empty_set(width), capacity, jnp.bool_(True))
        none, zero = jnp.full_like(items, -1), jnp.int32(0)
        start = gaps, jnp.full(width, -1), none, jnp.zeros_like(items), zero, capacity, zero
        return lax.fori_loop(0, count, step, start)[3]

    return kernels.as_one_kernel(place, count, items, capacity)
