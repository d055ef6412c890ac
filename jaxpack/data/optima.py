"""Reading a table of known optima."""

import contextlib
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from jaxpack.errors import InputError, naming, require, shorten
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.table import ReadOptions
from jaxpack.tables.items import read_file


def _table(path: Path, column: str, others: Sequence[str] = ()) -> ItemList:
    options = ReadOptions(column, quantity="none", id="instance", format="table", enabled="none")
    try:
        (table,) = read_file(path, options)
    except InputError:
        for other in others:
            with contextlib.suppress(InputError):
                return _table(path, other)
        raise
    return table


def read_optima(path: Path, turning: bool = False) -> dict[str, int]:
    """Read the columns `instance` and `optimum`. A file with one instance names it by its stem.

    Tables of records may head it otherwise. That for rectangles has a column for `turning`.
    """
    table = _table(path, "optimum", ["best_known", "free_rotation" if turning else "free_oriented"])
    optima = {}
    with naming(path):
        require(len(table.rows), "it lists no optima. Give it the columns instance and optimum.")
        for at, (row, value) in enumerate(zip(table.rows, table.sizes, strict=True)):
            require(
                re.fullmatch(r"\d{1,18}(\.0*)?", str(value)),
                f"{table.label(at)}: the optimum {shorten(str(value))} is not a whole number. "
                "Correct it.",
            )
            optima[str(row[table.id_column or 0]).strip()] = int(Decimal(value))
    return optima
