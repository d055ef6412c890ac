"""An item program's recent results. Most programs ignore part of what they could see of a size,
so they meet the same arguments again and again."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Int

from jaxpack.engine import trees
from jaxpack.engine.tables import KEY_BITS, Rule
from jaxpack.engine.trees import get, put

_ENTRY_BITS = 9
_NO_KEY = -1


# An entry holds a key above the bits of a weight, so that one read finds both.
Memo = Int[Array, " entries"]


def empty() -> Memo:
    with jax.enable_x64(True):
        return jnp.full(1 << _ENTRY_BITS, _NO_KEY << 32, jnp.int64)


def recall(
    memo: Memo, rule: Rule, slot: Array, items: Array, gaps: Array, run: Callable[[], Array]
) -> tuple[Memo, Array]:
    """Return the remembered result for a size that clashes, or else call `run` and remember it."""
    key = (slot << 2 * KEY_BITS | items << KEY_BITS | gaps) & rule.key_mask
    fits = (slot | items | gaps) < 1 << KEY_BITS
    at = lax.shift_right_logical(key * 0x61C88647, 32 - _ENTRY_BITS)  # This is Fibonacci hashing.

    def learn(memo: Memo) -> Memo:
        bits = lax.bitcast_convert_type(run(), jnp.int32)
        return put(memo, at, trees.joined(jnp.where(fits, key, _NO_KEY), bits))

    known = fits & (trees.halves(get(memo, at))[0] == key)
    memo = lax.cond((items > gaps) & ~known, learn, lambda memo: memo, memo)
    return memo, lax.bitcast_convert_type(trees.halves(get(memo, at))[1], jnp.float32)
