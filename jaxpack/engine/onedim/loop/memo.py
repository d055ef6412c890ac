"""An item program's recent results. Most programs ignore part of what they could see of a size,
so they meet the same arguments again and again."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from jaxpack.engine.onedim.loop.trees import get, put
from jaxpack.engine.tables import KEY_BITS, Rule

_ENTRY_BITS = 9
_NO_KEY = -1


class Memo(NamedTuple):
    keys: Int[Array, " entries"]
    results: Float[Array, " entries"]


def empty() -> Memo:
    return Memo(jnp.full(1 << _ENTRY_BITS, _NO_KEY, jnp.int32), jnp.zeros(1 << _ENTRY_BITS))


def forget(memo: Memo) -> Memo:
    return memo._replace(keys=empty().keys)


def recall(
    memo: Memo, rule: Rule, slot: Array, items: Array, gaps: Array, run: Callable[[], Array]
) -> tuple[Memo, Array]:
    """Return the remembered result for a size that clashes, or else call `run` and remember it."""
    key = (slot << 2 * KEY_BITS | items << KEY_BITS | gaps) & rule.key_mask
    fits = (slot | items | gaps) < 1 << KEY_BITS
    at = lax.shift_right_logical(key * 0x61C88647, 32 - _ENTRY_BITS)  # This is Fibonacci hashing.

    def learn(memo: Memo) -> Memo:
        return Memo(put(memo.keys, at, jnp.where(fits, key, _NO_KEY)), put(memo.results, at, run()))

    known = fits & (get(memo.keys, at) == key)
    memo = lax.cond((items > gaps) & ~known, learn, lambda memo: memo, memo)
    return memo, get(memo.results, at)
