"""A column of prices, with currency signs, for a piece or by length or area."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxpack.errors import require, shorten
from jaxpack.formats.headings import WORDS, fold, words_in
from jaxpack.formats.item_list import Column
from jaxpack.formats.values.amounts import is_usable
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.numerals import read_column, tidy
from jaxpack.formats.values.units import Unit, unit_named

_CODES = "EUR USD GBP CHF CAD AUD NZD JPY CNY INR SEK NOK DKK PLN CZK HUF RUB BRL MXN ZAR TRY"
_SHORT = "kr zł kč fr rs \u0440\u0443\u0431 грн 元 円"
_CURRENCIES = "|".join(_CODES.split() + _SHORT.split())
_NAMED = re.compile(rf"(?<![^\W\d])(?:{_CURRENCIES})(?![^\W\d])\.?", re.I)
_SAME = {"eur": "€", "gbp": "£", "inr": "₹", "jpy": "¥", "cny": "¥", "pln": "zł", "czk": "kč"}
_SAME |= dict.fromkeys(("usd", "cad", "aud", "nzd"), "$")
_PER = re.compile(r"(?:/|\b(?:per|pro|par|por|je|au|al)\b)\s*([^()\[\]]+)", re.I)
_RUNNING = {"lfm": "m", "lm": "m", "ml": "m", "lf": "ft", "linearfoot": "ft", "linft": "ft"}
_SQUARE = re.compile(r"(?:sq\.?|square|q(?=m))\s*(\w+)|([a-z]+)\^?[2\u00b2]", re.I)


class Prices(NamedTuple):
    amounts: list[Any]  # None where the cell is blank.
    currency: str
    per: Unit | None  # The unit that prices are for, such as a metre, or None for a piece.


def is_price(heading: str) -> bool:
    words = set(map(fold, words_in(heading)))
    prices = WORDS["price"].keys()
    rest, sign = _without_currency(_PER.sub("", heading))
    named = fold(heading) in prices or words & prices or (sign and not fold(rest))
    return bool(named) and not words & WORDS["not a price"].keys()


def same_currency(signs: Sequence[str]) -> str:
    used = {_SAME.get(sign.casefold(), sign.casefold()): sign for sign in signs if sign}
    require(len(used) < 2, f"prices are in {' and '.join(used.values())}. Use one currency.")
    return next(iter(used.values()), "")


def read_prices(column: Column, decimal: str | None) -> Prices:
    heading, cells = column.heading, column.cells()
    bare, signs = [], [_without_currency(heading)[1]]
    for cell in cells:
        text, sign = _without_currency(text_of(cell))
        is_free = text.casefold() in WORDS["free of charge"]
        text = "0" if is_free else re.sub("[.,]-+$", "", text)  # Prices are also written as 30,-.
        bare.append(cell if is_usable(cell) else text)
        signs.append(sign)
    amounts = read_column(bare, decimal, column.table.delimiter, column.table.label)
    for at, amount in enumerate(amounts):
        if amount != "" and not (is_usable(amount) and amount >= 0):
            raise column.fault(at, "is not a price. Give a number, 0 or more.")
    return Prices([None if a == "" else a for a in amounts], same_currency(signs), _per(heading))


def _without_currency(text: str) -> tuple[str, str]:
    text = tidy(text)
    sign = next((c for c in text if unicodedata.category(c) == "Sc"), "")
    if sign:
        text = re.sub(rf"(?:\b(?:US|CA?|AU?|NZ|R))?{re.escape(sign)}", "", text)
    if named := _NAMED.search(text):
        text, sign = _NAMED.sub("", text), sign or named[0].rstrip(".")
    return text.strip(), sign


def _per(heading: str) -> Unit | None:
    if not (match := _PER.search(_without_currency(heading.replace("_", " "))[0])):
        return None
    word = match[1].strip()
    if (square := _SQUARE.fullmatch(word)) and (
        side := unit_named(square[1] or square[2], "length")
    ):
        return Unit(f"square {side.name}", f"square {side.dimension}", side.factor**2)
    unit = unit_named(_RUNNING.get(fold(word), word), "length")
    if fold(word) in WORDS["one piece"] or not word or (unit and unit.dimension == "count"):
        return None
    require(unit, f"{shorten(heading)} is no price of one piece. Give that, under cost.")
    return unit
