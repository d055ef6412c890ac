"""Which boxes rest on which, and an order in which they can be loaded."""

from collections.abc import Iterator

import numpy as np

from jaxpack.packing.layout import runs
from jaxpack.packing.multidim.kinds import ranked
from jaxpack.packing.multidim.separation import non_guillotine_blocks

_PAIRS_AT_ONCE = 2**20


def contacts(
    bins: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every box that rests on another, that other, and the area between them. The numbers are
    `small`, and no boxes overlap."""
    count = len(bins)
    levels = ranked(np.concatenate([high[:, 2], low[:, 2]]) + (np.tile(bins, 2) << 30))[1]
    tops, bottoms = levels[:count], levels[count:]
    faces = np.flatnonzero(np.concatenate([np.isin(tops, bottoms), np.isin(bottoms, tops)]))
    blocked, block = non_guillotine_blocks(
        levels[faces], low[faces % count, :2], high[faces % count, :2]
    )
    is_bottom, box = faces[blocked] >= count, faces[blocked] % count
    found = [np.zeros((3, 0), np.int64)]
    for above, below in pairs(block[is_bottom], block[~is_bottom]):
        upper, lower = box[is_bottom][above], box[~is_bottom][below]
        sides = np.minimum(high[upper], high[lower]) - np.maximum(low[upper], low[lower])
        areas = np.maximum(sides[:, :2], 0).prod(axis=1)
        found.append(np.stack([upper, lower, areas])[:, areas > 0])
    upper, lower, areas = np.concatenate(found, axis=1)
    return upper, lower, areas


def pairs(left: np.ndarray, right: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In batches, every (i, j) with `left[i] == right[j]`. `right` is rising."""
    starts = right.searchsorted(left)
    counts = right.searchsorted(left, "right") - starts
    edges = np.flatnonzero(np.diff(counts.cumsum() // _PAIRS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(left)), edges):
        yield batch.repeat(counts[batch]), runs(starts[batch], counts[batch])
