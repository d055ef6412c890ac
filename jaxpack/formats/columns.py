"""A table's size, quantity and id columns, and so its items."""

import contextlib
import math
import re
from collections.abc import Sequence
from typing import Any

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.formats.headers import split_header
from jaxpack.formats.item_list import ItemList, ReadOptions, Table
from jaxpack.formats.numerals import is_number, read_column
from jaxpack.formats.vocabulary import fold, role_of
from jaxpack.instances.exact import Label

_ROLES = "size", "quantity", "id"
_SAMPLE_ROWS = 500
_WITH_UNIT = re.compile(r"(.*\d)\s*([mck]?[mg]|in|ft|[kKMGT]i?B|pcs|x|\")\s*")


def items_of(table: Table, name: str, options: ReadOptions, notes: list[str]) -> ItemList:
    header, rows, lines = split_header(table, options.size, notes)
    found = ItemList(name, [], None, table.capacity, header, rows, lines, notes=notes)
    if not rows:
        return found
    found.delimiter = table.delimiter
    size, quantity, found.id_column = _choose_columns(header, rows, options, notes)
    found.size_column, found.quantity_column = size, quantity

    def numbers(column: int) -> list[Any]:
        cells = _without_unit([row[column] for row in rows], found.label, notes)
        return read_column(cells, options.decimal, table.delimiter, found.label)

    found.sizes, found.counts = numbers(size), None if quantity is None else numbers(quantity)
    if _ends_in_total(found):
        notes.append(f"Row {lines[-1]} is a total, so it is not packed.")
        found.rows, found.lines = rows[:-1], lines[:-1]
        found.sizes, found.counts = found.sizes[:-1], found.counts and found.counts[:-1]
    sample = zip(found.lines, found.rows[:_SAMPLE_ROWS], strict=False)
    if totals := [line for line, row in sample if _is_labelled_total(row)]:
        notes.append(f"Row {totals[0]} is packed as an item. If it is a total, remove it.")
    return found


def _is_labelled_total(row: Sequence[Any]) -> bool:
    return any(isinstance(cell, str) and role_of(cell)[0] == "total" for cell in row)


def _ends_in_total(found: ItemList) -> bool:
    """An item may be called "sum", so the row must also have no size, or the total of the rest."""
    if len(found.rows) < 2 or not _is_labelled_total(found.rows[-1]):
        return False
    *sizes, last = found.sizes
    if isinstance(last, str):
        return True
    with contextlib.suppress(ValueError, OverflowError):
        plain = [float(size) for size in sizes]
        weighted = sum(size * float(n) for size, n in zip(plain, found.counts or (), strict=False))
        return any(math.isclose(last, total, rel_tol=0.005) for total in (sum(plain), weighted))
    return False


def _without_unit(cells: list[Any], label: Label, notes: list[str]) -> list[Any]:
    """A unit is dropped if every number has the same one. Other text stays, to be named later."""
    # No unit ends in a digit, which spares a plain column the pattern.
    texts = (cell for cell in cells if isinstance(cell, str) and not cell[-1:].isdigit())
    split = {text: found for text in dict.fromkeys(texts) if (found := _split_unit(text))}
    if not split or sum(cell in split for cell in cells) <= sum(map(is_number, cells)):
        return cells  # a few cells such as 12x are typing errors
    first = next(iter(split))
    unit = split[first][1]
    for at, cell in enumerate(cells):
        differs = split[cell][1] != unit if cell in split else is_number(cell)
        if differs:
            raise InputError(
                f"{label(at)}: {shorten(cell)} is not in the unit of {shorten(first)}. "
                "Write the whole column in one unit."
            )
    notes.append(f"The unit {unit} in every cell is ignored. Give the capacity in the sizes' unit.")
    return [split[cell][0] if cell in split else cell for cell in cells]


def _split_unit(text: str) -> tuple[str, str] | None:
    found = _WITH_UNIT.fullmatch(text[:200])
    return (found[1], found[2]) if found and is_number(found[1]) else None


def _is_amount(cell: Any) -> bool:
    return is_number(cell) or bool(_WITH_UNIT.fullmatch(str(cell)[:200]))


def _choose_columns(
    header: list[str], rows: list[Sequence[Any]], options: ReadOptions, notes: list[str]
) -> tuple[int, int | None, int | None]:
    columns = zip(*rows[:_SAMPLE_ROWS], strict=True)
    numeric = [i for i, cells in enumerate(columns) if any(map(_is_amount, cells))]
    given = {role: _find(role, getattr(options, role), header) for role in _ROLES}
    require(
        given["size"] is None or given["size"] != given["quantity"],
        "size and quantity name the same column. Change one of them.",
    )
    roles = {i: role_of(text) for i, text in enumerate(header) if i not in given.values()}

    def called(role: str) -> list[int]:
        found = [i for i in roles if roles[i][0] == role]
        plainly = [i for i in found if roles[i][1]]
        usable = [i for i in found if i in numeric or role == "id"]
        return [i for i in plainly if i in usable] or usable or plainly

    unnamed = [i for i in numeric if i in roles and roles[i][0] is None]
    size = given["size"]
    if size is None:
        sizes = called("size") or unnamed or ([0] if len(header) == 1 else [])
        if not all(roles[i][1] for i in sizes if i in roles):  # "stock length" is only a hint
            sizes = sorted({*sizes, *unnamed})
        size = _only("size", sizes, [header[i] for i in sizes or range(len(header))])
    quantity = given["quantity"]
    spare = [i for i in numeric if i != size and i in roles]
    others = [i for i in spare if roles[i][0] != "size" and fold(header[i]) not in ("id", "index")]
    if options.quantity is None and (counts := [i for i in called("quantity") if i != size]):
        quantity = _only("quantity", counts, [header[i] for i in counts])
    elif options.quantity is None and others:
        listed = ", ".join(shorten(header[i]) for i in others[:5])
        notes.append(f"Each row is one item. If {listed} counts them, set quantity to that name.")
    worded = [i for i in roles if i not in numeric and i not in (size, quantity)]
    ids = [given["id"]] if given["id"] is not None else [*called("id"), *worded, None]
    return size, quantity, ids[0]


def _find(role: str, name: str | None, header: list[str]) -> int | None:
    if name is None:
        return None
    for same in (str.strip, fold):
        if matches := [i for i, text in enumerate(header) if same(text) == same(name)]:
            require(
                len(matches) == 1,
                f"Several columns are called {shorten(name)}. Set {role} to a column's number.",
            )
            return matches[0]
    if name.isascii() and name.isdigit() and len(name) < 5 and 1 <= int(name) <= len(header):
        return int(name) - 1
    if name.lower() == "none" and role != "size":
        return None
    raise unknown(f"{role} column", name, header[:30])


def _only(role: str, columns: list[int], names: list[str]) -> int:
    if len(columns) != 1:
        listed = ", ".join(map(shorten, names[:30]))
        raise InputError(
            f"it is not clear which column holds the {role}: {listed}. "
            f"Set {role} to that column's name or number, as in {role}=2."
        )
    return columns[0]
