"""The sides of rectangles and boxes: which columns hold them, and cells such as 600x400."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.tables import vocabulary
from jaxpack.formats.tables.columns import holds_amounts
from jaxpack.formats.tables.groups import key_of
from jaxpack.formats.tables.headings import SIDES, attribute_of, role_of, side_called, side_of
from jaxpack.formats.tables.table import Rows
from jaxpack.formats.values.cells import ListText, text_of
from jaxpack.formats.values.numerals import MAX_CHARACTERS, tidy
from jaxpack.formats.values.units import FEET_AND_INCHES, is_amount, take_apart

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


def joined_columns(header: list[str], rows: Rows, free: Sequence[int]) -> list[int]:
    """Return the columns of cells such as 600x400. A profile such as 40x40 is not a size."""

    def holds_sides(i: int) -> bool:
        cells = [row[i] for row in rows if text_of(row[i])]
        joined = sum(
            (isinstance(c, ListText) and c.length < 4) or bool(split_sides(c)) for c in cells
        )
        return 2 * joined >= max(len(cells), 1)

    columns = [i for i in free if attribute_of(header[i]) is None and holds_sides(i)]
    return [i for i in columns if role_of(header[i])[0] != "id"] or columns


def inner_columns(header: list[str], free: Sequence[int]) -> list[int]:
    """Return the free columns without a bin's outer sides, where the table has inner ones too."""
    named = {i: side_of(header[i])[0] for i in free}
    ranks = {
        i: bool(vocabulary.INSIDE.search(header[i])) - bool(vocabulary.OUTSIDE.search(header[i]))
        for i in free
    }
    best = {side: max(ranks[i] for i in free if named[i] == side) for side in named.values()}
    return [i for i in free if not named[i] or ranks[i] == best[named[i]]]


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


def side_columns(header: list[str], rows: Rows, free: Sequence[int]) -> dict[str, list[int]]:
    """Return the columns that could hold each side, in the order of the axes."""
    named = {i: side_of(header[i]) for i in free if holds_amounts([row[i] for row in rows])}
    by_side = {}
    for side in SIDES:
        columns = [i for i in named if named[i][0] == side]
        # Beside a "Cutting length", a plain "Length" is that of the finished part.
        raw = [i for i in columns if vocabulary.BEFORE_FINISHING.search(header[i])]
        if columns:
            by_side[side] = raw or [i for i in columns if named[i][1]] or columns
    return by_side


def thickness_column(header: list[str], rows: Rows, free: Sequence[int]) -> int | None:
    """Return the column of a sheet's thickness. It may be a thin third side, such as "height"."""
    named = side_columns(header, rows, free)
    if "thickness" in named or len(named) != 3 or any(len(own) > 1 for own in named.values()):
        return named.get("thickness", [None])[0]
    *others, last = ([key_of(text_of(row[own[0]])) for row in rows] for own in named.values())
    read: Any = zip(last, *others, strict=True)
    sizes = [row for row in read if all(isinstance(side, Fraction) for side in row)]
    if not sizes or any(row[0] > min(row) for row in sizes):
        return None
    is_thin = _THIN * max(row[0] for row in sizes) <= max(map(max, sizes))
    return [*named.values()][-1][0] if is_thin else None


def choose_sides(
    header: list[str], rows: Rows, free: Sequence[int], count: int, remedy: str
) -> list[int]:
    """Return a column for each of `count` sides, or the one that holds them all."""
    named = side_columns(header, rows, free)
    if count == 2 or len(named) > count:  # A sheet's thickness is its group.
        thickness = thickness_column(header, rows, free)
        named = {side: own for side, own in named.items() if thickness not in own}
    columns = [i for some in named.values() for i in some]
    if len(named) == len(columns) == count:
        return columns
    if len(named) < count:
        if len(joined := joined_columns(header, rows, free)) == 1:
            return joined
        numeric = [i for i in free if holds_amounts([row[i] for row in rows])]
        if len(numeric) == count and all(header[i] == f"column {i + 1}" for i in numeric):
            return numeric
    listed = columns if len(columns) > count else range(len(header))
    raise InputError(
        f"it is not clear which columns hold the {count} sides: "
        f"{', '.join(shorten(header[i]) for i in listed[:30])}. {remedy}"
    )


def sides_in(cell: Any, count: int, where: str) -> list[str]:
    sides = split_sides(cell) or []
    require(
        len(sides) == count,
        f"{where}: {shorten(cell)} is not {count} sides, as a bin has. Write it like "
        f"{'x'.join(['600', '400', '300'][:count])}"
        f"{', with any thickness in a column of its own' * (len(sides) > count == 2)}.",
    )
    return sides
