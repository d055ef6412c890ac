"""Online rules on sizes that seldom repeat."""

from functools import partial

import numpy as np

import jaxpack
from benchmarks.tools import table, timed

RULES, ITEMS, WINDOW = ("best-fit", "forecast-2", "forecast"), 30_000, 1000


def section() -> dict[str, object]:
    rng, rows, seconds = np.random.default_rng(0), [], {}
    sizes = rng.integers(50_000, 700_000, 3 * ITEMS, endpoint=True)
    for name in RULES:
        for items in (ITEMS, 3 * ITEMS):
            work = partial(jaxpack.pack_items, sizes[:items].tolist(), 10**6, heuristic=name)
            work()
            seconds[name, items], packing = timed(work, 3)
            ratio = seconds[name, items] / seconds[RULES[0], items]
            cells = f"{1e6 * seconds[name, items] / items:.1f}", f"{ratio:.1f}"
            rows.append([f"`{name}`", f"{items:,}", f"{packing.num_bins:,}", *cells])
    packer, floats = jaxpack.OnlinePacker(1.0, count=100_000), rng.random(30 * WINDOW).tolist()
    windows = (floats[at : at + WINDOW] for at in range(0, len(floats), WINDOW))
    times = [timed(partial(list, map(packer.add, window)))[0] / WINDOW for window in windows]
    header = "Rule", "Items", "Bins", "Microseconds for an item", "Over best fit's"
    return {
        "floats": table(header, rows),
        "adding": ", ".join(f"{1e3 * times[at]:.2f}" for at in (2, 9, 29)),
    }
