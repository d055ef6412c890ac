"""Stock as users list it: sizes, and tables of size, quantity, cost, groups and name."""

import contextlib
import os
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError, naming, require, shorten
from jaxpack.formats.items import read_file
from jaxpack.formats.readers.files import Source
from jaxpack.formats.readers.in_memory import InMemory
from jaxpack.formats.tables import measures, orientation, prices, sides, vocabulary
from jaxpack.formats.tables.accounting import labels_in, unused_columns
from jaxpack.formats.tables.headings import WORDS, is_called, plain, role_of, spaced
from jaxpack.formats.tables.ignored import ignoring, names_in
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.table import ReadOptions
from jaxpack.formats.tables.weights import is_payload
from jaxpack.formats.values.amounts import Amount, Amounts, is_usable, read_setting
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.units import Unit, take_apart
from jaxpack.orders.settings import PackSettings
from jaxpack.orders.stock_audit import audit_stock
from jaxpack.orders.stock_columns import StockColumns, describes_stock
from jaxpack.orders.stock_limits import StockLimits, limit_named, read_limits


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
    labels: str = ""  # The text of its other columns.

    @property
    def size(self) -> Amount:
        """The size of stock that has only one measure."""
        return self.measures[0]


def sources(setting: Any) -> list[Any]:
    """Return the `stock` setting as a list of sizes and tables."""
    entries = [] if setting is None else setting if isinstance(setting, list) else [setting]
    for entry in entries:
        require(
            isinstance(entry, str | int | float | Decimal | dict | InMemory)
            and not isinstance(entry, bool)
            and entry != ""
            and not (isinstance(entry, dict) and any(map(describes_stock, map(str, entry)))),
            f"stock holds {shorten(entry)}. Give sizes and table files, as in "
            "'stock=[6000,offcuts.csv]'. Quantities and costs go in a table.",
        )
    stock = [Path(os.path.expanduser(entry)) if _is_path(entry) else entry for entry in entries]
    files = [entry.resolve() for entry in stock if isinstance(entry, Path)]
    require(len(set(files)) == len(files), "stock names a file twice. Name it once.")
    return stock


def _is_path(entry: Any) -> bool:
    return isinstance(entry, str) and not take_apart(entry) and not sides.split_sides(entry)


def read_stock(settings: PackSettings, columns: StockColumns) -> list[StockRow]:
    """Return the stock in the order given. Notes are added to those of the items."""
    bin_type, rows = columns.bin_type, []
    for source in sources(settings.stock):
        if isinstance(source, Source):
            rows += _read_table(source, settings, columns)
        elif bin_type:
            size = measures.read_bin("stock", source, bin_type, settings.decimal)
            rows.append(StockRow(size, f"stock {source}"))
        else:
            length = read_setting("stock", source, settings.decimal)
            rows.append(StockRow((length,), f"stock {source}"))
    for row in rows:
        measures.check_bin(row.where, row.measures, may_lack=bool(bin_type and bin_type.resources))
    require(rows, "stock lists nothing. Add a size, as in 'stock=[6000,offcuts.csv]'.")
    return rows


def _read_table(path: Source, settings: PackSettings, columns: StockColumns) -> list[StockRow]:
    """Read a stock table, with the items' `decimal` and `encoding` unless it shows otherwise."""
    legacy = settings.encoding and isinstance(path, Path) and _is_legacy(path)
    unit = "none" if (settings.unit or "").lower() == "none" else None
    own = ReadOptions(format="table", unit=unit, encoding=settings.encoding if legacy else None)
    own = measures.options_for(columns.bin_type, own) if columns.bin_type else own
    try:
        return _read(path, replace(own, decimal=settings.decimal), columns, settings)
    except InputError:
        if settings.decimal:
            with contextlib.suppress(InputError):
                return _read(path, own, columns, settings)
        raise


def _is_legacy(path: Path) -> bool:
    try:
        with open(path if path.is_file() else os.devnull, encoding="utf-8") as stream:
            stream.read(1 << 22)
    except UnicodeDecodeError as error:
        return not error.object.startswith((b"\xff\xfe", b"\xfe\xff"))
    except OSError:  # The reader will report the error.
        pass
    return False


