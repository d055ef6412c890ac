"""Tables and bins of several measures: the sides of rectangles and boxes, or named resources."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.tables import resources, sides
from jaxpack.formats.tables.cartons import is_per_carton
from jaxpack.formats.tables.columns import (
    ColumnChooser,
    Columns,
    choose_columns,
    holds_amounts,
)
from jaxpack.formats.tables.headings import WORDS, fold, role_of, side_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.stated_units import stated_unit
from jaxpack.formats.tables.table import SAMPLE_ROWS, ReadOptions, Rows
from jaxpack.formats.values.amounts import Amount, Amounts, is_usable, read_amounts
from jaxpack.formats.values.cells import Pairs, as_cell, text_of
from jaxpack.formats.values.quantities import is_quantity
from jaxpack.formats.values.units import Unit
from jaxpack.instances.multidim.problem import Geometry

Stated = Sequence[Unit | list[Unit | None] | None]  # Each measure has the unit of its bare numbers.


class BinType(NamedTuple):
    """What a bin measures."""

    geometry: Geometry
    dimensions: int
    resources: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ", ".join(self.resources) or f"{self.dimensions} sides"


def of_sides(count: int, where: str) -> BinType:
    require(count in (2, 3), f"{where} has {count} sides. Give 2 for sheets, or 3 for containers.")
    return BinType("rectangles" if count == 2 else "boxes", count)


def bin_type_of(name: str, value: Any) -> BinType | None:
    """Return the type of a setting such as 2440x1220 or {cpu:64,ram:256}, or None for a length."""
    if not isinstance(value, Mapping):
        parts = sides.split_sides(value)
        return of_sides(len(parts), f"The {name} {shorten(value)}") if parts else None
    require(value, f"The {name} names no resource. Give some, as in '{name}={{cpu:64,ram:256}}'.")
    return BinType("vectors", len(value), tuple(map(str, value)))


def as_resources(value: Any) -> Any:
    """Turn text such as {"größe": "2GB"} into a dict. Hydra cannot parse such names itself."""
    if not isinstance(value, str) or not re.fullmatch(r"\{.*}", value):
        return value
    pairs = [[text.strip(" '\"") for text in entry.split(":")] for entry in value[1:-1].split(",")]
    require(
        all(len(pair) == 2 and all(pair) for pair in pairs) and len(dict(pairs)) == len(pairs),
        f"The capacity {shorten(value)} is unclear. Write it like 'capacity={{cpu:64,ram:256}}'.",
    )
    return dict(pairs)


def read_bin(name: str, value: Any, bin_type: BinType, decimal: str | None) -> tuple[Amount, ...]:
    """Return a setting's amount for each measure of the bin."""
    own = bin_type_of(name, value)
    require(
        own and own[:2] == bin_type[:2] and set(own.resources) == set(bin_type.resources),
        f"The {name} {shorten(value)} does not have {bin_type}, as the others do. Make them alike.",
    )
    if bin_type.resources:
        given = {str(key): amount for key, amount in value.items()}
        amounts = [resources.read_demand(name, k, given[k], decimal) for k in bin_type.resources]
    else:
        column = read_amounts(sides.split_sides(value) or [], lambda _: name, decimal)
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


def choose_item_measures(
    bin_type: BinType, named: Sequence[str], others: Sequence[str]
) -> ColumnChooser:
    """Return the chooser for items. The user has `named` the measures, or some `others`."""

    def choose(header: list[str], rows: Rows, options: ReadOptions, notes: list[str]) -> Columns:
        taken = {fold(name) for name in (options.quantity, options.id, *others) if name}
        free = [i for i, text in enumerate(header) if not {fold(text), str(i + 1)} & taken]
        example = "Length,Width,Height" if bin_type.dimensions == 3 else "Length,Width"
        remedy = f"Set size to their names or numbers in a bin's order, as in 'size=[{example}]'."
        measures = measure_columns(bin_type, named, header, rows, free, remedy)
        free = [i for i in free if i not in measures]
        # A column such as "Qty per carton" is no quantity.
        inner = [i for i in free if bin_type.geometry == "boxes" and is_per_carton(header[i])]
        free = [i for i in free if i not in inner]
        quantity = options.quantity or _copies(bin_type, header, rows, free, bool(inner))
        options = replace(options, quantity=quantity)
        return columns_around(measures, bin_type, header, rows, options, notes, inner)

    return choose


