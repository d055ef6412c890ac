"""The columns that give the weight of a box, or the payload of a container."""

import re
from typing import Any

from jaxpack.errors import require, shorten
from jaxpack.formats.tables import vocabulary
from jaxpack.formats.tables.headings import fold, is_called, phrase, spaced, words_in
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.stated_units import stated_unit
from jaxpack.formats.tables.table import ReadOptions
from jaxpack.formats.values.amounts import Amounts, read_amounts
from jaxpack.formats.values.units import split_heading


def is_payload(heading: str) -> bool:
    bare, unit = split_heading(heading)
    is_limit = fold(bare) in ("capacity", "load", "limit", "max")
    weighed = is_limit and unit and unit.dimension == "weight"
    named = weighed or vocabulary.PAYLOADS.search(fold(heading))
    return bool(named) and not vocabulary.PARTIAL_LOADS.search(phrase(heading))


def payload_columns(header: list[str], free: list[int]) -> list[tuple[int, int | None]]:
    """Return each column that limits the weight, and the tare's if the limit includes that."""
    tare = next((i for i in free if vocabulary.TARES.search(spaced(header[i]))), None)

    def is_gross(heading: str) -> bool:  # Beside a tare, a plain "Max weight" includes it too.
        return bool(
            vocabulary.GROSS.search(heading)
            or re.match(r"max\w* ?(?:weight|gewicht)", spaced(heading))
        )

    return [(i, tare if is_gross(header[i]) else None) for i in free if is_payload(header[i])]


def weight_columns(items: ItemList, totals: bool = False) -> list[int]:
    """Return the columns that could hold the weight of one box, or else a line's `totals`.

    A gross weight is preferred.
    """

    def is_weight(heading: str) -> bool:
        words = [heading, *words_in(heading)]
        short = any(vocabulary.WEIGHTS.fullmatch(word.lower()) for word in words)
        named = short or any(is_called(word, "weight") for word in words)
        named = named or re.fullmatch(r"[gn] ?w", phrase(heading)) is not None
        other = re.search(
            r"volum|dim|charge|(?<!per )unit$|uom|max|limit|above|\btop\b|stack", phrase(heading)
        )
        return named and not other and is_line_total(heading) == totals

    columns = [i for i, text in enumerate(items.header) if is_weight(text)]
    return [i for i in columns if vocabulary.GROSS.search(items.header[i])] or columns


def is_line_total(heading: str) -> bool:
    words = spaced(heading).split()
    return any(word in ("line", "ttl", "tot") or is_called(word, "total") for word in words)


def read_weights(items: ItemList, column: int, options: ReadOptions) -> Amounts:
    """Read a column of weights. A stated unit that is no weight belongs to the sides instead."""
    cells: list[Any] = [row[column] for row in items.rows]
    headed, notes = items.headed[column], len(items.notes)
    ignored = (options.unit or "").lower() == "none"
    stated = stated_unit(items, column, headed, "none" if ignored else None)
    if isinstance(stated, list) and any(unit and unit.dimension != "weight" for unit in stated):
        stated = headed
        del items.notes[notes:]
    weights = read_amounts(cells, items.label, options.decimal, items.delimiter, stated)
    require(
        all(unit.dimension == "weight" for unit in weights.distinct_units()),
        f"{shorten(items.header[column])} holds no weights. Set weight to another column.",
    )
    return weights
