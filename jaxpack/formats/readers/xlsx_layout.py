"""What a sheet's XML says of its look: the hidden rows and columns, and the merged cells."""

import re
from collections.abc import Iterator

from jaxpack.formats.table import Merged, SheetLayout

_START = rb"<(?:\w+:)?%b(\s[^>]*)?>"
_ROW, _COLUMN, _MERGE = (re.compile(_START % name) for name in (b"row", b"col", b"mergeCell"))
_HIDDEN = re.compile(rb"""\s(?:hidden=["'](?:1|true)|(?:ht|width)=["']0(?:\.0*)?["'])""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")


def layout_of(sheet: bytes) -> SheetLayout:
    """Scan the XML, as openpyxl gives none of this unless it holds every cell as an object."""
    hides = bool(_HIDDEN.search(sheet))
    rows = frozenset(_hidden_rows(sheet) if hides else ())
    columns = tuple(_hidden_columns(sheet) if hides else ())
    return SheetLayout(rows, columns, tuple(_merged(sheet) if b"mergeCell" in sheet else ()))


def _hidden_rows(sheet: bytes) -> Iterator[int]:
    line = 0
    for tag in _ROW.findall(sheet):
        line = int(float(dict(_ATTRIBUTE.findall(tag)).get(b"r", line + 1)))
        if _HIDDEN.search(tag):
            yield line


def _hidden_columns(sheet: bytes) -> Iterator[range]:
    for tag in filter(_HIDDEN.search, _COLUMN.findall(sheet)):
        span = dict(_ATTRIBUTE.findall(tag))
        yield range(int(span[b"min"]) - 1, int(span[b"max"]))


def _merged(sheet: bytes) -> Iterator[Merged]:
    from openpyxl.utils import range_boundaries

    for tag in _MERGE.findall(sheet):
        address = dict(_ATTRIBUTE.findall(tag))[b"ref"].decode()
        left, top, right, bottom = bounds = range_boundaries(address)
        if all(bounds):  # Whole rows or columns, such as A:A, hold no heading and no item.
            yield Merged(range(top, bottom + 1), range(left - 1, right), address)
