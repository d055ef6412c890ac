"""The fewest bins of one capacity: BFD, the shipped rules and brief searches, then a timed one."""

import math
import random
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from jaxpack.deadlines import is_past
from jaxpack.instances.onedim.batch import MAX_ITEMS
from jaxpack.instances.onedim.bounds import bins_bound
from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.best_fit import best_fit_decreasing
from jaxpack.packing.bin_packing.portfolio import PYTHON_ITEMS, best_of_rules
from jaxpack.packing.bin_packing.rules import without_engine
from jaxpack.packing.layout import Layout, PatternCounts, join, of_patterns, to_patterns
from jaxpack.packing.onedim.neighbourhood import Neighbourhood
from jaxpack.packing.onedim.window import is_long, movable, window_of
from jaxpack.packing.search import PlanSearch

if TYPE_CHECKING:
    from jaxpack.packing.bin_packing.backtracking import BacktrackingDiver

# Up to this many items, where one bin matters most, a brief repacking follows the rules.
_BRIEF_REPACK_ITEMS = 1_000
# Up to this many sizes, as in a cut list, a brief LP goes first: it seldom leaves work for JAX.
_FEW_SIZES = 64
# A short list, within these three limits, is usually proven best without the rules, and in a small
# part of the time that JAX would take to load and compile for them. So they come last.
_SHORT_LIST_ITEMS, _SHORT_LIST_SIZES, _SHORT_LIST_CAPACITY = 2_000, 256, 8_192
_SHORT_LIST_SECONDS = 1  # With less time, the rules might not get their turn, so they go first.
# With many sizes the LP goes last, unless the plan is already this close to the bound.
_CLOSE_BINS, _CLOSE_SHARE = 2, 0.001
_QUICK_SIZES = 20_000  # BFD takes a moment for this many sizes.
_BRIEF_BACKTRACKING = 5_000  # This many pivots take about a fifth of a second.


