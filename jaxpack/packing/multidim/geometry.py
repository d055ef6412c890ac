"""The geometry of placed items: the planes that separate them, and which rest on which."""

from collections.abc import Iterator

import numpy as np

from jaxpack.packing.layout import runs
from jaxpack.packing.multidim.kinds import ranked

_PAIRS_AT_ONCE = 2**20


def strips(piece: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Make every cut that crosses one axis, in many pieces at once. The numbers are `small`.

    Returns the items in order of piece and start, and in that order whether each begins a strip.
    """
    offset = piece << 30
    low = low + offset
    order = low.argsort(kind="stable")
    reach = np.maximum.accumulate((high + offset)[order])
    begins = np.ones(len(order), bool)
    begins[1:] = low[order[1:]] >= reach[:-1]
    return order, begins


def strips_of(items: np.ndarray, low: np.ndarray, high: np.ndarray) -> list[np.ndarray]:
    """Return the items of each strip, for one piece."""
    if len(items) < 2:
        return [items] * len(items)
    order, begins = strips(np.zeros(len(items), np.int64), low[items], high[items])
    return np.split(items[order], begins.nonzero()[0][1:])


def non_guillotine_blocks(
    piece: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cut on until no cut is left. Returns the items that still share a piece with another, and
    that piece, rising. A cut never spoils another, so their order does not matter."""
    lows, highs, dimensions = low.T.copy(), high.T.copy(), low.shape[1]
    items, axis, idle = np.arange(len(piece)), 0, 0
    while len(items) and idle < dimensions:
        order, begins = strips(piece, lows[axis][items], highs[axis][items])
        before = piece[order]
        idle = 1 if (begins[1:] & (before[1:] == before[:-1])).any() else idle + 1
        shared = ~begins
        shared[:-1] |= ~begins[1:]
        items, piece, axis = items[order[shared]], begins.cumsum()[shared], (axis + 1) % dimensions
    return items, piece


def contacts(
    bins: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each box that rests on another, that other, and their contact area, from `small`s."""
    count = len(bins)
    levels = ranked(np.concatenate([high[:, 2], low[:, 2]]) + (np.tile(bins, 2) << 30))[1]
    tops, bottoms = levels[:count], levels[count:]
    faces = np.flatnonzero(np.concatenate([np.isin(tops, bottoms), np.isin(bottoms, tops)]))
    corners = low[faces % count, :2], high[faces % count, :2]
    blocked, block = non_guillotine_blocks(levels[faces], *corners)
    is_bottom, box = faces[blocked] >= count, faces[blocked] % count
    contacts = [np.zeros((3, 0), np.int64)]
    for above, below in pairs(block[is_bottom], block[~is_bottom]):
        upper, lower = box[is_bottom][above], box[~is_bottom][below]
        sides = np.minimum(high[upper], high[lower]) - np.maximum(low[upper], low[lower])
        areas = np.maximum(sides[:, :2], 0).prod(axis=1)
        contacts.append(np.stack([upper, lower, areas])[:, areas > 0])
    upper, lower, areas = np.concatenate(contacts, axis=1)
    return upper, lower, areas


def pairs(left: np.ndarray, right: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield in batches every (i, j) with `left[i] == right[j]`. `right` must be sorted."""
    starts = right.searchsorted(left)
    counts = right.searchsorted(left, "right") - starts
    edges = np.flatnonzero(np.diff(counts.cumsum() // _PAIRS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(left)), edges):
        yield batch.repeat(counts[batch]), runs(starts[batch], counts[batch])
