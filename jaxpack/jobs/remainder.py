"""What is left of a stream of instances after some of its chunks."""

import copy
from collections.abc import Callable, Iterator

from jaxpack.errors import InputError, require
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.data.shards import Shard
from jaxpack.jobs.data.streams import DEFAULT_INSTANCES, Chunk, stream

OnProblem = Callable[[InputError | str], None]


def remainder(
    data: Data, seed: int, shard: Shard, on_problem: OnProblem, done: int, last: str
) -> Iterator[Chunk]:
    """The chunks of `stream` after `done` instances, of which the last is called `last`."""
    if done and not data.path:
        yield from _generated(data, seed, shard, on_problem, done)
        return
    chunks, passed, name = stream(data, seed, shard, on_problem), 0, ""
    while passed < done and (chunk := next(chunks, None)) is not None:
        passed, name = passed + len(chunk.batch), chunk.names[-1]
    require(
        (passed, name) == (done, last),
        f"The files at data.path ({data.path}) do not read as they did before this run stopped. "
        "Try again, or choose another hydra.run.dir.",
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
        yield from stream(_narrowed(data, slice(sets, sets + 1)), seed, Rest(), on_problem)
        yield from stream(_narrowed(data, slice(sets + 1, None)), seed, shard, on_problem)
    elif not sets:
        yield from stream(data, seed, Rest(), on_problem)


def _narrowed(data: Data, which: slice) -> Data:
    """No settings describe an arbitrary run of conditions, so the copy's method is replaced."""
    narrowed, conditions = copy.copy(data), data.conditions()[which]
    vars(narrowed)["conditions"] = lambda: conditions
    return narrowed
