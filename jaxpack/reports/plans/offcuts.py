"""What a job leaves on the rack, as a stock table for the next one."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.packing.result import Packing, filled_bins
from jaxpack.reports.plans import bars, purchases, sheets
from jaxpack.tables.groups import BLANK
from jaxpack.tables.measures import sides_named
from jaxpack.tables.order import Order, StockRow

_LIMITS = "kerf", "trim", "max items"


class Leftover(NamedTuple):
    sides: list[str]
    quantity: int
    name: str
    cells: dict[str, str]  # The cells of the group columns, by heading.
    is_new: bool
    limits: tuple[str, ...] = ()  # The cells of its stock's own limits, in the order of `_LIMITS`.


def left_over(order: Order, packing: Packing) -> list[Leftover]:
    """Return the new offcuts, and then the rack's unused stock, which is limited and free."""
    numbers = {name: at for at, name in enumerate(order.groups.names)}
    new: Counter[tuple[Any, ...]] = Counter()
    for filled in filled_bins(packing):
        source = order.stock[order.row_of(filled.stock)] if order.stock else None
        cells, limits = (_cells(order, source), _limits(source)) if source else ({}, ())
        group = numbers.get(str(filled.group), 0)
        if order.groups.columns:
            for heading, text in zip(order.groups.headings, order.groups.cells[group], strict=True):
                cells[heading] = text or BLANK
        for sides in (sheets.offcuts if order.bin_type else bars.offcuts)(order, filled):
            new[group, tuple(cells.items()), -math.prod(sides), sides, limits] += filled.alike
    offcuts = [
        Leftover(list(map(order.request.shown, sides)), count, "", dict(cells), True, limits)
        for (_, cells, _, sides, limits), count in sorted(new.items())
    ]
    taken: Counter[int] = Counter()
    for (at, _), count in purchases.used(order, packing).items():
        taken[at] += count
    for at, row in enumerate(order.stock):
        if order.costs[at] == 0 and row.count is not None and row.count > taken[at]:
            rest = row.count - taken[at]
            offcuts.append(
                Leftover(
                    order.stock_sides[at], rest, row.name, _cells(order, row), False, _limits(row)
                )
            )
    return [row._replace(sides=[f"{s} {order.unit}".strip() for s in row.sides]) for row in offcuts]


def _cells(order: Order, row: StockRow) -> dict[str, str]:
    """Return a stock's group cells, under the items' headings where those have the same unit."""
    return {order.match.headings.get(heading, heading): text for heading, text in row.cells.items()}


def _limits(row: StockRow) -> tuple[str, ...]:
    """Return the cells that carry a stock's own limits on to the next job."""
    losses = (row.limits.kerf, row.limits.trim)
    typed = (f"{n.number} {n.unit.name if n.unit else ''}" if n else "" for n in losses)
    lengths = (text.replace("feet and inches", "in").strip() for text in typed)
    return *map(_readable, lengths), str(row.limits.max_items or "")


def write(path: Path, order: Order, left: list[Leftover]) -> None:
    # The next job reads the sides in its items' order, which is likely to be this one's.
    swapped = sides_named(order.items) == ["width", "length"]
    sides = ["length", "width"][:: -1 if swapped else 1] if order.bin_type else ["length"]
    headings = list(dict.fromkeys(heading for row in left for heading in row.cells))
    limited = [i for i in range(len(_LIMITS)) if any(any(row.limits[i : i + 1]) for row in left)]
    named = any(row.name for row in left)
    rows: list[list[Any]] = [
        [*map(_readable, row.sides), row.quantity, 0]
        + [row.cells.get(heading, "") for heading in headings]
        + [row.limits[i] for i in limited]
        + [row.name] * named
        for row in left
    ]
    header = [
        *sides,
        "quantity",
        "cost",
        *headings,
        *(_LIMITS[i] for i in limited),
        *["name"] * named,
    ]
    plain = all(str(cell).isascii() for row in (header, *rows) for cell in row)
    write_csv(path, header, rows, encoding="utf-8" if plain else "utf-8-sig")


def _readable(length: str) -> str:
    """Return a length that reads back right. 2.125 gets a last 0, as it could be read as 2125."""
    return re.sub(r"(\.\d{3})(?!\d)", r"\g<1>0", length.replace("~", ""))
