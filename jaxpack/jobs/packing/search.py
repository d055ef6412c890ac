"""The best plan for one instance: BFD, then the shipped rules, then search while time lasts."""

import random
import time
from dataclasses import dataclass

import numpy as np

from jaxpack.instances.batch import Batch
from jaxpack.instances.bounds import l2
from jaxpack.jobs.packing.best_fit import best_fit_decreasing
from jaxpack.jobs.packing.grid import from_grid, to_grid
from jaxpack.jobs.packing.plan import Demand, Plan
from jaxpack.jobs.packing.repack import save_a_bin
from jaxpack.programs.catalog import portfolio

# Up to this many items, each shipped rule is followed exactly. Above it, moves are made in bulk.
_EXACT_ITEMS = 20_000
_BULK_PACE = 4
# A gap program's step costs in proportion to the live gaps, of which a grid has no more than
# cells. So the grid gets coarser as the moves get more, to keep their product near this.
_RULE_WORK = 1 << 27
_GRID_CELLS = 1023, 16383
_ENGINE_ITEMS = 1 << 30


@dataclass
class Best:
    plan: Plan
    method: str
    bound: int

    @property
    def bins(self) -> int:
        return self.plan.total()

    @property
    def proven(self) -> bool:
        return self.bins <= self.bound

    def offer(self, plan: Plan, method: str) -> None:
        if plan.total() < self.bins:
            self.plan, self.method = plan, method


def exact_bound(demand: Demand, capacity: int) -> int:
    fits_int64 = 2 * capacity * max(sum(demand.values()), 1) < 2**62
    sizes, counts = (
        np.array([list(x)], np.int64 if fits_int64 else object) for x in (demand, demand.values())
    )
    return int(l2(Batch(np.array([capacity], sizes.dtype), sizes, counts))[0])


def best_plan(demand: Demand, capacity: int, bound: int, deadline: float | None) -> Best:
    best = Best(best_fit_decreasing(demand, capacity), "bfd", bound)
    if not best.proven:
        _try_rules(best, demand, capacity, deadline)
    return best


def _try_rules(best: Best, demand: Demand, capacity: int, deadline: float | None) -> None:
    from jaxpack.engine.moves import ONE_BY_ONE, record  # JAX loads only when BFD leaves room
    from jaxpack.jobs.packing.rules import plan_from_moves

    items = sum(demand.values())
    if items > _ENGINE_ITEMS:
        return
    bulk = items > _EXACT_ITEMS
    moves = min(items, 30 * len(demand)) if bulk else items
    grid = to_grid(demand, capacity, int(np.clip(_RULE_WORK // moves, *_GRID_CELLS)))
    fewest, winner = best.bins, None
    for rule in portfolio():
        found = record(rule, grid.batch(), _BULK_PACE if bulk else ONE_BY_ONE, deadline or np.inf)
        if found and found.bins < fewest:
            fewest, winner = found.bins, (found, rule.name)
        if found is None or fewest <= best.bound:
            break
    if winner:
        best.offer(from_grid(plan_from_moves(winner[0], grid), grid, demand), winner[1])


def search(best: Best, demand: Demand, capacity: int, deadline: float, seed: int) -> None:
    """Improve `best` until it meets its bound or time is up."""
    from jaxpack.jobs.packing.diving import Diver  # loads HiGHS

    rng = random.Random(seed)

    def share(part: float) -> float:
        return time.monotonic() + part * (deadline - time.monotonic())

    def repack(plan: Plan, sweeps: int, until: float, method: str) -> None:
        best.offer(plan, method)
        while not best.proven and (better := save_a_bin(plan, capacity, rng, sweeps, until)):
            plan = better
            best.offer(plan, method.removesuffix(" + repack") + " + repack")

    repack(best.plan, 30, share(0.15), best.method)
    if best.proven or time.monotonic() > deadline:
        return
    diver = Diver(demand, capacity, best.plan, best.bound, share(0.7))
    best.bound = diver.bound
    turns = None
    while not best.proven and time.monotonic() < deadline:
        if diver.hopeless_at < best.bins:
            repack(diver.dive(best.bins, turns, deadline), 30, share(0.1), "lp")
        turns = rng
        repack(best.plan, 100, share(0.2), best.method)
