"""A table's size, quantity and id columns, and so its items."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from jaxpack.errors import SETTING, InputError, require, shorten, unknown
from jaxpack.formats.tables import non_items, token_lists
from jaxpack.formats.tables.headings import fold, is_called, role_of
from jaxpack.formats.tables.table import SAMPLE_ROWS, ReadOptions, Rows
from jaxpack.formats.values.numerals import is_number
from jaxpack.formats.values.units import is_amount

_ROLES = "size", "quantity", "id"
_NO_COUNTS = "id", "index", "name"


class Columns(NamedTuple):
    size: int  # With several measures, this is one of them.
    quantity: int | None
    id: int | None
    measures: Sequence[int] = ()  # All the sides or resources, if there are several.
    as_sizes: Callable[[list[Any]], list[Any]] = list  # It leaves one amount in each size cell.
    ignored: Sequence[int] = ()  # The user has said that these columns mean nothing.


# A table of sheets, machines or stock has its own function in place of `choose_columns`.
ColumnChooser = Callable[[list[str], Rows, ReadOptions, list[str]], Columns]


def holds_amounts(cells: Sequence[Any]) -> bool:
    """Return whether a column holds amounts. A few cells such as 2B or 10T are only codes."""
    filled = [cell for cell in cells if not non_items.is_blank(cell)]
    return any(map(is_number, filled)) or 2 * sum(map(is_amount, filled)) >= max(len(filled), 1)


def _without_weights(sizes: list[int], header: list[str], notes: list[str]) -> list[int]:
    """Drop the weights from the possible sizes of steel profiles, which are cut by length."""
    others = [i for i in sizes if not is_called(header[i], "weight")]
    if len(sizes) < 2 or len(others) != 1 or not any(is_called(h, "profile list") for h in header):
        return sizes
    remedy = f"To pack by weight, set {SETTING.size}."
    notes.append(f"This lists profiles, so their weights are not packed. {remedy}")
    return others


def choose_columns(
    header: list[str],
    rows: Rows,
    options: ReadOptions,
    notes: list[str],
    others: Sequence[int] = (),
) -> Columns:
    """Choose the size, quantity and id columns. The `others` are known to be none of them."""
    columns = zip(*rows[:SAMPLE_ROWS], strict=True)
    numeric = [i for i, cells in enumerate(columns) if holds_amounts(cells)]
    given = {role: find_column(role, getattr(options, role), header) for role in _ROLES}
    if given["size"] is not None and given["size"] == given["quantity"]:
        raise InputError("size and quantity name the same column. Change one of them.")
    taken = [*given.values(), *others]
    roles = {i: role_of(text) for i, text in enumerate(header) if i not in taken}

    def called(role: str) -> list[int]:
        suited = [i for i in roles if roles[i][0] == role]
        plainly = [i for i in suited if roles[i][1]]
        usable = [i for i in suited if i in numeric or role == "id"]
        return [i for i in plainly if i in usable] or usable or plainly

    unnamed = [i for i in numeric if i in roles and roles[i][0] is None]
    size = given["size"]
    if size is None:
        numbers = [i for i in called("size") if i in numeric] + unnamed
        size = token_lists.token_column(header, rows[:SAMPLE_ROWS], numbers, notes)
    if size is None:
        sizes = called("size") or unnamed or ([0] if len(header) == 1 else [])
        if not all(roles[i][1] for i in sizes if i in roles):  # "stock length" is only a hint.
            sizes = sorted({*sizes, *unnamed})
        sizes = _without_weights(sizes, header, notes)
        size = _only("size", sizes, [header[i] for i in sizes or range(len(header))])
    quantity = given["quantity"]
    spare = [i for i in numeric if i != size and i in roles]
    spare = [i for i in spare if not is_called(header[i], "other side")]
    spare = [i for i in spare if not is_called(header[i], "enabled")]
    spare = [i for i in spare if roles[i][0] != "size" and fold(header[i]) not in _NO_COUNTS]
    if options.quantity is None and (counts := [i for i in called("quantity") if i != size]):
        quantity = _only("quantity", counts, [header[i] for i in counts])
    elif options.quantity is None and spare and not token_lists.holds_lists(rows[:1], size):
        listed = ", ".join(shorten(header[i]) for i in spare[:5])
        remedy = f"set {SETTING.quantity} to that name"
        notes.append(f"Each row is one item. If {listed} counts them, {remedy}.")
    worded = [i for i in roles if i not in numeric and i not in (size, quantity)]
    worded = [i for i in worded if not token_lists.holds_lists(rows[:SAMPLE_ROWS], i)]
    ids = [given["id"]] if given["id"] is not None else [*called("id"), *worded, None]
    return Columns(size, quantity, ids[0])


def find_column(role: str, name: str | None, header: list[str]) -> int | None:
    if name is None:
        return None
    for same in (str.strip, fold):
        if matches := [i for i, text in enumerate(header) if same(text) == same(name)]:
            require(
                len(matches) == 1,
                f"Several columns are called {shorten(name)}. Set {getattr(SETTING, role)} to a "
                "column's number.",
            )
            return matches[0]
    if name.isascii() and name.isdigit() and len(name) < 5 and 1 <= int(name) <= len(header):
        return int(name) - 1
    if name.lower() == "none" and role != "size":
        return None
    raise unknown(f"{role} column", name, header[:30])


def _only(role: str, columns: list[int], names: list[str]) -> int:
    if len(columns) != 1:
        listed, setting = ", ".join(map(shorten, names[:30])), getattr(SETTING, role)
        raise InputError(
            f"it is not clear which column holds the {role}: {listed}. "
            f"Set {setting} to that column's name or number, as in {setting}=2."
        )
    return columns[0]
