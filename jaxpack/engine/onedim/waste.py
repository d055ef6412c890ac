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

from jaxpack.engine.onedim import algorithm
from jaxpack.engine.onedim.algorithm import Histogram
from jaxpack.engine.ranking import NO_GAP, lost_share, waste_rank
from jaxpack.engine.tables import Flag, Scalar
from jaxpack.programs.data_flow import reads_any
from jaxpack.programs.instructions import Registers
from jaxpack.programs.interpreter import cell
from jaxpack.programs.waste_registers import SIMILAR, SNUG, TIGHT, WasteView

# It gives log2(odds) for every gap of the view, and whether it is told the number of items.
WasteRule = Callable[[WasteView], tuple[Array, Flag | bool]]

# These are the rows of `counts`. Three of them count the items seen, and three the open gaps.
# Only rules with classes of gap have the last.
FITTING, SNUG_ITEMS, TIGHT_ITEMS, EQUAL, SIMILAR_GAPS, SMALLER_GAPS = range(6)


class WasteState(NamedTuple):
    """The state of a packing. Its counts are one array, so one launch reads or changes them."""

    counts: Int[Array, "rows width"]  # It is indexed by gap. Full bins are equal gaps of 0.
    seen: Scalar
    falls: Float[Array, ""]
    rises: Float[Array, ""]
    shadow: algorithm.State | None  # The packing that best fit would have made of the items seen.

    @property
    def bins(self) -> Array:
        return self.counts[..., EQUAL, :].sum(axis=-1, dtype=jnp.int32)


def start(
    nothing: Histogram, classes: Scalar | None = None, registers: Registers = ()
) -> WasteState:
    """Return the state before the first item, with the width and type of `nothing`."""
    counts = jnp.zeros((SMALLER_GAPS + (classes is not None), len(nothing)), nothing.dtype)
    shadow = (
        algorithm.start(jnp.zeros_like(nothing)) if reads_any(registers, "best_fit_bins") else None
    )
    return WasteState(counts, jnp.int32(0), jnp.float32(0), jnp.float32(0), shadow)


def reaches(capacity: Scalar) -> tuple[Scalar, Scalar, Scalar]:
    """Return the least leftovers that are not snug and not tight, and the reach of similar gaps."""
    snug, tight = (lax.div(capacity + parts - 1, jnp.int32(parts)) for parts in (SNUG, TIGHT))
    return snug, tight, lax.div(capacity, jnp.int32(SIMILAR))


def class_start(gap: Array, capacity: Scalar, classes: Scalar, later: int = 0) -> Array:
    """Return the smallest size in the gap's class, or in one that is so many classes `later`."""
    parts = jnp.maximum(classes, 1)
    number = lax.div(gap * parts, jnp.broadcast_to(capacity, gap.shape)) + later
    start = lax.div(number * capacity + parts - 1, jnp.broadcast_to(parts, gap.shape))
    return jnp.where(classes > 0, start, gap + later)


def step(
    state: WasteState,
    item: Scalar,
    capacity: Scalar,
    to_come: Scalar,
    rule: WasteRule,
    classes: Scalar | None = None,
) -> WasteState:
    """Pack the item that arrives. An item of 0 is padding."""
    state = see(state, item, capacity)
    ranks = gap_ranks(state, item, capacity, to_come, rule, classes)
    return place(state, item, lax.argmax(ranks, 0, jnp.int32), capacity)


def gap_ranks(
    state: WasteState,
    item: Scalar,
    capacity: Scalar,
    to_come: Scalar,
    rule: WasteRule,
    classes: Scalar | None = None,
) -> Array:
    """Rank every gap. A rule that is told the count opens no needless bin for the last item."""
    sizes = _sizes(state)
    log_odds, told = rule(_view(state, item, capacity, to_come))
    lost = lost_share(log_odds)
    ranks = waste_rank(item, sizes, sizes == capacity, lost[: len(sizes)], lost[len(sizes) :])
    of_new_bin = jnp.where(told & (to_come == 0), NO_GAP + 1, ranks)
    priced = (state.counts[EQUAL] > 0) & (sizes >= item)
    if classes is not None:  # Of each class, only the tightest gap that fits is priced.
        smaller = state.counts[SMALLER_GAPS]
        first = jnp.maximum(class_start(sizes, capacity, classes), item)
        priced &= smaller == smaller.at[first].get(mode="clip", wrap_negative_indices=False)
    return jnp.where(sizes == capacity, of_new_bin, jnp.where(priced, ranks, NO_GAP))


