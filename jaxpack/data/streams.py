"""`Data` as a stream of named chunks, for work that must not hold every instance at once."""

import contextlib
import math
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxpack.data.batches import AnyBatch, AnyCondition, concatenate, generate, in_order
from jaxpack.data.multi_settings import needs_support
from jaxpack.data.settings import DataSettings, Shard
from jaxpack.errors import InputError, naming, require, settings_spelled, shorten
from jaxpack.formats.benchmarks.files import read_multi_file
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.readers.files import find_files
from jaxpack.formats.table import ReadOptions
from jaxpack.instances.exact import ExactItems
from jaxpack.instances.onedim.batch import MAX_CAPACITY, MAX_ITEMS, Batch, single
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.tables.items import read_file

DEFAULT_INSTANCES = 100  # The paper has this many trials for each condition.

_CHUNK_INSTANCES = 4096
_CHUNK_CELLS = 1 << 20
_MIXTURE_BLOCK = 256
_SETTINGS = {name: f"data.read.{name}" for name in vars(ReadOptions())}
_SETTINGS |= {name: f"data.{name}" for name in ("capacity", "rotate", "support", "tolerance")}
_BESIDE_INSTANCES = ".csv", ".md"  # A set's records and notes have these suffixes.
OnProblem = Callable[[InputError | str], None]


class Chunk(NamedTuple):
    """Instances of one set: a condition, a file of several, or a folder of single ones."""

    set_name: str
    names: Sequence[str]
    capacities: Sequence[Any]  # They are in the file's own unit.
    batch: AnyBatch
    condition: AnyCondition | None = None
    progress: int = 0  # The part of `stream_length` that this chunk completes.


def stream_length(data: DataSettings, shard: Shard) -> int:
    """Return the number of files, or of generated instances."""
    if data.path:
        return len(find_files(data.path)[shard.part :: shard.parts])
    sets = 1 if data.kind == "mixture" else len(data.conditions())
    return sets * len(shard.of(data.instances or DEFAULT_INSTANCES))


def raise_or_warn(problem: InputError | str) -> None:
    if isinstance(problem, InputError):
        raise problem
    warnings.warn(problem, stacklevel=1)


def stream(data: DataSettings, seed: int, shard: Shard, on_problem: OnProblem) -> Iterator[Chunk]:
    """Yield the chunks. `on_problem` gets each unreadable file's error, and each reader's notes."""
    for chunk in _chunks(data, seed, shard, on_problem):
        yield chunk._replace(batch=in_order(chunk.batch, data.orders(), seed))


def _chunks(data: DataSettings, seed: int, shard: Shard, on_problem: OnProblem) -> Iterator[Chunk]:
    if data.listed():
        yield from _merged(iter(data.listed()[shard.part :: shard.parts]))
        return
    if data.path:
        yield from _merged(_file_chunks(data, shard, on_problem))
        return
    wanted = shard.of(data.instances or DEFAULT_INSTANCES)
    for condition in [None] if data.kind == "mixture" else data.conditions():
        name = str(condition or "mixture")
        size = _block_size(condition) if condition else _MIXTURE_BLOCK
        # Each block has a seed of its own, so an instance is the same in any shard, beside any
        # other conditions, and for any number of instances.
        for block in range(wanted.start // size, -(-wanted.stop // size)) if wanted else ():
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), block])
            first, stop = block * size, min((block + 1) * size, wanted.stop)
            draw = partial(generate, condition) if condition else partial(draw_mixture, data)
            batch = draw(stop - first, rng)[max(wanted.start - first, 0) :]
            names = [f"{name} #{number}" for number in range(stop - len(batch), stop)]
            yield Chunk(name, names, batch.shown_capacities(), batch, condition, len(batch))


