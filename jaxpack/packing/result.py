"""What every packing function returns. Views of single items are built when they are first read."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError
from jaxpack.instances.exact import MAX_LISTED
from jaxpack.packing.layout import (
    Layout,
    PatternCounts,
    commonest_first,
    kinds_of,
    runs,
    to_patterns,
)
from jaxpack.packing.request import Request


class Solution(NamedTuple):
    layout: Layout
    method: str
    lower_bound: int
    cost: Fraction | int  # It is in the request's `cost_unit`.
    cost_bound: Fraction | int
    assignment: np.ndarray | None = (
        None  # It is set if the method numbers the bins. A row is then a bin.
    )
    improvable: bool = True  # Whether a time limit would start a search.


class FilledBins(NamedTuple):
    """Bins that are filled alike. Lengths are in the request's units, and include no kerf."""

    alike: int
    numbers: Sequence[int]  # Bars that are not numbered in a row have none.
    stock: int
    group: Hashable
    size: tuple[int, ...]  # The stock's size before trimming.
    extents: Any  # [places, dimensions]. A bar has a list of its distinct lengths, longest first.
    copies: Sequence[int] = ()  # How often a bar holds each of its lengths.
    positions: Any = None  # [places, dimensions], from the untrimmed bin's corner.
    items: Any = None  # [alike, places]: which item of `assignment` takes each place in each bin.
    parts: Sequence[Any] = ()  # The part at each place, once a report has named the items.
    in_order: bool = False  # Whether the places are boxes in the order that they must be stacked.


