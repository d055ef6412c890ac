"""Tables and bins of several measures: the sides of rectangles and boxes, or named resources."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import partial
from typing import Any

from jaxpack.errors import InputError, require, shorten, some_of
from jaxpack.formats.headings import role_of, side_of
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.table import SAMPLE_ROWS, ReadOptions
from jaxpack.formats.values.amounts import Amount, Amounts, is_usable, read_amounts, read_setting
from jaxpack.formats.values.cells import Pairs, as_cell
from jaxpack.formats.values.quantities import is_quantity
from jaxpack.tables import counts, resources, roles, sides, sizes
from jaxpack.tables.order import BinType
from jaxpack.tables.settings import PackSettings
from jaxpack.tables.sides import split_sides
from jaxpack.tables.stated_units import stated_unit

AsSizes = Callable[[list[Any]], list[Any]]  # It leaves one amount in each cell of a size.


def of_sides(count: int, where: str) -> BinType:
    require(count in (2, 3), f"{where} has {count} sides. Give 2 for sheets, or 3 for containers.")
    return BinType("rectangles" if count == 2 else "boxes", count)


def bin_type_of(name: str, value: Any) -> BinType | None:
    """Return the type of a setting such as 2440x1220 or {cpu:64,ram:256}, or None for a length."""
    if not isinstance(value, Mapping):
        parts = split_sides(value)
        return of_sides(len(parts), f"The {name} {shorten(value)}") if parts else None
    require(value, f"The {name} names no resource. Give some, as in '{name}={{cpu:64,ram:256}}'.")
    return BinType("vectors", len(value), tuple(map(str, value)))


def read_bin(name: str, value: Any, bin_type: BinType | None, decimal: Any) -> tuple[Amount, ...]:
    """Return a setting's amount for each measure of the bin."""
    if bin_type is None:
        return (read_setting(name, value, decimal),)
    own = bin_type_of(name, value)
    require(
        own and own[:2] == bin_type[:2] and set(own.resources) == set(bin_type.resources),
        f"The {name} {shorten(value)} does not have {bin_type}, as the others do. Make them alike.",
    )
    if bin_type.resources:
        given = {str(key): amount for key, amount in value.items()}
        amounts = [resources.read_demand(name, k, given[k], decimal) for k in bin_type.resources]
    else:
        column = read_amounts(split_sides(value) or [], lambda _: name, decimal)
        amounts = [column.at(axis) for axis in range(bin_type.dimensions)]
    check_bin(f"The {name} {shorten(value)}", amounts, may_lack=bool(bin_type.resources))
    return tuple(amounts)


def check_bin(where: str, amounts: Sequence[Amount], may_lack: bool) -> None:
    """Refuse a measure that is no size. A machine may lack a resource, but no sheet a side."""
    for number, _ in amounts:
        if not (is_usable(number) and (number > 0 or (number == 0 and may_lack))):
            raise InputError(f"{where}: {shorten(str(number))} is no size. Give a number above 0.")


@dataclass
class SidesOptions(ReadOptions):
    """These options read a table in which a size may have several sides, such as 600x400."""

    listed_sides: int = 0  # In JSON, a list of this many numbers is the size of one item.

    def is_size(self, cell: Any) -> bool:
        return sides.is_size(cell) or is_quantity(cell)

    def for_json(self, document: Any) -> Any:
        """Keep an object of id to sides from passing for one of heading to column."""
        if not self.listed_sides or not isinstance(document, Pairs):
            return document
        sized = all(type(own) is list and len(own) == self.listed_sides for _, own in document)
        keys = [key for key, _ in document[:SAMPLE_ROWS]]
        named = [key for key in keys if side_of(key)[1]]
        # A letter such as b or d may be an id.
        headed = any(len(k) > 1 for k in named) or all(k in named or role_of(k)[1] for k in keys)
        numbers = (type(n) in (int, Decimal) for _, own in document for n in own)
        if headed or not sized or not all(numbers):
            return document
        return Pairs((key, as_cell(own)) for key, own in document)


def options_for(bin_type: BinType, options: ReadOptions, named: Sequence[str] = ()) -> ReadOptions:
    """Return the options that read a table of items or stock with several measures."""
    names = [*named, *bin_type.resources]
    given = {field.name: getattr(options, field.name) for field in fields(ReadOptions)}
    # A known heading helps to find the header, and any keeps a row of numbers from being a list.
    given |= {"size": [*names, "1"][0], "format": "table"}
    return SidesOptions(**given, listed_sides=0 if names else bin_type.dimensions)


