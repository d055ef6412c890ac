"""A job of the `pack` command, as its reports see it."""

from dataclasses import dataclass
from fractions import Fraction

from jaxpack.formats.tables.groups import Groups
from jaxpack.formats.tables.headings import role_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.values.cells import text_of
from jaxpack.orders.stock_tables import StockRow
from jaxpack.packing.request import Request

_NAME_COLUMNS = 3


@dataclass(frozen=True)
class Job:
    items: ItemList
    groups: Groups
    request: Request
    title: str
    pieces: int
    stock: list[StockRow]  # as the user listed it. Empty for a capacity
    sizes: list[str]  # by row of stock, as shown
    sides: list[list[str]]  # the same, a measure at a time
    costs: list[Fraction | None]  # by row of stock
    rows: list[int]  # by stock of the request: its row
    headings: dict[str, str]  # the items' names for the stock's group columns
    currency: str
    unit: str  # of amounts that are shown bare, if it is known
    named: bool  # the user chose the column of names
    balances: bool
    with_plan: bool
    min_offcut: Fraction

    @property
    def priced(self) -> bool:
        """Otherwise the cost is the size of what is bought."""
        return any(self.costs[row] for row in self.rows)

    @property
    def with_offcuts(self) -> bool:
        return self.with_plan

    @property
    def extent(self) -> str:
        """What stock without a price costs."""
        return "length"

    def size_of(self, stock: int) -> str:
        """`stock` is a position in the request's list."""
        if self.stock:
            return self.sizes[self.rows[stock]]
        return self.request.shown(self.request.volumes[stock])

    def part_names(self) -> list[str]:
        """For each row of the input: its mark and its description, or what it has of those."""
        items = self.items
        taken = {items.size_column, items.quantity_column, *items.measures, *self.groups.columns}
        called = [i for i, text in enumerate(items.header) if role_of(text)[0] == "id"]
        columns = [i for i in called if i not in taken][:_NAME_COLUMNS]
        if items.id_column is not None and (self.named or not columns):
            columns = [items.id_column] * (self.named or items.id_column not in taken)
        if not columns:
            return [""] * len(items.rows)
        return [" ".join(filter(None, (text_of(row[i]) for i in columns))) for row in items.rows]
