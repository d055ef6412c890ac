"""What `pack_table` reads for any problem: the items, their groups and the stock."""

from dataclasses import replace

from jaxpack.errors import naming, require, unknown
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import ATTRIBUTES, attribute_of, plain, role_of, side_of
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.readers.files import Source
from jaxpack.formats.table import ReadOptions
from jaxpack.formats.values.amounts import read_setting
from jaxpack.packing.stock import MAX_GROUPS, MAX_STOCKS
from jaxpack.tables import roles, stock_groups, token_lists
from jaxpack.tables.bin_types import find_bin_type
from jaxpack.tables.counts import count_cartons
from jaxpack.tables.groups import find_groups
from jaxpack.tables.items import choose_columns, read_file
from jaxpack.tables.measures import AsSizes, choose_measures, options_for
from jaxpack.tables.order import BinType, Inputs, problem_of
from jaxpack.tables.settings import PackSettings
from jaxpack.tables.sides import thickness_column
from jaxpack.tables.stated_units import warn_of_units
from jaxpack.tables.stock_columns import StockColumns
from jaxpack.tables.stock_tables import read_stock, sources
from jaxpack.tables.weights import weight_columns


def read_inputs(source: Source, settings: PackSettings) -> Inputs:
    reading = roles.load_reading(settings.columns)
    bin_type = find_bin_type(source, settings, reading)
    items = _read_items(source, settings, bin_type, reading)
    problem, has_rows = problem_of(bin_type), bool(len(items.rows))
    of_tokens = not bin_type and has_rows and token_lists.holds_lists(items.size, 1)
    with naming(source):
        named = (roles.given(items, "group", settings.group) if has_rows else None) or []
        if has_rows and settings.columns is not None:
            roles.compare_reading(items, reading, is_whole=isinstance(settings.columns, str))
        if problem == "boxes":
            count_cartons(items, settings)
    if has_rows and not of_tokens and settings.group is settings.num_bins is None:
        named = _likely_groups(items, problem, settings.size is None)
    columns = StockColumns(bin_type, items, settings.ignore, [])
    stock = [] if settings.stock is None else read_stock(settings, columns)
    require(
        len(stock) <= MAX_STOCKS,
        f"The stock has {len(stock):,} rows, and the limit is {MAX_STOCKS:,}. "
        "List equal ones once, with a quantity.",
    )
    every = replace(items, header=[*items.header, *columns.headings])
    for name in roles.names_in("ignore", settings.ignore):
        if has_rows and not roles.columns_called(name, every.columns):  # It is likely misspelt.
            raise unknown("column in ignore:", name, every.header[:60])
    is_chosen = settings.group is not None or not has_rows
    if not is_chosen and any(attribute_of(text) == "group" for row in stock for text in row.cells):
        named += [c for c in items.open if c.attribute == "group" and not of_tokens]
    with naming(source):
        groups = find_groups(items, named if is_chosen else sorted(set(named)), MAX_GROUPS)
    waived = {plain(c.heading) for c in items.columns if c.is_confirmed}
    match = stock_groups.match(stock, groups, None if is_chosen else waived, items.notes)
    if has_rows and settings.unit is None:
        weights = weight_columns(items) if problem == "boxes" else []
        warn_of_units(items.size_columns + weights, columns.headings)
    return Inputs(source, settings, items, groups, stock, match, of_tokens, bin_type)


def _likely_groups(items: ItemList, problem: str, guesses_sides: bool) -> list[Column]:
    """Return the columns that keep items apart. Boxes of any material travel together."""
    is_cut, is_sheet = problem in ("lengths", "rectangles"), problem == "rectangles"
    likely = {column for column in items.open if is_cut and column.attribute in ATTRIBUTES}
    thick = {c for c in items.open if is_sheet and side_of(c.heading) == ("thickness", True)}
    third = is_sheet and guesses_sides and thickness_column([*items.size_columns, *items.open])
    if isinstance(third, Column) and "size" not in third.roles:
        third.give("group", "it is the thickness")
        if vocabulary.BEFORE_FINISHING.search(third.heading):
            roles.waive(thick, str(third))
            likely, thick = likely - thick, set()
    return [*likely, *thick, *items.having("group")]


def _read_items(
    source: Source, settings: PackSettings, bin_type: BinType | None, reading: roles.Roles
) -> ItemList:
    capacity = None if bin_type else read_setting("capacity", settings.capacity, settings.decimal)
    hint = capacity and (settings.capacity if capacity.unit else capacity.number)
    if not bin_type and (settings.stock is not None or settings.num_bins is not None):
        hint = "given"  # A plain list is then not taken for a faulty benchmark file.

    def choose(items: ItemList) -> AsSizes | None:
        roles.pin(items, reading, settings.ignore)
        if bin_type:
            return choose_measures(items, bin_type, settings)
        room = settings.capacity or next(iter(sources(settings.stock)), None)
        choose_columns(
            items, settings, room, any(map(settings.is_set, ("kerf", "trim", "min_offcut")))
        )
        return None

    # A size under a heading that is not known helps the readers to find the header.
    sized = [key for key in reading if "size" in reading[key] and not key.startswith("column ")]
    sized = [key for key in sized if not role_of(key)[1] and not side_of(key)[1]]
    named = roles.names_in("size", settings.size) or sized
    options: ReadOptions = replace(settings, size=next(iter(named), None))
    options = options_for(bin_type, settings, named) if bin_type else options
    instances = read_file(source, options, hint, choose)
    with naming(source):
        names = [instance.name for instance in instances]
        require(
            len(names) == 1 or settings.instance is not None,
            f"it holds {len(names)} instances. "
            "Choose one with instance=NAME or instance=1, or use score.",
        )
        numbered = {str(number): instance for number, instance in enumerate(instances, 1)}
        items = (numbered | dict(zip(names, instances, strict=True))).get(settings.instance or "1")
        if items is None:
            raise unknown("instance", settings.instance, names[:30])
    if not items.roles and len(items.rows):  # It is no table, and its format has fixed the roles.
        for column, role in (items.size_column, "size"), (items.quantity_column, "quantity"):
            items.roles |= {} if column is None else {column: {role: "the format says so"}}
    return items
