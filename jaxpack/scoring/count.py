"""Counting bins for histograms: the engine's public door."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxpack.compute import Compute
from jaxpack.engine.counting import count
from jaxpack.errors import check_seed, needs_values
from jaxpack.instances.onedim.batch import from_histograms
from jaxpack.programs.catalog import HeuristicLike, listed, load_heuristic, require_problem


@needs_values
def count_bins(
    heuristics: Iterable[HeuristicLike],
    histograms: Any,
    capacity: int,
    *,
    engine: str = "auto",
    workers: int | None = None,
    seed: int = 0,
) -> np.ndarray:
    """Count the bins that each heuristic needs for each histogram.

    Args:
        heuristics: Built-in names, saved files or `Heuristic`s.
        histograms: Integers [cases, capacity + 1], where cell s counts the items of size s.
        capacity: The size of a bin.
        engine: "loop" for CPUs, "vmap" for accelerators, or "auto".
        workers: The number of cores or devices to use. The default is all.
        seed: It drives RAND, and the order in which an online rule meets the items.

    Returns:
        An array of integers, [heuristics, cases].

    Examples:
        >>> jaxpack.count_bins(["bfd", "smin"], [[0, 0, 2, 1, 2, 0, 0]], capacity=6).tolist()
        [[3], [3]]
    """
    seed = check_seed(seed)
    rules = [load_heuristic(heuristic) for heuristic in listed(heuristics)]
    for rule in rules:
        require_problem(rule, "lengths")
    return count(rules, from_histograms(histograms, capacity), Compute(engine, workers), seed)
