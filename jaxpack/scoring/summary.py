"""Totals of scores for each set. They do not grow with the number of instances."""

import itertools
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from jaxpack.scoring.excess import ALL_SETS, best_of, excess_percent
from jaxpack.scoring.rule_counts import FILL_STEPS
from jaxpack.scoring.scorer import Scores

Stored = dict[str, dict[str, list[int]]]  # The keys are the set and then the heuristic.
_PERCENT_STEPS = 10**6  # Totals are whole numbers, so they add up alike in any order.


class SetSummary(NamedTuple):
    """A row of summary.csv."""

    set: str
    heuristic: str
    instances: int
    mean_bins: float
    excess_percent: float  # See `excess.py`.
    wins: int  # These two are against best fit for an online rule, and BFD for any other.
    losses: int
    optima_found: int | None
    optima_known: int | None
    first_bin_fill: float | None = None  # Its mean. Only boxes as they arrive have this column.


def with_best(scores: Scores) -> Scores:
    """Return the scores with a last row for the best of the rules."""
    bins = np.vstack([scores.bins, scores.bins.min(axis=0)])
    names = [*scores.heuristics, best_of(len(scores.heuristics))]
    both = scores._replace(heuristics=names, bins=bins)
    baselines = scores.baseline_bins
    # Online and offline rules together make an offline one.
    baseline = baselines[0] if (baselines == baselines[0]).all() else scores.bfd
    both.baseline_bins = np.vstack([baselines, baseline])
    if (fills := scores.first_bin_fill) is not None:
        both.first_bin_fill = np.vstack([fills, fills.max(axis=0)])
    return both


class Summary:
    """Totals for each set and heuristic, and for all sets together."""

    def __init__(
        self,
        optima: dict[str, int] | None = None,
        stored: Stored | None = None,
        of_ratios: bool = False,
    ) -> None:
        self._optima, self._of_ratios = optima, of_ratios
        self._totals = {
            label: {name: np.array(total) for name, total in totals.items()}
            for label, totals in (stored or {}).items()
        }

    def stored(self) -> Stored:
        return {
            label: {name: total.tolist() for name, total in totals.items()}
            for label, totals in self._totals.items()
        }

    def add(self, scores: Scores) -> None:
        optima = self._optima
        known = np.array([optima.get(name, -1) for name in scores.chunk.names] if optima else [-1])
        totals = self._totals.setdefault(scores.chunk.set_name, {})
        rules = zip(scores.heuristics, scores.bins, scores.baseline_bins, strict=True)
        for row, (name, bins, baseline) in enumerate(rules):
            wins, losses = bins < baseline, bins > baseline
            parts = [bins, scores.lower_bounds, wins, losses, bins == known, known >= 0]
            if scores.first_bin_fill is not None:
                parts.append(np.rint(scores.first_bin_fill[row] * FILL_STEPS).astype(np.int64))
            if self._of_ratios:
                each = excess_percent(bins, scores.lower_bounds)
                parts.append(np.rint(each * _PERCENT_STEPS).astype(np.int64))
            totals[name] = totals.get(name, 0) + np.array([len(bins), *map(np.sum, parts)])

    def leave_out(self, failed: Collection[str], rules: int) -> None:
        """Forget rules that failed on the way, whose totals cover only some of the instances.

        The best of the rules goes too, if it was not of the same ones throughout.
        """
        every = {name for totals in self._totals.values() for name in totals}
        best = every & {best_of(count) for count in range(1, rules + 1)}
        names = [*failed, *best] if len(best) > 1 else failed
        for name, totals in itertools.product(names, self._totals.values()):
            totals.pop(name, None)

    def means_of_sets(self) -> dict[str, float]:
        """Return each heuristic's mean excess over the sets, if there are several."""
        summaries = defaultdict(list)
        for label, totals in self._totals.items() if len(self._totals) > 1 else ():
            for name, total in totals.items():
                summaries[name].append(self._row(label, name, total).excess_percent)
        return {name: float(np.mean(values)) for name, values in summaries.items()}

    def rows(self) -> list[SetSummary]:
        sets = list(self._totals.items())
        if len(sets) > 1:
            overall = {name: np.sum([t[name] for _, t in sets], axis=0) for name in sets[0][1]}
            sets.append((ALL_SETS, overall))
        return [self._row(label, *pair) for label, totals in sets for pair in totals.items()]

    def _row(self, label: str, name: str, total: np.ndarray) -> SetSummary:
        instances, bins, bounds, wins, losses, optimal, known, *filled = total.tolist()
        excess = float(excess_percent(bins, bounds))
        if self._of_ratios:
            excess = filled.pop() / (_PERCENT_STEPS * instances)
        optima = (None, None) if self._optima is None else (optimal, known)
        fill = filled[0] / (FILL_STEPS * instances) if filled else None
        means = bins / instances, excess
        return SetSummary._make((label, name, instances, *means, wins, losses, *optima, fill))
