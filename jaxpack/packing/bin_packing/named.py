"""Packing by the one rule that a user named."""

import numpy as np

from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.best_fit import best_fit_decreasing
from jaxpack.packing.bin_packing.rules import finest_grid, offline_plan, plan_from_moves
from jaxpack.packing.bin_packing.written import offline_moves, online_moves
from jaxpack.packing.layout import Layout, of_bins
from jaxpack.packing.onedim.grid import to_grid
from jaxpack.packing.online.arrivals import WholeSizes, bins_of_arrivals
from jaxpack.programs.catalog import Rule, load_heuristic
from jaxpack.programs.heuristic import Heuristic

BFD = load_heuristic("bfd")


def by_rule(rule: Rule, problem: Problem, seed: int) -> Layout:
    if rule == BFD or not problem.sizes.any():
        return best_fit_decreasing(problem)
    if isinstance(rule, Heuristic):
        grid = to_grid(problem, finest_grid(rule), reduce=problem.capacity > finest_grid(rule))
        return grid.back(offline_plan(rule, grid, seed))
    grid = to_grid(problem, problem.capacity, reduce=False)
    moves = offline_moves(rule, grid.problem.sizes, grid.problem.counts, problem.capacity, seed)
    rows = np.array([(items[0][0], gaps[0][0], 1) for items, gaps in moves], np.int64)
    return grid.back(plan_from_moves(rows, grid))


def online(
    rule: Rule, problem: Problem, arrivals: np.ndarray, unit: int, seed: int
) -> tuple[Layout, np.ndarray]:
    """Return a layout with a row for each bin, and each arrival's bin, numbered as they open."""
    assignment, stock = np.zeros(len(arrivals), np.int64), np.zeros(0, np.int64)
    for kinds, (usable,) in problem.spans():
        members = np.flatnonzero((arrivals >= kinds.start) & (arrivals < kinds.stop))
        part = problem.on_stock(usable, kinds)
        sizes = part.sizes[arrivals[members] - kinds.start]
        bins = np.zeros(len(sizes), np.int64)  # Items of size 0 go in the first bin.
        if (placed := sizes > 0).any():
            bins[placed] = _online_bins(rule, WholeSizes(sizes[placed], part.capacity, unit), seed)
        assignment[members] = len(stock) + bins
        stock = np.append(stock, np.full(bins.max() + 1, usable))
    opened = np.argsort(np.unique(assignment, return_index=True)[1])
    assignment = np.argsort(opened)[assignment]
    layout = of_bins(assignment[np.argsort(arrivals, kind="stable")], problem.counts)
    return layout._replace(stock=stock[opened]), assignment


def _online_bins(rule: Rule, arrivals: WholeSizes, seed: int) -> np.ndarray:
    if isinstance(rule, Heuristic):
        return bins_of_arrivals(rule, arrivals)
    return np.array(online_moves(rule, arrivals, seed).bins)
