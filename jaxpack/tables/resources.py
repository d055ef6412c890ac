"""The columns of resources, such as processors and memory: finding them, and reading them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from jaxpack.errors import naming, require, shorten, unknown
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import fold, plain, resource_of, spaced
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.table import ReadOptions
from jaxpack.formats.values import quantities
from jaxpack.formats.values.amounts import Amount, Amounts, extent, is_usable, read_setting
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.scale import Scale
from jaxpack.formats.values.units import UNITS, Unit, unit_named
from jaxpack.tables import supply
from jaxpack.tables.order import Inputs, Show
from jaxpack.tables.roles import find_column
from jaxpack.tables.stated_units import stated_unit

_PREFERRED = re.compile(r"\breq|allocatable")
_SECOND_BEST = re.compile(r"limit|total|usage")
_MOST_CORES = 1000  # Beside a column of millicores, a bare capacity from here up is in them too.


def find_measure(name: str, columns: Sequence[Column], table: ItemList | None) -> Column:
    """Find a measure among columns, or else in the `table`. `ram` also finds Memory requests."""
    for bare in (fold, plain, lambda text: fold(re.sub(r"[(\[].*", "", text))):
        if len(same := [column for column in columns if bare(column.heading) == fold(name)]) == 1:
            return same[0]
    same = [column for column in columns if resource_of(column.heading) == resource_of(name)]
    same = [c for c in same if _PREFERRED.search(spaced(c.heading))] or same
    same = [c for c in same if not _SECOND_BEST.search(spaced(c.heading))] or same
    if len(same) != 1 and table is None:
        raise unknown("size column", name, [column.heading for column in same or columns[:30]])
    return same[0] if len(same) == 1 or table is None else find_column("size", name, table)


def counts_cores(heading: str) -> bool:
    return bool(vocabulary.PROCESSORS.search(heading)) or resource_of(heading) in ("cpu", "gpu")


def in_thousandths(heading: str) -> bool:
    """Return whether a heading such as CPU (m) or cpu_millicores counts thousandths of a core."""
    return counts_cores(heading) and bool(vocabulary.MILLI.search(spaced(heading)))


def as_sizes(heading: str, cells: Sequence[Any]) -> list[Any]:
    """Return a resource's cells in a form that any column of sizes may have."""
    cells = [cell if _text(cell) else "" for cell in cells]
    if counts_cores(heading):
        return quantities.as_counts(cells)
    amounts = ((n, quantities.settled(unit, False)) for n, unit in quantities.as_data(cells))
    return [f"{number} {unit.name}" if unit else number for number, unit in amounts]


def read_demand(name: str, key: str, value: Any, decimal: str | None) -> Amount:
    """Read one resource of a setting such as `capacity`."""
    cores = counts_cores(key)
    given = Amount(*quantities.as_counts([value])) if cores else quantities.as_data([value])[0]
    number, unit = read_setting(f"{name}'s {key}", given.number, decimal)
    is_milli = in_thousandths(key) and not quantities.has_milli([value])
    return Amount(thousandth(number) if is_milli else number, given.unit or unit)


def read_demands(column: Column, options: ReadOptions) -> Amounts:
    """Read one resource's column. Processors come back as whole cores and their fractions."""
    heading, cells = column.heading, _filled(column)
    # Resources differ in kind, so one unit cannot be set for them all.
    stated = stated_unit(column, _headed(column), "none" if options.ignores_units else None)
    if not counts_cores(heading):
        numbers, units = zip(*quantities.as_data(cells), strict=True)
        others = stated if isinstance(stated, list) else [stated] * len(cells)
        # Under a heading such as Memory (KiB), a large bare number is not in bytes.
        own = [b if b and a == UNITS["B"] else a or b for a, b in zip(units, others, strict=True)]
        return column.amounts(numbers, options.decimal, own if any(units) else stated)
    amounts = column.amounts(quantities.as_counts(cells), options.decimal, stated)
    if options.ignores_units or not in_thousandths(heading):
        return amounts
    pairs = zip(cells, amounts.numbers, strict=True)
    return Amounts([n if quantities.has_milli([cell]) else thousandth(n) for cell, n in pairs])


def thousandth(number: Any) -> Any:
    return Decimal(str(number)).scaleb(-3) if is_usable(number) else number


def _headed(column: Column) -> Unit | None:
    heading, unit = column.heading, column.unit
    if in_thousandths(heading):
        return None
    words = spaced(heading).split()
    if words[-1:] == ["mi"] and resource_of(heading) in ("ram", "disk"):
        return UNITS["MiB"]
    return unit or (UNITS["watts"] if words[1:] and words[-1] == "w" else None)


def _text(cell: Any) -> str:
    return "" if cell == "<none>" else text_of(cell)


