"""What `pack_table` reads for any problem: the items, their groups and the stock."""

from dataclasses import dataclass

from jaxpack.errors import naming, require, shorten, unknown
from jaxpack.formats.items import read_file
from jaxpack.formats.readers.files import Source
from jaxpack.formats.tables import groups as grouping
from jaxpack.formats.tables import token_lists, vocabulary
from jaxpack.formats.tables.cartons import count_cartons
from jaxpack.formats.tables.columns import choose_columns
from jaxpack.formats.tables.headings import side_of
from jaxpack.formats.tables.ignored import ignoring, names_in
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.measures import BinType, choose_item_measures, options_for
from jaxpack.formats.tables.sides import thickness_column
from jaxpack.formats.tables.table import SAMPLE_ROWS
from jaxpack.formats.values.amounts import read_setting
from jaxpack.orders import stock_groups
from jaxpack.orders.bin_types import find_bin_type, size_columns
from jaxpack.orders.settings import PackSettings
from jaxpack.orders.stock_columns import StockColumns
from jaxpack.orders.stock_tables import StockRow, read_stock
from jaxpack.packing.stock import MAX_GROUPS, MAX_STOCKS


@dataclass(frozen=True)
class Inputs:
    source: Source
    settings: PackSettings
    items: ItemList
    groups: grouping.Groups
    stock: list[StockRow]
    match: stock_groups.Match
    of_tokens: bool  # Whether the sizes are the lengths of lists.
    bin_type: BinType | None  # None for one dimension.
    stock_headings: list[str]  # The headings of all the tables of stock.

    @property
    def problem(self) -> str:
        return self.bin_type.geometry if self.bin_type else "lengths"


def read_inputs(source: Source, settings: PackSettings) -> Inputs:
    bin_type = find_bin_type(source, settings)
    items = _table(source, settings, bin_type) if bin_type else _instance(source, settings)
    items.notes += _columns_used(items)
    of_tokens = not bin_type and token_lists.holds_lists(list(items.rows[:1]), items.size_column)
    named = grouping.named_columns(settings.group)
    thickness = _thickness(items, bin_type) if settings.size is None else []
    columns = StockColumns(bin_type, items, named or [items.header[i] for i in thickness], [])
    stock = [] if settings.stock is None else read_stock(settings, columns)
    require(
        len(stock) <= MAX_STOCKS,
        f"The stock has {len(stock):,} rows, and the limit is {MAX_STOCKS:,}. "
        "List equal ones once, with a quantity.",
    )
    chosen = named is not None
    if not chosen and (of_tokens or settings.num_bins is not None):
        named = []
        if settings.num_bins is not None and (likely := grouping.recognised(items)):
            heading = shorten(items.header[likely[0]])
            items.notes.append(f"num_bins knows no groups, so a bin may mix values of {heading}.")
    generic = any(grouping.attribute_of(text) == "group" for row in stock for text in row.cells)
    with naming(source):
        likely = _likely_groups(items, bin_type, generic, thickness)
        groups = grouping.find_groups(items, named, MAX_GROUPS, likely)
    if bin_type and bin_type.geometry == "rectangles" and not chosen and not thickness:
        _hint_at_thickness(items)
    match = stock_groups.match(stock, groups, chosen or not len(items.rows), items.notes)
    return Inputs(
        source, settings, items, groups, stock, match, of_tokens, bin_type, columns.headings
    )


def _thickness(items: ItemList, bin_type: BinType | None) -> list[int]:
    """Return the column of the sheets' thickness, if there is one."""
    if bin_type is None or bin_type.geometry != "rectangles" or not len(items.rows):
        return []
    column = thickness_column(
        items.header, list(items.rows[:SAMPLE_ROWS]), range(len(items.header))
    )
    return [] if column is None or column in items.measures else [column]


def _likely_groups(
    items: ItemList, bin_type: BinType | None, generic: bool, thickness: list[int]
) -> list[int]:
    """Return the columns that probably keep items apart. `generic` adds one called "group"."""
    columns = grouping.recognised(items, ["group"] * generic)
    if bin_type is None:
        return columns
    if bin_type.geometry != "rectangles":  # Boxes of any material travel together.
        return [i for i in columns if grouping.attribute_of(items.header[i]) == "group"]
    thick = [i for i, text in enumerate(items.header) if side_of(text) == ("thickness", True)]
    if thickness and vocabulary.BEFORE_FINISHING.search(items.header[thickness[0]]):
        return sorted(({*columns} - {*thick}) | {*thickness})
    return sorted({*columns, *thick, *thickness} - {*items.measures})


def _hint_at_thickness(items: ItemList) -> None:
    for i, text in enumerate(items.header):
        if i not in items.measures and side_of(text) in (("height", True), ("depth", True)):
            items.notes.append(
                f"Items that differ in {shorten(text)} may share a sheet. If it is their "
                "thickness, name it in group."
            )


def _table(source: Source, settings: PackSettings, bin_type: BinType) -> ItemList:
    named = size_columns(settings)
    named += bin_type.resources[len(named) :] if named else ()  # The stock may limit others too.
    others = [*(grouping.named_columns(settings.group) or []), settings.weight or ""]
    choose = ignoring(names_in(settings.ignore), choose_item_measures(bin_type, named, others))
    items = read_file(source, options_for(bin_type, settings, named), choose=choose)[0]
    if bin_type.geometry == "boxes":
        with naming(source):
            count_cartons(items, settings)
    return items


def _instance(source: Source, settings: PackSettings) -> ItemList:
    capacity = read_setting("capacity", settings.capacity, settings.decimal)
    hint = settings.capacity if capacity.unit else capacity.number
    if settings.stock is not None or settings.num_bins is not None:
        hint = "given"  # A plain list is then not taken for a faulty benchmark file.
    instances = read_file(
        source, settings, hint, ignoring(names_in(settings.ignore), choose_columns)
    )
    with naming(source):
        names = [instance.name for instance in instances]
        require(
            len(names) == 1 or settings.instance is not None,
            f"it holds {len(names)} instances. "
            "Choose one with instance=NAME or instance=1, or use score.",
        )
        numbered = {str(number): instance for number, instance in enumerate(instances, 1)}
        chosen = (numbered | dict(zip(names, instances, strict=True))).get(settings.instance or "1")
        if chosen is None:
            raise unknown("instance", settings.instance, names[:30])
    return chosen


def _columns_used(items: ItemList) -> list[str]:
    if len(items.header) < 2:
        return []
    counts = "each row is one item"
    if items.quantity_column is not None:
        counts = f"quantities are from {items.header[items.quantity_column]!r}"
    sizes = " by ".join(repr(items.header[i]) for i in items.measures or [items.size_column])
    return [f"Sizes are from {sizes}, and {counts}."]
