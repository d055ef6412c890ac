"""An order: a checked request, with the names and units that its reports need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.errors import require
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.readers.files import Source
from jaxpack.formats.table import SAMPLE_ROWS
from jaxpack.formats.values.amounts import Amount
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.units import Unit
from jaxpack.instances.exact import exact_setting
from jaxpack.instances.multidim.problem import Geometry
from jaxpack.packing.request import Request
from jaxpack.tables.groups import Groups
from jaxpack.tables.prices import same_currency
from jaxpack.tables.settings import PackSettings
from jaxpack.tables.token_lists import holds_tokens

_NAME_COLUMNS = 3
_LABEL_LETTERS = 400
_EXTENTS = {"lengths": "length", "rectangles": "area", "boxes": "volume", "vectors": "capacity"}

Show = Callable[[Fraction], str]


class BinType(NamedTuple):
    """What a bin measures."""

    geometry: Geometry
    dimensions: int
    resources: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ", ".join(self.resources) or f"{self.dimensions} sides"


def problem_of(bin_type: BinType | None) -> str:
    return bin_type.geometry if bin_type else "lengths"


class StockLimits(NamedTuple):
    """One row's own limits. None leaves the job's setting in force."""

    max_items: int | None = None
    kerf: Amount | None = None
    trim: Amount | None = None
    door_width: Amount | None = None
    door_height: Amount | None = None
    payloads: Sequence[Sequence[Amount]] = ()  # Each is a limit, and any tare to take off it.

    @property
    def lengths(self) -> dict[str, Amount]:
        names = "kerf", "trim", "door_width", "door_height"
        return {name: amount for name in names if (amount := getattr(self, name))}


@dataclass(frozen=True)
class StockRow:
    measures: tuple[Amount, ...]
    where: str  # Messages name the row by this.
    count: int | None = None
    price: Any = None
    per: Unit | None = None  # The unit that the price is for, such as a metre.
    currency: str = ""
    name: str = ""
    cells: dict[str, str] = field(default_factory=dict)  # Its group columns' cells, by heading.
    limits: StockLimits = field(default_factory=StockLimits)
    labels: str = ""  # The text of its other columns, but for its name.
    others: dict[str, str] = field(default_factory=dict)  # Their cells, by heading.

    @property
    def size(self) -> Amount:
        """The size of stock that has only one measure."""
        return self.measures[0]


class Match(NamedTuple):
    served: list[list[int] | None]  # The groups that each row serves, or None for all.
    headings: dict[str, str]  # The stock's headings, and what the items call those columns.


@dataclass(frozen=True)
class Inputs:
    source: Source
    settings: PackSettings
    items: ItemList
    groups: Groups
    stock: list[StockRow]
    match: Match
    of_tokens: bool  # Whether the sizes are the lengths of lists.
    bin_type: BinType | None  # None for one dimension.

    @property
    def problem(self) -> str:
        return problem_of(self.bin_type)


class Weights(NamedTuple):
    by_row: Sequence[Fraction]
    limits: Sequence[Fraction | None]  # The payload of each row of stock, or of the capacity.
    show: Show
    unit: Unit | None


@dataclass(frozen=True)
class Order(Inputs):
    """A checked request, with what a plan's reports must know of the tables behind it."""

    request: Request
    shows: Sequence[Show]  # Each axis has a function that writes its amounts.
    stock_sides: list[list[str]]  # The sides of each row of stock, as they are shown.
    costs: list[Fraction | None]  # The price of each row of stock.
    currency: str
    unit: str  # The unit of amounts that are shown bare, if it is known.
    with_plan: bool
    min_offcut: Fraction
    facts: list[str]  # The facts that whoever carries out the plan must know.
    is_cut: bool  # Whether the items are cut from their bins, and so are of their material.
    is_data: bool = False  # Whether they are files or sequences, whose other columns are text.
    across: Sequence[bool] = ()  # Whether the request has each row's sides exchanged.
    weights: Weights | None = None
    _texts: dict[tuple[int, int], str] = field(default_factory=dict)

    @property
    def resources(self) -> tuple[str, ...]:
        return self.bin_type.resources if self.bin_type else ()

    @property
    def pieces(self) -> int:
        return int(self.request.problem.counts.sum())

    @property
    def priced(self) -> bool:
        """Whether the stock has prices. Otherwise, its cost is its `extent`."""
        return any(self.costs[row] for row in self.request.stock_rows or ())

    @property
    def extent(self) -> str:
        return _EXTENTS[self.problem]

    @property
    def with_offcuts(self) -> bool:
        return self.with_plan and self.problem in ("lengths", "rectangles")

    def row_of(self, stock: int) -> int:
        """Return the user's row for one of the request's stocks, or 0 for a capacity."""
        return self.request.stock_rows[stock] if self.request.stock_rows else 0

    def shown(self, amount: int, axis: int = 0) -> str:
        if (text := self._texts.get((amount, axis))) is None:
            text = self._texts[amount, axis] = self.shows[axis](Fraction(amount, self.request.unit))
        return text

    def measures(self, size: Sequence[int]) -> str:
        return self.joined([self.shown(amount, axis) for axis, amount in enumerate(size)])

    def joined(self, amounts: Sequence[str]) -> str:
        """Return text such as "600 x 400 mm" or "cpu 8, ram 32 GiB"."""
        if self.resources:
            return ", ".join(map(" ".join, zip(self.resources, amounts, strict=True)))
        ending, *others = {text.rpartition(" ")[2] for text in amounts}
        unit = f" {ending}" if ending.isalpha() and not others else ""
        return " x ".join([*(text.removesuffix(unit) for text in amounts[:-1]), amounts[-1]])

    def is_worth_keeping(self, sides: Sequence[int]) -> bool:
        return min(sides) > 0 and Fraction(min(sides), self.request.unit) >= self.min_offcut

    def part_names(self) -> list[str]:
        """Return each row's name, made of its mark and description as far as it has them."""
        cells = [column.texts() for column in self._shown_columns()[0]]
        names = (" ".join(filter(None, row)) for row in zip(*cells, strict=True))
        return list(names) or [""] * len(self.items.rows)

    def part_labels(self) -> list[str]:
        """Return each row's other labels, as text such as "Edge: ABS; Cabinet: B1"."""
        rows, labels = self.items.rows, self._shown_columns()[1]
        return [labels_in(row, labels) for row in rows] if labels else [""] * len(rows)

    def _shown_columns(self) -> tuple[list[Column], list[Column]]:
        """Return the columns that name a part, and the others that are only shown."""
        items = self.items
        shown = [c for c in items.columns if c.roles.keys() <= {"id", "label", "unused", "limit"}]
        shown = [c for c in shown if items.pinned.get(c.at) != "ignore" and not holds_tokens(c)]
        called = [c for c in shown if c.named_role == "id" and any(c.texts(SAMPLE_ROWS))]
        names = items.having("id") or called[:_NAME_COLUMNS]
        names = names or [column for column in shown if column.at == items.id_column]
        return names, [column for column in shown if column not in names]


