"""Instances as a pytree of arrays, and back."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
from jax import Array
from jaxtyping import Int

from jaxpack.data.batches import AnyBatch, concatenate, volume_bounds
from jaxpack.data.settings import Shard
from jaxpack.data.sources import Data, Instances, as_data
from jaxpack.data.streams import raise_or_warn, stream
from jaxpack.engine.onedim.lanes import width_for
from jaxpack.engine.surface.calls import ample_tiles
from jaxpack.engine.tables import sequence_table
from jaxpack.errors import check_seed, require
from jaxpack.forks import require_jax
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.language import ONLINE_BOXES

MAX_CELLS = 1 << 29


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Cases:
    """Instances as a pytree. Every array in it has a leading axis of cases.

    Attributes:
        capacity: The size of a bin.
        num_items: The number of items.
        lower_bound: ceil(sum / capacity).
        counts: The histograms, in which cell s counts the items of size s.
        arrivals: The sizes above 0 in order of arrival, and then zeros.
        salt: The seed of the rule `rand`.
    """

    capacity: Int[Array, " cases"]
    num_items: Int[Array, " cases"]
    lower_bound: Int[Array, " cases"]
    counts: Int[Array, "cases width"]
    arrivals: Int[Array, "cases length"]
    salt: Int[Array, " cases"]

    def __len__(self) -> int:
        return len(self.capacity)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BoxCases:
    """Streams of boxes as a pytree. The first three fields mean what they do in `Cases`."""

    capacity: Int[Array, "cases 3"]
    num_items: Int[Array, " cases"]
    lower_bound: Int[Array, " cases"]
    arrays: tuple[Array, ...]  # They are those of `BoxStreams`.
    buffer: int = field(metadata={"static": True})  # The most boxes within reach in any stream.
    tiles: int = field(metadata={"static": True})  # The tiles that `vmap` gives a surface.

    def __len__(self) -> int:
        return len(self.capacity)


def cases(data: Data | Instances | None = None, seed: int = 0) -> Any:
    """Turn instances into arrays. They are those that `score` would pack.

    Args:
        data: A `Data`, or a list of `(sizes, capacity)` in order of arrival.
        seed: It draws generated instances, and drives the rule `rand`.

    Returns:
        The cases, with a leading axis of instances. For boxes as they arrive, `capacity` has three
            sides, and `num_items` and `lower_bound` are the only other public fields.

    Examples:
        >>> jaxpack.core.cases([([6, 7, 3, 4], 10), ([5], 8)]).lower_bound.tolist()
        [2, 1]
    """
    data, seed = as_data(data), check_seed(seed)
    problem = data.problem()
    require(
        problem in ("lengths", ONLINE_BOXES),
        f"core packs lengths and online boxes, and the data are {problem}. Use evolve or "
        "score_heuristics.",
    )
    if problem == ONLINE_BOXES:
        return _box_cases(data, seed)
    parts: list[Batch] = []
    rows, width, length = 0, 1, 1
    for chunk in stream(data, seed, Shard(), raise_or_warn):
        part = chunk.batch
        assert isinstance(part, Batch)
        rows, length = rows + len(part), max(length, int(part.items.max()))
        width = max(width, width_for(int(part.capacities.max())))
        require(
            rows * (width + length) <= MAX_CELLS,
            f"The number of cases, times the sum of their largest capacity and most items, is over "
            f"{MAX_CELLS:,}. Use fewer instances, or score_heuristics, which streams them.",
        )
        parts.append(replace(part, orders=part.arrivals(seed)))
    require(parts, "data holds no instances. Check data.path.")
    batch = concatenate(parts)
    counts: Any = np.zeros((rows, width), np.int32)
    row, column = np.nonzero(batch.counts)
    counts[row, batch.sizes[row, column]] = batch.counts[row, column]
    arrivals: Any = sequence_table(batch.orders, rows, length)
    require_jax()
    return jax.device_put(
        replace(outline(batch), counts=counts, arrivals=arrivals, salt=batch.salts(seed))
    )


def _box_cases(data: Data, seed: int) -> BoxCases:
    parts, cells = [], 0
    for chunk in stream(data, seed, Shard(), raise_or_warn):
        parts.append(chunk.batch)
        cells += 6 * chunk.batch.sizes.size
        require(
            cells <= MAX_CELLS,
            f"The streams have over {MAX_CELLS // 18:,} boxes. Use fewer instances, or "
            "score_heuristics, which streams them.",
        )
    require(parts, "data holds no instances. Check data.path.")
    batch = concatenate(parts)
    known, (spaces, *rest) = outline(batch), batch.arrays
    columns = known.capacity, known.num_items, known.lower_bound, (spaces.astype("f4"), *rest)
    require_jax()
    return jax.device_put(BoxCases(*columns, int(batch.buffers.max()), ample_tiles(batch)))


def outline(batch: AnyBatch) -> Cases:
    """Return the cases without their items, which is all that a fitness is shown."""
    columns: Any = (
        x.astype(np.int32) for x in (batch.capacities, batch.items, volume_bounds(batch))
    )
    absent: Any = None, None, None
    return Cases(*columns, *absent)


def as_batch(cases: Cases, online: bool) -> Batch:
    """Undo `cases`, for NumPy's arrays. Only online rules need the order of arrival."""
    counts = np.asarray(cases.counts)
    sizes = np.flatnonzero(counts.any(axis=0))
    counts = counts[:, sizes].astype(np.int64)
    orders = list(np.asarray(cases.arrivals)) if online else None
    capacities, salts = np.asarray(cases.capacity, np.int64), np.asarray(cases.salt)
    return Batch(capacities, np.broadcast_to(sizes, counts.shape), counts, orders, salts)
