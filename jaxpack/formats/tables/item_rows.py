"""Taking a table's items from its rows, once its columns are chosen."""

from collections.abc import Sequence
from typing import Any

from jaxpack.errors import SETTING, require, shorten
from jaxpack.formats.tables import non_items, sheet_cells, token_lists
from jaxpack.formats.tables.columns import ColumnChooser, choose_columns, find_column
from jaxpack.formats.tables.headers import with_header
from jaxpack.formats.tables.headings import is_called
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.long_rows import column_of
from jaxpack.formats.tables.stated_units import stated_unit, take_units_row
from jaxpack.formats.tables.table import SAMPLE_ROWS, ReadOptions, Table
from jaxpack.formats.tables.totals import find_totals
from jaxpack.formats.values.amounts import Amounts, read_amounts
from jaxpack.formats.values.units import UNITS, is_rounded, unit_named
from jaxpack.instances.coded import Coded, converted, where


def items_of(
    table: Table, options: ReadOptions, choose: ColumnChooser = choose_columns, capacity: Any = None
) -> ItemList:
    """Return the table's items. Rows that are no items are left out, with a note.

    A `capacity` tells a total that no bin could hold from an item with a like name.
    """
    table = with_header(table, options)
    header, rows, notes = table.header or [], table.rows, table.notes
    items = ItemList(table.name, [], None, table.capacity, header, rows, table.lines, notes=notes)
    if not rows:
        return items
    chosen = choose(header, rows, options, notes)
    size, quantity, items.id_column, items.measures, as_sizes, ignored = chosen
    items.ignore(ignored)
    items.size_column, items.quantity_column, items.delimiter = size, quantity, table.delimiter
    lists = not items.measures and token_lists.holds_lists(rows[:SAMPLE_ROWS], size)
    items.headed = take_units_row(items)
    if table.layout:
        sheet_cells.fill_merged(items, table.layout)
    headed = items.headed[size] or unit_named(table.unit)
    if (switch := _switch_column(items, options)) is not None:
        items.heeded.add(switch)
        non_items.drop_switched_off(items, switch, asked=options.enabled is not None)
    elif options.enabled is None:
        non_items.hint_at_switches(items)
    non_items.drop_unmeasured(items)
    require(
        len(items.rows),
        "every row is switched off or has no measures. Check size and enabled, and the file.",
    )

    cells = converted(column_of(items.rows, size), as_sizes)
    if lists:
        cells = token_lists.lengths(items, cells, asked=options.size is not None)
    stated = stated_unit(items, size, headed, options.unit)
    sizes = _amounts(items, cells, options, stated)
    items.sizes, items.unit, items.units = sizes.numbers, sizes.unit, sizes.units
    if any(isinstance(cell, str) and is_rounded(cell) for cell in cells[: 10 * SAMPLE_ROWS]):
        notes.append("Sizes marked with ~ were rounded on export, and are taken as written.")
    if quantity is not None:
        items.counts = _counts(items, quantity, options)
    if totals := [] if lists else find_totals(items, sizes, capacity):
        lines = non_items.rows_named([items.lines[at] for at in totals])
        notes.append(f"Not packed, as they are totals: {lines}.")
        kept = items.drop(totals)
        items.sizes = where(items.sizes, kept)
        items.counts = items.counts and where(items.counts, kept)
        items.units = items.units and where(items.units, kept)
    if table.layout:
        unasked: list[int | None] = [size, *items.measures] * (options.size is None)
        unasked += [quantity] * (options.quantity is None) + [switch] * (options.enabled is None)
        sheet_cells.warn_of_hidden(items, table.layout, unasked)
    return items


def _amounts(items: ItemList, cells: Sequence[Any], options: ReadOptions, stated: Any) -> Amounts:
    """Read a column. In a long table, each distinct cell is read once."""
    marks = options.decimal, items.delimiter
    if not isinstance(cells, Coded) or isinstance(stated, list):
        return read_amounts(cells, items.label, *marks, stated)
    own = read_amounts(cells.values, lambda code: items.label(cells.first(code)), *marks, stated)
    units = own.units and Coded(own.units, cells.codes)
    return Amounts(Coded(own.numbers, cells.codes), own.unit, units)


def _counts(items: ItemList, column: int, options: ReadOptions) -> Sequence[Any]:
    counts = _amounts(items, column_of(items.rows, column), options, UNITS["pcs"])
    require(
        counts.unit == UNITS["pcs"],
        f"{shorten(items.header[column])} holds measures, not numbers of items. "
        f"Set {SETTING.quantity} to another column, or to none.",
    )
    return counts.numbers


def _switch_column(items: ItemList, options: ReadOptions) -> int | None:
    if options.enabled is not None:
        return find_column("enabled", options.enabled, items.header)
    for i, text in enumerate(items.header):
        used = i in (items.size_column, items.quantity_column, *items.measures)
        if not used and (is_called(text, "enabled") or is_called(text, "disabled")):
            return i
    return None
