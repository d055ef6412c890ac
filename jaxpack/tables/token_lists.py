"""A column of token lists, whose lengths are the sizes."""

import re
from collections.abc import Sequence
from typing import Any

from jaxpack.errors import SETTING, require, some_of
from jaxpack.formats.headings import TOKEN_WORDS, fold, role_of
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.table import SAMPLE_ROWS
from jaxpack.formats.values.cells import ListText


def holds_lists(column: Column, rows: int = SAMPLE_ROWS) -> bool:
    return any(isinstance(cell, ListText) for cell in column.cells(rows))


def holds_tokens(column: Column) -> bool:
    """Return whether a column starts with a list of numbers, which tells a reader nothing."""
    return holds_lists(column, 1) and not re.search(r"[^\W\d]", column.cells(1)[0][:200])


def lengths(column: Column, cells: Sequence[Any]) -> list[Any]:
    """Return the sizes of lists. Lists of several lists count only if their column is pinned."""
    items, heading = column.table, str(column)
    items.notes.append(f"The size of a row is the length of its list under {heading}.")
    sizes = list(map(_size, cells))
    nested = (at for at, cell in enumerate(cells) if sizes[at] is None and cell is not None)
    if (at := next(nested, None)) is None:
        return sizes
    problem = f"{items.label(at)}: {heading} holds lists within a list"
    remedy = "To count the values, flatten the lists or add a column called length."
    require(
        column.is_pinned,
        f"{problem}, so its size is not clear. {remedy} To count the inner lists, set "
        f"{SETTING.size} to that column's name.",
    )
    items.warn(f"{problem}. Each inner list counts as 1, in every row. {remedy}")
    return [cell.length if isinstance(cell, ListText) else cell for cell in cells]


def _size(cell: Any) -> Any:
    return cell.size if isinstance(cell, ListText) else cell


def token_column(items: ItemList, numbers: list[Column]) -> Column | None:
    """Return the column of lists to measure, or the one among `numbers` that states their size."""
    lists = {c: list(map(_size, c.cells(SAMPLE_ROWS))) for c in items.open if holds_lists(c)}
    if named := [
        column for word in TOKEN_WORDS for column in lists if fold(column.heading) == word
    ]:
        # Beside tokens, a weight is that of the example in the loss.
        stated = [c for c in numbers if role_of(c.heading) == ("size", True)]
        stated = [c for c in stated if not c.is_called("weight")]
        if len(stated) != 1:
            return named[0]
        if None not in lists[named[0]] and lists[named[0]] != stated[0].cells(SAMPLE_ROWS):
            remedy = f"To pack those lists, set {SETTING.size} to that name."
            items.notes.append(f"{stated[0]} is not the length of {named[0]}. {remedy}")
        return stated[0]
    others = [column.heading for column in items.open if column not in lists]
    if numbers or not lists or any(role_of(text) == ("size", True) for text in others):
        return None
    # Lists of sizes, or lists beside a capacity, may be whole instances.
    header, first = [column.heading for column in items.open], next(iter(lists))
    sets = any(role_of(h)[0] == "size" or fold(h) in ("capacity", "items") for h in header)
    require(
        not sets and all(own == lists[first] for own in lists.values()),
        f"it is not clear which lists to pack by their lengths: {some_of([*lists])}. "
        f"Set {SETTING.size} to that column's name.",
    )
    return first
