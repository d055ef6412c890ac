"""Plans for one buffer of a stream after another: greedy, or by an LP that keeps its patterns.

Buffers resemble each other, so the patterns that served the last ones bring the LP near its optimum
in a few rounds of pricing, where a fresh one takes a hundred.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxpack.instances.onedim.bounds import bins_bound
from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.best_fit import best_fit_decreasing
from jaxpack.packing.cutting_stock.search import CuttingStockSearch
from jaxpack.packing.layout import Layout, join, patterns_of
from jaxpack.packing.onedim import finishing
from jaxpack.packing.onedim.grid import to_grid

_CLOSE_BINS, _CLOSE_SHARE = 1, 0.002  # Carrying over makes up for this much.
_FEW_SIZES, _FINE_CELLS, _COARSE_CELLS = 100, 8192, 512
_TABLE_CELLS = 12_000_000
_COLD_ROUNDS, _WARM_ROUNDS = 100, 15
_PATTERNS = 3_000
_LONGEST_PAUSE = 64


class Planner:
    """It plans one buffer after another. Its work is fixed, so the plans depend on no clock.

    It replaces its arrays and never writes to them, so a shallow copy stays as it was.
    """

    def __init__(self) -> None:
        self._cells = 0  # The patterns are on a grid of this many cells.
        self._patterns = np.zeros((0, 1), np.int16)  # Each row counts the items of every size.
        self._pause = self._paused = 0  # The LP rests for some buffers after it has gained nothing.

    def state(self) -> dict[str, Any]:
        """Return what later plans depend on, as plain numbers. Few cells of a pattern are used."""
        used = np.flatnonzero(self._patterns)
        return {
            "cells": self._cells,
            "patterns": len(self._patterns),
            "places": used.tolist(),
            "copies": self._patterns.ravel()[used].tolist(),
            "pause": self._pause,
            "paused": self._paused,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Planner":
        planner = cls()
        planner._cells, planner._pause = int(state["cells"]), int(state["pause"])
        planner._paused = int(state["paused"])
        planner._patterns = np.zeros((state["patterns"], planner._cells + 1), np.int16)
        planner._patterns.put(state["places"], state["copies"])
        return planner

    def plan(self, whole: Problem) -> Layout:
        problem, kinds = finishing.without_empty_items(whole)
        plan = _greedy(problem)
        if plan.bins > _CLOSE_BINS + (1 + _CLOSE_SHARE) * bins_bound(problem, plan.bins):
            plan = self._improved(problem, plan)
        return plan if kinds is None else finishing.with_empty_items(plan.within(kinds), whole)

    def _improved(self, problem: Problem, plan: Layout) -> Layout:
        if self._paused < self._pause:
            self._paused += 1
            return plan
        by_lp = self._by_lp(problem, plan.bins)
        if by_lp is not None and by_lp.bins < plan.bins:
            self._pause = 0
            return by_lp
        self._pause, self._paused = min(2 * self._pause + 1, _LONGEST_PAUSE), 0
        return plan

    def _by_lp(self, problem: Problem, to_beat: int) -> Layout | None:
        from jaxpack.instances.onedim import lp  # This loads HiGHS.
        from jaxpack.packing.onedim.diving import whole_columns

        grid = to_grid(problem, _FINE_CELLS if len(problem.sizes) <= _FEW_SIZES else _COARSE_CELLS)
        coarse = grid.problem
        if lp.table_cells(coarse) > _TABLE_CELLS or bins_bound(coarse) >= to_beat:
            return None
        rounds = _WARM_ROUNDS if coarse.capacity == self._cells else _COLD_ROUNDS
        if coarse.capacity != self._cells:
            self._cells = coarse.capacity
            self._patterns = np.zeros((0, self._cells + 1), np.int16)
        greedy = patterns_of(_greedy(coarse), len(coarse.sizes), _PATTERNS)
        start = np.vstack([self._patterns[:, coarse.sizes], greedy])
        if coarse.max_items:
            start = start[start.sum(axis=1) <= coarse.max_items]
        _, columns, uses = lp.relax(coarse, np.pad(start, ((0, 0), (0, 1))), rounds=rounds)
        self._remember(columns[uses > 0, :-1], coarse.sizes)
        fixed = grid.back(whole_columns(coarse, columns, np.floor(uses + 1e-6).astype(np.int64)))
        rest, kinds = problem.part(problem.counts - fixed.held(len(problem.counts)))
        return join(fixed, _greedy(rest).within(kinds)) if len(kinds) else fixed

    def _remember(self, used: np.ndarray, sizes: np.ndarray) -> None:
        """Keep the patterns that were used most recently."""
        fresh = np.zeros((len(used), self._cells + 1), np.int16)
        fresh[:, sizes] = used
        distinct = {row.tobytes(): row for row in (*fresh, *self._patterns)}
        self._patterns = np.array(list(distinct.values())[:_PATTERNS]).reshape(-1, self._cells + 1)


def _greedy(problem: Problem) -> Layout:
    plan = best_fit_decreasing(problem)
    if problem.max_items and plan.bins > bins_bound(problem):
        other = CuttingStockSearch(problem, 0).plan  # It keeps room for the shortest items.
        return other if other is not None and other.bins < plan.bins else plan
    return plan
