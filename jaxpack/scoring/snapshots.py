"""The item and gap histograms as a packing proceeds: the data of the paper's Figure 1."""

from typing import NamedTuple

import numpy as np

from jaxpack.engine.onedim.loop.first_fit import first_fit
from jaxpack.engine.onedim.loop.moves import record
from jaxpack.instances.onedim.batch import Batch
from jaxpack.instances.onedim.generators import Condition, generate
from jaxpack.programs.heuristic import Heuristic

PAPER_CONDITION = Condition(150, 21, 70, 500)
_SHARES_PLACED = 0, 0.22, 0.44, 0.66  # These are the paper's t = 1, 111, 221 and 331 of 500.


class Snapshot(NamedTuple):
    placed: int
    items: np.ndarray  # The number of items of each size that are not yet placed.
    gaps: np.ndarray


def paper_instance(seed: int) -> Batch:
    return generate(PAPER_CONDITION, 1, np.random.default_rng(seed))


def snapshots(rule: Heuristic, instance: Batch, seed: int) -> tuple[list[Snapshot], int]:
    """Return the histograms at four moments and at the end, and the number of bins used."""
    capacity, total = int(instance.capacities[0]), int(instance.items[0])
    sizes, gaps = _moves(rule, instance, seed)

    def histogram(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        counts = np.bincount(values, weights, capacity + 1).astype(np.int64)
        counts[[0, capacity]] *= weights is not None  # Neither a full bin nor a new one is a gap.
        return counts

    def after(moves: int) -> Snapshot:
        placed = histogram(sizes[:moves], np.ones(moves))
        left = histogram(instance.sizes[0], instance.counts[0]) - placed
        made, used = histogram(gaps[:moves] - sizes[:moves]), histogram(gaps[:moves])
        return Snapshot(moves, left, made - used)

    moments = [after(min(round(share * total), len(sizes))) for share in _SHARES_PLACED]
    _, left, spare = after(len(sizes))
    end = Snapshot(total, np.zeros_like(left), np.maximum(spare - left, 0))
    return [*moments, end], int((gaps == capacity).sum())


def _moves(rule: Heuristic, instance: Batch, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each placed item's size, and the gap that it went into."""
    if rule.gaps != "first":
        moves = record(rule, instance, seed=seed)
        assert moves is not None  # There is no deadline.
        return moves.rows[:, 0], moves.rows[:, 1]
    sizes, bins = first_fit(rule, instance, seed)[0]
    room, gaps = [int(instance.capacities[0])] * len(sizes), []
    for size, number in zip(sizes.tolist(), bins.tolist(), strict=True):
        gaps.append(room[number])
        room[number] -= size
    return sizes, np.array(gaps, np.int64)
