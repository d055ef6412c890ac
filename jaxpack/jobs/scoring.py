"""Scoring heuristics on a stream of instances, one chunk at a time."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jaxpack.compute import Compute
from jaxpack.engine.tables import width_for
from jaxpack.errors import InputError, check_choice, check_seed, settings_or_default
from jaxpack.instances.bounds import BOUNDS, lower_bounds
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.data.shards import parse_shard
from jaxpack.jobs.data.streams import Chunk, raise_or_warn, stream
from jaxpack.jobs.rule_counts import count_rules
from jaxpack.programs.catalog import Rule, RuleLike, load_heuristic, load_heuristics


class Scores(NamedTuple):
    """The results for one chunk of instances, all of one set."""

    chunk: Chunk
    heuristics: list[str]
    bins: np.ndarray  # [heuristics, instances]
    bfd: np.ndarray  # [instances]
    lower_bounds: np.ndarray


def score_heuristics(
    heuristics: RuleLike | Iterable[RuleLike],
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
    data, seed = settings_or_default("data", data, Data), check_seed(seed)
    rules, compute = load_heuristics(heuristics), Compute(engine, workers)
    names, with_bfd = [rule.name for rule in rules], [*rules, load_heuristic("bfd")]

    def score(chunk: Chunk) -> Scores:
        bins = _count_by_width(with_bfd, chunk, compute, seed)
        bounds = lower_bounds(chunk.batch, bound, bins.min(axis=0))
        return Scores(chunk, names, bins[:-1], bins[-1], bounds)

    return map(score, stream(data, seed, parse_shard(shard), on_problem))


def _count_by_width(rules: list[Rule], chunk: Chunk, compute: Compute, seed: int) -> np.ndarray:
    """Apart, so that one instance with a large capacity does not slow its neighbours."""
    capacities, which = np.unique(chunk.batch.capacities, return_inverse=True)
    widths = np.array([width_for(capacity) for capacity in capacities.tolist()])[which]
    bins = np.zeros((len(rules), len(widths)), np.int64)
    for width in np.unique(widths):
        rows = np.flatnonzero(widths == width)
        own = [chunk.capacities[row] for row in rows.tolist()]
        bins[:, rows] = count_rules(rules, chunk.batch[rows], own, compute, seed)
    return bins
