"""Making packs nearly even, as the emptiest would leave its device idle in a training step."""

import random
from collections.abc import Iterator

import numpy as np

from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import Layout, join, rows_of, within_max_items
from jaxpack.packing.makespan.greedy import a_row_each, longest_first
from jaxpack.packing.makespan.local_search import Trader

# The room of the spare packs is spread over this many for each, which leaves them about 3% short.
_SHARERS, _FEWEST, _MOST = 32, 64, 20_000
_NEAR = 50  # Packs are even enough within one part in this many of the fullest.
_TRIES_PER_BIN = 12
_CROWDED = 20  # This is a number of items in a bin.


def evened(layout: Layout, problem: Problem, seed: int) -> Layout:
    """Trade items between the emptiest bins and fuller ones of the same group."""
    parts = _by_group(layout, problem)
    return join(*(_evened(part, problem, random.Random(seed)) for part in parts))


def _by_group(layout: Layout, problem: Problem) -> Iterator[Layout]:
    """Yield each group's bins. One sort spares a pass over the whole plan for each group."""
    groups = problem.groups[layout.kind]
    order = groups.argsort(kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        rows, row = np.unique(layout.row[entries], return_inverse=True)
        kind, copies = layout.kind[entries], layout.copies[entries]
        yield Layout(layout.alike[rows], layout.stock[rows], row, kind, copies)


def _evened(layout: Layout, problem: Problem, rng: random.Random) -> Layout:
    loads = layout.loads(problem.sizes)
    if (loads.max() - loads.min()) * _NEAR <= loads.max():
        return layout
    shares = (loads / loads.max()).astype(float)
    spare = float(((1 - shares) * layout.alike)[shares < np.median(shares)].sum())
    count = min(max(int(_SHARERS * max(spare, 1)), _FEWEST), _MOST, layout.bins)
    # Half are the emptiest. The rest are drawn evenly from all, and so have items of all sizes.
    by_load = np.argsort(shares, kind="stable")
    others = np.linspace(count // 2, layout.bins - 1, count - count // 2).astype(np.int64)
    places = np.unique(np.append(np.arange(count // 2), others).clip(0, layout.bins - 1))
    rows = by_load[np.searchsorted(layout.alike[by_load].cumsum(), places, "right")]
    taken = np.bincount(rows, minlength=len(loads))
    trader = Trader(problem.sizes, _start(rows_of(layout, taken), problem), rng, problem.max_items)
    trader.level(_NEAR, _TRIES_PER_BIN * count)
    return join(rows_of(layout, layout.alike - taken), trader.plan())


def _start(pool: Layout, problem: Problem) -> Layout:
    """Return the bins with a row each. Trades move few items, so crowded bins are dealt afresh."""
    part, kinds = problem.part(pool.held(len(problem.counts)))
    if part.counts.sum() > _CROWDED * pool.bins:
        dealt = longest_first(part, pool.bins).within(kinds)
        is_filled = len(np.unique(dealt.row)) == pool.bins
        fits = dealt.loads(problem.sizes).max() <= problem.capacity
        if is_filled and fits and within_max_items(dealt, problem.max_items):
            return dealt
    return a_row_each(pool)
