"""Online packing by a waste rule, as a dense step with no loop or branch.

A waste rule expects to lose gap * odds / (1 + odds) of each open gap, where its program gives
log2(odds). An item goes where the total rises least. That is histogram matching against a
forecast: the items seen so far stand in for the paper's `o`. `loop/waste.py` is the twin for CPUs.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from jaxpack.engine.onedim.algorithm import Histogram
from jaxpack.engine.ranking import NO_GAP, lost_share, waste_rank
from jaxpack.engine.tables import Flag, Scalar
from jaxpack.programs.interpreter import cell
from jaxpack.programs.waste_registers import SIMILAR, SNUG, TIGHT, WasteView

# It gives log2(odds) for every gap of the view, and whether it is told the number of items.
WasteRule = Callable[[WasteView], tuple[Array, Flag | bool]]

# These are the rows of `counts`. Three of them count the items seen, and two the open gaps.
FITTING, SNUG_ITEMS, TIGHT_ITEMS, EQUAL, SIMILAR_GAPS = range(5)


class WasteState(NamedTuple):
    """The state of a packing. Its counts are one array, so one launch reads or changes them."""

    counts: Int[Array, "5 width"]  # It is indexed by gap. Full bins are equal gaps of 0.
    seen: Scalar
    falls: Float[Array, ""]
    rises: Float[Array, ""]

    @property
    def bins(self) -> Array:
        return self.counts[..., EQUAL, :].sum(axis=-1, dtype=jnp.int32)


def start(nothing: Histogram) -> WasteState:
    """Return the state before the first item, with the width and type of `nothing`."""
    counts = jnp.zeros((5, len(nothing)), nothing.dtype)
    return WasteState(counts, jnp.int32(0), jnp.float32(0), jnp.float32(0))


def reaches(capacity: Scalar) -> tuple[Scalar, Scalar, Scalar]:
    """Return the least leftovers that are not snug and not tight, and the reach of similar gaps."""
    snug, tight = (lax.div(capacity + parts - 1, jnp.int32(parts)) for parts in (SNUG, TIGHT))
    return snug, tight, lax.div(capacity, jnp.int32(SIMILAR))


def step(
    state: WasteState, item: Scalar, capacity: Scalar, to_come: Scalar, rule: WasteRule
) -> WasteState:
    """Pack the item that arrives. An item of 0 is padding.

    A rule that is told the number of items opens a bin for the last one only if it must.
    """
    state = _see(state, item, capacity)
    sizes = _sizes(state)
    log_odds, told = rule(_view(state, item, capacity, to_come))
    lost = lost_share(log_odds)
    ranks = waste_rank(item, sizes, sizes == capacity, lost[: len(sizes)], lost[len(sizes) :])
    of_new_bin = jnp.where(told & (to_come == 0), NO_GAP + 1, ranks)
    ranks = jnp.where((state.counts[EQUAL] > 0) & (sizes >= item), ranks, NO_GAP)
    gap = lax.argmax(jnp.where(sizes == capacity, of_new_bin, ranks), 0, jnp.int32)
    made = _counted_as_gap(state, gap - item, capacity) & (item > 0)
    used = _counted_as_gap(state, gap, capacity) & (item > 0) & (gap < capacity)
    dtype = state.counts.dtype
    return state._replace(counts=state.counts + made.astype(dtype) - used.astype(dtype))


def _see(state: WasteState, item: Scalar, capacity: Scalar) -> WasteState:
    """Add the item to the forecast."""
    rows, leftover, arrives = _rows(), _sizes(state)[None] - item, item > 0
    snug, tight, _ = reaches(capacity)
    within = (rows == FITTING) | (rows == SNUG_ITEMS) & (leftover < snug)
    within |= (rows == TIGHT_ITEMS) & (leftover < tight)
    below, up_to = (cell(state.counts[FITTING], s).astype(jnp.int32) for s in (item - 1, item))
    return WasteState(
        state.counts + (within & (leftover >= 0) & arrives).astype(state.counts.dtype),
        state.seen + arrives.astype(jnp.int32),
        state.falls + jnp.where(arrives, state.seen - up_to, 0).astype(jnp.float32),
        state.rises + jnp.where(arrives, below, 0).astype(jnp.float32),
    )


def _counted_as_gap(state: WasteState, gap: Scalar, capacity: Scalar) -> Array:
    """Return the cells of `state.counts` that count an open gap of this size."""
    rows, distance = _rows(), jnp.abs(_sizes(state)[None] - gap)
    similar = (distance <= reaches(capacity)[2]) & (gap > 0)
    return (rows == EQUAL) & (distance == 0) | (rows == SIMILAR_GAPS) & similar


def _view(state: WasteState, item: Scalar, capacity: Scalar, to_come: Scalar) -> WasteView:
    """Return every gap as it is, and then what each would leave, as one more open gap.

    Gaps that are absent or too small get finite values that nobody uses.
    """
    sizes, fitting, equal = _sizes(state), state.counts[FITTING], state.counts[EQUAL]
    at = jnp.arange(2 * len(sizes), dtype=jnp.int32)
    is_rest = (at >= len(sizes)).astype(jnp.int32)
    gap = jnp.maximum(at - is_rest * (len(sizes) + item), 1)
    counts = state.counts.at[:, gap].get(mode="clip", wrap_negative_indices=False)
    counts, fitting = counts.astype(jnp.int32), fitting.astype(jnp.int32)
    seen, usable = state.seen, jnp.where(fitting > 0, equal, 0)
    return WasteView(
        gap=gap,
        fitting=counts[FITTING],
        snug=counts[SNUG_ITEMS],
        tight=counts[TIGHT_ITEMS],
        equal=jnp.maximum(counts[EQUAL] + is_rest, 1),
        similar=jnp.maximum(counts[SIMILAR_GAPS] + is_rest, 1),
        capacity=capacity,
        seen=jnp.maximum(seen, 1),
        # An item is above as many sizes, from 0 up, as its own.
        volume=jnp.maximum((seen - fitting).astype(jnp.float32).sum(), 1),
        smallest=(fitting == 0).sum(dtype=jnp.int32),
        largest=(fitting < seen).sum(dtype=jnp.int32),
        falls=state.falls,
        rises=state.rises,
        usable=usable.sum(dtype=jnp.int32),
        room=(usable.astype(jnp.float32) * sizes.astype(jnp.float32)).sum(),
        to_come=jnp.maximum(to_come, 0),
    )


def _sizes(state: WasteState) -> Array:
    return jnp.arange(state.counts.shape[1], dtype=jnp.int32)


def _rows() -> Array:
    return jnp.arange(5, dtype=jnp.int32)[:, None]
