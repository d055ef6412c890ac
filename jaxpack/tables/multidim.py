"""The order for sheets, boxes or resources: from the tables and settings to a request."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxpack.errors import InputError, naming, require
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.values.amounts import Amount, Amounts, as_float, read_setting
from jaxpack.formats.values.scale import Scale
from jaxpack.formats.values.units import FEET_AND_INCHES, UNITS, Unit
from jaxpack.instances.multidim.support import exact_support
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.request import GivenItems
from jaxpack.tables import measures, orientation, supply
from jaxpack.tables.measures import read_bin, read_measures
from jaxpack.tables.order import BinType, Inputs, Order, Show, Weights, order_of, wants_plan
from jaxpack.tables.resources import scale_resources
from jaxpack.tables.settings import as_dict
from jaxpack.tables.stacking import read_stackable
from jaxpack.tables.weights import Volumes, read_box_weights

PLAN_PIECES, MAX_PLAN_PIECES = 20_000, 200_000  # The second holds if the page is asked for.
_LENGTHS = "kerf", "trim", "min_offcut", "tolerance"  # These settings may have units.
_FLAT = 10  # A sheet's sides are over this many times its thickness.


class _Measured(NamedTuple):
    sizes: list[Sequence[Any]]  # Each axis has a column of sizes.
    bins: list[tuple[Any, ...]]
    shows: Sequence[Show]  # Each axis has a function that writes its amounts.
    amounts: dict[str, Any]
    unit: Unit | None = None  # The unit of the sides.
    scale: Scale | None = None  # The scale of the sides. Without a unit, it shows them bare.


def multidim_order(inputs: Inputs, bin_type: BinType) -> Order:
    items, settings = inputs.items, inputs.settings
    capacity, bins = as_dict("capacity", settings.capacity), [row.measures for row in inputs.stock]
    bins = bins or [read_bin("capacity", capacity, bin_type, settings.decimal)]
    with naming(inputs.source):
        read = read_measures(items, bin_type, settings), bins, inputs
        if bin_type.resources:
            measured = _Measured(*scale_resources(*read), dict.fromkeys(_LENGTHS, 0))
        else:
            measured = _sides(*read)
        turning = orientation.read_orientation(items, bin_type, settings.rotate, measured.bins)
        weights, stackable = None, list[bool]()
        if bin_type.geometry == "boxes":
            weights, stackable = _read_boxes(inputs, measured)
    costs = [supply.cost(row, measured.unit) for row in inputs.stock]
    limits = weights.limits if weights and any(weights.limits) else []
    scale = measured.scale or Scale()
    entries, stock_rows = supply.stock_list(inputs, measured.bins, costs, scale, limits)
    is_limited = any(entry.max_weight for entry in entries) if entries else bool(limits)
    given = zip(zip(*measured.sizes, strict=True), turning.across, strict=True)
    sizes = [size[::-1] if across else size for size, across in given]
    shown: dict[str, Any] = {} if bin_type.resources else {"show": measured.shows[0]}
    support = exact_support("support", True if settings.support is None else settings.support)
    with naming(inputs.source):
        request = multi_request(
            bin_type.geometry,
            GivenItems(sizes, items.counts, inputs.groups.of_row, items.label, **shown),
            entries if inputs.stock else measured.bins[0],
            rotate=turning.rotate,
            kerf=measured.amounts["kerf"],
            trim=measured.amounts["trim"],
            support=support,
            tolerance=measured.amounts["tolerance"],
            weights=weights.by_row if weights and is_limited else None,
            max_weight=limits[0] if limits and not entries else None,
            stackable=stackable or True,
            max_items=settings.max_items,
            resources=bin_type.resources or None,
            stock_rows=stock_rows or None,
        )
    pieces = int(request.problem.counts.sum())
    unit = measured.unit.name if measured.unit and not scale.unit else ""
    facts = [f"Measures are in {unit}."] * bool(unit)
    facts += supply.losses_in_words(request, "Kerf", "")
    facts += supply.losses_in_words(request, "First trim", " off every edge")
    facts += _support_in_words(request) if bin_type.geometry == "boxes" else []
    if measured.unit and scale.unit:
        in_inches = measured.unit in (FEET_AND_INCHES, UNITS["in"])
        placed_in = "inches" if in_inches else measured.unit.name
        items.notes.append(f"The output gives positions and placed sides in {placed_in}.")
    with_plan = wants_plan(settings, pieces, (PLAN_PIECES, MAX_PLAN_PIECES), items.notes)
    rest = {"costs": costs, "unit": unit, "with_plan": with_plan, "facts": facts + turning.facts}
    rest |= {"min_offcut": measured.amounts["min_offcut"], "across": turning.across}
    rest |= {"weights": weights, "is_cut": bin_type.geometry == "rectangles"}
    return order_of(inputs, request, measured.shows, measured.bins[: len(inputs.stock)], **rest)


def _support_in_words(request: MultiRequest) -> list[str]:
    if not request.support:
        return ["Boxes may overhang or hang free, and need props."]
    if request.support == 1 and not request.tolerance:
        return []
    if request.support == "corners":
        need = "over 85% of its base and three corners, or over half and all four,"
    else:
        need = f"at least {100 * float(request.support):.4g}% of its base"
    within = f" or up to {request.shown(request.tolerance)} below it" * bool(request.tolerance)
    return [f"Each box has {need} on tops at its level{within}. That is no proof of a stable load."]


def _read_boxes(inputs: Inputs, measured: _Measured) -> tuple[Weights | None, list[bool]]:
    """Return what the boxes weigh, and whether each row's may carry others."""
    items, settings = inputs.items, inputs.settings
    if settings.size is None:
        _refuse_sheets(items, measured.bins)
    boxes = [math.prod(map(as_float, size)) for size in zip(*measured.sizes, strict=True)]
    smallest = min(math.prod(map(as_float, size)) for size in measured.bins)
    return read_box_weights(inputs, Volumes(boxes, smallest, measured.unit)), read_stackable(items)


def _refuse_sheets(items: ItemList, bins: Sequence[Sequence[Any]]) -> None:
    """Refuse sheets given as containers, as one of 18 mm would take three parts of 6 mm."""
    flat = all(_FLAT * size[2] < min(size[:2]) for size in bins)
    require(
        not flat or measures.sides_named(items)[-1:] != ["thickness"],
        "a bin of three sides is a container, and these look like sheets. Leave out the "
        "thickness, as in capacity=2440x1220. To stack them as boxes, name three columns in size.",
    )


def _sides(sides: list[Amounts], bins: list[tuple[Amount, ...]], inputs: Inputs) -> _Measured:
    """Put all sides on one scale, since an item may turn."""
    settings = inputs.settings
    every = Amounts(
        [number for side in sides for number in side.numbers],
        sides[0].unit,
        sides[0].units and [unit for side in sides for unit in side.units or ()],
    )
    amounts = {k: read_setting(k, getattr(settings, k) or 0, settings.decimal) for k in _LENGTHS}
    rooms = [side for size in bins for side in size]
    scale, every = supply.one_scale(every, rooms, amounts, inputs)
    for unit in every.distinct_units():
        if unit.dimension != "length":
            raise InputError(f"the sides are in {unit.name}, which is no unit of length.")
    values, count = scale.values(every), len(inputs.items.rows)
    return _Measured(
        [values[axis * count : (axis + 1) * count] for axis in range(len(sides))],
        [tuple(map(scale.value, size)) for size in bins],
        [scale.show] * len(sides),
        {key: scale.value(amount) for key, amount in amounts.items()},
        scale.unit or every.unit,
        scale,
    )
