"""What a row of stock says of its own limits: items, weight, kerf, trim and a door."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.errors import InputError, Unheeded, shorten
from jaxpack.formats.tables import ignored, sides, vocabulary
from jaxpack.formats.tables.accounting import unused_columns
from jaxpack.formats.tables.columns import holds_amounts
from jaxpack.formats.tables.headings import phrase, side_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.table import SAMPLE_ROWS, ReadOptions
from jaxpack.formats.tables.unsupported import is_neutral
from jaxpack.formats.tables.weights import payload_columns, read_weights
from jaxpack.formats.values.amounts import Amount, Amounts, extent, is_usable, read_amounts
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.numerals import is_number
from jaxpack.formats.values.units import UNITS, Unit

_PATTERNS = {"max_items": vocabulary.ITEM_LIMITS, "kerf": vocabulary.KERFS}
_PATTERNS |= {"trim": vocabulary.TRIMS, "door": vocabulary.DOORS}
_CUT = "lengths", "rectangles"
_WIDEST_KERF = Fraction(1, 20)  # A bare kerf above this share of the stock is in another unit.


class StockLimits(NamedTuple):
    """One row's own limits. None leaves the job's setting in force."""

    max_items: int | None = None
    kerf: Amount | None = None
    trim: Amount | None = None
    door_width: Amount | None = None
    door_height: Amount | None = None
    payloads: Sequence[Sequence[Amount]] = ()  # Each is a limit, and any tare to take off it.
    payload_heading: str = ""

    @property
    def lengths(self) -> dict[str, Amount]:
        names = "kerf", "trim", "door_width", "door_height"
        return {name: amount for name in names if (amount := getattr(self, name))}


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
    """Read the unused columns that are limits, and mark them as heeded. `size` is a first side."""
    reader, free = _Reader(table, size, options), unused_columns(table)
    named = {name: [i for i in free if limit_named(table.header[i]) == name] for name in _PATTERNS}
    columns: dict[str, Sequence[Any]] = {}
    counts = [i for i in named["max_items"] if _counts_these(table.header[i], problem, items)]
    if counts := reader.numeric(counts):
        columns["max_items"] = reader.counts(counts)
    for name in ("kerf", "trim") if problem in _CUT else ():
        if losses := reader.numeric(named[name]):
            columns[name] = reader.losses(name, losses)
    if problem == "boxes":
        columns |= reader.doors(named["door"])
        pairs = payload_columns(table.header, reader.numeric(free))
        columns["payloads"] = reader.payloads(pairs)
        columns["payload_heading"] = [table.header[pairs[0][0]] if pairs else ""] * len(table.rows)
    rows = range(len(table.rows))
    return [StockLimits(**{name: own[at] for name, own in columns.items()}) for at in rows]


class _Reader:
    def __init__(self, table: ItemList, size: Amounts, options: ReadOptions) -> None:
        self._table, self._size, self._options = table, size, options

    def numeric(self, columns: list[int]) -> list[int]:
        return [i for i in columns if holds_amounts(self._cells(i))]

    def counts(self, columns: list[int]) -> list[int | None]:
        limits = []
        for column in columns:
            limits.append(self._amounts(column, self._cells(column), UNITS["pcs"]))
            for at, amount in enumerate(limits[-1]):
                if amount and (
                    amount.number < 1 or amount.number % 1 or amount.unit != UNITS["pcs"]
                ):
                    raise self._fault(column, at, "a whole number above 0")
        return [
            min((int(n.number) for n in row if n), default=None)
            for row in zip(*limits, strict=True)
        ]

    def losses(self, name: str, columns: list[int]) -> list[Amount | None]:
        """Return each row's kerf or trim. If each edge has its own, the widest holds."""
        rows = list(zip(*(self._lengths(i, self._cells(i)) for i in columns), strict=True))
        widest = [max(filter(None, row), key=extent, default=None) for row in rows]
        for at, loss in enumerate(widest):
            size, cell = self._size.at(at), self._table.rows[at][columns[0]]
            if loss and loss.number and is_number(cell) and not self._table.headed[columns[0]]:
                # Nobody gives a kerf in the feet or the metres that stock is sold by.
                is_coarse = size.unit and size.unit.factor > UNITS["in"].factor
                if is_coarse or (name == "kerf" and extent(loss) > _WIDEST_KERF * extent(size)):
                    raise self._fault(columns[0], at, f"the {name} with its unit, such as 3 mm")
        if any(len({extent(loss) for loss in row if loss}) > 1 for row in rows):
            listed = ", ".join(shorten(self._table.header[i]) for i in columns)
            note = f"{listed} differ. A stock has one {name}, so the widest holds for every edge."
            self._table.notes.append(Unheeded(note))
        return widest

    def doors(self, columns: list[int]) -> dict[str, list[Amount | None]]:
        doors = {}
        for column in columns:
            cells, side = self._cells(column), side_of(self._table.header[column])[0]
            split = [sides.split_sides(cell) if cell else ["", ""] for cell in cells]
            if side in ("width", "height") and holds_amounts(cells):
                doors[f"door_{side}"] = self._lengths(column, cells)
            elif any(cells) and all(own and len(own) == 2 for own in split):
                axes = sides.spelt_in(self._table.header[column], 2) or ["width", "height"]
                for axis, own in zip(axes, zip(*split, strict=True), strict=True):
                    doors[f"door_{'height' if axis == 'height' else 'width'}"] = self._lengths(
                        column, own
                    )
        return doors

    def payloads(self, pairs: list[tuple[int, int | None]]) -> list[list[list[Amount]]]:
        rows: list[list[list[Amount]]] = [[] for _ in range(len(self._table.rows))]
        for pair in pairs:
            columns = (self._weights(column) for column in pair if column is not None)
            for row, (limit, *tare) in zip(rows, zip(*columns, strict=True), strict=True):
                row += [[limit, *filter(None, tare)]] if limit else []
        return rows

    def _weights(self, column: int) -> list[Amount | None]:
        self._table.heeded.add(column)
        weights = read_weights(self._table, column, self._options)
        return [
            weights.at(at) if cell != "" else None for at, cell in enumerate(self._cells(column))
        ]

    def _cells(self, column: int) -> list[Any]:
        cells = (row[column] for row in self._table.rows)
        return ["" if is_neutral(text_of(cell)) else cell for cell in cells]

    def _lengths(self, column: int, cells: Sequence[Any]) -> list[Amount | None]:
        """Read a column of lengths. A bare one is in the unit of its row's size."""
        headed = None if self._options.unit == "none" else self._table.headed[column]
        units = [headed or self._size.at(at).unit for at in range(len(cells))]
        lengths = self._amounts(column, cells, units)
        for at, length in enumerate(lengths):
            if length and length.unit and length.unit.dimension != "length":
                raise self._fault(column, at, "a length")
        return lengths

    def _amounts(
        self, column: int, cells: Sequence[Any], stated: Unit | list[Unit | None]
    ) -> list[Amount | None]:
        table = self._table
        table.heeded.add(column)
        read = read_amounts(cells, table.label, self._options.decimal, table.delimiter, stated)
        for at, number in enumerate(read.numbers):
            if number != "" and not (is_usable(number) and number >= 0):
                raise self._fault(column, at, "a number, 0 or more")
        return [None if number == "" else read.at(at) for at, number in enumerate(read.numbers)]

    def _fault(self, column: int, at: int, wanted: str) -> InputError:
        table = self._table
        return InputError(
            f"{table.label(at)}: {shorten(table.header[column])} is "
            f"{shorten(text_of(table.rows[at][column]))}. Give {wanted}, or set "
            f"{ignored.remedy([table.header[column]])}."
        )
