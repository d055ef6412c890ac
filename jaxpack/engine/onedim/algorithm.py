"""The paper's Algorithm 1, packing by histogram matching. Read this file first.

`o[s]` counts the items of size s that are left, and `g[s]` the open bins with a gap of s. Every
size is scored at every step, so a step has no loop or branch, and runs under `vmap` on any
device. `loop/` is its tuned twin for CPUs.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Int

from jaxpack.engine.onedim import pairs
from jaxpack.engine.onedim.volumes import add_volume, as_float
from jaxpack.engine.ranking import NO_GAP, gap_rank
from jaxpack.engine.tables import Scalar
from jaxpack.programs.registers import TINY, GapView, SizeView

Histogram = Int[Array, " width"]  # It is indexed by size, and wider than the capacity.
ItemRule = Callable[[SizeView], Array]  # It gives every size a positive rank: see `ranking`.
GapRule = Callable[[GapView], Array] | None  # It scores every gap. None takes the tightest.


class State(NamedTuple):
    o: Histogram  # Online, it counts the items seen so far.
    g: Histogram  # Full bins are at 0.
    room: Int[Array, " 2"]  # Gap rules read this: see `GapView`.

    @property
    def bins(self) -> Array:
        return self.g.sum(axis=-1, dtype=jnp.int32)


def start(items: Histogram) -> State:
    return State(items, jnp.zeros_like(items), jnp.zeros(2, jnp.int32))


def clashes(state: State) -> Array:
    """Return whether any size clashes. If none does, each item left has a gap of its own size."""
    return (state.o > state.g).any()


def offline_step(state: State, capacity: Scalar, item_rule: ItemRule, gap_rule: GapRule) -> State:
    """Pack one clashing item. A packing that is done stays as it is."""
    o, g = state.o, state.g
    item = select_item(o, g, capacity, item_rule)
    wanted, spare = jnp.maximum(o - g, 0), jnp.maximum(g - o, 0)
    state = place(state, item, capacity, wanted, spare, gap_rule, matches=True)
    return state._replace(o=o - _one(item, item > 0, o))


def online_step(state: State, item: Scalar, capacity: Scalar, gap_rule: GapRule) -> State:
    """Pack the item that arrives. An item of 0 is padding."""
    seen = state.o + _one(item, item > 0, state.o)
    return place(state._replace(o=seen), item, capacity, seen, state.g, gap_rule, matches=False)


def squared_fill(spare: Histogram, bins: Scalar, capacity: Scalar) -> Array:
    """Return the sum over the bins of (load / capacity) ** 2. Those with no spare gap are full."""
    spare = jnp.where(_sizes(spare) > 0, spare, 0)
    loads = (capacity - _sizes(spare)).astype(jnp.float32)
    squares = (spare.astype(jnp.float32) * loads * loads).sum()
    full = bins - spare.sum(dtype=jnp.int32)
    return full.astype(jnp.float32) + squares / jnp.square(capacity.astype(jnp.float32))


def select_item(o: Histogram, g: Histogram, capacity: Scalar, rule: ItemRule) -> Scalar:
    """Return the clash with the highest f(s) * (o - g), the smallest on a tie, or 0 for none."""
    s_min, s_max = _extremes(o)
    rank = rule(SizeView(_sizes(o), capacity, s_min, s_max, o, g))
    return lax.argmax(jnp.where(o > g, rank, 0), 0, jnp.int32)


def select_gap(item: Scalar, capacity: Scalar, spare: Histogram, score: Array | None) -> Scalar:
    """Return the fitting spare gap that scores highest, the tightest on a tie, or a new bin."""
    if score is None:
        return jnp.where(_fits(item, capacity, spare), _sizes(spare), capacity).min()
    return lax.argmax(gap_ranks(item, capacity, spare, score), 0, jnp.int32)


def gap_ranks(item: Scalar, capacity: Scalar, spare: Histogram, score: Array) -> Array:
    return jnp.where(_fits(item, capacity, spare), gap_rank(score), NO_GAP)


def place(
    state: State,
    item: Scalar,
    capacity: Scalar,
    wanted: Histogram,
    spare: Histogram,
    rule: GapRule,
    matches: bool,
) -> State:
    """Place an item, as in lines 9 to 21. A leftover that `matches` a wanted item is not spare."""
    view = _gap_view(state, item, capacity, wanted, spare)
    gap = select_gap(item, capacity, spare, None if rule is None else rule(view))
    rest, moves = gap - item, item > 0
    reuses = moves & (gap < capacity)
    g = state.g - _one(gap, reuses, state.g) + _one(rest, moves, state.g)
    if rule is None:
        return state._replace(g=g)
    matched = matches & (_at(wanted, rest) > (rest == item).astype(wanted.dtype))
    gained = jnp.where(moves & (rest >= view.smallest) & ~matched, rest, 0)
    return State(state.o, g, add_volume(state.room, gained - jnp.where(reuses, gap, 0)))


def _gap_view(
    state: State, item: Scalar, capacity: Scalar, wanted: Histogram, spare: Histogram
) -> GapView:
    """Return a view of every gap. Those too small for the item get values that nobody uses."""
    sizes = _sizes(spare)
    rest, (smallest, largest) = sizes - item, _extremes(wanted)
    # XLA leaves this work out for a rule that does not read it.
    others = pairs.per_size(
        pairs.counted(wanted - _one(item, item > 0, wanted), capacity), capacity
    )
    return GapView(
        item=item,
        capacity=capacity,
        rest=rest,
        new=sizes == capacity,
        spare_here=spare,
        spare_rest=jnp.where(rest > 0, _at(spare, rest), 0),
        wanted_rest=_at(wanted, rest),
        smallest=smallest,
        largest=largest,
        wanted=wanted.sum(dtype=jnp.int32),
        volume=(wanted.astype(jnp.float32) * sizes.astype(jnp.float32)).sum(),
        room=as_float(state.room),
        left=state.o.sum(dtype=jnp.int32),
        tiny=jnp.where(TINY * sizes <= capacity, state.o, 0).sum(dtype=jnp.int32),
        pairs_here=pairs.filling(others, sizes, capacity),
        pairs_rest=pairs.filling(others, rest, capacity),
    )


def _fits(item: Scalar, capacity: Scalar, spare: Histogram) -> Array:
    return ((spare > 0) & (_sizes(spare) >= item)) | (_sizes(spare) == capacity)


def _sizes(histogram: Histogram) -> Array:
    return jnp.arange(len(histogram), dtype=jnp.int32)


def _extremes(histogram: Histogram) -> tuple[Scalar, Scalar]:
    sizes, present = _sizes(histogram), histogram > 0
    return jnp.where(present, sizes, len(sizes)).min(), jnp.where(present, sizes, 0).max()


def _at(histogram: Histogram, size: Array) -> Array:
    return histogram.at[size].get(mode="clip", wrap_negative_indices=False)


def _one(size: Scalar, present: Array, like: Histogram) -> Histogram:
    """Return a histogram of one item or gap if it is `present`, and else of none."""
    return ((_sizes(like) == size) & present).astype(like.dtype)
