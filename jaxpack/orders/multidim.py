"""`pack` for sheets, boxes and resources: its request, its solver and its reports."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.commands.configs import PackConfig
from jaxpack.errors import naming, require
from jaxpack.files import write_text
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.measures import (
    as_resources,
    note_unlimited,
    read_bin,
    read_measures,
    sides_named,
)
from jaxpack.formats.tables.prices import same_currency
from jaxpack.formats.values.amounts import Amount, Amounts, read_setting
from jaxpack.formats.values.scale import Scale
from jaxpack.formats.values.units import FEET_AND_INCHES, UNITS, Unit, unit_named
from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.instances.exact import exact_setting
from jaxpack.orders import orientation, supply
from jaxpack.orders.inputs import Inputs
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.multidim.result import MultiPacking
from jaxpack.packing.multidim.solve import pack_multi
from jaxpack.packing.request import GivenItems, SearchOptions
from jaxpack.reports.plans import offcuts, pages, rows, tables
from jaxpack.reports.plans.parts import MultiJob, Show, joined, loads_of
from jaxpack.reports.plans.targets import Targets, wants_plan

PLAN_PIECES, MAX_PLAN_PIECES = 20_000, 200_000  # by default, and when the page is asked for
_FLAT = 10  # a sheet's sides are over this many times its thickness

columns = rows.columns


class _Measured(NamedTuple):
    sizes: list[Sequence[Any]]  # by axis
    bins: list[tuple[Any, ...]]
    shows: Sequence[Show]  # by axis
    settings: dict[str, Any]
    unit: Unit | None = None  # of sides
    bare: bool = False  # whether they are shown without it


def prepare(inputs: Inputs, config: PackConfig) -> MultiJob:
    items, bin_type = inputs.items, inputs.bin_type
    assert bin_type is not None
    name = "stock" if inputs.stock else "capacity"
    bins = [row.measures for row in inputs.stock]
    bins = bins or [read_bin(name, as_resources(config.capacity), bin_type, config.decimal)]
    with naming(inputs.source):
        measure = _resources if bin_type.resources else _sides
        measured = measure(read_measures(items, bin_type, config), bins, name, inputs, config)
        if bin_type.geometry == "boxes" and config.size is None:
            _refuse_sheets(items, measured.bins)
        turning = orientation.read_orientation(items, bin_type, config.rotate, measured.bins)
        weights = (
            orientation.read_box_weights(inputs, config) if bin_type.geometry == "boxes" else None
        )
    costs = [supply.cost(row, measured.unit) for row in inputs.stock]
    entries, stock_rows = supply.stock_list(inputs, measured.bins, costs)
    given = zip(zip(*measured.sizes, strict=True), turning.across, strict=True)
    sizes = [size[::-1] if across else size for size, across in given]
    limit = weights.limit if weights else None
    with naming(inputs.source):
        request = multi_request(
            bin_type.geometry,
            GivenItems(sizes, items.counts, inputs.groups.of_row, items.label),
            entries if inputs.stock else measured.bins[0],
            rotate=turning.rotate,
            kerf=measured.settings["kerf"],
            trim=measured.settings["trim"],
            support=config.support,
            weights=weights.by_row if weights and limit else None,
            max_weight=limit,
            resources=bin_type.resources or None,
        )
    if inputs.stock:
        request = supply.pooled(request, stock_rows, entries)
    if not bin_type.resources:
        request = replace(request, show=measured.shows[0])
    pieces = int(request.problem.counts.sum())
    unit = measured.unit.name if measured.unit and measured.bare else ""
    facts = [f"Measures are in {unit}."] * bool(unit)
    facts += [f"Kerf {request.shown(request.kerf)}."] * bool(request.kerf)
    facts += [f"First trim {request.shown(request.trim)} off every edge."] * bool(request.trim)
    facts += ["Boxes may overhang or hang free, and need props."] * (config.support is False)
    if measured.unit and not measured.bare:
        placed_in = (
            "inches" if measured.unit in (FEET_AND_INCHES, UNITS["in"]) else measured.unit.name
        )
        items.notes.append(f"The output gives positions and placed sides in {placed_in}.")
    shown = [
        [
            show(Fraction(exact_setting(name, n)))
            for show, n in zip(measured.shows, size, strict=True)
        ]
        for size in measured.bins[: len(inputs.stock)]
    ]
    limits = PLAN_PIECES, MAX_PLAN_PIECES
    return MultiJob(
        items=items,
        groups=inputs.groups,
        request=request,
        title=inputs.source.name,
        pieces=pieces,
        stock=inputs.stock,
        sizes=[joined(bin_type, sides) for sides in shown],
        sides=shown,
        costs=costs,
        rows=stock_rows,
        headings=inputs.match.headings,
        currency=same_currency([row.currency for row in inputs.stock]),
        unit=unit,
        named=config.id is not None,
        balances=False,
        with_plan=wants_plan(config, pieces, limits, items.notes),
        min_offcut=Fraction(exact_setting("min_offcut", measured.settings["min_offcut"])),
        bin_type=bin_type,
        shows=measured.shows,
        across=turning.across,
        weights=weights,
        facts=facts + turning.facts,
    )


def _refuse_sheets(items: ItemList, bins: Sequence[Sequence[Any]]) -> None:
    """As a container, a sheet of 18 mm would take three parts of 6 mm on top of each other."""
    flat = all(_FLAT * size[2] < min(size[:2]) for size in bins)
    require(
        not flat or sides_named(items)[-1:] != ["thickness"],
        "a bin of three sides is a container, and these look like sheets. Leave out the "
        "thickness, as in capacity=2440x1220. To stack them as boxes, name three columns in size.",
    )


def _sides(
    sides: list[Amounts],
    bins: list[tuple[Amount, ...]],
    name: str,
    inputs: Inputs,
    config: PackConfig,
) -> _Measured:
    """All on one scale, as an item may turn."""
    every = Amounts(
        [number for side in sides for number in side.numbers],
        sides[0].unit,
        sides[0].units and [unit for side in sides for unit in side.units or ()],
    )
    typed = ("kerf", "trim", "min_offcut")
    settings = {key: read_setting(key, getattr(config, key) or 0, config.decimal) for key in typed}
    rooms = [side for size in bins for side in size]
    scale, every = supply.one_scale(every, name, rooms, settings, inputs.items.notes)
    for unit in every.distinct_units():
        require(
            unit.dimension == "length", f"the sides are in {unit.name}, which is no unit of length."
        )
    values, count = scale.values(every), len(inputs.items.rows)
    return _Measured(
        [values[axis * count : (axis + 1) * count] for axis in range(len(sides))],
        [tuple(map(scale.value, size)) for size in bins],
        [scale.show] * len(sides),
        {key: scale.value(amount) for key, amount in settings.items()},
        scale.unit or every.unit,
        scale.unit is None,
    )


def _resources(
    demands: list[Amounts],
    bins: list[tuple[Amount, ...]],
    name: str,
    inputs: Inputs,
    config: PackConfig,
) -> _Measured:
    """Each on a scale of its own. `unit` is for the bare columns whose capacity has one like it."""
    assert inputs.bin_type is not None
    note_unlimited(inputs.items)
    default, sizes, rooms, shows = unit_named(config.unit), [], [], []
    unused = (config.unit or "none").lower() != "none"
    for resource, column, own in zip(
        inputs.bin_type.resources, demands, zip(*bins, strict=True), strict=True
    ):
        dimensions = {amount.unit.dimension for amount in own if amount.unit}
        if default and default.dimension in dimensions and not column.distinct_units():
            column, unused = replace(column, unit=default), False
        notes: list[str] = []
        alike = {amount.unit for amount in own} == {*column.distinct_units()}
        with naming(resource):
            scale, column = supply.one_scale(column, name, own, {}, notes)
        inputs.items.notes += [f"{resource}: {note}" for note in notes if not alike]
        if scale.unit and column.unit not in (None, UNITS["B"]):
            scale = Scale(column.unit)  # 40 GB reads better than 0.04 TB
        sizes.append(scale.values(column))
        rooms.append(list(map(scale.value, own)))
        shows.append(Scale(scale.unit or column.unit).show)
    require(
        not unused,
        f"unit={config.unit} is for a column of bare numbers whose {name} has a unit of that "
        "kind, and there is none. Leave it out.",
    )
    settings = dict.fromkeys(("kerf", "trim", "min_offcut"), 0)
    return _Measured(sizes, list(zip(*rooms, strict=True)), shows, settings)


def solve(job: MultiJob, options: SearchOptions) -> MultiPacking:
    return pack_multi(job.request, options)


def write_reports(job: MultiJob, packing: MultiPacking, targets: Targets) -> Callable[[], None]:
    """Gives a function that prints the commonest patterns."""
    header, patterns = rows.patterns(job, packing)
    write_csv(targets.folder / "patterns.csv", header, patterns)
    loads = loads_of(job, packing)
    write_text(targets.folder / "packing.svg", pages.picture(job, packing, loads))
    if job.with_plan:
        left = []
        if job.with_offcuts:
            left = pages.left_over(job, packing, loads)
            # The next job reads the sides in its items' order, which is likely to be this one's.
            step = -1 if sides_named(job.items) == ["width", "length"] else 1
            offcuts.write(targets.offcuts, left, ["length", "width"][::step])
        write_text(targets.page, pages.html(job, packing, loads, left))
    return functools.partial(tables.print_patterns, header, patterns)
