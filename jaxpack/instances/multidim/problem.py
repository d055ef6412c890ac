"""Items of several dimensions and the bins that they may go in, in exact integers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jaxpack.instances.multidim.geometry import Geometry
from jaxpack.instances.problem import Problem


@dataclass(frozen=True, kw_only=True)
class MultiProblem(Problem):
    """`sizes` is [kinds, dimensions] and `capacities` [stocks, dimensions]. The last axis is up."""

    geometry: Geometry
    turns: np.ndarray  # [kinds, turns]: which of `turns_of` each kind may take
    weights: np.ndarray  # [kinds]
    max_weight: int  # in a bin. Without a limit, this and the weights are 0
    support: bool = False  # every box rests fully on the floor or on boxes

    def with_kinds(self, kinds: np.ndarray) -> Self:
        fewer = super().with_kinds(kinds)
        return replace(fewer, turns=self.turns[kinds], weights=self.weights[kinds])