def _filled(column: Column) -> list[Any]:
    """Return a column without blanks. As in Kubernetes, a missing request is the row's limit."""
    table, cells = column.table, column.cells()
    others = [c for c in (*table.open, *table.having("limit")) if "limit" in spaced(c.heading)]
    alike = [c for c in others if resource_of(c.heading) == resource_of(column.heading)]
    limits = [
        c.give("limit", f"it fills blanks in {column}") for c in alike if c.unit == column.unit
    ]
    instead = f"{limits[0]}, or else 0" if limits else "0"
    column.note_blanks(list(map(_text, cells)), f", and taken to be {instead}")
    for at in (at for at, cell in enumerate(cells) if not _text(cell)):
        cells[at] = next(filter(_text, (table.rows[at][limit.at] for limit in limits)), 0)
    return cells


def scale_resources(
    demands: list[Amounts], bins: list[tuple[Amount, ...]], inputs: Inputs
) -> tuple[list[Any], list[tuple[Any, ...]], list[Show]]:
    """Return the demands by resource, the bins, and a function that shows each resource.

    A bare column is in the `unit` setting if that suits its capacity.
    """
    assert inputs.bin_type is not None
    setting, notes = inputs.settings.unit, inputs.items.notes
    name = "stock" if inputs.stock else "capacity"
    default, sizes, rooms, shows = unit_named(setting), [], [], list[Show]()
    unused = bool(setting) and not inputs.settings.ignores_units
    decimal = _is_kubernetes(demands, bins, inputs)
    for axis, resource in enumerate(inputs.bin_type.resources):
        column, own = demands[axis], [size[axis] for size in bins]
        own = _in_cores(own, axis, name, inputs)
        own = list(map(quantities.in_bytes, own)) if decimal and _is_data(column) else own
        has_letters = any(map(quantities.is_bare_letter, _units(column, own)))
        column, own = _settled(column, own, decimal)
        dimensions = {amount.unit.dimension for amount in own if amount.unit}
        if default and default.dimension in dimensions and not column.distinct_units():
            column, unused = replace(column, unit=default), False
        before = len(notes)
        alike = {amount.unit for amount in own} == {*column.distinct_units()}
        with naming(resource):
            scale, column = supply.one_scale(column, own, {}, inputs)
        said, notes[before:] = notes[before:], []
        if decimal and has_letters:
            notes.append(f"{resource}: As in Kubernetes, M and G are decimal, unlike Mi and Gi.")
        elif not alike and not (decimal and _is_data(column) and all(size.unit for size in own)):
            notes += [f"{resource}: {note}" for note in said]
        if scale.unit and column.unit not in (None, UNITS["B"]):
            scale = Scale(column.unit)  # 40 GB reads better than 0.04 TB.
        sizes.append(scale.values(column))
        shows.append(scale.show if scale.unit else Scale(column.unit).show)
        rooms.append(list(map(scale.value, own)))
    require(
        not unused,
        f"unit={setting} is for a column of bare numbers whose {name} has a unit of that "
        "kind, and there is none. Leave it out.",
    )
    return sizes, list(zip(*rooms, strict=True)), shows


def _units(column: Amounts, bins: Sequence[Amount]) -> list[Unit | None]:
    return [*column.distinct_units(), *(amount.unit for amount in bins)]


def _is_data(column: Amounts) -> bool:
    return any(unit.dimension == "data" for unit in column.distinct_units())


def _is_kubernetes(demands: list[Amounts], bins: list[tuple[Amount, ...]], inputs: Inputs) -> bool:
    """Return whether the job has an amount such as 4Gi or 500m, which only Kubernetes writes."""
    items, rooms = inputs.items, [amount for size in bins for amount in size]
    cores = [column for column in items.size_columns if counts_cores(column.heading)]
    units = (unit for column in demands for unit in _units(column, rooms))
    is_binary = any(map(quantities.is_binary_suffix, units))
    return is_binary or any(quantities.has_milli(column.cells()) for column in cores)


def _settled(column: Amounts, bins: list[Amount], decimal: bool) -> tuple[Amounts, list[Amount]]:
    known = {unit: quantities.settled(unit, decimal) for unit in [None, *_units(column, bins)]}
    units = [known[unit] for unit in column.units or [column.unit]]
    first, *others = [*dict.fromkeys(filter(None, units)), None]
    column = Amounts(column.numbers, None, units) if any(others) else Amounts(column.numbers, first)
    return column, [Amount(number, known[unit]) for number, unit in bins]


def _in_cores(bins: list[Amount], axis: int, name: str, inputs: Inputs) -> list[Amount]:
    """Return the bins' processors in cores, where the jobs' heading counts thousandths."""
    items = inputs.items
    heading = items.header[items.measures[axis]] if items.measures else ""
    if not in_thousandths(heading) or inputs.settings.ignores_units:
        return bins
    if max(map(extent, bins)) < _MOST_CORES:
        items.notes.append(f"{shorten(heading)} counts thousandths, and is shown in cores.")
        return bins
    items.notes.append(f"Like {shorten(heading)}, the {name} is taken to count thousandths.")
    return [Amount(thousandth(number), unit) for number, unit in bins]
