"""The search for the least makespan: greedy plans, local search, trial capacities and proofs."""

import math
import random
from dataclasses import replace

import numpy as np

from jaxpack.instances.problem import Problem, plain
from jaxpack.packing.bin_packing.search import BinPackingSearch
from jaxpack.packing.layout import Layout
from jaxpack.packing.makespan import greedy, proofs
from jaxpack.packing.makespan.local_search import Trader, nearest_subset
from jaxpack.packing.search import PlanSearch, run

_DIFFERENCING_ITEMS = 5_000_000
_QUICK_ITEMS = 100_000  # Differencing takes about half a second for this many.
_BRANCH_ITEMS, _BRIEF_NODES, _THOROUGH_NODES = 40, 20_000, 100_000
_HALVING_ITEMS = 32  # For two bins, every subset of this many items is tried.
_TRIES, _TRIES_PER_BIN, _MOST_TRIES = 600, 12, 20_000
_TRIALS, _TRIAL_SIZES = 12, 200_000  # These limit the capacities tried, and their total sizes.
_TRIAL_ITEMS_PER_BIN = 12  # With more items, trades alone come closer.
_SEARCHED_ITEMS_PER_BIN = 1_000  # A search under a trial capacity lists its bins' items.


class MakespanSearch(PlanSearch[Layout]):
    """The search for the least makespan, or load of the fullest bin. A plan has a row a bin."""

    plan: Layout

    def __init__(self, problem: Problem, bins: int, seed: int) -> None:
        """Make the quick greedy plans off the clock, as the result is promised to be no worse."""
        # Every load is a multiple of the sizes' common divisor, so the work is in that unit.
        self._unit = max(int(np.gcd.reduce(problem.sizes)), 1)
        self._problem = problem = replace(problem, sizes=problem.sizes // self._unit)
        self._bins, self._items, self._rng = bins, int(problem.counts.sum()), random.Random(seed)
        super().__init__(proofs.load_bound(problem, bins) * self._unit, seed)
        self._offer(greedy.longest_first(problem, bins), "longest first")
        if self._items <= _QUICK_ITEMS:
            self._difference()

    def by_default(self) -> None:
        if _QUICK_ITEMS < self._items <= _DIFFERENCING_ITEMS:
            self._difference()
        tries = min(_TRIES + _TRIES_PER_BIN * self._bins, _MOST_TRIES)
        self._halve()
        self._trade(self.plan, self.method, tries)
        if self._items <= _TRIAL_ITEMS_PER_BIN * self._bins:
            low, high = self._least, self._most
            for _ in range(min(_TRIALS, _TRIAL_SIZES // len(self._problem.sizes))):
                if self.open and low <= high:
                    trial = (low + high) // 2
                    low, high = (low, self._most) if self._pack(trial) else (trial + 1, high)
            if self.method == "trial capacity":
                self._trade(self.plan, self.method, tries)
        self._branch(_BRIEF_NODES)

    def until_deadline(self) -> None:
        """Trade, and try capacities. One that proves too small raises the bound."""
        self._branch(_THOROUGH_NODES)
        while self.open:
            self._trade(self.plan, self.method, 10 * _MOST_TRIES, share=0.3)
            for reach in 0, self._rng.random(), 1:
                if self.open and self._items <= _SEARCHED_ITEMS_PER_BIN * self._bins:
                    trial = self._least + int(reach * 1024) * (self._most - self._least) // 1024
                    self._pack(trial, until=self.after(0.25))

    @property
    def _least(self) -> int:
        """The least that the fullest bin of a better plan could hold."""
        return int(self.bound) // self._unit

    @property
    def _most(self) -> int:
        return int(self.cost) // self._unit - 1

    def _offer(self, plan: Layout, method: str) -> None:
        self.offer(plan, int(plan.loads(self._problem.sizes).max()) * self._unit, method)

    def _difference(self) -> None:
        if self.open and (plan := greedy.differencing(self._problem, self._bins, self.deadline)):
            self._offer(plan, "differencing")

    def _trade(self, plan: Layout, method: str, tries: int, share: float = 1) -> None:
        if not self.open:
            return
        trader, until = Trader(self._problem.sizes, plan, self._rng), self.after(share)
        while self.open and tries > 0:
            left = trader.descend(self._least, tries, until)
            if trader.fullest <= self._most:
                self._offer(trader.plan(), method.removesuffix(" + trades") + " + trades")
            tries = left - 1 if left < tries else 0  # If no try was made, the time is up.
            trader.shake()

    def _pack(self, capacity: int, until: float = math.inf) -> bool:
        """Return whether the items fit, by BFD or, if there is time `until`, by a search."""
        problem = plain(self._problem.sizes, self._problem.counts, capacity)
        problem, kinds = problem.part(problem.counts * (problem.sizes > 0))
        search = BinPackingSearch(problem, self._rng.getrandbits(32))
        if until < math.inf and search.bound <= self._bins < search.cost:
            search.to_beat, search.step = self._bins + 1, self._bins  # Any plan that fits will do.
            run([search], until)
        if search.bound > self._bins:
            self.bound = max(self.bound, (capacity + 1) * self._unit)
        if fits := search.cost <= self._bins:
            self._offer(self._spread_out(search.plan.within(kinds)), "trial capacity")
        return fits

    def _spread_out(self, plan: Layout) -> Layout:
        """Return the plan with a row for each bin, and with the items of size 0 in the last."""
        plan, zeros = greedy.a_row_each(plan), np.flatnonzero(self._problem.sizes == 0)
        return greedy.in_bins(
            self._bins,
            np.append(plan.row, np.full_like(zeros, self._bins - 1)),
            np.append(plan.kind, zeros),
            np.append(plan.copies, self._problem.counts[zeros]),
        )

    def _halve(self) -> None:
        if self.open and self._bins == 2 and self._items <= _HALVING_ITEMS:
            sizes = self._problem.sizes.repeat(self._problem.counts)[::-1]
            chosen = np.zeros(len(sizes), np.int64)
            chosen[nearest_subset(sizes, int(sizes.sum()))] = 1
            self._offer(greedy.of_decreasing(self._problem, 2, chosen), "full search")
            self.bound = self.cost

    def _branch(self, nodes: int) -> None:
        if self.open and self._items <= _BRANCH_ITEMS:
            sizes = greedy.decreasing(self._problem)
            chosen, ended = proofs.branch(sizes, self._bins, self._most, nodes)
            if chosen:
                self._offer(greedy.of_decreasing(self._problem, self._bins, chosen), "full search")
            if ended:
                self.bound = self.cost
