"""Stock as users list it: sizes, and tables of size, quantity, cost, groups and name."""

import contextlib
import os
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError, naming, require, shorten, some_of
from jaxpack.formats.headings import WORDS, plain
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.readers.files import Source
from jaxpack.formats.readers.in_memory import InMemory
from jaxpack.formats.table import ReadOptions
from jaxpack.formats.values.amounts import Amounts, is_usable
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.numerals import is_number
from jaxpack.formats.values.units import take_apart
from jaxpack.tables import measures, orientation, prices, sides
from jaxpack.tables.items import read_file
from jaxpack.tables.order import StockRow, labels_in, problem_of
from jaxpack.tables.settings import PackSettings
from jaxpack.tables.stated_units import warn_of_units
from jaxpack.tables.stock_columns import StockColumns, describes_stock, refuse_rolls
from jaxpack.tables.stock_limits import read_limits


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
        else:
            size = measures.read_bin("stock", source, bin_type, settings.decimal)
            rows.append(StockRow(size, f"stock {source}"))
    for row in rows:
        measures.check_bin(row.where, row.measures, may_lack=bool(bin_type and bin_type.resources))
    require(rows, "stock lists nothing. Add a size, as in 'stock=[6000,offcuts.csv]'.")
    return rows


def _read_table(path: Source, settings: PackSettings, columns: StockColumns) -> list[StockRow]:
    """Read a stock table, with the items' `decimal` and `encoding` unless it shows otherwise."""
    legacy = settings.encoding and isinstance(path, Path) and _is_legacy(path)
    unit = "none" if settings.ignores_units else None
    own = ReadOptions(format="table", unit=unit, encoding=settings.encoding if legacy else None)
    own = measures.options_for(columns.bin_type, own) if columns.bin_type else own
    try:
        return _read(path, replace(own, decimal=settings.decimal), columns)
    except InputError:
        if settings.decimal:
            with contextlib.suppress(InputError):
                return _read(path, own, columns)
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


def _read(path: Source, options: ReadOptions, columns: StockColumns) -> list[StockRow]:
    tables, notes = read_file(path, options, choose=columns.choose), columns.items.notes
    with naming(path):
        require(len(tables) == 1, "it holds several instances. Give one table of stock.")
        (table,) = tables
        columns.headings.extend(table.header)
        if not len(table.rows):
            notes.append(f"{path} lists no stock.")
            return []
        rows = _rows(path, table, options, columns)
    notes += [type(note)(f"{path}: {note}") for note in table.notes]
    return rows


def _rows(path: Source, table: ItemList, options: ReadOptions, job: StockColumns) -> list[StockRow]:
    problem = problem_of(job.bin_type)
    numbers = table.sizes.tolist() if hasattr(table.sizes, "tolist") else table.sizes
    sizes = [Amounts(numbers, table.unit, table.units)]
    sizes = measures.read_measures(table, job.bin_type, options) if job.bin_type else sizes
    paid, across = _prices(table, options), set[int]()
    limits = read_limits(table, job.items, problem, sizes[0], options)
    groups = [column.give("group") for column in table.unused if job.is_group(column.heading)]
    if problem == "rectangles":
        refuse_rolls(table, lacks_side=False)
        across = orientation.sheets_across(table)
    if options.unit is None:
        warn_of_units(table.size_columns, job.items.header)
    read = [f"{c} ({'+'.join(c.roles)})" for c in table.columns if c.roles and not c.is_pinned]
    table.notes += [f"it is read by {some_of(read)}."] * (len(table.header) > 1 and bool(read))
    others = [column for column in table.unused if column not in table.size_columns]
    names = [column for column in others if column.named_role == "id"][:2]
    names = names or [c for c in others if c.at == table.id_column][:1]
    names = names or [c for c in others if not any(map(is_number, c.cells(9)))][:1]
    labels = [column for column in others if column not in names]
    return [
        StockRow(
            tuple(column.at(at) for column in (sizes[::-1] if at in across else sizes)),
            f"{path}, {table.place} {table.lines[at]}",
            _count(table, at),
            paid.amounts[at],
            paid.per,
            paid.currency,
            " ".join(filter(None, (text_of(row[column.at]) for column in names))),
            {column.heading: text_of(row[column.at]) for column in groups},
            limits[at],
            labels_in(row, labels),
            {column.heading: text_of(row[column.at]) for column in others},
        )
        for at, row in enumerate(table.rows)
    ]


def _prices(table: ItemList, options: ReadOptions) -> prices.Prices:
    costs = [column for column in table.unused if prices.is_price(column.heading)]
    costs = [column for column in costs if plain(column.heading) == "cost"] or costs
    require(len(costs) < 2, f"{some_of(costs)} could each be the cost. Head one cost.")
    if not costs:
        return prices.Prices([None] * len(table.rows), "", None)
    return prices.read_prices(costs[0].give("cost"), options.decimal)


def _count(table: ItemList, at: int) -> int | None:
    count = None if table.counts is None else table.counts[at]
    word = text_of(count).casefold().replace(" ", "")
    if not is_usable(count) and word in (*WORDS["no limit"], "", "∞"):
        return None
    if count is None or not is_usable(count) or count < 0 or count != int(count):
        raise InputError(
            f"{table.label(at)}: the quantity {shorten(str(count))} is no whole number, 0 or more. "
            "Correct it, or leave it blank for no limit."
        )
    return int(count)
