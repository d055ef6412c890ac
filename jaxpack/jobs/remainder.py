"""What is left of a stream of instances after some of its chunks."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from jaxpack.errors import InputError, require
from jaxpack.jobs.data.batches import AnyCondition
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.data.shards import Shard
from jaxpack.jobs.data.streams import DEFAULT_INSTANCES, Chunk, stream

OnProblem = Callable[[InputError | str], None]


class DataSource(NamedTuple):
    """One source of a run's instances. The winners of a sweep may be compared on several."""

    data: Data
    suffix: str = ""  # for the names of its sets, which another part may have too


def remainder_of_sources(
    parts: Sequence[DataSource],
    seed: int,
    shard: Shard,
    on_problem: OnProblem,
    done: int,
    last: str,
) -> Iterator[tuple[Chunk, Data]]:
    """Yield what `remainder` does, for one part after another, and each chunk's data."""
    if len(parts) == 1:
        data = parts[0].data
        return ((chunk, data) for chunk in remainder(data, seed, shard, on_problem, done, last))
    chunks = (
        (chunk._replace(set_name=chunk.set_name + suffix), data)
        for data, suffix in parts
        for chunk in stream(data, seed, shard, on_problem)
    )
    return _after(chunks, done, last)


def remainder(
    data: Data, seed: int, shard: Shard, on_problem: OnProblem, done: int, last: str
) -> Iterator[Chunk]:
    """Yield the chunks of `stream` after `done` instances, of which the last is called `last`."""
    if done and not data.path:
        return _generated(data, seed, shard, on_problem, done)
    chunks = ((chunk, data) for chunk in stream(data, seed, shard, on_problem))
    return (chunk for chunk, _ in _after(chunks, done, last))


def _after(
    chunks: Iterator[tuple[Chunk, Data]], done: int, last: str
) -> Iterator[tuple[Chunk, Data]]:
    passed, name = 0, ""
    while passed < done and (found := next(chunks, None)) is not None:
        passed, name = passed + len(found[0].batch), found[0].names[-1]
    require(
        (passed, name) == (done, last),
        "The files at data.path do not read as they did before this run stopped. Try again, or "
        "choose another hydra.run.dir.",
    )
    yield from chunks


def _generated(
    data: Data, seed: int, shard: Shard, on_problem: OnProblem, done: int
) -> Iterator[Chunk]:
    """Finished instances are not drawn again, or in time that would take a job's whole turn."""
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
    """No settings describe an arbitrary list of conditions, so the copy's method is replaced."""
    copied = copy.copy(data)
    vars(copied)["conditions"] = lambda: conditions
    return copied
