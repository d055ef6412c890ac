"""What `pack` reads for any kind of problem: the items, their groups and the stock."""

from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

from jaxpack.commands.configs import PackConfig
from jaxpack.errors import require, shorten, unknown
from jaxpack.formats.readers.files import naming, read_file
from jaxpack.formats.tables import groups as grouping
from jaxpack.formats.tables import token_lists
from jaxpack.formats.tables.item_list import ItemList, ReadOptions
from jaxpack.formats.tables.measures import MeasureOptions, Shape
from jaxpack.formats.tables.sides import side_of
from jaxpack.formats.values.amounts import read_setting
from jaxpack.orders import stock_groups
from jaxpack.orders.bin_types import size_columns
from jaxpack.orders.stock_tables import StockRow, read_stock
from jaxpack.packing.stock import MAX_GROUPS, MAX_STOCKS


class Inputs(NamedTuple):
    source: Path
    found: ItemList
    groups: grouping.Groups
    stock: list[StockRow]
    match: stock_groups.Match
    of_tokens: bool  # the sizes are the lengths of lists
    shape: Shape | None  # None for one dimension


def read_inputs(source: Path, config: PackConfig, shape: Shape | None) -> Inputs:
    found = _table(source, config, shape) if shape else _instance(source, config)
    found.notes += _columns_used(found)
    of_tokens = not shape and token_lists.holds_lists(list(found.rows[:1]), found.size_column)
    named = grouping.named_columns(config.group)
    stock = (
        [] if config.stock is None else read_stock(config.stock, config, found, named or [], shape)
    )
    require(
        len(stock) <= MAX_STOCKS,
        f"The stock has {len(stock):,} rows, and the limit is {MAX_STOCKS:,}. "
        "List equal ones once, with a quantity.",
    )
    chosen = named is not None
    if not chosen and (of_tokens or config.num_bins is not None):
        named = []
        if config.num_bins is not None and (columns := grouping.recognised(found)):
            heading = shorten(found.header[columns[0]])
            found.notes.append(f"num_bins knows no groups, so a bin may mix values of {heading}.")
    generic = any(grouping.kind_of(text) == "group" for row in stock for text in row.cells)
    with naming(source):
        groups = grouping.find_groups(
            found, named, MAX_GROUPS, _likely_groups(found, shape, generic)
        )
    if shape and shape.geometry == "rectangles" and not chosen:
        _hint_at_thickness(found)
    match = stock_groups.match(stock, groups, chosen or not len(found.rows), found.notes)
    return Inputs(source, found, groups, stock, match, of_tokens, shape)


def _likely_groups(found: ItemList, shape: Shape | None, generic: bool) -> list[int]:
    """`generic` takes a column that is called "group" too, as when the stock has one."""
    columns = grouping.recognised(found, ["group"] * generic)
    if shape is None:
        return columns
    if shape.geometry != "rectangles":  # boxes of any material travel together
        return [i for i in columns if grouping.kind_of(found.header[i]) == "group"]
    thick = [i for i, text in enumerate(found.header) if side_of(text) == ("thickness", True)]
    return sorted({*columns, *thick} - {*found.measures})


def _hint_at_thickness(found: ItemList) -> None:
    for i, text in enumerate(found.header):
        if i not in found.measures and side_of(text) in (("height", True), ("depth", True)):
            found.notes.append(
                f"Items that differ in {shorten(text)} may share a sheet. If it is their "
                "thickness, name it in group."
            )


def _table(source: Path, config: PackConfig, shape: Shape) -> ItemList:
    given = {field.name: getattr(config, field.name) for field in fields(ReadOptions)}
    named = size_columns(config)
    # A known heading helps to find the header, and any keeps a row of numbers from being a list.
    given |= {"size": [*named, *shape.resources, "1"][0], "format": "table"}
    others = [*(grouping.named_columns(config.group) or []), config.weight or ""]
    (found,) = read_file(source, MeasureOptions(**given, shape=shape, named=named, others=others))
    return found


def _instance(source: Path, config: PackConfig) -> ItemList:
    capacity = read_setting("capacity", config.capacity, config.decimal)
    hint = config.capacity if capacity.unit else capacity.number
    if config.stock is not None or config.num_bins is not None:
        hint = "given"  # so that a plain list is not taken for a faulty benchmark file
    instances = read_file(source, config, hint)
    with naming(source):
        names = [instance.name for instance in instances]
        require(
            len(names) == 1 or config.instance is not None,
            f"it holds {len(names)} instances. "
            "Choose one with instance=NAME or instance=1, or use score.",
        )
        numbered = {str(number): instance for number, instance in enumerate(instances, 1)}
        found = (numbered | dict(zip(names, instances, strict=True))).get(config.instance or "1")
        if found is None:
            raise unknown("instance", config.instance, names[:30])
    return found


def _columns_used(found: ItemList) -> list[str]:
    if len(found.header) < 2:
        return []
    counts = "each row is one item"
    if found.quantity_column is not None:
        counts = f"quantities are from {found.header[found.quantity_column]!r}"
    sizes = " by ".join(repr(found.header[i]) for i in found.measures or [found.size_column])
    return [f"Sizes are from {sizes}, and {counts}."]
