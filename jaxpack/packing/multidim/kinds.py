"""Entries that can take each other's places are one kind, however they were turned as given."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxpack.instances.multidim.problem import Geometry, turns_of
from jaxpack.packing.multidim.entries import Entries


class Kinds(NamedTuple):
    """The kinds of item in a problem, sorted by group and then by size."""

    sizes: np.ndarray  # [kinds, dimensions], in an allowed turn.
    turns: np.ndarray  # [kinds, turns]; no two that are allowed give the same sides.
    counts: np.ndarray  # [kinds]
    examples: np.ndarray  # [kinds]: an entry of each.
    of_entry: np.ndarray  # [entries]


def kinds_of(geometry: Geometry, entries: Entries) -> Kinds:
    """Return the kinds. Each has its group, weight, stacking and ways in which to lie."""
    values, sides = ranked(entries.sizes)
    handling = 2 * ranked(entries.weights)[1] + entries.stackable
    rows, row_of = distinct([entries.groups, *sides.T, *entries.turns.T, handling])
    sides, turns = sides[rows], entries.turns[rows]
    if geometry != "vectors":
        sides, turns = _canonical(sides[:, turns_of(geometry, sides.shape[1])], turns, geometry)
    kinds, kind_of = distinct([entries.groups[rows], *sides.T, *turns.T, handling[rows]])
    of_entry = kind_of[row_of]
    counts = np.bincount(of_entry, entries.repeats, len(kinds)).astype(np.int64)
    return Kinds(values[sides[kinds]], turns[kinds], counts, rows[kinds], of_entry)


def _canonical(
    ways: np.ndarray, allowed: np.ndarray, geometry: Geometry
) -> tuple[np.ndarray, np.ndarray]:
    """Return the greatest allowed way to lie, and the turns from there to each of the others."""
    rows, count, dimensions = ways.shape
    names = distinct(ways.reshape(-1, dimensions).T)[1].reshape(rows, count)
    greatest = np.where(allowed, names, -1).argmax(axis=1)
    turns = turns_of(geometry, dimensions)
    # `after[t, u]` is the one turn that does what t and then u do.
    after = (turns[:, turns][:, :, None] == turns).all(axis=-1).argmax(axis=-1)
    reached = np.take_along_axis(names, after[greatest], axis=1)[:, :, None]
    permitted = ((reached == names[:, None]) & allowed[:, None]).any(axis=2)
    repeated = np.tril(reached == reached.swapaxes(1, 2), -1).any(axis=2)
    return ways[np.arange(rows), greatest], permitted & ~repeated


def ranked(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct numbers, sorted, and the rank of each number among them."""
    values, ranks = np.unique(numbers, return_inverse=True)
    return values, ranks.reshape(numbers.shape)


def distinct(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the first index of each distinct row, sorted, and each row's index among those."""
    key, span = np.zeros((), np.int64), 1
    for column in columns:
        width = int(column.max(initial=0)) + 1
        if span * width >= 2**63:
            key, span = ranked(key)[1], len(key)
        key, span = key * width + column, span * width
    return np.unique(key, return_index=True, return_inverse=True)[1:]
