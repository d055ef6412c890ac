"""The search in several dimensions: a greedy plan and one of blocks, then rounds of annealing."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import chain
from typing import Any

import numpy as np

from jaxpack.compute import available_cores
from jaxpack.engine import devices
from jaxpack.engine.multidim.annealing import RepackShape
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.instances.problem import UNLIMITED, total
from jaxpack.packing.multidim import blocks, greedy, rounds, sharing
from jaxpack.packing.multidim.cost_bounds import bounds
from jaxpack.packing.multidim.loads import Loads, Tables, tables_of
from jaxpack.packing.multidim.placing import Placement
from jaxpack.packing.search import PlanSearch
from jaxpack.programs.catalog import load_heuristic
from jaxpack.programs.heuristic import Heuristic

_WORKERS = 2  # The default is the same on every machine, so that the result is too.
_ROUNDS_TO_FIT = 300  # While limited stock does not hold the job, it gets this many more rounds.
# A default search ends once the first share of its rounds has gained nothing, if the emptiest bin's
# load is over the second share of the others' waste. On 1,152 generated instances, none gained a
# bin after that.
_HOPELESS = {"rectangles": (1 / 2, 0.3), "boxes": (1 / 4, 0.2)}
_SHARED_ITEMS = 300  # Limited stock is shared out by branch and bound for this many items at most.
_SHARED_PACKINGS = 4000  # Without a time limit, that may pack this many items in all.


def _default_rounds(problem: MultiProblem) -> int:
    """Return more rounds for more items. Vectors get half, so that hundreds take about 0.3 s."""
    items = int(problem.counts.sum())
    share = 2 if problem.geometry == "vectors" else 1
    return min(4 + items // (4 * share), 50 // share, 1 + 4_000_000 // items)


class MultiSearch(PlanSearch[Placement]):
    """The search for groups that share limited stock. Each has its own bins and its own rounds."""

    def __init__(
        self, problem: MultiProblem, rule: Heuristic | None, seed: int, exact: bool
    ) -> None:
        """`exact` says that no side was rounded, so that a box may rest on several others."""
        self._fewest_bins, bound = bounds(problem)
        super().__init__(bound, seed)
        self.problem, self._spans, self._once = problem, problem.spans(), rule is not None
        self._rule = rule or load_heuristic(f"general-{problem.geometry}")
        self._tables = [tables_of(problem, self._rule, *span) for span in self._spans]
        self._loads: dict[int, Loads] = {}  # The keys are the groups.
        self._blocks: dict[int, Loads] = {}  # They are easier to load, and win a tie.
        self._stalled = 0  # This many rounds have passed since the cost last fell.
        self._rng, self._exact = np.random.default_rng(seed), exact

    @property
    def fewest_bins(self) -> int:
        return self._fewest_bins

    @property
    def improvable(self) -> bool:
        return not self.proven and (any(self._shapes().values()) or self._shares_stock)

    def by_default(self) -> None:
        with devices.on_cpu():
            self._begin()
        self._offer(self._rule.name)
        if self._once and self.plan is not None:
            return
        packings = _SHARED_PACKINGS * len(self._spans) // int(self.problem.counts.sum())
        self._share_stock(packings, 0)  # First plans alone often settle a tiny job.
        most = _default_rounds(self.problem)
        self._search(most, _WORKERS, lambda: not self._is_hopeless(most))
        self._share_stock(packings, 2)
        if self.bound < self.to_beat:
            # There is nothing to return yet, so no time limit holds.
            deadline, self.deadline = self.deadline, math.inf
            self._search(_ROUNDS_TO_FIT, _WORKERS, lambda: self.plan is None)
            self.deadline = deadline

    def _is_hopeless(self, most_rounds: int) -> bool:
        """Return whether the search has stalled, far from doing without its emptiest bin."""
        is_plain = len(self.problem.costs) == len(self._spans) == 1 and self.plan is not None
        if not is_plain or self.problem.geometry not in _HOPELESS:
            return False
        rounds_share, waste_share = _HOPELESS[self.problem.geometry]
        if self._stalled < rounds_share * most_rounds:
            return False
        emptiest, *others = np.sort(self._tables[0].fills(self._loads[0])).tolist()
        return bool(emptiest > waste_share * (len(others) - sum(others)))

    def until_deadline(self) -> None:
        halfway = self.after(0.5)
        self._share_stock(math.inf, 5, lambda: time.monotonic() < halfway)
        self._search(math.inf, available_cores())

    def _begin(self) -> None:
        """Make the first plans. A group that runs out of stock gets to go first."""
        order = list(range(len(self._tables)))
        for _ in range(min(len(order), 4)):
            self._loads, self._blocks = {}, {}
            pace = greedy.Pace(int(self.problem.counts.sum()), self._seconds_left)
            for group in order:
                tables = self._tables_now(group)
                self._loads[group], in_blocks = self._first_plans(tables, pace)
                # Mixed parts on a sheet keep the search's plan, which leaves larger offcuts.
                if in_blocks and (self.problem.geometry == "boxes" or len(tables.counts) == 1):
                    self._blocks[group] = in_blocks
            if not (short := [group for group in order if self._overflows(group)]):
                return
            order = short + [group for group in order if group not in short]

    def _seconds_left(self) -> float:
        return self.deadline - time.monotonic() if self.open else 0

    def _first_plans(self, tables: Tables, pace: greedy.Pace | None) -> tuple[Loads, Loads | None]:
        """Return the cheapest first plan, and the cheapest of blocks if the job suits them."""
        is_long = len(tables.counts) > greedy.MOST_KINDS
        self._compile(greedy.warm_up, tables, is_long and self.deadline < math.inf)
        kinds = blocks.kinds_for_blocks(tables)
        plans: tuple[list[Loads], list[Loads]] = [], []
        for order in greedy.orders_of_stock(tables):
            plans[0].append(greedy.once(tables, order, pace if is_long else None))
            if is_long and not self.open:
                break
            if len(kinds) and not self._once:
                plans[1].append(blocks.in_blocks(tables, kinds, order, self._exact))
                may_show = tables.cost(plans[1][-1]) <= tables.cost(plans[0][-1])
                if (
                    may_show and self.problem.geometry == "boxes" and len(kinds) > 1
                ):  # Walls win a tie.
                    plans[1].insert(0, blocks.in_blocks(tables, kinds, order, self._exact, True))
        return min(chain(*plans), key=tables.cost), min(plans[1], key=tables.cost, default=None)

    def _shapes(self) -> dict[int, RepackShape | None]:
        return {g: rounds.shape_for(self._tables[g], loads) for g, loads in self._loads.items()}

    def _search(
        self, most_rounds: float, workers: int, wanted: Callable[[], bool] = lambda: True
    ) -> None:
        shapes, made = self._shapes(), 0
        with ThreadPoolExecutor(workers) as pool:
            while made < most_rounds and self.open and wanted() and any(shapes.values()):
                for group, shape in shapes.items():
                    if shape and self.open:
                        tables, loads = self._tables_now(group), self._loads[group]
                        saving = int(min(self.cost - self.bound, 2**30))
                        self._loads[group] = self._round(
                            shape, tables, loads, saving, pool, workers
                        )
                before = self.cost
                self._offer("ruin and recreate")
                made, self._stalled = made + 1, 0 if self.cost < before else self._stalled + 1

    def _round(
        self,
        shape: RepackShape,
        tables: Tables,
        loads: Loads,
        saving: int,
        pool: Executor,
        workers: int,
    ) -> Loads:
        self._compile(rounds.warm_up, shape, tables)
        return rounds.improved(shape, tables, loads, saving, self._rng, pool, workers)

    @property
    def _shares_stock(self) -> bool:
        return len(self._spans) > 1 and self.problem.counts.sum() <= _SHARED_ITEMS

    def _share_stock(
        self, packings: float, most_rounds: int, wanted: Callable[[], bool] = lambda: True
    ) -> None:
        """Move limited stock between groups, which their own rounds never do."""
        if not self._shares_stock or not self.open:
            return
        with ThreadPoolExecutor(_WORKERS) as pool, devices.on_cpu():

            def pack(group: int, allowance: sharing.Allowance) -> Loads | None:
                tables = self._with_supplies(group, np.array(allowance))
                loads = self._first_plans(tables, None)[0]
                for _ in range(most_rounds):
                    if shape := rounds.shape_for(tables, loads):
                        loads = self._round(shape, tables, loads, 2**30, pool, _WORKERS)
                return None if (loads.stock == len(allowance)).any() else loads

            to_beat = min(self.cost, self.to_beat)
            for made, plans in enumerate(sharing.shared_out(self.problem, pack, to_beat)):
                if plans:
                    self._loads = dict(enumerate(plans))
                    self._offer("ruin and recreate")
                if made >= packings or not self.open or not wanted():
                    return

    def _compile(self, warm_up: Callable[..., None], *arguments: Any) -> None:
        started = time.monotonic()
        warm_up(*arguments)
        if (taken := time.monotonic() - started) > 0.05:
            self.deadline += taken  # Compiling does not count against the time limit.

    def _tables_now(self, group: int) -> Tables:
        """Return a group's tables, with the supplies that the other groups leave."""
        used = self._used([other for other in self._loads if other != group])
        return self._with_supplies(group, self.problem.left_after(used)[self._spans[group][1]])

    def _with_supplies(self, group: int, supplies: np.ndarray) -> Tables:
        return self._tables[group]._replace(supplies=np.append(supplies, UNLIMITED))

    def _used(self, groups: list[int]) -> np.ndarray:
        used = np.zeros(len(self.problem.costs), np.int64)
        for group in groups:
            stocks = self._spans[group][1]
            used[stocks] += np.bincount(self._loads[group].stock, minlength=len(stocks) + 1)[:-1]
        return used

    def _overflows(self, group: int) -> bool:
        return bool((self._loads[group].stock == len(self._spans[group][1])).any())

    def _offer(self, method: str) -> None:
        groups = sorted(self._loads)
        cost = total(self._used(groups), self.problem.costs)
        if cost >= self.cost or any(map(self._overflows, groups)):
            return
        shown = [self._shown(group) for group in groups]
        if all(
            loads is self._blocks.get(group) for group, loads in zip(groups, shown, strict=True)
        ):
            method = "blocks"
        columns = zip(*map(self._columns, groups, shown), strict=True)
        stock, held, kind, turn, corner = map(np.concatenate, columns)
        positions = np.zeros((len(kind), self.problem.sizes.shape[1]), np.int64)
        positions[:, : corner.shape[1]] = corner
        plan = Placement(stock, np.arange(len(held)).repeat(held), kind, turn, positions)
        self.offer(plan, cost, method)

    def _shown(self, group: int) -> Loads:
        """Return a group's plan of blocks if it takes the same stock as the search's."""
        loads, in_blocks = self._loads[group], self._blocks.get(group, self._loads[group])
        return (
            in_blocks if np.array_equal(np.sort(loads.stock), np.sort(in_blocks.stock)) else loads
        )

    def _columns(self, group: int, loads: Loads) -> tuple[np.ndarray, ...]:
        """Return a group's plan in the problem's own numbers, with the fullest bin first."""
        (kinds, stocks), tables = self._spans[group], self._tables[group]
        loads = loads.of_bins(np.argsort(-tables.fills(loads), kind="stable"))
        kind = kinds.start + loads.candidate.astype(np.int64) // tables.turn.shape[1]
        turn = tables.turn.ravel()[loads.candidate]
        return stocks[loads.stock], loads.held, kind, turn, loads.corner
