"""Sharing users' items among a fixed number of bins."""

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.errors import check_integer, needs_values, require
from jaxpack.instances.exact import exact_items
from jaxpack.instances.problem import plain
from jaxpack.packing.bin_packing.rules import without_engine
from jaxpack.packing.layout import Layout, check, sums
from jaxpack.packing.makespan.greedy import MAX_ENTRIES
from jaxpack.packing.makespan.search import MakespanSearch
from jaxpack.packing.request import (
    GivenItems,
    Request,
    Roster,
    SearchOptions,
    given_items,
    search_options,
)
from jaxpack.packing.result import Packing, Solution
from jaxpack.packing.search import run

MAX_BINS = 1_000_000


@needs_values
def balance_items(
    sizes: Any, num_bins: int, *, counts: Any = None, time_limit: float | None = None, seed: int = 0
) -> Packing:
    """Share items among a fixed number of bins, so as to minimise the makespan.

    Args:
        sizes: A list, an array, or a dict of id to size.
        num_bins: The exact number of bins.
        counts: How many items each size stands for.
        time_limit: Search for this many seconds, or until the plan is proven optimal.
        seed: Without `time_limit`, the result depends only on this and the input.

    Returns:
        The plan, whose `cost` is the fullest bin's load. It is never worse than longest-first, nor,
        up to five million items, than Karmarkar-Karp. Above 100,000 items, `time_limit` can
        cut that method short.

    Examples:
        >>> jaxpack.balance_items([8, 7, 6, 5, 4], 2).loads.tolist()
        [15, 15]
    """
    options = search_options(None, time_limit, seed)
    return balance_lengths(balance_request(given_items(sizes, counts), num_bins), options)


def balance_request(given: GivenItems, num_bins: int) -> Request:
    """Return a request whose stock is `num_bins` bins, each of which could hold everything."""
    check_integer("num_bins", num_bins, 1, MAX_BINS)
    require(given.groups is None, "num_bins cannot go with groups. Balance each group by itself.")
    items = exact_items(given.sizes, given.counts, label=given.label)
    count, kinds = int(items.counts.sum()), len(items.counts)
    require(
        min(count, kinds * int(num_bins)) <= MAX_ENTRIES,
        f"There are {count:,} items of {kinds:,} sizes for {num_bins:,} bins. Above "
        f"{MAX_ENTRIES:,} items, sizes times bins may be that at most. Round the sizes, or "
        "lower num_bins.",
    )
    volume = int(items.sizes @ items.counts)
    problem = plain(items.sizes, items.counts, volume)
    return Request(
        replace(problem, supplies=np.array([num_bins], np.int64)),
        Roster(items.entries, items.repeats, items.kept, given.ids),
        items.unit,
        items.values,
        volume,
        [volume],
        Fraction(1, items.unit),
        [None],
        given.show,
        balanced=True,
    )


def balance_lengths(request: Request, options: SearchOptions) -> Packing:
    """Solve a request for the least makespan, and return the checked result."""
    require(options.rule is None, "num_bins cannot go with a heuristic. Leave out one of them.")
    problem, bins = request.problem, int(request.problem.supplies[0])
    with without_engine():
        before = time.monotonic()
        search = MakespanSearch(problem, bins, options.seed)
        # Finishing the last plan and checking it take about as long as the first plan did.
        run([search], options.deadline - (time.monotonic() - before))
    layout, fullest = _none_empty(search.plan), int(search.cost)
    problem = replace(problem, capacities=np.array([fullest], problem.sizes.dtype))
    check(layout, problem, empty=max(bins - int(problem.counts.sum()), 0))
    if layout.bins != bins or not search.bound <= layout.loads(problem.sizes).max() == fullest:
        raise RuntimeError("jaxpack made an invalid balance. This is a bug: please report it.")
    solution = Solution(
        layout, search.method, bins, fullest, int(search.bound), improvable=search.improvable
    )
    return Packing(request, solution, options.seed)


def _none_empty(layout: Layout) -> Layout:
    """Give each empty bin an item from a bin that has others. That cannot raise the makespan."""
    empty = np.flatnonzero(sums(layout.row, layout.copies, len(layout.alike)) == 0)
    if not len(empty):
        return layout
    spare = layout.copies.copy()
    spare[np.unique(layout.row, return_index=True)[1]] -= 1
    moved = np.clip(len(empty) - (spare.cumsum() - spare), 0, spare)
    kinds = layout.kind.repeat(moved)
    row, kind = np.append(layout.row, empty[: len(kinds)]), np.append(layout.kind, kinds)
    copies = np.append(layout.copies - moved, np.ones_like(kinds))
    order = np.flatnonzero(copies)[kind[copies > 0].argsort(kind="stable")]
    return layout._replace(row=row[order], kind=kind[order], copies=copies[order])
