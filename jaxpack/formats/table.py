"""A table as a reader gives it, the settings for reading one, and the limits on its size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxpack.errors import Unheeded, check_choice, require, some_of
from jaxpack.formats.values.units import is_amount

FORMATS = ("auto", "table", "bpplib", "rows")
MAX_FILE_BYTES = 512 * 2**20
MAX_ROWS = 20_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 100_000_000
SAMPLE_ROWS = 500  # These first rows decide what a column holds.

Rows = Sequence[Sequence[Any]]


def check_cells(rows: int, columns: int) -> None:
    """Refuse a huge table before its short rows are padded, which could exhaust the memory."""
    require(
        columns <= MAX_COLUMNS and rows * columns <= MAX_CELLS,
        f"it has {rows:,} rows and {columns:,} columns, and the limits are {MAX_COLUMNS:,} columns "
        f"and {MAX_CELLS:,} cells. Put each item in a row, and remove unused columns.",
    )


@dataclass
class ReadOptions:
    """Answers for a file that could be read in more than one way. Columns go by name or number."""

    size: str | None = None
    quantity: str | None = None  # "none" if a column only looks like one.
    id: str | None = None
    decimal: str | None = None  # Point or comma.
    encoding: str | None = None
    sheet: str | None = None
    format: str = "auto"
    unit: str | None = None  # The unit of bare sizes. "none" ignores headings and unit columns.
    enabled: str | None = None  # The column that switches rows off, or "none".

    def __post_init__(self) -> None:
        check_choice("format", self.format, FORMATS)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, ("point", "comma"))

    @property
    def ignores_units(self) -> bool:
        return (self.unit or "").lower() == "none"

    def for_json(self, document: Any) -> Any:
        return document

    def is_size(self, cell: Any) -> bool:
        return is_amount(cell)


class Merged(NamedTuple):
    lines: range
    columns: range  # They count from 0.
    address: str  # An example is B2:B6.


class SheetLayout(NamedTuple):
    """How a spreadsheet shows its cells."""

    hidden_rows: frozenset[int]  # They are numbered as `Table.lines` are.
    hidden_columns: Sequence[range]
    merged: Sequence[Merged]


@dataclass
class Table:
    """The cells as the file has them. No column has been given a meaning yet."""

    rows: Rows  # Blank rows are left out. A long text gives `LongRows`.
    lines: Sequence[int]  # The number of each row in the file.
    header: list[str] | None = None  # None until `with_header` finds it, unless the format has one.
    delimiter: str = ","
    capacity: Any = None
    unit: str | None = None  # The unit of bare sizes, if the format states one.
    notes: list[str] = field(default_factory=list)
    name: str = ""
    in_set: bool = False  # Whether it is one of a file's several instances.
    pickled: bool = False  # Whether it comes from a pickle or an .npz file.
    needs_mark: bool = False  # Whether its text was anything but plain UTF-8.
    arrow: Any = None  # The `ArrowSource`, of which `rows` are then only the first.
    layout: SheetLayout | None = None  # Only a sheet with hidden or merged cells has one.


def rows_named(lines: Sequence[int]) -> str:
    return f"row{'s' * (len(lines) > 1)} {some_of(lines, 8)}"


def hidden_rows_warning(lines: Sequence[int], layout: SheetLayout) -> list[str]:
    hidden = [line for line in lines if line in layout.hidden_rows]
    warning = Unheeded(
        f"Rows that are hidden or filtered out are used like the others: {rows_named(hidden)}. "
        "To leave them out, delete them, or copy the visible rows to a new sheet."
    )
    return [warning] * bool(hidden)
