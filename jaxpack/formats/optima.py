"""A table of known optima."""

import re
from decimal import Decimal
from pathlib import Path

from jaxpack.errors import require, shorten
from jaxpack.formats.files import naming, read_file
from jaxpack.formats.item_list import ReadOptions


def read_optima(path: Path) -> dict[str, int]:
    """From the columns `instance` and `optimum`. An instance of its own file goes by the stem."""
    options = ReadOptions(
        size="optimum", id="instance", quantity="none", format="table", enabled="none"
    )
    (table,) = read_file(path, options)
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
