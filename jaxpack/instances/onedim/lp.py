"""The Gilmore-Gomory relaxation, solved by column generation on HiGHS.

A column is a pattern: how many items of each kind share one bin, of one stock. The master problem
covers the demand at the least cost, fractions allowed, and a knapsack prices new patterns. A
limited supply is a row of the master, and a limit on items is a dimension of the knapsack. Stocks
that differ in that limit or in their kerf have a knapsack each.
"""

import itertools
import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np

from jaxpack.deadlines import all_expired, is_past
from jaxpack.errors import InputError
from jaxpack.instances.onedim import knapsack
from jaxpack.instances.problem import UNLIMITED, Problem, cost_bound, plain, total

MAX_TABLE_CELLS = 500_000_000
MAX_SIZES = 5_000
_COLUMNS_PER_ROUND = 60
_STOCKS_PER_ROUND, _STOCKS_IN_DEPTH = 300, 8
_TOLERANCE = 1e-9
_BRIEF_ROWS = 600  # With up to this many rows, a solve is too brief to need interrupting.
_SHORTAGE_COST = 1e3  # An unplaced item costs this much, where the dearest bin costs 1.


class Relaxation(NamedTuple):
    """A proven bound on the cost, and the fractional packing that was reached beside it."""

    bound: float  # A whole number, or infinite if the stock cannot hold the items.
    columns: np.ndarray  # [columns, kinds + 1]: a pattern, and then its stock.
    uses: np.ndarray  # [columns]


def table_cells(problem: Problem) -> int:
    every = problem.alike_stocks(np.arange(len(problem.costs)))
    tables = (problem.on_stock(problem.longest(stocks)) for stocks in every)
    return sum(knapsack.table_cells(one.most(), one.capacity, one.max_items) for one in tables)


def lp_bound(sizes: np.ndarray, counts: np.ndarray, capacity: int) -> int:
    """Return the LP optimum, rounded up to whole bins."""
    present = (counts > 0) & (sizes > 0)
    problem = plain(sizes[present].astype(np.int64), counts[present].astype(np.int64), capacity)
    if present.sum() > MAX_SIZES or table_cells(problem) > MAX_TABLE_CELLS:
        raise InputError(
            f"The LP bound is out of reach for {present.sum():,} distinct sizes at capacity "
            f"{capacity:,}. Use bound=l2."
        )
    return int(relax(problem).bound) if present.any() else 0


def relax(
    problem: Problem,
    start: np.ndarray | None = None,
    known_bound: float = 0,
    deadline: float = math.inf,
    rounds: float = math.inf,
    slack: float = 0,
) -> Relaxation:
    """Add columns until the LP's value, less `slack`, and its bound round up to the same cost.

    At `deadline`, on the `time.monotonic` clock, or after `rounds` of pricing, it returns what it
    has. The bound holds whether or not the LP converged.
    """
    master, most = Master(problem), problem.most()
    master.add(_one_kind_each(problem))
    if start is not None:
        usable = start[problem.supplies[start[:, -1]] > 0]
        master.add(np.minimum(usable, np.append(most, UNLIMITED)))
    bound, uses = known_bound, np.zeros(0)
    while (solution := master.solve(deadline)) is not None:
        uses, value, prices, thresholds = solution
        enough = math.ceil(value * (1 - 1e-15) - 1e-6 - slack)
        if bound >= enough or rounds <= 0:
            break
        rounds -= 1
        columns, proven = price(problem, most, prices, thresholds)
        bound = max(bound, proven)
        if bound >= enough or not len(master.add(columns)):
            break
    return Relaxation(bound, master.columns()[: len(uses)], uses)


class LpSolution(NamedTuple):
    uses: np.ndarray  # How often each column is used.
    value: float
    prices: np.ndarray  # The dual price of each kind.
    thresholds: np.ndarray  # What a pattern must be worth to lower the cost, for each stock.


