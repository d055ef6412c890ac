"""Jobs' demands and machines' resources, each resource on a scale of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxpack.errors import naming, require, shorten
from jaxpack.formats.tables import resources
from jaxpack.formats.values import quantities
from jaxpack.formats.values.amounts import Amount, Amounts, extent
from jaxpack.formats.values.scale import Scale
from jaxpack.formats.values.units import UNITS, Unit, unit_named
from jaxpack.orders import supply
from jaxpack.orders.inputs import Inputs
from jaxpack.orders.order import Show

_MOST_CORES = 1000  # Beside a column of millicores, a bare capacity from here up is in them too.


def scale_resources(
    demands: list[Amounts], bins: list[tuple[Amount, ...]], name: str, inputs: Inputs
) -> tuple[list[Any], list[tuple[Any, ...]], list[Show]]:
    """Return the demands by resource, the bins, and a function that shows each resource.

    A bare column is in the `unit` setting if that suits its capacity.
    """
    assert inputs.bin_type is not None
    setting, notes = inputs.settings.unit, inputs.items.notes
    default, sizes, rooms, shows = unit_named(setting), [], [], list[Show]()
    unused = (setting or "none").lower() != "none"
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
        said: list[str] = []
        alike = {amount.unit for amount in own} == {*column.distinct_units()}
        with naming(resource):
            scale, column = supply.one_scale(column, name, own, {}, said)
        if decimal and has_letters:
            notes.append(
                f"{resource}: As in Kubernetes, a bare M or G is decimal, unlike Mi or Gi."
            )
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
    cores = [i for i in items.measures if resources.counts_cores(items.header[i])]
    units = (unit for column in demands for unit in _units(column, rooms))
    return any(map(quantities.is_binary_suffix, units)) or any(
        quantities.has_milli(row[i] for row in items.rows) for i in cores
    )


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
    if not resources.in_thousandths(heading) or (inputs.settings.unit or "").lower() == "none":
        return bins
    if max(map(extent, bins)) < _MOST_CORES:
        items.notes.append(
            f"{shorten(heading)} counts thousandths of a core, and is shown in cores."
        )
        return bins
    items.notes.append(
        f"Like {shorten(heading)}, the {name} is taken to count thousandths of a core."
    )
    return [Amount(resources.thousandth(number), unit) for number, unit in bins]
