"""What jobs do to a batch of either kind: lengths, or items of several dimensions."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxpack.instances.multidim import batch as multi
from jaxpack.instances.multidim import bounds as multi_bounds
from jaxpack.instances.multidim import generators as multi_generators
from jaxpack.instances.onedim import batch as lengths
from jaxpack.instances.onedim import bounds, generators

AnyBatch = lengths.Batch | multi.MultiBatch
AnyCondition = generators.Condition | multi_generators.MultiCondition


def generate(condition: AnyCondition, count: int, rng: np.random.Generator) -> AnyBatch:
    if isinstance(condition, generators.Condition):
        return generators.generate(condition, count, rng)
    return multi_generators.generate(condition, count, rng)


def cells(condition: AnyCondition) -> int:
    """How many numbers the sizes of one instance may take."""
    if isinstance(condition, generators.Condition):
        return condition.high - condition.low + 1
    return max(condition.items) * max(condition.dimensions)


def resample(batch: AnyBatch, count: int, rng: np.random.Generator) -> AnyBatch:
    if isinstance(batch, lengths.Batch):
        return generators.resample(batch, count, rng)
    return multi_generators.resample(batch, count, rng)


def concatenate(batches: Sequence[Any]) -> AnyBatch:
    """Of batches that are all of one kind."""
    if isinstance(batches[0], lengths.Batch):
        return lengths.concatenate(batches)
    return multi.concatenate(batches)


def occupied(batch: AnyBatch) -> np.ndarray:
    """The rows that have something to pack."""
    return np.flatnonzero(batch.volumes if isinstance(batch, lengths.Batch) else batch.items)


def fingerprint(batch: AnyBatch) -> int:
    if isinstance(batch, lengths.Batch):
        return zlib.crc32(batch.salts(0).tobytes() + batch.capacities.tobytes())
    parts = batch.capacities, batch.sizes, batch.counts, batch.turns
    return zlib.crc32(b"".join(part.tobytes() for part in parts))


def capacities(batch: AnyBatch) -> list[Any]:
    """As a table shows them: 150, or 2440x1220."""
    if isinstance(batch, lengths.Batch):
        return list(batch.capacities.tolist())
    return [multi.sides_text(row[row > 0]) for row in batch.capacities]


def volume_bounds(batch: AnyBatch) -> np.ndarray:
    if isinstance(batch, lengths.Batch):
        return bounds.l1(batch)
    return multi_bounds.volume_bounds(batch)


def lower_bounds(batch: AnyBatch, kind: str, reached: np.ndarray) -> np.ndarray:
    """`reached` is a known packing's bins. Where volume meets it, no bound can do better."""
    if isinstance(batch, lengths.Batch):
        return bounds.lower_bounds(batch, kind, reached)
    found = multi_bounds.volume_bounds(batch)
    if kind != "l1":
        rows = np.flatnonzero(found < reached)
        found[rows] = multi_bounds.lower_bounds(batch[rows])
    return found
