"""Dual feasible functions: new lengths for sides, under which whatever fitted still fits.

Put one on each axis, and the items' new volumes still bound the bins (Fekete and Schepers).
"""

from typing import NamedTuple

import numpy as np

_STEPS = np.arange(1, 9)
_THRESHOLDS = 32
_PLAIN, _STEPPED, _ROUNDED, _COUNTED = range(4)


class Scales(NamedTuple):
    """Some dual feasible functions for one axis, each given by a family and its parameter."""

    room: int
    families: np.ndarray
    parameters: np.ndarray

    def only(self, row: int) -> "Scales":
        return Scales(self.room, self.families[row : row + 1], self.parameters[row : row + 1])

    def __call__(self, sides: np.ndarray) -> np.ndarray:
        """Return the scaled sides, [functions, sides]. The scaled `room` is the new room."""
        values = np.empty((len(self.families), len(sides)), np.int64)
        for family, function in enumerate((_plain, _stepped, _rounded, _counted)):
            if (rows := self.families == family).any():
                values[rows] = function(sides, self.room, self.parameters[rows, None])
        return values


def scales_for(room: int, sides: np.ndarray) -> Scales:
    """Return the functions worth trying on these sides. Any first few are a fair sample."""
    # A threshold between two sides does no better than one at the larger of them.
    small = np.unique(np.append(sides[(sides > 0) & (2 * sides <= room)], (room + 1) // 2))
    # Steps of the golden ratio spread evenly however early they stop.
    spread = (np.arange(_THRESHOLDS) * 0.618034 % 1 * len(small)).astype(int)
    thresholds = small[::-1][list(dict.fromkeys(spread.tolist()))].tolist()
    rows = [(_PLAIN, 1), *((_STEPPED, k) for k in _STEPS[:3])]
    rows += [(_ROUNDED, k) for k in thresholds]
    rows += [(_STEPPED, k) for k in _STEPS[3:]]
    rows += [(_COUNTED, k) for k in thresholds if 2 * k <= room]
    return Scales(room, *np.array(rows).T)


def _plain(x: np.ndarray, room: int, k: np.ndarray) -> np.ndarray:
    return x


def _stepped(x: np.ndarray, room: int, k: np.ndarray) -> np.ndarray:
    """Apply Fekete and Schepers's u(k): a side above j / (k + 1) of the room counts as j / k."""
    steps, rest = np.divmod(x * (k + 1), room)
    return steps * (k + (rest > 0))


def _rounded(x: np.ndarray, room: int, k: np.ndarray) -> np.ndarray:
    """Apply their U: a side below k is dropped, and one that leaves under k takes all the room."""
    return np.where(x > room - k, room, x * (x >= k))


def _counted(x: np.ndarray, room: int, k: np.ndarray) -> np.ndarray:
    """Apply Carlier, Clautiaux and Moukrim's f2: twice the sides of length k that one displaces."""
    whole, part = room // k, 2 * (np.minimum(x, room - x) // k)
    return np.where(2 * x > room, 2 * whole - part, np.where(2 * x == room, whole, part))
