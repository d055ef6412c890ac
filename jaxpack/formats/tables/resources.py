"""The columns of resources, such as processors and memory: finding them, and reading them."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from jaxpack.errors import shorten, unknown
from jaxpack.formats.tables import vocabulary
from jaxpack.formats.tables.columns import find_column
from jaxpack.formats.tables.headings import fold, plain, resource_of, spaced
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.non_items import rows_named
from jaxpack.formats.tables.stated_units import stated_unit
from jaxpack.formats.tables.table import ReadOptions
from jaxpack.formats.values import quantities
from jaxpack.formats.values.amounts import Amount, Amounts, is_usable, read_amounts, read_setting
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.units import UNITS, Unit

_PREFERRED = re.compile(r"\breq|allocatable")
_SECOND_BEST = re.compile(r"limit|total|usage")


def find_measure(name: str, header: list[str]) -> int:
    """Find a measure's column. `ram` also finds RAM (GiB), Memory or Memory requests."""
    for bare in (fold, plain, lambda text: fold(re.sub(r"[(\[].*", "", text))):
        if len(same := [i for i, text in enumerate(header) if bare(text) == fold(name)]) == 1:
            return same[0]
    same = [i for i, text in enumerate(header) if text and resource_of(text) == resource_of(name)]
    same = [i for i in same if _PREFERRED.search(spaced(header[i]))] or same
    same = [i for i in same if not _SECOND_BEST.search(spaced(header[i]))] or same
    if len(same) == 1:
        return same[0]
    if (column := find_column("size", name, header)) is None:
        raise unknown("column", name, header[:30])
    return column


def counts_cores(heading: str) -> bool:
    return bool(vocabulary.PROCESSORS.search(heading)) or resource_of(heading) in ("cpu", "gpu")


def in_thousandths(heading: str) -> bool:
    """Return whether a heading such as CPU (m) or cpu_millicores counts thousandths of a core."""
    return counts_cores(heading) and bool(vocabulary.MILLI.search(spaced(heading)))


def as_sizes(heading: str, cells: Sequence[Any]) -> list[Any]:
    """Return a resource's cells in a form that any column of sizes may have."""
    cells = [cell if _text(cell) else "" for cell in cells]
    if counts_cores(heading):
        return quantities.as_counts(cells)
    amounts = ((n, quantities.settled(unit, False)) for n, unit in quantities.as_data(cells))
    return [f"{number} {unit.name}" if unit else number for number, unit in amounts]


def read_demand(name: str, key: str, value: Any, decimal: str | None) -> Amount:
    """Read one resource of a setting such as `capacity`."""
    cores = counts_cores(key)
    given = Amount(*quantities.as_counts([value])) if cores else quantities.as_data([value])[0]
    number, unit = read_setting(f"{name}'s {key}", given.number, decimal)
    is_milli = in_thousandths(key) and not quantities.has_milli([value])
    return Amount(thousandth(number) if is_milli else number, given.unit or unit)


def read_demands(items: ItemList, column: int, options: ReadOptions) -> Amounts:
    """Read one resource's column. Processors come back as whole cores and their fractions."""
    heading, cells = items.header[column], _filled(items, column)
    # Resources differ in kind, so one unit cannot be set for them all.
    bare = (options.unit or "").lower() == "none"
    stated = stated_unit(items, column, _headed(items, column), "none" if bare else None)
    marks = items.label, options.decimal, items.delimiter
    if not counts_cores(heading):
        numbers, units = zip(*quantities.as_data(cells), strict=True)
        others = stated if isinstance(stated, list) else [stated] * len(cells)
        # Under a heading such as Memory (KiB), a large bare number is not in bytes.
        own = [b if b and a == UNITS["B"] else a or b for a, b in zip(units, others, strict=True)]
        return read_amounts(numbers, *marks, own if any(units) else stated)
    amounts = read_amounts(quantities.as_counts(cells), *marks, stated)
    if bare or not in_thousandths(heading):
        return amounts
    pairs = zip(cells, amounts.numbers, strict=True)
    return Amounts([n if quantities.has_milli([cell]) else thousandth(n) for cell, n in pairs])


def thousandth(number: Any) -> Any:
    return Decimal(str(number)).scaleb(-3) if is_usable(number) else number


def _headed(items: ItemList, column: int) -> Unit | None:
    heading, unit = items.header[column], items.headed[column]
    if in_thousandths(heading):
        return None
    words = spaced(heading).split()
    if words[-1:] == ["mi"] and resource_of(heading) in ("ram", "disk"):
        return UNITS["MiB"]
    return unit or (UNITS["watts"] if words[1:] and words[-1] == "w" else None)


def _text(cell: Any) -> str:
    return "" if cell == "<none>" else text_of(cell)


def _filled(items: ItemList, column: int) -> list[Any]:
    """Return a column without blanks. As in Kubernetes, a missing request is the row's limit."""
    heading, cells = items.header[column], [row[column] for row in items.rows]
    if not (blank := [at for at, cell in enumerate(cells) if not _text(cell)]):
        return cells
    limits = [
        i
        for i, text in enumerate(items.header)
        if i != column and "limit" in spaced(text) and resource_of(text) == resource_of(heading)
        if items.headed[i] == items.headed[column]
    ]
    for at in blank:
        cells[at] = next((items.rows[at][i] for i in limits if _text(items.rows[at][i])), 0)
    lines = rows_named([items.lines[at] for at in blank])
    instead = f"{shorten(items.header[limits[0]])}, or else 0" if limits else "0"
    items.notes.append(f"{shorten(heading)} is blank in {lines}, and taken to be {instead}.")
    return cells
