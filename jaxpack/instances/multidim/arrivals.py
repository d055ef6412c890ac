"""Streams of boxes in order of arrival, as arrays with a row for each stream."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxpack.errors import require
from jaxpack.instances.multidim.batch import joined, sides_text
from jaxpack.instances.multidim.problem import turns_of
from jaxpack.instances.multidim.support import Support
from jaxpack.surface.stacker import space_of

MAX_STREAM_SIDE = 2**23  # Two such sides add up exactly in float32.
MAX_BASE = 2**31 - 1  # Supported areas are added up in int32.
MAX_BOXES = 1_000_000
_TURNS = turns_of("boxes", 3)


class Arrivals(NamedTuple):
    """One stream, in whole units."""

    capacity: Sequence[int]
    sizes: np.ndarray  # [boxes, 3]
    turns: np.ndarray  # [6] or [boxes, 6]: which of `turns_of` a box may take.
    support: Support
    tolerance: int = 0
    buffer: int = 1


@dataclass(frozen=True)
class BoxStreams:
    """Streams padded with boxes of no turns."""

    spaces: np.ndarray  # [streams, 8]: the fields of a `Space`, as floats.
    sides: np.ndarray  # [streams, boxes, 3, turns]: a box's distinct turns, and then its first.
    turns: np.ndarray  # [streams, boxes]: the number of distinct turns.
    buffers: np.ndarray  # [streams]: the number of boxes within reach.
    first_only: bool = False  # Whether only the first bin is wanted, which is quicker.

    def __len__(self) -> int:
        return len(self.spaces)

    @property
    def capacities(self) -> np.ndarray:
        return self.spaces[:, :3].astype(np.int64)

    @property
    def sizes(self) -> np.ndarray:
        return self.sides[..., 0]

    @property
    def items(self) -> np.ndarray:
        return np.count_nonzero(self.turns, axis=1)

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.spaces, self.sides, self.turns, self.buffers

    def __getitem__(self, rows: slice | np.ndarray) -> "BoxStreams":
        spaces, sides, turns, buffers = (array[rows] for array in self.arrays)
        return BoxStreams(spaces, sides, turns, buffers, self.first_only)

    def fingerprint(self) -> int:
        return zlib.crc32(b"".join(array.tobytes() for array in self.arrays))

    def shown_capacities(self) -> list[Any]:
        return list(map(sides_text, self.capacities))


def as_streams(streams: Sequence[Arrivals]) -> BoxStreams:
    """Return the streams as a batch. Every box must fit its bin in some allowed turn."""
    sizes = joined([stream.sizes[None].astype(np.int32) for stream in streams])
    allowed = joined([np.broadcast_to(s.turns, (1, len(s.sizes), len(_TURNS))) for s in streams])
    spaces = np.array([space_of(s.capacity, s.support, s.tolerance) for s in streams], float)
    used = np.flatnonzero(allowed.any(axis=(0, 1)) | (np.arange(len(_TURNS)) == 0))
    ways, allowed = sizes[..., _TURNS[used]], allowed[..., used]
    footprints = ways[..., 0].astype(np.int64) << 32 | ways[..., 1]
    for later in range(1, len(used)):
        is_same = footprints[..., :later] == footprints[..., later, None]
        allowed[..., later] &= ~(is_same & allowed[..., :later]).any(axis=-1)
    order = np.argsort(~allowed, axis=-1, kind="stable")
    turns = allowed.sum(axis=-1, dtype=np.int32)
    slots = len(used) if len(used) <= 2 else len(_TURNS)
    order = np.where(np.arange(slots) < turns[..., None], _widened(order, slots), order[..., :1])
    sides = np.take_along_axis(ways, order[..., None], axis=2).swapaxes(2, 3)
    return BoxStreams(spaces, sides, turns, np.array([s.buffer for s in streams], np.int32))


def _widened(by_turn: np.ndarray, slots: int) -> np.ndarray:
    return by_turn[..., np.where(np.arange(slots) < by_turn.shape[-1], np.arange(slots), 0)]


def within_limits(stream: Arrivals) -> Arrivals:
    """Return a user's stream in the coarsest unit that is exact, or refuse it."""
    unit = math.gcd(*stream.capacity, stream.tolerance, int(np.gcd.reduce(stream.sizes, axis=None)))
    capacity, sizes = [int(side) // unit for side in stream.capacity], stream.sizes // unit
    remedy = "Round the sizes, or use pack_boxes, which takes any."
    require(
        max(capacity) <= MAX_STREAM_SIDE,
        f"training and scoring take bins of up to {MAX_STREAM_SIDE:,} units of the last decimal "
        f"a side. {remedy}",
    )
    sizes = sizes.astype(np.int64)
    require(
        not stream.support or np.sort(sizes)[:, 1:].prod(axis=1).max(initial=0) <= MAX_BASE,
        f"with support, training and scoring take faces of up to {MAX_BASE:,} square units of the "
        f"last decimal. {remedy}",
    )
    require(len(sizes) <= MAX_BOXES, f"a stream may have {MAX_BOXES:,} boxes. Split it.")
    return stream._replace(capacity=capacity, sizes=sizes, tolerance=stream.tolerance // unit)


def concatenate(batches: Sequence[BoxStreams]) -> BoxStreams:
    slots = max(batch.sides.shape[-1] for batch in batches)
    wide = (replace(batch, sides=_widened(batch.sides, slots)).arrays for batch in batches)
    spaces, sides, turns, buffers = (joined(list(parts)) for parts in zip(*wide, strict=True))
    return BoxStreams(spaces, sides, turns, buffers)


def _reordered(batch: BoxStreams, boxes: np.ndarray) -> BoxStreams:
    rows = np.arange(len(batch))[:, None]
    return replace(batch, sides=batch.sides[rows, boxes], turns=batch.turns[rows, boxes])


def in_a_bin(batch: BoxStreams) -> np.ndarray:
    """Return for each stream how many of its mean boxes make the volume of a bin."""
    volumes = batch.sizes.prod(axis=2, dtype=float).sum(axis=1)
    return batch.spaces[:, :3].prod(axis=1) * batch.items / volumes


def resample(batch: BoxStreams, count: int, rng: Generator) -> BoxStreams:
    """Draw new streams. Each has one's bin, and draws from its boxes until they overfill that."""
    rows = np.resize(rng.permutation(len(batch)), count)
    length = int((1.5 * in_a_bin(batch) + batch.buffers)[rows].max()) + 20
    drawn = rows[:, None], rng.integers(batch.items[rows, None], size=(count, length))
    return BoxStreams(
        batch.spaces[rows], batch.sides[drawn], batch.turns[drawn], batch.buffers[rows]
    )


def in_order(batch: BoxStreams, orders: list[str], seed: int) -> BoxStreams:
    """Return the batch with one of `orders` for each stream, drawn from its boxes and the seed."""
    keys = -batch.sizes.prod(axis=2, dtype=float)
    for row, items in enumerate(batch.items.tolist()):
        rng = np.random.default_rng([seed, zlib.crc32(batch.sizes[row, :items].tobytes())])
        own = keys[row, :items]
        by_order = {
            "given": 0,
            "shuffled": rng.random(items),
            "decreasing": own,
            "increasing": -own,
        }
        keys[row, :items], keys[row, items:] = by_order[orders[rng.integers(len(orders))]], np.inf
    return _reordered(batch, np.argsort(keys, axis=1, kind="stable"))


def volume_bounds(batch: BoxStreams) -> np.ndarray:
    """Return ceil(volume / a bin's volume) for each stream."""
    is_small = int(batch.capacities.max(initial=0)) ** 3 * batch.turns.shape[1] < 2**63
    kind = np.int64 if is_small else object
    volumes = batch.sizes.astype(kind).prod(axis=2).sum(axis=1)
    return (-(-volumes // batch.capacities.astype(kind).prod(axis=1))).astype(np.int64)
