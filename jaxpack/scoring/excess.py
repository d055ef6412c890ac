"""The excess over a lower bound, as `score` and `compare` both report it.

A set's excess is the total of its bins over the total of its bounds, less 1, as in the literature
on online packing. Several sets have two figures. Their mean weighs each set alike, and is what
papers quote. That of all sets takes their instances together, so large ones weigh more.

With `excess=ratios`, each instance's own excess is taken first, and a set has the mean of those.
"""

from typing import Any

import numpy as np

MEAN_OF_SETS, ALL_SETS = "mean of sets", "all sets"
OF_RATIOS = "The excess is the mean of the instances' own."


def best_of(rules: int) -> str:
    """Return the name for the fewest bins that any of so many rules needs on each instance."""
    return f"best of {rules}"


def excess_percent(bins: Any, bounds: Any) -> Any:
    return 100 * (bins - bounds) / np.maximum(bounds, 1)
