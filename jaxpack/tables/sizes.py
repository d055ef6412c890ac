"""The column of sizes in one dimension. Where several could hold them, their units settle it."""

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import Any

from jaxpack.errors import SETTING, InputError, some_of
from jaxpack.formats.headings import is_finishing, is_paperwork, plain, role_of
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.long_rows import column_of
from jaxpack.formats.table import SAMPLE_ROWS, ReadOptions
from jaxpack.formats.values.amounts import Amount, as_float, extent, read_setting
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.units import UNITS, Unit, is_amount, take_apart
from jaxpack.tables import roles
from jaxpack.tables.groups import number_in
from jaxpack.tables.prices import is_price
from jaxpack.tables.token_lists import holds_lists, token_column

_CUT = re.compile(r"\bcut\b|länge", re.I)
_OF_STOCK = re.compile(r"stock|max|overall|total|lager|liefer|stange|gesamt", re.I)
_GROUPS = re.compile(r"[.,' ](?=\d{3}\b)")  # If 3,200 may be thousands, it is not tiny.
_IDLE = is_price, is_paperwork, is_finishing
_TINY = 100  # Sizes that are all this far below the capacity are likely something else.


def called(columns: Sequence[Column], role: str) -> list[Column]:
    """Return the columns whose headings best name a role."""
    suited = [column for column in columns if column.named_role == role]
    plainly = [column for column in suited if role_of(column.heading)[1]]
    usable = [column for column in suited if role == "id" or column.is_numeric]
    return [column for column in plainly if column in usable] or usable or plainly


def narrowed(columns: list[Column], *tests: Callable[[Column], Any]) -> list[Column]:
    """Return the columns that pass each test in turn, but for any test that none passes."""
    for test in tests:
        columns = list(filter(test, columns)) or columns if columns[1:] else columns
    return columns


def only(role: str, columns: Sequence[Column], table: ItemList) -> Column:
    if len(columns) != 1:
        setting = getattr(SETTING, role)
        raise InputError(
            f"it is not clear which column holds the {role}: {some_of(columns or table.columns)}. "
            f"Set {setting} to that column's name or number, as in {setting}=2."
        )
    return columns[0]


def candidates(table: ItemList) -> list[Column]:
    """Return the columns that may hold a size. Inches beside feet belong to the feet."""
    inches = set(map(inches_of, table.open))
    return [column for column in table.open if column not in inches]


def choose_size(items: ItemList, options: ReadOptions, capacity: Any, is_cut: bool) -> Column:
    """Return the column of sizes. `is_cut` says that the job has a kerf or the like."""
    if named := roles.given(items, "size", options.size):
        return only("size", named, items)
    is_bare = not (is_cut or isinstance(capacity, str))
    if len(items.header) == 1 and is_bare and not holds_lists(items.size):
        return items.size.give("size", "it is the only column")
    room = Amount(0)
    with contextlib.suppress(InputError):  # A later check names a faulty capacity.
        room = read_setting("capacity", capacity, options.decimal)
    wanted = room.unit.dimension if room.unit else "length" if is_cut else None
    pool = [c for c in candidates(items) if items.pinned.get(c.at) != "id"]
    unnamed = [c for c in pool if c.named_role is None and c.is_numeric]
    numbers = [column for column in called(pool, "size") if column.is_numeric] + unnamed
    if lists := token_column(items, numbers):
        return lists.give("size", "it has the lengths of lists")

    def clashes(column: Column) -> bool:
        unit = options.unit is None and _unit_of(column, wanted)
        if unit and (room.unit or unit.dimension in ("weight", "volume")):
            return bool(wanted) and unit.dimension != wanted
        is_weight = not unit and column.is_called("weight") and bool(room.unit or numbers[1:])
        is_other = is_weight or is_price(column.heading)
        return wanted == "length" and options.unit is None and is_other

    # Of the columns in the wrong unit, only a known one leaves doubt about the others.
    wrong, pool = list(filter(clashes, pool)), [c for c in pool if not clashes(c)]
    unnamed = [c for c in unnamed if c in pool and (c.unit or not called(wrong, "size"))]
    sizes = called(pool, "size") or unnamed or items.open * (len(items.header) == 1 and not wrong)
    if not all(role_of(column.heading)[1] for column in sizes):  # "Stock length" is only a hint.
        sizes = sorted({*sizes, *unnamed})
    if wrong and not sizes:
        raise InputError(
            f"the bin or the kerf is a measure of {wanted}, and {some_of(wrong)} is not. Correct "
            f"the unit, or set {SETTING.size} to the right column."
        )
    sizes = _likeliest(sizes, room, wanted)
    sizes = _as_strips(sizes, pool, room, wanted == "length") or sizes
    return _against_lengths(only("size", sizes, items), pool, room, wanted)


