"""A plan as arrays, so that no time goes into a Python object for each size or pattern."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxpack.instances.problem import Problem, total

Pattern = tuple[tuple[int, int], ...]  # Its pairs are (kind, copies), the last kind first.
PatternCounts = Counter[tuple[int, Pattern]]  # It counts a few bins by (stock, pattern).

INVALID = "jaxpack made an invalid packing. This is a bug: please report it."


class Layout(NamedTuple):
    """Rows of identical bins, and entries that each put some items of one kind in a row's bins."""

    alike: np.ndarray  # [rows]: how many bins.
    stock: np.ndarray  # [rows]
    row: np.ndarray  # [entries]
    kind: np.ndarray  # [entries], never falling.
    copies: np.ndarray  # [entries]

    @property
    def bins(self) -> int:
        return int(self.alike.sum())

    def held(self, kinds: int) -> np.ndarray:
        """Return how many items of each kind it holds."""
        return sums(self.kind, self.copies * self.alike[self.row], kinds)

    def used(self, stocks: int) -> np.ndarray:
        return sums(self.stock, self.alike, stocks)

    def loads(self, sizes: np.ndarray) -> np.ndarray:
        return sums(self.row, sizes[self.kind] * self.copies, len(self.alike))

    def cost(self, costs: Sequence[int]) -> int:
        return total(self.used(len(costs)), np.array(costs, object))

    def within(self, kinds: np.ndarray, stocks: np.ndarray | None = None) -> "Layout":
        """Return the layout in a larger problem, where its kinds and stocks have these numbers."""
        stock = self.stock if stocks is None else stocks[self.stock]
        return self._replace(kind=kinds[self.kind], stock=stock)


def sums(index: np.ndarray, values: np.ndarray, length: int) -> np.ndarray:
    """Sum the values by index in their own dtype. `np.bincount` would round them to floats."""
    totals = np.zeros((length, *values.shape[1:]), values.dtype)
    np.add.at(totals, index, values)
    return totals


