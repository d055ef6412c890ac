"""Where a table states the unit of a column: in a setting, a heading, a row or a column."""

from jaxpack.errors import SETTING, InputError, require, shorten, unknown
from jaxpack.formats.tables.headings import fold, is_called, role_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.table import SAMPLE_ROWS
from jaxpack.formats.values.cells import is_blank
from jaxpack.formats.values.units import UNITS, Unit, is_amount, split_heading, unit_named


def take_units_row(items: ItemList) -> list[Unit | None]:
    """Return each column's unit, from its heading or from a row of units, which is then removed."""
    units = [split_heading(text)[1] for text in items.header]
    row = items.rows[0]
    named = [unit_named(cell, "length") for cell in row]
    if len(items.rows) < 2 or not named[items.size_column] or any(map(is_amount, row)):
        return units
    items.notes.append(f"Row {items.lines[0]} gives the columns' units.")
    items.rows, items.lines = items.rows[1:], items.lines[1:]
    return [below or above for below, above in zip(named, units, strict=True)]


def stated_unit(
    items: ItemList, column: int, headed: Unit | None, setting: str | None
) -> Unit | list[Unit | None] | None:
    """Return the unit of a column's bare numbers, or of each. The setting overrules the heading."""
    if setting is not None:
        if setting.lower() == "none":
            return None
        if (headed := unit_named(setting)) is None:
            raise unknown("unit", setting, UNITS)
    if (beside := _unit_column(items, column)) is None:
        return headed
    heading = shorten(items.header[beside])
    items.heeded.add(beside)
    cells = [row[beside] for row in items.rows]
    named = {text: unit_named(text, "length") for text in set(map(str, cells))}
    units = [named[str(cell)] for cell in cells]
    for at, (cell, unit) in enumerate(zip(cells, units, strict=True)):
        if unit is None and not is_blank(cell) and is_amount(items.rows[at][column]):
            raise InputError(
                f"{items.label(at)}: {shorten(cell)} under {heading} is no known unit. "
                f"Correct it, or set {SETTING.unit}=none to ignore that column."
            )
    if headed and setting is None:
        if all(unit is None or unit.dimension != headed.dimension for unit in named.values()):
            return headed
        require(
            set(named.values()) <= {None, headed},
            f"the heading of the sizes says {headed.name}, and the column {heading} says "
            f"otherwise. Remove one, or set {SETTING.unit}=none to take the numbers as they are.",
        )
    items.notes.append(f"Units are from {heading}.")
    return [unit or headed for unit in units]


def _unit_column(items: ItemList, column: int) -> int | None:
    """Find the column that holds the sizes' units. One of "pcs" belongs to the quantity instead."""
    candidates = []
    measure = fold(split_heading(items.header[column])[0])
    for i, heading in enumerate(items.header):
        own = bool(measure) and is_called(fold(heading).replace(measure, ""), "unit")
        called = own or is_called(heading, "unit")
        is_next = i == column + 1 and role_of(heading)[0] is None
        if i == column or i in items.ignored or not (called or is_next):
            continue
        cells = [row[i] for row in items.rows[:SAMPLE_ROWS] if not is_blank(row[i])]
        units = [unit for cell in cells if (unit := unit_named(cell, "length"))]
        if all(unit.dimension == "count" for unit in units):
            continue
        # Under another heading, letters such as M or B are more likely codes.
        spelled = len(units) == len(cells) and any(len(c) > 1 or c == "m" for c in cells)
        if spelled or (called and 2 * len(units) >= len(cells) and set(units) != {UNITS["B"]}):
            candidates.append((not own or is_called(heading, "unit"), i != column + 1, i))
    return min(candidates)[2] if candidates else None
