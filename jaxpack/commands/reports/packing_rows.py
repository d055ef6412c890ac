"""A packing as a table of patterns."""

import functools
from typing import NamedTuple

from jaxpack.packing.request import Request
from jaxpack.packing.result import Packing, cuts_of

PATTERN_COLUMNS = "count", "bins", "left", "sizes"


class PatternRow(NamedTuple):
    alike: int
    numbers: str
    left: str  # the offcut, before the cut that frees it
    sizes: str


def patterns(request: Request, packing: Packing) -> list[PatternRow]:
    """An online rule numbers bins as it opens them, so its identical bins have no range."""
    text, rows = functools.cache(request.shown), []
    for cut in cuts_of(packing):
        sizes = " + ".join(
            text(size) if copies == 1 else f"{copies} x {text(size)}" for size, copies in cut.pieces
        )
        numbers = "" if cut.first is None else str(cut.first)
        if cut.first is not None and cut.alike > 1:
            numbers += f" to {cut.first + cut.alike - 1}"
        rows.append(PatternRow(cut.alike, numbers, text(cut.left), sizes))
    return rows
