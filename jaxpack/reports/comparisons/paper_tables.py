"""The tables that a paper prints: excess by set, a sweep's settings over their seeds, and tests."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpack.reports.comparisons.tables import Table, rounded
from jaxpack.scoring.comparison import Comparison
from jaxpack.scoring.excess import ALL_SETS, MEAN_OF_SETS
from jaxpack.scoring.rank_tests import LEVEL, RankTest
from jaxpack.scoring.sweeps import Run, by_setting


class TextTable(NamedTuple):
    """A table as text, which the terminal, the report and LaTeX each set in their own way."""

    header: list[str]
    rows: list[list[str]]
    bold: frozenset[tuple[int, int]] = frozenset()  # The cells in bold, by row and column.
    totals: int = 0  # How many rows at the end sum up the others.


class Excess(NamedTuple):
    """Percentages, with a row for each set and then for the sets together."""

    sets: list[str]
    totals: int  # How many rows at the end are for the sets together.
    columns: list[str]  # Each is a heuristic, or a setting of a sweep.
    seeds: list[int]  # How many runs each column gathers.
    means: np.ndarray  # [sets, columns]
    deviations: np.ndarray  # They are over the seeds, and NaN for a single one.
    rivals: int  # The number of columns, but for any last one with the best of them.


def mean_and_deviation(values: Any) -> tuple[Any, Any]:
    """Return the mean along the last axis, and the sample's standard deviation."""
    values = np.asarray(values, float)
    mean = values.mean(axis=-1)
    return mean, values.std(axis=-1, ddof=1) if values.shape[-1] > 1 else mean * np.nan


def excess(comparison: Comparison, runs: Sequence[Run] = ()) -> Excess:
    """Return the excess. With `runs`, whose winners come last, each setting gets one column."""
    sets, labels = comparison.sets, [result.name for result in comparison.sets]
    every, rows = comparison.excess()
    if len(sets) > 1:
        each = (1 if comparison.of_ratios else result.lower_bound for result in sets)
        weights = np.array([s.instances * one for s, one in zip(sets, each, strict=True)])
        rows = np.vstack([rows, rows.mean(axis=0), weights @ rows / max(weights.sum(), 1)])
        labels += [MEAN_OF_SETS, ALL_SETS]
    alone = comparison.heuristics[: len(comparison.heuristics) - len(runs)]
    columns = [(rule.name, [at]) for at, rule in enumerate(alone)]
    for label, positions in (by_setting(runs) if runs else {}).items():
        columns.append((label, [len(alone) + at for at in positions]))
    rivals = len(columns)
    columns += [(every[-1], [-1])] * (len(every) - len(comparison.heuristics))
    gathered = [mean_and_deviation(rows[:, members]) for _, members in columns]
    means, deviations = np.transpose(gathered, (1, 2, 0))
    names, seeds = [name for name, _ in columns], [len(members) for _, members in columns]
    return Excess(labels, len(labels) - len(sets), names, seeds, means, deviations, rivals)


def excess_csv(excess: Excess) -> Table:
    rows = [[label, *rounded(row)] for label, row in zip(excess.sets, excess.means, strict=True)]
    return ["set", *excess.columns], rows


def excess_grid(excess: Excess) -> TextTable:
    by_set = zip(excess.sets, excess.means, excess.deviations, strict=True)
    rows = [[label, *map(_plus_or_minus, means, deviations)] for label, means, deviations in by_set]
    shown = excess.means[:, : excess.rivals].round(2)  # Two cells that read alike are marked alike.
    best = np.argwhere(shown == shown.min(axis=1, keepdims=True)).tolist()
    bold = frozenset((row, column + 1) for row, column in best)
    return TextTable(["set", *excess.columns], rows, bold, excess.totals)


