"""Scores as integers that order alike. Both steps rank with these, so they break ties alike.

A positive float orders as its bits do, and integer maxima vectorise.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.programs.waste_registers import MOST_LOG_ODDS

NO_GAP = -(2**31)  # This is below the rank of any score.


def item_weight(a: Array) -> Array:
    """Return the paper's f(s), which wraps a program's result to make it positive."""
    # The cap keeps the rank finite, so that large clashes still outrank small ones.
    return jnp.where(jnp.isnan(a), 1e-4, jnp.minimum(jnp.abs(a) + 1e-4, 1e28))


def item_rank(weight: Array, clash: Array) -> Array:
    """Return the paper's f(s) * (o - g)."""
    return lax.bitcast_convert_type(weight * clash.astype(jnp.float32), jnp.int32)


def ranked_by(
    largest: Array, random: Array, salt: Array, placed: Array, size: Array, rank: Array
) -> Array:
    """Return the program's `rank`, or that of LAST or RAND, which have no program."""
    rank = jnp.where(largest, size, rank)
    return jnp.where(random, _noise(salt, placed, size), rank)


def gap_rank(score: Array) -> Array:
    """Return integers that order as the scores do. NaN ranks below every number."""
    magnitude = lax.bitcast_convert_type(jnp.abs(score), jnp.int32)
    return jnp.where(jnp.isnan(score), NO_GAP + 1, jnp.where(score < 0, -magnitude, magnitude))


def score_of(rank: Array) -> Array:
    """Undo `gap_rank` or `item_rank`."""
    magnitude = lax.bitcast_convert_type(jnp.abs(rank), jnp.float32)
    return jnp.where(rank < 0, -magnitude, magnitude)


def lost_share(log_odds: Array) -> Array:
    """Return odds / (1 + odds): the share of a gap that a waste rule expects to lose."""
    most = MOST_LOG_ODDS
    within = jnp.where(log_odds < most, jnp.maximum(log_odds, -most), most)
    return 1 / (1 + jnp.exp2(-within))


def waste_rank(item: Array, gap: Array, new: Array, of_gap: Array, of_rest: Array) -> Array:
    """Rank a move by how little it raises the expected waste, given the two lost shares.

    The rise is rest * of_rest - gap * of_gap, where an unopened bin loses nothing. It is arranged
    so that equal shares give exactly equal ranks, and the tightest gap then wins.
    """
    of_gap = jnp.where(new, 0, of_gap)
    item, rest = item.astype(jnp.float32), (gap - item).astype(jnp.float32)
    return gap_rank(item * of_gap - rest * (of_rest - of_gap))


def _noise(salt: Array, placed: Array, size: Array) -> Array:
    """Return a positive hash. `jax.random` would cost every rule more than the rest of its step."""
    x = salt + placed * 0x2C1B3C6D + size * 0x297A2D39
    for multiplier in (0x7FEB352D, 0x31848BAB):
        x = (x ^ lax.shift_right_logical(x, jnp.int32(16))) * multiplier
    return lax.shift_right_logical(x, jnp.int32(1)) | 1
