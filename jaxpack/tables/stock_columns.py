"""Choosing the columns of a table of stock. Prices and thicknesses are numbers too."""

from typing import Any, NamedTuple

from jaxpack.errors import InputError, require, some_of
from jaxpack.formats import headings, vocabulary
from jaxpack.formats.headings import attribute_of, is_called, plain, role_of, side_of
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.table import SAMPLE_ROWS
from jaxpack.formats.values.units import is_amount
from jaxpack.tables import measures, roles, sides
from jaxpack.tables.order import BinType
from jaxpack.tables.prices import is_price
from jaxpack.tables.sizes import candidates, narrowed
from jaxpack.tables.stock_limits import limit_named


class StockColumns(NamedTuple):
    bin_type: BinType | None
    items: ItemList
    ignore: Any
    headings: list[str]  # It collects the headings of the tables that have been read.

    def is_group(self, heading: str) -> bool:
        is_thickness = self.bin_type is not None and side_of(heading) == ("thickness", True)
        known = is_thickness or attribute_of(heading) in (*headings.ATTRIBUTES, "group")
        return known or plain(heading) in (plain(c.heading) for c in self.items.having("group"))

    def choose(self, table: ItemList) -> measures.AsSizes | None:
        roles.pin(table, None, self.ignore)
        columns, as_sizes = [c for c in candidates(table) if not is_price(c.heading)], None
        others = [column for column in columns if not limit_named(column.heading)]
        is_sized = any(
            c.named_role == "size" or c.side or c.is_called("stock size") for c in others
        )
        if is_sized and not (self.bin_type and self.bin_type.resources):
            columns = others  # Otherwise, "Trim length" may be all that there is.
        free = [column for column in columns if not self.is_group(column.heading)]
        if self.bin_type is None:
            table.size_column = self._size(table, free).give("size").at
        else:
            chosen = self._measures(self.bin_type, sides.inner_columns(columns))
            as_sizes = measures.take_measures(table, chosen, self.bin_type)
        free = [column for column in free if not column.roles]
        counts = [column for column in free if _is_supply(column.heading)]
        counts = counts or [c for c in free if c.is_called("possible supply")]
        counts = narrowed(counts, _has_amounts)
        require(len(counts) < 2, f"{some_of(counts)} could each be the quantity. Keep one.")
        for column in counts:
            column.give("quantity")
        return as_sizes

    def _size(self, table: ItemList, free: list[Column]) -> Column:
        numeric = list(filter(_has_amounts, free))
        sizes = [column for column in numeric if column.named_role == "size"]
        sizes = sizes or [c for c in numeric if c.is_called("stock size")] or numeric
        sizes = narrowed(
            [column for column in sizes if column.named_role != "quantity"],
            lambda c: plain(c.heading) in (plain(own.heading) for own in self.items.size_columns),
            lambda c: side_of(c.heading) != ("width", True),
            lambda c: not c.is_called("weight"),
        )
        require(
            len(sizes) == 1 or len(table.header) == 1,
            f"it is not clear which column holds the stock's size: {some_of(table.columns)}. "
            "Head the columns size, and as needed quantity, cost, group and name.",
        )
        return (sizes or table.columns)[0]

    def _measures(self, bins: BinType, columns: list[Column]) -> list[Column]:
        """Return the columns in the order of the items' sides, which `size` may have changed."""
        remedy = f"Head them length, width{' and height' * (bins.dimensions == 3)}."
        chosen = measures.guess_measures(columns, bins, remedy)
        named = [column.side for column in chosen]
        theirs = [] if bins.resources else measures.sides_named(self.items)
        if not len({*named} - {None}) == len(named) == 2 or named[::-1] != theirs:
            return chosen
        require(
            "length" not in named,
            "a sheet's length is its first side, and size lists the parts' second. "
            "List the length first.",
        )
        return chosen[::-1]


def _has_amounts(column: Column) -> bool:
    return any(map(is_amount, column.cells(SAMPLE_ROWS)))


def _is_supply(heading: str) -> bool:
    counts = role_of(heading)[0] == "quantity" or is_called(heading, "supply")
    return counts and not limit_named(heading)


def may_measure(heading: str) -> bool:
    """Return whether a stock's column could hold a resource."""
    known = role_of(heading)[0] == "id" or attribute_of(heading) or is_called(heading, "enabled")
    known = known or limit_named(heading) in ("kerf", "trim") or heading.startswith("column ")
    return not (known or _is_supply(heading) or is_price(heading))


def describes_stock(key: str) -> bool:
    """Return whether a key describes stock. Among a machine's resources, it would pass for one."""
    return _is_supply(key) or is_price(key) or plain(key) in ("size", "group", "name")


def refuse_rolls(stock: ItemList, lacks_side: bool) -> None:
    """Refuse a roll, which either lacks a side or has a yes under such a heading."""
    for column in (c for c in stock.open if vocabulary.ROLLS.search(headings.phrase(c.heading))):
        if lacks_side or any(
            headings.answer_in(text) and not text.isdecimal() for text in column.texts()
        ):
            remedy = f"Give it a length, and set {roles.as_setting('ignore', column.heading)}."
            if lacks_side:
                remedy = "Give it a column Length too, or name the one side to cut in size."
            raise InputError(
                f"The stock has {column}, and jaxpack cannot cut from a roll, whose length is "
                f"open. {remedy}"
            )
