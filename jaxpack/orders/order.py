"""An order: a checked request, with the names and units that its reports need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.errors import require
from jaxpack.formats.tables.accounting import labels_in
from jaxpack.formats.tables.headings import role_of
from jaxpack.formats.tables.prices import same_currency
from jaxpack.formats.values.cells import text_of
from jaxpack.instances.exact import exact_setting
from jaxpack.orders.inputs import Inputs
from jaxpack.orders.settings import PackSettings
from jaxpack.packing.request import Request

_NAME_COLUMNS = 3


_EXTENTS = {"lengths": "length", "rectangles": "area", "boxes": "volume", "vectors": "capacity"}

Show = Callable[[Fraction], str]


class Weights(NamedTuple):
    by_row: Sequence[Fraction]
    limits: Sequence[Fraction | None]  # The payload of each row of stock, or of the capacity.
    show: Show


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
    across: Sequence[bool] = ()  # Whether the request has each row's sides exchanged.
    weights: Weights | None = None
    labels: Sequence[int] = ()  # The items' columns that are only shown.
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
        if not (columns := self._name_columns()):
            return [""] * len(self.items.rows)
        rows = self.items.rows
        return [" ".join(filter(None, (text_of(row[i]) for i in columns))) for row in rows]

    def part_labels(self) -> list[str]:
        """Return each row's other labels, as text such as "Edge: ABS; Cabinet: B1"."""
        names = self._name_columns()
        if not (columns := [i for i in self.labels if i not in names]):
            return [""] * len(self.items.rows)
        return [labels_in(self.items.header, row, columns) for row in self.items.rows]

    def _name_columns(self) -> list[int]:
        items, named = self.items, self.settings.id is not None
        taken = {items.size_column, items.quantity_column, *items.measures, *self.groups.columns}
        called = [i for i, text in enumerate(items.header) if role_of(text)[0] == "id"]
        columns = [i for i in called if i in self.labels][:_NAME_COLUMNS]
        if items.id_column is not None and (named or not columns):
            return [items.id_column] * (named or items.id_column not in taken | items.heeded)
        return columns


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
