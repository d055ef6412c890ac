"""Sizes and settings on one scale, and amounts on it as the user would write them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context, Decimal
from fractions import Fraction
from typing import Any

from jaxpack.errors import SETTING, InputError, require
from jaxpack.formats.values.amounts import Amount, Amounts, as_float, is_usable
from jaxpack.formats.values.units import FEET_AND_INCHES, UNITS, Unit
from jaxpack.instances.coded import Coded, as_array, distinct
from jaxpack.instances.exact import MAX_DIGITS

_EXACT = Context(prec=4 * MAX_DIGITS)
_ROUGH = Context(prec=6, rounding=ROUND_DOWN)  # An offcut must not look longer than it is.
_SMALLEST_SHARE = 100  # Bare sizes this far below the capacity are likely in another unit.


class _Converted(Fraction):
    """A converted amount, which messages show as the user wrote it."""

    text = ""

    def __repr__(self) -> str:
        return self.text

    __str__ = __repr__

    def __format__(self, spec: str) -> str:
        # From Python 3.13 on, Fraction's own would print the ratio in an f-string.
        return super().__format__(spec) if spec else self.text


@dataclass(frozen=True)
class Scale:
    """The one unit of a job's amounts. Without a unit, numbers are taken and shown as they are."""

    unit: Unit | None = None
    # The unit that each converted amount came in, to show it in the same.
    _typed: dict[Fraction, Unit] = field(default_factory=dict)

    def value(self, amount: Amount) -> Any:
        """Return the exact amount in this scale's unit. A bare amount is in it already."""
        if self.unit is None or not is_usable(amount.number):
            return amount.number
        unit, number = amount.unit or self.unit, Fraction(str(amount.number))
        value = _Converted(number * unit.factor / self.unit.factor)
        value.text = _written(number, unit, exactly=True)
        self._typed.setdefault(value, unit)
        return value

    def values(self, column: Amounts) -> Any:
        if self.unit is None:
            return column.numbers
        if isinstance(coded := column.numbers, Coded) and not isinstance(column.units, list):
            units = column.units and distinct(column.units)
            return Coded(self.values(Amounts(coded.values, column.unit, units)), coded.codes)
        numbers = column.numbers.tolist() if hasattr(column.numbers, "tolist") else column.numbers
        known: dict[tuple[str, int], Any] = {}
        values = []
        for number, unit in zip(numbers, column.units or [column.unit] * len(numbers), strict=True):
            key = repr(number), id(unit)
            if key not in known:
                known[key] = self.value(Amount(number, unit))
            values.append(known[key])
        return values

    def show(self, value: Fraction) -> str:
        if self.unit is None:
            return _decimal(value, _EXACT)
        unit = self._typed.get(value, self.unit) if value else self.unit
        return _written(value * self.unit.factor / unit.factor, unit, value in self._typed)


def common_scale(
    column: Amounts, settings: Mapping[str, Amount], notes: list[str]
) -> tuple[Scale, Amounts]:
    """Return the scale for a column and its settings, of which the first is the size of a bin.

    The column comes back with the unit that was assumed for it, if it had none.
    """
    (name, capacity), *_ = settings.items()
    given = {key: amount.unit for key, amount in settings.items() if amount.unit}
    if given and not column.distinct_units():
        column = Amounts(column.numbers, _assumed_unit(column, name, capacity, notes))
    units = column.distinct_units()
    if not units:
        return Scale(), column
    for key, unit in given.items():
        require(
            unit.dimension == units[0].dimension,
            f"the {key} is in {unit.name}, a unit of {unit.dimension}, and the sizes are in "
            f"{units[0].name}, of {units[0].dimension}. Change its unit, or set {SETTING.size} to "
            "another column.",
        )
    _refuse_bare(settings, name, units)
    if units[0].dimension == "data" and capacity.unit and is_usable(capacity.number):
        count = int(Fraction(str(capacity.number)) * capacity.unit.factor)
        notes.append(f"The {name} is {count:,} bytes. GB is decimal; GiB and a bare G are binary.")
        return Scale(capacity.unit), column
    if not given and len(units) == 1:
        notes.append(f"The sizes are in {units[0].name}, and so the {name} is taken to be.")
        return Scale(), column
    imperial = {UNITS["ft"], UNITS["in"], FEET_AND_INCHES}
    mixes_both = UNITS["ft"] in units and UNITS["in"] in [*units, *given.values()]
    if FEET_AND_INCHES in units or (mixes_both and imperial.issuperset(units)):
        return Scale(FEET_AND_INCHES), column
    return Scale(min(units, key=lambda unit: unit.factor)), column


def _refuse_bare(settings: Mapping[str, Amount], first: str, units: list[Unit]) -> None:
    """Refuse a bare setting, unless only a single unit is in use."""
    for name, amount in settings.items():
        around = list(dict.fromkeys(filter(None, [*units, settings[first].unit])))
        if amount.unit or amount.number == 0 or (len(around) == 1 and around != [FEET_AND_INCHES]):
            continue
        names = [unit.name for unit in around if unit != FEET_AND_INCHES]
        names = list(dict.fromkeys(names + ["ft", "in"] * (FEET_AND_INCHES in around)))
        raise InputError(
            f"the {name} {amount.number} is ambiguous beside amounts in {' and '.join(names)}. "
            f"Give it a unit, as in {name}={amount.number}{names[0]}."
        )


def _assumed_unit(column: Amounts, name: str, capacity: Amount, notes: list[str]) -> Unit | None:
    """Return the capacity's unit, or bytes, if bare sizes make sense in it."""
    sizes = as_array(column.numbers, as_float, float)
    largest = sizes.max(initial=0)
    if not sizes.any() or not is_usable(capacity.number):
        return capacity.unit
    if capacity.unit:
        for unit in [capacity.unit, *[UNITS["B"]] * (capacity.unit.dimension == "data")]:
            room = float(Fraction(str(capacity.number)) * capacity.unit.factor / unit.factor)
            if largest <= room and (room <= largest * _SMALLEST_SHARE or room <= sizes.sum()):
                notes.append(
                    f"The sizes have no unit, and are taken to be in {unit.name}. If not, set "
                    f"{SETTING.unit}."
                )
                return unit
    remedy = "unit=mm"
    if capacity.unit and capacity.unit.dimension == "data":
        remedy = f"unit=B for find and du -b, or {SETTING.unit}=KiB for du"
    raise InputError(
        f"a setting has a unit, but the sizes, which go up to {largest:g}, have none. "
        f"Name theirs, as in {remedy}, or give the {name} and the rest in it as bare numbers."
    )


def _decimal(number: Fraction, context: Context) -> str:
    return f"{context.divide(Decimal(number.numerator), Decimal(number.denominator)):f}"


def _digits(number: Fraction, exactly: bool) -> str:
    places = 2 * MAX_DIGITS if exactly else 6
    if 10**places % number.denominator == 0:
        return _decimal(number, _EXACT)
    return "~" + _decimal(number, _ROUGH)


def _written(number: Fraction, unit: Unit, exactly: bool) -> str:
    if unit not in (FEET_AND_INCHES, UNITS["in"]) or number < 0:
        return f"{_digits(number, exactly)} {unit.name}"
    feet, inches = divmod(number, 12) if unit == FEET_AND_INCHES else (0, number)
    whole, part = divmod(inches, 1)
    text = _digits(inches, exactly)
    if part and 64 % part.denominator == 0:
        text = f"{whole} {part}" if whole or feet else str(part)
    return f"{feet}' {text}\"" if feet else f'{text}"'
