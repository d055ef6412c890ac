"""`balance_items` beside other partitioners."""

from collections.abc import Callable
from functools import partial
from typing import Any

import binpacking
import numpy as np
import prtpy

import jaxpack
from benchmarks.tools import table, timed

CASES = (30, 8), (200, 64), (2_000, 64), (10_000, 8), (1_000_000, 1_024)  # items, bins
_OTHERS_WORK = 1_000_000  # items times bins, which their time grows with


def _by_prtpy(algorithm: Any, sizes: list[int], bins: int) -> int:
    return int(prtpy.partition(algorithm, bins, sizes, outputtype=prtpy.out.LargestSum))


def _by_binpacking(sizes: list[int], bins: int) -> int:
    return max(map(sum, binpacking.to_constant_bin_number(sizes, bins)))


OTHERS: dict[str, Callable[[list[int], int], int]] = {
    "`prtpy`, greedy": partial(_by_prtpy, prtpy.partitioning.greedy),
    "`prtpy`, Karmarkar-Karp": partial(_by_prtpy, prtpy.partitioning.karmarkar_karp),
    "`prtpy`, multifit": partial(_by_prtpy, prtpy.partitioning.multifit),
    "`binpacking`": _by_binpacking,
}


def section() -> dict[str, object]:
    """Each cell is how far the fullest load is above the proven bound, and the seconds taken."""
    rows = []
    jaxpack.balance_items([3, 2, 1], 2)
    for items, bins in CASES:
        sizes = np.random.default_rng(0).integers(1_000, 100_000, items).tolist()
        seconds, packing = timed(partial(jaxpack.balance_items, sizes, bins))
        results = [(seconds, packing.cost)]
        if items * bins <= _OTHERS_WORK:
            results += [timed(partial(other, sizes, bins)) for other in OTHERS.values()]
        cells = [f"{load / packing.cost_bound - 1:.4%}, {took:.3f} s" for took, load in results]
        cells += ["not run"] * (1 + len(OTHERS) - len(cells))
        rows.append([f"{items:,} in {bins:,}", *cells])
    return {"balance": table(["Items and bins", "`balance_items`", *OTHERS], rows)}
