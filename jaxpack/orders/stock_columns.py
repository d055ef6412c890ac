"""Choosing the columns of a table of stock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from jaxpack.errors import require, shorten
from jaxpack.formats.tables import headings, measures, prices, sides
from jaxpack.formats.tables.columns import Columns, choose_columns
from jaxpack.formats.tables.headings import attribute_of, is_called, plain, role_of, side_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.measures import BinType
from jaxpack.formats.tables.table import SAMPLE_ROWS, ReadOptions, Rows
from jaxpack.formats.values.units import is_amount
from jaxpack.orders.stock_limits import limit_named


class StockColumns(NamedTuple):
    """It chooses the stock's columns by heading, since prices and thicknesses are numbers too."""

    bin_type: BinType | None
    items: ItemList
    grouped_by: Sequence[str]  # The items' headings.
    headings: list[str]  # It collects the headings of the tables that have been read.

    def is_group(self, heading: str) -> bool:
        is_thickness = self.bin_type is not None and side_of(heading) == ("thickness", True)
        known = is_thickness or attribute_of(heading) in (*headings.ATTRIBUTES, "group")
        return known or plain(heading) in map(plain, self.grouped_by)

    def choose(
        self, header: list[str], rows: Rows, options: ReadOptions, notes: list[str]
    ) -> Columns:
        unpriced = [i for i, text in enumerate(header) if not prices.is_price(text)]
        others = [i for i in unpriced if not limit_named(header[i])]
        is_sized = any(
            role_of(header[i])[0] == "size"
            or side_of(header[i])[0]
            or is_called(header[i], "stock size")
            for i in others
        )
        if is_sized and not (
            self.bin_type and self.bin_type.resources
        ):  # "Trim length" may be all.
            unpriced = others
        free = [i for i in unpriced if not self.is_group(header[i])]
        if self.bin_type is None:
            size = self._size(header, rows, free)
            supply = _supply_column(header, rows, [i for i in free if i != size])
            options = replace(options, size=str(size + 1), quantity=supply)
            return choose_columns(header, rows, options, notes)
        chosen = self._measures(self.bin_type, header, rows, sides.inner_columns(header, unpriced))
        supply = _supply_column(header, rows, [i for i in free if i not in chosen])
        options = replace(options, quantity=supply)
        return measures.columns_around(chosen, self.bin_type, header, rows, options, notes)

    def _size(self, header: list[str], rows: Rows, free: list[int]) -> int:
        sized_by = plain(self.items.header[self.items.size_column] if self.items.header else "")
        numeric = [i for i in free if any(is_amount(row[i]) for row in rows[:SAMPLE_ROWS])]
        sizes = [i for i in numeric if role_of(header[i])[0] == "size"]
        sizes = sizes or [i for i in numeric if is_called(header[i], "stock size")] or numeric
        sizes = [i for i in sizes if role_of(header[i])[0] != "quantity"]
        sizes = [i for i in sizes if plain(header[i]) == sized_by] or sizes
        sizes = [i for i in sizes if attribute_of(header[i]) != "possible group"] or sizes
        sizes = [i for i in sizes if not is_called(header[i], "weight")] or sizes
        require(
            len(sizes) == 1 or len(header) == 1,
            f"it is not clear which column holds the stock's size: {shorten(header, 200)}. "
            "Head the columns size, and as needed quantity, cost, group and name.",
        )
        return sizes[0] if sizes else 0

    def _measures(self, bins: BinType, header: list[str], rows: Rows, free: list[int]) -> list[int]:
        """Return the columns in the order of the items' sides, which `size` may have changed."""
        remedy = f"Head them length, width{' and height' * (bins.dimensions == 3)}."
        chosen = measures.measure_columns(bins, (), header, rows, free, remedy)
        named = [side_of(header[i])[0] for i in chosen]
        theirs = [] if bins.resources else measures.sides_named(self.items)
        if not len({*named} - {None}) == len(named) == 2 or named[::-1] != theirs:
            return chosen
        require(
            "length" not in named,
            "a sheet's length is its first side, and size lists the parts' second. "
            "List the length first.",
        )
        return chosen[::-1]


def _supply_column(header: list[str], rows: Rows, free: list[int]) -> str:
    counts = [i for i in free if _is_supply(header[i])]
    counts = counts or [i for i in free if is_called(header[i], "possible supply")]
    counts = [i for i in counts if any(is_amount(row[i]) for row in rows[:SAMPLE_ROWS])] or counts
    require(
        len(counts) < 2,
        f"{shorten([header[i] for i in counts], 200)} could each be the quantity. Keep one.",
    )
    return str(counts[0] + 1) if counts else "none"


def _is_supply(heading: str) -> bool:
    counts = role_of(heading)[0] == "quantity" or is_called(heading, "supply")
    return counts and not limit_named(heading)


def may_measure(heading: str) -> bool:
    """Return whether a stock's column could hold a resource."""
    known = role_of(heading)[0] == "id" or attribute_of(heading) or is_called(heading, "enabled")
    known = known or limit_named(heading) in ("kerf", "trim")
    return not (known or _is_supply(heading) or prices.is_price(heading))


def describes_stock(key: str) -> bool:
    """Return whether a key describes stock. Among a machine's resources, it would pass for one."""
    return _is_supply(key) or prices.is_price(key) or plain(key) in ("size", "group", "name")
