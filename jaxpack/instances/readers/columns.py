"""Finding a table's header, and its size, quantity and id columns."""

import re
from collections.abc import Sequence
from typing import Any

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.instances.readers.item_list import ItemList, ReadOptions, Table
from jaxpack.instances.readers.numerals import is_number, read_column
from jaxpack.instances.readers.vocabulary import fold, role_of

_ROWS_ABOVE_HEADER = 30
_SAMPLE_ROWS = 500
MAX_COLUMNS = 1000
_WITH_UNIT = re.compile(r"(.*\d)\s*([mck]?[mg]|in|ft|[kKMGT]i?B)\s*")


def items_of(table: Table, name: str, options: ReadOptions, notes: list[str]) -> ItemList:
    header, rows, lines = _split_header(table, options)
    named = header is not None
    header, rows = _rectangular(header, rows, lines)
    if not rows:
        return ItemList(name, [], None, table.capacity, header or ["size"], [], [], notes=notes)
    size, quantity, identifier = _choose_columns(header, rows, options, notes)
    if not named and len(header) == 1:
        header = ["size"]
    if len(rows) > 1 and any(
        isinstance(c, str) and role_of(c) == ("total", True) for c in rows[-1]
    ):
        notes.append(f"Row {lines[-1]} is a total, so it is not packed.")
        rows, lines = rows[:-1], lines[:-1]
    found = ItemList(
        name,
        [],
        None,
        table.capacity,
        header,
        rows,
        lines,
        quantity,
        identifier,
        table.delimiter,
        size,
        notes=notes,
    )

    def numbers(column: int) -> list[Any]:
        cells = _without_unit([row[column] for row in rows], notes)
        return read_column(cells, options.decimal, table.delimiter, found.label)

    found.sizes, found.counts = numbers(size), None if quantity is None else numbers(quantity)
    return found


def _without_unit(cells: list[Any], notes: list[str]) -> list[Any]:
    """A unit is dropped only if every cell has the same one."""
    units, numbers = set(), []
    for cell in cells:
        if not (found := _WITH_UNIT.fullmatch(str(cell)[:200])) or not is_number(found[1]):
            return cells
        numbers.append(found[1])
        units.add(found[2])
    if len(units) > 1:
        return cells
    notes.append(f"Every value is in {units.pop()}, so the capacity must be too.")
    return numbers


def _split_header(
    table: Table, options: ReadOptions
) -> tuple[list[str] | None, list[Sequence[Any]], Sequence[int]]:
    """The header if there is one, and the rows below it. Rows above it are a title."""
    at = None if table.header is not None else _header_row(table, options)
    if at is None:
        return table.header, table.rows, table.lines
    cells = [str(cell) for cell in table.rows[at]]
    if at + 1 < len(table.rows) and len(_filled(cells)) == 1 < len(_filled(table.rows[at + 1])):
        return None, table.rows[at + 1 :], table.lines[at + 1 :]  # a title, and no header
    return cells, table.rows[at + 1 :], table.lines[at + 1 :]


def _filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in row if str(cell).strip()]


def _header_row(table: Table, options: ReadOptions) -> int | None:
    top = [_filled(row) for row in table.rows[:_ROWS_ABOVE_HEADER]]
    # A cell such as 12x is a mistyped size, and taking it for a header would lose an item.
    worded = [
        not any(is_number(c) or re.fullmatch(r"\s*[-+.]?\d\S*(\s\w+)?", str(c)) for c in row)
        for row in top
    ]
    leading = worded.index(False) if False in worded else len(top)
    width = max(map(len, top[leading:][-5:]), default=1)

    def rank(at: int) -> tuple[bool, ...]:
        roles = [role_of(str(cell)) for cell in top[at]]
        asked = options.size is not None and fold(options.size) in (fold(str(c)) for c in top[at])
        spans = len(top[at]) >= width
        set_apart = at + 1 < leading and (
            table.lines[at + 1] > table.lines[at] + 1
            or (len(top[at]) == 1 and " " in str(top[at][0]).strip())
        )
        return (
            asked,
            ("size", True) in roles and len(top[at]) >= min(width, 2),
            spans,
            not set_apart,
        )

    # Of rows that rank alike the first wins, so that a bad first item is reported, not skipped.
    candidates = [
        at for at in range(len(top)) if worded[at] and (at < leading or any(rank(at)[:2]))
    ]
    if leading == 0 and all(len(row) == 1 for row in top):
        return None
    return max(candidates, key=rank, default=None)


