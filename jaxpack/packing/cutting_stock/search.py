"""The search for the least cost: greedy plans, swaps for cheaper stock, LP diving and a MIP."""

import math
import random
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from jaxpack.instances.onedim.bounds import bins_bound
from jaxpack.instances.problem import UNLIMITED, Problem
from jaxpack.packing.bin_packing.best_fit import best_fit_decreasing
from jaxpack.packing.bin_packing.search import BinPackingSearch
from jaxpack.packing.cutting_stock import proofs, swaps
from jaxpack.packing.cutting_stock.greedy import MANY_SIZES, Aim, fill, rough_fill
from jaxpack.packing.layout import Layout, join, of_patterns, rows_of, to_patterns, within_max_items
from jaxpack.packing.onedim.window import is_long, movable, window_of
from jaxpack.packing.search import PlanSearch

if TYPE_CHECKING:
    from jaxpack.packing.onedim.diving import Diver, LpBudget

_BRIEF_EXACT, _THOROUGH_EXACT = (400, 200), (20_000, 10**6)  # Each is (patterns, tree nodes).
_FEW_BINS = 30
_LP_STOCKS = 150  # Each limited stock is a row of the LP.
_DIVE_BINS = 3_000  # Above this, the bins that rounding the LP leaves open hardly count.
_TRADE_WORK = 30_000  # This limits trades times patterns, as a trade goes over the whole plan.
_MOST_LEFT_OUT = 2_000  # Squeezing could still fit in this many items.


