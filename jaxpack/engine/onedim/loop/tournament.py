"""A tournament tree, which keeps the entry of the highest rank at hand as ranks change.

An entry is one 64-bit integer, with its rank above its name, so a match is a single maximum. A new
entry meets only its rivals on the way up. They can be read while its rank is still being computed.
"""

from functools import reduce

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees

Tournament = trees.Tree  # A level for each round: all the entrants first, and the winner last.

_HEAT_BITS = 2
_HEAT = 1 << _HEAT_BITS


def start(entrants: int) -> Tournament:
    """Return a tournament with every rank at 0. The number of entrants must be a power of 4."""
    bits = range(0, entrants.bit_length(), _HEAT_BITS)
    with jax.enable_x64(True):
        return tuple(jnp.zeros(entrants >> shift, jnp.int64) for shift in bits)


def enter(tournament: Tournament, index: Array, ranks: Array, names: Array) -> Tournament:
    """Rank one entrant anew, or an aligned block of them. On a tie, the lowest name wins."""
    levels, entries = [], jnp.atleast_1d(trees.joined(ranks, ~names))
    for level in tournament:
        levels.append(level := trees.put(level, index, entries))
        own = min(len(entries), _HEAT)  # This many places of a heat hold new entries.
        rivals = (index ^ place for place in range(own, min(_HEAT, len(level))))
        field = [trees.get(level, rival)[None] for rival in rivals]
        field += [entries[place::own] for place in range(own)]
        index, entries = index >> _HEAT_BITS, reduce(lax.max, field)
    return tuple(levels)


def winner(tournament: Tournament) -> tuple[Array, Array]:
    """Return the highest rank, and the name that has it."""
    rank, name = trees.halves(tournament[-1].reshape(()))
    return rank, ~name
