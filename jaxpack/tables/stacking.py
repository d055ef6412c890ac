"""The columns that say whether anything may rest on a box."""

from jaxpack.formats import vocabulary
from jaxpack.formats.headings import answer_in, phrase, spaced
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.tables.groups import limit_in
from jaxpack.tables.roles import as_setting


def read_stackable(items: ItemList) -> list[bool]:
    """Return whether each row's boxes may carry others. The strictest column holds."""
    stackable = [True] * len(items.rows)
    for column in (*items.having("stackable"), *items.having("limit"), *items.open):
        words = phrase(column.heading)
        forbids = bool(vocabulary.NOT_STACKABLE.search(words))
        is_height = bool(vocabulary.STACK_HEIGHTS.search(words))
        if forbids or vocabulary.STACKABLE.search(words) or "stackable" in column.roles:
            own = _answers(column, forbids)
        elif is_height or vocabulary.LOAD_BEARING.search(words):
            # A limit is heeded if it leaves nothing on top. The plan is tested against any other.
            own = [n is None or n > is_height for n in map(limit_in, column.texts())]
        else:
            continue
        stackable = list(map(min, stackable, own or stackable))
    return stackable


def _answers(column: Column, forbids: bool) -> list[bool] | None:
    cells, words = column.texts(), phrase(column.heading)
    answers = {text: _answer(text, forbids) for text in dict.fromkeys(cells) if text}
    if unclear := [text for text, answer in answers.items() if answer is None]:
        # Such a column may as well number the stacks, or name their pattern.
        if not column.roles and (words == "stack" or (words, unclear) == ("stacking", [*answers])):
            return None
        remedy = f"Write one of those, or set {as_setting('ignore', column.heading)}."
        raise column.fault(cells.index(unclear[0]), f"is neither yes nor no. {remedy}")
    # A blank is a no, but beside nothing but "no" in a column of permissions it is the other.
    answers[""] = forbids or True not in answers.values()
    if not answers[""]:
        column.note_blanks(cells, ", which is taken for no")
    own = [bool(answers[text]) for text in cells]
    column.give("stackable", f"nothing rests on {own.count(False):,} of {len(own):,} rows")
    return own


def _answer(text: str, forbids: bool) -> bool | None:
    if (answer := answer_in(text)) is not None:
        return answer != forbids
    if vocabulary.NOT_STACKABLE.search(spaced(text)):
        return False
    return True if vocabulary.STACKABLE.search(spaced(text)) else None
