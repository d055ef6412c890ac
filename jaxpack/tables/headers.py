"""Finding a table's header below any title, and squaring the rows up with it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from statistics import median_high
from typing import Any

from jaxpack.errors import InputError, shorten
from jaxpack.formats.headings import fold, is_resource, role_of
from jaxpack.formats.long_rows import LongRows
from jaxpack.formats.table import ReadOptions, Rows, Table, check_cells
from jaxpack.formats.values.cells import ListText
from jaxpack.tables.sheet_cells import join_headings

_ROWS_ABOVE_HEADER = 30
# A cell such as 12x or TBD stands for a size, and taking it for a heading would lose an item.
_MISTYPED_NUMBER = re.compile(r"\s*[-+.~<>]?\d.{0,12}|\s*(?:n/?a|tbd|\?+|-+|#\S+[!?])\s*", re.I)


def with_header(table: Table, options: ReadOptions) -> Table:
    """Return the table with its header, and with the rows below that at the header's width."""
    header, first, size, notes = table.header, 0, options.size, list(table.notes)
    if header is None and (at := _header_row(table, options)) is not None:
        if table.layout and table.layout.merged:
            table, at = join_headings(table, at)
        first = at + 1
        if not _is_title(table.rows[at : at + 2]):
            header = [str(cell) for cell in table.rows[at]]
        # Only a known heading is sure not to be an item.
        known = header is not None and any(_is_known(text) or text == size for text in header)
        for line, row in zip(table.lines, table.rows[: at if known else first], strict=False):
            first_cell = shorten(_filled(row)[0])
            notes.append(f"Row {line} ({first_cell}) was taken for a heading, not an item.")
    header, rows = _rectangular(header, table.rows[first:], lines := table.lines[first:])
    return replace(table, header=header, rows=rows, lines=lines, notes=notes)


def _filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in row if cell is not None and str(cell).strip()]


def _is_known(heading: str) -> bool:
    return bool(role_of(heading)[0]) or is_resource(heading)


def _names_size(cells: list[Any]) -> bool:
    return any(role_of(str(cell)) == ("size", True) for cell in cells)


def _is_worded(rows: Rows, options: ReadOptions) -> bool:
    """Return whether the first row is all words. Beside numbers, "L" may be an item's grain."""
    cells = _filled(rows[0])
    words = [c for c in cells if not options.is_size(c) and not _MISTYPED_NUMBER.fullmatch(str(c))]
    words = [cell for cell in words if not isinstance(cell, ListText)]
    if len(words) == len(cells) or len(words) < 2:
        return len(words) == len(cells)
    columns = [i for i, cell in enumerate(rows[0]) if _names_size([cell])]
    return any(options.is_size(row[i]) for row in rows[1:] for i in columns if i < len(row))


def _is_title(rows: Rows) -> bool:
    """Return whether the first row is a lone cell above several columns without a header."""
    first, *below = map(_filled, rows)
    return len(first) == 1 and any(len(row) > 1 for row in below) and not _names_size(first)


def _header_row(table: Table, options: ReadOptions) -> int | None:
    # A column's number is no heading: a row with a quantity of 1 would outrank the header.
    size = None if options.size is None or options.size.isdigit() else options.size
    top = [_filled(row) for row in table.rows[:_ROWS_ABOVE_HEADER]]
    worded = [_is_worded(table.rows[i : i + _ROWS_ABOVE_HEADER], options) for i in range(len(top))]
    leading = worded.index(False) if False in worded else len(top)
    if leading == 0 and all(len(row) == 1 for row in top):
        return None
    width = median_high([*map(len, top[leading:][-5:])] or [1])  # A side note widens one row.

    def rank(at: int) -> tuple[bool, ...]:
        cells = top[at]
        asked = size is not None and fold(size) in (fold(str(cell)) for cell in cells)
        known = _names_size(cells) and len(cells) >= min(width, 2)
        phrase = len(cells) == 1 and " " in str(cells[0]).strip()
        set_apart = at + 1 < leading and (phrase or table.lines[at + 1] > table.lines[at] + 1)
        several = sum(_is_known(str(cell)) for cell in cells) > 2
        return asked, known, several, len(cells) >= width, not set_apart

    def may_be_header(at: int) -> bool:
        """Return whether this row may be the header. Several rows of numbers above it are items."""
        items = sum(not worded[i] and len(top[i]) >= len(top[at]) for i in range(at))
        return worded[at] and (at < leading or (any(rank(at)[:3]) and items < 2))

    # Of rows that rank alike the first wins, so that a bad first item is reported, not skipped.
    rows = filter(may_be_header, range(len(top)))
    return max(rows, key=rank, default=None)


def _first_filled(rows: Rows, columns: range) -> int | None:
    """Return the place of the first row that has anything in these columns."""
    cells: Iterable[Sequence[Any]] = (row[columns.start : columns.stop] for row in rows)
    if isinstance(rows, LongRows):
        cells = chain.from_iterable(zip(*part, strict=True) for part in rows.parts(columns))
    filled = (at for at, some in enumerate(cells) if some != ("",) and _filled(some))
    return next(filled, None) if columns else None


def _rectangular(
    header: list[str] | None, rows: Rows, lines: Sequence[int]
) -> tuple[list[str], Rows]:
    longest = rows.longest() if isinstance(rows, LongRows) else max(map(len, rows), default=1)
    header = [""] * longest if header is None else list(header)
    check_cells(len(rows), max(longest, len(header)))
    if (at := _first_filled(rows, range(len(header), longest))) is not None:
        raise InputError(
            f"row {lines[at]} has more cells than the header. Put quotation marks around any value "
            "that holds the separator, such as a number with a comma."
        )
    while len(header) > 1 and not header[-1].strip():  # Trailing separators leave these.
        if _first_filled(rows, range(len(header) - 1, len(header))) is not None:
            break
        header.pop()
    width = len(header)
    if isinstance(rows, LongRows):
        rows = rows.squared(width)
    else:
        rows = [row if len(row) == width else [*row, *[""] * width][:width] for row in rows]
    unnamed = ["size"] if width == 1 else [f"column {i + 1}" for i in range(width)]
    return [text.strip() or name for text, name in zip(header, unnamed, strict=True)], rows
