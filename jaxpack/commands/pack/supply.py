"""From rows of stock to the library's `Stock`, whatever their sizes measure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxpack.commands.pack.inputs import Inputs
from jaxpack.errors import InputError, require, shorten
from jaxpack.packing.request import Request
from jaxpack.packing.stock import MAX_STOCKS, Stock


def stock_list(
    inputs: Inputs, sizes: Sequence[Any], costs: Sequence[Any]
) -> tuple[list[Stock], list[int]]:
    """The entries, and the row of each. A row for some of the groups has an entry for each."""
    _check_costs(inputs, costs)
    entries, rows = [], []
    for at, (row, served) in enumerate(zip(inputs.stock, inputs.match.served, strict=True)):
        for name in [None] if served is None else [inputs.groups.names[g] for g in served]:
            entries.append(Stock(sizes[at], row.count, costs[at], name))
            rows.append(at)
    _check_served(inputs)
    require(
        len(entries) <= MAX_STOCKS,
        f"The stock makes {len(entries):,} entries, as a row for some of the groups counts once "
        f"for each, and the limit is {MAX_STOCKS:,}. Pack the groups in parts.",
    )
    return entries, rows


def _check_costs(inputs: Inputs, costs: Sequence[Any]) -> None:
    """A missing cost defaults to the size, which cannot be weighed against money."""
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
            f"There is no stock for {', '.join(map(shorten, bare[:8]))}"
            f"{' and more' * (len(bare) > 8)}. Add some, or correct the names or quantities. "
            f"The stock lists {shorten(list(offered), 300)}."
        )


def pooled(request: Request, rows: Sequence[int], entries: Sequence[Stock]) -> Request:
    """The entries of one limited row draw on one supply, so the first stands for them all."""
    serves, supplies = request.problem.serves.copy(), request.problem.supplies.copy()
    first: dict[int, int] = {}
    for at, row in enumerate(rows):
        if entries[at].count is not None and first.setdefault(row, at) != at:
            serves[:, first[row]] |= serves[:, at]
            supplies[at] = 0
    return replace(request, problem=replace(request.problem, serves=serves, supplies=supplies))
