"""Which problem a table poses. The bin's setting decides, or else the tables' columns do."""

import contextlib
from collections.abc import Callable
from functools import partial

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats import headings, vocabulary
from jaxpack.formats.headings import attribute_of, is_resource, phrase, plain, resource_of
from jaxpack.formats.item_list import Column
from jaxpack.formats.readers.files import Source, read_tables
from jaxpack.formats.readers.in_memory import InMemory
from jaxpack.formats.readers.shards import is_sharded
from jaxpack.formats.table import SAMPLE_ROWS, Table
from jaxpack.formats.values.quantities import has_milli
from jaxpack.packing.refusals import PROBLEMS_OF
from jaxpack.tables import roles, sides, stock_tables
from jaxpack.tables.items import headed
from jaxpack.tables.measures import SidesOptions, bin_type_of, of_sides
from jaxpack.tables.order import BinType, problem_of
from jaxpack.tables.resources import counts_cores, in_thousandths
from jaxpack.tables.roles import Roles
from jaxpack.tables.settings import PackSettings, as_dict
from jaxpack.tables.stock_columns import may_measure, refuse_rolls
from jaxpack.tables.stock_limits import limit_named
from jaxpack.tables.weights import is_limit

Columns = list[Column]
Peek = Callable[[], Columns]  # It gives the items' columns, which are read only if they are needed.
_PROBLEMS_OF_ROLES = dict.fromkeys(["stackable", "total_weight", "per_carton"], ("boxes",))
_CUTTING = "kerf trim min_offcut round_to bins_multiple shuffle group".split()
_NAMES = {"lengths": "one dimension", "rectangles": "sheets"}
_NAMES |= {"boxes": "boxes", "vectors": "resources"}


def find_bin_type(source: Source, settings: PackSettings, reading: Roles) -> BinType | None:
    """Return the type of bin, or None for bars, and refuse settings that do not apply to it."""
    bin_type = _bin_type(settings, partial(_peek, source, settings, reading), reading)
    problem = problem_of(bin_type)
    pinned = {role for own in reading.values() for role in own.split("+")}
    for name, problems in (PROBLEMS_OF | _PROBLEMS_OF_ROLES).items():
        is_used = name in pinned or (hasattr(settings, name) and settings.is_set(name))
        if is_used and problem not in problems:
            suited = " and ".join(_NAMES[each] for each in problems)
            job = f"this job is of {_NAMES[problem]}"
            raise InputError(f"{name} is for {suited}, and {job}. Leave it out.")
    named = roles.names_in("size", settings.size)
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


def _bin_type(settings: PackSettings, peek: Peek, reading: Roles) -> BinType | None:
    entries = stock_tables.sources(settings.stock)
    if not entries:
        require(
            not isinstance(settings.capacity, list),
            "capacity is a list. Write sides as capacity=2440x1220, or several sizes as stock.",
        )
        return bin_type_of("capacity", as_dict("capacity", settings.capacity))
    if typed := [entry for entry in entries if not isinstance(entry, Source)]:
        return next(filter(None, (bin_type_of("stock", entry) for entry in typed)), None)
    stock = next(filter(None, (_peek(entry, settings, None) for entry in entries)), [])
    if len(named := roles.names_in("size", settings.size)) > 1:
        return _named_bin_type(named, stock, peek)
    if stock:
        found = _shared_bin_type(stock, peek, settings)
    else:  # It is a pipe or is faulty. Items with a length and a width would be refused as bars.
        own = set() if named else _named_sides(peek())
        found = of_sides(min(len(own), 3), "An item") if own >= {"length", "width"} else None
    pinned = [k for k in sorted(reading, key=reading.__getitem__) if "size" in reading[k]]
    is_other = not named and len(pinned) > (found.dimensions if found else 1)
    return _named_bin_type(pinned, stock, peek) if is_other else found


def _named_bin_type(named: list[str], stock: Columns, peek: Peek) -> BinType:
    is_headed = {*map(resource_of, named)} <= {resource_of(column.heading) for column in stock}
    is_sided = stock and not is_headed and (_count_sides(stock) > 1 or not _measures(stock))
    if is_sided or all(headings.side_of(name)[0] for name in named):
        return of_sides(len(named), "size")
    shared = _shared(stock, peek() if stock else [])
    named += [n for n in shared if is_resource(n) and resource_of(n) not in map(resource_of, named)]
    return BinType("vectors", len(named), tuple(named))


