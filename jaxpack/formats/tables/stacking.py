"""The columns that say whether anything may rest on a box."""

from fractions import Fraction

from jaxpack.errors import InputError, shorten
from jaxpack.formats.tables import ignored, vocabulary
from jaxpack.formats.tables.groups import key_of
from jaxpack.formats.tables.headings import answer_in, phrase, spaced
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.non_items import rows_named
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.units import take_apart


def read_stackable(items: ItemList) -> list[bool]:
    """Return whether each row's boxes may carry others. The strictest column holds."""
    stackable = [True] * len(items.rows)
    for column, heading in enumerate(items.header):
        if (own := _column(items, column)) is not None:
            items.heeded.add(column)
            stackable = list(map(min, stackable, own))
            items.notes.append(
                f"By {shorten(heading)}, nothing rests on the boxes of {own.count(False):,} of "
                f"{len(own):,} rows."
            )
    return stackable


def _column(items: ItemList, column: int) -> list[bool] | None:
    """Return what one column says, or None if it is about something else."""
    words = phrase(items.header[column])
    forbids = bool(vocabulary.NOT_STACKABLE.search(words))
    is_answer = forbids or vocabulary.STACKABLE.search(words)
    is_height = bool(vocabulary.STACK_HEIGHTS.search(words))
    if not (is_answer or is_height or vocabulary.LOAD_BEARING.search(words)):
        return None
    cells = [text_of(row[column]) for row in items.rows]
    if is_answer:
        return _answers(items, column, cells, forbids)
    # A limit is heeded only if it leaves nothing on top. Any other is refused later.
    if all(_is_at_most(text, int(is_height)) for text in set(cells) - {""}):
        return [not text for text in cells]
    return None


def _answers(items: ItemList, column: int, cells: list[str], forbids: bool) -> list[bool] | None:
    heading = items.header[column]
    answers = {text: _answer(text, forbids) for text in dict.fromkeys(cells) if text}
    if unclear := [text for text, answer in answers.items() if answer is None]:
        # Such a column may as well number the stacks, or name their pattern.
        if phrase(heading) == "stack" or (phrase(heading) == "stacking" and unclear == [*answers]):
            return None
        raise InputError(
            f"{items.label(cells.index(unclear[0]))}: {shorten(unclear[0])} under "
            f"{shorten(heading)} is neither yes nor no. Write one of those, or set "
            f"{ignored.remedy([heading])}."
        )
    # A blank is a no, but beside nothing but "no" in a column of permissions it is the other.
    answers[""] = forbids or True not in answers.values()
    if not answers[""] and "" in cells:
        blank = rows_named([line for line, c in zip(items.lines, cells, strict=True) if not c])
        items.notes.append(f"{shorten(heading)} is blank in {blank}, which is taken for no.")
    return [bool(answers[text]) for text in cells]


def _answer(text: str, forbids: bool) -> bool | None:
    if (answer := answer_in(text)) is not None:
        return answer != forbids
    if vocabulary.NOT_STACKABLE.search(spaced(text)):
        return False
    return True if vocabulary.STACKABLE.search(spaced(text)) else None


def _is_at_most(text: str, most: int) -> bool:
    number = key_of(written.number) if (written := take_apart(text)) else None
    return isinstance(number, Fraction) and number <= most
