"""The three problems of several dimensions. They differ in what a placed item leaves of a gap."""

from itertools import permutations
from typing import Literal

import numpy as np

Geometry = Literal["vectors", "rectangles", "boxes"]

MAX_SIDE = 2**24  # the engine works in float32, which holds whole numbers exactly up to here
MAX_RESOURCES = 64


def turns_of(geometry: Geometry, dimensions: int) -> np.ndarray:
    """[turns, dimensions]: `size[turns_of(...)[t]]` is the size as placed. Turn 0 is as given."""
    axes = range(dimensions)
    return np.array([axes] if geometry == "vectors" else list(permutations(axes)))
