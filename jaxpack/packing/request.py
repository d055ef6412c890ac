"""The request: one checked value for all that a user asked for, whatever the problem."""

import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, check_integer, check_number, check_seed, require, shorten
from jaxpack.instances.exact import Label
from jaxpack.instances.problem import Problem
from jaxpack.programs.catalog import Rule, RuleLike, load_rule, problem_of
from jaxpack.programs.language import ONLINE_BOXES

MAX_BUFFER = 1000


def _as_decimal(size: Fraction) -> str:
    return str(size) if size.denominator == 1 else f"{float(size):.15g}"


class GivenItems(NamedTuple):
    """A user's items, as columns."""

    sizes: Any
    counts: Any = None
    groups: Any = None
    label: Label = "item {}".format
    ids: Sequence[Hashable] | None = None
    show: Callable[[Fraction], str] = _as_decimal  # It writes a size as the user would.


def given_items(sizes: Any, counts: Any = None, groups: Any = None) -> GivenItems:
    """Return the items from lists, or from dicts by id."""
    ids = list(sizes) if isinstance(sizes, Mapping) else None
    counts, groups = by_position("counts", counts, ids), by_position("groups", groups, ids)
    if ids is None:
        return GivenItems(sizes, counts, groups)
    return GivenItems([*sizes.values()], counts, groups, lambda i: f"item {shorten(ids[i])}", ids)


def by_position(name: str, column: Any, ids: Sequence[Hashable] | None) -> Any:
    if column is None or not isinstance(column, Mapping):
        return column
    if ids is None or set(ids) != set(column):
        raise InputError(f"{name} as a dict needs the same keys as sizes.")
    return [column[key] for key in ids or ()]


class Roster(NamedTuple):
    """Which of the user's items is of which kind. An entry is one size of the input."""

    kinds: np.ndarray  # The kind of each entry.
    repeats: np.ndarray | None  # How many items each entry stands for, if not one.
    kept: np.ndarray | None  # The input position of each entry, if some had a count of 0.
    ids: Sequence[Hashable] | None

    def owners(self) -> np.ndarray:
        """Return the input position that each item comes from."""
        return self.by_item(np.arange(len(self.kinds)) if self.kept is None else self.kept)

    def by_item(self, by_entry: np.ndarray) -> np.ndarray:
        return by_entry if self.repeats is None else np.repeat(by_entry, self.repeats)


@dataclass(frozen=True)
class Request:
    """A checked job. Trim, rounding and the narrowest kerf are in its sizes and capacities."""

    problem: Problem
    roster: Roster
    unit: int  # How many of the problem's units make one of the user's.
    values: Any  # The size to show for each kind.
    volume: int  # The volume of the items, without kerf.
    volumes: Sequence[int]  # The volume of each stock, before trimming.
    cost_unit: Fraction
    groups: Sequence[Hashable]  # The names of the groups.
    show: Callable[[Fraction], str]
    kerf: int = 0  # The narrowest kerf of any stock, which is the one in the sizes.
    trims: Sequence[int] = (0,)  # The trim of each stock.
    stock_rows: Sequence[int] | None = None  # Each stock's row in the user's tables, if any.
    bins_multiple: int = 1
    shuffle: bool = False
    gather_offcuts: bool = False  # Whether to prefer a plan with a long offcut and few patterns.
    balanced: bool = False  # If true, the bins are given, and the cost is the makespan.

    def shown(self, amount: int) -> str:
        """Return an amount in the problem's units, as the user would write it."""
        return self.show(Fraction(amount, self.unit))

    def kerf_of(self, stock: int) -> int:
        return self.kerf + self.problem.extra_kerf(stock)

    def stock_size(self, stock: int) -> tuple[int, ...]:
        return (self.volumes[stock],)


@dataclass(frozen=True)
class SearchOptions:
    """How to look for a plan. The clock starts when this is made."""

    rule: Rule | None = None
    time_limit: float | None = None
    seed: int = 0
    started: float = field(default_factory=time.monotonic)
    buffer: int = 1  # The boxes within reach of a rule for online boxes.

    @property
    def deadline(self) -> float:
        return float("inf") if self.time_limit is None else self.started + float(self.time_limit)


def search_options(
    heuristic: RuleLike | None, time_limit: float | None, seed: int, buffer: int = 1
) -> SearchOptions:
    seed = check_seed(seed)
    rule = None if heuristic is None else load_rule(heuristic, seed)
    if time_limit is not None:
        check_number("time_limit", time_limit, 0, 1e7)
        require(
            not (rule and rule.online),
            "An online rule places each item for good, so there is nothing to search. "
            "Leave out time_limit, or choose an offline rule.",
        )
    check_integer("buffer", buffer, 1, MAX_BUFFER)
    require(
        buffer == 1 or (rule and problem_of(rule) == ONLINE_BOXES),
        "buffer is the number of boxes within reach as they arrive. Set heuristic to surface too, "
        "or leave buffer out.",
    )
    return SearchOptions(rule, time_limit, seed, buffer=int(buffer))
