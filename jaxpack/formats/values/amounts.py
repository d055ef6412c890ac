"""A column of cells, or one setting, as exact numbers with their units."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.errors import SETTING, InputError, require, shorten
from jaxpack.formats.values.numerals import MAX_CHARACTERS, read_column
from jaxpack.formats.values.units import FEET_AND_INCHES, Unit, Written, take_apart
from jaxpack.instances.exact import MAX_DIGITS, Label

_EXACT = Context(prec=2 * MAX_CHARACTERS)


class Amount(NamedTuple):
    number: Any  # Anything but a number stays as it is, for `exact_items` to name.
    unit: Unit | None = None


@dataclass(frozen=True)
class Amounts:
    """Numbers as typed, with one unit for all, one for each, or none."""

    numbers: Any
    unit: Unit | None = None
    units: Sequence[Unit | None] | None = None  # They are listed only if they differ.

    def distinct_units(self) -> list[Unit]:
        return [unit for unit in dict.fromkeys(self.units or [self.unit]) if unit]

    def at(self, row: int) -> Amount:
        return Amount(self.numbers[row], self.units[row] if self.units else self.unit)


def is_usable(number: Any) -> bool:
    """Return whether arithmetic on it is safe: 1e999999 would be written out in full."""
    if isinstance(number, float):
        number = Decimal(str(number))
    if isinstance(number, Decimal):
        return number.is_finite() and abs(number.adjusted()) <= MAX_DIGITS
    return isinstance(number, int) and not isinstance(number, bool) and abs(number) < 10**MAX_DIGITS


def as_float(number: Any) -> float:
    """Return 0 for what is no number, as a later check names it."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        return max(0.0, float(number))
    return 0.0


def extent(amount: Amount) -> Fraction:
    """Return an amount in the base unit of its kind, or 0 if it is no number."""
    number = Fraction(str(amount.number)) if is_usable(amount.number) else Fraction(0)
    return number * (amount.unit.factor if amount.unit else 1)


def read_setting(name: str, value: Any, decimal: str | None = None) -> Amount:
    """Read a setting such as 6000, "16ft" or "4.7GB"."""
    if not isinstance(value, str):
        return Amount(value)
    require(
        take_apart(value),
        f"The {name} {shorten(value)} is not a number. "
        "Give one, with or without a unit, such as 6000, 16ft or 4.7GB.",
    )
    return read_amounts([value], lambda _: name, decimal).at(0)


def read_amounts(
    cells: Sequence[Any],
    label: Label,
    decimal: str | None = None,
    delimiter: str = ",",
    stated: Unit | Sequence[Unit | None] | None = None,
) -> Amounts:
    """Read a column. `stated` is the unit of bare cells: one for them all, or one for each row."""
    numbers = read_column(cells, decimal, delimiter, label)
    written = _with_units(numbers) if str in set(map(type, numbers)) else {}
    if not written and (stated is None or isinstance(stated, Unit)):
        return Amounts(numbers, stated)
    parts = [written.get(cell) if isinstance(cell, str) else None for cell in cells]
    bare = [part.number if part else cell for part, cell in zip(parts, cells, strict=True)]
    numbers = read_column(bare, decimal, delimiter, label)
    units: list[Unit | None] = []
    for at, part in enumerate(parts):
        if part and part.unit == FEET_AND_INCHES and is_usable(numbers[at]):
            numbers[at] = _EXACT.add(12 * part.feet, numbers[at])
        fallback = stated if stated is None or isinstance(stated, Unit) else stated[at]
        units.append((part and part.unit) or fallback)
    distinct = [unit for unit in dict.fromkeys(units) if unit]
    _check_units(cells, numbers, units, label)
    if len(distinct) > 1:
        return Amounts(numbers, None, units)
    return Amounts(numbers, next(iter(distinct), None))


def _with_units(values: Sequence[Any]) -> dict[str, Written]:
    texts = dict.fromkeys(value for value in values if isinstance(value, str))
    written = {text: part for text in texts if (part := take_apart(text))}
    dimensions = {part.unit.dimension for part in written.values() if part.unit}
    if len(dimensions) == 2 and "data" in dimensions:  # 2.4 M beside 900 MM is in metres.
        (dimension,) = dimensions - {"data"}
        return {text: take_apart(text, dimension) or part for text, part in written.items()}
    return written


def _check_units(
    cells: Sequence[Any], numbers: list[Any], units: list[Unit | None], label: Label
) -> None:
    marked = [at for at, unit in enumerate(units) if unit]
    if not marked:
        return
    bare = [at for at, n in enumerate(numbers) if not units[at] and is_usable(n) and n]
    first = shorten(cells[marked[0]])
    if len(bare) >= len(marked):
        raise InputError(
            f"{label(marked[0])}: {first} has a unit, and {shorten(cells[bare[0]])} has none. "
            f"Correct it, or set {SETTING.unit} to that of the bare numbers, as in "
            f"{SETTING.unit}=mm."
        )
    if bare:
        raise InputError(
            f"{label(bare[0])}: {shorten(cells[bare[0]])} is not in the unit of {first}, as it "
            f"has none. Write its unit, or set {SETTING.unit} to that of the bare numbers, as in "
            f"{SETTING.unit}=mm."
        )
    dimensions = {unit.dimension: at for at, unit in reversed(list(enumerate(units))) if unit}
    if len(dimensions) > 1:
        (at, dimension), (odd, other) = sorted((at, name) for name, at in dimensions.items())[:2]
        raise InputError(
            f"{label(odd)}: {shorten(cells[odd])} measures {other}, and {label(at)} measures "
            f"{dimension}. Correct its unit, or pack them apart."
        )
