"""The best plan for one instance: BFD, the shipped rules and a brief LP, then search on a clock."""

import math
import random
import time
from dataclasses import dataclass, replace

import numpy as np

from jaxpack.instances.batch import MAX_ITEMS, Batch
from jaxpack.instances.bounds import l2
from jaxpack.packing.best_fit import best_fit_decreasing
from jaxpack.packing.plan import Demand, Plan, left_out
from jaxpack.packing.portfolio import best_of_rules
from jaxpack.packing.repack import save_a_bin

# Up to this many items, where one bin matters most, a brief repacking follows the rules.
_BRIEF_REPACK_ITEMS = 1_000
# Up to this many sizes, as in a cut list, a brief LP goes first: it seldom leaves work for JAX.
_FEW_SIZES = 64
# With more it goes last, unless the plan is already this close to the bound.
_CLOSE_BINS, _CLOSE_SHARE = 2, 0.001


@dataclass
class Search:
    """The best plan so far, and the ways to improve it."""

    demand: Demand
    capacity: int
    plan: Plan
    method: str
    bound: int
    deadline: float = math.inf  # on the `time.monotonic` clock
    seed: int = 0

    @property
    def proven(self) -> bool:
        return self.plan.total() <= self.bound

    @property
    def open(self) -> bool:
        return not self.proven and time.monotonic() < self.deadline

    def by_default(self) -> None:
        """A fixed amount of work, so the result depends on no clock."""
        few = len(self.demand) <= _FEW_SIZES
        if self.open and few:
            self._round_lp()
        self._without_lp()
        far = self.plan.total() - self.bound > _CLOSE_BINS + _CLOSE_SHARE * self.bound
        if self.open and far and not few:
            self._round_lp()

    def until_deadline(self) -> None:
        """Repacking is cheap, so it goes first. The LP then raises the bound, and guides dives."""
        from jaxpack.packing.diving import THOROUGH, Diver  # loads HiGHS

        rng = random.Random(self.seed + 1)
        self._repack(self.plan, self.method, rng, sweeps=30, share=0.15)
        if not self.open:
            return
        diver = Diver(self.demand, self.capacity, self.plan, self.bound, THOROUGH, self._after(0.7))
        self.bound, turns = diver.bound, None
        while self.open:
            if diver.least < self.plan.total():
                dived = diver.dive(self.plan.total(), turns, self.deadline)
                self._repack(dived, "lp", rng, sweeps=30, share=0.1)
            self._repack(self.plan, self.method, rng, sweeps=100, share=0.2)
            turns = rng

    def _without_lp(self) -> None:
        items = sum(self.demand.values())
        if self.open and items <= MAX_ITEMS:
            found, compiling = best_of_rules(
                self.demand, self.capacity, self.plan.total(), self.bound, self.deadline
            )
            self.deadline += compiling  # which is off the clock
            if found:
                self._offer(*found)
        if items <= _BRIEF_REPACK_ITEMS:
            self._repack(self.plan, self.method, random.Random(self.seed), sweeps=3)

    def _round_lp(self) -> None:
        """With many items of each size, the LP's whole bins hold nearly all of them."""
        from jaxpack.packing.diving import BRIEF, Diver  # loads HiGHS

        diver = Diver(self.demand, self.capacity, self.plan, self.bound, BRIEF, self._after(0.5))
        self.bound = diver.bound
        if diver.least >= self.plan.total() or not (whole := diver.whole_bins()):
            return
        left = left_out(whole, self.demand)
        plan = best_fit_decreasing(left, self.capacity)
        bound = max(self.bound - whole.total(), exact_bound(left, self.capacity))
        rest = replace(self, demand=left, plan=plan, bound=bound)
        rest._without_lp()
        self._offer(whole + rest.plan, "lp")

    def _offer(self, plan: Plan, method: str) -> None:
        if plan.total() < self.plan.total():
            self.plan, self.method = plan, method

    def _after(self, share: float) -> float:
        """When this share of the time left will have passed."""
        return time.monotonic() + share * (self.deadline - time.monotonic())

    def _repack(
        self, plan: Plan, method: str, rng: random.Random, sweeps: int, share: float = 1
    ) -> None:
        self._offer(plan, method)
        until = self._after(share)
        while self.open and (better := save_a_bin(plan, self.capacity, rng, sweeps, until)):
            plan = better
            self._offer(plan, method.removesuffix(" + repack") + " + repack")


def exact_bound(demand: Demand, capacity: int) -> int:
    """L2, in Python's integers where int64 could overflow."""
    dtype = np.int64 if 2 * capacity * max(sum(demand.values()), 1) < 2**62 else object
    sizes, counts = np.array([list(demand)], dtype), np.array([list(demand.values())], dtype)
    return int(l2(Batch(np.array([capacity], dtype), sizes, counts))[0])