def labels_in(row: Sequence[Any], columns: Sequence[Column]) -> str:
    """Return a row's labels under their headings, cut to a length that suits a printed plan."""
    cells = ((column.heading, text_of(row[column.at])) for column in columns)
    text = "; ".join(f"{heading}: {cell}" for heading, cell in cells if cell)
    return text if len(text) <= _LABEL_LETTERS else text[: _LABEL_LETTERS - 3] + "..."


def wants_plan(
    settings: PackSettings, pieces: int, limits: tuple[int, int], notes: list[str]
) -> bool:
    """Return whether to write the page. `limits` are its most items by default and on request."""
    usual, most = limits
    if settings.plan or settings.min_offcut:
        require(
            pieces <= most,
            f"A plan holds {most:,} items, and there are {pieces:,}. "
            "Leave out plan and min_offcut, or pack the job in parts.",
        )
        return True
    if settings.plan is None and pieces > usual:
        notes.append(f"Past {usual:,} items, the page and the offcuts need plan=true.")
    return settings.plan is None and pieces <= usual


def order_of(
    inputs: Inputs,
    request: Request,
    shows: Sequence[Show],
    bins: Sequence[Sequence[Any]],
    **rest: Any,
) -> Order:
    """Return the order. `bins` has the sides of each row of stock, on the scale of `shows`."""
    exact = ([Fraction(exact_setting("stock", side)) for side in size] for size in bins)
    sides = [[show(side) for show, side in zip(shows, size, strict=True)] for size in exact]
    rest["currency"] = same_currency([row.currency for row in inputs.stock])
    rest["min_offcut"] = Fraction(exact_setting("min_offcut", rest["min_offcut"]))
    return Order(**vars(inputs), request=request, shows=shows, stock_sides=sides, **rest)
