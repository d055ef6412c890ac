"""Headings that a sheet spreads over several rows, joined into one row."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxpack.formats.headings import attribute_of, role_of, side_of
from jaxpack.formats.table import Table
from jaxpack.formats.values.cells import text_of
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
