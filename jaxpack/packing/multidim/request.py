"""From sizes of several dimensions and their options to a request."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require
from jaxpack.instances.exact import exact_setting
from jaxpack.instances.multidim.problem import Geometry, MultiProblem
from jaxpack.instances.multidim.support import exact_needs
from jaxpack.instances.problem import total
from jaxpack.packing import stock as stocks
from jaxpack.packing.multidim.entries import (
    Entries,
    Handling,
    MultiRequest,
    read_bins,
    read_entries,
)
from jaxpack.packing.multidim.kinds import Kinds, kinds_of
from jaxpack.packing.multidim.refusals import refuse_misfits
from jaxpack.packing.request import GivenItems, Roster
from jaxpack.packing.stock import Stock, TableStock

_COST_STEPS = 10_000  # A machine's default cost is rounded up to one of this many steps.


def multi_request(
    geometry: Geometry,
    given: GivenItems,
    capacity: Any,
    *,
    rotate: Any = True,
    kerf: Any = 0,
    trim: Any = 0,
    support: Any = True,
    tolerance: Any = 0,
    weights: Any = None,
    max_weight: Any = None,
    stackable: Any = True,
    max_items: int | None = None,
    resources: Sequence[str] | None = None,
    stock_rows: Sequence[int] | None = None,
) -> MultiRequest:
    """Check the items, which have a row each, and the options of the public functions.

    For a box, `rotate` may also be three flags that say which sides may be vertical. `resources`
    names the axes in messages. A kerf goes on each side and bin, so it is charged between parts.
    """
    support, tolerance = exact_needs(support if geometry == "boxes" else False, tolerance)
    listed, stock, sides = read_bins(geometry, capacity)
    kerfs, trims = stocks.losses(stock, "kerf", kerf), stocks.losses(stock, "trim", trim)
    doors = list(map(_door, stock, sides))
    settings = [*{*kerfs, *trims, tolerance}, *(side for size in (*sides, *doors) for side in size)]
    handling = Handling(rotate, stackable, weights, _payloads(stock, weights, max_weight))
    entries = read_entries(geometry, given, len(sides[0]), settings, handling)

    def whole(amounts: Sequence[Any]) -> np.ndarray:
        scaled = np.array(amounts, object) * entries.unit // 1
        return scaled.astype(entries.sizes.dtype)

    stock_sizes, cuts, edges = whole(sides), whole(kerfs), whole(trims)
    cut, rooms = int(cuts.min()), np.maximum(stock_sizes - 2 * edges[:, None], 0)
    supplies, all_trim = stocks.supplies(stock), (edges > 0) & ~rooms.all(axis=1)
    require(
        not all_trim.all(),
        f"A trim of {float(min(trims)):.15g} at every edge leaves nothing of a sheet. Lower it.",
    )
    supplies[all_trim] = 0
    costs, cost_unit = stocks.prices(stock, _measures(geometry, sides))
    kinds = kinds_of(geometry, entries)
    problem = MultiProblem(
        **fields_of(kinds, entries, cut),
        capacities=rooms + cut,
        costs=costs,
        supplies=supplies,
        serves=stocks.serves(stock, entries.group_names),
        item_limits=stocks.item_limits(stock, max_items),
        extra_kerfs=cuts - cut if (cuts > cut).any() else None,
        geometry=geometry,
        payloads=entries.payloads,
        support=bool(support),
        doors=None if doors == sides else whole(doors),
    )
    roster = Roster(kinds.of_entry, entries.repeats, entries.kept, given.ids)
    volume = total(kinds.counts, volumes(geometry, kinds.sizes))
    amounts = entries.unit, kinds.sizes, volume, volumes(geometry, stock_sizes).tolist(), cost_unit
    rest = entries.group_names or [None], given.show, cut, edges.tolist(), stock_rows
    own: dict[str, Any] = {"support": support, "tolerance": int(tolerance * entries.unit)}
    own |= {"entries": entries, "stock_sizes": stock_sizes}
    request = MultiRequest(problem, roster, *amounts, *rest, **own)
    refuse_misfits(request, given.label, stock if listed else None, resources)
    return request


def fields_of(kinds: Kinds, entries: Entries, kerf: int) -> dict[str, Any]:
    """Return the fields of a problem that have a row for each kind."""
    carries = entries.stackable[kinds.examples]
    return {
        "sizes": kinds.sizes + kerf,
        "counts": kinds.counts,
        "groups": entries.groups[kinds.examples],
        "turns": kinds.turns,
        "weights": entries.weights[kinds.examples],
        "stackable": None if carries.all() else carries,
    }


def _door(stock: Stock, sides: list[Fraction | int]) -> list[Fraction | int]:
    """Return the largest box, as placed, that gets into a bin. The door is at the end of axis 0."""
    if not isinstance(stock, TableStock) or stock.door is None:
        return sides
    opening = (None if side is None else exact_setting("door", side, True) for side in stock.door)
    return [sides[0], *(min(a or b, b) for a, b in zip(opening, sides[1:], strict=True))]


def _payloads(stock: list[Stock], weights: Any, max_weight: Any) -> list[Fraction | int | None]:
    """Return each stock's limit on weight, which is the lower of its own and the job's."""
    if weights is None:
        stocks.refuse_weight_limits(stock)
    payloads: list[Fraction | int | None] = []
    for at, entry in enumerate(stock):
        given = {"max_weight": max_weight, f"max_weight of stock {at}": entry.max_weight}
        limits = [exact_setting(name, n, True) for name, n in given.items() if n is not None]
        payloads.append(min(limits, default=None))
    if (weights is None) == any(payloads):
        raise InputError("weights and max_weight go together. Give both, or neither.")
    return payloads


def volumes(geometry: Geometry, sizes: np.ndarray) -> np.ndarray:
    """Return areas or volumes, in Python's integers if a sum of them could overflow."""
    if geometry == "vectors":
        return np.zeros(len(sizes), np.int64)
    roomy = int(sizes.max(initial=0)) ** sizes.shape[1] * len(sizes) < 2**63
    return sizes.astype(np.int64 if roomy else object, copy=False).prod(axis=1)


def _measures(geometry: Geometry, sides: list[list[Fraction | int]]) -> list[Fraction | int]:
    """Return what each stock costs, if it names no cost."""
    if geometry != "vectors":
        return [math.prod(size) for size in sides]
    # Resources have different units, so only shares of them can be added.
    largest = [max(axis) for axis in zip(*sides, strict=True)]
    shares = (
        [Fraction(side) / most for side, most in zip(size, largest, strict=True) if most] or [1]
        for size in sides
    )
    steps = (math.ceil(_COST_STEPS * sum(share) / len(share)) for share in shares)
    return [Fraction(max(count, 1), _COST_STEPS) for count in steps]
