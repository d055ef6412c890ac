"""Time and memory at ten times the size. Each measurement has a process of its own."""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

import jaxpack
from benchmarks.tools import as_rules, in_process, random_programs, table, timed


def counting(
    items: int = 500, capacity: int = 150, population: int = 100, cases: int = 100
) -> Callable[[], object]:
    histograms = np.zeros((cases, capacity + 1), int)
    sizes = np.arange(20, 81) * (capacity // 150)
    histograms[:, sizes] = np.random.default_rng(0).multinomial(items, np.full(61, 1 / 61), cases)
    rules = as_rules(random_programs(0, population))
    return lambda: jaxpack.count_bins(rules, histograms, capacity)


def packing(items: int = 10**6, capacity: int = 1000, distinct: int = 300) -> Callable[[], object]:
    rng = np.random.default_rng(0)
    sizes = rng.choice(rng.integers(capacity // 5, capacity // 2, distinct), items)
    return lambda: jaxpack.pack_items(sizes, capacity).assignment


JOBS = {
    "`count_bins`: items": lambda k: counting(items=500 * k),
    "`count_bins`: capacity": lambda k: counting(capacity=150 * k),
    "`count_bins`: population": lambda k: counting(population=100 * k),
    "`count_bins`: cases": lambda k: counting(cases=100 * k),
    "`pack_items`: items": lambda k: packing(items=10**6 * k),
    "`pack_items`: capacity, from 10^9": lambda k: packing(items=3000, capacity=10**9 * k),
    "`pack_items`: items, all distinct": lambda k: packing(10**4 * k, 10**9, 10**6),
}


def section() -> dict[str, object]:
    def measure(job: str, factor: int) -> tuple[float, float]:
        _, peak, (seconds,) = in_process(
            "-m", __name__, job, str(factor), cwd=Path(__file__).parents[1]
        )
        return float(seconds), peak

    rows = []
    for job in JOBS:
        (seconds, peak), (more_seconds, higher_peak) = measure(job, 1), measure(job, 10)
        times = f"{seconds:.3f}", f"{more_seconds:.3f}", f"{more_seconds / seconds:.1f}"
        rows.append([job, *times, f"{peak:,.0f}", f"{higher_peak:,.0f}"])
    header = "Ten times the", "Seconds before", "After", "Ratio", "MiB before", "After"
    return {"growth": table(header, rows)}


if __name__ == "__main__":
    work = JOBS[sys.argv[1]](int(sys.argv[2]))
    work()
    print(timed(work, 3)[0])
