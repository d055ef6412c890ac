"""From a file to its items in two stages: read its tables, and then choose their columns."""

from functools import partial
from typing import Any

from jaxpack.errors import InputError, naming, shorten
from jaxpack.formats.readers.files import Source, read_tables
from jaxpack.formats.readers.instance_rows import may_be_instances, rows_hint
from jaxpack.formats.readers.python_data import refuse_lists_as_sizes
from jaxpack.formats.tables.columns import ColumnChooser, choose_columns
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.item_rows import items_of
from jaxpack.formats.tables.table import ReadOptions, Table


def read_file(
    source: Source,
    options: ReadOptions,
    capacity: Any = None,
    choose: ColumnChooser = choose_columns,
) -> list[ItemList]:
    """Return the items of each instance that the file holds."""
    with naming(source):
        instances = [
            _items(table, options, choose) if isinstance(table, Table) else table
            for table in read_tables(source, options, capacity)
        ]
    if len(instances) == 1 and not len(instances[0].sizes):
        instances[0].notes.append("The file lists no items.")
    return instances


def _items(table: Table, options: ReadOptions, choose: ColumnChooser) -> ItemList:
    if table.arrow:
        from jaxpack.formats.readers.arrow_items import all_items  # This needs pyarrow.

        return all_items(table, options, partial(items_of, options=options, choose=choose))
    try:
        items = items_of(table, options, choose)
    except InputError as error:
        if table.in_set:
            raise InputError(f"instance {shorten(table.name)}: {error}") from None
        if options.size is None and may_be_instances(table):
            raise InputError(f"{error} {rows_hint()}") from None
        raise
    if table.pickled:
        refuse_lists_as_sizes(items, options)
        items.subset = items.name.rpartition("/")[0]
    items.needs_mark = table.needs_mark
    return items
