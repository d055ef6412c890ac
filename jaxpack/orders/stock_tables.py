"""Stock as users list it: sizes, and tables of size, quantity, cost, groups and name."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError, naming, require, shorten
from jaxpack.formats.readers.files import read_file
from jaxpack.formats.tables import measures, orientation, prices, sides
from jaxpack.formats.tables.headings import (
    ATTRIBUTES,
    WORDS,
    attribute_of,
    is_called,
    plain,
    role_of,
    side_of,
)
from jaxpack.formats.tables.item_list import ItemList, ReadOptions
from jaxpack.formats.tables.measures import BinType, MeasureOptions
from jaxpack.formats.tables.weights import payload_columns, read_weights
from jaxpack.formats.values.amounts import Amount, Amounts, is_usable, read_setting
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.units import Unit, is_amount, take_apart


@dataclass(frozen=True)
class StockRow:
    measures: tuple[Amount, ...]
    where: str  # for messages
    count: int | None = None
    price: Any = None
    per: Unit | None = None  # if the price is for a metre or the like
    currency: str = ""
    name: str = ""
    cells: dict[str, str] = field(default_factory=dict)  # of its group columns, by heading
    payload: Amount | None = None  # the weight that a container takes

    @property
    def size(self) -> Amount:
        """Of stock with one measure."""
        return self.measures[0]


@dataclass
class _StockOptions(ReadOptions):
    """Prices and thicknesses are numbers too, so the size and the quantity go by heading alone."""

    grouped_by: Sequence[str] = ()  # the items' headings
    sized_by: str = ""

    def is_group(self, heading: str) -> bool:
        return attribute_of(heading) in (*ATTRIBUTES, "group") or plain(heading) in map(
            plain, self.grouped_by
        )

    def for_table(self, header: list[str], rows: Sequence[Sequence[Any]]) -> ReadOptions:
        free = [i for i, h in enumerate(header) if not self.is_group(h) and not prices.is_price(h)]
        numeric = [i for i in free if any(is_amount(row[i]) for row in rows[:500])]
        sizes = [i for i in numeric if role_of(header[i])[0] == "size"]
        sizes = sizes or [i for i in numeric if is_called(header[i], "stock size")] or numeric
        sizes = [i for i in sizes if role_of(header[i])[0] != "quantity"]
        sizes = [i for i in sizes if plain(header[i]) == plain(self.sized_by)] or sizes
        sizes = [i for i in sizes if attribute_of(header[i]) != "possible group"] or sizes
        sizes = [i for i in sizes if not is_called(header[i], "weight")] or sizes
        require(
            len(sizes) == 1 or len(header) == 1,
            f"it is not clear which column holds the stock's size: {shorten(header, 200)}. "
            "Head the columns size, and as needed quantity, cost, group and name.",
        )
        size = sizes[0] if sizes else 0
        quantity = _supply_column(header, rows, [i for i in free if i != size])
        return replace(self, size=str(size + 1), quantity=quantity)

    def bin(self, setting: Any) -> tuple[Amount, ...]:
        return (read_setting("stock", setting, self.decimal),)

    def bins(self, table: ItemList) -> list[Amounts]:
        numbers = table.sizes.tolist() if hasattr(table.sizes, "tolist") else table.sizes
        return [Amounts(numbers, table.unit, table.units)]


@dataclass
class _MeasuredStockOptions(MeasureOptions, _StockOptions):
    order: Sequence[str | None] = ()  # of the items' sides, which `size` may have changed

    def for_table(self, header: list[str], rows: Sequence[Sequence[Any]]) -> ReadOptions:
        free = [i for i, text in enumerate(header) if not prices.is_price(text)]
        remedy = f"Head them length, width{' and height' * (self.bin_type.dimensions == 3)}."
        chosen = self.choosing(header, rows[:500], sides.inner_columns(header, free), remedy)
        named = [side_of(header[i])[0] for i in chosen.columns]
        if len({*named} - {None}) == len(named) == 2 and named[::-1] == list(self.order):
            require(
                "length" not in named,
                "a sheet's length is its first side, and size lists the parts' second. "
                "List the length first.",
            )
            chosen = replace(chosen, columns=chosen.columns[::-1])
        free = [i for i in free if i not in chosen.columns and not self.is_group(header[i])]
        return replace(chosen, quantity=_supply_column(header, rows, free))

    def is_group(self, heading: str) -> bool:
        return super().is_group(heading) or side_of(heading) == ("thickness", True)

    def bin(self, setting: Any) -> tuple[Amount, ...]:
        return measures.read_bin("stock", setting, self.bin_type, self.decimal)

    def bins(self, table: ItemList) -> list[Amounts]:
        return measures.read_measures(table, self.bin_type, self)


def _supply_column(header: list[str], rows: Sequence[Sequence[Any]], free: list[int]) -> str:
    counts = [i for i in free if _is_supply(header[i])]
    counts = counts or [i for i in free if is_called(header[i], "possible supply")]
    counts = [i for i in counts if any(is_amount(row[i]) for row in rows[:500])] or counts
    require(
        len(counts) < 2,
        f"{shorten([header[i] for i in counts], 200)} could each be the quantity. Keep one.",
    )
    return str(counts[0] + 1) if counts else "none"


def _is_supply(heading: str) -> bool:
    return role_of(heading)[0] == "quantity" or is_called(heading, "supply")


def _describes_stock(key: str) -> bool:
    """In a machine's resources, it would be taken for one more."""
    return _is_supply(key) or prices.is_price(key) or plain(key) in ("size", "group", "name")


