"""The items of one table or instance, as every reader returns them, and their columns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from jaxpack.errors import SETTING, InputError, Unheeded, require, shorten
from jaxpack.formats import headings
from jaxpack.formats.long_rows import LongRows, as_numbers
from jaxpack.formats.table import SAMPLE_ROWS, rows_named
from jaxpack.formats.values.amounts import Amounts, read_amounts, read_setting
from jaxpack.formats.values.cells import is_blank, text_of
from jaxpack.formats.values.numerals import is_number
from jaxpack.formats.values.scale import Scale, common_scale
from jaxpack.formats.values.units import Unit, is_amount
from jaxpack.instances.coded import Coded, where
from jaxpack.instances.exact import ExactItems, exact_instance


@dataclass
class ItemList:
    """One instance from a file. Entry i of `sizes`, `counts`, `rows` and `lines` is one row."""

    name: str
    sizes: Any
    counts: Any
    capacity: Any  # None unless the file gives it.
    header: list[str]
    rows: Sequence[Sequence[Any]] | np.ndarray
    lines: Sequence[int]
    quantity_column: int | None = None
    id_column: int | None = None
    delimiter: str = ","
    size_column: int = 0
    needs_mark: bool = False  # Whether it was not plain UTF-8, so that its program may need a BOM.
    place: str = "row"  # What `lines` counts.
    notes: list[str] = field(default_factory=list)  # Choices that the user should check.
    unit: Unit | None = None  # The unit of `sizes`, which are the numbers as typed.
    units: Sequence[Unit | None] | None = None  # The unit of each size, if they differ.
    measures: Sequence[int] = ()  # The columns of an item of several measures.
    numbers: dict[int, Any] = field(default_factory=dict)  # Those columns, in the form of `sizes`.
    headed: Sequence[Unit | None] = ()  # The unit that each column's heading states.
    roles: dict[int, dict[str, str]] = field(default_factory=dict)  # Each role has its reason.
    pinned: dict[int, str] = field(default_factory=dict)  # The setting that named a column.
    subset: str = ""  # The key above it, where a pickle holds several sets of instances.

    @property
    def columns(self) -> list["Column"]:
        return [Column(at, self) for at in range(len(self.header))]

    @property
    def open(self) -> list["Column"]:
        """The columns whose meaning may be guessed. A group can say how a part turns, too."""
        closed = {at for at, own in self.roles.items() if {"size", "inches", "quantity"} & {*own}}
        closed |= {at for at, setting in self.pinned.items() if setting in ("columns", "ignore")}
        return [column for column in self.columns if column.at not in closed]

    @property
    def unused(self) -> list["Column"]:
        return [column for column in self.columns if not column.roles]

    @property
    def size(self) -> "Column":
        return Column(self.size_column, self)

    @property
    def size_columns(self) -> list["Column"]:
        return [Column(at, self) for at in self.measures or [self.size_column] if self.header]

    def having(self, role: str) -> list["Column"]:
        return [column for column in self.columns if role in column.roles]

    def warn(self, text: str, gravity: int = 0) -> None:
        self.notes.append(Unheeded(text).graded(gravity))

    def drop(self, places: Sequence[int]) -> np.ndarray:
        """Take these places out of `rows` and `lines`, and return a mask of those that stay."""
        kept, rows = np.ones(len(self.rows), bool), cast(Any, self.rows)
        kept[list(places)] = False
        if isinstance(rows, LongRows):
            self.rows, self.lines = rows.where(kept), cast(Any, as_numbers(self.lines)[kept])
        else:
            self.rows, self.lines = where(rows, kept), where(self.lines, kept)
        return kept

    def label(self, at: int) -> str:
        where = f"{self.place} {self.lines[at]}"
        if self.id_column is None:
            return where
        return f"{where} ({shorten(str(self.rows[at][self.id_column]))})"

    def exact(self, capacity: Any = None) -> tuple[ExactItems, int]:
        """Return the items, and the capacity in their unit."""
        sizes, settings, _ = self.measured({"capacity": self.capacity_or(capacity)})
        return exact_instance(sizes, settings["capacity"], self.counts, self.label)

    def capacity_or(self, setting: Any) -> Any:
        missing = f"the file does not give the capacity of a bin. Set {SETTING.capacity}."
        require(setting is not None or self.capacity is not None, missing)
        return self.capacity if setting is None else setting

    def measured(
        self, given: Mapping[str, Any], decimal: str | None = None
    ) -> tuple[Any, dict[str, Any], Scale]:
        """Return the sizes and some settings on one scale. The first is the size of a bin."""
        settings = {name: read_setting(name, value, decimal) for name, value in given.items()}
        notes: list[str] = []
        scale, column = common_scale(Amounts(self.sizes, self.unit, self.units), settings, notes)
        self.notes += [note for note in notes if note not in self.notes]
        sizes = scale.values(column)
        return sizes, {name: scale.value(amount) for name, amount in settings.items()}, scale


@dataclass(frozen=True, order=True)
class Column:
    """A view of one column of a table. In a message, it is its heading in quotes."""

    at: int
    table: ItemList = field(compare=False, repr=False)

    def __str__(self) -> str:
        return shorten(self.heading)

    @property
    def heading(self) -> str:
        return self.table.header[self.at]

    @property
    def unit(self) -> Unit | None:
        return self.table.headed[self.at] if self.table.headed else None

    @property
    def roles(self) -> dict[str, str]:
        return self.table.roles.get(self.at, {})

    @property
    def named_role(self) -> str | None:
        return headings.role_of(self.heading)[0]

    @property
    def side(self) -> str | None:
        return headings.side_of(self.heading)[0]

    @property
    def attribute(self) -> str | None:
        return headings.attribute_of(self.heading)

    def is_called(self, *terms: str) -> bool:
        return any(headings.is_called(self.heading, term) for term in terms)

    @property
    def is_pinned(self) -> bool:
        return self.at in self.table.pinned

    @property
    def is_confirmed(self) -> bool:
        return self.table.pinned.get(self.at) == "columns"

    @property
    def is_numeric(self) -> bool:
        return holds_amounts(self.cells(SAMPLE_ROWS))

    def cells(self, rows: int | None = None) -> list[Any]:
        return [row[self.at] for row in self.table.rows[:rows]]

    def texts(self, rows: int | None = None) -> list[str]:
        return list(map(text_of, self.cells(rows)))

    def give(self, role: str, reason: str = "its heading says so") -> "Column":
        self.table.roles.setdefault(self.at, {}).setdefault(role, reason)
        return self

    def amounts(self, cells: Sequence[Any], decimal: str | None, stated: Any = None) -> Amounts:
        """Read cells of this column. In a long table, each distinct one is read once."""
        label, marks = self.table.label, (decimal, self.table.delimiter)
        if not isinstance(cells, Coded) or isinstance(stated, list):
            return read_amounts(cells, label, *marks, stated)
        own = read_amounts(cells.values, lambda code: label(cells.first(code)), *marks, stated)
        units = own.units and Coded(own.units, cells.codes)
        return Amounts(Coded(own.numbers, cells.codes), own.unit, units)

    def fault(self, at: int, problem: str) -> InputError:
        cell = shorten(text_of(self.table.rows[at][self.at]))
        return InputError(f"{self.table.label(at)}: {cell} under {self} {problem}")

    def note_blanks(self, texts: Sequence[str], meaning: str) -> None:
        if blank := [line for line, text in zip(self.table.lines, texts, strict=True) if not text]:
            self.table.notes.append(f"{self} is blank in {rows_named(blank)}{meaning}.")


def holds_amounts(cells: Sequence[Any]) -> bool:
    """Return whether a column holds amounts. A few cells such as 2B or 10T are only codes."""
    filled = Counter(str(cell) for cell in cells if not is_blank(cell))
    amounts = (count for cell, count in filled.items() if is_amount(cell))
    return any(map(is_number, filled)) or 2 * sum(amounts) >= max(filled.total(), 1)
