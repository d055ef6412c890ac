"""One group's items and bins in the engine's terms, and plans for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxpack.engine.multidim.tables import Inlined, turned
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.instances.problem import UNLIMITED
from jaxpack.packing.layout import runs
from jaxpack.programs.heuristic import Heuristic, canonical

_HEAVIEST = 2**30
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
    stocks: np.ndarray  # [stocks, axes]
    supplies: np.ndarray
    costs: np.ndarray  # They are rounded if they are very uneven.
    payload: np.int32
    support: np.bool_

    def fitting(self, stock: int) -> np.ndarray:
        return (self.sides <= self.stocks[stock]).all(axis=2).any(axis=1)

    def cost(self, loads: Loads) -> int:
        return int(self.costs[loads.stock].sum())

    def fills(self, loads: Loads) -> np.ndarray:
        """Return each bin's fill. For vectors, that is the mean over the resources."""
        sides = self.sides.reshape(-1, self.stocks.shape[1])[loads.candidate]
        stocks, starts = self.stocks[loads.stock], loads.held.cumsum() - loads.held
        if self.rule.geometry != "vectors":
            return np.add.reduceat(sides.prod(axis=1), starts) / stocks.prod(axis=1)
        shares = np.add.reduceat(sides, starts) / np.maximum(stocks, 1)
        return shares.sum(axis=1) / np.maximum((stocks > 0).sum(axis=1), 1)


def tables_of(problem: MultiProblem, rule: Heuristic, kinds: slice, stocks: np.ndarray) -> Tables:
    sides, turn = turned(problem.geometry, problem.sizes[kinds], problem.turns[kinds])
    capacities, costs = problem.capacities[stocks], [problem.costs[at] for at in stocks.tolist()]
    if max(costs) > _DEAREST:
        costs = [-(-cost * _DEAREST // max(costs)) for cost in costs]
    rule = canonical(rule)  # Rules are scored in this form.
    grain = -(-max(problem.max_weight, 1) // _HEAVIEST)
    payload = problem.max_weight // grain
    return Tables(
        Inlined(problem.geometry, rule.item_program, rule.gap_program),
        sides,
        turn,
        problem.counts[kinds],
        np.minimum(-(-problem.weights[kinds] // grain), payload).astype(np.int32),
        np.vstack([capacities, capacities.max(axis=0)]).astype(np.float32),
        np.append(problem.supplies[stocks], UNLIMITED),
        np.array([*costs, 32 * max(costs) + 1]),
        np.int32(payload),
        np.bool_(problem.support),
    )
