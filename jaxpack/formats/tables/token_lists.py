"""A column of token lists, whose lengths are the sizes."""

from collections.abc import Sequence
from typing import Any

from jaxpack.errors import SETTING, Unheeded, require, shorten
from jaxpack.formats.tables.headings import WORDS, fold, is_called, role_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.table import Rows
from jaxpack.formats.values.cells import ListText, Pairs

_TOKEN_IDS = WORDS["token ids"]
_TOKENS = *_TOKEN_IDS, "tokens"  # These may also head a column of token counts.


def is_token_key(key: str) -> bool:
    return fold(key) in _TOKENS


def holds_lists(rows: Rows, column: int) -> bool:
    return any(isinstance(row[column], ListText) for row in rows)


def lengths(items: ItemList, cells: Sequence[Any], asked: bool) -> list[Any]:
    """Return the sizes of lists. Lists of several lists count only if their column was `asked`."""
    heading = shorten(items.header[items.size_column])
    items.notes.append(f"The size of a row is the length of its list under {heading}.")
    sizes = list(map(_size, cells))
    nested = (at for at, cell in enumerate(cells) if sizes[at] is None and cell is not None)
    if (at := next(nested, None)) is None:
        return sizes
    problem = f"{items.label(at)}: {heading} holds lists within a list"
    remedy = "To count the values, flatten the lists or add a column called length."
    require(
        asked,
        f"{problem}, so its size is not clear. {remedy} To count the inner lists, set "
        f"{SETTING.size} to that column's name.",
    )
    items.notes.append(Unheeded(f"{problem}. Each inner list counts as 1, in every row. {remedy}"))
    return [cell.length if isinstance(cell, ListText) else cell for cell in cells]


def _size(cell: Any) -> Any:
    return cell.size if isinstance(cell, ListText) else cell


def as_records(document: Any) -> Any:
    """Reshape token lists as records. Otherwise, they would pass for a list of sizes or of rows."""
    if not isinstance(document, Pairs):
        return document
    lists = [(key, value) for key, value in document if type(value) is list and value]
    if any(role_of(key) == ("size", True) and fold(key) not in _TOKENS for key, _ in lists):
        return document
    if any(fold(key) in _TOKEN_IDS and type(value[0]) is int for key, value in lists):
        return [document]
    if len(document) == len(lists) == 1 and fold(lists[0][0]) in _TOKENS:
        ((key, column),) = lists
        if type(column[0]) is list:
            return [Pairs([(key, tokens)]) for tokens in column]
    return document


def token_column(header: list[str], rows: Rows, numbers: list[int], notes: list[str]) -> int | None:
    """Return the column of lists to measure, or the one among `numbers` that states their size."""
    lists = [i for i in range(len(header)) if holds_lists(rows, i)]
    named = [i for word in _TOKENS for i in lists if fold(header[i]) == word]

    def agree(first: int, second: int) -> bool:
        return all(_size(row[first]) == _size(row[second]) for row in rows)

    if named:
        # Beside tokens, a weight is that of the example in the loss.
        stated = [i for i in numbers if role_of(header[i]) == ("size", True)]
        stated = [i for i in stated if not is_called(header[i], "weight")]
        if len(stated) != 1:
            return named[0]
        if all(_size(row[named[0]]) is not None for row in rows) and not agree(stated[0], named[0]):
            notes.append(
                f"{shorten(header[stated[0]])} is not the length of {shorten(header[named[0]])}. "
                f"To pack those lists, set {SETTING.size} to that name."
            )
        return stated[0]
    others = [text for i, text in enumerate(header) if i not in lists]
    if numbers or not lists or any(role_of(h) == ("size", True) for h in others):
        return None
    # Lists of sizes, or lists beside a capacity, may be whole instances.
    sets = any(role_of(h)[0] == "size" or fold(h) in ("capacity", "items") for h in header)
    require(
        not sets and all(agree(lists[0], i) for i in lists),
        f"it is not clear which lists to pack by their lengths: "
        f"{shorten([header[i] for i in lists])}. Set {SETTING.size} to that column's name.",
    )
    return lists[0]