class Master:
    """The restricted master problem, which HiGHS re-solves from its last basis."""

    def __init__(self, problem: Problem) -> None:
        counts, self._limited = problem.counts, np.flatnonzero(problem.supplies < UNLIMITED)
        self._kinds, self._dearest = len(counts), max(max(problem.costs), 1)
        self._costs = np.array([cost / self._dearest for cost in problem.costs])
        self._columns: dict[bytes, np.ndarray] = {}
        # HiGHS's tolerances are absolute, and it fails on demands in the billions.
        self._scale = max(1.0, counts.max() / 1e6)
        self.highs = highspy.Highs()
        # Primal simplex: new columns leave the last basis feasible.
        for name, value in ("output_flag", False), ("presolve", "off"), ("simplex_strategy", 4):
            self.highs.setOptionValue(name, value)
        # A supply is a demand for minus that many bins, of which each of its columns gives -1.
        lower = np.append(counts, -problem.supplies[self._limited]) / self._scale
        none, unbounded = np.zeros(0, np.int32), np.full(len(lower), highspy.kHighsInf)
        self.highs.addRows(len(lower), lower, unbounded, 0, none, none, np.zeros(0))
        # With limited supplies, the first columns may hold too little. These make up the rest.
        self.shortages = self._kinds if len(self._limited) else 0
        self._add_columns(np.full(self.shortages, _SHORTAGE_COST), np.eye(self.shortages))

    def columns(self) -> np.ndarray:
        return np.array(list(self._columns.values())).reshape(-1, self._kinds + 1)

    def add(self, columns: np.ndarray) -> np.ndarray:
        """Add the columns that are new, and return them."""
        offered = {c.tobytes(): c for c in columns[columns[:, :-1].any(axis=1)].astype(np.int32)}
        fresh = {key: column for key, column in offered.items() if key not in self._columns}
        self._columns |= fresh
        new = np.array(list(fresh.values()), np.int32).reshape(-1, self._kinds + 1)
        draws = new[:, -1:] == self._limited
        entries = np.hstack([new[:, :-1], -draws.astype(np.int32)])
        self._add_columns(self._costs[new[:, -1]], entries)
        return new

    def keep(self, kept: np.ndarray) -> None:
        """Delete the columns that this mask leaves out."""
        gone = self.shortages + np.flatnonzero(~kept).astype(np.int32)
        self.highs.deleteCols(len(gone), gone)
        self._columns = dict(itertools.compress(self._columns.items(), kept.tolist()))

    def _add_columns(self, costs: np.ndarray, entries: np.ndarray) -> None:
        (column, row), count = np.nonzero(entries), len(costs)
        limits = np.zeros(count), np.full(count, highspy.kHighsInf)
        starts = np.searchsorted(column, np.arange(count)).astype(np.int32)
        values = entries[column, row].astype(float)
        self.highs.addCols(count, costs, *limits, len(row), starts, row.astype(np.int32), values)

    def run(self, deadline: float, interrupts: Any = None) -> bool:
        """Return whether HiGHS reached an optimum in time. Its callback `interrupts` can end it."""
        if is_past(deadline):
            return False
        # HiGHS counts its limit from the first solve, not from this one.
        left = max(deadline - time.monotonic(), 0)
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + left)
        if interrupts is None:
            self.highs.run()
        else:
            self._run_aside(interrupts)
        return self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _run_aside(self, interrupts: Any) -> None:
        """Run HiGHS in another thread, as Python handles Ctrl-C only while this one is free.

        The thread is new, as HiGHS keeps workers for each, and after a fork they would be dead.
        """
        abandoned = False

        def answer(event: Any) -> None:
            event.data_in.user_interrupt = abandoned or all_expired()

        interrupts.subscribe(answer)
        with ThreadPoolExecutor(1) as fresh:
            try:
                running = fresh.submit(self.highs.run)
                while not wait([running], 0.1).done:
                    pass
            finally:
                abandoned = True
        interrupts.clear()
        running.result()

    def solve(self, deadline: float) -> LpSolution | None:
        brief = self._kinds + len(self._limited) <= _BRIEF_ROWS
        if not self.run(deadline, None if brief else self.highs.cbSimplexInterrupt):
            return None
        solution = self.highs.getSolution()
        # Values may fall a tolerance short of 0, which scaling would make whole bins of.
        uses = self._scale * np.maximum(solution.col_value[self.shortages :], 0)
        prices, thresholds = np.maximum(solution.row_dual, 0), self._costs.copy()
        thresholds[self._limited] += prices[self._kinds :]
        value = self.highs.getObjectiveValue() * self._scale * self._dearest
        return LpSolution(uses, value, prices[: self._kinds], thresholds)


def _one_kind_each(problem: Problem) -> np.ndarray:
    """Return a column for each kind alone, in the longest unlimited stock if there is one."""
    columns = np.zeros((len(problem.sizes), len(problem.sizes) + 1), np.int64)
    for kinds, stocks in problem.spans():
        if len(endless := stocks[problem.supplies[stocks] == UNLIMITED]):
            columns[kinds, -1] = stock = problem.longest(endless)
            columns[kinds, kinds] = np.diag(problem.on_stock(stock, kinds).most())
    return columns


def price(
    problem: Problem,
    most: np.ndarray,
    prices: np.ndarray,
    thresholds: np.ndarray,
    waste: int | None = None,
) -> tuple[np.ndarray, float]:
    """Return the columns that would lower the cost, and the bound that these prices prove.

    With `waste`, the bound is only for plans in which no bin leaves more than that empty.
    """
    # Any prices give a bound, so they are rounded to integers, which makes it exact.
    unit = 2.0 ** (60 - math.ceil(math.log2(1 + most @ prices + thresholds.max())))
    prices, thresholds = np.rint(prices * unit).astype(np.int64), (thresholds + _TOLERANCE) * unit
    best, priced = np.zeros(len(thresholds), np.int64), [np.zeros((0, len(most) + 1), np.int64)]
    spans = [(kinds, s) for kinds, usable in problem.spans() for s in problem.alike_stocks(usable)]
    for kinds, stocks in spans:
        longest = problem.longest(stocks)
        one = problem.on_stock(longest, kinds)
        capacities = problem.capacities + problem.extra_kerf(longest)
        rooms, limits = capacities[stocks], (one.capacity, one.max_items, waste)
        table = knapsack.Knapsack(one.sizes, one.most(), prices[kinds], *limits)
        best[stocks] = np.maximum(best[stocks], table.best(rooms))
        # One table gives many columns: the best for each stock, and the best around each
        # promising size. That takes tens of rounds to converge, where one a round takes hundreds.
        stocks = stocks[np.argsort(thresholds[stocks] - table.best(rooms))[:_STOCKS_PER_ROUND]]
        few = stocks[:_STOCKS_IN_DEPTH]
        worths = prices[kinds] + table.best_beside(capacities[few])
        around = np.argsort(thresholds[few, None] - worths, None, "stable")[:_COLUMNS_PER_ROUND]
        stock, first = np.unravel_index(around[worths.ravel()[around] >= 0], worths.shape)
        stocks, first = np.append(few[stock], stocks), np.append(first, np.full(len(stocks), -1))
        columns = np.zeros((len(stocks), len(most) + 1), np.int64)
        columns[:, kinds] = table.patterns(capacities[stocks], first)
        columns[:, -1] = stocks
        priced.append(columns[columns[:, :-1] @ prices > thresholds[stocks]])
    return np.vstack(priced), cost_bound(problem, total(problem.counts, prices), best.tolist())
