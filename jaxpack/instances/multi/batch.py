"""Many instances of several dimensions as arrays: sparse histograms, one row each."""

from dataclasses import dataclass

import numpy as np

from jaxpack.instances.multi.geometry import Geometry


@dataclass(frozen=True)
class MultiBatch:
    """Rows are padded with kinds of count 0. An instance with fewer resources than the widest is
    padded with resources of capacity 0."""

    geometry: Geometry
    capacities: np.ndarray  # [instances, dimensions], none above MAX_SIDE
    sizes: np.ndarray  # [instances, kinds, dimensions]
    counts: np.ndarray  # [instances, kinds]
    turns: np.ndarray  # [instances, kinds, turns]: which of `turns_of` each kind may take
    support: bool = False

    def __len__(self) -> int:
        return len(self.capacities)

    @property
    def items(self) -> np.ndarray:
        return self.counts.sum(axis=1)