class BinPackingSearch(PlanSearch[Layout]):
    """The search for classical bin packing, in which the cost is the number of bins."""

    _plan: Layout | Callable[[], Layout]

    def __init__(
        self, problem: Problem, seed: int, first: tuple[Layout, str] | None = None
    ) -> None:
        plan, method = first or (best_fit_decreasing(problem), "bfd")
        super().__init__(bins_bound(problem, plan.bins), seed)
        self.problem = problem
        self._backtracker: BacktrackingDiver | None = None
        self._offer(plan, method)

    @property
    def plan(self) -> Layout:
        """The best plan. A rule's is built when first read, as the LP often beats it sooner."""
        if callable(self._plan):
            self._plan = self._plan()
        return self._plan

    @plan.setter
    def plan(self, plan: Layout) -> None:
        self._plan = plan

    @property
    def improvable(self) -> bool:
        if self.proven or movable(self.plan).sum() >= 2:
            return not self.proven
        from jaxpack.packing.onedim.diving import may_gain  # This loads HiGHS.

        return may_gain(self.problem, self.cost)

    def by_default(self) -> None:
        sizes, items = len(self.problem.sizes), self.problem.counts.sum()
        is_short = PYTHON_ITEMS < items <= _SHORT_LIST_ITEMS and sizes <= _SHORT_LIST_SIZES
        has_time = not is_past(self.deadline - _SHORT_LIST_SECONDS)
        if is_short and has_time and self.problem.capacity <= _SHORT_LIST_CAPACITY:
            self._rules_last()
        else:
            self._rules_early(lp_first=sizes <= _FEW_SIZES)
        self._plan = self.plan  # Building a rule's plan takes time, so it belongs on the clock.

    def _rules_early(self, lp_first: bool) -> None:
        if self.open and lp_first:
            self._round_lp()
        self._without_lp()
        if self.open and self._is_far and not lp_first:
            self._round_lp()
        if self.open:
            self._backtrack(_BRIEF_BACKTRACKING, sweeps=0)

    def _rules_last(self) -> None:
        bfd = self.cost
        with without_engine():
            if not self._is_far:
                self._repack_briefly()
            if self.open:
                self._round_lp()
            if self.cost < bfd or self._is_far:
                self._repack_briefly()
            if self.open:
                self._backtrack(_BRIEF_BACKTRACKING, sweeps=0)
        if self.open:
            self._without_lp()

    @property
    def _is_far(self) -> bool:
        return self.cost - self.bound > _CLOSE_BINS + _CLOSE_SHARE * self.bound

    def until_deadline(self) -> None:
        """Repack first, as that is cheap. Then let the LP raise the bound and guide dives.

        A small problem spends the rest of its time backtracking. Larger ones dive on rounded sizes.
        """
        from jaxpack.packing.onedim.diving import THOROUGH, Diver  # This loads HiGHS.

        rng = random.Random(self.seed + 1)
        self._repack(self.plan, self.method, rng, sweeps=30, share=0.15)
        if self.open:
            self._backtrack(math.inf, sweeps=1)
        if not self.open:
            return
        diver = Diver(self.problem, self.plan, self.bound, THOROUGH, self.after(0.7))
        self.bound, turns = diver.bound, None
        while self.open and (diver.least < self.cost or movable(self.plan).sum() >= 2):
            if diver.least < self.cost:
                fixed = diver.dive(self.cost, turns, self.deadline)
                if self._too_late(fixed):
                    return
                rest, kinds = self._rest(fixed)
                self._repack(join(fixed, rest.plan.within(kinds)), "lp", rng, sweeps=30, share=0.1)
            self._repack(self.plan, self.method, rng, sweeps=100, share=0.2)
            turns = rng

    def _without_lp(self) -> None:
        if self.open and self.problem.counts.sum() <= MAX_ITEMS:
            best, compiling = best_of_rules(self.problem, self.plan.bins, self.bound, self.deadline)
            self.deadline += compiling  # Compiling does not count against the time limit.
            if best:
                (self.cost, self._plan), self.method = best
        self._repack_briefly()

    def _repack_briefly(self) -> None:
        if self.problem.counts.sum() <= _BRIEF_REPACK_ITEMS:
            self._repack(self.plan, self.method, random.Random(self.seed), sweeps=3)

    def _round_lp(self) -> None:
        """Round the LP down. With many items of each size, its whole bins hold nearly all."""
        from jaxpack.packing.onedim.diving import BRIEF, Diver, may_gain  # This loads HiGHS.

        if not may_gain(self.problem, self.cost, BRIEF):
            return
        start = self.plan if len(self.problem.sizes) <= BRIEF.exact_sizes else None
        diver = Diver(self.problem, start, self.bound, BRIEF, self.after(0.5))
        self.bound = diver.bound
        if self.proven or diver.least >= self.cost or not (whole := diver.whole_bins()).bins:
            return
        if self._too_late(whole):
            return
        rest, kinds = self._rest(whole)
        rest._without_lp()
        self._offer(join(whole, rest.plan.within(kinds)), "lp")

    def _backtrack(self, work: float, sweeps: int) -> None:
        """Dive with backtracking. BFD and `sweeps` of repacking finish a dive that stops short."""
        from jaxpack.packing.bin_packing.backtracking import backtracking_diver  # This loads HiGHS.

        start = self.problem, self.plan, int(self.bound), self.seed
        backtracker = self._backtracker or backtracking_diver(*start)
        if backtracker is None:
            return
        if self.deadline < math.inf:  # The timed search will go on from here.
            self._backtracker = backtracker
        backtracker.lp.most_work, backtracker.lp.deadline = work, self.deadline
        rng = random.Random(self.seed)
        while self.open and not backtracker.lp.spent:
            fixed = backtracker.dive()
            self.bound = max(self.bound, backtracker.bound)
            if not fixed.bins:
                return
            rest, kinds = self._rest(fixed)
            if sweeps:
                rest._repack(rest.plan, "lp", rng, sweeps)
            self._offer(join(fixed, rest.plan.within(kinds)), "lp")

    def _too_late(self, fixed: Layout) -> bool:
        """Return whether the time is up, and what `fixed` leaves out would take long to pack."""
        counts = self.problem.counts
        return not self.open and int((counts > fixed.held(len(counts))).sum()) > _QUICK_SIZES

    def _rest(self, fixed: Layout) -> tuple["BinPackingSearch", np.ndarray]:
        """Return the search for the items that `fixed` leaves out, and their kinds."""
        counts = self.problem.counts
        problem, kinds = self.problem.part(counts - fixed.held(len(counts)))
        rest = BinPackingSearch(problem, self.seed)
        rest.bound, rest.deadline = max(rest.bound, self.bound - fixed.bins), self.deadline
        return rest, kinds

    def _offer(self, plan: Layout, method: str) -> None:
        self.offer(plan, plan.bins, method)

    def _repack(
        self, plan: Layout, method: str, rng: random.Random, sweeps: int, share: float = 1
    ) -> None:
        self._offer(plan, method)
        if not self.open:
            return
        if is_long(plan):
            return self._repack_window(plan, method, rng, sweeps, share)
        until, patterns = self.after(share), to_patterns(plan)
        while patterns.total() > self.bound and (
            fewer := save_a_bin(self.problem, patterns, rng, sweeps, until)
        ):
            patterns = fewer
        if patterns.total() < self.cost:
            self._offer(of_patterns(patterns), method.removesuffix(" + repack") + " + repack")

    def _repack_window(
        self, plan: Layout, method: str, rng: random.Random, sweeps: int, share: float
    ) -> None:
        if (window := window_of(self.problem, plan, rng)) is None:
            return
        inner = BinPackingSearch(window.problem, self.seed, (window.plan, method))
        inner.deadline = self.after(share)
        inner._repack(window.plan, method, rng, sweeps)
        if window.others.bins + inner.cost < self.cost:
            self._offer(window.in_whole(inner.plan), inner.method)


def save_a_bin(
    problem: Problem, patterns: PatternCounts, rng: random.Random, sweeps: int, deadline: float
) -> PatternCounts | None:
    """Empty the two loosest bins, and squeeze their items into one."""
    neighbours = Neighbourhood(problem, patterns, 0, rng)
    if len(neighbours.bins) < 2:
        return None
    pool = neighbours.remove(0) + neighbours.remove(0)
    return neighbours.plan() if neighbours.absorb(pool, [0], rng, sweeps, deadline) else None
