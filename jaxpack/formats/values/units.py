"""Units of measure, one in each row, and where a cell or a heading names one."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.formats.values.numerals import MAX_CHARACTERS, is_number, tidy


class Unit(NamedTuple):
    name: str
    dimension: str
    factor: Fraction  # Its size in the unit of its kind that has the factor 1.


# Name, kind, factor and other spellings. Those of two letters or more match in any case.
_ROWS = (
    ("mm", "length", "1", "millimeter millimeters millimetre millimetres мм 毫米"),
    ("cm", "length", "10", "centimeter centimeters centimetre centimetres см 厘米"),
    ("dm", "length", "100", "дм"),
    ("m", "length", "1e3", "meter meters metre metres mètre mètres metro metros mtr м 米"),
    ("km", "length", "1e6", "км"),
    ("in", "length", "25.4", "\" '' inch inches zoll pouce pouces pulg pulgadas"),
    ("ft", "length", "304.8", "' foot feet pied pieds pies"),
    ("yd", "length", "914.4", "yds yard yards"),
    ("mg", "weight", "1e-3", ""),
    ("cg", "weight", "1e-2", ""),
    ("g", "weight", "1", "gram grams \u0433"),
    ("kg", "weight", "1e3", "kgs kilogram kilograms кг 千克 公斤"),
    ("t", "weight", "1e6", "tonne tonnes т"),
    ("oz", "weight", "28.349523125", "ounce ounces"),
    ("lb", "weight", "453.59237", "lbs pound pounds"),
    ("ml", "volume", "1", "мл"),
    ("l", "volume", "1e3", "liter liters litre litres л"),
    ("m3", "volume", "1e6", "m³ cbm"),
    ("ft3", "volume", "28316.846592", "ft³ cft cuft"),
    ("watts", "power", "1", "watt"),
    ("kW", "power", "1e3", "kilowatts"),
    ("MHz", "frequency", "1", ""),
    ("GHz", "frequency", "1e3", ""),
    ("Mbps", "bandwidth", "1", "mbit/s"),
    ("Gbps", "bandwidth", "1e3", "gbit/s"),
    ("s", "time", "1", "sec secs second seconds"),
    ("min", "time", "60", "mins minute minutes"),
    ("h", "time", "3600", "hr hrs hour hours"),
    ("B", "data", "1", "byte bytes octets"),
    ("kB", "data", "1e3", "k ko кб kilobytes kbyte kbytes"),
    ("MB", "data", "1e6", "mo мб megabytes mbyte mbytes"),
    ("GB", "data", "1e9", "go \u0433\u0431 gigabytes gbyte gbytes"),
    ("TB", "data", "1e12", "тб terabytes tbyte tbytes"),
    ("PB", "data", "1e15", ""),
    ("EB", "data", "1e18", ""),
    ("KiB", "data", 2**10, "K Ki kibibytes"),
    ("MiB", "data", 2**20, "M mebibytes"),
    ("GiB", "data", 2**30, "G Gi gibibytes"),
    ("TiB", "data", 2**40, "T Ti tebibytes"),
    ("PiB", "data", 2**50, "P Pi"),
    ("EiB", "data", 2**60, "Ei"),
    ("pcs", "count", "1", "x \u00d7 pc piece pieces ea each stk stück st szt ks шт 个 本"),
)
UNITS = {name: Unit(name, dimension, Fraction(factor)) for name, dimension, factor, _ in _ROWS}
FEET_AND_INCHES = UNITS["in"]._replace(name="feet and inches")  # It is counted in inches.

_SPELLINGS = {
    word if len(word) == 1 else word.casefold(): UNITS[name]
    for name, _, _, others in _ROWS
    for word in (name, *others.split())
}
_ROUNDED = "~\u2248"  # OpenCutList marks a length that it has rounded with these.
_SUFFIXED = re.compile(r"(.*?\d\.?)\s*([^\d\s.][^\d]*|(?:m|ft)3)")
_FEET = re.compile(
    r"(\d{1,9})\s*(?:'|ft\.?|feet|foot)\s*-?\s*(\d[\d\s./,-]*?)\s*(?:\"|''|in\.?|inch|inches)?",
    re.I,
)
_IN_BRACKETS = re.compile(r"[(\[]\s*(?:(?:in|en) )?(.*?)[)\]]")


class Written(NamedTuple):
    """A cell taken apart. Its number is still text, as the column settles the decimal mark."""

    number: str
    unit: Unit | None
    feet: int = 0


def unit_named(text: Any, dimension: str | None = None) -> Unit | None:
    """Return the unit of this name. A capital M, G or T is du's, except in another `dimension`."""
    if not isinstance(text, str):
        return None
    word = text[:40].strip().strip("()[]").removesuffix(".")
    if word == "Mi":  # In lower case, it could mean miles.
        return UNITS["MiB"]
    lower = _SPELLINGS.get(word.casefold())
    if len(word) > 1 or (lower and lower.dimension == dimension):
        return lower
    return _SPELLINGS.get(word)


def is_rounded(text: str) -> bool:
    return text.lstrip().startswith(tuple(_ROUNDED))


def take_apart(text: str, dimension: str | None = None) -> Written | None:
    """Split a cell into its number and its unit, or return None if it holds no amount."""
    if len(text) > MAX_CHARACTERS:
        return None
    text = tidy(text).lstrip(_ROUNDED + " ")
    if is_number(text):
        return Written(text, None)
    if (match := _FEET.fullmatch(text)) and is_number(match[2]):
        return Written(match[2], FEET_AND_INCHES, int(match[1]))
    match = _SUFFIXED.fullmatch(text)
    if match and is_number(match[1]) and (unit := unit_named(match[2], dimension)):
        return Written(match[1], unit)
    return None


def is_amount(cell: Any) -> bool:
    return take_apart(cell) is not None if isinstance(cell, str) else is_number(cell)


def split_heading(heading: str) -> tuple[str, Unit | None]:
    """Split a heading such as Length (mm), size_bytes or Weight in kg into words and a unit."""
    heading = tidy(heading[:MAX_CHARACTERS])
    for match in _IN_BRACKETS.finditer(heading):
        unit = _bracketed_unit(match[1])
        # The brackets of "Length(s)" hold a plural, and those of "Side (B)" or "(T)" a name.
        if unit and (len(match[1]) > 1 or match[1] not in "slhLTP") and unit.dimension != "count":
            return heading.replace(match[0], " "), unit
    *words, last = re.split(r"[\s_,/]+|(?<=[a-z]{3})(?=[A-Z])", heading)
    unit = None if last.endswith((")", "]")) else unit_named(last, "length")
    if unit and unit.dimension != "count" and last != "min" and (len(last) > 1 or last in "mMgм"):
        return " ".join(words[:-1] if words[-1:] in (["in"], ["en"]) else words), unit
    return heading, None


def _bracketed_unit(text: str) -> Unit | None:
    """Return the unit in brackets such as (mm), (Gi B) or (kg each), but not in (x10 mm)."""
    if unit := unit_named(text, "length") or unit_named(text.replace(" ", "")):
        return unit
    words = [word for word in re.split(r"[\s,/]+", text) if word != "min"]
    named = [
        unit for word in words if (len(word) > 1 or word == "m") and (unit := unit_named(word))
    ]
    named = [unit for unit in named if unit.dimension != "count"]
    return named[0] if len(named) == 1 and not re.search(r"\b(?:x?\d|in )", text) else None
