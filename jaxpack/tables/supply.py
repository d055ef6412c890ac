"""From rows of stock to the library's `Stock`, whatever their sizes measure."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from jaxpack.errors import InputError, require, shorten, some_of
from jaxpack.formats.values.amounts import Amount, Amounts, extent
from jaxpack.formats.values.scale import Scale, common_scale
from jaxpack.formats.values.units import Unit
from jaxpack.packing.request import Request
from jaxpack.packing.stock import MAX_STOCKS, Stock, TableStock
from jaxpack.tables.order import Inputs, StockRow


def stock_list(
    inputs: Inputs, sizes: list[Any], costs: list[Any], scale: Scale, payloads: Sequence[Any]
) -> tuple[list[Stock], list[int]]:
    """Return the entries and the row of each. Groups share a limited row, and copy any other."""
    _check_costs(inputs, costs)
    entries, rows = list[Stock](), []
    for at, (row, served) in enumerate(zip(inputs.stock, inputs.match.served, strict=True)):
        names: list[Any] = [None] if served is None else [inputs.groups.names[g] for g in served]
        own = {name: scale.value(amount) for name, amount in row.limits.lengths.items()}
        door = own.pop("door_width", None), own.pop("door_height", None)
        own |= {"door": door if any(door) else None, "max_items": row.limits.max_items}
        own |= {"max_weight": payloads[at] if payloads else None}
        for group in [set(names)] if row.count is not None and names[1:] else names:
            entries.append(TableStock(sizes[at], row.count, costs[at], group, **own))
            rows.append(at)
    _check_served(inputs)
    require(
        len(entries) <= MAX_STOCKS,
        f"The stock makes {len(entries):,} entries, as a row for some of the groups counts once "
        f"for each, and the limit is {MAX_STOCKS:,}. Pack the groups in parts.",
    )
    return entries, rows


def _check_costs(inputs: Inputs, costs: Sequence[Any]) -> None:
    """Refuse a mix of priced and unpriced stock, as a size cannot be weighed against money."""
    pairs = zip(inputs.stock, costs, inputs.match.served, strict=True)
    used = [(row, cost) for row, cost, served in pairs if served != []]
    priced = next((row for row, cost in used if cost), None)
    bare = next((row for row, cost in used if cost is None), None)
    if priced and bare:
        raise InputError(
            f"{bare.where} has no cost, and {priced.where} has one. "
            "List each in a table with its cost, which is 0 for what you own."
        )


def _check_served(inputs: Inputs) -> None:
    pairs = zip(inputs.stock, inputs.match.served, strict=True)
    served = [own for row, own in pairs if row.count != 0]
    if None in served or not inputs.stock:
        return
    covered = {group for own in served for group in own or ()}
    if bare := [name for at, name in enumerate(inputs.groups.names) if at not in covered]:
        offered = dict.fromkeys(" / ".join(filter(None, r.cells.values())) for r in inputs.stock)
        raise InputError(
            f"There is no stock for {some_of([*map(shorten, bare)], 8)}. Add some, or correct the "
            f"names or quantities. The stock lists {shorten(list(offered), 300)}."
        )


def one_scale(
    column: Amounts, bins: Sequence[Amount], amounts: dict[str, Amount], inputs: Inputs
) -> tuple[Scale, Amounts]:
    """Return a scale for the column and the settings that suits every bin, kerf and door too."""
    name = "stock" if inputs.stock else "capacity"
    own = (pair for row in inputs.stock for pair in row.limits.lengths.items())
    amounts = amounts | {f"stock's {key} in {n.unit.name}": n for key, n in own if n.unit}
    # The longest of each unit stands for the rest, and the longest of all for a bin.
    longest = {size.unit: size for size in sorted(bins, key=extent)}
    bare = longest.pop(None, None)
    ranked = sorted(longest.values(), key=extent, reverse=True)
    names = [name, *(f"{name}'s size {n}" for n in range(2, len(ranked) + 1))]
    sizes = dict(zip([f"longest {name}", *names[1:]] if bare else names, ranked, strict=False))
    sizes |= {name: bare} if bare else {}
    return common_scale(column, sizes | amounts, inputs.items.notes)


def losses_in_words(request: Request, name: str, where: str) -> list[str]:
    """Return the sentence that gives the kerf or the trim, if there is one."""
    stocks = range(len(request.trims))
    losses = set(map(request.kerf_of, stocks) if name == "Kerf" else request.trims)
    if len(losses) > 1:
        return [f"{name}{where}: as each pattern says."]
    return [f"{name} {request.shown(loss)}{where}." for loss in losses if loss]


def cost(row: StockRow, unit: Unit | None) -> Fraction | None:
    """Return the cost of one bin. `unit` is the unit of bare sizes."""
    if row.price is None or row.per is None:
        return None if row.price is None else Fraction(str(row.price))
    if len(row.measures) > 1 and row.per.dimension == "time":  # Machines are rented by the hour.
        return Fraction(str(row.price))
    sides = [Amount(side.number, side.unit or unit) for side in row.measures]
    power = {1: "", 2: "square "}.get(len(sides), "cubic ")
    if any(side.unit is None or power + side.unit.dimension != row.per.dimension for side in sides):
        raise InputError(
            f"{row.where}: the price is by the {row.per.name}, and the size is in no such unit. "
            "Give the size a unit, or the price of one piece under cost."
        )
    return Fraction(str(row.price)) * math.prod(map(extent, sides)) / row.per.factor
