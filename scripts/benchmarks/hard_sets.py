"""The tables of the results page that say where rules fail: hard streams, and `stress`."""

import itertools
from collections.abc import Callable

import numpy as np

from benchmarks.online_sets import FORECASTS, label
from benchmarks.tools import SEED, percents, table
from jaxpack import Data, OnlinePacker, find_hard_instances, score_heuristics
from jaxpack.programs.catalog import NAMES, SHIPPED

CAPACITIES, LENGTHS, DRAWS = (100, 150, 1000), (500, 1000, 3000), 4
LARGE, SMALL = ((0.3, 0.5), (0.13, 0.67), (0.2, 0.35), (0, 1)), (0.01, 0.05)
COUNTS = 0.5, 0.9, 1, 1.1, 2, 10  # The counts that are told, as shares of the true one.

# A family makes a stream from two draws of equal length, with large and with small sizes.
Family = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]


def _progress(items: np.ndarray) -> np.ndarray:
    return np.arange(len(items)) / len(items)


def _sorted_runs(large: np.ndarray, _: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    runs = np.array_split(large, rng.integers(1, 6))
    return np.concatenate([np.sort(run)[:: rng.choice([1, -1])] for run in runs])


FAMILIES: dict[str, Family] = {
    "Switching": lambda a, b, rng: np.where(_progress(a) < rng.uniform(0.2, 0.8), a, b),
    "Switching up": lambda a, b, rng: np.where(_progress(a) < rng.uniform(0.2, 0.8), b, a),
    "Drifting": lambda a, b, rng: a + (b - a) * _progress(a)[:: rng.choice([1, -1])],
    "Periodic": lambda a, b, rng: np.where(_progress(a) * rng.integers(2, 11) % 1 < 0.5, a, b),
    "Batched": lambda a, _, rng: np.repeat(a, rng.integers(5, 51))[: len(a)],
    "Sorted": _sorted_runs,
    "Tiny": lambda _, b, rng: np.tile(b, 3) * rng.uniform(0.1, 1),
}


def changing(*extra: str) -> str:
    """The worst ratio to best fit in each family. These streams are not the search's recipes."""
    names, rng, worst = [*FORECASTS, *extra], np.random.default_rng(SEED), []
    for family in FAMILIES.values():
        instances = []
        for capacity, n, span, _ in itertools.product(CAPACITIES, LENGTHS, LARGE, range(DRAWS)):
            shares = family(rng.uniform(*span, n), rng.uniform(*SMALL, n), rng)
            instances.append((np.maximum(np.rint(capacity * shares), 1).astype(int), capacity))
        chunks = list(score_heuristics(names, instances, on_problem=print))
        worst.append(np.hstack([(s.bins - 1) / s.baseline_bins for s in chunks]).max(axis=1))
    rows = zip(names, np.transpose(worst), strict=True)
    cells = [[*label(name), *(f"{ratio:.3f}" for ratio in row)] for name, row in rows]
    return table(["", "Told the count", *FAMILIES], cells)


def wrong_count() -> str:
    """The excess on streams like the OR sets, when the rule is told another number of items."""
    rows = []
    for items in (120, 1000):
        streams = Data(ranges=[[20, 100]], items=[items], instances=12_000 // items).draw(SEED)
        bound = sum(-(-sum(sizes) // capacity) for sizes, capacity in streams)

        def excess(name: str, count: int, streams: list = streams, bound: int = bound) -> float:
            bins = 0
            for sizes, capacity in streams:
                packer = OnlinePacker(capacity, name, count)
                bins += 1 + max(map(packer.add, sizes))
            return 100 * (bins / bound - 1)

        for name in ("forecast-2", "forecast"):
            told = percents(excess(name, round(share * items)) for share in COUNTS)
            rows.append([f"`{name}`", f"{items:,}", *told, *percents([excess("best-fit", 0)])])
    shares = (f"Told {share:g} times" if share != 1 else "Told right" for share in COUNTS)
    return table(["", "Items", *shares, "Best fit"], rows)


def stressed(*only: str) -> str:
    """A minute of the search against each shipped rule for lengths."""
    rows = []
    for name in only or (name for name in NAMES if (SHIPPED / f"{name}.json").exists()):
        found = find_hard_instances(name, seed=SEED)
        bins = f"{found.bins[0]:,} to {found.other_bins[0]:,}"
        words = found.descriptions[0]
        rows.append([f"`{name}`", f"`{found.against.name}`", f"{found.ratios[0]:.2f}", bins, words])
        print(*rows[-1], found.tried, flush=True)
    header = "Rule", "Against", "Ratio", "Bins", "The worst instance"
    return table(header, rows).replace("--: |\n", "--- |\n")
