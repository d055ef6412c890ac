"""Parquet and Arrow files as batches of a few megabytes, however the file is divided."""

import contextlib
import mmap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from jaxpack.errors import InputError, require
from jaxpack.formats.readers.shard_schema import shared_schema
from jaxpack.formats.readers.shards import Partition

BATCH_BYTES = 8 << 20

_ROWS = 1 << 16
_UNEVEN_ROWS = 256  # Batches of lists or text are short, as rows may be far longer in one stretch.


class ArrowSource:
    """One table, in one file or in shards. Nothing is held between passes over it."""

    def __init__(self, parts: Mapping[Path | bytes, Partition]) -> None:
        self.parts = parts
        self._stamps = self._stamp()
        schemas = {}
        for part in parts:
            with self._reading(part):
                file = _ArrowFile(part)
                schemas[part], _ = file.schema, file.schema.names  # They may not be valid UTF-8.
        self.is_stream = file.is_stream
        self.schema = shared_schema(schemas, list(parts.values()))
        self.names = list(self.schema.names)

    def batches(self, columns: Sequence[int] | None = None) -> Iterator[pa.RecordBatch]:
        require(self._stamp() == self._stamps, "The input changed while it was read. Run again.")
        for part, partition in self.parts.items():
            with self._reading(part):
                file = _ArrowFile(part)
                if file.schema.equals(self.schema):
                    yield from filter(len, file.batches(columns))
                else:
                    yield from self._conformed(file, partition, columns)

    def _conformed(
        self, file: "_ArrowFile", partition: Partition, columns: Sequence[int] | None
    ) -> Iterator[pa.RecordBatch]:
        """Yield a shard's batches with the table's order and types, and its folders' columns."""
        schema = self.schema if columns is None else pa.schema(map(self.schema.field, columns))
        own = file.schema.names
        stored = [own.index(name) for name in schema.names if name in own]
        for batch in filter(len, file.batches(stored or [0])):  # Any column gives the rows' number.
            arrays = (
                batch[name] if name in own else pa.repeat(partition[name], len(batch))
                for name in schema.names
            )
            yield pa.record_batch(list(map(pa.Array.cast, arrays, schema.types)), schema=schema)

    def _stamp(self) -> list[tuple[int, int]]:
        """Return the files' sizes and times, which show if a later pass meets the same rows."""
        stats = []
        for part in self.parts:
            with self._reading(part):
                stats += [part.stat()] if isinstance(part, Path) else []
        return [(stat.st_size, stat.st_mtime_ns) for stat in stats]

    @contextlib.contextmanager
    def _reading(self, part: Path | bytes) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError) as error:
            problem = " ".join(str(error).split())[:150]
            raise InputError(
                f"{part if len(self.parts) > 1 else 'it'!s} is not a readable Parquet or Arrow "
                f"file ({problem}). Copy or save it again."
            ) from None


def bytes_of(batch: pa.RecordBatch) -> int:
    try:
        return batch.nbytes
    except pa.ArrowTypeError:  # pyarrow 21 cannot measure a slice of views.
        return batch.get_total_buffer_size()


def rows_at_once(batch: pa.RecordBatch) -> int:
    return max(1, min(_ROWS, BATCH_BYTES * len(batch) // max(bytes_of(batch), 1)))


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
            self._reader = pq.ParquetFile(
                opened, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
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
