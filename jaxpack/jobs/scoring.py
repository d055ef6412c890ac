"""Scoring heuristics on a stream of instances, one chunk at a time."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jaxpack.compute import Compute
from jaxpack.errors import InputError, check_choice, check_seed, settings_or_default
from jaxpack.instances.bounds import BOUNDS
from jaxpack.jobs.bookmark import Bookmark
from jaxpack.jobs.chunk_counts import blank_counts, fill_counts
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.data.shards import parse_shard
from jaxpack.jobs.data.streams import Chunk, raise_or_warn
from jaxpack.jobs.remainder import remainder
from jaxpack.jobs.settings import check_scorable
from jaxpack.programs.catalog import RuleLike, baselines, load_heuristic, load_heuristics


class Scores(NamedTuple):
    """The results for one chunk of instances, all of one set."""

    chunk: Chunk
    heuristics: list[str]
    bins: np.ndarray  # [heuristics, instances]
    bfd: np.ndarray  # [instances]; in several dimensions, the bins of the usual rule there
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
    return score_from(None, heuristics, data, bound, shard, seed, engine, workers, on_problem)


def score_from(
    bookmark: Bookmark | None,
    heuristics: RuleLike | Iterable[RuleLike],
    data: Data | None,
    bound: str,
    shard: str | None,
    seed: int,
    engine: str,
    workers: int | None,
    on_problem: Callable[[InputError | str], None] = raise_or_warn,
) -> Iterator[Scores]:
    """The chunks after the bookmark, which passes each one when the next is asked for."""
    check_choice("bound", bound, BOUNDS)
    data, seed = settings_or_default("data", data, Data), check_seed(seed)
    rules, compute = load_heuristics(heuristics), Compute(engine, workers)
    problem = data.problem()
    check_scorable(rules, problem, bound)
    names, with_bfd = [rule.name for rule in rules], [*rules, load_heuristic(baselines(problem)[0])]
    done, last = (bookmark.place.instances, bookmark.place.last) if bookmark else (0, "")
    chunks = remainder(data, seed, parse_shard(shard), on_problem, done, last)

    def scored() -> Iterator[Scores]:
        for chunk in chunks:
            counts = blank_counts(with_bfd, chunk)
            if bookmark:
                bookmark.restore(counts)
            for _ in fill_counts(counts, with_bfd, chunk, bound, compute, seed):
                if bookmark:
                    bookmark.within_chunk(counts)
            yield Scores(chunk, names, counts[:-2], counts[-2], counts[-1])
            if bookmark:
                bookmark.after_chunk(chunk)
        if bookmark:
            bookmark.save()

    return scored()  # apart, so that bad arguments are refused at the call
