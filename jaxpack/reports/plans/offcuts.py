"""What a job leaves on the rack, as a stock table for the next one."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from jaxpack.formats.tables.groups import BLANK
from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.orders.order import Job
from jaxpack.orders.stock_tables import StockRow
from jaxpack.packing.result import Packing, cuts_of
from jaxpack.reports.plans import purchases


class Leftover(NamedTuple):
    sides: list[str]
    quantity: int
    name: str
    cells: dict[str, str]  # of the group columns, by heading
    is_new: bool


class Freed(NamedTuple):
    stock: int
    group: Hashable
    sides: tuple[int, ...]
    quantity: int


def freed(job: Job, left: int) -> int:
    """The offcut after the cut that frees it, or 0 if it is not worth keeping."""
    length = left - job.request.kerf
    return length if length > 0 and Fraction(length, job.request.unit) >= job.min_offcut else 0


def of_bars(job: Job, packing: Packing) -> list[Freed]:
    cuts = ((cut, freed(job, cut.left)) for cut in cuts_of(packing))
    return [Freed(cut.stock, cut.group, (length,), cut.alike) for cut, length in cuts if length]


def left_over(job: Job, packing: Packing, offcuts: Iterable[Freed]) -> list[Leftover]:
    """The new offcuts, and then the unused stock that was on the rack: limited, and at no cost."""
    numbers = {name: at for at, name in enumerate(job.groups.names)}
    new: Counter[tuple[int, tuple[tuple[str, str], ...], int, tuple[int, ...]]] = Counter()
    for offcut in offcuts:
        cells = _cells(job, job.stock[job.rows[offcut.stock]]) if job.stock else {}
        group = numbers.get(str(offcut.group), 0)
        if job.groups.columns:
            for heading, text in zip(job.groups.headings, job.groups.cells[group], strict=True):
                cells[heading] = text or BLANK
        new[group, tuple(cells.items()), -math.prod(offcut.sides), offcut.sides] += offcut.quantity
    found = [
        Leftover(list(map(job.request.shown, sides)), count, "", dict(cells), True)
        for (_, cells, _, sides), count in sorted(new.items())
    ]
    taken: Counter[int] = Counter()
    for (at, _), count in purchases.used(job, packing).items():
        taken[at] += count
    for at, row in enumerate(job.stock):
        if job.costs[at] == 0 and row.count is not None and row.count > taken[at]:
            rest = row.count - taken[at]
            found.append(Leftover(job.sides[at], rest, row.name, _cells(job, row), False))
    return [
        row._replace(sides=[f"{side} {job.unit}".strip() for side in row.sides]) for row in found
    ]


def _cells(job: Job, row: StockRow) -> dict[str, str]:
    """Under the items' headings, where those have the same unit."""
    return {job.headings.get(heading, heading): text for heading, text in row.cells.items()}


def write(path: Path, left: list[Leftover], sides: list[str]) -> None:
    headings = list(dict.fromkeys(heading for row in left for heading in row.cells))
    named = any(row.name for row in left)
    rows: list[list[Any]] = [
        [*map(_readable, row.sides), row.quantity, 0]
        + [row.cells.get(heading, "") for heading in headings]
        + [row.name] * named
        for row in left
    ]
    header = [*sides, "quantity", "cost", *headings, *["name"] * named]
    plain = all(str(cell).isascii() for row in (header, *rows) for cell in row)
    write_csv(path, header, rows, encoding="utf-8" if plain else "utf-8-sig")


def _readable(length: str) -> str:
    """It is rounded down already. 2.125 gets a last 0, as it could be read as 2125."""
    return re.sub(r"(\.\d{3})(?!\d)", r"\g<1>0", length.replace("~", ""))