def may_measure(heading: str) -> bool:
    """Whether a stock's column could hold a resource."""
    known = role_of(heading)[0] == "id" or attribute_of(heading) or is_called(heading, "enabled")
    return not (known or _is_supply(heading) or prices.is_price(heading))


def sources(setting: Any) -> list[Any]:
    """The `stock` setting as a list of sizes, and of the paths of tables."""
    entries = [] if setting is None else setting if isinstance(setting, list) else [setting]
    for entry in entries:
        require(
            isinstance(entry, str | int | float | dict)
            and not isinstance(entry, bool)
            and entry != ""
            and not (isinstance(entry, dict) and any(map(_describes_stock, map(str, entry)))),
            f"stock holds {shorten(entry)}. Give sizes and table files, as in "
            "'stock=[6000,offcuts.csv]'. Quantities and costs go in a table.",
        )
    found = [
        Path(os.path.expanduser(entry))
        if isinstance(entry, str) and not take_apart(entry) and not sides.split_sides(entry)
        else entry
        for entry in entries
    ]
    files = [entry.resolve() for entry in found if isinstance(entry, Path)]
    require(len(set(files)) == len(files), "stock names a file twice. Name it once.")
    return found


def read_stock(
    setting: Any,
    options: ReadOptions,
    items: ItemList,
    grouped_by: Sequence[str],
    bin_type: BinType | None = None,
) -> list[StockRow]:
    """In the order given. Notes are added to those of the `items`."""
    own = _StockOptions(
        format="table",
        unit="none" if (options.unit or "").lower() == "none" else None,
        grouped_by=grouped_by,
        sized_by=items.header[items.size_column] if items.header else "",
    )
    if bin_type:  # a known heading, for the search for the header
        own = _MeasuredStockOptions(
            **vars(replace(own, size=[*bin_type.resources, "1"][0])),
            bin_type=bin_type,
            order=[] if bin_type.resources else measures.sides_named(items),
        )
    rows = []
    for source in sources(setting):
        if isinstance(source, Path):
            rows += _read_table(source, own, options, items.notes)
        else:
            rows.append(
                StockRow(replace(own, decimal=options.decimal).bin(source), f"stock {source}")
            )
    for row in rows:
        measures.check_bin(row.where, row.measures, may_lack=bool(bin_type and bin_type.resources))
    require(rows, "stock lists nothing. Add a size, as in 'stock=[6000,offcuts.csv]'.")
    return rows