def _likeliest(sizes: list[Column], room: Amount, wanted: str | None) -> list[Column]:
    idle = [column for column in sizes if any(test(column.heading) for test in _IDLE)]
    of_profiles = sizes and any(c.attribute in ("profile", "grade") for c in sizes[0].table.columns)
    sizes = narrowed(
        sizes,
        lambda c: not c.is_pinned and (c.named_role or any(c.texts(2))),  # A side note has few.
        lambda c: c not in idle or (c.named_role and not called([*{*sizes} - {*idle}], "size")),
        lambda c: not ((of_profiles or wanted == "length") and c.is_called("weight")),
        lambda c: wanted != "weight" or not c.side,
    )
    if not sizes[1:] or any(role_of(column.heading)[1] for column in sizes):
        return sizes
    # A length wins if it is the one to cut, or the largest of the numbers that fit the bin.
    fits = {c: share for c in sizes if 1 / _TINY <= (share := _share(c, room)) < 1}
    found = list(filter(_is_length, fits))
    wins = any(_CUT.search(c.heading) or fits[c] == max(fits.values()) for c in found)
    return found if wins and not found[1:] else sizes


def _unit_of(column: Column, dimension: str | None) -> Unit | None:
    written = (take_apart(text, dimension) for text in column.texts(5))
    return next((own.unit for own in written if own and own.unit), column.unit)


def _is_length(column: Column) -> bool:
    is_length = column.side == "length" or (not column.side and _CUT.search(column.heading))
    return bool(is_length) and not _OF_STOCK.search(column.heading) and column.is_numeric


def _share(column: Column, room: Amount, bare: Unit | None = None) -> float:
    """Return the share of a bin that the column's largest amount is, or nearly 1 with no bin."""
    unit = room.unit and (_unit_of(column, room.unit.dimension) or bare or room.unit)
    written = filter(None, map(take_apart, column.texts(SAMPLE_ROWS)))
    largest = max((number_in(_GROUPS.sub("", own.number)) or 0 for own in written), default=0)
    return float(largest * (unit.factor if unit else 1) / (extent(room) or max(largest, 0) + 1))


def _is_tiny(column: Column, room: Amount) -> bool:
    return _share(column, room) * _TINY < 1


def _as_strips(sizes: list[Column], pool: list[Column], room: Amount, is_cut: bool) -> list[Column]:
    """Return the length of parts that have a width too, if they are plainly cut from bars."""
    sides = {column.side: column for column in pool if column.side and column.is_numeric}
    length, width = sides.get("length"), sides.get("width")
    if not (length and width and {length, width} == {*sizes} and length.unit == width.unit):
        return []
    if not (is_cut or "thickness" in sides) or not _share(width, room) <= _share(length, room) <= 1:
        return []
    for side in filter(None, map(sides.get, ("width", "height", "depth"))):
        side.give("group", "it is a side of the bar's section")
    return [length.give("size", "bars are cut to length")]


def _against_lengths(size: Column, pool: list[Column], room: Amount, wanted: str | None) -> Column:
    """Return the size, or a "Rebar length" beside it if "Size" or "Weight" suits the bin less."""
    rivals = [column for column in pool if column != size and column.side and _is_length(column)]
    is_weight = size.is_called("weight")
    unit = _unit_of(size, wanted)
    is_vague = size.side != "length" and (is_weight or not unit or unit.dimension == "length")
    if wanted not in (None, "length") or not is_vague or len(rivals) != 1:
        return size.give(
            "size", f"it measures {wanted}, as a bin does" if wanted else _reason(size)
        )
    (rival,) = rivals
    if _is_tiny(rival, room):
        return size.give("size", _reason(size))
    is_sure = bool(wanted) if is_weight else _is_tiny(size, room)
    if is_sure or _share(size, room, rival.unit) * _TINY < 1:
        size, rival = rival, size
    if not is_sure:
        ours, theirs = (roles.as_setting(SETTING.size, c.heading) for c in (size, rival))
        text = f"The items are packed by {size}, and {rival} could be their size too."
        size.table.warn(f"{text} To pack by that, set {theirs}. Otherwise, set {ours}.", gravity=4)
    return size.give("size", f"it suits the bin better than {rival}")


def _reason(size: Column) -> str:
    return "its heading says so" if size.named_role else "no other column could be it"


def inches_of(feet: Column) -> Column | None:
    """Return the column with the inches that go with a column of whole feet."""
    pinned = feet.table.having("inches") if "size" in feet.roles else []
    if pinned and len(feet.table.size_columns) == 1:
        return pinned[0]
    for column in (*pinned, *feet.table.open) if feet.unit == UNITS["ft"] else ():
        if column.unit == UNITS["in"] and plain(column.heading) in ("", plain(feet.heading)):
            rows = feet.table.rows[:SAMPLE_ROWS]
            cells = ([text_of(row[own.at]) for own in (feet, column)] for row in rows)
            split = [(number_in(b) or 0) < 12 and not as_float(a) % 1 for a, b in cells]
            has_total = any(role_of(str(cell))[0] == "total" for cell in rows[-1])
            if column.roles or all(split[: len(split) - has_total]):
                return column
    return None


def size_cells(column: Column) -> Sequence[Any]:
    """Return the cells of a size or a side, with any inches that stand beside its feet."""
    if not (inches := inches_of(column)):
        return column_of(column.table.rows, column.at)
    inches.give("inches", f"they are added to {column}")
    pairs = zip(column.texts(), inches.cells(), strict=True)
    return [
        f"{re.sub(r'[.,]0*$', '', a) or 0}' {text_of(b) or 0}\"" if is_amount(a or b) else a
        for a, b in pairs
    ]
