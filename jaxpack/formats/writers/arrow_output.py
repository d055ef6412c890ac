"""Rows with their bins as Parquet or Arrow, a batch at a time."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from jaxpack.errors import InputError, require
from jaxpack.files import writing
from jaxpack.formats.readers.arrow_cells import ArrowRows, without_views
from jaxpack.formats.readers.arrow_source import BATCH_BYTES, ArrowSource, bytes_of, rows_at_once
from jaxpack.formats.values.cells import ABSENT, NULL, as_python
from jaxpack.formats.writers.long_text import LongOutput

_GROUP_BYTES = 4 * BATCH_BYTES


def write_arrow(
    path: Path,
    header: list[str],
    rows: ArrowRows | LongOutput | Iterable[Sequence[Any]],
    owners: np.ndarray,
    added: list[np.ndarray],
    ones: int | None,
) -> None:
    """Write row `owners[i]` for each item i, with the `added` columns, and 1 in column `ones`.

    `owners` never falls. `header` names the added columns too.
    """
    ending, width = path.suffix.lower(), len(header) - len(added)
    batches: Iterable[pa.RecordBatch]
    if isinstance(rows, ArrowRows):
        source = rows.source
        same = path.exists() and any(isinstance(p, Path) and path.samefile(p) for p in source.parts)
        require(not same, f"Writing {path} would overwrite the input. Choose another output.")
        schema, batches = source.schema, source.batches()
        as_stream = ending == ".arrows" or (ending == ".arrow" and source.is_stream)
        if not isinstance(rows.lines, range) or rows.lines.start != 1:
            owners = np.asarray(rows.lines, np.int64)[owners] - 1
        if ending != ".parquet" and not as_stream:
            batches = _with_one_dictionary(source)
    elif isinstance(rows, LongOutput):
        schema, batches = _long_batches(rows, header[:width])
        as_stream = ending == ".arrows"
    else:
        columns = list(zip(*rows, strict=True)) or [()] * width
        whole = pa.record_batch([_typed(column) for column in columns], header[:width])
        schema, batches, as_stream = whole.schema, [whole], ending == ".arrows"
    extra = [pa.int64() if c.dtype.kind in "iu" else pa.array(c[:1]).type for c in added]
    fields = [*schema, *(pa.field("", dtype) for dtype in extra)]
    if ending == ".parquet":
        fields = list(map(_for_parquet, fields))
    named = [field.with_name(name) for field, name in zip(fields, header, strict=True)]
    schema = pa.schema(named, schema.metadata)
    try:
        _write(path, schema, _items(batches, schema, owners, added, ones), as_stream)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        raise InputError(
            f"{path.name} cannot hold a column ({error!s:.150}). Write a .arrows file instead."
        ) from None


def _long_batches(
    table: LongOutput, names: list[str]
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    typed = {i: _typed(column.values) for i, column in table.values.items()}
    schema = pa.schema(
        (n, typed[i].type if i in typed else pa.string()) for i, n in enumerate(names)
    )

    def batches() -> Iterator[pa.RecordBatch]:
        first = 0
        for columns in table.parts:
            part = slice(first, first := first + len(columns[0]))
            arrays = [
                typed[i].take(table.values[i].codes[part].copy()) if i in typed else _texts(cells)
                for i, cells in enumerate(columns)
            ]
            yield pa.record_batch(arrays, schema=schema)

    return schema, batches()


def _texts(cells: list[str]) -> pa.Array:
    try:
        return pa.array(cells, pa.string())
    except UnicodeError:  # Half a surrogate pair has no UTF-8.
        return _typed(cells)


def _for_parquet(field: pa.Field) -> pa.Field:
    """Change the type of Polars' categories, which pyarrow cannot write to Parquet as they are."""
    dtype = field.type
    if pa.types.is_dictionary(dtype) and dtype.value_type == pa.string_view():
        return field.with_type(pa.dictionary(dtype.index_type, pa.string(), dtype.ordered))
    return field


def _write(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch], stream: bool) -> None:
    with writing(path) as file:
        if path.suffix.lower() == ".parquet":
            with pq.ParquetWriter(file, schema, write_page_checksum=True) as writer:
                for group in _groups(batches):
                    writer.write_table(pa.Table.from_batches(group, schema))
        else:
            with (pa.ipc.new_stream if stream else pa.ipc.new_file)(file, schema) as writer:
                for batch in batches:
                    writer.write_batch(batch)


