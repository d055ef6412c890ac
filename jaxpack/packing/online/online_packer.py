"""Packing items that arrive one at a time. It runs a rule's exported Python, and never JAX."""

import copy
import math
from typing import Any

from jaxpack.errors import InputError, check_integer, require
from jaxpack.instances.exact import MAX_DIGITS, exact_setting
from jaxpack.packing.online.pricing import PricingPacker
from jaxpack.programs.catalog import HeuristicLike, exported, load_heuristic, require_problem
from jaxpack.programs.heuristic import from_fields, to_fields

_PICKLE_VERSION = 1


class OnlinePacker:
    """A packer that gives each item its bin on arrival. It can be pickled at any point.

    Args:
        capacity: The size of a bin.
        heuristic: An online rule. By default, `forecast-2` with a count, else `forecast-endless`.
        count: How many items will come. Each further item is packed as if it were the last.

    Examples:
        >>> packer = jaxpack.OnlinePacker(10, "best-fit")
        >>> [packer.add(size) for size in (6, 7, 3, 4)], packer.num_bins
        ([0, 1, 1, 0], 2)
    """

    __module__ = "jaxpack"  # A pickle stores this name, and the modules below it may move.

    def __init__(
        self, capacity: Any, heuristic: HeuristicLike | None = None, count: int | None = None
    ) -> None:
        room = exact_setting("capacity", capacity, positive=True)
        if count is not None:
            check_integer("count", count, 0, 10**12)
        if heuristic is None:
            heuristic = "forecast-endless" if count is None else "forecast-2"
        rule = load_heuristic(heuristic)
        require_problem(rule, "lengths")
        require(
            rule.online,
            f"The heuristic {rule.name} chooses among all the items, so it cannot take them one "
            "at a time. Choose an online rule, such as forecast-endless, or use pack_items.",
        )
        require(
            count is not None or not rule.needs_count,
            f"The heuristic {rule.name} is told how many items will come. Give that as count, or "
            "choose forecast-endless.",
        )
        self._rule, self._capacity, self._arrived = rule, capacity, 0
        self._unit = room.denominator  # So many of the packer's units make one of the user's.
        self._packer = exported(rule).Packer(room.numerator, None if count is None else int(count))
        self._connect()

    def _connect(self) -> None:
        is_waste = self._rule.gaps == "waste"
        self._add = (PricingPacker(self._rule, self._packer) if is_waste else self._packer).add

    @property
    def num_bins(self) -> int:
        """The number of bins opened so far."""
        return max(self._packer.num_bins, min(self._arrived, 1))

    def add(self, size: Any) -> int:
        """Return the item's bin, numbered from 0 as opened. A refused item changes nothing."""
        exact = exact_setting("size", size, remedy="Give a finite number, 0 or more.")
        if exact * self._unit > self._packer.capacity:
            raise InputError(
                f"The size {size} is above the capacity {self._capacity}. "
                "Split it, or leave it out."
            )
        if self._unit % exact.denominator:
            unit = math.lcm(self._unit, exact.denominator)
            require(
                unit <= 10**MAX_DIGITS,
                f"The size {size} shares no denominator within 1e{MAX_DIGITS} with those before "
                "it. Round the sizes.",
            )
            self._packer.refine(unit // self._unit)
            self._unit = unit
            self._connect()
        self._arrived += 1
        return self._add(int(exact * self._unit))

    def __getstate__(self) -> dict[str, Any]:
        """Return the state as plain data, since the exported class belongs to no module."""
        plain = {"_rule": to_fields(self._rule), "_packer": vars(self._packer)}
        own = {name: value for name, value in vars(self).items() if name != "_add"}
        return own | plain | {"version": _PICKLE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("version") > _PICKLE_VERSION:
            raise InputError("This OnlinePacker was pickled by a newer jaxpack. Upgrade jaxpack.")
        rule = from_fields(state["_rule"])
        packer = exported(rule).Packer(1, count=0)
        vars(packer).update(copy.deepcopy(state["_packer"]))  # `copy.copy` must share no bins.
        vars(self).update(state, _rule=rule, _packer=packer)
        self._connect()

    def __repr__(self) -> str:
        name = self._rule.name
        return f"<OnlinePacker {name}: {self._arrived:,} items in {self.num_bins:,} bins>"
