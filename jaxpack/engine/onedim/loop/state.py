"""The arrays that the packer works on, for one rule and one instance."""

from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxpack.engine import tables
from jaxpack.engine.onedim.loop.memo import Memo
from jaxpack.engine.onedim.loop.tallies import Tally
from jaxpack.engine.onedim.loop.tournament import Tournament
from jaxpack.engine.onedim.pairs import PairCounts
from jaxpack.engine.onedim.volumes import VOLUME_BITS
from jaxpack.engine.tables import Flag, Mode, Scalar
from jaxpack.engine.trees import Tree
from jaxpack.instances.onedim.batch import Batch


class LoopCase(NamedTuple):
    """An instance. Each distinct size has a slot, so rescoring follows them, not the capacity."""

    capacity: Scalar
    counts: Int[Array, " width"]  # The number of items of each size.
    slots: Int[Array, " width"]  # The slot of each size.
    sizes: Int[Array, " width"]  # The size in each slot, rising, and then zeros.
    distinct: Scalar
    total: Scalar  # The number of items.
    volume: Int[Array, " 2"]  # See `volumes`.
    salt: Scalar  # It seeds RAND.
    arrivals: Int[Array, " length"]  # Only online rules use it.


class Ledger(NamedTuple):
    """Running totals that only gap programs read. See `GapView`."""

    smallest: Scalar
    largest: Scalar
    wanted: Scalar
    volume: Int[Array, " 2"]
    room: Int[Array, " 2"]
    pairs: PairCounts | None = None


class Shadow(NamedTuple):
    """The packing that best fit would have made of the items seen.

    Its last move is counted in `bins`, but is written only at the next arrival. A choice that came
    before a write in the same step would have XLA copy `spare`.
    """

    gaps: Int[Array, " width"]
    spare: Tree
    bins: Scalar
    item: Scalar  # It is 0 if no move waits.
    gap: Scalar


class Forecast(NamedTuple):
    """What waste programs read beyond the ledger. See `WasteView`."""

    items: Tally  # It counts the sizes seen.
    gaps: Tally  # It counts the open gaps.
    falls: Float[Array, ""]
    rises: Float[Array, ""]
    shadow: Shadow | None


class LoopState(NamedTuple):
    items: Int[Array, " width"]  # The paper's o; online, the items seen.
    balance: Int[Array, " width"]  # g - o: negative at a clash, positive at a spare gap.
    spare: Tree  # The set of sizes with a spare gap, and the capacity for a new bin.
    priorities: Tournament | None  # Each slot's priority, which is 0 where there is no clash.
    memo: Memo | None  # It holds until the state is next stale.
    s_min: Scalar
    s_max: Scalar
    stale: Flag  # Whether every priority needs computing again.
    ledger: Ledger | None
    forecast: Forecast | None
    bins: Scalar
    placed: Scalar
    item: Scalar  # The next move. An item of 0 means that the packing is done.
    gap: Scalar


def case_table(mode: Mode, batch: Batch, rows: int, width: int, length: int, seed: int) -> LoopCase:
    """Return the cases of the batch without their items of size 0, which never clash."""
    present = (batch.counts > 0) & (batch.sizes > 0)
    row, column = np.nonzero(present)
    distinct = present.sum(axis=1)
    size, slot = batch.sizes[row, column], np.arange(len(row)) - (distinct.cumsum() - distinct)[row]
    counts, slots, sizes = np.zeros((3, rows, width), np.int32)
    counts[row, size], slots[row, size], sizes[row, slot] = batch.counts[row, column], slot, size

    padded = partial(tables.padded, rows=rows)
    totals = (batch.counts * present).sum(axis=1)
    volumes = np.stack(np.divmod(batch.volumes, 1 << VOLUME_BITS), axis=1)
    by_case = map(padded, (distinct, totals, volumes, batch.salts(seed)))
    arrivals = tables.sequence_table(batch.arrivals(seed) if mode.online else [], rows, length)
    return LoopCase._make((padded(batch.capacities), counts, slots, sizes, *by_case, arrivals))