class CuttingStockSearch(PlanSearch[Layout]):
    """The search for cutting stock. Its bound is infinite if the stock cannot hold the items."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        first: tuple[Layout, str] | None = None,
        hurried: bool = False,
    ) -> None:
        """If `hurried`, start from a rough plan, and make the greedy ones against the clock."""
        super().__init__(proofs.volume_bound(problem), seed)
        self.problem, self._rng = problem, random.Random(seed)
        self._bins = bins_bound(problem)
        self._rounded: float = -1  # This is the last bound that was rounded up to a purchase.
        self._one_stock = problem.serves.shape == (1, 1)
        self.bound = max(self.bound, self._bins * min(problem.costs))
        self._hurried = hurried
        if first:
            self._offer(*first)
        elif self.bound < math.inf and hurried:
            self._roughly()
        elif self.bound < math.inf:
            self._greedily()

    @property
    def fewest_bins(self) -> int:
        return max(self._bins, -(-int(self.bound) // max(self.problem.costs)))

    @property
    def improvable(self) -> bool:
        if self.proven or self._can_trade:
            return not self.proven
        from jaxpack.instances.onedim.mip import MAX_COUNT  # This loads HiGHS.
        from jaxpack.packing.onedim.diving import may_gain

        problem = self.problem
        return may_gain(problem, self.cost) or (
            problem.counts.max() <= MAX_COUNT
            and proofs.all_columns(problem, _THOROUGH_EXACT[0]) is not None
        )

    @property
    def _can_trade(self) -> bool:
        return self.plan is not None and bool(movable(self.plan).any())

    def by_default(self) -> None:
        if self._hurried:
            self._greedily()
            if self.plan is not None and not self.open:
                return
        if self.plan is None:
            self._find_any()
        if self.plan is None:
            return
        self._raise_bound(self.bound)
        if self.plan.bins <= _FEW_BINS:  # This often spares loading HiGHS.
            self._trade(self.plan, self.method, sweeps=2, tries=3)
        if self.open and len(self.problem.costs) > _LP_STOCKS:
            self._with_offcuts_settled(self.plan)
        elif self.open:
            from jaxpack.packing.onedim.diving import MODERATE

            diver = self._diver(MODERATE, share=0.8)
            self._dive(diver, None, sweeps=3, tries=6, rounds=10)
        self._exactly(*_BRIEF_EXACT)
        self._single_lengths()

    def until_deadline(self) -> None:
        from jaxpack.packing.onedim.diving import THOROUGH

        if not self.open:
            return
        diver = self._diver(THOROUGH, share=0.7)
        for turn in range(10**9):
            self._dive(diver, self._rng if turn else None, sweeps=5, tries=6, rounds=math.inf)
            if turn == 1:
                self._exactly(*_THOROUGH_EXACT, share=0.4)
            if self.plan is not None:
                trade = self._trade_in_window if is_long(self.plan) else self._trade
                trade(self.plan, self.method, sweeps=min(5 + turn, 30), tries=4)
            if not self.open or (turn and diver.least >= self.cost and not self._can_trade):
                return

    def _offer(self, plan: Layout, method: str) -> None:
        self.offer(plan, plan.cost(self.problem.costs), method)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self._rounded < self.bound < self.cost < math.inf and len(self.problem.costs) > 1:
            self.bound = proofs.least_purchase(self.problem, int(self.bound), int(self.cost))
            self._rounded = self.bound

    def _aims(self) -> list[Aim]:
        aims = [Aim.CHEAP] + [Aim.TIGHT] * (not self._one_stock)
        return aims + [Aim.CROWDED] * (self.problem.item_limits is not None)

    def _roughly(self) -> None:
        for aim in self._aims():
            # Under a limit on items, the aims differ too much to settle for the first.
            if self.plan is None or (aim is Aim.CROWDED and not self.proven):
                plan = rough_fill(self.problem, aim)
                if not self._left_out(plan).any():
                    self._offer(plan, "greedy")

    def _greedily(self) -> None:
        problem = self.problem
        for aim in self._aims():
            if self.proven or (self.plan is not None and not self.open):
                return
            plan = fill(problem, aim, math.inf if self.plan is None else self.deadline)
            if not self._left_out(plan).any():
                self._offer(plan, "greedy")
                if self._one_stock and problem.max_items in (1, 2):
                    # Some best plan pairs the longest item with the longest that fits beside it.
                    self.bound = self.cost

    def _left_out(self, plan: Layout) -> np.ndarray:
        return self.problem.counts - plan.held(len(self.problem.counts))

    def _find_any(self) -> None:
        """Find any plan at all. No time limit holds, as there is nothing to return yet."""
        from jaxpack.packing.onedim.diving import MODERATE, Diver

        deadline, self.deadline = self.deadline, math.inf
        self._finish(join(), "greedy", sweeps=20, tries=1)
        if self.plan is None:
            # Only the items that no endless stock holds can fail, and costs play no part in that.
            endless = self.problem.serves & (self.problem.supplies == UNLIMITED)
            longest = np.where(endless, self.problem.capacities, -1).max(axis=1)
            at_risk = self.problem.sizes > longest[self.problem.groups]
            scarce, kinds = self.problem.part(self.problem.counts * at_risk)
            scarce = replace(scarce, costs=[0] * len(scarce.costs))
            diver = Diver(scarce, None, 0, MODERATE, math.inf)
            self._raise_bound(diver.bound)
            for rng in [None, *[self._rng] * 3]:
                if self.plan is None and self.open:
                    self._finish(diver.dive(1, rng, math.inf, 2, 10).within(kinds), "lp", 20, 1)
        if self.plan is None:
            self._exactly(10 * _BRIEF_EXACT[0], 10 * _BRIEF_EXACT[1])
        if self.plan is None and self.open:
            self._single_lengths()
        self.deadline = deadline

    def _with_offcuts_settled(self, plan: Layout) -> None:
        """Search among the stocks that hold most. The others' bins stay as they are."""
        problem = self.problem
        room = problem.capacities.astype(float) * problem.supplies
        ample = np.zeros(len(room), bool)
        ample[np.argsort(-room, kind="stable")[: _LP_STOCKS // 2]] = True
        fixed = rows_of(plan, plan.alike * ~ample[plan.stock])
        rest, kinds = problem.part(self._left_out(fixed))
        if len(kinds) and self.open:
            stocks = np.flatnonzero(ample)
            search = CuttingStockSearch(rest.with_stocks(stocks), self.seed, hurried=self._hurried)
            search.deadline = self.deadline
            search.by_default()
            self.deadline = search.deadline
            if search.plan is not None:
                plan = join(fixed, search.plan.within(kinds, stocks))
                self._trade(plan, search.method, sweeps=3, tries=6)

    def _diver(self, budget: "LpBudget", share: float) -> "Diver":
        from jaxpack.packing.onedim.diving import Diver

        diver = Diver(self.problem, self.plan, self.bound, budget, self.after(share))
        self._raise_bound(diver.bound)
        return diver

    def _dive(
        self, diver: "Diver", rng: random.Random | None, sweeps: int, tries: int, rounds: float
    ) -> None:
        if not self.open or diver.least >= self.cost:
            return
        if self._bins > _DIVE_BINS and rng is None:
            fixed = diver.whole_bins()
        else:
            last_bins = 2 if rng is None else rng.randrange(6)
            fixed = diver.dive(self.cost, rng, self.deadline, last_bins, rounds)
        self._finish(fixed, "lp", sweeps, tries)

    def _finish(self, fixed: Layout, method: str, sweeps: int, tries: int) -> None:
        """Pack what a part of a plan leaves out."""
        problem = self.problem
        supplies = problem.left_after(fixed.used(len(problem.costs)))
        rest, kinds = problem.part(self._left_out(fixed), supplies)
        aims = [Aim.CHEAP, Aim.TIGHT] if problem.item_limits is None else list(Aim)
        if not self.open and len(kinds) > MANY_SIZES:
            return
        plans = [join(fixed, fill(rest, aim, self.deadline).within(kinds)) for aim in aims]
        plan = min(plans, key=lambda plan: (self._left_out(plan).sum(), plan.cost(problem.costs)))
        if (left := self._left_out(plan)).any():
            if left.sum() > _MOST_LEFT_OUT:
                return
            missing = np.repeat(np.arange(len(left)), left).tolist()
            begun = to_patterns(plan)
            patterns = swaps.complete(problem, begun, missing, self._rng, sweeps, self.deadline)
            if patterns is None:
                return
            plan = of_patterns(patterns)
        self._trade(plan, method, sweeps, tries)

    def _trade(self, plan: Layout, method: str, sweeps: int, tries: int) -> None:
        self._offer(plan, method)
        trades = min(20 * tries, _TRADE_WORK // max(len(plan.alike), 1))
        if not self.open or not trades:
            return
        patterns, method = to_patterns(plan), method.removesuffix(" + repack") + " + repack"
        for _ in range(trades):
            cheaper = swaps.cheapen(self.problem, patterns, self._rng, sweeps, tries, self.deadline)
            if cheaper is None:
                return
            self._offer(of_patterns(patterns := cheaper), method)
            if not self.open:
                return

    def _trade_in_window(self, plan: Layout, method: str, sweeps: int, tries: int) -> None:
        if not self.open or (window := window_of(self.problem, plan, self._rng)) is None:
            return
        inner = CuttingStockSearch(window.problem, self._rng.getrandbits(32), (window.plan, method))
        inner.deadline, before = self.deadline, inner.cost
        inner._trade(window.plan, method, sweeps, tries)
        if inner.plan is not None and inner.cost < before:
            self._offer(window.in_whole(inner.plan), inner.method)

    def _exactly(self, patterns: int, nodes: int, share: float = 1) -> None:
        if self.open and (columns := proofs.all_columns(self.problem, patterns)) is not None:
            from jaxpack.instances.onedim.mip import solve_whole
            from jaxpack.packing.onedim.diving import whole_columns

            uses, bound = solve_whole(self.problem, columns, nodes, self.after(share))
            plan = whole_columns(self.problem, columns, uses)
            if not self._left_out(plan).any():
                self._offer(plan, "mip")
            self._raise_bound(min(bound, self.cost))

    def _single_lengths(self) -> None:
        """Try each stock length alone, so that a choice never costs more than the best of them."""
        problem = self.problem
        if len(problem.serves) > 1:
            return
        holds_all = (problem.capacities >= problem.sizes[-1]) & (problem.supplies >= self._bins)
        for stock in np.flatnonzero(holds_all).tolist():
            if not self.open:
                return
            limited, price = problem.on_stock(stock), problem.costs[stock]
            alone, limit = replace(limited, item_limits=None), limited.max_items
            to_beat = -(-self.cost // price) if price and self.plan else math.inf
            to_beat = min(to_beat, int(problem.supplies[stock]) + 1)
            if not self._may_beat(alone, to_beat) or not self.open:
                continue
            search: PlanSearch[Layout]
            if limit and not self._one_stock:
                search = CuttingStockSearch(limited, self.seed, hurried=self._hurried)
            elif within_max_items(first := best_fit_decreasing(alone), limit):
                search = BinPackingSearch(alone, self.seed, (first, "bfd"))
            else:
                continue
            search.to_beat, search.deadline = to_beat, self.deadline
            search.by_default()
            self.deadline = search.deadline
            if search.plan and search.cost < to_beat and within_max_items(search.plan, limit):
                plan = search.plan._replace(stock=np.full_like(search.plan.stock, stock))
                self._trade(plan, search.method, sweeps=3, tries=3)

    def _may_beat(self, alone: Problem, to_beat: float) -> bool:
        """Return whether one length might win. The LP mostly says no, which spares loading JAX."""
        from jaxpack.packing.onedim.diving import MODERATE, Diver

        if (bound := bins_bound(alone)) >= to_beat:
            return False
        return self._one_stock or Diver(alone, None, bound, MODERATE, self.deadline).bound < to_beat
