"""Parquet and Arrow files as batches of a few megabytes, however the file is divided."""

import contextlib
import json
import mmap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from jaxpack.errors import InputError, require

BATCH_BYTES = 8 << 20

_ROWS = 1 << 16
_UNEVEN_ROWS = 256  # Batches of lists or text are short, as rows may be far longer in one stretch.


class ArrowSource:
    """One table, in one file or in shards. Nothing is held between passes over it."""

    def __init__(self, parts: Sequence[Path | bytes]) -> None:
        self.parts = list(parts)
        self._stamps = self._stamp()
        with _readable():
            schemas = [_ArrowFile(part).schema for part in self.parts]
            self.is_stream = _ArrowFile(self.parts[0]).is_stream
            self.names = list(schemas[0].names)  # The names may not be valid UTF-8.
        self.schema = schemas[0]
        for part, schema in zip(self.parts, schemas, strict=True):
            if not schema.equals(self.schema):
                raise InputError(f"{part!s} has other columns than the rest. Pack it apart.")

    def batches(self, columns: Sequence[int] | None = None) -> Iterator[pa.RecordBatch]:
        require(self._stamp() == self._stamps, "The input changed while it was read. Run again.")
        with _readable():
            for part in self.parts:
                yield from filter(len, _ArrowFile(part).batches(columns))

    def _stamp(self) -> list[tuple[int, int]]:
        """Return the files' sizes and times, which show if a later pass meets the same rows."""
        with _readable():
            stats = [part.stat() for part in self.parts if isinstance(part, Path)]
        return [(stat.st_size, stat.st_mtime_ns) for stat in stats]


def shards(folder: Path) -> list[Path]:
    """Return a dataset's shards in order. The folder may also hold caches, which are skipped."""
    if (folder / "dataset_dict.json").exists():
        raise InputError("it holds several splits. Name the folder of one, such as train.")
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        listed = json.loads((folder / "state.json").read_bytes())["_data_files"]
        if paths := [folder / Path(entry["filename"]).name for entry in listed]:
            return paths
    raise InputError("it is a folder, and not one that save_to_disk wrote. Name a file in it.")


def bytes_of(batch: pa.RecordBatch) -> int:
    try:
        return batch.nbytes
    except pa.ArrowTypeError:  # pyarrow 21 cannot measure a slice of views.
        return batch.get_total_buffer_size()


def rows_at_once(batch: pa.RecordBatch) -> int:
    return max(1, min(_ROWS, BATCH_BYTES * len(batch) // max(bytes_of(batch), 1)))


@contextlib.contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        problem = " ".join(str(error).split())[:150]
        raise InputError(
            f"it is not a readable Parquet or Arrow file ({problem}). Copy or save it again."
        ) from None


class _ArrowFile:
    def __init__(self, part: Path | bytes) -> None:
        self._data: Any = part
        if isinstance(part, Path):
            with open(part, "rb") as stream:
                self._data = stream.read(3)
                if self._data not in (b"", b"PAR"):
                    self._data = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        self.is_parquet = self._data[:3] == b"PAR"
        self.is_stream = not self.is_parquet and self._data[:6] != b"ARROW1"
        if self.is_parquet:
            # By default, each column of a row group is read whole, and a file may be one group.
            opened = pa.OSFile(str(part)) if isinstance(part, Path) else pa.BufferReader(part)
            self._reader = pq.ParquetFile(opened, buffer_size=1 << 20, pre_buffer=False)
            self.schema = self._reader.schema_arrow
        else:
            opener = pa.ipc.open_stream if self.is_stream else pa.ipc.open_file
            self._reader = opener(pa.py_buffer(self._data))
            self.schema = self._reader.schema

    def batches(self, columns: Sequence[int] | None) -> Iterator[pa.RecordBatch]:
        return self._parquet(columns) if self.is_parquet else self._ipc(columns)

    def _parquet(self, columns: Sequence[int] | None) -> Iterator[pa.RecordBatch]:
        names = self.schema.names
        wanted = range(len(names)) if columns is None else columns
        # Parquet selects by name, and takes a dot for a path into a nested column.
        by_name = len(set(names)) == len(names) and not any("." in names[i] for i in wanted)
        read = wanted if by_name else range(len(names))
        even = all(pa.types.is_primitive(self.schema.types[i]) for i in read)
        for at in range(self._reader.num_row_groups):
            group = self._reader.metadata.row_group(at)
            values = sum(group.column(i).num_values for i in range(group.num_columns))
            fitting = BATCH_BYTES * group.num_rows // max(group.total_byte_size, 8 * values, 1)
            rows = _ROWS if even else max(1, min(fitting, _UNEVEN_ROWS))
            chosen = [names[i] for i in wanted] if by_name else None
            for batch in self._reader.iter_batches(rows, [at], chosen, use_threads=False):
                batch.validate(full=True)
                yield batch if by_name else batch.select(wanted)

    def _ipc(self, columns: Sequence[int] | None) -> Iterator[pa.RecordBatch]:
        reader = self._reader
        numbers = () if self.is_stream else range(reader.num_record_batches)
        stored = reader if self.is_stream else map(reader.get_batch, numbers)
        for batch in stored:
            batch = batch if columns is None else batch.select(columns)
            batch.validate(full=True)  # A damaged offset would be followed out of the file.
            step = rows_at_once(batch)
            for first in range(0, len(batch), step):
                yield batch.slice(first, step)
                # Mapped pages count as this process's memory until they are given back.
                if isinstance(self._data, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
                    self._data.madvise(mmap.MADV_DONTNEED)
            del batch  # Free this batch before the next one is unpacked.
