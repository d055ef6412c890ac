"""Lower bounds on bins in several dimensions. They hold for any layout, cuttable or not.

Floats only choose which functions to use. The bound itself is then counted in integers.
"""

import math
from functools import reduce
from typing import Any

import numpy as np

from jaxpack.instances.multidim import conflicts
from jaxpack.instances.multidim.batch import MultiBatch
from jaxpack.instances.multidim.problem import Geometry, turns_of
from jaxpack.instances.multidim.scales import Scales, scales_for

_SAMPLE = 512  # The dual-feasible functions are chosen on this many kinds.
_CELLS = 400_000  # This limits the table that tries every combination of functions.
_CLIMBS = 3


def bins_bound(
    capacity: np.ndarray,
    sizes: np.ndarray,
    counts: np.ndarray,
    turns: np.ndarray,
    geometry: Geometry,
) -> int:
    """Return a bound on the bins. Sides are below 2^56, and each kind has a row of each array.

    Kinds that fit in no allowed turn are left out, as are resources of capacity 0.
    """
    room, placed, counts = _placed(capacity, sizes, counts, turns, geometry)
    if not len(counts) or not len(room):
        return min(len(counts), 1)
    vectors, least = geometry == "vectors", placed.min(axis=1)
    shares = least / room
    largest = np.argsort(-(shares.sum(axis=1) if vectors else shares.prod(axis=1)), kind="stable")
    largest = largest[: conflicts.MAX_COMPARED]
    fits = conflicts.compatible(room, least[largest], vectors)
    by_conflicts = conflicts.clique_bound(fits, counts[largest])
    if vectors:
        copies = np.minimum(counts[largest], conflicts.MAX_COMPARED)
        items = np.repeat(np.arange(len(largest)), copies)[: conflicts.MAX_COMPARED]
        paired = conflicts.pairing_bound(room, least[largest[items]], fits[np.ix_(items, items)])
        by_conflicts = max(by_conflicts, paired)
    # An item that fits beside no other takes a whole bin, whatever a function makes of it.
    alone = np.zeros(len(counts), bool)
    if len(counts) <= conflicts.MAX_COMPARED:
        others = fits & (~np.eye(len(fits), dtype=bool) | (counts[largest] > 1))
        alone[largest] = ~others.any(axis=1)
    rest = 0
    if not alone.all():
        axes = [[axis] for axis in range(len(room))] if vectors else [list(range(len(room)))]
        placed, shared = placed[~alone], counts[~alone]
        rest = max(1, *(_scaled_bound(room[own], placed[..., own], shared) for own in axes))
    return max(by_conflicts, int(counts[alone].sum()) + rest)


