"""Packing a list in its order by an online rule, so that no later item changes an earlier move.

The request measures all sizes in the unit of the finest one, which a rule must not learn early.
So each move is made in the coarsest unit that measures the capacity and the items so far, as
`OnlinePacker` makes it. A *stretch* is a run of items that share such a unit. Whoever packs a
stretch is given the moves before it.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxpack.instances.onedim.batch import of_sequences
from jaxpack.packing.bin_packing.rules import finest_grid, needs_python
from jaxpack.packing.onedim.grid import cells_for
from jaxpack.programs.catalog import exported
from jaxpack.programs.heuristic import Heuristic

# Where the unit is too fine for the engine, Python packs exactly until it has weighed this many
# gaps, which takes some seconds. The engine then goes on with the sizes rounded up.
_EXACT_GAPS = 100_000


class WholeSizes(NamedTuple):
    """Positive sizes in order of arrival, as whole numbers."""

    sizes: np.ndarray
    capacity: int
    unit: int  # So many of these numbers make one of the user's.

    def stretches(self) -> Iterator[tuple[int, int, int]]:
        """Yield the start and the stop of each stretch, and its unit in these numbers."""
        start, divisor = 0, math.gcd(self.unit, self.capacity)
        while start < len(self.sizes):
            divisor = math.gcd(divisor, int(self.sizes[start]))
            finer = np.flatnonzero(self.sizes[start:] % divisor)
            stop = start + int(finer[0]) if len(finer) else len(self.sizes)
            yield start, stop, divisor
            start = stop


class Stretch(NamedTuple):
    """The items up to the end of a stretch, on a grid that the engine holds."""

    sizes: np.ndarray
    capacity: int
    total: int  # The number of items, with those that follow.
    gaps: np.ndarray  # The gap that each item before the stretch went into.
    bins: np.ndarray  # Its bin.

    def numbered(self, gaps: np.ndarray) -> list[int]:
        """Return the bin of each item of the stretch, given the gaps that all the items took."""
        first, holders = len(self.bins), defaultdict[int, list[int]](list)
        loads = np.bincount(self.bins, self.sizes[:first]).astype(np.int64)
        for number, room in enumerate((self.capacity - loads).tolist()):
            holders[room].append(number)
        bins, opened = [], len(loads)
        for size, gap in zip(self.sizes[first:].tolist(), gaps[first:].tolist(), strict=True):
            bins.append(opened if gap == self.capacity else heapq.heappop(holders[gap]))
            opened += gap == self.capacity
            heapq.heappush(holders[gap - size], bins[-1])
        return bins


def bins_of_arrivals(rule: Heuristic, arrivals: WholeSizes) -> np.ndarray:
    """Return the bin of each item. Of the bins with the chosen gap, it takes the oldest."""
    bins: list[int] = []
    if needs_python(rule, len(arrivals.sizes), lambda: len(set(arrivals.sizes.tolist()))):
        return np.array(_exactly(rule, arrivals, bins, math.inf))
    held, finest = [], finest_grid(rule)
    for _, stop, divisor in arrivals.stretches():
        if arrivals.capacity // divisor > finest:
            break
        held.append((stop, arrivals.capacity // divisor))
    # One kernel, which is as wide as the finest stretch needs, serves them all.
    pack = partial(_by_engine, rule, held[-1][1] if held else 0)
    for stop, cells in held:
        bins = after_stretch(pack, arrivals, bins, stop, cells)
    if len(bins) < len(arrivals.sizes):
        bins = _exactly(rule, arrivals, bins, _EXACT_GAPS)
    if len(bins) < len(arrivals.sizes):
        cells = _cells(arrivals._replace(sizes=arrivals.sizes[: len(bins)]), finest)
        bins = after_stretch(pack, arrivals, bins, len(arrivals.sizes), cells)
    return np.array(bins)


def in_python(packer_class: Any, arrivals: WholeSizes) -> Iterator[tuple[Any, int, int]]:
    """Yield a rule's exported packer, each item once it has arrived there, and their unit.

    The caller places each item before it asks for the next.
    """
    unit = math.gcd(arrivals.unit, arrivals.capacity)
    packer = packer_class(arrivals.capacity // unit, len(arrivals.sizes))
    for size in arrivals.sizes.tolist():
        if size % unit:
            coarser, unit = unit, math.gcd(unit, size)
            packer.refine(coarser // unit)
        packer.arrive(size // unit)
        yield packer, size // unit, unit


def gaps_taken(arrivals: WholeSizes, bins: list[int]) -> list[int]:
    """Return the gap that each of the first items went into."""
    gaps, rooms = [], [arrivals.capacity] * (max(bins, default=-1) + 1)
    for size, number in zip(arrivals.sizes[: len(bins)].tolist(), bins, strict=True):
        gaps.append(rooms[number])
        rooms[number] -= size
    return gaps


def _exactly(rule: Heuristic, arrivals: WholeSizes, earlier: list[int], work: float) -> list[int]:
    gaps, bins = gaps_taken(arrivals, earlier), list[int]()
    for packer, item, unit in in_python(exported(rule).Packer, arrivals):
        if len(bins) < len(gaps):
            gap = gaps[len(bins)] // unit
        elif work > 0:
            choices = packer.choices(item)
            gap, work = packer.best(item, choices), work - len(choices)
        else:
            break
        bins.append(packer.place(item, gap))
    return bins


def _cells(seen: WholeSizes, finest: int) -> int:
    """Return a grid on which whole numbers and the commonest sizes so far stay exact."""
    items = len(seen.sizes)
    common = [(seen.unit, items), *Counter(seen.sizes.tolist()).most_common(1000)]
    return cells_for(common, items, seen.capacity, finest)


def after_stretch(
    pack: Callable[[Stretch], list[int]],
    arrivals: WholeSizes,
    bins: list[int],
    stop: int,
    cells: int,
) -> list[int]:
    """Return the bins of the items up to `stop`, of which `pack` gives those that are new."""

    def rounded_down(amounts: Any) -> np.ndarray:
        divisor, inexact = divmod(arrivals.capacity, cells)
        amounts = np.asarray(amounts, object if inexact else arrivals.sizes.dtype)
        scaled = amounts * cells // arrivals.capacity if inexact else amounts // divisor
        return scaled.astype(np.int64)

    # An earlier item takes the cells that its bin lost, so each room is exact but for one cell.
    gaps = gaps_taken(arrivals, bins)
    before = rounded_down(gaps)
    earlier = before - rounded_down(np.array(gaps, object) - arrivals.sizes[: len(bins)])
    kept = earlier > 0
    sizes = np.concatenate([earlier[kept], -rounded_down(-arrivals.sizes[len(bins) : stop])])
    count = len(arrivals.sizes) - int((~kept).sum())
    return bins + pack(Stretch(sizes, cells, count, before[kept], np.array(bins, int)[kept]))


def _by_engine(rule: Heuristic, widest: int, stretch: Stretch) -> list[int]:
    from jaxpack.engine.onedim.loop.first_fit import first_fit  # These load JAX.
    from jaxpack.engine.onedim.loop.moves import record
    from jaxpack.engine.tables import width_for

    instance = of_sequences([stretch.sizes], [stretch.capacity])
    if rule.gaps == "first":
        return first_fit(rule, instance, 0, stretch.bins)[0][1][len(stretch.bins) :].tolist()
    width = width_for(max(widest, stretch.capacity))
    moves = record(rule, instance, width=width, earlier=stretch.gaps, count=stretch.total)
    assert moves is not None  # There is no deadline.
    return stretch.numbered(moves.rows[:, 1])
