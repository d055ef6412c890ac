"""Which problem a table poses. The bin's setting decides, or else the tables' columns do."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.readers.files import Source, read_tables
from jaxpack.formats.readers.in_memory import InMemory
from jaxpack.formats.readers.shards import is_sharded
from jaxpack.formats.tables import sides, vocabulary
from jaxpack.formats.tables.columns import holds_amounts
from jaxpack.formats.tables.groups import named_columns
from jaxpack.formats.tables.headers import with_header
from jaxpack.formats.tables.headings import (
    attribute_of,
    fold,
    is_resource,
    phrase,
    plain,
    resource_name,
    resource_of,
    side_of,
)
from jaxpack.formats.tables.ignored import blanked, columns_named, names_in
from jaxpack.formats.tables.measures import (
    BinType,
    SidesOptions,
    as_resources,
    bin_type_of,
    of_sides,
)
from jaxpack.formats.tables.resources import counts_cores, in_thousandths
from jaxpack.formats.tables.table import Table
from jaxpack.formats.tables.unsupported import refuse_rolls
from jaxpack.formats.tables.weights import is_payload
from jaxpack.formats.values.quantities import has_milli
from jaxpack.orders import stock_tables
from jaxpack.orders.settings import PackSettings
from jaxpack.orders.stock_audit import is_own_property
from jaxpack.orders.stock_columns import may_measure
from jaxpack.orders.stock_limits import limit_named
from jaxpack.packing.refusals import PROBLEMS_OF

_CUTTING = "kerf trim min_offcut round_to bins_multiple shuffle group".split()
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
    is_joined = len(named) == 1 and not bin_type.resources
    is_extended = settings.stock and tuple(named) == bin_type.resources[: len(named)]
    require(
        len(named) in (0, bin_type.dimensions) or is_joined or is_extended,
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
        items = _peek(source, settings, of_items=True) if stock else None
        shared = (
            _shared(stock, items, named_columns(settings.group) or []) if stock and items else []
        )
        others = (name for name in shared if resource_of(name) not in map(resource_of, named))
        named += list(filter(is_resource, others))
        return BinType("vectors", len(named), tuple(named))
    stock = next(filter(None, (_peek(entry, settings) for entry in entries)), None)
    if stock:
        return _shared_bin_type(stock, source, settings)
    # The stock is a pipe or is faulty. Items with a length and a width would be refused as bars.
    items = None if named else _peek(source, settings, of_items=True)
    sides = _named_sides(items, named_columns(settings.group) or []) if items else set()
    return of_sides(min(len(sides), 3), "An item") if sides >= {"length", "width"} else None


def _shared_bin_type(stock: Table, source: Source, settings: PackSettings) -> BinType | None:
    """Return the measures that stock and items share. Items of one measure are cut as bars."""
    apart = named_columns(settings.group) or []
    count, measures = _count_sides(stock, apart), _measures(stock, apart)
    is_roll = any(vocabulary.ROLLS.search(phrase(text)) for text in stock.header or ())
    if max(count, len(measures)) < 2 and not is_roll and not any(map(counts_cores, measures)):
        return None
    items = _peek(source, settings, of_items=True)
    if settings.size is not None:
        count = min(count, _joined_sides(items) if items else 1)
    elif items:
        if count < 2 <= _count_sides(items, apart):
            refuse_rolls(stock.header or [])
        count = min(count, _count_sides(items, apart))
    if count > 1:
        return of_sides(2 if items and _are_sheets(stock, items) else count, "The stock")
    shared = _shared(stock, items or stock, apart)
    if settings.size is not None:
        return None
    if {"length", "size"} & set(shared) and not _limits_more(stock, shared, settings):
        return None
    in_cores = len(shared) == 1 and counts_cores(shared[0]) and _has_milli(stock, items)
    return BinType("vectors", len(shared), tuple(shared)) if shared[1:] or in_cores else None


def _shared(stock: Table, items: Table, apart: Sequence[str]) -> list[str]:
    """Return the names of the resources that both tables have, whatever each calls them."""
    theirs, ours = _measures(items, apart), _measures(stock, apart)
    bare = {text: fold(phrase(text.split("(")[0])) for text in (*theirs, *ours)}
    names = [bare[text] for text in ours]
    shared = {text: bare[text] for text in ours if bare[text] in map(bare.get, theirs)}
    shared = {text: name for text, name in shared.items() if names.count(name) == 1}
    for text in ours:
        is_new = resource_of(text) not in map(resource_of, shared)
        if is_new and resource_of(text) in map(resource_of, theirs):
            shared[text] = resource_name(text)
    return [shared[text] for text in ours if text in shared]


def _limits_more(stock: Table, shared: list[str], settings: PackSettings) -> bool:
    """Return whether stock with a length limits another resource too, and is not for a saw."""
    header = stock.header or []
    is_cut = any(settings.is_set(name) for name in _CUTTING)
    is_cut |= any(limit_named(text) in ("kerf", "trim") or attribute_of(text) for text in header)
    others = {resource_of(name) for name in shared} - {"length", "size"}
    # Beside a length, a column such as a gauge or a diameter is no resource.
    limits = (h for h in header if resource_of(h) in others and not is_own_property(h))
    return not is_cut and any(
        is_resource(text) or is_payload(text) or vocabulary.LIMITS.search(phrase(text))
        for text in limits
    )


def _are_sheets(stock: Table, items: Table) -> bool:
    """Return whether tables of three sides are of sheets: they are thin, and of a material."""
    header = items.header or []
    thin = (sides.thickness_column(t.header or [], t.rows, [*_free(t, ())]) for t in (stock, items))
    return "material" in map(attribute_of, header) and None not in thin


def _has_milli(*tables: Table | None) -> bool:
    return any(
        in_thousandths(text) or (counts_cores(text) and has_milli(row[i] for row in table.rows))
        for table in filter(None, tables)
        for i, text in enumerate(table.header or ())
    )


def _peek(source: Source, settings: PackSettings, of_items: bool = False) -> Table | None:
    """Return a table's first rows, or None for a pipe or for a fault that its reader will name."""
    can_reread = isinstance(source, InMemory) or source.is_file() or is_sharded(source)
    for encoding in dict.fromkeys([settings.encoding, None]) if can_reread else ():
        sheet = settings.sheet if of_items else None
        options = SidesOptions(size="1", format="table", encoding=encoding, sheet=sheet)
        with contextlib.suppress(InputError):
            table = read_tables(source, options)[0]
            top = with_header(table, options) if isinstance(table, Table) else None
            if not (top and top.header and top.rows):
                return None
            names = names_in(settings.ignore)
            columns = columns_named(names, top.header, numbered=of_items)
            header, rows = blanked(columns, top.header, top.rows)
            return replace(top, header=header, rows=list(rows))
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
    """Return the headings of the columns that could be resources."""
    free = [(i, text) for i, text in _free(top, apart).items() if may_measure(text)]
    numeric = [text for i, text in free if holds_amounts([row[i] for row in top.rows])]
    return [text for text in numeric if not text.startswith("column ")]
