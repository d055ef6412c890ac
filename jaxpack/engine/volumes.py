"""Totals of sizes, which overflow an int32 and drift in a float32, as a high and a low word."""

import jax.numpy as jnp
from jax import Array

VOLUME_BITS = 20


def add_volume(volume: Array, change: Array) -> Array:
    low = volume[1] + change
    return jnp.stack([volume[0] + (low >> VOLUME_BITS), low & ((1 << VOLUME_BITS) - 1)])


def as_float(volume: Array) -> Array:
    high, low = volume.astype(jnp.float32)
    return high * (1 << VOLUME_BITS) + low
