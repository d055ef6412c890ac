"""From positions on a grid of rounded sides to exact ones."""

import heapq

import numpy as np

from jaxpack.packing.multidim.geometry import contacts


def compacted(
    bins: np.ndarray, low: np.ndarray, high: np.ndarray, extents: np.ndarray, support: bool
) -> np.ndarray | None:
    """Return exact positions, nearest the origin, that keep apart what the grid kept apart.

    With support, the boxes on one box are settled among themselves, from that box's corner. The
    result is None if one of them then overhangs it, or rests on several.
    """
    base = ~bins  # An item stands on a box or on a bin's floor.
    if support:
        upper, lower, _ = contacts(bins, low, high)
        if len(np.unique(upper)) < len(upper):
            return None
        base[upper] = lower
    positions = np.zeros_like(extents)
    for axis in range(low.shape[1]):
        order = np.lexsort((low[:, axis], base))
        columns = base, low[:, axis], high[:, axis], extents[:, axis]
        positions[order, axis] = _closed_up(*(column[order].tolist() for column in columns))
    stacked = np.flatnonzero(base >= 0)
    if ((positions + extents)[stacked, :2] > extents[base[stacked], :2]).any():
        return None
    stacked = stacked[low[stacked, -1].argsort()]
    for level in np.split(stacked, np.flatnonzero(np.diff(low[stacked, -1])) + 1):
        positions[level] += positions[base[level]]
        positions[level, -1] += extents[base[level], -1]
    return positions


def _closed_up(bases: list[int], lows: list[int], highs: list[int], sides: list[int]) -> list[int]:
    """Return the starts on one axis. Each is the last exact end of the items before it."""
    starts: list[int] = []
    ends: list[tuple[int, int]] = []
    current, reach = None, 0
    for base, low, high, side in zip(bases, lows, highs, sides, strict=True):
        if base != current:
            current, reach, ends = base, 0, []
        while ends and ends[0][0] <= low:
            reach = max(reach, heapq.heappop(ends)[1])
        starts.append(reach)
        heapq.heappush(ends, (high, reach + side))
    return starts
