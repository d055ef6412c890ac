"""What a sheet's merged and hidden cells mean for its header and its items."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxpack.errors import SETTING, shorten, some_of
from jaxpack.formats.headings import attribute_of, role_of, side_of
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.table import Merged, SheetLayout, Table, hidden_rows_warning, rows_named
from jaxpack.formats.values.cells import is_blank, text_of
from jaxpack.formats.values.units import is_amount, split_heading, unit_named

_MOST_ROWS = 3
_DIMENSIONS = re.compile(r"dimensi|measure|abmessung|maße|medidas|misure|afmeting|размеры", re.I)


def join_headings(table: Table, at: int) -> tuple[Table, int]:
    """Return the table with row `at` joined to the other rows of its header, and its new place."""
    first = last = at
    while last - first + 1 < _MOST_ROWS:
        if first and _belong_together(table, first - 1):
            first -= 1
        elif last + 1 < len(table.rows) and _belong_together(table, last):
            last += 1
        else:
            break
    if last > at and _holds_units(table.rows[last]):  # Such a row is read as any table's is.
        last -= 1
    if first == last:
        return table, at
    band = (_spread(table, row) for row in range(first, last + 1))
    stacks = [list(dict.fromkeys(filter(None, texts))) for texts in zip(*band, strict=True)]
    lowest = [stack[-1] for stack in stacks if stack]
    header = [_heading(stack, lowest) if stack else "" for stack in stacks]
    rows = [*table.rows[:first], header, *table.rows[last + 1 :]]
    return replace(table, rows=rows, lines=[*table.lines[:first], *table.lines[last:]]), first


def _belong_together(table: Table, at: int) -> bool:
    """Return whether this row and the next are parts of one header. A title is no part of it."""
    assert table.layout is not None
    upper, lower, line = table.rows[at], table.rows[at + 1], table.lines[at]
    if any(map(is_amount, [*upper, *lower])):
        return False
    merged = [m for m in table.layout.merged if line in m.lines and m.columns[0] < len(upper)]
    tall = [m for m in merged if table.lines[at + 1] in m.lines and len(m.lines) <= _MOST_ROWS]
    if any(text_of(upper[m.columns[0]]) or m.lines[0] < line for m in tall):
        return True
    filled = [i for i, cell in enumerate(upper) if text_of(cell)]
    below = [i for i, cell in enumerate(lower) if text_of(cell)]
    parents = [m.columns for m in merged if m.columns[0] in filled]
    parents = [span for span in parents if sum(i in span for i in below) > 1]
    if not parents or table.lines[at + 1] != line + 1:
        return False
    if all(any(i in span for span in parents) for i in below):  # The others have one row only.
        return any(i not in below and role_of(str(upper[i]))[1] for i in filled)
    texts = [str(upper[span[0]]) for span in parents]
    return any(role_of(text) == ("size", True) or _DIMENSIONS.match(text) for text in texts)


def _holds_units(row: Sequence[Any]) -> bool:
    return all(unit_named(cell, "length") for cell in row if text_of(cell))


def _spread(table: Table, at: int) -> list[str]:
    """Return the row's texts, with each merged one in all of its columns."""
    assert table.layout is not None
    texts = list(map(text_of, table.rows[at]))
    below = table.rows[at + 1] if at + 1 < len(table.rows) else ()
    for merged in table.layout.merged:
        if merged.lines == range(table.lines[at], table.lines[at] + 1):
            for i in merged.columns[1:]:
                if i < len(below) and text_of(below[i]) and not any(map(is_amount, below)):
                    texts[i] = texts[merged.columns[0]]
    return texts


def _heading(stack: list[str], lowest: list[str]) -> str:
    """Return a column's lowest heading, with as much of those above as its meaning needs."""
    *above, own = stack
    if not above:
        return own
    words, unit = split_heading(above[-1])
    role, side = role_of(own)[0], side_of(own)[0]
    if not (role or side) and unit_named(own, "length"):
        return f"{above[-1]} ({own.strip('()[]')})"
    vague = not (role or side or attribute_of(own)) and role_of(words)[0] in ("size", "quantity")
    measured = role == "size" or side or vague
    ending = f" ({unit.name})" if unit and measured and not split_heading(own)[1] else ""
    if vague or lowest.count(own) > 1 or role_of(words)[0] == "total":
        return f"{words.strip()} {own}{ending}"
    return own + ending


