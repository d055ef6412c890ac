"""Pricing patterns: one table gives the most valuable pattern for every capacity at once."""

import numpy as np


def table_cells(most: np.ndarray, capacity: int, cap: int | None = None) -> int:
    """The work, and the bytes, of one table."""
    return int(np.log2(2 * np.maximum(most, 1)).sum()) * capacity * (1 + (cap or 0))


class Knapsack:
    """A pattern holds up to `most` of each size, and up to `cap` items. Prices are integers."""

    def __init__(
        self,
        sizes: np.ndarray,
        most: np.ndarray,
        prices: np.ndarray,
        capacity: int,
        cap: int | None,
    ) -> None:
        self._sizes, self._most = sizes, most
        self._places, self._place = cap or 0, int(cap is not None)  # without a cap, items need none
        self._bundles = [(i, n) for i in np.flatnonzero(prices > 0) for n in split(int(most[i]))]
        shape = self._places + 1, capacity + 1
        self._worth = worth = np.zeros(shape, np.int64)
        self._taken = np.zeros((len(self._bundles), *shape), bool)
        for taken, (index, copies) in zip(self._taken, self._bundles, strict=True):
            places, size = self._place * copies, sizes[index] * copies
            with_bundle = worth[: shape[0] - places, : shape[1] - size] + prices[index] * copies
            np.greater(with_bundle, worth[places:, size:], out=taken[places:, size:])
            np.maximum(worth[places:, size:], with_bundle, out=worth[places:, size:])

    def best(self, capacities: np.ndarray) -> np.ndarray:
        return self._worth[self._places, capacities]

    def best_beside(self, capacities: np.ndarray) -> np.ndarray:
        """[capacities, sizes]: the most that can join one item of a size. Negative if none fits."""
        room = capacities[:, None] - self._sizes
        return np.where(room >= 0, self._worth[self._places - self._place, room.clip(0)], -(2**62))

    def patterns(self, capacities: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The best for each capacity, around one item of the size `first`, or of any for -1."""
        patterns, given = np.zeros((len(first), len(self._sizes)), np.int64), first >= 0
        patterns[given, first[given]] = 1
        room, places = capacities - given * self._sizes[first], self._places - self._place * given
        for taken, (index, copies) in zip(self._taken[::-1], self._bundles[::-1], strict=True):
            take = taken[places, room]
            if take.any():
                patterns[take, index] += copies
                room[take] -= self._sizes[index] * copies
                places[take] -= self._place * copies
        return np.minimum(patterns, self._most)


def split(count: int) -> list[int]:
    """1, 2, 4, ... and a remainder: every number up to `count` is a sum of some of them."""
    powers = [1 << bit for bit in range((count + 1).bit_length() - 1)]
    return powers + [count - sum(powers)] * (sum(powers) < count)
