"""An online rule in FunSearch's form: best fit, but shy of leaving a sliver that nothing fills.

jaxpack compare 'heuristics=[best-fit,examples/priority.py]' data=or
"""

import numpy as np


def priority(item: float, bins: np.ndarray) -> np.ndarray:
    rest = bins - item
    sliver = (rest > 4) & (rest < 20)
    return np.where(sliver, -np.inf, -rest)
