"""A table's size, quantity and id columns, and so its items."""

from collections.abc import Sequence
from typing import Any

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.formats.tables import non_items, token_lists
from jaxpack.formats.tables.headers import split_header
from jaxpack.formats.tables.headings import fold, is_called, role_of
from jaxpack.formats.tables.item_list import ItemList, ReadOptions, Table
from jaxpack.formats.tables.stated_units import stated_unit, take_units_row
from jaxpack.formats.tables.totals import find_totals
from jaxpack.formats.values.amounts import read_amounts
from jaxpack.formats.values.numerals import is_number
from jaxpack.formats.values.units import UNITS, is_amount, is_rounded, unit_named

_ROLES = "size", "quantity", "id"
_SAMPLE_ROWS = 500
_NO_COUNTS = "id", "index", "name"


def items_of(table: Table, name: str, options: ReadOptions, notes: list[str]) -> ItemList:
    notes += table.notes
    header, rows, lines = split_header(table, options, notes)
    items = ItemList(name, [], None, table.capacity, header, rows, lines, notes=notes)
    if not rows:
        return items
    items.delimiter, options = table.delimiter, options.for_table(header, rows)
    size, quantity, items.id_column = _choose_columns(header, rows, options, notes)
    items.size_column, items.quantity_column = size, quantity
    items.measures = options.measure_columns()
    lists = not items.measures and token_lists.holds_lists(rows[:_SAMPLE_ROWS], size)
    items.headed = take_units_row(items)
    headed = items.headed[size] or unit_named(table.unit)
    if (switch := _switch_column(items, options)) is not None:
        non_items.drop_switched_off(items, switch, asked=options.enabled is not None)
    elif options.enabled is None:
        non_items.hint_at_switches(items)
    non_items.drop_unmeasured(items)
    require(
        len(items.rows),
        "every row is switched off or has no measures. Check size and enabled, and the file.",
    )

    cells = options.size_cells(header[size], [row[size] for row in items.rows])
    if lists:
        cells = token_lists.lengths(cells)
        notes.append(f"The size of a row is the length of its list under {shorten(header[size])}.")
    stated = stated_unit(items, size, headed, options.unit)
    sizes = read_amounts(cells, items.label, options.decimal, table.delimiter, stated)
    items.sizes, items.unit, items.units = sizes.numbers, sizes.unit, sizes.units
    if any(isinstance(cell, str) and is_rounded(cell) for cell in cells[: 10 * _SAMPLE_ROWS]):
        notes.append("Sizes marked with ~ were rounded on export, and are taken as written.")
    if quantity is not None:
        items.counts = _counts(items, quantity, options)
    totals = [] if lists else find_totals(items, sizes)
    if kept := non_items.drop(items, totals, "they are totals"):
        items.sizes = [items.sizes[at] for at in kept]
        items.counts = items.counts and [items.counts[at] for at in kept]
        items.units = items.units and [items.units[at] for at in kept]
    return items


def _counts(items: ItemList, column: int, options: ReadOptions) -> list[Any]:
    cells = [row[column] for row in items.rows]
    counts = read_amounts(cells, items.label, options.decimal, items.delimiter, UNITS["pcs"])
    require(
        counts.unit == UNITS["pcs"],
        f"{shorten(items.header[column])} holds measures, not numbers of items. "
        "Set quantity to another column, or to none.",
    )
    return list(counts.numbers)


def _switch_column(items: ItemList, options: ReadOptions) -> int | None:
    if options.enabled is not None:
        return find_column("enabled", options.enabled, items.header)
    for i, text in enumerate(items.header):
        used = i in (items.size_column, items.quantity_column, *items.measures)
        if not used and (is_called(text, "enabled") or is_called(text, "disabled")):
            return i
    return None


def holds_amounts(cells: Sequence[Any]) -> bool:
    """A few cells such as 2B or 10T are codes."""
    filled = [cell for cell in cells if not non_items.is_blank(cell)]
    return any(map(is_number, filled)) or 2 * sum(map(is_amount, filled)) >= max(len(filled), 1)


def _without_weights(sizes: list[int], header: list[str], notes: list[str]) -> list[int]:
    """A list of steel profiles is cut by length, though it gives their weights too."""
    others = [i for i in sizes if not is_called(header[i], "weight")]
    if len(sizes) < 2 or len(others) != 1 or not any(is_called(h, "profile list") for h in header):
        return sizes
    notes.append(
        "This lists profiles, so their weights are not packed. To pack by weight, set size."
    )
    return others


def _choose_columns(
    header: list[str], rows: list[Sequence[Any]], options: ReadOptions, notes: list[str]
) -> tuple[int, int | None, int | None]:
    columns = zip(*rows[:_SAMPLE_ROWS], strict=True)
    numeric = [i for i, cells in enumerate(columns) if holds_amounts(cells)]
    given = {role: find_column(role, getattr(options, role), header) for role in _ROLES}
    require(
        given["size"] is None or given["size"] != given["quantity"],
        "size and quantity name the same column. Change one of them.",
    )
    taken = [*given.values(), *options.measure_columns()]
    roles = {i: role_of(text) for i, text in enumerate(header) if i not in taken}

    def called(role: str) -> list[int]:
        found = [i for i in roles if roles[i][0] == role]
        plainly = [i for i in found if roles[i][1]]
        usable = [i for i in found if i in numeric or role == "id"]
        return [i for i in plainly if i in usable] or usable or plainly

    unnamed = [i for i in numeric if i in roles and roles[i][0] is None]
    size = given["size"]
    if size is None:
        numbers = [i for i in called("size") if i in numeric] + unnamed
        size = token_lists.token_column(header, rows[:_SAMPLE_ROWS], numbers, notes)
    if size is None:
        sizes = called("size") or unnamed or ([0] if len(header) == 1 else [])
        if not all(roles[i][1] for i in sizes if i in roles):  # "stock length" is only a hint
            sizes = sorted({*sizes, *unnamed})
        sizes = _without_weights(sizes, header, notes)
        size = _only("size", sizes, [header[i] for i in sizes or range(len(header))])
    quantity = given["quantity"]
    spare = [i for i in numeric if i != size and i in roles]
    spare = [
        i for i in spare if not any(is_called(header[i], t) for t in ("other side", "enabled"))
    ]
    others = [i for i in spare if roles[i][0] != "size" and fold(header[i]) not in _NO_COUNTS]
    if options.quantity is None and (counts := [i for i in called("quantity") if i != size]):
        quantity = _only("quantity", counts, [header[i] for i in counts])
    elif options.quantity is None and others and not token_lists.holds_lists(rows[:1], size):
        listed = ", ".join(shorten(header[i]) for i in others[:5])
        notes.append(f"Each row is one item. If {listed} counts them, set quantity to that name.")
    worded = [i for i in roles if i not in numeric and i not in (size, quantity)]
    worded = [i for i in worded if not token_lists.holds_lists(rows[:_SAMPLE_ROWS], i)]
    ids = [given["id"]] if given["id"] is not None else [*called("id"), *worded, None]
    return size, quantity, ids[0]


def find_column(role: str, name: str | None, header: list[str]) -> int | None:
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
