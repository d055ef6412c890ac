"""Where a table states the unit of a column: in a setting, a heading, a row or a column."""

from jaxpack.errors import SETTING, require, shorten, unknown
from jaxpack.formats.headings import fold, is_called, unknown_unit
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.table import SAMPLE_ROWS, ReadOptions
from jaxpack.formats.values.cells import ListText, is_blank
from jaxpack.formats.values.numerals import is_number
from jaxpack.formats.values.units import UNITS, Unit, is_amount, split_heading, unit_named


def take_units(items: ItemList, options: ReadOptions) -> None:
    """Find each column's unit, in its heading or in a row of units, which is then removed."""
    items.headed = [split_heading(text)[1] for text in items.header]
    row = items.rows[0] if len(items.rows) > 1 else []
    if any(options.is_size(cell) or isinstance(cell, ListText) for cell in row):
        return
    named = [unit_named(cell, "length") for cell in row]
    if any(
        u and any(map(options.is_size, Column(at, items).cells(9))) for at, u in enumerate(named)
    ):
        items.notes.append(f"Row {items.lines[0]} gives the columns' units.")
        items.rows, items.lines = items.rows[1:], items.lines[1:]
        items.headed = [below or above for below, above in zip(named, items.headed, strict=True)]


def stated_unit(
    column: Column, headed: Unit | None, setting: str | None
) -> Unit | list[Unit | None] | None:
    """Return the unit of a column's bare numbers, or of each. The setting overrules the heading."""
    if setting is not None:
        if setting.lower() == "none":
            return None
        if (headed := unit_named(setting)) is None:
            raise unknown("unit", setting, UNITS)
    if (beside := _unit_column(column)) is None:
        return headed
    cells = beside.give("unit", f"it has the units of {column}").cells()
    named = {text: unit_named(text, "length") for text in set(map(str, cells))}
    units = [named[str(cell)] for cell in cells]
    for at, (cell, unit) in enumerate(zip(cells, units, strict=True)):
        if unit is None and not is_blank(cell) and is_amount(column.table.rows[at][column.at]):
            remedy = f"Correct it, or set {SETTING.unit}=none to ignore that column."
            raise beside.fault(at, f"is no known unit. {remedy}")
    if headed and setting is None:
        if all(unit is None or unit.dimension != headed.dimension for unit in named.values()):
            return headed
        require(
            set(named.values()) <= {None, headed},
            f"the heading of the sizes says {headed.name}, and the column {beside} says "
            f"otherwise. Remove one, or set {SETTING.unit}=none to take the numbers as they are.",
        )
    return [unit or headed for unit in units]


def _unit_column(column: Column) -> Column | None:
    """Find the column that holds the sizes' units. One of "pcs" belongs to the quantity instead."""
    table, candidates, measure = column.table, [], fold(split_heading(column.heading)[0])
    after_sizes = [size.at + 1 for size in table.size_columns]
    for other in {*table.open, *table.having("unit")} - {column}:
        own = bool(measure) and is_called(fold(other.heading).replace(measure, ""), "unit")
        plainly, is_next = other.is_called("unit"), other.at == column.at + 1
        is_pinned = other.is_pinned and "unit" in other.roles
        called = own or plainly or (is_pinned and (is_next or other.at not in after_sizes))
        if not (called or (is_next and other.named_role is None)):
            continue
        cells = [cell for cell in other.cells(SAMPLE_ROWS) if not is_blank(cell)]
        units = [unit for cell in cells if (unit := unit_named(cell, "length"))]
        # Under another heading, letters such as M or B are more likely codes.
        spelled = len(units) == len(cells) and any(len(c) > 1 or c == "m" for c in cells)
        mostly = called and 2 * len(units) >= len(cells) and set(units) != {UNITS["B"]}
        if (spelled or mostly) and any(unit.dimension != "count" for unit in units):
            candidates.append((not own or plainly, not is_next, other.at))
    return Column(min(candidates)[2], table) if candidates else None


def warn_of_units(columns: list[Column], shared: list[str]) -> None:
    """Warn of a heading's unit that is not known. The other table may have `shared` headings."""
    for column in columns:
        unit = not (column.unit or column.is_confirmed) and unknown_unit(column.heading)
        if unit and unit not in map(unknown_unit, shared) and any(map(is_number, column.cells(9))):
            column.table.warn(
                f"In {column}, {shorten(unit)} is no unit that jaxpack knows, so the numbers are "
                "taken as if they had none. Check that they suit the bin."
            )