class Packing:
    """The result of a packing function: which item goes in which bin, numbered from 0.

    Attributes:
        num_bins (int): The number of bins that are used.
        num_items (int): The number of items, with counts expanded.
        lower_bound (int): No plan has fewer bins than this.
        method (str): The rule or search that made the plan.
    """

    def __init__(self, request: Request, solution: Solution, seed: int = 0) -> None:
        self._request, self._solution, self._seed = request, solution, seed
        self.num_bins: int = solution.layout.bins
        self.num_items: int = int(request.problem.counts.sum())
        self.lower_bound = solution.lower_bound
        self.method = solution.method  # It names the rule or search that made this result.

    @property
    def optimal(self) -> bool:
        """Whether a bound proves that no plan is better, in bins or, with stock, in cost."""
        return self._solution.cost == self._solution.cost_bound

    @property
    def cost(self) -> float:
        """The total cost of the bins. From `balance_items`, it is the fullest bin's load."""
        return _plain(self._solution.cost * self._request.cost_unit)

    @property
    def cost_bound(self) -> float:
        """A cost that no plan is below."""
        return _plain(self._solution.cost_bound * self._request.cost_unit)

    @property
    def fill(self) -> float:
        """The share of the bins' capacity that items take. Kerf, trim and padding are waste."""
        solution, request = self._solution, self._request
        # A balanced bin counts as large as the fullest.
        room = solution.layout.cost([int(solution.cost)] if request.balanced else request.volumes)
        return self._request.volume / room if room else 0.0

    @cached_property
    def patterns(self) -> list[tuple[tuple[Any, ...], int]]:
        """The pairs of a bin's sizes and the number of such bins, the commonest first."""
        _require_listable(int(self._solution.layout.copies.sum()))
        values = self._request.values
        values = values.tolist() if isinstance(values, np.ndarray) else values
        return [
            (tuple(values[kind] for kind in kinds_of(pattern)), bins)
            for (_, pattern), bins in self._cuts.items()
        ]

    @cached_property
    def assignment(self) -> np.ndarray:
        """The bin of each item, in input order. With counts, each size is repeated."""
        if self._solution.assignment is not None:
            return self._solution.assignment
        _require_listable(self.num_items)
        layout, alike = self._solution.layout, self._solution.layout.alike
        firsts = np.empty_like(alike)
        firsts[self._order] = alike[self._order].cumsum() - alike[self._order]
        places = firsts[layout.row]
        if len(places) < self.num_items:
            each = alike[layout.row]
            places = runs(places, each).repeat(layout.copies.repeat(each))
        assignment = np.empty(self.num_items, np.int64)
        assignment[self._by_kind] = self._numbers[places] if self._request.shuffle else places
        return assignment

    @cached_property
    def bins(self) -> list[list[Any]]:
        """For each bin, its items' positions in `assignment`, or their ids for a dict."""
        roster, order = self._request.roster, stable_order(self.assignment, self.num_bins)
        members = order.tolist()
        if roster.ids is not None:
            members = [roster.ids[owner] for owner in roster.owners()[order].tolist()]
        ends = np.bincount(self.assignment, minlength=self.num_bins).cumsum().tolist()
        return [members[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def stock(self) -> np.ndarray:
        """Each bin's position in the stock list."""
        rows = self._request.stock_rows
        return stocks_of(self) if rows is None else np.array(rows, np.int64)[stocks_of(self)]

    @cached_property
    def loads(self) -> np.ndarray:
        """The sum of the sizes in each bin, without kerf."""
        request = self._request
        loads = self._solution.layout.loads(request.problem.sizes - request.kerf)
        return self._by_bin(loads if request.unit == 1 else as_floats(loads, request.unit))

    @cached_property
    def _order(self) -> np.ndarray:
        layout = self._solution.layout
        order = commonest_first(layout, self._request.problem.sizes)
        if self.num_items < self.num_bins:  # Empty bins go last.
            return order[np.isin(order, layout.row, invert=True).argsort(kind="stable")]
        return order

    @cached_property
    def _cuts(self) -> PatternCounts:
        return to_patterns(self._solution.layout, self._order)

    @cached_property
    def _filled(self) -> list[FilledBins]:
        request, problem, filled, first = self._request, self._request.problem, [], 0
        in_a_row = self._solution.assignment is None and not request.shuffle
        sizes = (problem.sizes - request.kerf).tolist()
        for (stock, pattern), alike in self._cuts.items():
            numbers = range(first, first + alike * in_a_row)
            group = request.groups[problem.groups[pattern[0][0]]] if pattern else None
            pieces = [sizes[kind] for kind, _ in pattern], [copies for _, copies in pattern]
            size = request.stock_size(stock)
            filled.append(FilledBins(alike, numbers, stock, group, size, *pieces))
            first += alike
        return filled

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.random.default_rng([self._seed, 0]).permutation(self.num_bins)

    @property
    def _by_kind(self) -> np.ndarray:
        """The items, in the order in which they take the layout's places."""
        roster, count = self._request.roster, len(self._request.problem.counts)
        kinds = roster.by_item(roster.kinds)
        if not self._request.shuffle:
            return stable_order(kinds, count)
        drawn = np.random.default_rng([self._seed, 1]).permutation(len(kinds))
        return drawn[stable_order(kinds[drawn], count)]

    def _by_bin(self, by_row: np.ndarray) -> np.ndarray:
        if self._solution.assignment is not None:
            return by_row
        _require_listable(self.num_bins)
        in_order = by_row[self._order].repeat(self._solution.layout.alike[self._order], axis=0)
        return in_order[np.argsort(self._numbers)] if self._request.shuffle else in_order

    def __repr__(self) -> str:
        bins = "1 bin" if self.num_bins == 1 else f"{self.num_bins:,} bins"
        proof = "optimal" if self.optimal else f"lower bound {self.lower_bound:,}"
        if self._request.balanced or self._solution.cost != self.num_bins:
            bins += f", {'fullest' if self._request.balanced else 'cost'} {self.cost:,}"
            proof = "optimal" if self.optimal else f"at least {self.cost_bound:,}"
        return f"<Packing: {bins} ({proof}), {self.fill:.2%} full, by {self.method}>"


def filled_bins(packing: Packing) -> list[FilledBins]:
    """Return the packing's distinct bins, in the order of `patterns`."""
    return packing._filled


def is_improvable(packing: Packing) -> bool:
    """Return whether a time limit would start a search for a better plan."""
    return not packing.optimal and packing._solution.improvable


def owners_of(packing: Packing) -> np.ndarray:
    """Return for each item of `assignment`, the position of its size in the input."""
    return packing._request.roster.owners()


def stocks_of(packing: Packing) -> np.ndarray:
    """Return each bin's stock as the request numbers it, which `stock` may not."""
    return packing._by_bin(packing._solution.layout.stock)


def stable_order(keys: np.ndarray, limit: int) -> np.ndarray:
    """Return a stable argsort of keys below `limit`, by the quickest of NumPy's sorts."""
    if limit <= 2**16:
        return keys.astype(np.uint16, copy=False).argsort(kind="stable")
    tagged = keys.astype(np.int64) << 32
    tagged |= np.arange(len(keys))
    tagged.sort()
    tagged &= 2**32 - 1
    return tagged


def _plain(number: Fraction) -> float:
    return number.numerator if number.denominator == 1 else float(number)


def as_floats(whole: np.ndarray, unit: int) -> np.ndarray:
    """Divide with one rounding, so that a load that fits is never shown above its capacity."""
    if whole.dtype != object and max(unit, whole.max(initial=0)) <= 2**53:
        return whole / unit
    return (whole.astype(object) / unit).astype(float)


def _require_listable(items: int) -> None:
    if items > MAX_LISTED:
        raise InputError(
            f"That would list {items:,} items one by one, and the limit is {MAX_LISTED:,}. "
            "Read num_bins or patterns, or pack the items in parts."
        )