def choose_measures(items: ItemList, bin_type: BinType, settings: PackSettings) -> AsSizes:
    """Choose the items' sides or resources, and their quantity."""
    for role in "id", "quantity", "weight":
        roles.given(items, role, getattr(settings, role))
    named = roles.names_in("size", settings.size)
    named += bin_type.resources[len(named) :] if named else ()  # The stock may limit others too.
    pinned = items.having("size")
    if not (named or items.open) and len(pinned) != bin_type.dimensions:  # The capacity overrules.
        named = list(bin_type.resources)
    free = [column for column in sizes.candidates(items) if not column.is_pinned]
    example = "Length,Width,Height" if bin_type.dimensions == 3 else "Length,Width"
    remedy = f"Set size to their names or numbers in a bin's order, as in 'size=[{example}]'."
    if named:
        columns = [resources.find_measure(name, [*pinned, *items.open], items) for name in named]
        roles.name_columns(items, "size", columns)
    elif len(pinned) == (1 if sides.joined_columns(pinned) else bin_type.dimensions):
        columns = _in_order(pinned, bin_type)
    else:
        columns = guess_measures([*pinned, *free], bin_type, remedy)
    as_sizes = take_measures(items, columns, bin_type)
    used = {*columns, *map(sizes.inches_of, columns)}
    if spare := [c for c in (*items.having("size"), *items.having("inches")) if c not in used]:
        raise InputError(f"{some_of(spare)} is too much for {bin_type}. Give it another role.")
    if columns != _in_order(items.having("size"), bin_type):  # A reading must keep this order.
        for number, column in enumerate(columns, 1):
            column.give(f"size_{number}", column.roles["size"])
    counts.choose_quantity(items, settings.quantity, bin_type.geometry)
    return as_sizes


def _in_order(columns: list[Column], bin_type: BinType) -> list[Column]:
    """Order sides or resources by their numbered roles, their headings, or else as they stand."""
    numbers = {c: [int(role[5:]) for role in c.roles if role.startswith("size_")] for c in columns}
    with contextlib.suppress(InputError):
        found = [] if any(numbers.values()) else guess_measures(columns, bin_type, "")
        if len(found) == len(columns):
            return found
    return sorted(columns, key=numbers.__getitem__)


def guess_measures(columns: list[Column], bin_type: BinType, remedy: str) -> list[Column]:
    if not bin_type.resources or not columns:
        return sides.choose_sides(columns, bin_type.dimensions, remedy)
    return [resources.find_measure(name, columns, None) for name in bin_type.resources]


def take_measures(table: ItemList, columns: list[Column], bin_type: BinType) -> AsSizes:
    require(len(set(columns)) == len(columns), "a measure is named twice. Name it once.")
    table.measures = [column.give("size").at for column in columns]
    # Totals are found by one measure, so it should be one that every item has.
    size = max(columns, key=lambda c: sum(text not in ("", "0") for text in c.texts(SAMPLE_ROWS)))
    table.size_column = size.at
    if bin_type.resources:
        return partial(resources.as_sizes, size.heading)
    return list if columns[1:] else lambda cells: [(split_sides(c) or [str(c)])[0] for c in cells]


def read_measures(items: ItemList, bin_type: BinType, options: ReadOptions) -> list[Amounts]:
    """Return a column of amounts for each measure."""
    if not len(items.rows):
        return [Amounts([])] * bin_type.dimensions
    require(items.measures, f"it lists single sizes, and a bin has {bin_type}. Give a column each.")
    if bin_type.resources:
        amounts = [resources.read_demands(column, options) for column in items.size_columns]
    else:
        amounts = _read_sides(items, bin_type.dimensions, options)
    items.numbers = {i: own.numbers for i, own in zip(items.measures, amounts, strict=False)}
    return amounts


def sides_named(items: ItemList) -> list[str | None]:
    return [side_of(items.header[i])[0] for i in items.measures]


def _read_sides(items: ItemList, count: int, options: ReadOptions) -> list[Amounts]:
    """Read all sides as one column, so that they share a decimal mark and a unit."""
    rows, cells = len(items.rows), list(map(sizes.size_cells, items.size_columns))
    stated: Any = [stated_unit(column, column.unit, options.unit) for column in items.size_columns]
    if len(cells) == 1:
        split = [sides.sides_in(cell, count, items.label(at)) for at, cell in enumerate(cells[0])]
        heading = items.size.heading
        axes = sides.axes_in(heading, count)
        if axes != sorted(axes):
            order = "length, width, depth, height"
            items.notes.append(f"The sides under {items.size} are put in the order {order}.")
        cells, stated = [[own[axis] for own in split] for axis in axes], [stated[0]] * count
    if None in stated and (known := [unit for unit in stated if unit is not None]):
        if any(unit != known[0] for unit in known):
            raise InputError("two sides differ in their units, and one has none. Give it one.")
        items.notes.append("A side with no unit of its own is taken to be in that of the others.")
        stated = known[:1] * count
    units = [u for own in stated for u in (own if isinstance(own, list) else [own] * rows)]
    flat = [cell for column in cells for cell in column]
    marks = options.decimal, items.delimiter
    read = read_amounts(flat, lambda at: items.label(at % rows), *marks, units)
    spans = (slice(axis * rows, (axis + 1) * rows) for axis in range(count))
    return [Amounts(read.numbers[s], read.unit, read.units and read.units[s]) for s in spans]
