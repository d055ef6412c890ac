"""Two search trees over fixed arrays, so that a step never scans a histogram.

Both are tuples of levels, leaves first. Cells are written with `dynamic_update_slice`, as XLA
cannot compile a loop that holds a scatter into one CPU kernel.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpack.programs.interpreter import cell

Tree = tuple[Array, ...]

BLOCK_BITS = 4
BLOCK = 1 << BLOCK_BITS


def get(array: Array, index: Array | int) -> Array:
    return cell(array, _within(array, index))


def put(array: Array, index: Array | int, value: Array) -> Array:
    """Write one cell, or a run of cells, at `index`."""
    value = jnp.atleast_1d(value)
    index = _within(array, index) if len(value) == 1 else _unsigned(index)
    return lax.dynamic_update_slice(array, value, (index,))


def cells(array: Array, indices: Array) -> Array:
    return array.at[indices].get(mode="clip", wrap_negative_indices=False)


def window(array: Array, start: Array | int, length: int) -> Array:
    return lax.dynamic_slice(array, (_unsigned(start),), (length,))


def _within(array: Array, index: Array | int) -> Array:
    """Mask an index that is in range anyway, if the length allows. That spares XLA's clamp."""
    last = len(array) - 1
    return _unsigned(index if last & len(array) else index & last)


def _unsigned(index: Array | int) -> Array:
    """Drop an index's sign. XLA clamps every index, and does so sooner for one without a sign."""
    return lax.convert_element_type(index, jnp.uint32)


def joined(high: Array, low: Array) -> Array:
    """Return two int32 as one int64, whether or not the rest of a kernel has 64-bit types."""
    with jax.enable_x64(True):
        return high.astype(jnp.int64) << 32 | low.astype(jnp.uint32).astype(jnp.int64)


def halves(both: Array) -> tuple[Array, Array]:
    """Undo `joined`."""
    with jax.enable_x64(True):
        return (both >> 32).astype(jnp.int32), both.astype(jnp.int32)


def empty_maxima(leaves: int) -> Tree:
    """Return a tree of zeros in which each node holds the largest of `BLOCK` nodes below it."""
    blocks = -(-leaves // BLOCK)
    level = jnp.zeros(blocks * BLOCK, jnp.int32)
    return (level,) if blocks == 1 else (level, *empty_maxima(blocks))


def set_leaf(maxima: Tree, index: Array, value: Array) -> Tree:
    levels = [put(maxima[0], index, value)]
    for level in maxima[1:]:
        index = index >> BLOCK_BITS
        levels.append(put(level, index, window(levels[-1], index << BLOCK_BITS, BLOCK).max()))
    return tuple(levels)


def first_at_least(maxima: Tree, value: Array) -> Array:
    """Return the first leaf that reaches `value`. There must be one."""
    index = jnp.int32(0)
    for level in reversed(maxima):
        reaches = window(level, index << BLOCK_BITS, BLOCK) >= value
        first = jnp.where(reaches, jnp.arange(BLOCK, dtype=jnp.int32), BLOCK).min()
        index = (index << BLOCK_BITS) + first
    return index


def empty_set(members: int) -> Tree:
    """Return a bit set in which each bit says whether a word of the level below has any."""
    words = -(-members // 32)
    level = jnp.zeros(words, jnp.int32)
    return (level,) if words == 1 else (level, *empty_set(words))


def set_member(bits: Tree, index: Array, present: Array) -> Tree:
    return set_members(bits, [(index, present)])


def set_members(bits: Tree, changes: list[tuple[Array, Array]]) -> Tree:
    """Apply the changes a level at a time. In any other order, XLA would copy each level."""
    levels = []
    for level in bits:
        for index, present in changes:
            bit, word = 1 << (index & 31), get(level, index >> 5)
            level = put(level, index >> 5, lax.select(present, word | bit, word & ~bit))
        levels.append(level)
        changes = [(index >> 5, get(level, index >> 5) != 0) for index, _ in changes]
    return tuple(levels)


def next_member(bits: Tree, start: Array) -> Array:
    """Return the smallest member from `start` on. There must be one."""
    here = get(bits[0], start >> 5) & (-1 << (start & 31))
    if len(bits) == 1:
        return _lowest_bit(here)
    word = jnp.where(here != 0, start >> 5, next_member(bits[1:], (start >> 5) + 1))
    return (word << 5) + _lowest_bit(jnp.where(here != 0, here, get(bits[0], word)))


def _lowest_bit(word: Array) -> Array:
    return lax.population_count(~word & (word - 1))
