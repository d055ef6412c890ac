"""A comparison as tables, each a header and rows. The CSV files and the report share them."""

from typing import Any

import numpy as np

from jaxpack.scoring.comparison import Comparison, pooled_interval
from jaxpack.scoring.excess import MEAN_OF_SETS
from jaxpack.scoring.sweeps import Run

Table = tuple[list[str], list[list[Any]]]


def _names(comparison: Comparison) -> list[str]:
    return [rule.name for rule in comparison.heuristics]


def rounded(values: Any, digits: int = 4) -> list[Any]:
    return ["" if np.isnan(value) else round(float(value), digits) for value in values]


def mean_bins(comparison: Comparison) -> Table:
    """Return the paper's Table IV."""
    sets = comparison.sets
    rows = [[s.name, s.instances, *rounded([s.theor, s.lower_bound, *s.mean_bins])] for s in sets]
    return ["set", "instances", "THEOR", "lower_bound", *_names(comparison)], rows


def win_rates(comparison: Comparison) -> Table:
    """Return the paper's Table V."""
    rows = [[s.name, *rounded(s.win_rate)] for s in comparison.sets]
    for label, sets in comparison.groups().items():
        rates = np.array([s.win_rate for s in sets])
        deviation = rates.std(axis=0, ddof=1) if len(sets) > 1 else rates[0] * np.nan
        rows.append([f"{label} mean", *rounded(rates.mean(axis=0))])
        rows.append([f"{label} std", *rounded(deviation)])
    return ["set", *_names(comparison)], rows


def groups_note(comparison: Comparison) -> str:
    """Return a sentence for Table V, whose words a reader could take for the rules' own data."""
    note = (
        "Training is those sets that Poli, Woodward and Burke trained on, and test is the others."
    )
    return note * (len(comparison.groups()) > 1)


def intervals(comparison: Comparison) -> Table:
    """Return paired differences from the first heuristic, in bins by set and pooled in points."""
    first, *others = _names(comparison)
    pairs = [(s.name, "bins", s.versus_first()) for s in comparison.sets]
    groups = comparison.groups().items()
    pairs += [(label, "percent of the bound", pooled_interval(sets)) for label, sets in groups]
    rows = [
        [label, name, first, unit, *rounded([mean, mean - margin, mean + margin])]
        for label, unit, interval in pairs
        for name, mean, margin in zip(others, interval.mean[1:], interval.margin[1:], strict=True)
    ]
    return ["set", "heuristic", "versus", "unit", "mean_difference", "low_95", "high_95"], rows


def first_bin_fills(comparison: Comparison) -> Table:
    """Return each mean fill of the first bin, and its paired difference from the first rule's."""
    rows = [
        [s.name, name, *rounded([fill, mean, mean - margin, mean + margin], 6)]
        for s in comparison.sets
        if s.first_bin_fill is not None
        for name, fill, mean, margin in zip(
            _names(comparison), s.first_bin_fill, *s.fill_versus_first(), strict=True
        )
    ]
    return ["set", "heuristic", "first_bin_fill", "mean_difference", "low_95", "high_95"], rows


def overview(comparison: Comparison, bound: str) -> Table:
    """Return one line for each heuristic, over all sets, as text."""
    (names, by_set), sets = comparison.excess(), comparison.sets
    excess = by_set.mean(axis=0)
    rates = np.mean([result.win_rate for result in sets], axis=0)
    means, margins = pooled_interval(sets, of_totals=not comparison.of_ratios)
    versus = [
        f"{mean:+.2f}" + ("" if np.isnan(margin) else f" \u00b1 {margin:.2f}")
        for mean, margin in zip(means, margins, strict=True)
    ]
    cells = zip(names, excess, ["", *versus[1:]], rates, strict=False)
    rows = [[name, f"{over:.2f}%", points, f"{rate:.3f}"] for name, over, points, rate in cells]
    rows += [[names[-1], f"{excess[-1]:.2f}%", "", ""]] * (len(names) - len(rows))
    over = f"over {bound}" + f", {MEAN_OF_SETS}" * (len(sets) > 1)
    return ["heuristic", over, f"points from {names[0]} (95%)", "win rate"], rows


def sweep(runs: list[Run]) -> Table:
    """Return each run's settings, and fitness on fresh instances of its own data."""
    measured = list(dict.fromkeys(name for run in runs for name in run.fresh))
    rows = []
    for run in runs:
        fitness = (f"{run.fresh[name]:.5f}" if name in run.fresh else "" for name in measured)
        rows.append([run.rule.name, *map(str, run.varied.values()), *fitness, str(run.rule)])
    labels = ["winner" if name == "best" else name for name in measured]
    return ["run", *runs[0].varied, *labels, "formula"], rows
