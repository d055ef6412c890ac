"""The settings of a search for hard instances. They load without JAX, so errors come at once."""

from dataclasses import dataclass
from typing import Any

from jaxpack.adversary.variation import SearchSpace
from jaxpack.compute import Compute
from jaxpack.errors import check_integer, check_number, check_seed, check_timeout, require, shorten
from jaxpack.instances.onedim.batch import MAX_CAPACITY
from jaxpack.programs.catalog import Rule, one_rule, require_problem

MAX_ITEMS = 100_000


@dataclass
class StressSettings:
    """The arguments of `find_hard_instances`, which are the settings of `stress`."""

    heuristic: Any = None
    against: Any = None  # None for best fit if the rule is online, and else for BFD.
    seed: int = 0
    time_limit: float | None = 60
    rounds: int | None = None  # It replaces the time limit, so that no clock decides the result.
    capacity: Any = None  # One, or the least and the most.
    items: Any = None
    keep: int = 5
    engine: str = "auto"
    workers: int | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        require(
            self.heuristic is not None,
            "stress needs heuristic=NAME_OR_PATH, such as heuristic=forecast.",
        )
        check_seed(self.seed)
        Compute(self.engine, self.workers)
        check_timeout(self.timeout)
        if self.rounds is None:
            check_number("time_limit", self.time_limit, 1e-3, 1e9)
        else:
            check_integer("rounds", self.rounds, 1, 10_000_000)
        check_integer("keep", self.keep, 1, 50)
        self.space(online=True)

    def rules(self) -> list[Rule]:
        """Return the rule, and then the other if it is named. None of their code is run yet."""
        rules = [one_rule(given) for given in (self.heuristic, self.against) if given is not None]
        for rule in rules:
            require_problem(rule, "lengths")
        return rules

    def space(self, online: bool) -> SearchSpace:
        usual = SearchSpace(online)
        capacity = _span("capacity", self.capacity, 2, MAX_CAPACITY) or usual.capacity
        return SearchSpace(
            online, capacity, _span("items", self.items, 2, MAX_ITEMS) or usual.items
        )


def _span(name: str, given: Any, least: int, most: int) -> tuple[int, int] | None:
    if given is None:
        return None
    ends = list(given) if isinstance(given, list | tuple) else [given, given]
    form = f"{name} is {shorten(given)}. Give one number, or the least and the most: [50,200]."
    require(len(ends) == 2, form)
    for end in ends:
        check_integer(name, end, least, most)
    require(ends[0] <= ends[1], form)
    return int(ends[0]), int(ends[1])
