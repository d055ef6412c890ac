"""The items of one table or instance, as every reader returns them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from jaxpack.errors import SETTING, InputError, shorten
from jaxpack.formats.tables.long_rows import LongRows, as_numbers
from jaxpack.formats.values.amounts import Amounts, read_setting
from jaxpack.formats.values.scale import Scale, common_scale
from jaxpack.formats.values.units import Unit
from jaxpack.instances.coded import where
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
    heeded: set[int] = field(default_factory=set)  # Other columns in which a meaning was found.
    subset: str = ""  # The key above it, where a pickle holds several sets of instances.
    ignored: dict[int, str] = field(default_factory=dict)  # These headings are blank in `header`.

    @property
    def typed_header(self) -> list[str]:
        """The headings as the file has them, with those of the ignored columns."""
        return [self.ignored.get(i, text) for i, text in enumerate(self.header)]

    def ignore(self, columns: Sequence[int]) -> None:
        """Blank these columns' headings, so that no meaning is found in them."""
        self.ignored = {i: self.header[i] for i in columns}
        self.header = ["" if i in self.ignored else text for i, text in enumerate(self.header)]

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
        if setting is None and self.capacity is None:
            raise InputError(
                f"the file does not give the capacity of a bin. Set {SETTING.capacity}."
            )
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