def _shared_bin_type(stock: Columns, peek: Peek, settings: PackSettings) -> BinType | None:
    """Return the measures that stock and items share. Items of one measure are cut as bars."""
    count, measures = _count_sides(stock), _measures(stock)
    is_roll = any(vocabulary.ROLLS.search(phrase(column.heading)) for column in stock)
    if max(count, len(measures)) < 2 and not is_roll and not any(map(counts_cores, measures)):
        return None
    items = peek()
    if settings.size is not None:
        count = min(count, _joined_sides(items))
    elif items:
        if count < 2 <= _count_sides(items):
            refuse_rolls(stock[0].table, lacks_side=True)
        count = min(count, _count_sides(items))
    if count > 1:  # Tables of three sides are of sheets if they are thin, and of a material.
        is_thin = items and sides.thickness_column(stock) and sides.thickness_column(items)
        is_sheet = is_thin and "material" in map(attribute_of, items[0].table.header)
        return of_sides(2 if is_sheet else count, "The stock")
    shared = _shared(stock, items or stock)
    is_bar = {"length", "size"} & set(shared) and not _limits_more(stock, shared, settings)
    if settings.size is not None or is_bar:
        return None
    in_cores = len(shared) == 1 and counts_cores(shared[0]) and any(map(_has_milli, stock + items))
    return BinType("vectors", len(shared), tuple(shared)) if shared[1:] or in_cores else None


def _shared(stock: Columns, items: Columns) -> list[str]:
    """Return the names of the resources that both tables have, whatever each calls them."""
    theirs, ours = _measures(items), _measures(stock)
    bare = {text: headings.fold(phrase(text.split("(")[0])) for text in (*theirs, *ours)}
    names = [bare[text] for text in ours]
    shared = {text: bare[text] for text in ours if bare[text] in map(bare.get, theirs)}
    shared = {text: name for text, name in shared.items() if names.count(name) == 1}
    for text in ours:
        is_new = resource_of(text) not in map(resource_of, shared)
        if is_new and resource_of(text) in map(resource_of, theirs):
            shared[text] = headings.resource_name(text)
    return [shared[text] for text in ours if text in shared]


def _limits_more(stock: Columns, shared: list[str], settings: PackSettings) -> bool:
    """Return whether stock with a length limits another resource too, and is not for a saw."""
    header = [column.heading for column in stock]
    is_cut = any(settings.is_set(name) for name in _CUTTING)
    is_cut |= any(limit_named(text) in ("kerf", "trim") or attribute_of(text) for text in header)
    others = {resource_of(name) for name in shared} - {"length", "size"}
    # Beside a length, a column such as a gauge or the stock's own weight is no resource.
    limits = (text for text in header if resource_of(text) in others)
    return not is_cut and any(is_resource(text) or is_limit(text) for text in limits)


def _has_milli(column: Column) -> bool:
    is_milli = counts_cores(column.heading) and has_milli(column.cells(SAMPLE_ROWS))
    return is_milli or in_thousandths(column.heading)


def _peek(source: Source, settings: PackSettings, reading: Roles | None) -> Columns:
    """Return the columns that may be measures. A pipe has none, nor has a table with a fault."""
    can_reread = isinstance(source, InMemory) or source.is_file() or is_sharded(source)
    of_items, apart = reading is not None, [*map(plain, roles.names_in("group", settings.group))]
    for encoding in dict.fromkeys([settings.encoding, None]) if can_reread else ():
        sheet = settings.sheet if of_items else None
        options = SidesOptions(size="1", format="table", encoding=encoding, sheet=sheet)
        with contextlib.suppress(InputError):
            table = read_tables(source, options)[0]
            if not isinstance(table, Table) or not (top := headed(table, options)[1]).rows:
                break
            roles.pin(top, reading, settings.ignore)
            columns = (c for c in top.columns if not c.roles or "size" in c.roles)
            return [column for column in columns if plain(column.heading) not in apart]
    return []


def _named_sides(columns: Columns) -> set[str]:
    return set(sides.side_columns(columns)) - {"thickness"}


def _joined_sides(columns: Columns) -> int:
    if _named_sides(columns) or not (joined := sides.joined_columns(columns)):
        return 1
    return max(len(sides.split_sides(cell) or "..") for cell in joined[0].cells(SAMPLE_ROWS))


def _count_sides(columns: Columns) -> int:
    return min(len(_named_sides(columns)), 3) or _joined_sides(columns)


def _measures(columns: Columns) -> list[str]:
    """Return the headings of the columns that could be resources."""
    return [c.heading for c in columns if may_measure(c.heading) and c.is_numeric]
