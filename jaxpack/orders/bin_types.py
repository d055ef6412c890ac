"""Which problem a table poses. The bin's setting decides, or else the tables' columns do."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.readers.files import Source, read_tables
from jaxpack.formats.readers.in_memory import InMemory
from jaxpack.formats.readers.shards import is_sharded
from jaxpack.formats.tables import sides
from jaxpack.formats.tables.columns import holds_amounts
from jaxpack.formats.tables.groups import named_columns
from jaxpack.formats.tables.headers import with_header
from jaxpack.formats.tables.headings import plain, resource_of, side_of
from jaxpack.formats.tables.measures import (
    BinType,
    SidesOptions,
    as_resources,
    bin_type_of,
    of_sides,
)
from jaxpack.formats.tables.table import SAMPLE_ROWS, Table
from jaxpack.formats.tables.weights import is_payload
from jaxpack.orders import stock_tables
from jaxpack.orders.settings import PackSettings
from jaxpack.orders.stock_columns import may_measure
from jaxpack.packing.refusals import PROBLEMS_OF

_NAMES = {"lengths": "one dimension", "rectangles": "sheets"}
_NAMES |= {"boxes": "boxes", "vectors": "resources"}


def find_bin_type(source: Source, settings: PackSettings) -> BinType | None:
    """Return the type of bin, or None for bars, and refuse settings that do not apply to it."""
    bin_type = _bin_type(source, settings)
    problem = bin_type.geometry if bin_type else "lengths"
    for name, problems in PROBLEMS_OF.items():
        if problem not in problems and hasattr(settings, name) and settings.is_set(name):
            suited = " and ".join(_NAMES[each] for each in problems)
            raise InputError(
                f"{name} is for {suited}, and this job is of {_NAMES[problem]}. Leave it out."
            )
    named = size_columns(settings)
    if bin_type is None:
        require(
            not isinstance(settings.size, list),
            "size lists columns, and a bin has one measure. Name one column, or give a bin "
            "several, as in capacity=2440x1220 or 'capacity={cpu:64,ram:256}'.",
        )
        return None
    if settings.format not in ("auto", "table"):
        raise InputError(f"format={settings.format} is for one dimension. Leave it out.")
    require(
        len(named) in (0, bin_type.dimensions) or (len(named) == 1 and not bin_type.resources),
        f"size names {shorten(named)}, and a bin has {bin_type}. Name a column for each.",
    )
    return bin_type


def size_columns(settings: PackSettings) -> list[str]:
    given = settings.size
    return [] if given is None else list(map(str, given)) if isinstance(given, list) else [given]


def _bin_type(source: Source, settings: PackSettings) -> BinType | None:
    entries = stock_tables.sources(settings.stock)
    typed = [entry for entry in entries if not isinstance(entry, Source)]
    if not entries:
        require(
            not isinstance(settings.capacity, list),
            "capacity is a list. Write sides as capacity=2440x1220, or several sizes as stock.",
        )
        return bin_type_of("capacity", as_resources(settings.capacity))
    if typed:
        return next(filter(None, (bin_type_of("stock", entry) for entry in typed)), None)
    if len(named := size_columns(settings)) > 1:
        stock = _peek(entries[0], settings)
        headed = stock and {*map(resource_of, named)} <= {*map(resource_of, stock.header or ())}
        sided = stock and not headed and (_count_sides(stock, ()) > 1 or not _measures(stock, ()))
        if all(side_of(name)[0] for name in named) or sided:
            return of_sides(len(named), "size")
        return BinType("vectors", len(named), tuple(named))
    stock = next(filter(None, (_peek(entry, settings) for entry in entries)), None)
    if stock:
        return _shared_bin_type(stock, source, settings)
    # The stock is a pipe or is faulty. Items with a length and a width would be refused as bars.
    items = None if named else _peek(source, settings, settings.sheet)
    sides = _named_sides(items, named_columns(settings.group) or []) if items else set()
    return of_sides(min(len(sides), 3), "An item") if sides >= {"length", "width"} else None


def _shared_bin_type(stock: Table, source: Source, settings: PackSettings) -> BinType | None:
    """Return the measures that stock and items share. Items of one measure are cut as bars."""
    apart = named_columns(settings.group) or []
    count, measures = _count_sides(stock, apart), _measures(stock, apart)
    if max(count, len(measures)) < 2:
        return None
    items = _peek(source, settings, settings.sheet)
    if settings.size is not None:
        count = min(count, _joined_sides(items) if items else 1)
    elif items:
        count = min(count, _count_sides(items, apart))
    if count > 1:
        return of_sides(count, "The stock")
    theirs = {*map(resource_of, _measures(items, apart) if items else measures)}
    shared = [name for name in measures if resource_of(name) in theirs]
    if settings.size is not None or len(shared) < 2 or {"length", "size"} & set(shared):
        return None
    return BinType("vectors", len(shared), tuple(shared))


def _peek(source: Source, settings: PackSettings, sheet: str | None = None) -> Table | None:
    """Return a table's first rows, or None for a pipe or for a fault that its reader will name."""
    can_reread = isinstance(source, InMemory) or source.is_file() or is_sharded(source)
    for encoding in dict.fromkeys([settings.encoding, None]) if can_reread else ():
        options = SidesOptions(size="1", format="table", encoding=encoding, sheet=sheet)
        with contextlib.suppress(InputError):
            table = read_tables(source, options)[0]
            top = with_header(table, options) if isinstance(table, Table) else None
            return replace(top, rows=top.rows[:SAMPLE_ROWS]) if top and top.rows else None
    return None


def _free(top: Table, apart: Sequence[str]) -> dict[int, str]:
    return {i: h for i, h in enumerate(top.header or ()) if plain(h) not in map(plain, apart)}


def _named_sides(top: Table, apart: Sequence[str]) -> set[str]:
    return set(sides.side_columns(top.header or [], top.rows, [*_free(top, apart)])) - {"thickness"}


def _joined_sides(top: Table) -> int:
    columns = sides.joined_columns(top.header or [], top.rows, [*_free(top, ())])
    if not columns or _named_sides(top, ()):
        return 1
    return max(len(sides.split_sides(row[columns[0]]) or "..") for row in top.rows)


def _count_sides(top: Table, apart: Sequence[str]) -> int:
    return min(len(_named_sides(top, apart)), 3) or _joined_sides(top)


def _measures(top: Table, apart: Sequence[str]) -> list[str]:
    free = [(i, text) for i, text in _free(top, apart).items() if may_measure(text)]
    numeric = [text for i, text in free if holds_amounts([row[i] for row in top.rows])]
    bare = (text.split("(")[0] for text in numeric if not is_payload(text))
    return [plain(text) for text in bare if not text.startswith("column ")]
