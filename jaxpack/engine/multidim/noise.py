"""Random numbers by hashing, as `jax.random` would cost more than the rest of a step."""

import jax.numpy as jnp
from jax import Array, lax


def fold(key: Array, number: Array | int) -> Array:
    """A new key, or 32 random bits."""
    x = key + jnp.int32(number) * 0x3C6EF372
    for multiplier in (0x7FEB352D, 0x31848BAB):
        x = (x ^ lax.shift_right_logical(x, jnp.int32(16))) * multiplier
    return x ^ lax.shift_right_logical(x, jnp.int32(16))


def uniform(key: Array, number: Array | int) -> Array:
    """Above 0 and below 1."""
    return ((fold(key, number) & 0x7FFFFF) + 0.5) / 2**23


def blinking(scores: Array, key: Array, rate: Array) -> Array:
    """Each candidate is overlooked at this rate, unless all are. That suits scores of any scale."""
    bits = fold(key, jnp.arange(len(scores)))
    overlooked = (bits & 0xFFFF) < (rate * 0x10000).astype(jnp.int32)
    return jnp.where(overlooked, scores - 1024 * (1 + jnp.abs(scores)), scores)
