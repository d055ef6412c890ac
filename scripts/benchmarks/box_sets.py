"""Boxes as they arrive: the tables of the results page."""

import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.tools import SEED, in_process, table
from jaxpack import Data, load_heuristic, score_heuristics

STREAMS, SEEDS, SHORT = 2000, (0, 1, 2), 6
# The networks of Zhao, Yu and Xu (2022), and of Zhao, She, Zhu, Yang and Xu (2021).
PUBLISHED = {"pct": 86.0, "pct_continuous": 66.3, "rs": 50.5, "cut1": 73.4, "cut2": 66.9}
SHIPPED = ["lowest-first", "surface-short", "surface"]


def _fills(rules: list, data: object) -> np.ndarray:
    chunks = score_heuristics(rules, data, seed=SEED)
    return 100 * np.hstack([chunk.first_bin_fill for chunk in chunks]).mean(axis=1)


def _cells(values: np.ndarray) -> list[str]:
    return [f"{value:.1f}" for value in values]


def trained() -> str:
    """Train for each setting as a user would, and score the winners on new streams."""
    rows = []
    for name, published in PUBLISHED.items():
        seconds, winners, short = [], [], []
        for seed in SEEDS:
            with tempfile.TemporaryDirectory() as folder:
                settings = "experiment=online-boxes", f"data={name}", f"seed={seed}"
                run = "-m", "jaxpack.train", *settings, f"hydra.run.dir={folder}"
                seconds.append(in_process(*run)[0])
                winners.append(load_heuristic(folder))
                short.append(load_heuristic(Path(folder, f"by_length/{SHORT}.json")))
        fills = _fills(winners + short, Data(kind=name, instances=STREAMS)).reshape(2, -1)
        medians, spread = (
            _cells(np.median(fills, axis=1)),
            " to ".join(_cells(np.sort(fills[0])[::2])),
        )
        times = f"{statistics.median(seconds):.0f}", f"{max(seconds):.0f}"
        rows.append([f"`{name}`", published, medians[0], spread, medians[1], *times])
        print(*rows[-1], flush=True)
    header = "Setting", "Published network", "Trained", "Its range", f"{SHORT} instructions"
    return table([*header, "Seconds", "At most"], rows)


def shipped() -> str:
    rows = []
    for name, buffer in [
        *((name, 1) for name in (*PUBLISHED, "pallets")),
        ("pct", 5),
        ("pallets", 5),
    ]:
        fills = _fills(SHIPPED, Data(kind=name, instances=STREAMS, buffer=buffer))
        rows.append([f"`{name}`" + f", {buffer} within reach" * (buffer > 1), *_cells(fills)])
    return table(["Setting", *(f"`{name}`" for name in SHIPPED)], rows)


def _kinds(count: int, low: tuple, high: tuple) -> Callable[[np.random.Generator], np.ndarray]:
    return lambda rng: rng.integers(low, high, (count, 3), endpoint=True)


def _modular(rng: np.random.Generator) -> np.ndarray:
    bases = (600, 400), (400, 300), (300, 200)
    return np.array([(*base, height) for base in bases for height in (120, 170, 220, 320)])


_CARTONS = (200, 150, 100), (600, 400, 350)
_PALLET = 1200, 800, 1500
# For each: the kinds of box, the bin, the number of streams, and options beside the defaults.
UNTRAINED = {
    "A pallet of 1219 x 1016 x 1800": (_kinds(12, *_CARTONS), (1219, 1016, 1800), 500, {}),
    "A roll cage of 800 x 700 x 1700": (_kinds(12, *_CARTONS), (800, 700, 1700), 500, {}),
    "A 20-foot container, crates up to 1.2 m": (
        _kinds(12, (400, 300, 300), (1200, 1000, 900)),
        (5898, 2352, 2393),
        100,
        {},
    ),
    "The same container, cartons": (_kinds(12, *_CARTONS), (5898, 2352, 2393), 10, {}),
    "Crates of 600 x 400, and its half and quarter": (_modular, _PALLET, 500, {}),
    "One kind of carton": (_kinds(1, *_CARTONS), _PALLET, 500, {}),
    "Three kinds": (_kinds(3, *_CARTONS), _PALLET, 500, {}),
    "Every carton different": (_kinds(10_000, *_CARTONS), _PALLET, 500, {}),
    "The same, with a tolerance of 10 mm": (
        _kinds(10_000, *_CARTONS),
        _PALLET,
        500,
        {"tolerance": 10},
    ),
    "12 kinds, fully supported": (_kinds(12, *_CARTONS), _PALLET, 500, {"support": True}),
}


def untrained() -> str:
    rows = []
    for label, (draw, capacity, count, options) in UNTRAINED.items():
        rng, streams = np.random.default_rng(SEED), []
        for kinds in (draw(rng) for _ in range(count)):
            boxes = int(1.1 * np.prod(capacity, dtype=float) / kinds.prod(axis=1).mean()) + 10
            streams.append((kinds[rng.integers(len(kinds), size=boxes)], capacity, options))
        rows.append([label, f"{count:,}", *_cells(_fills(SHIPPED, streams))])
        print(*rows[-1], flush=True)
    return table(["Job", "Streams", *(f"`{name}`" for name in SHIPPED)], rows)
