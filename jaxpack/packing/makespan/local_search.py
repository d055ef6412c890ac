"""Lightening the fullest bin, or filling the emptiest, by trades with one other bin at a time."""

import random

import numpy as np
from sortedcontainers import SortedList

from jaxpack.deadlines import is_past
from jaxpack.packing.layout import Layout, sums
from jaxpack.packing.makespan.greedy import in_bins

_WIDTH = 18  # Every subset of this many items is tried.
_MOVABLE = 200_000  # About this many repeats of a size in one bin may move. The rest stay.
_PARTNERS = 48  # The fullest bin tries this many partners before it gives up.


class Trader:
    """Bins as arrays of the kinds of their items, and their order by load."""

    def __init__(
        self, sizes: np.ndarray, plan: Layout, rng: random.Random, max_items: int | None = None
    ) -> None:
        self._sizes, self._rng, self._bins = sizes, rng, len(plan.alike)
        movable = np.minimum(plan.copies, max(_MOVABLE // len(plan.copies), 1))
        stay = plan.copies > movable
        self._fixed = plan.row[stay], plan.kind[stay], (plan.copies - movable)[stay]
        staying = sums(self._fixed[0], self._fixed[2], self._bins)
        # Each bin has places for this many of the items that may move.
        self._places = max_items - staying if max_items else None
        rows = plan.row.repeat(movable)
        kinds = plan.kind.repeat(movable)[rows.argsort(kind="stable")]
        ends = np.bincount(rows, minlength=self._bins).cumsum().tolist()
        self._held = [kinds[start:end] for start, end in zip([0, *ends], ends, strict=False)]
        self._by_load = SortedList(zip(plan.loads(sizes).tolist(), range(self._bins), strict=True))

    @property
    def fullest(self) -> int:
        return self._by_load[-1][0]

    def plan(self) -> Layout:
        kinds = np.concatenate(self._held)
        rows = np.arange(self._bins).repeat([len(held) for held in self._held])
        moved = rows, kinds, np.ones_like(kinds)
        return in_bins(self._bins, *map(np.concatenate, zip(self._fixed, moved, strict=True)))

    def descend(self, bound: float, tries: int, deadline: float) -> int:
        """Trade until the bound is met or no partner helps, and return the tries that are left."""
        failed, others = 0, self._bins - 1
        while tries > 0 and failed < min(others, _PARTNERS) and self.fullest > bound:
            if is_past(deadline):
                break
            in_turn = others <= _PARTNERS or failed < _PARTNERS // 4
            light = self._by_load[failed if in_turn else self._rng.randrange(others)]
            tries -= 1 + len(self._held[light[1]]) // 500
            failed = 0 if self._even_out(self._by_load[-1], light) else failed + 1
        return tries

    def level(self, near: int, tries: int) -> None:
        """Fill the emptiest bin until it is within one part in `near` of the fullest, or stuck."""
        failed, others = 0, self._bins - 1
        while tries > 0 and failed < _PARTNERS and others:
            light = self._by_load[0]
            if (self.fullest - light[0]) * near <= self.fullest:
                break
            heavy = self._by_load[-1 - self._rng.randrange(others) * bool(failed)]
            tries -= 1 + len(self._held[light[1]]) // 500
            is_worthwhile = (heavy[0] - light[0]) * near * 2 > self.fullest
            failed = 0 if is_worthwhile and self._even_out(heavy, light) else failed + 1

    def shake(self) -> None:
        """Swap two items near in size, of the fullest bin and another, to leave a local optimum."""
        heavy, other = self._by_load[-1], self._by_load[self._rng.randrange(self._bins - 1)]
        ours, theirs = self._held[heavy[1]], self._held[other[1]]
        if len(ours) and len(theirs):
            at = self._rng.randrange(len(ours))
            distance = np.where(theirs == ours[at], 2**62, abs(theirs - ours[at]))
            self._trade(heavy, other, np.array([at, len(ours) + distance.argmin()]))

    def _even_out(self, heavy: tuple[int, int], light: tuple[int, int]) -> bool:
        if (gap := heavy[0] - light[0]) < 2:
            return False
        ours, theirs = self._sizes[self._held[heavy[1]]], self._sizes[self._held[light[1]]]
        flows = np.concatenate([ours, -theirs])  # This is what each item brings the light bin.
        if len(flows) <= _WIDTH:
            moved = nearest_subset(flows, gap)
        else:
            moved = _nearest_swap(ours, theirs, gap)
            if abs(2 * flows[moved].sum() - gap) > max(gap // 8, 1):
                some = np.array(self._rng.sample(range(len(flows)), _WIDTH))
                options = moved, some[nearest_subset(flows[some], gap)]
                moved = min(options, key=lambda moved: abs(2 * flows[moved].sum() - gap))
        if self._places is not None:  # A swap of one for one keeps to any limit on items.
            gained = 2 * np.count_nonzero(moved < len(ours)) - len(moved)
            held = np.array([len(ours) - gained, len(theirs) + gained])
            if (held > self._places[[heavy[1], light[1]]]).any():
                given, taken = _nearest_pair(ours, -theirs, gap)
                moved = np.array([given, len(ours) + taken])
        if better := bool(0 < flows[moved].sum() < gap):
            self._trade(heavy, light, moved)
        return better

    def _trade(self, one: tuple[int, int], other: tuple[int, int], moved: np.ndarray) -> None:
        """Swap items between two bins. `moved` indexes their items, put end to end."""
        both = np.concatenate([self._held[one[1]], self._held[other[1]]])
        in_one = np.arange(len(both)) < len(self._held[one[1]])
        in_one[moved] ^= True
        for (load, at), held in (one, both[in_one]), (other, both[~in_one]):
            change = self._sizes[held].sum() - self._sizes[self._held[at]].sum()
            self._by_load.remove((load, at))
            self._by_load.add((load + int(change), at))
            self._held[at] = held


def nearest_subset(values: np.ndarray, twice: int) -> np.ndarray:
    """Return the positions of values whose sum is nearest `twice` / 2, by meeting in the middle."""
    half = len(values) // 2
    low, high = _nearest_pair(_subset_sums(values[:half]), _subset_sums(values[half:]), twice)
    return np.flatnonzero((low | high << half) >> np.arange(len(values)) & 1)


def _subset_sums(values: np.ndarray) -> np.ndarray:
    """Return the sum of every subset. A sum's position has a bit set for each of its terms."""
    sums = np.zeros(1 << len(values), values.dtype)
    for bit, value in enumerate(values.tolist()):
        sums[1 << bit : 2 << bit] = sums[: 1 << bit] + value
    return sums


def _nearest_swap(ours: np.ndarray, theirs: np.ndarray, twice: int) -> np.ndarray:
    """Return the best trade of one of our items, for one of theirs or for nothing."""
    given, taken = _nearest_pair(ours, np.concatenate([-theirs, np.zeros(1, ours.dtype)]), twice)
    return np.array([given, len(ours) + taken] if taken < len(theirs) else [given])


def _nearest_pair(first: np.ndarray, second: np.ndarray, twice: int) -> tuple[int, int]:
    order = second.argsort(kind="stable")
    doubled, wanted = 2 * second[order], twice - 2 * first
    above = np.minimum(doubled.searchsorted(wanted), len(order) - 1)
    near = np.stack([above, np.maximum(above - 1, 0)])
    side, at = divmod(int(abs(doubled[near] - wanted).argmin()), len(first))
    return at, int(order[near[side, at]])
