"""A plan in several dimensions: where each item lies."""

from typing import NamedTuple

import numpy as np


class Placement(NamedTuple):
    """Items are listed bin by bin. No bin is empty."""

    stock: np.ndarray  # [bins]
    bin: np.ndarray  # [items], ascending
    kind: np.ndarray  # [items]
    turn: np.ndarray  # [items]: a row of `turns_of`
    positions: np.ndarray  # [items, dimensions], in the problem's units. Vectors have zeros
