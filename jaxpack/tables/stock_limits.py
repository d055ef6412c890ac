"""What a row of stock says of its own limits: items, weight, kerf, trim and a door."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.errors import InputError, some_of
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import is_neutral, phrase
from jaxpack.formats.item_list import Column, ItemList, holds_amounts
from jaxpack.formats.table import SAMPLE_ROWS, ReadOptions
from jaxpack.formats.values.amounts import Amount, Amounts, extent, is_usable
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.numerals import is_number
from jaxpack.formats.values.units import UNITS
from jaxpack.tables import roles, sides
from jaxpack.tables.order import StockLimits
from jaxpack.tables.weights import payload_columns, read_weights

_PATTERNS = {"max_items": vocabulary.ITEM_LIMITS, "kerf": vocabulary.KERFS}
_PATTERNS |= {"trim": vocabulary.TRIMS, "door": vocabulary.DOORS}
_CUT = "lengths", "rectangles"
_WIDEST_KERF = Fraction(1, 20)  # A bare kerf above this share of the stock is in another unit.


def limit_named(heading: str) -> str | None:
    words = phrase(heading)
    if {"after", "before", "with", "without", "less", "net"} & set(words.split()):
        return None  # "Length after trim" is a size.
    return next((name for name, pattern in _PATTERNS.items() if pattern.search(words)), None)


def _counts_these(heading: str, problem: str, items: ItemList) -> bool:
    """Return whether a limit is on these items. Pallets and slots may each hold several."""
    if "pallet" in heading.casefold():
        cells = (*items.header, *(cell for row in items.rows[:SAMPLE_ROWS] for cell in row))
        return any("pallet" in str(cell).casefold() for cell in cells)
    return phrase(heading) != "slots" or problem == "vectors"


def read_limits(
    table: ItemList, items: ItemList, problem: str, size: Amounts, options: ReadOptions
) -> list[StockLimits]:
    """Read the unused columns that are limits. `size` is the first side of each row."""
    reader, numeric = _Reader(size, options), [c for c in table.unused if holds_amounts(_cells(c))]
    named = {name: [c for c in numeric if limit_named(c.heading) == name] for name in _PATTERNS}
    columns: dict[str, Sequence[Any]] = {}
    if counts := [c for c in named["max_items"] if _counts_these(c.heading, problem, items)]:
        columns["max_items"] = reader.counts(counts)
    for name in ("kerf", "trim") if problem in _CUT else ():
        if named[name]:
            columns[name] = reader.losses(name, named[name])
    if problem == "boxes":
        columns |= reader.doors([c for c in table.unused if limit_named(c.heading) == "door"])
        columns["payloads"] = reader.payloads(payload_columns(numeric))
    rows = range(len(table.rows))
    return [StockLimits(**{name: own[at] for name, own in columns.items()}) for at in rows]


class _Reader(NamedTuple):
    size: Amounts
    options: ReadOptions

    def counts(self, columns: list[Column]) -> list[int | None]:
        limits = [self.amounts(column, _cells(column), UNITS["pcs"]) for column in columns]
        for column, own in zip(columns, limits, strict=True):
            for at, n in enumerate(own):
                if n and (n.number < 1 or n.number % 1 or n.unit != UNITS["pcs"]):
                    raise _fault(column, at, "a whole number above 0")
        rows = zip(*limits, strict=True)
        return [min((int(n.number) for n in row if n), default=None) for row in rows]

    def losses(self, name: str, columns: list[Column]) -> list[Amount | None]:
        """Return each row's kerf or trim. If each edge has its own, the widest holds."""
        rows = list(zip(*(self.lengths(c, _cells(c)) for c in columns), strict=True))
        widest = [max(filter(None, row), key=extent, default=None) for row in rows]
        for at, (loss, cell) in enumerate(zip(widest, columns[0].cells(), strict=True)):
            size = self.size.at(at)
            if loss and loss.number and is_number(cell) and not columns[0].unit:
                # Nobody gives a kerf in the feet or the metres that stock is sold by.
                is_coarse = size.unit and size.unit.factor > UNITS["in"].factor
                if is_coarse or (name == "kerf" and extent(loss) > _WIDEST_KERF * extent(size)):
                    raise _fault(columns[0], at, f"the {name} with its unit, such as 3 mm")
        if any(len({extent(loss) for loss in row if loss}) > 1 for row in rows):
            widest_holds = f"A stock has one {name}, so the widest holds for every edge."
            columns[0].table.warn(f"{some_of(columns)} differ. {widest_holds}")
        return widest

    def doors(self, columns: list[Column]) -> dict[str, list[Amount | None]]:
        doors = {}
        for column in columns:
            cells, side = _cells(column), column.side
            split = [sides.split_sides(cell) if cell else ["", ""] for cell in cells]
            if side in ("width", "height") and holds_amounts(cells):
                doors[f"door_{side}"] = self.lengths(column, cells)
            elif any(cells) and all(own and len(own) == 2 for own in split):
                axes = sides.spelt_in(column.heading, 2) or ["width", "height"]
                for axis, own in zip(axes, zip(*split, strict=True), strict=True):
                    side = "height" if axis == "height" else "width"
                    doors[f"door_{side}"] = self.lengths(column, own)
        return doors

    def payloads(self, pairs: list[list[Column]]) -> list[list[list[Amount]]]:
        rows: list[list[list[Amount]]] = [[] for _ in self.size.numbers]
        for pair in pairs:
            read = [(read_weights(c.give("limit"), self.options), _cells(c)) for c in pair]
            for at in (at for at, cell in enumerate(read[0][1]) if cell != ""):
                rows[at].append([weights.at(at) for weights, cells in read if cells[at] != ""])
        return rows

    def lengths(self, column: Column, cells: Sequence[Any]) -> list[Amount | None]:
        """Read a column of lengths. A bare one is in the unit of its row's size."""
        headed = None if self.options.ignores_units else column.unit
        units = [headed or self.size.at(at).unit for at in range(len(cells))]
        lengths = self.amounts(column, cells, units)
        for at, length in enumerate(lengths):
            if length and length.unit and length.unit.dimension != "length":
                raise _fault(column, at, "a length")
        return lengths

    def amounts(self, column: Column, cells: Sequence[Any], stated: Any) -> list[Amount | None]:
        read = column.give("limit").amounts(cells, self.options.decimal, stated)
        for at, number in enumerate(read.numbers):
            if number != "" and not (is_usable(number) and number >= 0):
                raise _fault(column, at, "a number, 0 or more")
        return [None if number == "" else read.at(at) for at, number in enumerate(read.numbers)]


def _cells(column: Column) -> list[Any]:
    return ["" if is_neutral(text_of(cell)) else cell for cell in column.cells()]


def _fault(column: Column, at: int, wanted: str) -> InputError:
    remedy = roles.as_setting("ignore", column.heading)
    return column.fault(at, f"will not do. Give {wanted}, or set {remedy}.")
