"""A packing as a table of patterns."""

import functools
from typing import Any

from jaxpack.commands import terminal
from jaxpack.orders.order import Job
from jaxpack.packing.result import Packing, cuts_of

_PATTERNS_SHOWN = 12


def patterns(job: Job, packing: Packing) -> tuple[list[str], list[list[Any]]]:
    """The header and the rows. What is `left` is the offcut, before the cut that frees it.

    An online rule numbers bins as it opens them, so its identical bins have no range.
    """
    text, rows = functools.cache(job.request.shown), []
    header = ["count", "bins", "load" if job.balances else "left", "sizes", *source_header(job)]
    for cut in cuts_of(packing):
        sizes = " + ".join(
            text(size) if copies == 1 else f"{copies} x {text(size)}" for size, copies in cut.pieces
        )
        numbers = "" if cut.first is None else str(cut.first)
        if cut.first is not None and cut.alike > 1:
            numbers += f" to {cut.first + cut.alike - 1}"
        amount = sum(size * copies for size, copies in cut.pieces) if job.balances else cut.left
        source = source_cells(job, cut.stock, cut.group)
        rows.append([cut.alike, numbers, text(amount), sizes, *source])
    return header, rows


def source_header(job: Job) -> list[str]:
    """The last columns, which say what a pattern is made of."""
    return ["stock", "stock_size"] * bool(job.stock) + ["group"] * bool(job.groups.columns)


def source_cells(job: Job, stock: int, group: Any) -> list[Any]:
    cells = [job.rows[stock], job.size_of(stock)] if job.stock else []
    return cells + [group] * bool(job.groups.columns)


def print_patterns(header: list[str], patterns: list[list[Any]]) -> None:
    shown, hidden = patterns[:_PATTERNS_SHOWN], len(patterns) - _PATTERNS_SHOWN
    names = [name for name in ("group", "stock_size", "load", "left", "fill") if name in header]
    rows = [
        [f"{row[0]:,}", *(row[header.index(name)] for name in names), terminal.clipped(row[3])]
        for row in shown
    ]
    if rows:
        titles = ["bins", *(name.removesuffix("_size") for name in names), "sizes"]
        terminal.print_table(titles, rows, [len(titles) - 1, *[1] * ("group" in names)])
    if hidden > 0:
        print(f"  and {hidden:,} more patterns")
