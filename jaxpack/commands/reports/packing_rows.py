"""A packing as a table of patterns."""

import functools
from typing import Any

from jaxpack.commands.reports.job import Job
from jaxpack.packing.result import Packing, cuts_of


def patterns(job: Job, packing: Packing) -> tuple[list[str], list[list[Any]]]:
    """The header and the rows. What is `left` is the offcut, before the cut that frees it.

    An online rule numbers bins as it opens them, so its identical bins have no range.
    """
    text, rows = functools.cache(job.request.shown), []
    header = ["count", "bins", "load" if job.balances else "left", "sizes"]
    header += ["stock", "stock_size"] * bool(job.stock) + ["group"] * bool(job.groups.columns)
    for cut in cuts_of(packing):
        sizes = " + ".join(
            text(size) if copies == 1 else f"{copies} x {text(size)}" for size, copies in cut.pieces
        )
        numbers = "" if cut.first is None else str(cut.first)
        if cut.first is not None and cut.alike > 1:
            numbers += f" to {cut.first + cut.alike - 1}"
        amount = sum(size * copies for size, copies in cut.pieces) if job.balances else cut.left
        row: list[Any] = [cut.alike, numbers, text(amount), sizes]
        if job.stock:
            row += job.rows[cut.stock], job.size_of(cut.stock)
        if job.groups.columns:
            row.append(cut.group)
        rows.append(row)
    return header, rows
