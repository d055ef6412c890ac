"""Millions of rows of text, held in about as many bytes as their file has.

As Python's lists and strings they would take twenty times that. The functions at the end serve
these rows and plain lists alike, so the code that reads items is the same for any length.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count, zip_longest
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import require
from jaxpack.instances.coded import Coded, as_array
from jaxpack.instances.exact import MAX_DISTINCT

_BETWEEN = "\x00"  # Text that holds this character is refused, so it can stand between cells.
_LISTED = 1 << 16  # A slice of up to this many rows is a plain list.

Places = range | np.ndarray  # They never fall.


class TextBlock(NamedTuple):
    """Some hundreds of rows, as one run of bytes for each column."""

    columns: list[bytes]
    widths: np.ndarray  # The number of cells in each row.

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]]) -> "TextBlock":
        texts = map(_BETWEEN.join, zip_longest(*rows, fillvalue=""))
        columns = [text.encode(errors="surrogatepass") for text in texts]
        if min(map(len, rows)) == len(columns):
            return cls(columns, np.broadcast_to(len(columns), len(rows)))
        return cls(columns, np.array(list(map(len, rows)), np.uint16))

    def cells(self, column: int) -> list[str]:
        if column >= len(self.columns):
            return [""] * len(self.widths)
        return self.columns[column].decode(errors="surrogatepass").split(_BETWEEN)


class LongRows(Sequence[Sequence[str]]):
    """The rows of some blocks at some places. With a `width`, they are cut or padded to it."""

    def __init__(
        self, blocks: list[TextBlock], places: Places | None = None, width: int | None = None
    ) -> None:
        self._blocks, self._width = blocks, width
        self._starts = np.cumsum([0, *(len(block.widths) for block in blocks)])
        self._places = range(self._starts[-1]) if places is None else places
        self._open: tuple[int, list[list[str]]] = -1, []  # The block that was last looked into.
        self._coded: dict[int, Coded] = {}

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            wanted = range(len(self))[at]
            if len(wanted) > _LISTED and wanted.step > 0:
                return LongRows(self._blocks, self._places[at], self._width)
            return [self[i] for i in wanted]
        place = self._places[at]
        number = int(self._starts.searchsorted(place, "right")) - 1
        block, row = self._blocks[number], place - self._starts[number]
        if self._open[0] != number:
            self._open = number, list(map(block.cells, range(self._width or len(block.columns))))
        return [cells[row] for cells in self._open[1][: self._width or block.widths[row]]]

    def __iter__(self) -> Iterator[Sequence[str]]:
        if self._width is None:
            return map(self.__getitem__, range(len(self)))
        parts = self.parts(range(self._width))
        return chain.from_iterable(map(list, zip(*part, strict=True)) for part in parts)

    def parts(self, columns: Sequence[int]) -> Iterator[list[list[str]]]:
        """Yield the cells of these columns, for one block after another."""
        for block, own in self._by_block():
            cells = map(block.cells, columns)
            if len(own) == len(block.widths):
                yield list(cells)
            else:
                yield [list(map(column.__getitem__, own.tolist())) for column in cells]

    def _by_block(self) -> Iterator[tuple[TextBlock, np.ndarray]]:
        """Yield each block that has some of the rows, with their places in it."""
        edges = [bisect_left(self._places, start) for start in self._starts.tolist()]
        for block, start, first, end in zip(
            self._blocks, self._starts, edges, edges[1:], strict=False
        ):
            if first < end:
                yield block, as_numbers(self._places[first:end]) - start

    def coded(self, column: int) -> Coded:
        if column in self._coded:
            return self._coded[column]
        code_of: dict[str, int] = defaultdict(count().__next__)
        codes, first = np.empty(len(self), np.int32), 0
        for (cells,) in self.parts([column]):
            part = slice(first, first := first + len(cells))
            codes[part] = np.fromiter(map(code_of.__getitem__, cells), np.int32, len(cells))
            require(
                len(code_of) <= MAX_DISTINCT,
                f"column {column + 1} has over {MAX_DISTINCT:,} distinct values, which is the "
                "limit. Round them up to fewer digits.",
            )
        self._coded[column] = Coded(list(code_of), codes.astype(np.min_scalar_type(len(code_of))))
        return self._coded[column]

    def longest(self) -> int:
        return max((int(block.widths[own].max()) for block, own in self._by_block()), default=1)

    def squared(self, width: int) -> "LongRows":
        return LongRows(self._blocks, self._places, width)

    def where(self, kept: np.ndarray) -> "LongRows":
        return LongRows(self._blocks, as_numbers(self._places)[kept], self._width)


def as_numbers(places: Any) -> np.ndarray:
    """Return places or line numbers as an array. NumPy would walk through a range one by one."""
    if isinstance(places, range):
        return np.arange(places.start, places.stop, places.step, dtype=np.int32)
    return np.asarray(places)


def column_parts(rows: Any, column: int) -> Iterable[list[Any]]:
    """Return a column's cells in one list, or in several if the table is long."""
    if isinstance(rows, LongRows):
        return (cells for (cells,) in rows.parts([column]))
    return [[row[column] for row in rows]]


def column_of(rows: Any, column: int) -> Sequence[Any]:
    """Return the cells of a column in which values repeat, as sizes and quantities do."""
    return rows.coded(column) if isinstance(rows, LongRows) else [row[column] for row in rows]


def places_where(column: Sequence[Any], test: Callable[[Any], Any]) -> list[int]:
    """Return the places of the cells that pass the test."""
    return np.flatnonzero(as_array(column, test, bool)).tolist()
