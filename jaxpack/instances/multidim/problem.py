"""The three problems of several dimensions. They differ in what a placed item leaves of a gap."""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import Literal, Self

import numpy as np

from jaxpack.instances.problem import Problem

Geometry = Literal["vectors", "rectangles", "boxes"]

MAX_SIDE = 2**24  # The engine works in float32, which holds whole numbers exactly up to here.
MAX_RESOURCES = 64


def turns_of(geometry: Geometry, dimensions: int) -> np.ndarray:
    """Return the turns as permutations: `size[turns[t]]` is a size as placed. Turn 0 keeps it."""
    axes = range(dimensions)
    return np.array([axes] if geometry == "vectors" else list(permutations(axes)))


@dataclass(frozen=True, kw_only=True)
class MultiProblem(Problem):
    """A problem whose sizes and capacities have a column for each dimension. The last is up."""

    geometry: Geometry
    turns: np.ndarray  # [kinds, turns]: which of `turns_of` each kind may take.
    weights: np.ndarray  # [kinds]
    payloads: np.ndarray  # [stocks]: the most weight in a bin. Without weights, all are 0.
    support: bool = False  # Whether every box must rest fully on the floor or on boxes.
    stackable: np.ndarray | None = None  # [kinds]: whether a box may carry others. None means all.
    doors: np.ndarray | None = None  # [stocks, 3]: the largest box, as placed, that gets in.

    @property
    def openings(self) -> np.ndarray:
        """The largest sides that one item may have in a bin of each stock."""
        return self.capacities if self.doors is None else self.doors

    def with_kinds(self, kinds: np.ndarray) -> Self:
        stackable = None if self.stackable is None else self.stackable[kinds]
        turns, weights = self.turns[kinds], self.weights[kinds]
        return replace(super().with_kinds(kinds), turns=turns, weights=weights, stackable=stackable)

    def with_stocks(self, stocks: np.ndarray) -> Self:
        doors = None if self.doors is None else self.doors[stocks]
        return replace(super().with_stocks(stocks), payloads=self.payloads[stocks], doors=doors)
