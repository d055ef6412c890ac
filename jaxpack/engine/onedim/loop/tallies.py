"""Running counts of the entries above each size, for reading any window of sizes in two steps.

Up to 1,024 sizes a tally is one array, and a read is one cell. Each further level multiplies the
range by 32. A cell of such a level counts only the entries that share its cell of the level above,
so a change touches one block there. An entry of 0 stands for none.

Sizes are stored with a margin below them, and the arrays are twice the width. A window may then
reach past either end, and a mask takes the place of every test of an index.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees

Tally = tuple[Array, ...]  # The finest level comes first.

_BITS = 5
_BLOCK = 1 << _BITS
_MOST_AT_THE_TOP = 1024


def empty(width: int) -> Tally:
    """Return a tally with no entries. The width must be a power of two."""
    level = jnp.zeros(2 * width, jnp.int32)
    return (level,) if width <= _MOST_AT_THE_TOP else (level, *empty(width >> _BITS))


def above(tally: Tally, size: Array) -> Array:
    """Return how many entries are above a size, which may lie a sixteenth of the width outside."""
    at = (size + _margin(tally)) & (len(tally[0]) - 1)
    counts = [trees.get(level, at >> _BITS * depth) for depth, level in enumerate(tally)]
    return sum(counts[1:], counts[0])


def replace(tally: Tally, old: Array, new: Array) -> Tally:
    """Return the tally with one entry changed from `old` to `new`."""
    old, new = (jnp.where(entry > 0, entry + _margin(tally), 0) for entry in (old, new))
    *lower, top = tally
    for depth, level in enumerate(lower):
        for entry, step in (old, -1), (new, 1):
            level = _add(level, entry >> _BITS, entry >> _BITS << _BITS, entry, step)
        lower[depth], old, new = level, old >> _BITS, new >> _BITS
    low, high, change = jnp.minimum(old, new), jnp.maximum(old, new), jnp.sign(new - old)
    blocks = low >> _BITS, (high + _BLOCK - 1) >> _BITS
    top = lax.fori_loop(*blocks, lambda block, level: _add(level, block, low, high, change), top)
    return *lower, top


def _margin(tally: Tally) -> int:
    return len(tally[0]) // 32


def _add(level: Array, block: Array, low: Array, high: Array, change: Array | int) -> Array:
    """Add `change` to the cells of one block that lie from `low` up to, but not at, `high`."""
    start = block << _BITS
    at = start + jnp.arange(_BLOCK, dtype=jnp.int32)
    changes = jnp.where((at >= low) & (at < high), change, 0)
    return trees.put(level, start, trees.window(level, start, _BLOCK) + changes)