def runs(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the ranges with these starts and lengths, one after another."""
    numbers = np.repeat(starts - (lengths.cumsum() - lengths), lengths)
    return numbers + np.arange(len(numbers))


def of_bins(bins: np.ndarray, counts: np.ndarray) -> Layout:
    """Return the layout for each item's bin, listed by kind. No bin number may be skipped."""
    stock, kinds = np.zeros(bins.max(initial=-1) + 1, np.int64), np.arange(len(counts))
    one_each = np.ones(len(bins), np.int64)
    return Layout(stock + 1, stock, bins.astype(np.int64), kinds.repeat(counts), one_each)


def of_patterns(patterns: PatternCounts) -> Layout:
    flat = [n for row, (_, cut) in enumerate(patterns) for entry in cut for n in (row, *entry)]
    return of_lists(list(patterns.values()), [stock for stock, _ in patterns], flat)


def of_lists(alike: list[int], stock: list[int], entries: list[int]) -> Layout:
    """Return the layout with these rows. `entries` has a row, a kind and its copies, in turn."""
    rows = np.array([alike, stock], np.int64)
    return by_kind(Layout(*rows, *np.array(entries, np.int64).reshape(-1, 3).T))


def to_patterns(layout: Layout, order: np.ndarray | None = None) -> PatternCounts:
    """Return the layout's patterns with their counts, in the given order of rows or its own."""
    contents: list[dict[int, int]] = [{} for _ in layout.alike]
    for row, kind, copies in zip(*(column[::-1].tolist() for column in layout[2:]), strict=True):
        contents[row][kind] = contents[row].get(kind, 0) + copies
    patterns: PatternCounts = Counter()
    stocks, alike = layout.stock.tolist(), layout.alike.tolist()
    for row in range(len(alike)) if order is None else order.tolist():
        patterns[stocks[row], tuple(contents[row].items())] += alike[row]
    return patterns


def commonest_first(layout: Layout, sizes: np.ndarray) -> np.ndarray:
    """Return an order of the rows, with the commonest pattern first, and then the fullest.

    Rows of one pattern are found by a sum of random tags, and come together. Should two patterns
    ever have the same sum, only this order would change.
    """
    rows, tags = len(layout.alike), _tags(len(sizes))
    marks = sums(layout.row, tags[layout.kind] * layout.copies, rows) + layout.stock
    by_mark = marks.argsort()
    marks, new = marks[by_mark], np.empty(rows, bool)
    new[:1], new[1:] = True, marks[1:] != marks[:-1]
    starts, pattern = new.nonzero()[0], np.empty(rows, np.int64)
    pattern[by_mark] = new.cumsum() - 1
    common = np.add.reduceat(layout.alike[by_mark], starts)[pattern]
    first_row = np.minimum.reduceat(by_mark, starts)[pattern]
    return np.lexsort((first_row, -layout.loads(sizes), -common))


def _tags(count: int) -> np.ndarray:
    return _random_words(1 << max(count.bit_length(), 12))


@functools.lru_cache(2)
def _random_words(count: int) -> np.ndarray:
    return np.random.PCG64(0).random_raw(count).view(np.int64)


def patterns_of(layout: Layout, kinds: int, most: int | None = None) -> np.ndarray:
    """Return how many of each kind a bin holds, [rows, kinds], for the `most` commonest rows."""
    few = commonest_rows(layout, most)
    return sums(few.row * kinds + few.kind, few.copies, len(few.alike) * kinds).reshape(-1, kinds)


def commonest_rows(layout: Layout, most: int | None) -> Layout:
    """Return the `most` commonest rows, with one bin each."""
    chosen = np.zeros_like(layout.alike)
    chosen[np.argsort(-layout.alike, kind="stable")[:most]] = 1
    return rows_of(layout, chosen)


def pattern_of(kinds: Sequence[int]) -> Pattern:
    return tuple(sorted(Counter(kinds).items(), reverse=True))


def kinds_of(pattern: Pattern) -> list[int]:
    return [kind for kind, copies in pattern for _ in range(copies)]


def join(*parts: Layout) -> Layout:
    if len(parts) < 2:
        return parts[0] if parts else of_patterns(Counter())
    firsts = np.cumsum([0, *(len(part.alike) for part in parts)])
    moved = (p._replace(row=p.row + first) for p, first in zip(parts, firsts, strict=False))
    return by_kind(Layout(*map(np.concatenate, zip(*moved, strict=True))))


def rows_of(layout: Layout, alike: np.ndarray) -> Layout:
    """Return the layout with these numbers of bins in its rows. Rows with none are left out."""
    kept = alike > 0
    entries = kept[layout.row]
    row = (kept.cumsum() - 1)[layout.row[entries]]
    kind, copies = layout.kind[entries], layout.copies[entries]
    return Layout(alike[kept], layout.stock[kept], row, kind, copies)


def by_kind(layout: Layout) -> Layout:
    order = np.argsort(layout.kind, kind="stable")
    return Layout(*layout[:2], *(column[order] for column in layout[2:]))


def refine(layout: Layout, counts: np.ndarray) -> Layout:
    """Give the places of a layout for coarse kinds to finer ones, which have these counts.

    Both go in the same order, so places and items pair up as they come. A row splits wherever one
    of its entries runs out of a fine kind.
    """
    ends, firsts = counts.cumsum(), layout.alike.cumsum() - layout.alike
    places = layout.copies * layout.alike[layout.row]
    starts = places.cumsum() - places
    entry = np.searchsorted(starts, ends, "right") - 1
    whole, part = np.divmod(ends - starts[entry], layout.copies[entry])
    at = firsts[layout.row[entry]] + whole
    edges = np.unique(np.concatenate([firsts, at, at + (part > 0), [layout.bins]]))

    first_row = np.searchsorted(edges, np.append(firsts, layout.bins))
    pieces = np.diff(first_row)
    entry = np.repeat(np.arange(len(places)), pieces[layout.row])
    row = runs(first_row[layout.row], pieces[layout.row])
    low = starts[entry] + (edges[row] - firsts[layout.row[entry]]) * layout.copies[entry]
    high = low + layout.copies[entry]
    first_kind = np.searchsorted(ends, low, "right")
    spread = np.searchsorted(ends, high) - first_kind + 1
    kind = runs(first_kind, spread)
    row, low, high = (np.repeat(column, spread) for column in (row, low, high))
    copies = np.minimum(high, ends[kind]) - np.maximum(low, ends[kind] - counts[kind])
    some = copies > 0
    return Layout(np.diff(edges), layout.stock.repeat(pieces), row[some], kind[some], copies[some])


def within_max_items(layout: Layout, max_items: int | None) -> bool:
    items = sums(layout.row, layout.copies, len(layout.alike))
    return max_items is None or items.max(initial=0) <= max_items


def check(layout: Layout, problem: Problem, empty: int = 0) -> None:
    """Check exactly that each item is placed once, and no bin is overfull, mixed or overdrawn.

    Exactly `empty` bins hold nothing.
    """
    rows = len(layout.alike)
    items = sums(layout.row, layout.copies, rows)
    loads, limits = layout.loads(problem.sizes), problem.item_limits
    if problem.extra_kerfs is not None:
        loads = loads + problem.extra_kerfs[layout.stock] * (items - 1)
    sound = (
        np.concatenate([layout.alike, layout.copies]).min(initial=1) > 0
        and layout.alike[items == 0].sum() == empty
        and not np.count_nonzero(layout.held(len(problem.counts)) != problem.counts)
        and not np.count_nonzero(loads > problem.capacities[layout.stock])
        and not np.count_nonzero(layout.used(len(problem.costs)) > problem.supplies)
        and (limits is None or not np.count_nonzero(items > limits[layout.stock]))
    )
    if sound and problem.serves.shape != (1, 1):
        groups = np.zeros(rows, np.int64)
        groups[layout.row] = problem.groups[layout.kind]
        sound = (groups[layout.row] == problem.groups[layout.kind]).all()
        sound &= problem.serves[groups, layout.stock].all()
    if not sound:
        raise RuntimeError(INVALID)
