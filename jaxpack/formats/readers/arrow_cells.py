"""Arrow's values as the cells of a table, a batch at a time."""

import functools
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxpack.errors import InputError
from jaxpack.formats.readers.arrow_source import ArrowSource
from jaxpack.formats.values.cells import NULL, JsonText, ListText, as_cell, as_json
from jaxpack.formats.values.numerals import MAX_CHARACTERS

_OTHER = JsonText("{...}")
_TEXTS = pa.string(), pa.large_string(), pa.string_view()


def is_list(dtype: pa.DataType) -> bool:
    views = pa.ListViewType | pa.LargeListViewType
    return isinstance(dtype, pa.ListType | pa.LargeListType | pa.FixedSizeListType | views)


def without_views(column: pa.Array) -> pa.Array:
    """Cast Polars' text views to plain strings, since few of pyarrow's functions take views."""
    plain = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return column.cast(plain[column.type]) if column.type in plain else column


def measures(column: pa.Array) -> pa.Array:
    """Return the `ListText.size` of each list. Any other column is returned as it is."""
    if not is_list(column.type):
        return column
    if not is_list(column.type.value_type):
        return pc.list_value_length(column)
    depths, edges, level = [], np.arange(len(column) + 1), column
    while is_list(level.type):
        ends = np.cumsum(pc.list_value_length(level).fill_null(0).to_numpy())
        edges, level = np.append(0, ends)[edges], level.flatten()
        depths.append(np.diff(edges))
    counts = np.array(depths)
    clear = ((counts == 1) | (counts == counts[-1])).all(axis=0)
    return pa.array(counts[-1], mask=~(clear & column.is_valid().to_numpy(False)))


def brief_cells(column: pa.Array) -> list[Any]:
    """Return short cells to find the sizes by: a list's length, and a long text's start."""
    if is_list(column.type):
        lengths, sizes = pc.list_value_length(column).to_pylist(), measures(column).to_pylist()
        return list(map(_list_of, lengths, sizes))
    if pa.types.is_nested(getattr(column.type, "storage_type", column.type)):
        return [_OTHER] * len(column)
    longest = MAX_CHARACTERS + 1  # No number is this long.
    return [c[:longest] if type(c) is str else c for c in whole_cells(column)]


def whole_cells(column: pa.Array) -> list[Any]:
    if pa.types.is_dictionary(column.type):
        column = without_views(column.dictionary).take(column.indices)
    dtype = column.type
    if (pa.types.is_integer(dtype) or dtype in _TEXTS) and not column.null_count:
        return column.to_pylist()
    if pa.types.is_floating(dtype):  # A float32 stands for its own shortest decimal.
        numbers = column.to_numpy(False)
        bits, codes = np.unique(numbers.view(f"u{numbers.itemsize}"), return_inverse=True)
        cells = np.array([*map(Decimal, map(str, bits.view(numbers.dtype))), NULL], object)
        return cells[np.where(column.is_valid().to_numpy(False), codes, -1)].tolist()
    if pa.types.is_duration(dtype):
        counts = column.cast(pa.int64()).to_pylist()
        return [NULL if count is None else f"{count} {dtype.unit}" for count in counts]
    try:
        if pa.types.is_timestamp(dtype) or pa.types.is_time(dtype):  # Python has no nanoseconds.
            column = column.cast(pa.string())
        values = column.to_pylist()
    except (ValueError, OverflowError, pa.ArrowException):
        raise InputError(
            f"A value of the type {dtype} has no form as text. Remove or convert that column."
        ) from None
    return [as_cell(as_json(value)) for value in values]


@functools.lru_cache(1 << 16)
def _list_of(length: int | None, size: int | None) -> JsonText:
    return NULL if length is None else ListText.of("[...]", length, size)


class ArrowRows(Sequence[Sequence[Any]]):
    """Rows that stay in their file. Reading them in order takes one pass; going back, another."""

    def __init__(self, source: ArrowSource, lines: Sequence[int]) -> None:
        self.source, self.lines = source, lines
        self._batches: Iterator[pa.RecordBatch] = iter(())
        self._first = self._end = 0
        self._column: Callable[[int], list[Any]]
        self._width = len(source.schema)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[i] for i in range(len(self))[at]]
        place = self.lines[at] - 1
        if place < self._first or not self._end:
            self._batches, self._first, self._end = self.source.batches(), 0, 0
        while place >= self._end:
            batch = next(self._batches)
            self._first, self._end = self._end, self._end + len(batch)
            self._column = functools.cache(functools.partial(_cells_of, batch))
        return _Row(self._column, place - self._first, self._width)

    def parts(self) -> Iterator[list[list[Any]]]:
        """Yield the cells of the whole file by column, for one batch after another."""
        return (list(map(whole_cells, batch.columns)) for batch in self.source.batches())


def _cells_of(batch: pa.RecordBatch, column: int) -> list[Any]:
    return whole_cells(batch.column(column))


class _Row(Sequence[Any]):
    """A row whose cells are converted when read, so a look at its id leaves its tokens alone."""

    def __init__(self, column: Callable[[int], list[Any]], at: int, width: int) -> None:
        self._column, self._at, self._width = column, at, width

    def __len__(self) -> int:
        return self._width

    def __getitem__(self, i: Any) -> Any:
        return list(self)[i] if isinstance(i, slice) else self._column(i)[self._at]

    def __iter__(self) -> Iterator[Any]:
        return iter([self._column(i)[self._at] for i in range(self._width)])
