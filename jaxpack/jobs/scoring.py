"""Scoring heuristics on a stream of instances, with totals that do not grow with it."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jaxpack.compute import Compute
from jaxpack.engine.counting import count
from jaxpack.engine.tables import width_for
from jaxpack.errors import InputError, check_choice, check_seed
from jaxpack.instances.bounds import BOUNDS, lower_bounds
from jaxpack.instances.data import Data
from jaxpack.instances.shards import parse_shard
from jaxpack.instances.streams import Chunk, raise_or_warn, stream
from jaxpack.programs.catalog import HeuristicLike, load_heuristic, load_heuristics
from jaxpack.programs.heuristic import Heuristic


class Scores(NamedTuple):
    """The results for one chunk of instances, all of one set."""

    chunk: Chunk
    heuristics: list[str]
    bins: np.ndarray  # [heuristics, instances]
    bfd: np.ndarray  # [instances]
    lower_bounds: np.ndarray


def score_heuristics(
    heuristics: HeuristicLike | Iterable[HeuristicLike],
    data: Data | None = None,
    *,
    bound: str = "l2",
    shard: str | None = None,
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    on_problem: Callable[[InputError | str], None] = raise_or_warn,
) -> Iterator[Scores]:
    """Results chunk by chunk. `on_problem` gets unreadable files' errors, and readers' notes."""
    check_choice("bound", bound, BOUNDS)
    check_seed(seed)
    rules, compute = load_heuristics(heuristics), Compute(engine, workers)
    names, with_bfd = [rule.name for rule in rules], [*rules, load_heuristic("bfd")]

    def score(chunk: Chunk) -> Scores:
        bins = _count_by_width(with_bfd, chunk, compute, seed)
        return Scores(
            chunk, names, bins[:-1], bins[-1], lower_bounds(chunk.batch, bound, bins.min(axis=0))
        )

    return map(score, stream(data or Data(), seed, parse_shard(shard), on_problem))


def _count_by_width(
    rules: list[Heuristic], chunk: Chunk, compute: Compute, seed: int
) -> np.ndarray:
    """Apart, so that one instance with a large capacity does not slow its neighbours."""
    capacities, which = np.unique(chunk.batch.capacities, return_inverse=True)
    widths = np.array([width_for(capacity) for capacity in capacities.tolist()])[which]
    bins = np.zeros((len(rules), len(widths)), np.int64)
    for width in np.unique(widths):
        rows = np.flatnonzero(widths == width)
        bins[:, rows] = count(rules, chunk.batch[rows], compute, seed)
    return bins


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

    def __init__(self, optima: dict[str, int] | None = None) -> None:
        self._optima = optima
        self._totals: dict[str, dict[str, np.ndarray]] = {}

    def add(self, scores: Scores) -> None:
        optima = self._optima
        known = np.array([optima.get(name, -1) for name in scores.chunk.names] if optima else [-1])
        totals = self._totals.setdefault(scores.chunk.set_name, {})
        for name, bins in zip(scores.heuristics, scores.bins, strict=True):
            parts = (
                bins >= 0,
                bins,
                scores.lower_bounds,
                bins < scores.bfd,
                bins > scores.bfd,
                bins == known,
                known >= 0,
            )
            totals[name] = totals.get(name, 0) + np.array([part.sum() for part in parts])

    def rows(self) -> list[SetSummary]:
        sets = list(self._totals.items())
        if len(sets) > 1:
            sets.append(
                (
                    "all sets",
                    {
                        name: np.sum([totals[name] for _, totals in sets], axis=0)
                        for name in sets[0][1]
                    },
                )
            )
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