def _rectangular(
    header: list[str] | None, rows: list[Sequence[Any]], lines: Sequence[int]
) -> tuple[list[str], list[Sequence[Any]]]:
    """Every row at the header's width."""
    longest = max(map(len, rows), default=0)
    require(longest <= MAX_COLUMNS, f"it has over {MAX_COLUMNS:,} columns. Put each item in a row.")
    width = longest if header is None else len(header)
    for line, row in zip(lines, rows, strict=True) if longest > width else ():
        require(
            not _filled(row[width:]),
            f"row {line} has more cells than the header. Put quotation marks around any value "
            "that holds the separator, such as a number with a comma.",
        )
    rows = [row if len(row) == width else [*row, *[""] * width][:width] for row in rows]
    header = [""] * width if header is None else header
    while (
        len(header) > 1
        and not header[-1].strip()
        and not any(str(row[len(header) - 1]).strip() for row in rows)
    ):
        header = header[:-1]
    if len(header) < width:
        rows = [row[: len(header)] for row in rows]
    return [text.strip() or f"column {i + 1}" for i, text in enumerate(header)], rows


def _choose_columns(
    header: list[str], rows: list[Sequence[Any]], options: ReadOptions, notes: list[str]
) -> tuple[int, int | None, int | None]:
    sample = rows[:_SAMPLE_ROWS]
    numeric = [i for i in range(len(header)) if any(is_number(row[i]) for row in sample)]
    given = {
        role: _find(role, getattr(options, role), header) for role in ("size", "quantity", "id")
    }
    require(
        given["size"] is None or given["size"] != given["quantity"],
        "size and quantity name the same column. Change one of them.",
    )
    roles = {i: role_of(text) for i, text in enumerate(header) if i not in given.values()}

    def called(role: str) -> list[int]:
        found = [i for i in roles if roles[i][0] == role]
        found = [i for i in found if i in numeric or role == "id"] or [
            i for i in found if roles[i][1]
        ]
        return [i for i in found if roles[i][1]] or found

    unnamed = [i for i in numeric if i in roles and roles[i][0] is None]
    size = given["size"]
    if size is None:
        sizes = called("size") or unnamed or ([0] if len(header) == 1 else [])
        size = _only("size", sizes, [header[i] for i in sizes or range(len(header))])
    quantity = given["quantity"]
    if options.quantity is None and (counts := [i for i in called("quantity") if i != size]):
        quantity = _only("quantity", counts, [header[i] for i in counts])
    elif options.quantity is None and (others := [i for i in unnamed if i != size]):
        listed = ", ".join(shorten(header[i]) for i in others[:5])
        notes.append(f"Each row is one item. If {listed} counts them, set quantity to that name.")
    worded = [i for i in roles if i not in numeric and i not in (size, quantity)]
    return (
        size,
        quantity,
        next((i for i in (given["id"], *called("id"), *worded) if i is not None), None),
    )


def _find(role: str, name: str | None, header: list[str]) -> int | None:
    if name is None:
        return None
    for same in (str.strip, fold):
        if matches := [i for i, text in enumerate(header) if same(text) == same(name)]:
            require(
                len(matches) == 1,
                f"Several columns are called {shorten(name)}. Set {role} to a column's number.",
            )
            return matches[0]
    if name.isascii() and name.isdigit() and len(name) < 5 and 1 <= int(name) <= len(header):
        return int(name) - 1
    if name.lower() == "none" and role != "size":
        return None
    raise unknown(f"{role} column", name, header[:30])


def _only(role: str, columns: list[int], names: list[str]) -> int:
    if len(columns) != 1:
        listed = ", ".join(map(shorten, names[:30]))
        raise InputError(
            f"it is not clear which column holds the {role}: {listed}. "
            f"Set {role} to that column's name or number, as in {role}=2."
        )
    return columns[0]
