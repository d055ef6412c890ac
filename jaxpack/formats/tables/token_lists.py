"""A column of token lists, whose lengths are the sizes."""

from collections.abc import Sequence
from typing import Any

from jaxpack.errors import SETTING, require, shorten
from jaxpack.formats.tables.headings import WORDS, fold, is_called, role_of
from jaxpack.formats.tables.table import Rows
from jaxpack.formats.values.cells import ListText, Pairs

_TOKEN_IDS = WORDS["token ids"]
_TOKENS = *_TOKEN_IDS, "tokens"  # These may also head a column of token counts.


def is_token_key(key: str) -> bool:
    return fold(key) in _TOKENS


def holds_lists(rows: Rows, column: int) -> bool:
    return any(isinstance(row[column], ListText) for row in rows)


def lengths(cells: Sequence[Any]) -> list[Any]:
    return [cell.length if isinstance(cell, ListText) else cell for cell in cells]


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
        return all(len(set(lengths([row[first], row[second]]))) == 1 for row in rows)

    if named:
        # Beside tokens, a weight is that of the example in the loss.
        stated = [i for i in numbers if role_of(header[i]) == ("size", True)]
        stated = [i for i in stated if not is_called(header[i], "weight")]
        if len(stated) != 1:
            return named[0]
        if not agree(stated[0], named[0]):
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
