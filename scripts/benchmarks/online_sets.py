"""The tables of online rules on the results page. Each says which rules are told the count."""

import itertools
import tempfile
from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.tools import SEED, in_process, percents, public, table
from jaxpack import Data, Heuristic, load_heuristic, score_heuristics

FORECASTS = "forecast-2", "forecast", "forecast-endless"
GAP_RULES = "online-general", "online-or", "online-weibull"
BASELINES = "first-fit", "best-fit", "sum-of-squares"
SHAPES = {
    "uniform": "Uniform",
    "normal": "Bell-shaped",
    "skewed": "Skewed",
    "bimodal": "Two-peaked",
    "weibull": "Weibull",
    "triplet": "Triplets",
}
# Figures that others report, and whether the rule is told the count. See the page for the sources.
PUBLISHED = [
    ["FunSearch", "no", *percents([5.30, 4.19, 3.11, 2.47, 0.68]), "", ""],
    ["MCTS-AHD", "no", *[""] * 6, "0.89%"],
    ["HMACE", "no", *[""] * 5, "0.44%", ""],
    ["QUBE", "no", *percents([4.06, 3.73, 1.79, 1.75]), "", "", ""],
    ["FWSS", "yes", *percents([4.69, 3.30, 1.91, 1.10, 0.08, 0.13]), ""],
]
TRAINING = "experiment=forecast-endless gp.start=[forecast-endless] gp.refit_steps=0 time_limit=170"
TRAINED = {  # Further settings of `train`, and the sets on which its winner is scored.
    "data=or data.items=[120] data.instances=128": ["OR1"],
    "data=or": ["OR2", "OR3", "OR4"],
    "data=weibull": ["Weibull 5k"],
    "data=weibull_grid": ["Grid", "Six sets"],
}


def _totals(names: Sequence[str], data: Data, seed: int = SEED) -> np.ndarray:
    """Return each rule's total bins, and after them the total of ceil(sum / capacity)."""
    chunks = score_heuristics(names, data, bound="l1", seed=seed)
    return sum(np.vstack([scores.bins, scores.lower_bounds]).sum(axis=1) for scores in chunks)


def _excess(names: Sequence[str], data: Data) -> np.ndarray:
    *bins, bound = _totals(names, data)
    return 100 * (np.array(bins) / bound - 1)


def _behind(names: Sequence[str], data: Data, seeds: Iterable[int] = (SEED,)) -> np.ndarray:
    """Return each rule's total bins over best fit's, less 1, in percent."""
    *bins, best_fit, _ = sum(_totals([*names, "best-fit"], data, seed) for seed in seeds)
    return 100 * (np.array(bins) / best_fit - 1)


def label(name: str) -> list[str]:
    return [f"`{name}`", "yes" if load_heuristic(name).needs_count else "no"]


def _by_rule(
    names: Sequence[str], columns: dict[str, np.ndarray], others: Sequence[list[str]] = ()
) -> str:
    cells = np.transpose(list(columns.values()))
    rows = [[*label(name), *percents(row)] for name, row in zip(names, cells, strict=True)]
    return table(["", "Told the count", *columns], [*rows, *others])


def _weibull(capacity: int, items: int, instances: int) -> Data:
    settings = {"ranges": [[1, 100]], "shapes": "weibull", "instances": instances}
    return Data(capacity=capacity, items=[items], **settings)


def _six_sets(names: Sequence[str]) -> np.ndarray:
    paths = sorted(public("mcts_ahd").glob("weibull_*.pickle"))
    return np.mean([_excess(names, Data(path=path)) for path in paths], axis=0)