def _read(
    path: Source, options: ReadOptions, columns: StockColumns, settings: PackSettings
) -> list[StockRow]:
    choose = ignoring(names_in(settings.ignore), columns.choose, numbered=False)
    tables, notes = read_file(path, options, choose=choose), columns.items.notes
    with naming(path):
        require(len(tables) == 1, "it holds several instances. Give one table of stock.")
        (table,) = tables
        columns.headings.extend(table.typed_header)
        if not len(table.rows):
            notes.append(f"{path} lists no stock.")
            return []
        rows = _rows(path, table, options, columns, settings)
    notes += [type(note)(f"{path}: {note}") for note in table.notes]
    return rows


def _rows(
    path: Source,
    table: ItemList,
    options: ReadOptions,
    columns: StockColumns,
    settings: PackSettings,
) -> list[StockRow]:
    header, bin_type = table.header, columns.bin_type
    problem = bin_type.geometry if bin_type else "lengths"
    numbers = table.sizes.tolist() if hasattr(table.sizes, "tolist") else table.sizes
    sizes = [Amounts(numbers, table.unit, table.units)]
    sizes = measures.read_measures(table, bin_type, options) if bin_type else sizes
    paid, costs = _prices(table, options)
    limits = read_limits(table, columns.items, problem, sizes[0], options)
    groups = [i for i in unused_columns(table) if columns.is_group(header[i])]
    across = orientation.sheets_across(table) if problem == "rectangles" else set()
    table.heeded.update(groups)
    if len(header) > 1:
        table.notes.append(_columns_used(table, costs))
    labels = audit_stock(table, columns.items, problem, settings)
    names = [i for i in labels if role_of(header[i])[0] == "id"][:2]
    names = (
        names or [i for i in labels if i == table.id_column or is_called(header[i], "numbered")][:1]
    )
    return [
        StockRow(
            tuple(column.at(at) for column in (sizes[::-1] if at in across else sizes)),
            f"{path}, {table.place} {table.lines[at]}",
            _count(table, at),
            paid.amounts[at],
            paid.per,
            paid.currency,
            " ".join(filter(None, (text_of(row[i]) for i in names))),
            {header[i]: text_of(row[i]) for i in groups},
            limits[at],
            labels_in(header, row, [i for i in labels if i not in names]),
        )
        for at, row in enumerate(table.rows)
    ]


def _prices(table: ItemList, options: ReadOptions) -> tuple[prices.Prices, list[int]]:
    """Return the prices, and their column if there is one."""
    header = table.header
    costs = [i for i in unused_columns(table) if prices.is_price(header[i])]
    costs = [i for i in costs if plain(header[i]) == "cost"] or costs
    require(
        len(costs) < 2,
        f"{shorten([header[i] for i in costs], 200)} could each be the cost. Head one cost.",
    )
    table.heeded.update(costs)
    if not costs:
        return prices.Prices([None] * len(table.rows), "", None), []
    cells, marks = [row[costs[0]] for row in table.rows], (options.decimal, table.delimiter)
    return prices.read_prices(header[costs[0]], cells, table.label, *marks), costs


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


def _columns_used(table: ItemList, costs: list[int]) -> str:
    header, quantity = [shorten(text) for text in table.header], table.quantity_column
    parts = [
        f"sizes are from {' by '.join(header[i] for i in table.measures or [table.size_column])}",
        "supplies have no limit" if quantity is None else f"quantities from {header[quantity]}",
        f"costs from {header[costs[0]]}" if costs else "there are no costs",
    ]
    limits = [header[i] for i in sorted(table.heeded) if _is_limit(table.header[i])]
    return f"{', '.join(parts)}." + f" Its own limits are from {', '.join(limits)}." * bool(limits)


def _is_limit(heading: str) -> bool:
    return bool(
        limit_named(heading) or is_payload(heading) or vocabulary.TARES.search(spaced(heading))
    )
