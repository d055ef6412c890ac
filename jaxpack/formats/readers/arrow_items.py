"""The items of a Parquet or Arrow table. Only their sizes are held."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from jaxpack.errors import require
from jaxpack.formats.headings import role_of
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.readers.arrow_cells import ArrowRows, brief_cells, is_list, measures
from jaxpack.formats.readers.arrow_source import ArrowSource
from jaxpack.formats.table import MAX_CELLS, MAX_ROWS, ReadOptions, Table, check_cells
from jaxpack.instances.exact import MAX_LISTED

_SAMPLE_ROWS = 5000


def first_rows(source: ArrowSource, name: str, options: ReadOptions) -> Table:
    """Return enough of the table to choose its columns by."""
    require(
        options.format in ("auto", "table"),
        f"format={options.format} is not for Parquet or Arrow, which hold one table of items. "
        "Leave it out, or save instances as JSON Lines.",
    )
    require(len(source.schema), "it has no columns, as after a failed export. Export it again.")
    check_cells(0, len(source.schema))
    return _as_table(source, name, _SAMPLE_ROWS)


def all_items(top: Table, items_of: Callable[[Table], ItemList]) -> ItemList:
    """Return the items of the whole table of which `first_rows` gave the `top`."""
    source, items = top.arrow, items_of(top)
    is_long = next(islice(_brief_rows(source, [0]), _SAMPLE_ROWS, None), None) is not None
    if is_long and not (_is_plain(items) and _take_columns(items, source)):
        most = min(MAX_ROWS, MAX_CELLS // len(source.schema))
        items = items_of(replace(_as_table(source, top.name, most + 1, most), notes=top.notes))
    items.header, items.rows = source.names, ArrowRows(source, items.lines)
    return items


def _brief_rows(source: ArrowSource, columns: list[int] | None = None) -> Iterator[Sequence[Any]]:
    for batch in source.batches(columns):
        yield from zip(*map(brief_cells, batch.columns), strict=True)


def _as_table(source: ArrowSource, name: str, count: int, limit: int = MAX_ROWS) -> Table:
    rows = list(islice(_brief_rows(source), count))
    require(
        len(rows) <= limit,
        f"it has over {limit:,} rows, and some need a look each, as for units or blanks. "
        "Save the items alone, with sizes as numbers or lists.",
    )
    header = [text or f"column {i}" for i, text in enumerate(source.names, 1)]
    return Table(rows, range(1, len(rows) + 1), header, name=name, arrow=source)


def _is_plain(top: ItemList) -> bool:
    """Return whether the first rows were all items, and no other column bears on their sizes."""
    by_row = top.units is not None or any(map(top.having, ("unit", "inches", "enabled")))
    return len(top.rows) == _SAMPLE_ROWS and not by_row


def _take_columns(items: ItemList, source: ArrowSource) -> bool:
    """Give `items` the sizes and counts of all rows as arrays, if they are numbers throughout."""
    used = [i for i in (items.size_column, items.quantity_column) if i is not None]
    dtypes = [source.schema.types[i] for i in used]
    if not all(is_list(k) or pa.types.is_integer(k) or pa.types.is_floating(k) for k in dtypes):
        return False
    if not is_list(dtypes[0]) and _ends_in_total(source, items.id_column):
        return False
    parts: list[list[np.ndarray]] = [[] for _ in used]
    count = 0
    for batch in source.batches(used):
        count += len(batch)
        require(count <= MAX_LISTED, f"it has over {MAX_LISTED:,} rows. Split it.")
        for part, column in zip(parts, batch.columns, strict=True):
            if (numbers := measures(column)).null_count:
                return False
            part.append(numbers.to_numpy().copy())  # A view would keep the batch alive.
    items.sizes, *counts = map(np.concatenate, parts)
    items.counts, items.lines = next(iter(counts), None), range(1, count + 1)
    return True


def _ends_in_total(source: ArrowSource, column: int | None) -> bool:
    last = None
    for batch in source.batches([column]) if column is not None else ():
        (last,) = brief_cells(batch.column(0)[-1:])
    return isinstance(last, str) and role_of(last)[0] == "total"
