"""From sizes of several dimensions and their options to a request."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.errors import InputError, check_flag, require
from jaxpack.instances.exact import exact_setting
from jaxpack.instances.multidim.problem import Geometry, MultiProblem
from jaxpack.instances.problem import total
from jaxpack.packing import stock as stocks
from jaxpack.packing.multidim.entries import MultiRequest, read_bins, read_entries
from jaxpack.packing.multidim.kinds import kinds_of
from jaxpack.packing.multidim.refusals import refuse_misfits
from jaxpack.packing.request import GivenItems, Roster

_COST_STEPS = 10_000  # A machine's default cost is rounded up to one of this many steps.


def multi_request(
    geometry: Geometry,
    given: GivenItems,
    capacity: Any,
    *,
    rotate: Any = True,
    kerf: Any = 0,
    trim: Any = 0,
    support: bool = True,
    weights: Any = None,
    max_weight: Any = None,
    resources: Sequence[str] | None = None,
    stock_rows: Sequence[int] | None = None,
) -> MultiRequest:
    """Check the items, which have a row each, and the options of the public functions.

    For a box, `rotate` may also be three flags that say which sides may be vertical. `resources`
    names the axes in messages. A kerf goes on each side and bin, so it is charged between parts.
    """
    kerf, trim = exact_setting("kerf", kerf), exact_setting("trim", trim)
    check_flag("support", support)
    if (weights is None) != (max_weight is None):
        raise InputError("weights and max_weight go together. Give both, or neither.")
    listed, stock, sides = read_bins(geometry, capacity)
    settings = [kerf, trim, *(side for size in sides for side in size)]
    entries = read_entries(geometry, given, len(sides[0]), settings, rotate, weights, max_weight)
    unit, dtype = entries.unit, entries.sizes.dtype
    cut, edge = int(kerf * unit), int(trim * unit)
    stock_sizes = np.array([[int(side * unit) for side in size] for size in sides], dtype)

    supplies = stocks.supplies(stock)
    if edge:
        all_trim = (stock_sizes <= 2 * edge).any(axis=1)
        require(
            not all_trim.all(),
            f"A trim of {float(trim):.15g} at every edge leaves nothing of a sheet. Lower it.",
        )
        supplies[all_trim] = 0
    costs, cost_unit = stocks.prices(stock, _measures(geometry, sides))
    kinds = kinds_of(geometry, entries)
    problem = MultiProblem(
        kinds.sizes + cut,
        kinds.counts,
        entries.groups[kinds.examples],
        np.maximum(stock_sizes - 2 * edge, 0) + cut,
        costs,
        supplies,
        stocks.serves(stock, entries.group_names),
        geometry=geometry,
        turns=kinds.turns,
        weights=entries.weights[kinds.examples],
        max_weight=entries.max_weight,
        support=geometry == "boxes" and bool(support),
    )
    roster = Roster(kinds.of_entry, entries.repeats, entries.kept, given.ids)
    volume = total(kinds.counts, volumes(geometry, kinds.sizes))
    amounts = unit, kinds.sizes, volume, volumes(geometry, stock_sizes).tolist(), cost_unit
    rest = entries.group_names or [None], given.show, cut, [edge] * len(stock), stock_rows
    request = MultiRequest(
        problem, roster, *amounts, *rest, entries=entries, stock_sizes=stock_sizes
    )
    refuse_misfits(request, given.label, stock if listed else None, resources)
    return request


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
