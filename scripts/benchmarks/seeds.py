"""How the rules of the two main experiments vary with the seed."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import online_sets
from benchmarks.release import SEEDS, short_rule
from benchmarks.tools import SEED, in_process, table
from jaxpack import Data, Heuristic, load_heuristic, score_heuristics


def _trained(experiment: str, short: int) -> list[Heuristic]:
    """Return each seed's winner, and after those each seed's short rule."""
    with tempfile.TemporaryDirectory() as folder:
        runs = {seed: Path(folder, str(seed)) for seed in SEEDS}
        for seed, run in runs.items():
            settings = f"experiment={experiment}", f"seed={seed}", f"hydra.run.dir={run}"
            in_process("-m", "jaxpack.train", *settings)
        winners = map(load_heuristic, runs.values())
        return [*winners, *(short_rule(run, short) for run in runs.values())]


def _over_lp(rules: list[Heuristic], data: Data) -> np.ndarray:
    chunks = score_heuristics(rules, data, bound="lp", seed=SEED)
    return 100 * np.mean([(one.bins / one.lower_bounds - 1).mean(axis=1) for one in chunks], axis=0)


def results() -> str:
    online, offline = _trained("forecast", 6), _trained("joint", 10)
    like_or4 = Data(ranges=[[20, 100]], items=[1000], instances=500)
    excess = {
        "`forecast`, on the grid": online_sets.on_the_grid(online),
        "`forecast`, on 500 like OR4": online_sets.excess(online, like_or4),
        "`joint`, on the 32 conditions": _over_lp(offline, Data(kind="paper_all", instances=50)),
    }
    for shape in "normal", "skewed", "bimodal":
        label = f"`joint`, on {online_sets.SHAPES[shape].lower()} sizes"
        excess[label] = _over_lp(offline, Data(shapes=shape, instances=30))

    def cells(values: np.ndarray) -> list[str]:
        return [f"{np.median(values):.2f}%", f"{values.min():.2f} to {values.max():.2f}%"]

    rows = [
        [label, *(cell for part in np.split(values, 2) for cell in cells(part))]
        for label, values in excess.items()
    ]
    return table(["Experiment", "Winner", "Its range", "Short rule", "Its range"], rows)
