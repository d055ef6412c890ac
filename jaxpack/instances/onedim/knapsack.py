"""Pricing patterns: one table gives the most valuable pattern for every capacity at once."""

import functools

import numpy as np


def table_cells(most: np.ndarray, capacity: int, max_items: int | None = None) -> int:
    """Return the number of cells in one table, which measures both its work and its bytes."""
    return int(np.log2(2 * np.maximum(most, 1)).sum()) * capacity * (1 + (max_items or 0))


class Knapsack:
    """A bounded knapsack with integer prices, for at most `most` of each size and `max_items`.

    With `waste`, it leaves no more than that empty, and a capacity that has none is worth below 0.
    """

    def __init__(
        self,
        sizes: np.ndarray,
        most: np.ndarray,
        prices: np.ndarray,
        capacity: int,
        max_items: int | None,
        waste: int | None = None,
    ) -> None:
        self._sizes, self._most = sizes, most
        self._places, self._place = (
            max_items or 0,
            int(max_items is not None),
        )  # Without `max_items`, items need no places.
        limits, useful = most.tolist(), (prices > 0) | (waste is not None)
        bundles = [(i, n) for i in np.flatnonzero(useful).tolist() for n in split(limits[i])]
        self._kinds, self._copies = np.array(bundles, np.int64).reshape(-1, 2).T
        self._worth = np.zeros((self._places + 1, capacity + 1), np.int64)
        if waste is not None:
            self._worth[:, waste + 1 :] = -(2**61)
        self._taken = np.zeros((len(bundles), *self._worth.shape), bool)
        lengths, values = (column[self._kinds] * self._copies for column in (sizes, prices))
        steps = zip(self._copies.tolist(), lengths.tolist(), values, strict=True)
        if max_items is None:  # NumPy's calls take half as long on one axis.
            worth = self._worth[0]
            for taken, (_, size, value) in zip(self._taken[:, 0], steps, strict=True):
                _offer(worth[: capacity + 1 - size] + value, worth[size:], taken[size:])
        else:
            for taken, (n, size, value) in zip(self._taken, steps, strict=True):
                with_bundle = self._worth[: max_items + 1 - n, : capacity + 1 - size] + value
                _offer(with_bundle, self._worth[n:, size:], taken[n:, size:])

    def best(self, capacities: np.ndarray) -> np.ndarray:
        return self._worth[self._places, capacities]

    def best_beside(self, capacities: np.ndarray) -> np.ndarray:
        """Return the most that can join one item, [capacities, sizes]. A misfit's is negative."""
        room = capacities[:, None] - self._sizes
        return np.where(room >= 0, self._worth[self._places - self._place, room.clip(0)], -(2**62))

    def patterns(self, capacities: np.ndarray, first: np.ndarray) -> np.ndarray:
        """Return each capacity's best pattern with an item of the size `first`, or any for -1."""
        patterns, given = np.zeros((len(first), len(self._sizes)), np.int64), first >= 0
        patterns[given, first[given]] = 1
        room, places = capacities - given * self._sizes[first], self._places - self._place * given
        # Each pass finds every pattern's last bundle, of those before the one that it found last.
        going, before = np.arange(len(first)), np.full(len(first), len(self._kinds))
        while end := before.max(initial=0):
            taken = self._taken[:end, places, room] & (np.arange(end)[:, None] < before)
            before = end - 1 - taken[::-1].argmax(axis=0)
            more = taken[before, np.arange(len(going))]
            going, before = going[more], before[more]
            kinds, copies = self._kinds[before], self._copies[before]
            patterns[going, kinds] += copies
            room = room[more] - self._sizes[kinds] * copies
            places = places[more] - self._place * copies
        return np.minimum(patterns, self._most)


def _offer(with_bundle: np.ndarray, worth: np.ndarray, taken: np.ndarray) -> None:
    np.greater(with_bundle, worth, out=taken)
    np.maximum(worth, with_bundle, out=worth)


@functools.lru_cache(1024)
def split(count: int) -> tuple[int, ...]:
    """Split `count` into 1, 2, 4, ... and a remainder, whose sums give every number up to it."""
    powers = [1 << bit for bit in range((count + 1).bit_length() - 1)]
    return (*powers, *[count - sum(powers)] * (sum(powers) < count))