def place(state: WasteState, item: Scalar, gap: Scalar, capacity: Scalar) -> WasteState:
    made = _counted_as_gap(state, gap - item, capacity) & (item > 0)
    used = _counted_as_gap(state, gap, capacity) & (item > 0) & (gap < capacity)
    dtype = state.counts.dtype
    return state._replace(counts=state.counts + made.astype(dtype) - used.astype(dtype))


def see(state: WasteState, item: Scalar, capacity: Scalar) -> WasteState:
    """Add the item to the forecast."""
    rows, leftover, arrives = _rows(state), _sizes(state)[None] - item, item > 0
    snug, tight, _ = reaches(capacity)
    within = (rows == FITTING) | (rows == SNUG_ITEMS) & (leftover < snug)
    within |= (rows == TIGHT_ITEMS) & (leftover < tight)
    below, up_to = (cell(state.counts[FITTING], s).astype(jnp.int32) for s in (item - 1, item))
    return WasteState(
        state.counts + (within & (leftover >= 0) & arrives).astype(state.counts.dtype),
        state.seen + arrives.astype(jnp.int32),
        state.falls + jnp.where(arrives, state.seen - up_to, 0).astype(jnp.float32),
        state.rises + jnp.where(arrives, below, 0).astype(jnp.float32),
        state.shadow and algorithm.online_step(state.shadow, item, capacity, None),
    )


def _counted_as_gap(state: WasteState, gap: Scalar, capacity: Scalar) -> Array:
    """Return the cells of `state.counts` that count an open gap of this size."""
    rows, above = _rows(state), _sizes(state)[None] - gap
    similar = (jnp.abs(above) <= reaches(capacity)[2]) & (gap > 0)
    counted = (rows == EQUAL) & (above == 0) | (rows == SIMILAR_GAPS) & similar
    return counted | (rows == SMALLER_GAPS) & (above > 0) if len(rows) > SMALLER_GAPS else counted


def _view(state: WasteState, item: Scalar, capacity: Scalar, to_come: Scalar) -> WasteView:
    """Return every gap as it is, and then what each would leave, as one more open gap.

    Gaps that are absent or too small get finite values that nobody uses.
    """
    sizes, fitting, equal = _sizes(state), state.counts[FITTING], state.counts[EQUAL]
    at = jnp.arange(2 * len(sizes), dtype=jnp.int32)
    is_rest = (at >= len(sizes)).astype(jnp.int32)
    gap = jnp.maximum(at - is_rest * (len(sizes) + item), 1)
    counts = state.counts[:SMALLER_GAPS].at[:, gap].get(mode="clip", wrap_negative_indices=False)
    counts, fitting = counts.astype(jnp.int32), fitting.astype(jnp.int32)
    seen, usable = state.seen, jnp.where(fitting > 0, equal, 0)
    return WasteView(
        gap=gap,
        fitting=counts[FITTING],
        snug=counts[SNUG_ITEMS],
        tight=counts[TIGHT_ITEMS],
        equal=jnp.maximum(counts[EQUAL] + is_rest, 1),
        similar=jnp.maximum(counts[SIMILAR_GAPS] + is_rest, 1),
        new=at == len(sizes) + capacity,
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
        item=item,
        bins=state.bins,
        best_fit_bins=state.shadow and state.shadow.bins,
    )


def _sizes(state: WasteState) -> Array:
    return jnp.arange(state.counts.shape[1], dtype=jnp.int32)


def _rows(state: WasteState) -> Array:
    return jnp.arange(len(state.counts), dtype=jnp.int32)[:, None]
