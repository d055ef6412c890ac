"""What is set aside before a search and settled after it: items of size 0, and `bins_multiple`."""

import heapq
from collections import Counter
from dataclasses import replace

import numpy as np

from jaxpack.errors import InputError
from jaxpack.instances.problem import UNLIMITED, Problem
from jaxpack.packing.layout import (
    Layout,
    Pattern,
    PatternCounts,
    join,
    of_patterns,
    rows_of,
    sums,
    to_patterns,
)
from jaxpack.packing.onedim.evening import evened
from jaxpack.packing.request import Request
from jaxpack.packing.result import Solution


def without_empty_items(problem: Problem) -> tuple[Problem, np.ndarray | None]:
    """Drop items of size 0 and idle limits on items. Also return the kinds kept, or None for all.

    Items of size 0 stay where they need a place: under a limit, beside an extra kerf, or alone in
    their group.
    """
    if problem.item_limits is not None:
        smallest, items = problem.sizes.min(initial=problem.capacity), int(problem.counts.sum())
        binds = problem.item_limits < min(
            problem.capacity // smallest if smallest else items, items
        )
        limits = np.where(binds, problem.item_limits, UNLIMITED) if binds.any() else None
        problem = replace(problem, item_limits=limits)
    if problem.max_items or np.count_nonzero(problem.sizes) == len(problem.sizes):
        return problem, None
    counted = np.zeros(len(problem.costs), bool)  # In these stocks, every item takes something.
    if problem.item_limits is not None:
        counted |= problem.item_limits < UNLIMITED
    if problem.extra_kerfs is not None:
        counted |= problem.extra_kerfs > 0
    counted &= problem.supplies > 0
    free = (problem.sizes == 0) & (problem.serves[:, counted].sum(axis=1) == 0)[problem.groups]
    has_company = np.append(problem.groups[1:] == problem.groups[:-1], False)
    return problem.part(np.where(free & has_company, 0, problem.counts))


def with_empty_items(layout: Layout, problem: Problem) -> Layout:
    """Add the missing items of size 0, each to one of its group's rarest bins."""
    missing = np.flatnonzero(layout.held(len(problem.counts)) == 0)
    groups = np.zeros_like(layout.alike)
    groups[layout.row] = problem.groups[layout.kind]
    rarest = np.lexsort((layout.alike, groups))
    taken = np.zeros_like(layout.alike)
    taken[rarest[np.searchsorted(groups[rarest], problem.groups[missing])]] = 1
    extra = {int(problem.groups[k]): (k, int(problem.counts[k])) for k in missing.tolist()}
    hosts = to_patterns(rows_of(layout, taken))
    patterns = Counter((stock, (*cut, extra[problem.groups[cut[0][0]]])) for stock, cut in hosts)
    return join(rows_of(layout, layout.alike - taken), of_patterns(patterns))


def to_multiple(solution: Solution, request: Request, seed: int) -> Solution:
    """Halve bins until their number is a multiple, and then even them out. There is one stock."""
    step, layout = request.bins_multiple, solution.layout
    if step == 1:
        return solution
    extra, least = -layout.bins % step, solution.lower_bound + -solution.lower_bound % step
    if layout.bins + extra > (items := int(request.problem.counts.sum())):
        needs = f"fit in no fewer than {layout.bins + extra:,}"
        needs = f"need at least {least:,}" if least > items else needs
        raise InputError(
            f"With bins_multiple={step}, the {items:,} items {needs} bins, and none may be empty. "
            "Add items, or lower bins_multiple."
        )
    crowded = np.argsort(-sums(layout.row, layout.copies, len(layout.alike)), kind="stable")
    alike, taken = layout.alike[crowded], np.zeros_like(layout.alike)
    taken[crowded] = np.clip(extra - (alike.cumsum() - alike), 0, alike)
    halved = _halved(to_patterns(rows_of(layout, taken)), extra, request.problem.sizes)
    layout = join(rows_of(layout, layout.alike - taken), of_patterns(halved))
    layout = evened(layout, request.problem, seed) if layout.bins else layout
    price = request.problem.costs[0]
    cost, cheapest = price * layout.bins, price * least
    return solution._replace(layout=layout, lower_bound=least, cost=cost, cost_bound=cheapest)


def _halved(patterns: PatternCounts, extra: int, sizes: np.ndarray) -> PatternCounts:
    def entry(pattern: Pattern, bins: int) -> tuple[int, Pattern, int]:
        return -sum(copies for _, copies in pattern), pattern, bins

    heap = sorted(entry(pattern, bins) for (_, pattern), bins in patterns.items())
    while extra:
        _, pattern, bins = heapq.heappop(heap)
        split = min(bins, extra)
        extra -= split
        for part, count in zip(
            (pattern, *_halves(pattern, sizes)), (bins - split, split, split), strict=True
        ):
            if count:
                heapq.heappush(heap, entry(part, count))
    result: PatternCounts = Counter()
    for _, pattern, bins in heap:
        result[0, pattern] += bins
    return result


def _halves(pattern: Pattern, sizes: np.ndarray) -> list[Pattern]:
    """Split a pattern into two of about equal loads, neither of them empty."""
    halves: list[tuple[int, int, Pattern]] = [(0, 0, ()), (0, 0, ())]  # (load, items, contents)
    for kind, copies in pattern:
        shares = zip(sorted(halves), (copies - copies // 2, copies // 2), strict=True)
        halves = [
            (load + n * int(sizes[kind]), items + n, (*held, (kind, n)) if n else held)
            for (load, items, held), n in shares
        ]
    return [held for _, _, held in halves]
