"""A packing as a table of patterns."""

from fractions import Fraction
from typing import NamedTuple

from jaxpack.formats.scale import Scale
from jaxpack.instances.exact import ExactItems
from jaxpack.packing.plan import load
from jaxpack.packing.result import Packing, layout

PATTERN_COLUMNS = "count", "bins", "left", "sizes"


class PatternRow(NamedTuple):
    alike: int
    numbers: str
    left: str  # the offcut, before the cut that frees it
    sizes: str


def in_users_unit(amount: int, items: ExactItems, scale: Scale) -> str:
    return scale.show(Fraction(amount, items.unit))


def patterns(items: ExactItems, packing: Packing, scale: Scale) -> list[PatternRow]:
    """An online rule numbers bins as it opens them, so its identical bins have no range."""
    text = {size: in_users_unit(size - items.kerf, items, scale) for size in items.sizes}
    rows, first = [], 0
    groups, numbered_in_order = layout(packing)
    for pattern, count in groups:
        sizes = " + ".join(
            text[size] if copies == 1 else f"{copies} x {text[size]}" for size, copies in pattern
        )
        numbers = f"{first} to {first + count - 1}" if count > 1 else str(first)
        left = in_users_unit(items.capacity - load(pattern), items, scale)
        rows.append(PatternRow(count, numbers if numbered_in_order else "", left, sizes))
        first += count
    return rows
