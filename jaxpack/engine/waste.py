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

from jaxpack.engine.algorithm import Histogram
from jaxpack.engine.ranking import NO_GAP, lost_share, waste_rank
from jaxpack.engine.tables import Flag, Scalar
from jaxpack.programs.waste_registers import SIMILAR, SNUG, TIGHT, WasteView

# It gives log2(odds) for every gap of the view, and whether it is told the number of items.
WasteRule = Callable[[WasteView], tuple[Array, Flag | bool]]

FITTING, SNUG_ITEMS, TIGHT_ITEMS = range(3)
EQUAL, SIMILAR_GAPS = range(2)


class State(NamedTuple):
    """Counts for each size of gap, as `WasteView` has them. Full bins are equal gaps of 0."""

    items: Int[Array, "3 width"]  # the items seen that are fitting, snug and tight
    gaps: Int[Array, "2 width"]  # the open gaps that are equal and similar
    order: Float[Array, " 2"]  # falls and rises

    @property
    def bins(self) -> Array:
        return self.gaps[..., EQUAL, :].sum(axis=-1, dtype=jnp.int32)


def start(nothing: Histogram) -> State:
    """Return the state before the first item, with the width and type of `nothing`."""
    items, gaps = (jnp.zeros((rows, len(nothing)), nothing.dtype) for rows in (3, 2))
    return State(items, gaps, jnp.zeros(2, jnp.float32))


def reaches(capacity: Scalar) -> tuple[Scalar, Scalar, Scalar]:
    """Return the least leftovers that are not snug and not tight, and the reach of similar gaps."""
    snug, tight = (lax.div(capacity + parts - 1, jnp.int32(parts)) for parts in (SNUG, TIGHT))
    return snug, tight, lax.div(capacity, jnp.int32(SIMILAR))


def step(state: State, item: Scalar, capacity: Scalar, to_come: Scalar, rule: WasteRule) -> State:
    """Pack the item that arrives. An item of 0 is padding.

    A rule that is told the number of items opens a bin for the last one only if it must.
    """
    state = _see(state, item, capacity)
    sizes = _sizes(state)
    log_odds, told = rule(_view(state, item, capacity, to_come))
    lost = lost_share(log_odds)
    ranks = waste_rank(item, sizes, sizes == capacity, lost[: len(sizes)], lost[len(sizes) :])
    of_new_bin = jnp.where(told & (to_come == 0), NO_GAP + 1, ranks)
    ranks = jnp.where((state.gaps[EQUAL] > 0) & (sizes >= item), ranks, NO_GAP)
    gap = lax.argmax(jnp.where(sizes == capacity, of_new_bin, ranks), 0, jnp.int32)
    made, used = (_around(state, size, capacity) for size in (gap - item, gap))
    change = made - jnp.where(gap < capacity, used, 0)
    return state._replace(gaps=state.gaps + jnp.where(item > 0, change, 0))


def _see(state: State, item: Scalar, capacity: Scalar) -> State:
    """Add the item to the forecast."""
    sizes, fitting = _sizes(state), state.items[FITTING]
    snug, tight, _ = reaches(capacity)
    leftover, limits = sizes - item, jnp.stack([jnp.int32(len(sizes)), snug, tight])
    counted = (item > 0) & (leftover >= 0) & (leftover < limits[:, None])
    below, up_to = fitting.at[jnp.stack([item - 1, item])].get(
        mode="clip", wrap_negative_indices=False
    )
    pairs = jnp.stack([fitting[-1] - up_to, below]).astype(jnp.float32)
    order = state.order + jnp.where(item > 0, pairs, 0)
    return State(state.items + counted.astype(fitting.dtype), state.gaps, order)


def _around(state: State, gap: Scalar, capacity: Scalar) -> Array:
    """Return what one open gap of this size adds to `state.gaps`."""
    reach = jnp.stack([jnp.int32(0), jnp.where(gap > 0, reaches(capacity)[2], -1)])
    return (jnp.abs(_sizes(state) - gap) <= reach[:, None]).astype(state.gaps.dtype)


def _view(state: State, item: Scalar, capacity: Scalar, to_come: Scalar) -> WasteView:
    """Return every gap as it is, and then what each would leave, as one more open gap.

    Gaps that are absent or too small get finite values that nobody uses.
    """
    sizes, fitting, equal = _sizes(state), state.items[FITTING], state.gaps[EQUAL]
    at = jnp.arange(2 * len(sizes), dtype=jnp.int32)
    is_rest = (at >= len(sizes)).astype(jnp.int32)
    gap = jnp.maximum(at - is_rest * (len(sizes) + item), 1)
    items, gaps = (
        rows.at[:, gap].get(mode="clip", wrap_negative_indices=False) for rows in state[:2]
    )
    seen, usable = fitting[-1], jnp.where(fitting > 0, equal, 0)
    return WasteView(
        gap=gap,
        fitting=items[FITTING],
        snug=items[SNUG_ITEMS],
        tight=items[TIGHT_ITEMS],
        equal=jnp.maximum(gaps[EQUAL] + is_rest, 1),
        similar=jnp.maximum(gaps[SIMILAR_GAPS] + is_rest, 1),
        capacity=capacity,
        seen=jnp.maximum(seen, 1),
        # An item is above as many sizes, from 0 up, as its own.
        volume=jnp.maximum((seen - fitting).astype(jnp.float32).sum(), 1),
        smallest=(fitting == 0).sum(dtype=jnp.int32),
        largest=(fitting < seen).sum(dtype=jnp.int32),
        falls=state.order[0],
        rises=state.order[1],
        usable=usable.sum(dtype=jnp.int32),
        room=(usable.astype(jnp.float32) * sizes.astype(jnp.float32)).sum(),
        to_come=jnp.maximum(to_come, 0),
    )


def _sizes(state: State) -> Array:
    return jnp.arange(state.gaps.shape[1], dtype=jnp.int32)
