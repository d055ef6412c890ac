"""From a file to its items in two stages: read its tables, and then choose their columns."""

import contextlib
import gzip
import zlib
from functools import partial
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError, naming, require, shorten
from jaxpack.formats import gzipped
from jaxpack.formats.benchmarks.multidim import GEOMETRY_OF, Listed, read_listed, reader_of
from jaxpack.formats.readers.decoding import decode
from jaxpack.formats.readers.files import Source, read_bytes, read_tables
from jaxpack.formats.readers.instance_rows import may_be_instances, rows_hint
from jaxpack.formats.readers.python_data import refuse_lists_as_sizes
from jaxpack.formats.tables.columns import ColumnChooser, choose_columns
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.item_rows import items_of
from jaxpack.formats.tables.table import ReadOptions, Table
from jaxpack.instances.multidim.problem import Geometry

_HEAD_BYTES = 1 << 14


def read_file(
    source: Source,
    options: ReadOptions,
    capacity: Any = None,
    choose: ColumnChooser = choose_columns,
) -> list[ItemList]:
    """Return the items of each instance that the file holds."""
    with naming(source):
        instances = [
            _items(table, options, choose, capacity) if isinstance(table, Table) else table
            for table in read_tables(source, options, capacity)
        ]
    if len(instances) == 1 and not len(instances[0].sizes):
        instances[0].notes.append("The file lists no items.")
    return instances


def _items(table: Table, options: ReadOptions, choose: ColumnChooser, capacity: Any) -> ItemList:
    read = partial(items_of, options=options, choose=choose, capacity=capacity)
    if table.arrow:
        from jaxpack.formats.readers.arrow_items import all_items  # This needs pyarrow.

        return all_items(table, options, read)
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
    items.needs_mark = table.needs_mark
    return items


def geometry_of(path: Path, encoding: str | None = None) -> Geometry | None:
    """Tell a file's geometry from its start. A pipe is left alone, as a look would consume it."""
    with contextlib.suppress(OSError, EOFError, zlib.error, InputError):  # Its reader will say why.
        if path.is_file():
            with open(path, "rb") as stream:
                head = stream.read(_HEAD_BYTES)
            if head.startswith(gzipped.MAGIC):
                with gzip.open(path) as unpacked:
                    head = unpacked.read(_HEAD_BYTES)
            reader = reader_of(decode(head, encoding, []), gzipped.plain_name(path))
            return GEOMETRY_OF[reader] if reader else None
    return None


def read_multi_file(path: Path, encoding: str | None = None) -> list[Listed]:
    with naming(path):
        data, name = read_bytes(path), gzipped.plain_name(path)
        text = decode(data, encoding, [])
        reader = reader_of(text, name)
        require(
            reader,
            "it is not a .vbp, .2bp, MPV or thpack file. Correct its first lines, or narrow "
            "data.path with a glob.",
        )
        assert reader is not None
        return read_listed(reader, text, name)
