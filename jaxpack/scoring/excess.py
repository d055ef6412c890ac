"""The excess over a lower bound, as `score` and `compare` both report it.

A set's excess is the total of its bins over the total of its bounds, less 1, as in the literature
on online packing. Several sets have two figures. Their mean weighs each set alike, and is what
papers quote. That of all sets takes their instances together, so large ones weigh more.
"""

from typing import Any

import numpy as np

MEAN_OF_SETS, ALL_SETS = "mean of sets", "all sets"


def excess_percent(bins: Any, bounds: Any) -> Any:
    return 100 * (bins - bounds) / np.maximum(bounds, 1)
