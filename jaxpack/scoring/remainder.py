"""The part of a stream of instances that a resumed run has still to score."""

import copy
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxpack.data.batches import AnyCondition
from jaxpack.data.settings import Shard
from jaxpack.data.sources import Data
from jaxpack.data.streams import DEFAULT_INSTANCES, Chunk, OnProblem, stream
from jaxpack.errors import require


class DataSource(NamedTuple):
    """One source of a run's instances. The winners of a sweep may be compared on several."""

    data: Data
    suffix: str = ""  # It ends the names of its sets, which another part may have too.


def remainder(
    sources: Sequence[DataSource],
    seed: int,
    shard: Shard,
    on_problem: OnProblem,
    done: int,
    last: str,
) -> Iterator[tuple[Chunk, Data]]:
    """Yield each chunk with its data, after `done` instances of which the last is called `last`."""
    if done and len(sources) == 1 and not (data := sources[0].data).path:
        yield from ((chunk, data) for chunk in _generated(data, seed, shard, on_problem, done))
        return
    chunks = (
        (chunk._replace(set_name=chunk.set_name + suffix), data)
        for data, suffix in sources
        for chunk in stream(data, seed, shard, on_problem)
    )
    passed, name = 0, ""
    while passed < done and (pair := next(chunks, None)) is not None:
        passed, name = passed + len(pair[0].batch), pair[0].names[-1]
    require(
        (passed, name) == (done, last),
        "The files at data.path do not read as they did before this run stopped. Try again, or "
        "choose another hydra.run.dir.",
    )
    yield from chunks


def _generated(
    data: Data, seed: int, shard: Shard, on_problem: OnProblem, done: int
) -> Iterator[Chunk]:
    """Yield the remaining generated chunks without drawing the finished ones, which is slow."""
    wanted = shard.of(data.instances or DEFAULT_INSTANCES)
    sets, begun = divmod(done, len(wanted))

    class Rest(Shard):
        def of(self, *_: int, **__: int) -> range:
            return wanted[begun:]

    if data.kind != "mixture":
        in_hand, later = data.conditions()[sets : sets + 1], data.conditions()[sets + 1 :]
        yield from stream(with_conditions(data, in_hand), seed, Rest(), on_problem)
        yield from stream(with_conditions(data, later), seed, shard, on_problem)
    elif not sets:
        yield from stream(data, seed, Rest(), on_problem)


def with_conditions(data: Data, conditions: Sequence[AnyCondition]) -> Data:
    """Return a copy of the data with these conditions, which no settings could describe."""
    copied = copy.copy(data)
    vars(copied)["conditions"] = lambda: conditions
    return copied
