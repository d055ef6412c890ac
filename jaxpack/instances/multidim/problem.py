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
    max_weight: int  # The most that a bin carries. Without a limit, this and the weights are 0.
    support: bool = False  # Whether every box must rest fully on the floor or on boxes.

    def with_kinds(self, kinds: np.ndarray) -> Self:
        fewer = super().with_kinds(kinds)
        return replace(fewer, turns=self.turns[kinds], weights=self.weights[kinds])
