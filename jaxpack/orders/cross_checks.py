"""Columns that follow from others, such as a line's volume or total length, as checks on them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxpack.errors import InputError, shorten
from jaxpack.formats.tables import vocabulary
from jaxpack.formats.tables.accounting import holds_numbers, unused_columns
from jaxpack.formats.tables.headings import spaced
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.table import SAMPLE_ROWS, ReadOptions
from jaxpack.formats.tables.weights import is_line_total
from jaxpack.formats.values.amounts import as_float, read_amounts
from jaxpack.formats.values.units import UNITS, Unit

_ROUNDING = 0.03  # A packing list rounds its volumes.


class Volumes(NamedTuple):
    """The volumes of a job of boxes, in the cube of `unit`, and what its table says of them."""

    boxes: list[float]  # The volume of one box of each row.
    smallest_bin: float
    unit: Unit | None
    of_lines: bool  # Whether a column holds each line's total volume.
    unsaid: bool  # Whether that column's heading fails to call it a total.


def check_volumes(
    items: ItemList,
    options: ReadOptions,
    sides: Sequence[Sequence[Any]],
    bins: Sequence[Sequence[Any]],
    unit: Unit | None,
) -> Volumes:
    """Compare any column of volumes with the sides. One that disagrees is left unused."""
    boxes = [math.prod(map(as_float, size)) for size in zip(*sides, strict=True)]
    lines, totals = _by_line(items, boxes), []
    for column in unused_columns(items):
        if vocabulary.VOLUMES.search(spaced(items.header[column])):
            if lines != boxes and _agrees(items, column, lines, options, unit):
                totals.append(items.header[column])
            else:
                _agrees(items, column, boxes, options, unit)
    smallest = min(math.prod(map(as_float, size)) for size in bins)
    return Volumes(boxes, smallest, unit, bool(totals), not all(map(is_line_total, totals)))


def check_totals(items: ItemList, options: ReadOptions, amounts: Sequence[Any]) -> None:
    """Account for a column such as "Total length" if it is each row's amount times its quantity."""
    for column in unused_columns(items):
        if is_line_total(items.header[column]):
            lines = _by_line(items, list(map(as_float, amounts[:SAMPLE_ROWS])))
            _agrees(items, column, lines, options)


def _by_line(items: ItemList, amounts: list[float]) -> list[float]:
    counts = [1] * len(amounts) if items.counts is None else items.counts
    return [amount * as_float(count) for amount, count in zip(amounts, counts, strict=False)]


def _agrees(
    items: ItemList,
    column: int,
    wanted: list[float],
    options: ReadOptions,
    side: Unit | None = None,
) -> bool:
    """Heed a column if it holds the `wanted` amounts, in their unit or in a metric multiple."""
    cells = [row[column] for row in items.rows[:SAMPLE_ROWS]]
    try:
        read = read_amounts(cells, items.label, options.decimal, items.delimiter).numbers
    except InputError:
        return False
    factors = [1, 1e-3, 1e-2]
    if side:  # Volumes are in cubic metres, litres or cubic feet.
        factors = [float(side.factor**3 / 1000 / UNITS[name].factor) for name in ("m3", "l", "ft3")]
    pairs = list(zip(map(as_float, read), wanted, strict=False))
    for factor in factors if holds_numbers(items, column) else ():
        if all(math.isclose(a, b * factor, rel_tol=_ROUNDING, abs_tol=0.005) for a, b in pairs):
            items.heeded.add(column)
            items.notes.append(f"{shorten(items.header[column])} agrees with the other columns.")
            return True
    return False
