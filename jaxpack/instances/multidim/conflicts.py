"""Bounds from the items that cannot share a bin."""

import numpy as np

MAX_COMPARED = 512  # Pairs are listed for at most this many kinds or items.
_MAX_PAIRS = 40_000


def compatible(room: np.ndarray, least: np.ndarray, on_every_axis: bool) -> np.ndarray:
    """Return whether each two kinds fit one bin. `least` is a kind's shortest reach on each axis.

    Vectors add up on every axis. Two boxes need only one axis on which to lie side by side.
    """
    fits = np.full((len(least), len(least)), on_every_axis)
    combine = np.logical_and if on_every_axis else np.logical_or
    for side, reach in zip(room, least.T, strict=True):
        combine(fits, reach[:, None] <= side - reach, out=fits)
    return fits


def clique_bound(fits: np.ndarray, counts: np.ndarray) -> int:
    """Return a greedy count of items of which no two share a bin, from the fewest partners up."""
    bins, free = 0, np.ones(len(counts), bool)
    for kind in np.argsort(fits.sum(axis=1), kind="stable").tolist():
        if free[kind]:
            bins += 1 if fits[kind, kind] else int(counts[kind])
            free &= ~fits[kind]
    return bins


def pairing_bound(room: np.ndarray, sizes: np.ndarray, fits: np.ndarray) -> int:
    """Bound the bins of sorted vectors by a matching among items of which no three share a bin."""
    first, second = np.nonzero(np.triu(fits, 1))
    if len(first) > _MAX_PAIRS:
        return 0
    # For each pair, as bits: the later items that would fit beside it.
    thirds = _bits(np.triu(np.ones_like(fits), 1))[second]
    for side, needs in zip(room, sizes.T, strict=True):
        levels = np.unique(needs)
        within = _bits(needs <= np.append(-1, levels)[:, None])
        thirds &= within[levels.searchsorted(side - needs[first] - needs[second], "right")]
        alive = thirds.any(axis=1)
        first, second, thirds = first[alive], second[alive], thirds[alive]
    dropped = np.unpackbits(np.bitwise_or.reduce(thirds).view(np.uint8), bitorder="little")
    kept = np.flatnonzero(dropped[: len(sizes)] == 0)
    pairs = fits[np.ix_(kept, kept)] & ~np.eye(len(kept), dtype=bool)
    return len(kept) - _matched(pairs) // 2


def _bits(rows: np.ndarray) -> np.ndarray:
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 64)))
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def _matched(edges: np.ndarray) -> int:
    """Return the size of a largest matching of rows to columns, by augmenting paths."""
    if not edges.any():
        return 0
    reach = [int.from_bytes(row.tobytes(), "little") for row in _bits(edges)]
    owner: dict[int, int] = {}  # It maps each column to its row.
    unseen = free = (1 << len(edges)) - 1
    for start in range(len(edges)):
        rows, columns = [start], list[int]()
        while rows:
            options = reach[rows[-1]] & free or reach[rows[-1]] & unseen
            if not options:
                del rows[-1], columns[-1:]
                continue
            column = (options & -options).bit_length() - 1
            columns.append(column)
            unseen &= ~(1 << column)
            if column in owner:
                rows.append(owner[column])
                continue
            owner.update(zip(columns, rows, strict=True))
            # Columns that led nowhere stay closed until the matching changes.
            free, unseen = free & ~(1 << column), -1
            break
    return len(owner)