def _groups(batches: Iterable[pa.RecordBatch]) -> Iterator[list[pa.RecordBatch]]:
    """Gather batches into large row groups, as small ones make a file that is slow to read."""
    group, size = [], 0
    for batch in batches:
        group.append(batch)
        if (size := size + bytes_of(batch)) >= _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def _items(
    batches: Iterable[pa.RecordBatch],
    schema: pa.Schema,
    owners: np.ndarray,
    added: list[np.ndarray],
    ones: int | None,
) -> Iterator[pa.RecordBatch]:
    first = 0
    for batch in batches:
        start, end = np.searchsorted(owners, np.array([first, first + len(batch)], owners.dtype))
        step = rows_at_once(batch)
        for at in range(start, end, step):
            part = slice(at, min(at + step, end))
            places = owners[part] - first
            columns = [_take(column, places) for column in batch.columns]
            if ones is not None:
                columns[ones] = _ones(columns[ones].type, len(places))
            columns += [pa.array(column[part]) for column in added]
            pairs = zip(columns, schema.types, strict=True)
            typed = [c if c.type == dtype else c.cast(dtype) for c, dtype in pairs]
            yield pa.record_batch(typed, schema=schema)
        first += len(batch)


def _ones(dtype: pa.DataType, count: int) -> pa.Array:
    plain = dtype.value_type if pa.types.is_dictionary(dtype) else dtype
    ones = pa.repeat(pa.scalar("1").cast(plain), count)  # Text casts to any type of number.
    return ones.dictionary_encode() if pa.types.is_dictionary(dtype) else ones


def _take(column: pa.Array, places: np.ndarray) -> pa.Array:
    if (np.diff(places) == 1).all():
        return column.slice(int(places[0]), len(places))
    try:
        return column.take(places)
    except pa.ArrowNotImplementedError:  # Polars' string views end up here.
        return pa.concat_arrays([column.slice(at, 1) for at in places.tolist()])


def _with_one_dictionary(source: ArrowSource) -> Iterator[pa.RecordBatch]:
    """Yield the batches with one dictionary for each column, which an Arrow file requires."""
    coded = [i for i, dtype in enumerate(source.schema.types) if pa.types.is_dictionary(dtype)]
    known: dict[int, pa.Array] = {}
    for batch in source.batches(coded) if coded else ():
        for i, column in zip(coded, batch.columns, strict=True):
            own = without_views(column.dictionary)
            if not known.setdefault(i, own).equals(own):
                known[i] = pc.unique(pa.concat_arrays([known[i], own]))
    stored = {i: words.cast(source.schema.types[i].value_type) for i, words in known.items()}
    for batch in source.batches():
        columns = batch.columns
        for i, words in known.items():
            old = columns[i]
            places = pc.index_in(without_views(old.dictionary), words)
            codes = places.take(old.indices).cast(old.type.index_type)
            columns[i] = pa.DictionaryArray.from_arrays(codes, stored[i], ordered=old.type.ordered)
        yield pa.record_batch(columns, schema=batch.schema)


def _typed(cells: Sequence[Any]) -> pa.Array:
    """Return the one type that holds every cell unchanged, or else text."""
    blank = [cell is NULL or cell is ABSENT or cell is None for cell in cells]
    if not all(type(cell) is str for cell in cells):
        try:
            values = [
                None if gone or cell == "" else as_python(cell)
                for cell, gone in zip(cells, blank, strict=True)
            ]
            dtypes = set(map(type, values)) - {type(None)}
            if dtypes == {int} and max(filter(None, values), default=0) >= 2**63:
                return pa.array(values, pa.uint64())
            if dtypes <= {int, float} or (len(dtypes) == 1 and str not in dtypes):
                column = pa.array(values)
                if "struct<>" not in str(column.type):  # Parquet has no empty records.
                    return column
        except (ValueError, TypeError, OverflowError, pa.ArrowException):
            pass
    texts = (str(cell).encode(errors="backslashreplace") for cell in cells)
    return pa.array([None if b else t for t, b in zip(texts, blank, strict=True)], pa.string())
