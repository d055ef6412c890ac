"""Totals of scores for each set. They do not grow with the number of instances."""

from typing import NamedTuple

import numpy as np

from jaxpack.jobs.scoring import Scores

Stored = dict[str, dict[str, list[int]]]  # by set, then by heuristic


class SetSummary(NamedTuple):
    """A row of summary.csv."""

    set: str
    heuristic: str
    instances: int
    mean_bins: float
    excess_percent: float  # of the total bins over the total of the bounds
    wins: int  # these two against BFD
    losses: int
    optima_found: int | None
    optima_known: int | None


class Summary:
    """Totals for each set and heuristic, and for all sets together."""

    def __init__(self, optima: dict[str, int] | None = None, stored: Stored | None = None) -> None:
        self._optima = optima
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
        for name, bins in zip(scores.heuristics, scores.bins, strict=True):
            wins, losses = bins < scores.bfd, bins > scores.bfd
            parts = bins, scores.lower_bounds, wins, losses, bins == known, known >= 0
            totals[name] = totals.get(name, 0) + np.array([len(bins), *map(np.sum, parts)])

    def rows(self) -> list[SetSummary]:
        sets = list(self._totals.items())
        if len(sets) > 1:
            overall = {name: np.sum([t[name] for _, t in sets], axis=0) for name in sets[0][1]}
            sets.append(("all sets", overall))
        return [
            self._row(label, name, total)
            for label, totals in sets
            for name, total in totals.items()
        ]

    def _row(self, label: str, name: str, total: np.ndarray) -> SetSummary:
        instances, bins, bounds, wins, losses, found, known = total.tolist()
        excess = 100 * (bins - bounds) / max(bounds, 1)
        optima = (None, None) if self._optima is None else (found, known)
        return SetSummary(label, name, instances, bins / instances, excess, wins, losses, *optima)
