"""What every reader takes and gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxpack.errors import InputError, check_choice, require, shorten
from jaxpack.formats.values.amounts import Amounts, read_setting
from jaxpack.formats.values.scale import Scale, common_scale
from jaxpack.formats.values.units import Unit, is_amount
from jaxpack.instances.exact import ExactItems, exact_instance

FORMATS = ("auto", "table", "bpplib", "rows")
MAX_FILE_BYTES = 512 * 2**20
MAX_ROWS = 20_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 100_000_000


def check_cells(rows: int, columns: int) -> None:
    """Before short rows are padded, which could turn a small file into a huge table."""
    require(
        columns <= MAX_COLUMNS and rows * columns <= MAX_CELLS,
        f"it has {rows:,} rows and {columns:,} columns, and the limits are {MAX_COLUMNS:,} columns "
        f"and {MAX_CELLS:,} cells. Put each item in a row, and remove unused columns.",
    )


@dataclass
class ReadOptions:
    """Answers for a file that could be read in more than one way. Columns go by name or number."""

    size: str | None = None
    quantity: str | None = None  # "none" if a column only looks like one
    id: str | None = None
    decimal: str | None = None  # point or comma
    encoding: str | None = None
    sheet: str | None = None
    format: str = "auto"
    unit: str | None = None  # of sizes that name none; "none" ignores headings and unit columns
    enabled: str | None = None  # the column that switches rows off, or "none"

    def __post_init__(self) -> None:
        check_choice("format", self.format, FORMATS)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, ("point", "comma"))

    def for_table(self, header: list[str], rows: Sequence[Sequence[Any]]) -> "ReadOptions":
        """A table of something other than items may choose its columns by its own rules."""
        return self

    def for_json(self, document: Any) -> Any:
        return document

    def measure_columns(self) -> Sequence[int]:
        """Where an item has several measures. `size` is then one of these."""
        return ()

    def is_size(self, cell: Any) -> bool:
        return is_amount(cell)

    def size_cells(self, heading: str, cells: list[Any]) -> list[Any]:
        """The cells of the size column, with one amount in each."""
        return cells


@dataclass
class Table:
    """Cells as the file has them: text, or numbers where the format has a type for those."""

    rows: list[Sequence[Any]]  # without the blank ones
    lines: Sequence[int]  # the number of each row in the file
    header: list[str] | None = None  # if the format says which it is
    delimiter: str = ","
    capacity: Any = None
    unit: str | None = None  # of bare sizes, if the format says
    notes: list[str] = field(default_factory=list)


@dataclass
class ItemList:
    """One instance from a file. Entry i of `sizes`, `counts`, `rows` and `lines` is one row."""

    name: str
    sizes: Any
    counts: Any
    capacity: Any  # None unless the file gives it
    header: list[str]
    rows: Sequence[Sequence[Any]] | np.ndarray
    lines: Sequence[int]
    quantity_column: int | None = None
    id_column: int | None = None
    delimiter: str = ","
    size_column: int = 0
    needs_mark: bool = False  # it was not plain UTF-8, so its program may not expect that
    place: str = "row"  # what `lines` counts
    notes: list[str] = field(default_factory=list)  # choices that the user should check
    unit: Unit | None = None  # of `sizes`, which are the numbers as typed
    units: Sequence[Unit | None] | None = None  # of each size, if they differ
    measures: Sequence[int] = ()  # the columns of an item of several measures
    numbers: dict[int, Any] = field(default_factory=dict)  # of those columns, as `sizes` has them
    headed: Sequence[Unit | None] = ()  # by column: the unit that its heading states
    subset: str = ""  # the key above it, where a pickle holds several sets of instances

    def label(self, at: int) -> str:
        where = f"{self.place} {self.lines[at]}"
        if self.id_column is None:
            return where
        return f"{where} ({shorten(str(self.rows[at][self.id_column]))})"

    def exact(self, capacity: Any = None) -> tuple[ExactItems, int]:
        """The items, and the capacity in their unit."""
        sizes, settings, _ = self.measured({"capacity": self.capacity_or(capacity)})
        return exact_instance(sizes, settings["capacity"], self.counts, self.label)

    def capacity_or(self, setting: Any) -> Any:
        if setting is None and self.capacity is None:
            raise InputError("the file does not give the capacity of a bin. Set capacity.")
        return self.capacity if setting is None else setting

    def measured(
        self, given: Mapping[str, Any], decimal: str | None = None
    ) -> tuple[Any, dict[str, Any], Scale]:
        """The sizes and some settings on one scale. The first is the size of a bin."""
        settings = {name: read_setting(name, value, decimal) for name, value in given.items()}
        notes: list[str] = []
        scale, column = common_scale(Amounts(self.sizes, self.unit, self.units), settings, notes)
        self.notes += [note for note in notes if note not in self.notes]
        sizes = scale.values(column)
        return sizes, {name: scale.value(amount) for name, amount in settings.items()}, scale
