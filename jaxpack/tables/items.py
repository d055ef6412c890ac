"""From a file to its items: read its tables, choose their columns, and take their rows."""

from collections.abc import Callable
from functools import partial
from typing import Any

from jaxpack.errors import SETTING, InputError, naming, require, shorten
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.readers.files import Source, read_tables
from jaxpack.formats.readers.instance_rows import may_be_instances, rows_hint
from jaxpack.formats.readers.python_data import refuse_lists_as_sizes
from jaxpack.formats.table import SAMPLE_ROWS, ReadOptions, Table, rows_named
from jaxpack.formats.values.units import is_rounded, unit_named
from jaxpack.instances.coded import converted, where
from jaxpack.tables import counts, non_items, roles, sheet_cells, sizes, token_lists
from jaxpack.tables.headers import with_header
from jaxpack.tables.stated_units import stated_unit, take_units
from jaxpack.tables.totals import find_totals

# It finds the size and the quantity, and may return a function that leaves one amount in a cell.
Chooser = Callable[[ItemList], Callable[[list[Any]], list[Any]] | None]


def read_file(
    source: Source, options: ReadOptions, capacity: Any = None, choose: Chooser | None = None
) -> list[ItemList]:
    """Return the items of each instance that the file holds."""
    read = partial(items_of, options=options, choose=choose, capacity=capacity)
    with naming(source):
        instances = [
            _items(table, options, read) if isinstance(table, Table) else table
            for table in read_tables(source, options, capacity)
        ]
    if len(instances) == 1 and not len(instances[0].sizes):
        instances[0].notes.append("The file lists no items.")
    return instances


def _items(table: Table, options: ReadOptions, read: Callable[[Table], ItemList]) -> ItemList:
    if table.arrow:
        from jaxpack.formats.readers.arrow_items import all_items  # This needs pyarrow.

        return all_items(table, read)
    try:
        items = read(table)
    except InputError as error:
        if table.in_set:
            raise InputError(f"instance {shorten(table.name)}: {error}") from None
        if options.size is None and may_be_instances(table):
            raise InputError(f"{error} {rows_hint()}") from None
        raise
    if table.pickled:
        refuse_lists_as_sizes(items, options)
        items.subset = items.name.rpartition("/")[0]
    return items


def choose_columns(
    items: ItemList, options: ReadOptions, capacity: Any = None, is_cut: bool = False
) -> None:
    """Choose the size and the quantity in one dimension."""
    roles.given(items, "id", options.id)
    roles.given(items, "quantity", options.quantity)
    items.size_column = sizes.choose_size(items, options, capacity, is_cut).at
    if options.quantity is not None and items.having("quantity") == [items.size]:
        raise InputError("size and quantity name the same column. Change one of them.")
    counts.choose_quantity(items, options.quantity, "lengths")


def headed(table: Table, options: ReadOptions) -> tuple[Table, ItemList]:
    """Return a table with its header, and its rows as items whose columns have no role yet."""
    table = with_header(table, options)
    header = table.header or []
    items = ItemList(table.name, [], None, table.capacity, header, table.rows, table.lines)
    items.notes, items.delimiter, items.needs_mark = table.notes, table.delimiter, table.needs_mark
    take_units(items, options)
    return table, items


def items_of(
    table: Table, options: ReadOptions, choose: Chooser | None = None, capacity: Any = None
) -> ItemList:
    """Return the table's items. Rows that are no items are left out, with a note.

    A `capacity` tells a total that no bin could hold from an item with a like name.
    """
    table, items = headed(table, options)
    if not items.rows:
        return items
    as_sizes = (choose or partial(choose_columns, options=options, capacity=capacity))(items)
    quantity = next(iter(items.having("quantity")), None)
    items.quantity_column, items.id_column = quantity.at if quantity else None, _id_column(items)
    lists = not items.measures and token_lists.holds_lists(items.size)
    for column in () if choose or lists else items.unused:  # `pack` tests its plan instead.
        if not (quantity or options.quantity) and counts.may_count(column):
            items.notes.append(f"If {column} counts the items, set {SETTING.quantity} to its name.")
        if not options.enabled and column.is_called("choice"):
            items.notes.append(f"If {column} switches rows off, set {SETTING.enabled} to its name.")
    if table.layout:
        sheet_cells.fill_merged(items, table.layout)
    non_items.drop_switched_off(items, options.enabled)
    non_items.drop_unmeasured(items)
    remedy = "Check size and enabled, and the file."
    require(len(items.rows), f"every row is switched off or has no measures. {remedy}")

    cells = converted(sizes.size_cells(items.size), as_sizes or list)
    if lists:
        cells = token_lists.lengths(items.size, cells)
    stated = stated_unit(items.size, items.size.unit or unit_named(table.unit), options.unit)
    amounts = items.size.amounts(cells, options.decimal, stated)
    items.sizes, items.unit, items.units = amounts.numbers, amounts.unit, amounts.units
    if any(isinstance(cell, str) and is_rounded(cell) for cell in cells[: 10 * SAMPLE_ROWS]):
        items.notes.append("Sizes marked with ~ were rounded on export, and are taken as written.")
    items.counts = quantity and counts.read_counts(quantity, options)
    if totals := [] if lists else find_totals(items, amounts, capacity):
        lines = rows_named([items.lines[at] for at in totals])
        items.notes.append(f"Not packed, as they are totals: {lines}.")
        kept = items.drop(totals)
        items.sizes = where(items.sizes, kept)
        items.counts = items.counts and where(items.counts, kept)
        items.units = items.units and where(items.units, kept)
    if table.layout:
        sheet_cells.warn_of_hidden(items, table.layout)
    return items


def _id_column(items: ItemList) -> int | None:
    """Return the column by which messages name a row."""
    pool = sorted({*items.open, *items.having("label")})
    worded = (c for c in pool if not c.is_numeric and not token_lists.holds_lists(c))
    column = next(iter(items.having("id") or sizes.called(pool, "id") or worded), None)
    return column.at if column else None
