"""Instances in bulk, as sparse histograms."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten

# What the engine takes. `pack_items` has its own, wider limits.
MAX_CAPACITY = 2**20 - 1
MAX_ITEMS = 2**31 - 1
MAX_SEQUENCE = 50_000_000  # This limits an instance whose items are listed one by one.


@dataclass(frozen=True)
class Batch:
    """Row i holds `counts[i, k]` items of size `sizes[i, k]`. Sizes that have items rise."""

    capacities: np.ndarray  # [instances]
    sizes: np.ndarray  # [instances, columns]
    counts: np.ndarray  # [instances, columns]
    orders: Sequence[np.ndarray] | None = None  # Each row's sizes in order of arrival, if known.
    known_salts: np.ndarray | None = None  # They stand in for those of `salts`, for any seed.

    def __len__(self) -> int:
        return len(self.capacities)

    def __getitem__(self, rows: slice | np.ndarray) -> "Batch":
        orders = self.orders and [self.orders[row] for row in np.arange(len(self))[rows]]
        salts = None if self.known_salts is None else self.known_salts[rows]
        return Batch(self.capacities[rows], self.sizes[rows], self.counts[rows], orders, salts)

    @property
    def items(self) -> np.ndarray:
        return self.counts.sum(axis=1)

    @property
    def volumes(self) -> np.ndarray:
        return (self.sizes * self.counts).sum(axis=1)

    def fingerprint(self) -> int:
        return zlib.crc32(self.salts(0).tobytes() + self.capacities.tobytes())

    def shown_capacities(self) -> list[Any]:
        return list(self.capacities.tolist())

    def salts(self, seed: int) -> np.ndarray:
        """Return a seed for each row from its content, so that batching changes no result."""
        if self.known_salts is not None:
            return self.known_salts
        mixed = (self.sizes.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        total = ((mixed >> np.uint64(7)) * self.counts.astype(np.uint64)).sum(axis=1)
        total = (total + np.uint64(seed % 2**64)) * np.uint64(0x94D049BB133111EB)
        return (total >> np.uint64(33)).astype(np.int32)

    def arrivals(self, seed: int) -> list[np.ndarray]:
        """Return each row's positive sizes in order of arrival: a seeded shuffle if it has none."""
        orders = self.orders or [
            np.random.default_rng(salt).permutation(items)
            for salt, items in zip(self.salts(seed), self.decreasing(), strict=True)
        ]
        return [order[order > 0] for order in orders]

    def decreasing(self) -> list[np.ndarray]:
        """Return each row's positive sizes, largest first."""
        require(
            self.items.max() <= MAX_SEQUENCE,
            f"FFD and online rules take at most {MAX_SEQUENCE:,} items. Use another heuristic.",
        )
        rows = zip(self.sizes.astype(np.int32), self.counts * (self.sizes > 0), strict=True)
        return [np.repeat(sizes, counts)[::-1] for sizes, counts in rows]


def single(
    capacity: int, sizes: np.ndarray, counts: np.ndarray, order: np.ndarray | None = None
) -> Batch:
    orders = None if order is None else [order]
    return Batch(np.array([capacity]), sizes[None], counts[None], orders)


def of_sequences(sequences: Sequence[np.ndarray], capacities: Sequence[int]) -> Batch:
    """Return a batch of instances whose sizes are listed in order of arrival."""
    rows = zip(capacities, (sizes.astype(np.int32) for sizes in sequences), strict=True)
    return concatenate([single(c, *np.unique(s, return_counts=True), s) for c, s in rows])


def concatenate(batches: Sequence[Batch]) -> Batch:
    capacities = np.concatenate([batch.capacities for batch in batches])
    columns = max(batch.sizes.shape[1] for batch in batches)
    sizes, counts = np.zeros((2, len(capacities), columns), np.int64)
    first = 0
    for batch in batches:
        place = np.s_[first : first + len(batch), : batch.sizes.shape[1]]
        sizes[place], counts[place] = batch.sizes, batch.counts
        first += len(batch)
    orders = [order for batch in batches for order in batch.orders or ()]
    return Batch(capacities, sizes, counts, orders if len(orders) == len(capacities) else None)


def from_histograms(histograms: Any, capacity: Any) -> Batch:
    """Check a user's dense histograms, and return them as a batch."""
    require(
        np.ndim(capacity) == 0
        and np.asarray(capacity).dtype.kind in "iu"
        and 1 <= int(capacity) <= MAX_CAPACITY,
        f"The capacity must be an integer from 1 to {MAX_CAPACITY:,}, not {shorten(capacity)}. "
        "pack_items takes other capacities.",
    )
    capacity = int(capacity)
    shape = f"[cases, {capacity + 1}], where cell s counts the items of size s"
    try:
        counts = np.asarray(histograms)
    except ValueError:
        raise InputError(f"The histograms differ in length. Give them as {shape}.") from None
    require(
        counts.ndim == 2 and counts.shape[1] == capacity + 1,
        f"The histograms have the shape {list(counts.shape)}. Give them as {shape}.",
    )
    require(counts.dtype.kind in "iuf", f"The histograms hold {counts.dtype}. Use integers.")
    wrong = ~(counts >= 0)
    if counts.dtype.kind == "f":
        wrong |= counts != np.floor(counts)
    if wrong.any():
        case, size = np.argwhere(wrong)[0]
        raise InputError(
            f"Histogram {case} has {counts[case, size]} items of size {size}. "
            "Counts must be whole numbers, 0 or more."
        )
    require(
        counts.sum(axis=1, dtype=float).max(initial=0) <= MAX_ITEMS,
        f"A histogram may hold {MAX_ITEMS:,} items at most. pack_items takes more.",
    )
    sizes = np.flatnonzero(counts.any(axis=0))
    counts = counts[:, sizes].astype(np.int64)
    return Batch(np.full(len(counts), capacity), np.broadcast_to(sizes, counts.shape), counts)
