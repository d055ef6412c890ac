"""A packing as a table of patterns."""

from decimal import Context, Decimal
from typing import NamedTuple

from jaxpack.instances.exact import MAX_DIGITS, ExactItems
from jaxpack.packing.plan import load
from jaxpack.packing.result import Packing, layout

PATTERN_COLUMNS = "count", "bins", "left", "sizes"

_EXACT = Context(prec=4 * MAX_DIGITS)


class PatternRow(NamedTuple):
    alike: int
    numbers: str
    left: str  # the offcut, before the cut that frees it
    sizes: str


def in_users_unit(amount: int, items: ExactItems) -> str:
    return f"{_EXACT.divide(Decimal(amount), Decimal(items.unit)):f}"


def patterns(items: ExactItems, packing: Packing) -> list[PatternRow]:
    """An online rule numbers bins as it opens them, so its identical bins have no range."""
    text = {size: in_users_unit(size - items.kerf, items) for size in items.sizes}
    rows, first = [], 0
    groups, numbered_in_order = layout(packing)
    for pattern, count in groups:
        sizes = " + ".join(
            text[size] if copies == 1 else f"{copies} x {text[size]}" for size, copies in pattern
        )
        numbers = f"{first} to {first + count - 1}" if count > 1 else str(first)
        left = in_users_unit(items.capacity - load(pattern), items)
        rows.append(PatternRow(count, numbers if numbered_in_order else "", left, sizes))
        first += count
    return rows
