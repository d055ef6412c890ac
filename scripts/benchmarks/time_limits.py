"""How closely `time_limit` is kept for many distinct sizes. Each job has a process of its own."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.tools import in_process, table, timed
from jaxpack import Packing, Stock, balance_items, pack_boxes, pack_items

ITEMS, LIMITS = 10**6, (0, 1, 10)
_STOCK = [Stock(0.8, cost=0.85), Stock(1, cost=1), Stock(1.3, cost=1.25)]
# Each takes sizes from 0.05 to 0.7, and gives a call that lacks only its time limit.
JOBS: dict[str, Callable[[np.ndarray], Callable[..., Packing]]] = {
    "Floats": lambda sizes: partial(pack_items, sizes, 1),
    "Integers": lambda sizes: partial(pack_items, (sizes * 10**9).astype(int), 10**9),
    "Floats, 3 stocks": lambda sizes: partial(pack_items, sizes, _STOCK),
    "Floats, `max_items=3`": lambda sizes: partial(pack_items, sizes, 1, max_items=3),
    "Floats, 100 groups": lambda sizes: partial(
        pack_items, sizes, 1, groups=np.arange(len(sizes)) % 100
    ),
    "Floats, `balance_items` in 1,000 bins": lambda sizes: partial(balance_items, sizes, 1000),
    "100,000 boxes": lambda sizes: partial(
        pack_boxes, (110 * sizes[:300_000]).astype(int).reshape(-1, 3), (590, 235, 239)
    ),
}


def section() -> dict[str, object]:
    rows = []
    for job in JOBS:
        *_, lines = in_process("-m", __name__, job, cwd=Path(__file__).parents[1])
        seconds, excess = zip(*(map(float, line.split()) for line in lines), strict=True)
        first, *later = seconds
        # A call is due at its limit, or when its first plan is ready if that is later.
        ratios = (took / max(limit, first) for took, limit in zip(later, LIMITS[1:], strict=True))
        cells = (f"{took:.1f} ({ratio:.2f})" for took, ratio in zip(later, ratios, strict=True))
        rows.append([job, f"{first:.1f}", *cells, f"{excess[0]:.2%}", f"{excess[-1]:.2%}"])
    limits = (f"`time_limit={limit}`" for limit in LIMITS[1:])
    header = "Job", "First plan", *limits, "First above the bound", "Last"
    return {"time_limits": table(header, rows)}


def _measure(job: str) -> None:
    rng = np.random.default_rng(0)
    pack_items(rng.uniform(0.2, 0.5, 300), 1)  # Loading JAX and compiling are off the clock.
    if "boxes" in job:
        pack_boxes(rng.integers(5, 77, (3000, 3)), (590, 235, 239), time_limit=0.1)
    call = JOBS[job](rng.uniform(0.05, 0.7, ITEMS))
    for limit in LIMITS:
        seconds, packing = timed(partial(call, time_limit=limit))
        print(seconds, packing.cost / packing.cost_bound - 1)


if __name__ == "__main__":
    _measure(sys.argv[1])
