"""The stock that a packing takes, and what that costs."""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.commands import terminal
from jaxpack.orders.order import Job
from jaxpack.packing.result import Packing

_ROWS_SHOWN = 20


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def headline(job: Job, packing: Packing) -> str:
    start = f"{many(packing.num_items, 'item')} in {many(packing.num_bins, 'bin')}"
    cost, bound = (amount(job, _exact(job, n)) for n in (packing.cost, packing.cost_bound))
    if job.balances:
        start += f", the fullest at {cost}"
    elif job.stock and not packing.cost:
        start += ", nothing to buy"
    elif job.stock and not job.priced and job.extent != "length":
        share = math.floor(1000 * Fraction(packing.cost_bound) / Fraction(packing.cost)) / 10
        bound = f"{share:g}% of the {job.extent} to buy"
    elif job.stock:
        start += f", cost {cost}" if job.priced else f", {cost} of stock to buy"
    else:
        bound = f"{packing.lower_bound:,}"
    return (
        f"{start}{', optimal' * packing.optimal} (lower bound {bound}), "
        f"{packing.fill:.2%} full, by {packing.method}"
    )


def _exact(job: Job, cost: float) -> Fraction:
    """A length is a whole number of the request's units, which its float may not show."""
    unit = job.request.unit
    return Fraction(str(cost)) if job.priced else Fraction(round(Fraction(cost) * unit), unit)


def amount(job: Job, cost: Fraction) -> str:
    if not job.priced:
        return job.request.show(cost)
    exact = Decimal(cost.numerator) / Decimal(cost.denominator)
    text = (
        f"{exact:,.2f}" if cost == 0 or cost >= 1 or 100 % cost.denominator == 0 else f"{exact:.3g}"
    )
    return f"{text} {job.currency}".strip() if job.currency.isalpha() else job.currency + text


def used(job: Job, packing: Packing) -> Counter[tuple[int, Any]]:
    """How many bins each row of stock gives to each group."""
    counts: Counter[tuple[int, Any]] = Counter()
    roster, groups = job.request.roster, np.zeros(packing.num_bins, np.int64)
    groups[packing.assignment] = roster.by_item(job.request.problem.groups[roster.kinds])
    for (stock, group), bins in Counter(
        zip(packing.stock.tolist(), groups.tolist(), strict=True)
    ).items():
        counts[job.rows[stock] if job.stock else 0, job.request.groups[group]] += bins
    return counts


def tables(job: Job, packing: Packing) -> dict[str, tuple[list[str], list[list[str]]]]:
    """What to buy, and what to take from the rack, by title. Empty columns are left out."""
    order = {name: at for at, name in enumerate(job.groups.names)}
    lists: dict[str, list[list[str]]] = {"To buy": [], "From the rack": []}
    counts = used(job, packing)
    for row, group in sorted(counts, key=lambda key: (order.get(key[1], 0), key[0])):
        count, cost = counts[row, group], job.costs[row] if job.stock else None
        size, name = (job.sizes[row], job.stock[row].name) if job.stock else (job.size_of(0), "")
        paid = [amount(job, cost), amount(job, cost * count)] if cost else ["", ""]
        line = [f"{count:,}", size, group or "", name, *paid]
        lists["From the rack" if cost == 0 else "To buy"].append(line)
    header, found = ["count", "size", "group", "name", "each", "cost"], {}
    for title, lines in lists.items():
        filled = [i for i, column in enumerate(zip(*lines, strict=True)) if any(column)]
        if lines:
            found[title] = [header[i] for i in filled], [[row[i] for i in filled] for row in lines]
    return found


def print_purchases(job: Job, packing: Packing) -> None:
    if not job.stock and len(job.groups.names) < 2:
        return
    for title, (header, rows) in tables(job, packing).items():
        print(f"{title}:")
        texts = [i for i, name in enumerate(header) if name in ("group", "name")]
        terminal.print_table(header, rows[:_ROWS_SHOWN], texts)
        if len(rows) > _ROWS_SHOWN:
            print(f"  and {len(rows) - _ROWS_SHOWN:,} more")


def columns(job: Job, packing: Packing) -> dict[str, np.ndarray]:
    """For each item, the stock of its bin: its position in the user's list, its size and name."""
    if not job.stock:
        return {}
    rows = np.array(job.rows, np.int64)[packing.stock][packing.assignment]
    added = {"stock": rows, "stock_size": _as_numbers(job.sizes)[rows]}
    if any(row.name for row in job.stock):
        added["stock_name"] = np.array([row.name for row in job.stock], object)[rows]
    return added


def _as_numbers(sizes: list[str]) -> np.ndarray:
    """Where that changes none of them."""
    if all(size.isdecimal() and len(size) < 19 for size in sizes):
        return np.array(list(map(int, sizes)), np.int64)
    if all(size.replace(".", "").isdecimal() and len(size) < 16 for size in sizes):
        return np.array(list(map(float, sizes)))
    return np.array(sizes, object)
