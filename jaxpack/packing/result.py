"""What `pack_items` returns. Views of single items are built when they are first read."""

import operator
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from jaxpack.errors import require
from jaxpack.instances.exact import MAX_LISTED, ExactItems
from jaxpack.packing.plan import Pattern, Plan, load, sizes_of


class Packing:
    """Which item goes in which bin. Bins are numbered from 0."""

    def __init__(
        self,
        items: ExactItems,
        plan: Plan,
        method: str,
        lower_bound: int,
        ids: Sequence[Hashable] | None = None,
        assignment: np.ndarray | None = None,
    ) -> None:
        self._items, self._ids, self._assignment = items, ids, assignment
        self._groups = sorted(plan.items(), key=lambda group: (-group[1], -load(group[0])))
        self.num_bins: int = plan.total()
        self.num_items: int = sum(items.counts)
        self.lower_bound = lower_bound
        self.method = method  # the rule or the search that made this result

    @property
    def optimal(self) -> bool:
        """True only when the lower bound proves it."""
        return self.num_bins == self.lower_bound

    @property
    def fill(self) -> float:
        """The share of the bins' capacity that items take. Kerf counts as waste."""
        items = self._items
        volume = sum(map(operator.mul, items.sizes, items.counts)) - items.kerf * self.num_items
        return volume / (self.num_bins * (items.capacity - items.kerf)) if self.num_bins else 0.0

    @cached_property
    def patterns(self) -> list[tuple[tuple[Any, ...], int]]:
        """(sizes, how many such bins), the commonest first. Offline, bins go in this order."""
        self._require_listable(sum(copies for pattern, _ in self._groups for _, copies in pattern))
        value = dict(zip(self._items.sizes, self._items.values, strict=True))
        return [(tuple(map(value.get, sizes_of(pattern))), bins) for pattern, bins in self._groups]

    @cached_property
    def assignment(self) -> np.ndarray:
        """The bin of each item, in input order. With counts, each size is repeated."""
        if self._assignment is not None:
            return self._assignment
        self._require_listable(self.num_items)
        assignment = np.empty(self.num_items, np.int64)
        assignment[np.argsort(classes_in_order(self._items), kind="stable")] = self._places()
        return assignment

    @cached_property
    def bins(self) -> list[list[Any]]:
        """For each bin, its items' positions in `assignment`, or their ids for a dict."""
        members = np.argsort(self.assignment, kind="stable").tolist()
        if self._ids is not None:
            members = [self._ids[owner] for owner in self._items.owners()[members].tolist()]
        ends = np.bincount(self.assignment, minlength=self.num_bins).cumsum().tolist()
        return [members[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def _places(self) -> np.ndarray:
        """The bin of every place in the plan, smallest size first."""
        rank = {size: i for i, size in enumerate(self._items.sizes)}
        runs, first = [], 0  # a run: one size's places in one group of bins
        for pattern, bins in self._groups:
            runs += [(rank[size], first, bins, copies) for size, copies in pattern]
            first += bins
        _, firsts, bins_in, copies_in = np.array(sorted(runs), np.int64).reshape(-1, 4).T
        numbers = np.repeat(firsts - (bins_in.cumsum() - bins_in), bins_in)
        numbers += np.arange(len(numbers))
        return np.repeat(numbers, np.repeat(copies_in, bins_in))

    @staticmethod
    def _require_listable(items: int) -> None:
        require(
            items <= MAX_LISTED,
            f"That would list {items:,} items one by one, and the limit is {MAX_LISTED:,}. "
            "Read num_bins or patterns, or pack the items in parts.",
        )

    def __repr__(self) -> str:
        bins = "1 bin" if self.num_bins == 1 else f"{self.num_bins:,} bins"
        proof = "optimal" if self.optimal else f"lower bound {self.lower_bound:,}"
        return f"<Packing: {bins} ({proof}), {self.fill:.2%} full, by {self.method}>"


def layout(packing: Packing) -> tuple[list[tuple[Pattern, int]], bool]:
    """For reports: the patterns in exact units, and whether bins are numbered in their order."""
    return packing._groups, packing._assignment is None


def classes_in_order(items: ExactItems) -> np.ndarray:
    """The size class of each item, in a narrow dtype where it can be: NumPy radix-sorts those."""
    few = len(items.sizes) < 2**16
    classes = items.entries.astype(np.uint16, copy=False) if few else items.entries
    return classes if items.repeats is None else np.repeat(classes, items.repeats)
