"""One group's items and bins in the engine's terms, and plans for them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpack.engine.multidim.step import NO_FIT, Bin, BinLimits
from jaxpack.engine.multidim.tables import Inlined, turned
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.instances.problem import UNLIMITED
from jaxpack.packing.layout import runs
from jaxpack.programs.heuristic import Heuristic, canonical

_DEAREST = 2**20


class Loads(NamedTuple):
    """Bins, and their items one bin after another."""

    stock: np.ndarray  # [bins]
    held: np.ndarray  # [bins]: the number of items in each.
    candidate: np.ndarray  # [items]: kind * slots + slot.
    corner: np.ndarray  # [items, axes]

    def of_bins(self, bins: np.ndarray) -> "Loads":
        items = runs((self.held.cumsum() - self.held)[bins], self.held[bins])
        return Loads(self.stock[bins], self.held[bins], self.candidate[items], self.corner[items])


def joined(parts: Sequence[Loads]) -> Loads:
    return Loads._make(np.concatenate(column) for column in zip(*parts, strict=True))


class Tables(NamedTuple):
    """A group's problem for the engine. Its last stock, the overflow, holds all at a price."""

    rule: Inlined
    sides: np.ndarray  # [kinds, slots, axes]
    turn: np.ndarray  # [kinds, slots]
    counts: np.ndarray
    weights: np.ndarray
    stackable: np.ndarray | None  # It is None unless the bins have `limits`.
    bins: Any  # The engine's `Bin`, with a row of every field for each stock.
    supplies: np.ndarray
    costs: np.ndarray  # They are rounded if they are very uneven.

    @property
    def stocks(self) -> np.ndarray:
        """The sides of each stock, [stocks, axes]."""
        return self.bins.sides

    def bin(self, stock: int) -> Any:
        return jax.tree.map(lambda table: table[stock], self.bins)

    def ways(self, stock: int) -> np.ndarray:
        """Return the room that each kind takes in this stock, or NO_FIT where it cannot get in."""
        if (limits := self.bins.limits) is None:
            return self.sides
        passes = (self.sides <= limits.door[stock]).all(axis=2, keepdims=True)
        return np.where(passes, self.sides + limits.kerf[stock], np.float32(NO_FIT))

    def fitting(self, stock: int) -> np.ndarray:
        inside = (self.ways(stock) <= self.stocks[stock]).all(axis=2).any(axis=1)
        return inside & (self.weights <= self.bins.payload[stock])

    def cost(self, loads: Loads) -> int:
        return int(self.costs[loads.stock].sum())

    def fills(self, loads: Loads) -> np.ndarray:
        """Return each bin's fill. For vectors, that is the mean over the resources."""
        sides = self.sides.reshape(-1, self.stocks.shape[1])[loads.candidate]
        stocks, starts = self.stocks[loads.stock], loads.held.cumsum() - loads.held
        if self.bins.limits is not None:
            sides = sides + self.bins.limits.kerf[loads.stock].repeat(loads.held)[:, None]
        if self.rule.geometry != "vectors":
            return np.add.reduceat(sides.prod(axis=1), starts) / stocks.prod(axis=1)
        shares = np.add.reduceat(sides, starts) / np.maximum(stocks, 1)
        return shares.sum(axis=1) / np.maximum((stocks > 0).sum(axis=1), 1)


def tables_of(problem: MultiProblem, rule: Heuristic, kinds: slice, stocks: np.ndarray) -> Tables:
    problem = problem.with_stocks(stocks).with_kinds(np.arange(kinds.start, kinds.stop))
    if problem.geometry == "vectors" and problem.item_limits is not None:
        problem = _counted_as_resource(problem, problem.item_limits)
    sides, turn = turned(problem.geometry, problem.sizes, problem.turns)
    costs = list(problem.costs)
    if max(costs) > _DEAREST:
        costs = [-(-cost * _DEAREST // max(costs)) for cost in costs]
    rule = canonical(rule)  # Rules are scored in this form.
    bins, stackable = _bins(problem), problem.stackable
    if bins.limits is not None and stackable is None:
        stackable = np.ones(len(sides), bool)
    return Tables(
        Inlined(problem.geometry, rule.item_program, rule.gap_program, rule.own),
        sides,
        turn,
        problem.counts,
        problem.weights.astype(np.int32),
        stackable,
        bins,
        np.append(problem.supplies, UNLIMITED),
        np.array([*costs, 32 * max(costs) + 1]),
    )


def _counted_as_resource(problem: MultiProblem, limits: np.ndarray) -> MultiProblem:
    """Make the number of items one more resource, so that a rule can balance it with the others."""
    sizes = np.column_stack([problem.sizes, np.ones(len(problem.sizes), np.int64)])
    capacities = np.column_stack([problem.capacities, np.minimum(limits, problem.counts.sum())])
    return replace(problem, sizes=sizes, capacities=capacities, item_limits=None)


def _bins(problem: MultiProblem) -> Any:
    """Return the engine's `Bin` for each stock, and then for the overflow, which has the most."""

    def table(by_stock: np.ndarray, dtype: type) -> np.ndarray:
        return np.concatenate([by_stock, by_stock.max(axis=0, keepdims=True)]).astype(dtype)

    stocks, rare = len(problem.costs), (problem.item_limits, problem.extra_kerfs, problem.doors)
    kerfs = np.zeros(stocks, np.int64) if problem.extra_kerfs is None else problem.extra_kerfs
    limits = None
    if problem.stackable is not None or any(limit is not None for limit in rare):
        places = np.full(stocks, UNLIMITED) if problem.item_limits is None else problem.item_limits
        places = table(np.minimum(places, problem.counts.sum()), np.int32)
        door, kerf = table(problem.openings, np.float32), np.append(kerfs, 0).astype(np.float32)
        limits = BinLimits._make((places, door, kerf))
    sides = table(problem.capacities + kerfs[:, None], np.float32)
    support = np.full(stocks + 1, problem.support)
    return Bin._make((sides, table(problem.payloads, np.int32), support, limits))
