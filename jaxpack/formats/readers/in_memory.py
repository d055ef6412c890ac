"""Tables that a Python program holds: lists of dicts, and pandas, Polars and Arrow tables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from jaxpack.errors import require, shorten
from jaxpack.formats.readers import columnar
from jaxpack.formats.readers.json_tables import json_table
from jaxpack.formats.table import MAX_ROWS, ReadOptions, Table, check_cells
from jaxpack.formats.values.cells import Pairs, as_cell, as_json


def is_table(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(isinstance(row, Mapping) for row in value)
    return hasattr(value, "shape") and hasattr(value, "columns")


@dataclass(frozen=True, eq=False)
class InMemory:
    name: str  # Messages use it in place of a file's name.
    content: Any

    def __post_init__(self) -> None:
        require(
            is_table(self.content),
            f"{self.name} is {shorten(self.content)}. Give a path, a list of dicts, or a pandas, "
            "Polars or Arrow table. For a plain list of sizes, use pack_items.",
        )
        require(len(self.content) <= MAX_ROWS, f"{self.name} has over {MAX_ROWS:,} rows. Split it.")

    def __str__(self) -> str:
        return self.name

    def table(self, options: ReadOptions) -> Table:
        frame = self.content
        require(options.format in ("auto", "table"), "format is for files. Leave it out.")
        if isinstance(frame, list | tuple):
            records = [Pairs(zip(map(str, r), _values(r.values()), strict=True)) for r in frame]
            return replace(json_table(records, []), name=self.name)
        if hasattr(frame, "num_rows"):
            return columnar.read_columnar(columnar.as_bytes(frame), self.name, options)
        if hasattr(frame, "iloc"):
            if any(frame.index.names):  # A named index, as `set_index` makes it, is a column.
                frame = frame.reset_index(allow_duplicates=True)
            columns = [_pandas_values(column) for _, column in frame.items()]
        else:
            columns = [c.to_numpy() if c.dtype.is_float() else c.to_list() for c in frame]
        check_cells(*frame.shape)
        rows: list[Any] = list(zip(*(map(as_cell, _values(c)) for c in columns), strict=True))
        return Table(rows, range(1, len(rows) + 1), list(map(str, frame.columns)), name=self.name)


def _pandas_values(column: Any) -> Iterable[Any]:
    array = column.to_numpy()  # It keeps the width of a float32, but may turn integers into floats.
    values = array if array.dtype in (np.float16, np.float32) else column.array
    return (None if gone else v for v, gone in zip(values, column.isna(), strict=True))


def _values(values: Iterable[Any]) -> Iterable[Any]:
    """Yield the values as a file would hold them: a float as its own digits, and NaN as a blank."""
    for value in values:
        if isinstance(value, float | np.floating):
            yield None if value != value else Decimal(str(value).removesuffix(".0"))
        else:
            yield None if type(value).__name__ in ("NAType", "NaTType") else as_json(value)
