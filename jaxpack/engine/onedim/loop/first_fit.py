"""First fit, and so FFD. It depends on the order of the bins, which a histogram does not keep."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpack.engine import devices, kernels, tables, trees
from jaxpack.engine.trees import Tree
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.interpreter import cell

_CELLS_PER_CALL = 1 << 18


def first_fit(
    rule: Heuristic, batch: Batch, seed: int, earlier: np.ndarray | None = None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return for each instance, its items in the order packed, and the bin of each.

    `earlier` gives the bins of the first items, which are then not chosen.
    """
    sequences = batch.arrivals(seed) if rule.online else batch.decreasing()
    length = tables.bucket(max(map(len, sequences)), 1024)
    rows = max(1, _CELLS_PER_CALL // length)
    results, given = [], np.full(length, -1, np.int32)
    if earlier is not None:
        given[: len(earlier)] = earlier
    for first in range(0, len(batch), rows):
        part = sequences[first : first + rows]
        capacities = np.resize(batch.capacities[first : first + rows], rows).astype(np.int32)
        totals = np.resize([len(items) for items in part], rows).astype(np.int32)
        table = tables.sequence_table(part, rows, length)
        with devices.on_cpu():
            bins = np.asarray(
                _place_all(length, np.int32(len(part)), given, table, totals, capacities)
            )
        results += [(items, bins[row, : len(items)]) for row, items in enumerate(part)]
    return results


@kernels.compiled
def _place_all(length: int, count: Array, given: Array, *columns: Array) -> Array:
    def all_rows(count: Array, given: Array, *columns: Array) -> Array:
        def one_row(row: Array, bins: Array) -> Array:
            placed = _place(given, *kernels.row(columns, row))
            return lax.dynamic_update_index_in_dim(bins, placed, row, 0)

        return lax.fori_loop(0, count, one_row, jnp.zeros_like(columns[0]))

    return kernels.as_one_kernel(all_rows, count, given, *columns)


def _place(given: Array, items: Array, total: Array, capacity: Array) -> Array:
    # A leaf holds minus its bin's load, so a tree of zeros is a row of empty bins. As in the
    # packer, the carry holds the next choice, so that reads follow writes.
    def step(at: Array, carry: tuple[Tree, Array, Array]) -> tuple[Tree, Array, Array]:
        loads, bins, chosen = carry
        loads = trees.set_leaf(loads, chosen, cell(loads[0], chosen) - cell(items, at))
        following = trees.first_at_least(loads, cell(items, at + 1) - capacity)
        following = jnp.where(cell(given, at + 1) < 0, following, cell(given, at + 1))
        return loads, trees.put(bins, at, chosen), following

    start = trees.empty_maxima(len(items)), jnp.zeros_like(items), jnp.int32(0)
    return lax.fori_loop(0, total, step, start)[1]
