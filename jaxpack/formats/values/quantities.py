"""Amounts of resources as Kubernetes writes them, such as 500m, 512Mi, 1G and 129e6."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from jaxpack.formats.values.amounts import Amount, extent, is_usable
from jaxpack.formats.values.units import UNITS, Unit

# `kubectl describe` adds a share in brackets.
_QUANTITY = re.compile(
    r"\s*\+?(\d{1,30}(?:\.\d{0,30})?|\.\d{1,30}|\d\.?\d{0,30}[eE]\+?\d\d?)\s?"
    r"([KMGTPE]i|[numkMGTPE])?(?:\s*\(\d+%\))?\s*"
)
_POWERS = {"n": -9, "u": -6, "m": -3, "k": 3}
_FEWEST_BYTES = 100_000  # A bare 4 beside 512Mi is more likely a slip than four bytes.

# A suffix stays apart from the unit that it stands for until the whole job has been read.
_BINARY = {f"{letter}i": UNITS[f"{letter}iB"]._replace(name=f"{letter}i") for letter in "KMGTPE"}
_LETTERS = {letter: UNITS[f"{letter}iB"]._replace(name=letter) for letter in "MGTPE"}
_SUFFIXES = _BINARY | _LETTERS


def is_quantity(cell: Any) -> bool:
    return _split(cell)[1] is not None


def has_milli(cells: Iterable[Any]) -> bool:
    return any(_split(cell)[1] == "m" for cell in cells)


def as_counts(cells: Sequence[Any]) -> list[Any]:
    """Return cells of processors or the like, with 500m as 0.5. Other cells stay as they are."""

    def count(cell: Any) -> Any:
        number, suffix = _split(cell)
        if suffix in _POWERS:
            return Decimal(number).scaleb(_POWERS[suffix]).normalize()
        return number if suffix is None else cell

    return list(map(count, cells))


def as_data(cells: Sequence[Any]) -> list[Amount]:
    """Return each cell's number and the unit of its suffix. Other cells stay as they are."""
    parts = list(map(_split, cells))
    suffixed = any(part[1] in (*_SUFFIXES, "k") or _is_millibytes(*part) for part in parts)

    def amount(cell: Any, number: Any, suffix: str | None) -> Amount:
        if suffix in _SUFFIXES:
            return Amount(number, _SUFFIXES[suffix])
        if _is_millibytes(number, suffix):
            return Amount(Decimal(number).scaleb(-3), UNITS["B"])
        if suffix is None and suffixed and _is_large(number):
            return Amount(number, UNITS["B"])
        return Amount(number if suffix is None else cell)

    return [amount(cell, *part) for cell, part in zip(cells, parts, strict=True)]


def is_binary_suffix(unit: Unit | None) -> bool:
    return unit in _BINARY.values()


def is_bare_letter(unit: Unit | None) -> bool:
    return unit in _LETTERS.values()


def settled(unit: Unit | None, decimal: bool) -> Unit | None:
    """Return the unit of a suffix. A bare G is `decimal` in Kubernetes, and binary in du."""
    if unit is None or unit not in _SUFFIXES.values():
        return unit
    return UNITS[f"{unit.name[0]}B" if decimal and is_bare_letter(unit) else f"{unit.name[0]}iB"]


def in_bytes(amount: Amount) -> Amount:
    """Return a bare amount in bytes if it is too large to be in any other unit of data."""
    is_huge = amount.unit is None and extent(amount) >= 1000 * _FEWEST_BYTES
    return Amount(amount.number, UNITS["B"]) if is_huge else amount


def _split(cell: Any) -> tuple[Any, str | None]:
    """Return a quantity's number and suffix. Anything else comes back whole, with no suffix."""
    match = _QUANTITY.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match else (cell, None)


def _is_millibytes(number: Any, suffix: str | None) -> bool:
    """Kubernetes prints 1.2Gi in thousandths of a byte. A small 512m is Docker's megabytes."""
    return suffix == "m" and Decimal(number) >= 1000 * _FEWEST_BYTES


def _is_large(number: Any) -> bool:
    is_plain = _QUANTITY.fullmatch(number) if isinstance(number, str) else is_usable(number)
    return bool(is_plain) and Decimal(str(number)) >= _FEWEST_BYTES
