"""One driver for every kind of problem: run its methods against the clock, and keep the best."""

import math
import time
from collections.abc import Sequence
from typing import Generic, TypeVar

from jaxpack.deadlines import all_expired, is_past
from jaxpack.packing import interrupts

PlanT = TypeVar("PlanT")


class PlanSearch(Generic[PlanT]):
    """The best plan so far. A kind of problem brings its bound and methods."""

    def __init__(self, bound: float, seed: int) -> None:
        self.bound, self.seed = bound, seed  # No plan costs less than the bound.
        self.plan: PlanT | None = None
        self.cost, self.method = math.inf, ""
        self.deadline = math.inf  # It is on the `time.monotonic` clock.
        self.step = 1  # Only multiples of this cost differ, as with `bins_multiple`.
        self.to_beat = math.inf  # A plan that costs this much is of no use.

    @property
    def fewest_bins(self) -> int:
        """A lower bound on the number of bins."""
        return int(self.bound)

    @property
    def improvable(self) -> bool:
        """Whether `until_deadline` would do any work that could improve the plan or the bound."""
        return not self.proven

    def by_default(self) -> None:
        """Do a fixed amount of work, so that the result depends on no clock."""
        raise NotImplementedError

    def until_deadline(self) -> None:
        raise NotImplementedError

    @property
    def proven(self) -> bool:
        cost = min(self.cost, self.to_beat)
        slack = -self.bound % self.step  # It is NaN if the bound is infinite.
        return cost <= self.bound or (cost < math.inf and cost <= self.bound + slack)

    @property
    def open(self) -> bool:
        return not self.proven and not is_past(self.deadline)

    def offer(self, plan: PlanT, cost: int, method: str) -> bool:
        if better := cost < self.cost:
            self.plan, self.cost, self.method = plan, cost, method
        return better

    def after(self, share: float) -> float:
        """Return when this share of the time left will have passed."""
        return time.monotonic() + share * (self.deadline - time.monotonic())


def run(
    searches: Sequence[PlanSearch[PlanT]],
    deadline: float,
    by_default: bool = True,
    until_deadline: bool = True,
) -> float:
    """Share the time among the unproven searches. Return the deadline, which compiling delays.

    If Ctrl-C has ended a search before it had a plan, this raises KeyboardInterrupt.
    """

    def has_plan() -> bool:
        return all(search.cost < math.inf or search.proven for search in searches)

    interrupts.wait_for(has_plan)
    if by_default:
        deadline = run_stage(searches, deadline, "by_default")
    if until_deadline and deadline < math.inf and not is_past(deadline):
        deadline = run_stage([s for s in searches if s.improvable], deadline, "until_deadline")
    if all_expired() and not has_plan():
        raise KeyboardInterrupt
    return deadline


def run_stage(searches: Sequence[PlanSearch[PlanT]], deadline: float, stage: str) -> float:
    """Call one method of each unproven search, with a share of the time. Return the deadline."""
    waiting = [search for search in searches if not search.proven]
    for turn, search in enumerate(waiting):
        now = time.monotonic()
        search.deadline = given = now + max(deadline - now, 0) / (len(waiting) - turn)
        getattr(search, stage)()
        if deadline < math.inf:
            deadline += search.deadline - given
    return deadline
