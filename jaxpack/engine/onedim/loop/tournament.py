"""A tournament tree, which keeps the entry of the highest rank at hand as ranks change.

Heats are small, and each keeps its winner's name beside its rank. XLA compiles a short maximum
to a chain of comparisons, each of which waits for the last, and a step waits for them all.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpack.engine.onedim.loop import trees
from jaxpack.engine.onedim.loop.trees import Tree

_HEAT_BITS = 2
_HEAT = 1 << _HEAT_BITS


class Tournament(NamedTuple):
    """A level for each round: all the entrants first, and the finalists last."""

    ranks: Tree
    names: Tree


def start(names: Array) -> Tournament:
    """Return a tournament with every rank at 0. The number of entrants must be a power of 4."""
    bits = range(0, len(names).bit_length() - 1, _HEAT_BITS)
    ranks = tuple(jnp.zeros(len(names) >> shift, jnp.int32) for shift in bits)
    return Tournament(ranks, (names, *ranks[1:]))


def enter(tournament: Tournament, index: Array, entries: Array) -> Tournament:
    """Give a new rank to one entrant, or to an aligned block of them."""
    ranks, names = [trees.put(tournament.ranks[0], index, entries)], [tournament.names[0]]
    heats = entries.size
    for next_ranks, next_names in zip(tournament.ranks[1:], tournament.names[1:], strict=True):
        index, heats = index >> _HEAT_BITS, max(heats // _HEAT, 1)
        rank, name = _play(ranks[-1], names[-1], index << _HEAT_BITS, heats)
        ranks.append(trees.put(next_ranks, index, rank))
        names.append(trees.put(next_names, index, name))
    return Tournament(tuple(ranks), tuple(names))


def winner(tournament: Tournament) -> tuple[Array, Array]:
    """Return the highest rank, and the name of the first entrant that has it."""
    rank, name = _play(tournament.ranks[-1], tournament.names[-1], jnp.int32(0), 1)
    return rank[0], name[0]


def _play(ranks: Array, names: Array, first: Array, heats: int) -> tuple[Array, Array]:
    """Return the winner's rank and name, for each of the heats from place `first` on."""
    ranks = trees.window(ranks, first, heats * _HEAT)
    places = np.arange(len(ranks), dtype=np.int32)
    field: list[tuple[Array, Any]] = [
        (lax.slice(ranks, [i], ranks.shape, [_HEAT]), places[i::_HEAT]) for i in range(_HEAT)
    ]
    while len(field) > 1:
        pairs = zip(field[::2], field[1::2], strict=True)
        field = [(lax.max(a, b), lax.select(b > a, j, i)) for (a, i), (b, j) in pairs]
    rank, place = field[0]
    if heats > 1:
        return rank, trees.cells(names, first + place)
    return rank, trees.window(names, first + place[0], 1)