def _public_sets(names: Sequence[str | Heuristic]) -> dict[str, np.ndarray]:
    paths = {f"OR{i}": f"orlib/binpack{i}.txt" for i in range(1, 5)}
    paths["Weibull 5k"] = "funsearch/weibull5k.txt"
    columns = {title: _excess(names, Data(path=public(path))) for title, path in paths.items()}
    cells = Data(kind="weibull_grid").conditions()
    grid = [_excess(names, _weibull(c.capacity, c.items, 200_000 // c.items)) for c in cells]
    return columns | {"Grid": np.mean(grid, axis=0), "Six sets": _six_sets(names)}


def published(*extra: str) -> str:
    names = [*BASELINES, *GAP_RULES, *FORECASTS, *extra]
    return _by_rule(names, _public_sets(names), PUBLISHED)


def trained() -> str:
    """Train on each published rule's distribution as a user would, and score on its test sets."""
    seconds, winners, rows = [], [], []
    for settings in TRAINED:
        with tempfile.TemporaryDirectory() as folder:
            run = *TRAINING.split(), *settings.split(), f"hydra.run.dir={folder}"
            seconds.append(in_process("-m", "jaxpack.train", *run)[0])
            winners.append(load_heuristic(folder))
    assert not any(rule.needs_count for rule in winners)
    columns = _public_sets(winners)
    for at, (settings, sets) in enumerate(TRAINED.items()):
        for name in sets:
            rival = next(row for row in PUBLISHED if row[2 + [*columns].index(name)])
            theirs = f"{rival[0]}: {rival[2 + [*columns].index(name)]}"
            ours = percents([columns[name][at]])
            rows.append([name, theirs, *ours, f"`{settings}`", f"{seconds[at]:.0f}"])
    return table(["Set", "Published", "Trained", "Settings", "Seconds"], rows)


def generated(*extra: str) -> str:
    names = [*BASELINES, *GAP_RULES, *FORECASTS, *extra]
    kinds = {
        f"Like OR{i}": Data(ranges=[[20, 100]], items=[n], instances=2000)
        for i, n in enumerate((120, 250, 500, 1000), 1)
    }
    kinds["Like Weibull 5k"] = _weibull(100, 5000, 200)
    return _by_rule(names, {title: _excess(names, data) for title, data in kinds.items()})


def by_length(*extra: str) -> str:
    """Each forecast's worst shape stands beside its mean."""
    names, lengths = [*GAP_RULES, *FORECASTS, *extra], (20, 50, 100, 200, 500, 1000, 5000)
    behind = np.array(  # [length, shape, rule]
        [
            [_behind(names, Data(shapes=s, items=[n], instances=100_000 // n)) for s in SHAPES]
            for n in lengths
        ]
    )
    rows = []
    for at, name in enumerate(names):
        title, told = label(name)
        rows.append([title, told, *percents(behind[..., at].mean(axis=1), "+")])
        if name not in GAP_RULES:
            worst = behind[..., at].max(axis=1)
            rows.append([f"{title}, on its worst shape", told, *percents(worst, "+")])
    return table(["Items", "Told the count", *(f"{n:,}" for n in lengths)], rows)


def _by_data(corner: str, names: Sequence[str], rows: dict[str, np.ndarray]) -> str:
    header = [
        f"{title}, {'' if told == 'yes' else 'not '}told" for title, told in map(label, names)
    ]
    return table([corner, *header], [[title, *percents(row, "+")] for title, row in rows.items()])


def classic(*extra: str) -> str:
    """Every instance of BPPLIB is shuffled ten times."""
    names, rows = [*FORECASTS, *GAP_RULES[1:], *extra], {}
    for folder in sorted(public("bpplib/bpp").iterdir()):
        data = Data(path=folder, order="shuffled")
        rows[folder.name.replace("_", " ").title()] = _behind(names, data, range(SEED, SEED + 10))
    return _by_data("Class", names, rows)


def when_sorted(*extra: str) -> str:
    names, rows = [*FORECASTS, *extra], {}
    spans = [(150, span) for span in ([20, 80], [1, 150], [30, 70], [1, 80], [20, 100])]
    spans += [(100, [1, 100]), (500, [1, 100])]
    for order in "decreasing", "increasing":
        behind = [
            _behind(names, Data("paper_train", c, [span], [n], s, 20_000 // n, order=order))
            for (c, span), s, n in itertools.product(spans, SHAPES, (20, 120, 1000, 5000))
        ]
        rows[f"{order.title()}, mean"] = np.mean(behind, axis=0)
        rows[f"{order.title()}, worst"] = np.max(behind, axis=0)
    return _by_data("Order", names, rows)
