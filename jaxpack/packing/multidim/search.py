"""The search in several dimensions: a greedy plan first, and then rounds of annealing."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from jaxpack.compute import available_cores
from jaxpack.engine import devices
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.instances.problem import total
from jaxpack.packing.multidim import greedy, rounds
from jaxpack.packing.multidim.cost_bounds import bounds
from jaxpack.packing.multidim.loads import Loads, Tables, tables_of
from jaxpack.packing.multidim.placing import Placement
from jaxpack.packing.search import Search
from jaxpack.programs.catalog import load_heuristic
from jaxpack.programs.heuristic import Heuristic

_WORKERS = 2  # The default is the same on every machine, so that the result is too.


def _default_rounds(problem: MultiProblem) -> int:
    """Return more rounds for more items. Vectors get half, so that hundreds take about 0.3 s."""
    items = int(problem.counts.sum())
    share = 2 if problem.geometry == "vectors" else 1
    return min(4 + items // (4 * share), 50 // share, 1 + 4_000_000 // items)


class MultiSearch(Search[Placement]):
    """The search for groups that share limited stock. Each has its own bins and its own rounds."""

    def __init__(self, problem: MultiProblem, rule: Heuristic | None, seed: int) -> None:
        self._fewest_bins, bound = bounds(problem)
        super().__init__(bound, seed)
        self.problem, self._spans, self._once = problem, problem.spans(), rule is not None
        self._rule = rule or load_heuristic(f"general-{problem.geometry}")
        self._tables = [tables_of(problem, self._rule, *span) for span in self._spans]
        self._loads: dict[int, Loads] = {}  # The keys are the groups.
        self._rng = np.random.default_rng(seed)

    @property
    def fewest_bins(self) -> int:
        return self._fewest_bins

    def by_default(self) -> None:
        with devices.on_host():
            self._begin()
        self._offer(self._rule.name)
        if not self._once or self.plan is None:
            self._search(_default_rounds(self.problem), _WORKERS)

    def until_deadline(self) -> None:
        self._search(math.inf, available_cores())

    def _begin(self) -> None:
        """Make the first plans. A group that runs out of stock gets to go first."""
        order = list(range(len(self._tables)))
        for _ in range(min(len(order), 4)):
            self._loads = {}
            for group in order:
                self._loads[group] = self._first_plan(self._tables_now(group))
            if not (short := [group for group in order if self._overflows(group)]):
                return
            order = short + [group for group in order if group not in short]

    def _first_plan(self, tables: Tables) -> Loads:
        self._compile(greedy.warm_up, tables)
        orders = greedy.orders_of_stock(tables)
        return min((greedy.once(tables, order) for order in orders), key=tables.cost)

    def _search(self, most_rounds: float, workers: int) -> None:
        shapes = {g: rounds.shape_for(self._tables[g], loads) for g, loads in self._loads.items()}
        made = 0
        with ThreadPoolExecutor(workers) as pool:
            while made < most_rounds and self.open and any(shapes.values()):
                for group, shape in shapes.items():
                    if shape and self.open:
                        tables, loads = self._tables_now(group), self._loads[group]
                        self._compile(rounds.warm_up, shape, tables)
                        saving = int(min(self.cost - self.bound, 2**30))
                        loads = rounds.improved(
                            shape, tables, loads, saving, self._rng, pool, workers
                        )
                        self._loads[group] = loads
                self._offer("ruin and recreate")
                made += 1

    def _compile(self, warm_up: Callable[..., None], *arguments: Any) -> None:
        started = time.monotonic()
        warm_up(*arguments)
        if (taken := time.monotonic() - started) > 0.05:
            self.deadline += taken  # Compiling does not count against the time limit.

    def _tables_now(self, group: int) -> Tables:
        """Return a group's tables, with the supplies that the other groups leave."""
        used = self._used([other for other in self._loads if other != group])
        tables = self._tables[group]
        left = self.problem.left_after(used)[self._spans[group][1]]
        return tables._replace(supplies=np.append(left, tables.supplies[-1]))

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
        columns = zip(*map(self._columns, groups), strict=True)
        stock, held, kind, turn, corner = map(np.concatenate, columns)
        positions = np.zeros((len(kind), self.problem.sizes.shape[1]), np.int64)
        positions[:, : corner.shape[1]] = corner
        plan = Placement(stock, np.arange(len(held)).repeat(held), kind, turn, positions)
        self.offer(plan, cost, method)

    def _columns(self, group: int) -> tuple[np.ndarray, ...]:
        """Return a group's plan in the problem's own numbers, with the fullest bin first."""
        (kinds, stocks), tables, loads = self._spans[group], self._tables[group], self._loads[group]
        loads = loads.of_bins(np.argsort(-tables.fills(loads), kind="stable"))
        kind = kinds.start + loads.candidate.astype(np.int64) // tables.turn.shape[1]
        turn = tables.turn.ravel()[loads.candidate]
        return stocks[loads.stock], loads.held, kind, turn, loads.corner
