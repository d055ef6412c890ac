"""A few bins of a long plan as a problem of their own, so that a local search takes short steps."""

import random
from typing import NamedTuple

import numpy as np

from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import Layout, join, rows_of, sums
from jaxpack.packing.onedim.neighbourhood import MAX_ITEMS_IN_BIN

_LONG_PLAN, _WINDOW = 30_000, 3_000  # Both count a layout's entries.


class Window(NamedTuple):
    problem: Problem  # It has the window's items, and the stock that the other bins leave.
    plan: Layout
    kinds: np.ndarray  # The number of each of its kinds in the whole.
    others: Layout

    def in_whole(self, plan: Layout) -> Layout:
        return join(self.others, plan.within(self.kinds))


def is_long(plan: Layout) -> bool:
    return len(plan.kind) > _LONG_PLAN


def movable(plan: Layout) -> np.ndarray:
    """Return how many bins of each row a local search may open. It leaves crowded ones alone."""
    return plan.alike * (sums(plan.row, plan.copies, len(plan.alike)) <= MAX_ITEMS_IN_BIN)


def window_of(problem: Problem, plan: Layout, rng: random.Random) -> Window | None:
    """Return some of one group's loosest rows and some at random, or None if none may move."""
    if not len(rows := np.flatnonzero(movable(plan))):
        return None
    groups = np.zeros_like(plan.alike)
    groups[plan.row] = problem.groups[plan.kind]
    rows = rows[groups[rows] == groups[rng.choice(rows)]]
    rows = np.random.default_rng(rng.getrandbits(32)).permutation(rows)[: 10 * _WINDOW]
    drawn, rows = np.zeros_like(plan.alike), np.sort(rows)
    drawn[rows] = 1
    left = problem.capacities[plan.stock[rows]] - rows_of(plan, drawn).loads(problem.sizes)
    entries, chosen = np.bincount(plan.row, minlength=len(drawn)), np.zeros_like(drawn)
    for order in rows[np.argsort(-left)], np.array(rng.sample(rows.tolist(), len(rows))):
        order = order[entries[order].cumsum() <= _WINDOW // 2]
        chosen[order] = plan.alike[order]
    inside, others = rows_of(plan, chosen), rows_of(plan, plan.alike - chosen)
    supplies = problem.left_after(others.used(len(problem.costs)))
    part, kinds = problem.part(inside.held(len(problem.counts)), supplies)
    return Window(part, inside._replace(kind=kinds.searchsorted(inside.kind)), kinds, others)
