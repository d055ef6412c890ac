"""The order for lengths: from the tables and settings to a request."""

import re
from typing import Any

from jaxpack.errors import naming, require
from jaxpack.formats.headings import is_called, plain
from jaxpack.formats.values.amounts import Amount, Amounts, as_float, read_setting
from jaxpack.formats.values.scale import Scale, common_scale
from jaxpack.formats.values.units import UNITS, Unit
from jaxpack.packing.makespan.balance_items import balance_request
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.request import GivenItems
from jaxpack.tables import supply
from jaxpack.tables.order import Inputs, Order, order_of, wants_plan
from jaxpack.tables.resources import counts_cores, in_thousandths
from jaxpack.tables.settings import PackSettings

MAX_PIECES = 50_000_000  # Each piece is a row of the output.
PLAN_PIECES, MAX_PLAN_PIECES = 100_000, 1_000_000  # The second holds if the page is asked for.
_SHOP_PIECES = 5000
_CONTEXTS = [2**n for n in range(9, 21)]  # A bare capacity of this kind counts tokens.
_LOSSES = "kerf", "trim", "round_to"


def lengths_order(inputs: Inputs) -> Order:
    items, settings = inputs.items, inputs.settings
    with naming(inputs.source):
        sizes, amounts, scale = _measured(inputs, settings)
    unit = scale.unit or items.unit
    given = GivenItems(sizes, items.counts, inputs.groups.of_row, items.label, show=scale.show)
    stock = [scale.value(row.size) for row in inputs.stock]
    costs = [supply.cost(row, unit) for row in inputs.stock]
    entries, rows = supply.stock_list(inputs, stock, costs, scale, [])
    trains = settings.shuffle or settings.bins_multiple is not None or settings.num_bins is not None
    cuts = not trains and not inputs.of_tokens
    with naming(inputs.source):
        if settings.num_bins is not None:
            request = balance_request(given, settings.num_bins)
        else:
            request = lengths_request(
                given,
                entries if inputs.stock else amounts["capacity"],
                **{name: amounts[name] for name in _LOSSES if name in amounts},
                max_items=settings.max_items,
                bins_multiple=settings.bins_multiple,
                shuffle=settings.shuffle,
                gather_offcuts=None if cuts and not settings.max_items else False,
                small_job=_SHOP_PIECES,
                stock_rows=rows or None,
            )
        pieces = int(request.problem.counts.sum())
        require(
            pieces <= MAX_PIECES,
            f"it asks for {pieces:,} items, and the limit is {MAX_PIECES:,}, as each "
            "gets a row. In Python, pack_items(..., counts=...).patterns takes more.",
        )
    # Few who cut without stock or a kerf would miss the page.
    notes = items.notes if settings.stock or settings.kerf else []
    asked = cuts or bool(settings.plan or settings.min_offcut)
    bare = "" if scale.unit or not unit else unit.name
    facts = [f"Lengths are in {bare}."] * bool(bare)
    facts += supply.losses_in_words(request, "Kerf", "")
    facts += supply.losses_in_words(request, "Trim", " at each end of a bar")
    with_plan = asked and wants_plan(settings, pieces, (PLAN_PIECES, MAX_PLAN_PIECES), notes)
    rest = {"costs": costs, "unit": bare, "with_plan": with_plan, "facts": facts}
    rest |= _nature(inputs, items.units[0] if items.units else unit, trains)
    _warn_of_thousandths(inputs)
    bars, shortest = [[size] for size in stock], amounts.get("min_offcut", 0)
    return order_of(inputs, request, [scale.show], bars, min_offcut=shortest, **rest)


def _nature(inputs: Inputs, unit: Unit | None, trains: bool) -> dict[str, bool]:
    """Return whether the items are files or sequences, and whether they are cut from bars."""
    items, settings, kind = inputs.items, inputs.settings, unit.dimension if unit else None
    heading = plain(items.size.heading) if items.header else ""
    is_data = inputs.of_tokens or kind == "data" or bool(re.search("token|seq|byte", heading))
    is_context = settings.capacity in _CONTEXTS and not unit and items.counts is None
    is_other = kind not in (None, "length") or is_called(heading, "weight") or heading == "duration"
    has_saw = settings.is_set("kerf") or settings.is_set("trim")
    is_cut = has_saw or not (is_data or is_context or is_other or trains)
    return {"is_data": is_data, "is_cut": is_cut}


def _warn_of_thousandths(inputs: Inputs) -> None:
    """Warn if cores in thousandths, which one dimension takes for metres, may meet whole cores."""
    items, capacity = inputs.items, inputs.settings.capacity
    heading = items.header[items.size_column] if items.header else ""
    is_milli = in_thousandths(heading) or (counts_cores(heading) and items.unit == UNITS["m"])
    if is_milli and not isinstance(capacity, str) and 0 < as_float(capacity) < 1000:
        items.warn(
            f"{items.size} is in thousandths of a core, and so is the capacity taken to be. For "
            f"whole cores, set 'capacity={{cpu:{capacity}}}'."
        )


def _measured(inputs: Inputs, settings: PackSettings) -> tuple[Any, dict[str, Any], Scale]:
    """Return the sizes and the settings on one scale, which suits the stock too."""
    items = inputs.items
    column = Amounts(items.sizes, items.unit, items.units)
    if settings.num_bins is not None:
        scale, column = common_scale(column, {"num_bins": Amount(0)}, [])
        return scale.values(column), {}, scale
    typed = {name: getattr(settings, name) for name in (*_LOSSES, "min_offcut")}
    typed = {name: value for name, value in typed.items() if value is not None}
    if not inputs.stock:
        capacity = items.capacity_or(settings.capacity)
        return items.measured({"capacity": capacity} | typed, settings.decimal)
    amounts = {name: read_setting(name, value, settings.decimal) for name, value in typed.items()}
    bars = [row.size for row in inputs.stock]
    scale, column = supply.one_scale(column, bars, amounts, inputs)
    return scale.values(column), {name: scale.value(a) for name, a in amounts.items()}, scale