def _read_table(
    path: Path, own: _StockOptions, options: ReadOptions, notes: list[str]
) -> list[StockRow]:
    """The items' `decimal` and `encoding` hold for the stock, unless the file shows otherwise."""
    own = replace(own, encoding=options.encoding if options.encoding and _is_legacy(path) else None)
    if options.decimal:
        try:
            return _read(path, replace(own, decimal=options.decimal), notes)
        except InputError:
            with contextlib.suppress(InputError):
                return _read(path, own, notes)
            raise
    return _read(path, own, notes)


def _is_legacy(path: Path) -> bool:
    try:
        with open(path if path.is_file() else os.devnull, encoding="utf-8") as stream:
            stream.read(1 << 22)
    except UnicodeDecodeError as error:
        return not error.object.startswith((b"\xff\xfe", b"\xfe\xff"))
    except OSError:  # the reader names it
        pass
    return False


def _read(path: Path, options: _StockOptions, notes: list[str]) -> list[StockRow]:
    tables = read_file(path, options)
    with naming(path):
        require(len(tables) == 1, "it holds several instances. Give one table of stock.")
        (table,) = tables
        if not len(table.rows):
            notes.append(f"{path} lists no stock.")
            return []
        header, cells = table.header, [list(row) for row in table.rows]
        taken = table.size_column, table.quantity_column, *table.measures
        free = [i for i in range(len(header)) if i not in taken]
        costs = [i for i in free if prices.is_price(header[i])]
        costs = [i for i in costs if plain(header[i]) == "cost"] or costs
        require(
            len(costs) < 2,
            f"{shorten([header[i] for i in costs], 200)} could each be the cost. Head one cost.",
        )
        groups = [i for i in free if i not in costs and options.is_group(header[i])]
        free = [i for i in free if i not in costs + groups]
        names = [i for i in free if role_of(header[i])[0] == "id"][:2]
        paid = prices.Prices([None] * len(cells), "", None)
        for i in costs:
            column = [row[i] for row in cells]
            paid = prices.read_prices(
                header[i], column, table.label, options.decimal, table.delimiter
            )
        sizes = options.bins(table)
        limits = payload_columns(header, free) if len(sizes) == 3 else []
        payloads = [read_weights(table, i, options) for i in limits]
        is_sheet = isinstance(options, MeasureOptions) and options.bin_type.geometry == "rectangles"
        across, grained = orientation.sheets_across(table) if is_sheet else (set(), [])
        rows = [
            StockRow(
                tuple(column.at(at) for column in (sizes[::-1] if at in across else sizes)),
                f"{path}, {table.place} {table.lines[at]}",
                _count(table, at),
                paid.amounts[at],
                paid.per,
                paid.currency,
                " ".join(filter(None, (text_of(row[i]) for i in names))),
                {header[i]: text_of(row[i]) for i in groups},
                payloads[0].at(at) if limits and text_of(row[limits[0]]) else None,
            )
            for at, row in enumerate(cells)
        ]
    notes += [f"{path}: {note}" for note in table.notes]
    if len(header) > 1:
        unused = [i for i in free if i not in names + limits + grained]
        notes.append(f"{path}: {_columns_used(table, costs, unused)}")
    return rows


def _count(table: ItemList, at: int) -> int | None:
    count = None if table.counts is None else table.counts[at]
    if not is_usable(count) and text_of(count).casefold().replace(" ", "") in {
        *WORDS["no limit"],
        "",
        "∞",
    }:
        return None
    if count is None or not is_usable(count) or count < 0 or count != int(count):
        raise InputError(
            f"{table.label(at)}: the quantity {shorten(str(count))} is no whole number, 0 or more. "
            "Correct it, or leave it blank for no limit."
        )
    return int(count)


def _columns_used(table: ItemList, costs: list[int], unused: list[int]) -> str:
    header, quantity = [shorten(text) for text in table.header], table.quantity_column
    parts = [
        f"sizes are from {' by '.join(header[i] for i in table.measures or [table.size_column])}",
        "supplies have no limit" if quantity is None else f"quantities from {header[quantity]}",
        f"costs from {header[costs[0]]}" if costs else "there are no costs",
    ]
    rest = f" Not used as quantity, cost or group: {', '.join(header[i] for i in unused[:8])}."
    return f"{', '.join(parts)}.{rest * bool(unused)}"
