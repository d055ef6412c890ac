"""Many instances of several dimensions as arrays: sparse histograms, one row each."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxpack.instances.multidim.problem import Geometry, turns_of


@dataclass(frozen=True)
class MultiBatch:
    """Instances with a row each, padded with kinds of count 0 and resources of capacity 0."""

    geometry: Geometry
    capacities: np.ndarray  # [instances, dimensions], none above MAX_SIDE.
    sizes: np.ndarray  # [instances, kinds, dimensions]
    counts: np.ndarray  # [instances, kinds]
    turns: np.ndarray  # [instances, kinds, turns]: which of `turns_of` each kind may take.
    support: bool = False

    def __len__(self) -> int:
        return len(self.capacities)

    @property
    def items(self) -> np.ndarray:
        return self.counts.sum(axis=1)

    def __getitem__(self, rows: slice | np.ndarray) -> "MultiBatch":
        parts = self.capacities, self.sizes, self.counts, self.turns
        capacities, sizes, counts, turns = (part[rows] for part in parts)
        return MultiBatch(self.geometry, capacities, sizes, counts, turns, self.support)

    def fingerprint(self) -> int:
        parts = self.capacities, self.sizes, self.counts, self.turns
        return zlib.crc32(b"".join(part.tobytes() for part in parts))

    def shown_capacities(self) -> list[Any]:
        return [sides_text(row[row > 0]) for row in self.capacities]

    def tight(self) -> "MultiBatch":
        """Return the batch without the padding that no row needs."""
        kinds = 1 + np.flatnonzero(self.counts.any(axis=0)).max(initial=0)
        axes = 1 + np.flatnonzero(self.capacities.any(axis=0)).max(initial=0)
        return replace(
            self,
            capacities=self.capacities[:, :axes],
            sizes=self.sizes[:, :kinds, :axes],
            counts=self.counts[:, :kinds],
            turns=self.turns[:, :kinds],
        )


def sides_text(sides: np.ndarray | list[int]) -> str:
    return "x".join(map(str, sides))


def allowed_turns(geometry: Geometry, rotate: bool | str, dimensions: int) -> np.ndarray:
    """Return a flag for each turn. With `rotate` "upright", the last axis stays where it is."""
    turns = turns_of(geometry, dimensions)
    if rotate == "upright":
        return turns[:, -1] == dimensions - 1
    return (np.arange(len(turns)) == 0) | bool(rotate)


def single(
    geometry: Geometry,
    capacity: Any,
    sizes: np.ndarray,
    counts: np.ndarray,
    turns: np.ndarray,
    support: bool = False,
) -> MultiBatch:
    """Return one instance with its equal items counted. `turns` is [turns] or [items, turns]."""
    axes, turns = len(capacity), np.broadcast_to(turns, (len(sizes), turns.shape[-1]))
    kinds, which = np.unique(np.hstack([sizes, turns]), axis=0, return_inverse=True)
    totals = np.zeros(len(kinds), np.int64)
    np.add.at(totals, which.ravel(), counts)
    sides, allowed = kinds[None, :, :axes].astype(np.int64), kinds[None, :, axes:] > 0
    return MultiBatch(geometry, np.array([capacity]), sides, totals[None], allowed, support)


def joined(parts: list[np.ndarray]) -> np.ndarray:
    """Return the arrays one after another, with zeros where some are narrower."""
    shape = map(max, zip(*(part.shape[1:] for part in parts), strict=True))
    whole, first = np.zeros((sum(map(len, parts)), *shape), parts[0].dtype), 0
    for part in parts:
        whole[first : first + len(part), *map(slice, part.shape[1:])] = part
        first += len(part)
    return whole


def concatenate(batches: Sequence[MultiBatch]) -> MultiBatch:
    return replace(
        batches[0],
        capacities=joined([batch.capacities for batch in batches]),
        sizes=joined([batch.sizes for batch in batches]),
        counts=joined([batch.counts for batch in batches]),
        turns=joined([batch.turns for batch in batches]),
    )
