"""The LP for the items that a dive has left. It is kept between steps, so each takes few pivots."""

import math
from typing import NamedTuple

import highspy
import numpy as np

from jaxpack.deadlines import is_past
from jaxpack.instances.onedim import lp
from jaxpack.instances.problem import Problem

EPSILON = 1e-6
_TIGHT_PATTERNS = 8_000
_KEPT_PER_SIZE, _MOST_PER_SIZE = 4, 7  # Few patterns are kept, as each slows every pivot.
# Work is counted in pivots. What else takes time is charged as so many of them.
_SOLVE_WORK, _PRICE_WORK, _CELLS_PER_PIVOT = 15, 30, 15_000
_DUAL, _PRIMAL = 1, 4  # The dual simplex suits new demands, and the primal one new columns.


class Mix(NamedTuple):
    """A fractional packing."""

    patterns: np.ndarray  # [patterns, kinds]
    uses: np.ndarray


class Residual:
    """The LP of a dive. If few patterns are tight enough for `bins`, it lists them all."""

    def __init__(self, problem: Problem, start: np.ndarray, bins: int) -> None:
        self.work, self.most_work, self.deadline = 0, math.inf, math.inf
        self._problem, self._start, self._master = problem, start, lp.Master(problem)
        self._patterns = np.zeros((0, len(problem.sizes)), np.int32)
        self._usable, self._left = np.zeros(0, bool), problem.counts
        self._last_used = np.zeros(0, np.int64)  # It holds the work done at each last use.
        self._add(np.eye(len(problem.sizes), dtype=np.int32))  # With these, any demand can be met.
        tight = tight_patterns(problem, self._spare(problem.counts, bins), _TIGHT_PATTERNS)
        self.listed = tight is not None
        self._add(start if tight is None else tight)

    @property
    def spent(self) -> bool:
        return self.work >= self.most_work or is_past(self.deadline)

    def price_from_now_on(self) -> None:
        self.listed = False
        self._add(self._start)

    def fit(self, left: np.ndarray, bins: int) -> tuple[Mix | None, bool]:
        """Return a mix of these items in so many bins, if any, and whether none can exist."""
        self.work += 1
        if (spare := self._spare(left, bins)) < 0:
            return None, True
        if not left.any():
            return Mix(self._patterns[:0], np.zeros(0)), False
        self._demand(left, spare)
        while not self.spent and (solution := self._master.solve(self.deadline)) is not None:
            self.work += _SOLVE_WORK + self._master.highs.getInfo().simplex_iteration_count
            used = np.flatnonzero(solution.uses > EPSILON)
            self._last_used[used] = self.work
            if solution.value <= bins + EPSILON:
                return Mix(self._patterns[used], solution.uses[used]), False
            if self.listed:
                break
            rest, kinds = self._problem.part(left)
            prices = solution.prices[kinds]
            columns, bound = lp.price(rest, rest.most(), prices, solution.thresholds, spare)
            self.work += _PRICE_WORK + lp.table_cells(rest) // _CELLS_PER_PIVOT
            if bound > bins:
                return None, True
            patterns = np.zeros((len(columns), len(left)), np.int32)
            patterns[:, kinds] = columns[:, :-1]
            self._forget()
            if not self._add(patterns):
                break
        return None, False

    def _forget(self) -> None:
        """Drop the patterns that have gone unused for longest. Pricing can find them again."""
        singles = len(self._left)
        if len(self._patterns) > _MOST_PER_SIZE * singles + 100:
            status = self._master.highs.getBasis().col_status
            kept = np.array([each == highspy.HighsBasisStatus.kBasic for each in status])
            kept[np.argsort(-self._last_used, kind="stable")[: _KEPT_PER_SIZE * singles]] = True
            kept[:singles] = True
            self._master.keep(kept)
            self._patterns, self._usable = self._patterns[kept], self._usable[kept]
            self._last_used = self._last_used[kept]

    def _spare(self, left: np.ndarray, bins: int) -> int:
        return bins * self._problem.capacity - int(left @ self._problem.sizes)

    def _add(self, patterns: np.ndarray) -> bool:
        new = self._master.add(np.pad(patterns, ((0, 0), (0, 1))))[:, :-1]
        self._patterns = np.vstack([self._patterns, new])
        self._usable = np.append(self._usable, np.ones(len(new), bool))
        self._last_used = np.append(self._last_used, np.full(len(new), self.work))
        self._master.highs.setOptionValue("simplex_strategy", _PRIMAL)
        return len(new) > 0

    def _demand(self, left: np.ndarray, spare: int) -> None:
        """Set the demands, and bar the patterns that no plan can use, to see dead ends sooner."""
        problem, highs, singles = self._problem, self._master.highs, len(left)
        short = np.flatnonzero(left < problem.counts)
        usable = np.asarray((self._patterns[:, short] <= left[short]).all(axis=1))
        usable[singles:] &= self._patterns[singles:] @ problem.sizes >= problem.capacity - spare
        changed = np.flatnonzero(usable != self._usable).astype(np.int32)
        upper = np.where(usable[changed], highspy.kHighsInf, 0)
        highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper)
        for kind in np.flatnonzero(left != self._left).tolist():
            highs.changeRowBounds(kind, float(left[kind]), highspy.kHighsInf)
        self._usable, self._left = usable, left
        highs.setOptionValue("simplex_strategy", _DUAL)


def tight_patterns(problem: Problem, waste: int, most: int) -> np.ndarray | None:
    """Return the patterns that leave `waste` at most, or None if there are over `most` of them."""
    sizes, limits = problem.sizes.tolist(), problem.most().tolist()
    # ways[k, room]: how many ways the first k kinds have to fill that room well enough.
    ways = np.zeros((len(sizes) + 1, problem.capacity + 1))
    ways[0, : waste + 1] = 1
    for before, after, size, limit in zip(ways, ways[1:], sizes, limits, strict=False):
        for load in range(0, size * limit + 1, size):
            after[load:] += before[: len(before) - load]
        if after[-1] > most:
            return None
        np.minimum(after, most + 1, out=after)
    # The patterns are numbered, and each number is spelled out from the largest kind down.
    numbers = np.arange(ways[-1, -1])
    patterns = np.zeros((len(numbers), len(sizes)), np.int32)
    rooms = np.full(len(numbers), problem.capacity)
    for kind in reversed(range(len(sizes))):
        more = np.flatnonzero(numbers >= ways[kind, rooms])
        while len(more):
            numbers[more] -= ways[kind, rooms[more]]
            rooms[more] -= sizes[kind]
            patterns[more, kind] += 1
            more = more[numbers[more] >= ways[kind, rooms[more]]]
    return patterns
