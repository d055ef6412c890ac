"""Delimited text as rows with their line numbers, some hundreds at a time."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, compress, islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError
from jaxpack.formats.long_rows import LongRows, TextBlock, as_numbers
from jaxpack.formats.table import Rows, check_cells

_BATCH_ROWS = 256  # More rows at once would keep the garbage collector busy.
_PIECE_CHARACTERS = 1 << 16
_BREAK = re.compile(r"\r\n|\r|\n")


class RowBatch(NamedTuple):
    rows: list[list[str]]
    lines: Sequence[int]  # The line on which each row starts.


def read_batches(
    text: str, delimiter: str, strict: bool = True, size: int | None = None
) -> Iterator[RowBatch]:
    """Yield the rows that are not blank. An empty delimiter gives one column."""
    pieces = _pieces(text)
    if delimiter == " ":
        pieces = (re.sub(r"(?m)^ +", "", piece) for piece in pieces)
    stream = chain.from_iterable(io.StringIO(piece, newline="") for piece in pieces)
    reader = csv.reader(stream, delimiter=delimiter or "\x00", skipinitialspace=True, strict=strict)
    while True:
        first, rows = reader.line_num + 1, list[list[str]]()
        try:
            rows.extend(islice(reader, size or _BATCH_ROWS))
        except csv.Error as error:
            line = _starts(rows, first)[-1]
            raise InputError(f"row {line}: {error}. Check its quotation marks.") from None
        if not rows:
            return
        lines: Sequence[int] = range(first, reader.line_num + 1)
        if len(lines) != len(rows):
            lines = _starts(rows, first)[:-1]
        if not (all(rows) and all(map(str.strip, map(itemgetter(0), rows)))):
            filled = list(map(str.strip, map("".join, rows)))
            if not all(filled):
                rows, lines = list(compress(rows, filled)), list(compress(lines, filled))
        if rows:
            yield RowBatch(rows, lines)


def _pieces(text: str) -> Iterator[str]:
    """Cut the text after line breaks, as a stream takes four bytes for each of its characters."""
    start = 0
    while start < len(text):
        found = _BREAK.search(text, start + _PIECE_CHARACTERS)
        end = found.end() if found else len(text)
        yield text[start:end]
        start = end


def _starts(rows: list[list[str]], first: int) -> list[int]:
    """Return the line of each row and of the next, where a quoted cell may hold line breaks."""
    return list(accumulate((1 + len(_BREAK.findall(" ".join(r))) for r in rows), initial=first))


def as_list(batches: Iterable[RowBatch]) -> tuple[Rows, Sequence[int]]:
    rows, lines = list[list[str]](), list[int]()
    for batch in batches:
        rows += batch.rows
        lines += batch.lines
    return rows, lines


def as_long_rows(batches: Iterable[RowBatch]) -> tuple[Rows, Sequence[int]]:
    blocks, parts, count, last = [], [], 0, 0
    for rows, lines in batches:
        count += len(rows)
        check_cells(count - 1, max(map(len, rows)))  # One of the rows may be a header.
        blocks.append(TextBlock.of(rows))
        parts.append(lines if isinstance(lines, range) else np.array(lines, np.int32))
        last = lines[-1]
    if last == count and all(isinstance(part, range) for part in parts):
        return LongRows(blocks), range(1, count + 1)
    numbers: Any = np.concatenate(list(map(as_numbers, parts)))
    return LongRows(blocks), numbers