def volume_bounds(batch: MultiBatch) -> np.ndarray:
    """Return ceil(volume / a bin's volume) for each row. Vectors go by their fullest resource."""

    def bound(room: np.ndarray, sizes: np.ndarray, counts: np.ndarray) -> int:
        if batch.geometry == "vectors":
            return int((-(-(counts @ sizes) // np.maximum(room, 1))).max())
        return _bins(list(sizes.T[:, :, None]), room.tolist(), counts)

    bounds = list(map(bound, batch.capacities, batch.sizes, batch.counts))
    return np.maximum(np.array(bounds, np.int64), batch.items > 0)


def lower_bounds(batch: MultiBatch, bound: str = "l2", reached: Any = math.inf) -> np.ndarray:
    """Return a bound for each row. Where volume meets the bins `reached`, none can do better."""
    bounds = volume_bounds(batch)
    for row in np.flatnonzero(bounds < reached) if bound != "l1" else ():
        parts = batch.capacities, batch.sizes, batch.counts, batch.turns
        room, sizes, counts, turns = (part[row] for part in parts)
        bounds[row] = bins_bound(room, sizes, counts, turns, batch.geometry)
    return bounds


def _placed(
    capacity: np.ndarray,
    sizes: np.ndarray,
    counts: np.ndarray,
    turns: np.ndarray,
    geometry: Geometry,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the bin, each kind's sides as placed, [kinds, turns, dimensions], and the counts.

    A turn that a kind cannot take repeats one that it can, so that minima need no mask.
    """
    room, counts = np.asarray(capacity, np.int64), np.asarray(counts, np.int64)
    placed = np.asarray(sizes, np.int64).reshape(-1, len(room))[:, turns_of(geometry, len(room))]
    usable = np.asarray(turns, bool) & (placed <= room).all(axis=2)
    kept = usable.any(axis=1) & (counts > 0)
    placed, usable = placed[kept][..., room > 0], usable[kept]
    first = placed[np.arange(len(placed)), usable.argmax(axis=1), None]
    placed = np.where(usable[..., None], placed, first)
    differs = (placed != first).any(axis=(0, 2))
    return room[room > 0], np.concatenate([first, placed[:, differs]], axis=1), counts[kept]


def _scaled_bound(room: np.ndarray, placed: np.ndarray, counts: np.ndarray) -> int:
    """Return the volume bound under the best dual feasible functions that a short search finds."""
    sample, weights = placed, counts.astype(float)
    if len(counts) > _SAMPLE:
        marks = (np.arange(_SAMPLE) + 0.5) / _SAMPLE * weights.sum()
        sample, weights = placed[weights.cumsum().searchsorted(marks)], np.ones(_SAMPLE)
    scales = [scales_for(int(side), sample[..., axis]) for axis, side in enumerate(room)]
    tables = [_shares(scale, sample[..., axis].T) for axis, scale in enumerate(scales)]

    def exactly(choice: tuple[int, ...]) -> int:
        chosen = [scale.only(row) for scale, row in zip(scales, choice, strict=True)]
        sides = [f(placed[..., axis].ravel()) for axis, f in enumerate(chosen)]
        rooms = [int(f(np.array([f.room]))[0, 0]) for f in chosen]
        return _bins([side.reshape(placed.shape[:2]) for side in sides], rooms, counts)

    # A sample can mislead, so plain volume always gets its turn.
    return max(map(exactly, {_best_choice(tables, weights), (0,) * len(room)}))


def _shares(scales: Scales, sides: np.ndarray) -> np.ndarray:
    """Return the scaled sides as shares of the room, [functions, turns, kinds]."""
    distinct, which = np.unique(np.append(sides, scales.room), return_inverse=True)
    values = scales(distinct)
    shares = (values / values[:, -1:]).astype(np.float32)
    return shares.take(which[:-1], axis=1).reshape(-1, *sides.shape)


def _best_choice(tables: list[np.ndarray], weights: np.ndarray) -> tuple[int, ...]:
    """Try all combinations of each axis's first functions, then improve one axis at a time."""

    def totals(volumes: np.ndarray) -> np.ndarray:
        return np.einsum("...k,k", volumes.min(axis=-2), weights.astype(np.float32))

    def climbed(start: int) -> tuple[float, tuple[int, ...]]:
        choice, best = list(map(int, np.unravel_index(start, grid.shape))), 0.0
        for axis in [*range(len(tables))] * 2:
            others = [table[choice[a]] for a, table in enumerate(tables) if a != axis]
            scaled = totals(tables[axis] * reduce(np.multiply, others))
            choice[axis], best = int(scaled.argmax()), float(scaled.max())
        return best, tuple(choice)

    if len(tables) == 1:
        return (int(totals(tables[0]).argmax()),)
    first = max(int((_CELLS / tables[0][0].size) ** (1 / len(tables))), 4)
    grid = totals(reduce(lambda a, b: a[..., None, :, :] * b, (t[:first] for t in tables)))
    return max(map(climbed, np.argsort(-grid, axis=None, kind="stable")[:_CLIMBS].tolist()))[1]


def _bins(sides: list[np.ndarray], room: list[int], counts: np.ndarray) -> int:
    """Return the bins by volume, each kind in its smallest turn. An axis is [kinds, turns]."""
    whole = math.prod(room)
    exact = np.int64 if whole * int(counts.sum()) < 2**62 else object
    volumes = reduce(np.multiply, (side.astype(exact) for side in sides)).min(axis=1)
    return -(-int((volumes * counts.astype(exact)).sum()) // whole)
