"""The Gilmore-Gomory relaxation, solved by column generation on HiGHS.

A column is a pattern: how many items of each size share one bin. The master problem covers the
demand with as few bins as possible, fractions allowed, and a knapsack prices new patterns.
"""

import math
import operator
import time
from typing import NamedTuple

import highspy
import numpy as np

from jaxpack.errors import InputError

# The knapsack keeps one byte for each (bundle of items, unit of capacity).
MAX_TABLE_CELLS = 500_000_000
MAX_SIZES = 5_000
_COLUMNS_PER_ROUND = 60
_TOLERANCE = 1e-9
# Prices are whole multiples of one over this, so the knapsack and the bound are exact.
_PRICE_UNIT = 1 << 50


class Relaxation(NamedTuple):
    """A proven bound, and the fractional packing that was reached beside it."""

    bound: int
    patterns: np.ndarray  # [columns, sizes]
    uses: np.ndarray  # [columns]


def table_cells(sizes: np.ndarray, counts: np.ndarray, capacity: int) -> int:
    """The work, and the bytes, of one round of pricing."""
    return int(np.log2(2 * np.minimum(counts, capacity // sizes)).sum()) * capacity


def lp_bound(sizes: np.ndarray, counts: np.ndarray, capacity: int) -> int:
    """The LP optimum, rounded up to whole bins."""
    present = (counts > 0) & (sizes > 0)
    sizes, counts = sizes[present].astype(np.int64), counts[present].astype(np.int64)
    if len(sizes) > MAX_SIZES or table_cells(sizes, counts, capacity) > MAX_TABLE_CELLS:
        raise InputError(
            f"The LP bound is out of reach for {len(sizes):,} distinct sizes at capacity "
            f"{capacity:,}. Use bound=l2."
        )
    return relax(sizes, counts, capacity).bound if len(sizes) else 0


def relax(
    sizes: np.ndarray,
    counts: np.ndarray,
    capacity: int,
    start: np.ndarray | None = None,
    known_bound: int = 0,
    deadline: float = math.inf,
    rounds: float = math.inf,
) -> Relaxation:
    """Add columns until the LP's value and its bound round up to the same number of bins.

    `sizes` and `counts` are positive. At `deadline`, on the `time.monotonic` clock, or after
    `rounds` of pricing, it returns what it has. The bound holds whether or not the LP converged.
    """
    most = np.minimum(counts, capacity // sizes)
    master = _Master(counts)
    master.add(np.diag(most))
    if start is not None:
        master.add(np.minimum(start, most))
    bound, uses = known_bound, np.zeros(0)
    while (solution := master.solve(deadline)) is not None:
        uses, prices = solution
        enough = _round_up(uses.sum())
        if bound >= enough or rounds <= 0:
            break
        rounds -= 1
        patterns, best_value = _price(sizes, most, capacity, prices)
        # Farley's bound: prices scaled so that no pattern is worth more than a bin are feasible.
        worth = sum(map(operator.mul, counts.tolist(), prices.tolist()))
        bound = max(bound, -(-worth // max(best_value, 1)))
        if bound >= enough or not master.add(patterns):
            break
    return Relaxation(bound, master.patterns()[: len(uses)], uses)


def _round_up(value: float) -> int:
    return math.ceil(value - 1e-6 - 1e-15 * value)


class _Master:
    """The restricted master problem, which HiGHS re-solves from its last basis."""

    def __init__(self, counts: np.ndarray) -> None:
        self._rows = len(counts)
        self._columns: dict[bytes, np.ndarray] = {}
        # HiGHS's tolerances are absolute, and it fails on demands in the billions.
        self._scale = max(1.0, counts.max() / 1e6)
        self._highs = highspy.Highs()
        # Primal simplex: new columns leave the last basis feasible.
        for name, value in ("output_flag", False), ("presolve", "off"), ("simplex_strategy", 4):
            self._highs.setOptionValue(name, value)
        none, unbounded = np.zeros(0, np.int32), np.full(self._rows, highspy.kHighsInf)
        self._highs.addRows(self._rows, counts / self._scale, unbounded, 0, none, none, np.zeros(0))

    def patterns(self) -> np.ndarray:
        return np.array(list(self._columns.values()))

    def add(self, patterns: np.ndarray) -> bool:
        """Add the patterns that are new, and say whether there were any."""
        known = len(self._columns)
        for pattern in patterns[patterns.any(axis=1)].astype(np.int32):
            self._columns.setdefault(pattern.tobytes(), pattern)
        new = np.array(list(self._columns.values())[known:]).reshape(-1, self._rows)
        column, row = np.nonzero(new)
        count = len(new)
        self._highs.addCols(
            count,
            np.ones(count),
            np.zeros(count),
            np.full(count, highspy.kHighsInf),
            len(row),
            np.searchsorted(column, np.arange(count)).astype(np.int32),
            row.astype(np.int32),
            new[column, row].astype(float),
        )
        return count > 0

    def solve(self, deadline: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Each pattern's use and each size's price, or None if time ran out."""
        left = deadline - time.monotonic()
        if left <= 0:
            return None
        # HiGHS counts its limit from the first solve, not from this one.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + left)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        # Values may fall a tolerance short of 0, which scaling would make whole bins of.
        uses = self._scale * np.maximum(solution.col_value, 0)
        return uses, np.rint(np.clip(solution.row_dual, 0, 1) * _PRICE_UNIT).astype(np.int64)


def _price(
    sizes: np.ndarray, most: np.ndarray, capacity: int, prices: np.ndarray
) -> tuple[np.ndarray, int]:
    """Patterns worth more than a bin at these prices, and the highest worth of any pattern."""
    bundles = [(i, copies) for i in np.flatnonzero(prices > 0) for copies in _split(int(most[i]))]
    worth = np.zeros(capacity + 1, np.int64)
    taken = np.zeros((len(bundles), capacity + 1), bool)
    for row, (index, copies) in enumerate(bundles):
        size = sizes[index] * copies
        with_bundle = worth[: capacity + 1 - size] + prices[index] * copies
        np.greater(with_bundle, worth[size:], out=taken[row, size:])
        np.maximum(worth[size:], with_bundle, out=worth[size:])

    # One table gives many columns: the best pattern, and the best around each promising size.
    # That takes tens of rounds to converge, where one column a round takes hundreds.
    forced = np.argsort(-(prices + worth[capacity - sizes]), kind="stable")[:_COLUMNS_PER_ROUND]
    patterns = np.zeros((len(forced) + 1, len(sizes)), np.int64)
    patterns[np.arange(len(forced)), forced] = 1
    room = np.append(capacity - sizes[forced], capacity)
    for row in reversed(range(len(bundles))):
        take = taken[row][room]
        if take.any():
            index, copies = bundles[row]
            patterns[take, index] += copies
            room[take] -= sizes[index] * copies
    patterns = np.minimum(patterns, most)
    return patterns[patterns @ prices > _PRICE_UNIT * (1 + _TOLERANCE)], int(worth[capacity])


def _split(count: int) -> list[int]:
    """1, 2, 4, ... and a remainder: every number up to `count` is a sum of some of them."""
    powers = [1 << bit for bit in range((count + 1).bit_length() - 1)]
    return powers + [count - sum(powers)] * (sum(powers) < count)
