"""Packing lists that count pieces, and say how many of them go in a carton."""

import math
from fractions import Fraction

from jaxpack.errors import InputError, Unheeded, shorten
from jaxpack.formats.tables import vocabulary
from jaxpack.formats.tables.headings import is_called, role_of, spaced
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.table import ReadOptions
from jaxpack.formats.values.amounts import is_usable, read_amounts
from jaxpack.formats.values.units import UNITS


def is_per_carton(heading: str) -> bool:
    return bool(vocabulary.PER_CARTON.search(spaced(heading.replace("/", " per "))))


def count_cartons(items: ItemList, options: ReadOptions) -> None:
    """Turn quantities of pieces into cartons. A quantity that the user has named counts cartons."""
    columns = [i for i, text in enumerate(items.header) if is_per_carton(text)]
    if len(columns) != 1 or items.quantity_column is None or options.quantity is not None:
        return
    counted, inner = items.header[items.quantity_column], items.header[columns[0]]
    units = [i for i, text in enumerate(items.header) if is_called(text, "unit")]
    said = {counted, *(str(row[i]) for i in units for row in items.rows)}
    if any(vocabulary.CARTONS.search(spaced(text)) for text in said):
        return
    cells = [row[columns[0]] for row in items.rows]
    read = read_amounts(cells, items.label, options.decimal, items.delimiter, UNITS["pcs"])
    packs = [1 if number == "" else number for number in read.numbers]
    is_whole = all(is_usable(n) and n == int(n) and n >= 0 for n in (*packs, *items.counts))
    if role_of(counted)[0] != "quantity" or not is_whole or not all(packs):
        return
    cartons = [Fraction(int(n), int(pack)) for n, pack in zip(items.counts, packs, strict=True)]
    exact = all(count.denominator == 1 for count in cartons)
    same_word = spaced(inner).split()[0] in spaced(counted).split()
    is_sure = cartons == list(items.counts) or vocabulary.PIECES.search(spaced(counted))
    if not is_sure and not same_word:
        if not exact:
            return
        raise InputError(
            f"beside {shorten(inner)}, {shorten(counted)} may count cartons or pieces. If it "
            "counts cartons, set quantity to its name. If it counts pieces, head it Pieces."
        )
    items.counts = list(map(math.ceil, cartons))
    items.heeded.add(columns[0])
    note = (
        f"{shorten(counted)} is taken to count pieces, which by {shorten(inner)} fill "
        f"{sum(items.counts):,} cartons{', not all of them full' * (not exact)}. If it counts "
        "cartons, set quantity to its name."
    )
    items.notes.append(note if exact and is_sure else Unheeded(note))
