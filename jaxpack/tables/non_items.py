"""Rows that are not items: they are switched off, lack measures, or repeat the headings."""

from collections.abc import Iterable

from jaxpack.errors import SETTING
from jaxpack.formats.headings import answer_in, is_called, role_of
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.long_rows import column_of, places_where
from jaxpack.formats.table import rows_named
from jaxpack.formats.values.cells import is_blank
from jaxpack.tables import roles


def drop(items: ItemList, places: Iterable[int], reason: str) -> None:
    """Take rows out, with a note."""
    if gone := sorted(places):
        lines = [items.lines[at] for at in gone]
        items.notes.append(f"Not packed, as {reason}: {rows_named(lines)}.")
        items.drop(gone)


def drop_switched_off(items: ItemList, setting: str | None) -> None:
    switches = [c for c in items.open if c.is_called("enabled", "disabled")]
    named = roles.given(items, "enabled", setting)
    if named == []:
        roles.waive(switches[:1], "enabled=none")
    for column in switches[:1] if named is None else named:
        texts, inverse = column.texts(), column.is_called("disabled")
        answers = {text: answer_in(text) for text in set(texts)}
        if not named and any(texts) and {*answers.values()} == {None}:
            return
        # Beside nothing but "no", a blank is plainly a yes. Beside "yes" it may be either.
        known = {text for text, answer in answers.items() if answer is not None}
        known |= {""} if inverse or True not in answers.values() else set()
        for at in (at for at, text in enumerate(texts) if text not in known):
            is_total = any(role_of(str(cell))[0] == "total" for cell in items.rows[at])
            if not is_total and not is_blank(items.rows[at][items.size_column]):
                remedy = f"Write one of those, or set {SETTING.enabled}=none to pack every row."
                raise column.fault(at, f"is neither yes nor no. {remedy}")
        off = [at for at, text in enumerate(texts) if answers[text] is inverse]
        drop(items, off, f"{column.give('enabled')} switches them off (enabled=none packs them)")


def drop_unmeasured(items: ItemList) -> None:
    """Drop rows with no measure at all. A blank size beside a quantity may be a slip, and stays."""
    size, quantity, header = items.size_column, items.quantity_column, items.header
    seen = [column for column in items.columns if items.pinned.get(column.at) != "ignore"]
    sides = [c for c in seen if c.named_role == "size" or c.is_called("other side")]
    measures = {size, *items.measures, *(column.at for column in sides)}
    if len(measures) == 1 and quantity is not None:
        measures.add(quantity)
    alike = places_where(column_of(items.rows, size), lambda cell: cell == header[size])
    again = (at for at in alike if [str(cell).strip() for cell in items.rows[at]] == header)
    drop(items, again, "they repeat the headings")
    if len(measures) > 1:
        empty = places_where(column_of(items.rows, size), is_blank)
        bare = (at for at in empty if all(is_blank(items.rows[at][i]) for i in measures))
        drop(items, bare, "they have no measures")
    if len(items.measures) > 1:
        drop(items, _hardware(items), "they are hardware, with no size to cut")


def _hardware(items: ItemList) -> Iterable[int]:
    """Yield the rows of OpenCutList's hardware, which has finished sizes but no raw ones."""
    for at, row in enumerate(items.rows):
        uncut = all(is_blank(row[i]) for i in items.measures)
        if uncut and any(is_called(str(cell), "hardware") for cell in row):
            yield at