def fills_grid(comparison: Comparison, labels: dict[str, str]) -> TextTable:
    """Return a row for each set and heuristic, as the winners of a sweep have long labels."""
    rows, bold = list[list[str]](), set()
    for result in comparison.sets:
        assert result.first_bin_fill is not None
        fills, (means, margins) = result.first_bin_fill, result.fill_versus_first()
        bold.add((len(rows) + int(fills.argmax()), 2))
        for at, rule in enumerate(comparison.heuristics):
            points = "+" * bool(means[at] >= 0) + _plus_or_minus(100 * means[at], 100 * margins[at])
            label = labels.get(rule.name, rule.name)
            rows.append([result.name, label, f"{100 * fills[at]:.2f}", points * (at > 0)])
    versus = f"points from {comparison.heuristics[0].name} (95%)"
    return TextTable(["set", "heuristic", "first bin fill", versus], rows, frozenset(bold))


def _plus_or_minus(mean: float, deviation: float, digits: int = 2) -> str:
    return f"{mean:.{digits}f}" + ("" if np.isnan(deviation) else f" \u00b1 {deviation:.{digits}f}")


def _fresh(runs: Sequence[Run]) -> dict[str, dict[str, list[float]]]:
    """Return each setting's fresh fitness, by whose it is, with a value for each finished run."""
    fitness: dict[str, dict[str, list[float]]] = {}
    for label, positions in by_setting(runs).items():
        own = fitness[label] = {}
        for name, value in (pair for at in positions for pair in runs[at].fresh.items()):
            own.setdefault("winner" if name == "best" else name, []).append(value)
    return fitness


def seeds_csv(excess: Excess, runs: Sequence[Run]) -> Table:
    rows, fresh = [], _fresh(runs)
    for column, (label, own) in enumerate(fresh.items(), excess.rivals - len(fresh)):
        for name, values in own.items():
            cells = rounded(mean_and_deviation(values), 6)
            rows.append([label, f"fresh fitness of {name}", "", len(values), *cells])
        for row, name in enumerate(excess.sets):
            cells = rounded([excess.means[row, column], excess.deviations[row, column]])
            rows.append([label, "excess_percent", name, excess.seeds[column], *cells])
    return ["setting", "measure", "set", "seeds", "mean", "std"], rows


def seeds_grid(runs: Sequence[Run]) -> TextTable:
    fresh, groups = _fresh(runs), by_setting(runs)
    names = list(dict.fromkeys(name for own in fresh.values() for name in own))
    rows = []
    for label, own in fresh.items():
        cells = (_plus_or_minus(*mean_and_deviation(own[n]), 4) if n in own else "" for n in names)
        rows.append([label, str(len(groups[label])), *cells])
    return TextTable(["setting", "seeds", *names], rows)


def tests_grid(tests: Sequence[RankTest], labels: dict[str, str]) -> TextTable:
    """Return a row for each heuristic: its test on all sets, and its count of clear sets."""
    rows, last = [], {test.heuristic: test for test in tests}
    for name, overall in last.items():
        by_set = [test for test in tests if test.heuristic == name and test.set != ALL_SETS]
        if len(by_set) > 1 and overall.set != ALL_SETS:
            continue
        clear = [test.rank_biserial for test in by_set if test.p_holm < LEVEL]
        counts = overall.wins, overall.ties, overall.losses
        p = "< 0.0001" if overall.p_holm < 1e-4 else f"{overall.p_holm:.4f}"
        sets = sum(effect < 0 for effect in clear), sum(effect > 0 for effect in clear)
        rows.append([labels.get(name, name), *(f"{n:,}" for n in counts), p, *map(str, sets)])
    header = ["heuristic", "wins", "ties", "losses", "p (Holm)", "sets better", "sets worse"]
    return TextTable(header, rows)


def run_labels(comparison: Comparison, runs: Sequence[Run]) -> dict[str, str]:
    """Return the setting and seed of each run, by its winner's name, which says neither."""
    winners, labels = comparison.heuristics[len(comparison.heuristics) - len(runs) :], {}
    for label, positions in (by_setting(runs) if runs else {}).items():
        for at in positions:
            seed = runs[at].varied.get("seed")
            labels[winners[at].name] = label if seed is None else f"{label}, seed={seed}"
    return labels if len(set(labels.values())) == len(labels) else {}


def numbers_grid(table: Table, digits: int, totals: int = 0) -> TextTable:
    def text(cell: Any) -> str:
        return f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell)

    return TextTable(table[0], [list(map(text, row)) for row in table[1]], totals=totals)
