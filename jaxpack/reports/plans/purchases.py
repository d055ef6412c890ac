"""The stock that a packing takes, and what that costs."""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.packing.result import Packing
from jaxpack.reports.text import many
from jaxpack.tables.order import Order


def headline(order: Order, packing: Packing) -> str:
    start = f"{many(packing.num_items, 'item')} in {many(packing.num_bins, 'bin')}"
    cost, bound = (amount(order, _exact(order, n)) for n in (packing.cost, packing.cost_bound))
    if order.request.balanced:
        start += f", the fullest at {cost}"
    elif order.stock and not packing.cost:
        start += ", nothing to buy"
    elif order.stock and not order.priced and order.extent != "length":
        share = math.floor(1000 * Fraction(packing.cost_bound) / Fraction(packing.cost)) / 10
        bound = f"{share:g}% of the {order.extent} to buy"
    elif order.stock:
        start += f", cost {cost}" if order.priced else f", {cost} of stock to buy"
    else:
        bound = f"{packing.lower_bound:,}"
    return (
        f"{start}{', optimal' * packing.optimal} (lower bound {bound}), "
        f"{packing.fill:.2%} full, by {packing.method}"
    )


def _exact(order: Order, cost: float) -> Fraction:
    """Return a cost exactly. A length is whole in the request's units, though not as a float."""
    unit = order.request.unit
    return Fraction(str(cost)) if order.priced else Fraction(round(Fraction(cost) * unit), unit)


def amount(order: Order, cost: Fraction) -> str:
    if not order.priced:
        return order.request.show(cost)
    exact = Decimal(cost.numerator) / Decimal(cost.denominator)
    in_cents = cost == 0 or cost >= 1 or 100 % cost.denominator == 0
    text = f"{exact:,.2f}" if in_cents else f"{exact:.3g}"
    return f"{text} {order.currency}".strip() if order.currency.isalpha() else order.currency + text


def used(order: Order, packing: Packing) -> Counter[tuple[int, Any]]:
    """Return how many bins each row of stock gives to each group."""
    roster, groups = order.request.roster, np.zeros(packing.num_bins, np.int64)
    groups[packing.assignment] = roster.by_item(order.request.problem.groups[roster.kinds])
    pairs = Counter(zip(packing.stock.tolist(), groups.tolist(), strict=True))
    return Counter({(row, order.request.groups[group]): n for (row, group), n in pairs.items()})


def tables(order: Order, packing: Packing) -> dict[str, tuple[list[str], list[list[str]]]]:
    """Return what to buy and what to take from the rack, by title, without empty columns."""
    ranks = {name: at for at, name in enumerate(order.groups.names)}
    lists: dict[str, list[list[str]]] = {"To buy": [], "From the rack": []}
    counts = used(order, packing)
    for row, group in sorted(counts, key=lambda key: (ranks.get(key[1], 0), key[0])):
        count, cost = counts[row, group], order.costs[row] if order.stock else None
        size, name = order.measures(order.request.stock_size(0)), ""
        if order.stock:
            size, name = order.joined(order.stock_sides[row]), order.stock[row].name
        paid = [amount(order, cost), amount(order, cost * count)] if cost else ["", ""]
        line = [f"{count:,}", size, group or "", name, *paid]
        lists["From the rack" if cost == 0 else "To buy"].append(line)
    header, tables = ["count", "size", "group", "name", "each", "cost"], {}
    for title, lines in lists.items():
        filled = [i for i, column in enumerate(zip(*lines, strict=True)) if any(column)]
        if lines:
            tables[title] = [header[i] for i in filled], [[row[i] for i in filled] for row in lines]
    return tables


def columns(order: Order, packing: Packing) -> dict[str, np.ndarray]:
    """Return for each item its bin's stock: the row in the user's list, the size and the name."""
    if not order.stock:
        return {}
    rows = packing.stock[packing.assignment]
    sizes = _as_numbers([order.joined(sides) for sides in order.stock_sides])
    added = {"stock": rows, "stock_size": sizes[rows]}
    if any(row.name for row in order.stock):
        added["stock_name"] = np.array([row.name for row in order.stock], object)[rows]
    return added


def _as_numbers(sizes: list[str]) -> np.ndarray:
    """Return the sizes as numbers if that changes none of them, and otherwise as text."""
    if all(size.isdecimal() and len(size) < 19 for size in sizes):
        return np.array(list(map(int, sizes)), np.int64)
    if all(size.replace(".", "").isdecimal() and len(size) < 16 for size in sizes):
        return np.array(list(map(float, sizes)))
    return np.array(sizes, object)
