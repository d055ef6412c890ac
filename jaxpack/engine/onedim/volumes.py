"""Totals of sizes, which overflow an int32 and drift in a float32, as a high and a low word."""

import jax.numpy as jnp
from jax import Array

VOLUME_BITS = 20


def add_volume(volume: Array, change: Array) -> Array:
    low = volume[1] + change
    return jnp.stack([volume[0] + (low >> VOLUME_BITS), low & ((1 << VOLUME_BITS) - 1)])


def add_volumes(volume: Array, size: Array, count: Array) -> Array:
    """Add `size * count`, in parts of ten bits of the count, as the product may pass an int32."""
    half = VOLUME_BITS // 2
    mask = (1 << half) - 1
    middle = size * ((count >> half) & mask)
    high = size * (count >> VOLUME_BITS) + (middle >> half)
    volume = add_volume(volume, size * (count & mask) + ((middle & mask) << half))
    return volume + jnp.stack([high, 0])


def as_float(volume: Array) -> Array:
    high, low = volume.astype(jnp.float32)
    return high * (1 << VOLUME_BITS) + low
