"""The quantity of each row, which a packing list may give in pieces or in cartons."""

import math
import re
from fractions import Fraction
from itertools import pairwise
from statistics import median

from jaxpack.errors import SETTING, InputError, require
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import WORDS, fold, is_name, phrase, role_of, spaced
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.long_rows import column_of
from jaxpack.formats.table import SAMPLE_ROWS, ReadOptions
from jaxpack.formats.values.amounts import as_float, is_usable
from jaxpack.formats.values.units import UNITS
from jaxpack.tables import roles
from jaxpack.tables.sizes import called, only

_COUNT = re.compile(r"([1-9]\d{0,4}|0)(?:[.,]0+)? ?(?:x|pcs|ea)?", re.I)
_MOST = 1000  # Under an unknown heading, larger numbers are not taken to be counts.


def choose_quantity(items: ItemList, setting: str | None, problem: str) -> Column | None:
    if (named := roles.given(items, "quantity", setting)) is not None:
        return only("quantity", named, items) if named else None
    inner = [c for c in items.open if problem == "boxes" and _is_per_carton(c)]
    pool = [c for c in items.open if c not in inner and items.pinned.get(c.at) != "id"]
    counted = {c: re.sub("^(?:no|number)of", "", fold(c.heading)) for c in pool}
    own = [c for c in pool if counted[c] in WORDS.get(f"number of {problem}", ()) and c.is_numeric]
    counts = called(pool, "quantity")
    if own:  # Beside Cartons, Qty may count either them or what is in them.
        counts = own + [c for c in counts if role_of(c.heading)[1] and c.is_numeric and not inner]
    elif not counts and problem == "boxes":
        loads = [c for c in pool if counted[c].endswith("s") and may_count(c)]
        counts = [c for c in loads if vocabulary.CARTONS.fullmatch(counted[c])]
    if counts:
        return only("quantity", counts, items).give("quantity")
    named = [column for column in pool if is_name(column.heading)]
    for column in named[1:]:  # After a part's name, "No." is as likely to count it.
        texts = column.texts(SAMPLE_ROWS)
        if (
            column.is_called("number")
            and may_count(column)
            and texts != sorted(texts, key=as_float)
        ):
            remedy = roles.as_setting(SETTING.quantity, column.heading)
            raise InputError(
                f"{column} may count the items, or only number them. If it counts them, set "
                f"{remedy}. If not, set {SETTING.quantity}=none."
            )
    return None


def may_count(column: Column) -> bool:
    """Return whether cells are small whole numbers that would add items, and do not number rows."""
    found = [_COUNT.fullmatch(text) for text in column.texts(SAMPLE_ROWS) if text]
    numbers = [int(match[1]) for match in found if match]
    if len(numbers) < len(found) or max(numbers, default=0) < 2 or median(numbers) > _MOST:
        return False
    steps = {after - before for before, after in pairwise(numbers)}
    words = {*phrase(column.heading).split()}
    if not is_name(column.heading) and not words & WORDS["number"].keys():
        return not (steps in ({1}, {10}) and (column.at == 0 or len(numbers) > 4))
    follows = [b == a + 1 for a, b in pairwise(numbers) if b != 1]
    restarts = all(follows) and 2 * len(follows) >= len(numbers) > 2  # Each spool counts from 1.
    is_run = restarts or steps in ({1}, {10}) or sorted(numbers) == [*range(1, len(numbers) + 1)]
    return not (is_run or min(numbers) >= 100 or (column.at == 0 and min(steps, default=0) > 0))


def read_counts(column: Column, options: ReadOptions) -> list[int]:
    counts = column.amounts(column_of(column.table.rows, column.at), options.decimal, UNITS["pcs"])
    remedy = f"Set {SETTING.quantity} to another column, or to none."
    require(counts.unit == UNITS["pcs"], f"{column} holds measures, not numbers of items. {remedy}")
    return counts.numbers


def _is_per_carton(column: Column) -> bool:
    return bool(vocabulary.PER_CARTON.search(spaced(column.heading.replace("/", " per "))))


def count_cartons(items: ItemList, options: ReadOptions) -> None:
    """Turn quantities of pieces into cartons. A quantity that the user has named counts cartons."""
    columns = items.having("per_carton") or list(filter(_is_per_carton, items.open))
    if len(columns) != 1 or items.quantity_column is None:
        return
    inner, counted = columns[0], Column(items.quantity_column, items)
    read = inner.amounts(inner.cells(), options.decimal, UNITS["pcs"]).numbers
    packs = [1 if number == "" else number for number in read]
    is_whole = all(is_usable(n) and n == int(n) and n >= 0 for n in (*packs, *items.counts))
    if not is_whole or not all(packs):
        require(not inner.roles, f"{inner} and {counted} need whole numbers. Correct them.")
        return
    cartons = [Fraction(int(n), int(pack)) for n, pack in zip(items.counts, packs, strict=True)]
    exact = all(count.denominator == 1 for count in cartons)
    is_sure = cartons == list(items.counts) or vocabulary.PIECES.search(spaced(counted.heading))
    if not inner.roles:
        units = (text for c in items.open if c.is_called("unit") for text in c.texts())
        if any(vocabulary.CARTONS.search(spaced(text)) for text in {counted.heading, *units}):
            return
        same_word = spaced(inner.heading).split()[0] in spaced(counted.heading).split()
        is_under = [n < 1 for n, pack in zip(cartons, packs, strict=True) if pack > 1]
        is_unlikely = not is_sure and (all if same_word or exact else any)(is_under)
        if counted.is_pinned or counted.named_role != "quantity" or is_unlikely:
            return
        remedy = f"If it counts cartons, set {roles.as_setting('quantity', counted.heading)}."
        if not (is_sure or same_word):
            doubt = f"Beside {inner}, {counted} may count cartons or pieces. If it counts pieces, "
            doubt += f"head it Pieces. {remedy}"
            require(not exact, doubt)
            return items.warn(f"{doubt} It is taken to count cartons.", 4)
        if not (exact and is_sure):
            filled = f"{sum(map(math.ceil, cartons)):,} cartons{', not all full' * (not exact)}"
            items.warn(f"{counted} is taken to count pieces, which fill {filled}. {remedy}", 4)
    items.counts = list(map(math.ceil, cartons))
    inner.give("per_carton", f"it turns the pieces under {counted} into cartons")
