"""Packing a user's items with one rule, while recording each move."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Int

from jaxpack.engine.kernels import as_one_kernel, compiled_for_rows
from jaxpack.engine.multidim.step import Bin, Items, Move, Open, SpaceState, start, step
from jaxpack.engine.multidim.tables import Inlined

MOVES = 4096  # One call makes at most this many moves.


class FillResult(NamedTuple):
    state: SpaceState
    moves: Int[Array, "moves fields"]  # See `record`.
    placed: Int[Array, ""]
    opened: Int[Array, ""]
    stuck: Array  # Whether no item left fits an empty bin.


def record(rule: Inlined, move: Move) -> Array:
    """Return the candidate, 1 if it opens a bin, and the corner if there is such a thing."""
    corner = move.corner[: rule.corner_axes].astype(jnp.int32)
    return jnp.stack([move.candidate, move.opens.astype(jnp.int32), *corner])


def put(table: Array, at: Array, row: Array) -> Array:
    return lax.dynamic_update_index_in_dim(table, row, at, 0, allow_negative_indices=False)


@compiled_for_rows
def fill(
    rule: Inlined, most_items: Array, most_bins: Array, items: Items, bin_: Bin, open_: Open
) -> FillResult:
    """Go on in the open bin, and then in new ones."""

    def kernel(most: Array, most_bins: Array, items: Items, bin_: Bin, open_: Open) -> FillResult:
        def goes_on(now: FillResult) -> Array:
            may_place = (now.state.open.depth > 0) | (now.opened < most_bins)
            return may_place & (now.placed < most) & ~now.stuck

        def advance(now: FillResult) -> FillResult:
            state, move = step(rule.geometry, rule.chooser, items, bin_, now.state)
            moves = put(now.moves, now.placed, record(rule, move))
            stuck = ~move.placed & (now.state.open.depth == 0)
            placed, opened = now.placed + move.placed, now.opened + move.opens
            return FillResult(state, moves, placed, opened, stuck)

        state = start(rule.geometry, items)._replace(open=open_)
        moves, zero = jnp.zeros((MOVES, 2 + rule.corner_axes), jnp.int32), jnp.int32(0)
        return lax.while_loop(goes_on, advance, FillResult(state, moves, zero, zero, zero > 0))

    return as_one_kernel(kernel, most_items, most_bins, items, bin_, open_)