def _block_size(condition: AnyCondition) -> int:
    return max(1, min(_CHUNK_INSTANCES, _CHUNK_CELLS // condition.cells()))


def draw_mixture(data: DataSettings, count: int, rng: np.random.Generator) -> AnyBatch:
    return concatenate([generate(data.draw_condition(rng), 1, rng) for _ in range(count)])


def _file_chunks(data: DataSettings, shard: Shard, on_problem: OnProblem) -> Iterator[Chunk]:
    assert data.path is not None
    paths = find_files(data.path)
    names, problem = _set_names(paths), data.problem()
    for path in paths[shard.part :: shard.parts]:
        try:
            with settings_spelled(_SETTINGS):
                instances, notes = _read(path, data, problem)
        except InputError as error:
            on_problem(error)
            continue
        for note in dict.fromkeys(notes):
            on_problem(f"{path}: {note}")
        for number, (name, subset, capacity, batch) in enumerate(instances, 1):
            set_name = names[path if len(instances) > 1 else path.parent]
            set_name += f"/{subset}" * bool(subset)
            yield Chunk(set_name, [name], [capacity], batch, None, int(number == len(instances)))


def _read(
    path: Path, data: DataSettings, problem: str
) -> tuple[list[tuple[str, str, Any, AnyBatch]], list[str]]:
    """Return each instance's name, subset, capacity and batch, and the reader's notes."""
    if problem == ONLINE_BOXES:
        from jaxpack.data.cartons import read_streams  # This loads all that `pack` reads with.

        streams, notes = read_streams(path, data)
        return [(name, "", capacity, stream) for name, capacity, stream in streams], notes
    holds = data.problem_in(path)
    require(
        holds in (problem, "lengths"),
        f"{path}: it holds {holds}, and the files before it {problem}. "
        "Narrow data.path with a glob.",
    )
    if problem == "lengths":
        item_lists = read_file(path, data.read, data.capacity)
        for items in item_lists if isinstance(data.capacity, Real) else ():
            if items.capacity not in (None, data.capacity, Decimal(str(float(data.capacity)))):
                items.notes.append(f"data.capacity takes the place of its own, {items.capacity}.")
        with naming(path):
            return [
                (items.name, items.subset, data.capacity or items.capacity, batch)
                for items, batch in zip(
                    item_lists, _as_batches(item_lists, data.capacity), strict=True
                )
            ], [note for items in item_lists for note in items.notes]
    if holds != problem and path.suffix.lower() in _BESIDE_INSTANCES:
        return [], [f"It lists no {problem}, and is passed over."]
    listed = read_multi_file(path, data.read.encoding)
    with naming(path):
        made = [one.batch(data.rotate, needs_support([data.support or False])) for one in listed]
    return [
        (one.name, "", batch.shown_capacities()[0], batch)
        for one, batch in zip(listed, made, strict=True)
    ], [note for one in listed for note in one.notes]


def _set_names(paths: list[Path]) -> dict[Path, str]:
    """Return a short name for each file and folder: its own, or its path where two would clash."""
    names: dict[Path, str] = {}
    for group in (paths, {path.parent for path in paths}):
        short = {path: (path.stem if group is paths else path.resolve().name) for path in group}
        distinct = len(set(short.values())) == len(short)
        names |= short if distinct else {path: path.as_posix() for path in group}
    return names


def _as_batches(item_lists: list[ItemList], capacity: Any) -> Iterator[Batch]:
    for items in item_lists:
        with (
            naming(f"instance {shorten(items.name)}")
            if item_lists[1:]
            else contextlib.nullcontext()
        ):
            batch = as_batch(*items.exact(capacity))
        yield batch


def as_batch(exact: ExactItems, room: int) -> Batch:
    unit = 1 if room <= MAX_CAPACITY else math.gcd(room, *exact.sizes.tolist())
    require(
        room // unit <= MAX_CAPACITY and exact.counts.sum() <= MAX_ITEMS,
        f"training and scoring take a capacity of up to {MAX_CAPACITY:,} units of the last "
        f"decimal, and {MAX_ITEMS:,} items. Round the sizes, or use the pack command.",
    )
    sizes = (exact.sizes // unit).astype(np.int64)
    order = sizes[exact.entries].astype(np.int32) if exact.repeats is None else None
    return single(room // unit, sizes, exact.counts, order)


def _merged(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Join neighbours of one set into one chunk, so that each engine call has enough work."""

    def set_of(chunk: Chunk) -> tuple[str, int]:
        if isinstance(chunk.batch, Batch):
            return chunk.set_name, chunk.batch.orders is None
        # Rows are padded to the longest, so a huge instance stays apart from small ones.
        return chunk.set_name, (chunk.batch.sizes.size >> 13).bit_length()

    run: list[Chunk] = []
    cells = 0
    for chunk in chunks:
        full = cells > 8 * _CHUNK_CELLS or len(run) == _CHUNK_INSTANCES
        if run and (full or set_of(chunk) != set_of(run[0])):
            yield _join(run)
            run, cells = [], 0
        run.append(chunk)
        batch = chunk.batch
        dense = isinstance(batch, Batch)
        cells += int(batch.capacities[0] + batch.items[0]) if dense else batch.sizes.size
    if run:
        yield _join(run)


def _join(run: list[Chunk]) -> Chunk:
    return Chunk(
        run[0].set_name,
        [chunk.names[0] for chunk in run],
        [chunk.capacities[0] for chunk in run],
        concatenate([chunk.batch for chunk in run]),
        progress=sum(chunk.progress for chunk in run),
    )
