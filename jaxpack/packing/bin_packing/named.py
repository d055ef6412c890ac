"""Packing by the one rule that a user named."""

import numpy as np

from jaxpack.instances.onedim.batch import MAX_CAPACITY
from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.best_fit import best_fit_decreasing
from jaxpack.packing.bin_packing.rules import offline_plan, online_bins
from jaxpack.packing.layout import Layout, of_bins
from jaxpack.packing.onedim.grid import to_grid
from jaxpack.programs.catalog import load_heuristic
from jaxpack.programs.heuristic import Heuristic

BFD = load_heuristic("bfd")
_FIRST_FIT_CAPACITY = 2**31 - 1  # First fit keeps no histogram, so its grid can be finer.


def by_rule(rule: Heuristic, problem: Problem, seed: int) -> Layout:
    if rule == BFD or not problem.sizes.any():
        return best_fit_decreasing(problem)
    grid = to_grid(problem, _finest(rule), reduce=problem.capacity > _finest(rule))
    return grid.back(offline_plan(rule, grid, seed))


def online(rule: Heuristic, problem: Problem, arrivals: np.ndarray) -> tuple[Layout, np.ndarray]:
    """Return a layout with a row for each bin, and each arrival's bin, numbered as they open."""
    assignment, stock = np.zeros(len(arrivals), np.int64), np.zeros(0, np.int64)
    for kinds, (usable,) in problem.spans():
        members = np.flatnonzero((arrivals >= kinds.start) & (arrivals < kinds.stop))
        part = problem.on_stock(usable, kinds)
        bins = _online_bins(rule, part, arrivals[members] - kinds.start)
        assignment[members] = len(stock) + bins
        stock = np.append(stock, np.full(bins.max() + 1, usable))
    opened = np.argsort(np.unique(assignment, return_index=True)[1])
    assignment = np.argsort(opened)[assignment]
    layout = of_bins(assignment[np.argsort(arrivals, kind="stable")], problem.counts)
    return layout._replace(stock=stock[opened]), assignment


def _online_bins(rule: Heuristic, problem: Problem, arrivals: np.ndarray) -> np.ndarray:
    bins = np.zeros(len(arrivals), np.int64)  # Items of size 0 go in the first bin.
    if problem.sizes.any():
        grid = to_grid(problem, _finest(rule), reduce=False)
        order = grid.problem.sizes.astype(np.int32)[grid.kind_of][arrivals]
        bins[order > 0] = online_bins(rule, grid, order)
    return bins


def _finest(rule: Heuristic) -> int:
    return _FIRST_FIT_CAPACITY if rule.gaps == "first" else MAX_CAPACITY
