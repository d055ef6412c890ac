"""Time and memory at ten times the size. Each measurement has a process of its own."""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

import jaxpack
from benchmarks.tools import as_rules, in_process, random_programs, table, timed
from jaxpack.compute import Compute
from jaxpack.data.sampling import Sampler
from jaxpack.engine.counting import count_with_fills
from jaxpack.programs.constants import constants_of, with_constants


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


def variants(name: str, count: int, data: jaxpack.Data) -> Callable[[], object]:
    rule, rng = jaxpack.load_heuristic(name), np.random.default_rng(0)
    constants = constants_of(rule)
    noise = rng.normal(0, 0.3, (count, len(constants)))
    rules = [with_constants(rule, constants + one) for one in noise]
    cases = Sampler(data, 0).fixed()
    return lambda: count_with_fills(rules, cases, Compute("loop"))


def rectangles(kinds: int = 100, population: int = 100, cases: int = 20) -> Callable[[], object]:
    data = jaxpack.Data(kind="rectangles", classes="class5", items=[kinds], instances=cases)
    return variants("general-rectangles", population, data)


def stacking(streams: int = 16, floors: int = 1, population: int = 16) -> Callable[[], object]:
    floor = [round(side * floors**0.5) for side in (1200, 800)]
    data = jaxpack.Data(kind="pallets", instances=streams, capacity="{}x{}x1500".format(*floor))
    return variants("surface", population, data)


def adding(items: int = 2000, capacity: int = 150) -> Callable[[], object]:
    sizes = np.random.default_rng(0).integers(2 * capacity // 15, 2 * capacity // 3, items).tolist()
    return lambda: list(map(jaxpack.OnlinePacker(capacity, "forecast", items).add, sizes))


JOBS = {
    "`count_bins`: items": lambda k: counting(items=500 * k),
    "`count_bins`: capacity": lambda k: counting(capacity=150 * k),
    "`count_bins`: population": lambda k: counting(population=100 * k),
    "`count_bins`: cases": lambda k: counting(cases=100 * k),
    "`pack_items`: items": lambda k: packing(items=10**6 * k),
    "`pack_items`: capacity, from 10^9": lambda k: packing(items=3000, capacity=10**9 * k),
    "`pack_items`: items, all distinct": lambda k: packing(10**4 * k, 10**9, 10**6),
    "Rectangles: kinds": lambda k: rectangles(kinds=100 * k),
    "Rectangles: population": lambda k: rectangles(population=100 * k),
    "Rectangles: cases": lambda k: rectangles(cases=20 * k),
    "Stacking: streams": lambda k: stacking(streams=16 * k),
    "Stacking: the pallet's area": lambda k: stacking(streams=2, floors=k, population=2),
    "`OnlinePacker`: items": lambda k: adding(items=2000 * k),
    "`OnlinePacker`: capacity": lambda k: adding(capacity=150 * k),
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
