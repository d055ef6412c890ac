"""Numbers as people type them. A column has one decimal mark, which its cells must settle."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from decimal import Context, Decimal, InvalidOperation
from functools import partial
from typing import Any

from jaxpack.errors import SETTING, InputError, shorten


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '_]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    whole = rf"(?:{grouped}|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?", re.I)


_READINGS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = re.compile(r"[0-9]{1,60}(?:\.[0-9]{1,60})?")
_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.I)
_INCHES = re.compile(r"(?:(\d+)[ -])?(\d+)/(2|4|8|16|32|64)")  # An example is 23 1/2.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\ufeff"))
_MARKS = dict.fromkeys((0x2018, 0x2019, 0x2032), "'") | dict.fromkeys((0x201C, 0x201D), '"')
_LOOKALIKES = {0x2212: "-", 0x2013: "-", 0x2044: "/", **_MARKS, **_INVISIBLE}
_FRACTION = re.compile(r"[ -]?([\u00bc-\u00be\u215b-\u215e])")  # It takes halves to eighths.
MAX_CHARACTERS = 200
_EXACT = Context(prec=2 * MAX_CHARACTERS)


def tidy(text: str) -> str:
    """Remove padding and a spreadsheet's leading apostrophe, and replace look-alike signs."""
    if not text.isascii():
        text = _FRACTION.sub(lambda match: " " + unicodedata.normalize("NFKC", match[1]), text)
        # NFKC would turn a superscript into a digit, and 10² into 102.
        normal = partial(unicodedata.normalize, "NFKC")
        plain = (c if unicodedata.category(c) == "No" else normal(c) for c in text)
        text = "".join(plain).translate(_LOOKALIKES)
    return text.strip().removeprefix("'")


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)
    text = tidy(cell[: MAX_CHARACTERS + 1])
    return any(pattern.fullmatch(text) for pattern in (*_READINGS.values(), _NOT_FINITE, _INCHES))


def read_column(
    cells: Sequence[Any], decimal: str | None, delimiter: str, label: Callable[[int], str]
) -> list[Any]:
    """Return each cell as an integer or a Decimal. Other text stays, for `exact_items` to name."""
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
    if all(text.isdecimal() and len(text) <= MAX_CHARACTERS for text in texts):
        return [int(cell) if isinstance(cell, str) else cell for cell in cells]
    if decimal != "comma" and _has_plain_points(texts, settled=decimal == "point"):
        numbers = {text: Decimal(text) if "." in text else int(text) for text in texts}
        return [numbers[cell] if isinstance(cell, str) else cell for cell in cells]
    readings = {text: _readings(text) for text in texts}
    torn = [text for text, options in readings.items() if len(set(options.values())) > 1]
    mark = decimal or _decimal_mark(readings, torn, delimiter)
    if mark is None:
        options = readings[torn[0]]
        raise InputError(
            f"{label(cells.index(torn[0]))}: {shorten(torn[0])} is ambiguous. Set "
            f"{SETTING.decimal}=point to read it as {options['point']}, or {SETTING.decimal}=comma "
            f"to read it as {options['comma']}."
        )
    values = {}
    for text, options in readings.items():
        if options and mark not in options:
            raise InputError(
                f"{label(cells.index(text))}: {shorten(text)} does not fit the decimal {mark} "
                "of this column. Use one decimal mark throughout."
            )
        values[text] = options.get(mark, text)
    return [values[cell] if isinstance(cell, str) else cell for cell in cells]


def _has_plain_points(texts: Collection[str], settled: bool) -> bool:
    """Return whether all are like 12 or 12.5, and no point can be one that groups thousands."""
    if not all(map(_PLAIN.fullmatch, texts)):
        return False
    return settled or any("." in text and not _GROUPED.fullmatch(text) for text in texts)


def _readings(text: str) -> dict[str, Any]:
    """Return the value under each decimal mark that gives one."""
    if len(text) > MAX_CHARACTERS:
        return {}
    text = tidy(text)
    if text.isdecimal():
        return dict.fromkeys(_READINGS, int(text))
    if _NOT_FINITE.fullmatch(text):
        return dict.fromkeys(_READINGS, Decimal("inf" if "i" in text.lower() else "nan"))
    if inches := _INCHES.fullmatch(text):
        whole, above, below = (int(part or 0) for part in inches.groups())
        millionths = (whole * below + above) * 10**6 // below
        return dict.fromkeys(_READINGS, Decimal(f"{millionths}e-6").normalize(_EXACT))
    values = {}
    for mark, group in ("point", ","), ("comma", "."):
        if _READINGS[mark].fullmatch(text):
            try:
                values[mark] = Decimal(re.sub(f"[{group} '_]", "", text).replace(",", "."))
            except InvalidOperation:  # The exponent is too large even for Decimal.
                return {}
    return values


def _decimal_mark(
    readings: dict[str, dict[str, Any]], torn: list[str], delimiter: str
) -> str | None:
    """Return the mark that the column's cells prove, or None if they leave a value open."""
    proofs = {text: next(iter(values)) for text, values in readings.items() if len(values) == 1}
    if any("," in text for text in torn):  # Only another comma can settle a number such as 1,200.
        return next((mark for text, mark in proofs.items() if "," in text), None)
    if proofs or not torn:
        return next(iter(proofs.values()), "point")
    # 1.200 is 1.2, unless semicolons or neighbours such as 800 suggest that it is 1200.
    hundreds = any(re.fullmatch(r"[1-9]\d\d", tidy(text)) for text in readings)
    return None if delimiter == ";" or hundreds else "point"