def fill_merged(items: ItemList, layout: SheetLayout) -> None:
    """Give a merged cell's value to all its rows, and warn where that may not be what it means."""
    rows = [list(row) for row in items.rows]
    measures = {items.size_column, *items.measures}
    weights = (column.at for column in items.columns if column.is_called("weight"))
    amounts = {*measures, items.quantity_column, *weights}
    shared: dict[int, list[Merged]] = defaultdict(list)
    continued, covered = [], []
    for at, above in sorted(_covering(items, layout).items()):
        row = rows[at]
        if all(is_blank(row[i]) and i not in above for i in measures):
            continue  # A remark or a section's name must not become an item by a merged quantity.
        if _continues(items, at, above):
            continued.append(at)
            continue
        for column, (merged, top) in above.items():
            if not is_blank(row[column]) and row[column] != rows[top][column]:
                covered.append(items.lines[at])
            if column in amounts and merged not in shared[column][-1:]:
                shared[column].append(merged)
            row[column] = rows[top][column]
    items.rows = rows
    for column, ranges in shared.items():
        where = some_of([merged.address for merged in ranges], 4)
        items.warn(
            f"{shorten(items.header[column])} is merged over several rows in {where}, and "
            "each of those rows is given the whole value. If they share it, unmerge the cells and "
            "give each row its own.",
        )
    if covered:
        items.warn(
            f"Merged cells hide other values in {rows_named(sorted(set(covered)))}, and the value "
            "that is shown is used. To use the hidden ones, unmerge the cells.",
        )
    if continued:
        items.warn(
            "Merged cells join these rows to the item above them, so they are not counted again: "
            f"{rows_named([items.lines[at] for at in continued])}. If they are items of their own, "
            "unmerge the cells and fill them in.",
        )
        items.drop(continued)


def _covering(items: ItemList, layout: SheetLayout) -> dict[int, dict[int, tuple[Merged, int]]]:
    """Return by row and column each merged cell that reaches down into it, and its first row."""
    covering: dict[int, dict[int, tuple[Merged, int]]] = defaultdict(dict)
    for merged in layout.merged:
        column = merged.columns[0]
        top, end = (bisect_left(items.lines, n) for n in (merged.lines.start, merged.lines.stop))
        is_in_table = top < end and items.lines[top] == merged.lines[0]
        if is_in_table and column < len(items.header) and not is_blank(items.rows[top][column]):
            for at in range(top + 1, end):
                covering[at][column] = merged, top
    return covering


def _continues(items: ItemList, at: int, above: dict[int, tuple[Merged, int]]) -> bool:
    """Return whether the row has no name, size or quantity but those of the item above it."""
    name, size = items.id_column, items.size_column
    if name is None or size not in above:
        return False
    columns = {*items.measures, items.quantity_column, name}
    if any(i is not None and i not in above and not is_blank(items.rows[at][i]) for i in columns):
        return False
    return name not in above or above[name][0].lines == above[size][0].lines


def warn_of_hidden(items: ItemList, layout: SheetLayout) -> None:
    """Warn of hidden rows that count, and of hidden columns among those that jaxpack chose."""
    counts = [1] * len(items.lines) if items.counts is None else items.counts
    wanted = [line for line, count in zip(items.lines, counts, strict=True) if count != 0]
    items.notes += hidden_rows_warning(wanted, layout)
    for role in "size", "quantity", "enabled":
        for column in items.having(role):
            if not column.is_pinned and any(column.at in span for span in layout.hidden_columns):
                items.warn(
                    f"The column {column} is hidden, and is used all the same. Unhide it if that "
                    f"is right, and otherwise set {getattr(SETTING, role)}."
                )
