"""Cuts that run from edge to edge, found from the geometry alone."""

import numpy as np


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
    """The items of each strip, for one piece."""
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
