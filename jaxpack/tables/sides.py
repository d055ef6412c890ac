"""The sides of rectangles and boxes: which columns hold them, and cells such as 600x400."""

import re
from collections.abc import Sequence
from typing import Any

from jaxpack.errors import InputError, require, shorten, some_of
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import SIDES, side_called, side_of
from jaxpack.formats.item_list import Column
from jaxpack.formats.table import SAMPLE_ROWS
from jaxpack.formats.values.cells import ListText, text_of
from jaxpack.formats.values.numerals import MAX_CHARACTERS, tidy
from jaxpack.formats.values.units import FEET_AND_INCHES, is_amount, take_apart
from jaxpack.tables.groups import number_in

_THIN = 15  # The longest part is at least this many times as long as the thickest is thick.
_TIMES = re.compile(r"\s*(?:[x\u00d7*\u0445\u2715]|\bby\b)\s*", re.I)
_SPELT_SIDES = re.compile(rf"[^\W\d_x]{{1,12}}(?:{_TIMES.pattern}[^\W\d_x]{{1,12}}){{1,2}}", re.I)


def split_sides(cell: Any) -> list[str] | None:
    """Return the sides of 600x400, 8ft x 4ft or [600, 400]. A unit at the end holds for all."""
    if not isinstance(cell, str) or len(cell) > MAX_CHARACTERS:
        return None
    parts = cell[1:-1].split(", ") if isinstance(cell, ListText) else _TIMES.split(tidy(cell))
    written = [part for text in parts if (part := take_apart(text, "length"))]
    if len(parts) < 2 or len(written) < len(parts):
        return None
    if (last := written[-1].unit) in (None, FEET_AND_INCHES) or any(w.unit for w in written[:-1]):
        return parts
    return [f"{part.number} {last.name if last else ''}" for part in written]


def is_size(cell: Any) -> bool:
    return is_amount(cell) or split_sides(cell) is not None


def joined_columns(columns: Sequence[Column]) -> list[Column]:
    """Return the columns of cells such as 600x400. A profile such as 40x40 is not a size."""

    def holds_sides(column: Column) -> bool:
        cells = [cell for cell in column.cells(SAMPLE_ROWS) if text_of(cell)]
        joined = [c for c in cells if (isinstance(c, ListText) and c.length < 4) or split_sides(c)]
        return 2 * len(joined) >= max(len(cells), 1)

    found = [c for c in columns if c.attribute is None and holds_sides(c)]
    return [column for column in found if column.named_role != "id"] or found


def inner_columns(columns: Sequence[Column]) -> list[Column]:
    """Return the columns without a bin's outer sides, where the table has inner ones too."""
    named = {column: column.side for column in columns}
    inside, outside = vocabulary.INSIDE.search, vocabulary.OUTSIDE.search
    ranks = {c: bool(inside(c.heading)) - bool(outside(c.heading)) for c in columns}
    best = {side: max(ranks[c] for c in columns if named[c] == side) for side in named.values()}
    return [c for c in columns if not named[c] or ranks[c] == best[named[c]]]


def axes_in(heading: str, count: int) -> list[int]:
    """Return where each axis stands in the cells under a heading such as Size (HxWxD).

    Of a part's height and width, either may be along the grain, so they stay as written.
    """
    named = spelt_in(heading, count)
    if not named or (count == 2 and "length" not in named):
        return list(range(count))
    return [named.index(side) for side in SIDES if side in named]


def spelt_in(heading: str, count: int) -> list[str | None]:
    for match in _SPELT_SIDES.finditer(heading):
        named = [side_called(word) for word in _TIMES.split(match[0])]
        if len({*named} - {None}) == len(named) == count:
            return named
    return []


def side_columns(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """Return the columns that could hold each side, in the order of the axes."""
    by_side = {}
    for side in SIDES:
        if own := [c for c in columns if c.side == side and c.is_numeric]:
            # Beside a "Cutting length", a plain "Length" is that of the finished part.
            raw = [column for column in own if vocabulary.BEFORE_FINISHING.search(column.heading)]
            by_side[side] = raw or [column for column in own if side_of(column.heading)[1]] or own
    return by_side


def thickness_column(columns: Sequence[Column]) -> Column | None:
    """Return the column of a sheet's thickness. It may be a thin third side, such as "height"."""
    named = side_columns(columns)
    if "thickness" in named or len(named) != 3 or any(len(own) > 1 for own in named.values()):
        return named.get("thickness", [None])[0]
    numbers = (map(number_in, own[0].texts(SAMPLE_ROWS)) for own in named.values())
    sizes: Any = [row for row in zip(*numbers, strict=True) if None not in row]
    if not sizes or any(row[-1] > min(row) for row in sizes):
        return None
    is_thin = _THIN * max(row[-1] for row in sizes) <= max(map(max, sizes))
    return [*named.values()][-1][0] if is_thin else None


def choose_sides(columns: Sequence[Column], count: int, remedy: str) -> list[Column]:
    """Return a column for each of `count` sides, or the one that holds them all."""
    named = side_columns(columns)
    if count == 2 or len(named) > count:  # A sheet's thickness is its group.
        thickness = thickness_column(columns)
        named = {side: own for side, own in named.items() if thickness not in own}
    found = [column for some in named.values() for column in some]
    if len(named) == len(found) == count:
        return found
    if len(named) < count:
        if len(joined := joined_columns(columns)) == 1:
            return joined
        numeric = [column for column in columns if column.is_numeric]
        if len(numeric) == count and all(c.heading == f"column {c.at + 1}" for c in numeric):
            return numeric
    names = some_of(found if len(found) > count else columns)
    raise InputError(f"it is not clear which columns hold the {count} sides: {names}. {remedy}")


def sides_in(cell: Any, count: int, where: str) -> list[str]:
    sides = split_sides(cell) or []
    require(
        len(sides) == count,
        f"{where}: {shorten(cell)} is not {count} sides, as a bin has. Write it like "
        f"{'x'.join(['600', '400', '300'][:count])}"
        f"{', with any thickness in a column of its own' * (len(sides) > count == 2)}.",
    )
    return sides