def measure_columns(
    bin_type: BinType,
    named: Sequence[str],
    header: list[str],
    rows: Rows,
    free: list[int],
    remedy: str,
) -> list[int]:
    if names := named or bin_type.resources:
        columns = [resources.find_measure(name, header) for name in names]
        require(len(set(columns)) == len(columns), "a measure is named twice. Name it once.")
        return columns
    return sides.choose_sides(header, rows[:SAMPLE_ROWS], free, bin_type.dimensions, remedy)


def columns_around(
    measures: list[int],
    bin_type: BinType,
    header: list[str],
    rows: Rows,
    options: ReadOptions,
    notes: list[str],
    others: Sequence[int] = (),
) -> Columns:
    """Choose the quantity and the id, which are none of the `measures` and the `others`."""
    # Totals are found by one measure, so it should be one that every item has.
    top = rows[:SAMPLE_ROWS]
    size = max(measures, key=lambda i: sum(text_of(row[i]) not in ("", "0") for row in top))
    options = replace(options, size=str(size + 1))
    columns = choose_columns(header, rows, options, notes, [*measures, *others])
    columns = columns._replace(measures=measures)
    if bin_type.resources:
        return columns._replace(as_sizes=partial(resources.as_sizes, header[size]))
    return columns if len(measures) > 1 else columns._replace(as_sizes=_first_sides)


def _first_sides(cells: list[Any]) -> list[Any]:
    return [(sides.split_sides(cell) or [str(cell)])[0] for cell in cells]


def _copies(
    bin_type: BinType, header: list[str], rows: Rows, free: Sequence[int], with_pieces: bool
) -> str | None:
    """Find a column such as Cartons. Beside it, Qty may count either them or what is in them."""
    words = WORDS.get(f"number of {bin_type.geometry}", ())
    numeric = [header[i] for i in free if holds_amounts([r[i] for r in rows[:SAMPLE_ROWS]])]
    copies = [text for text in numeric if re.sub("^(?:no|number)of", "", fold(text)) in words]
    counts = [text for text in numeric if role_of(text) == ("quantity", True)]
    rivals = copies if with_pieces else copies + counts
    require(
        not copies or len(rivals) == 1,
        f"it is not clear which column holds the quantity: {', '.join(map(shorten, rivals))}. "
        "Set quantity to that column's name.",
    )
    return copies[0] if copies else None


def read_measures(items: ItemList, bin_type: BinType, options: ReadOptions) -> list[Amounts]:
    """Return a column of amounts for each measure."""
    if not len(items.rows):
        return [Amounts([])] * bin_type.dimensions
    require(items.measures, f"it lists single sizes, and a bin has {bin_type}. Give a column each.")
    if bin_type.resources:
        amounts = [resources.read_demands(items, i, options) for i in items.measures]
    else:
        cells = list(zip(*([row[i] for i in items.measures] for row in items.rows), strict=True))
        stated = [stated_unit(items, i, items.headed[i], options.unit) for i in items.measures]
        amounts = _read_sides(items, bin_type.dimensions, cells, stated, options)
    items.notes[:] = dict.fromkeys(items.notes)
    items.numbers = {i: own.numbers for i, own in zip(items.measures, amounts, strict=False)}
    return amounts


def sides_named(items: ItemList) -> list[str | None]:
    return [side_of(items.header[i])[0] for i in items.measures]


def _read_sides(
    items: ItemList,
    count: int,
    cells: Sequence[Sequence[Any]],
    stated: Stated,
    options: ReadOptions,
) -> list[Amounts]:
    """Read all sides as one column, so that they share a decimal mark and a unit."""
    rows = len(items.rows)
    if len(cells) == 1:
        split = [sides.sides_in(cell, count, items.label(at)) for at, cell in enumerate(cells[0])]
        heading = items.header[items.measures[0]]
        axes = sides.axes_in(heading, count)
        if axes != sorted(axes):
            items.notes.append(
                f"The sides under {shorten(heading)} are put in the order length, width, depth, "
                "height."
            )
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
