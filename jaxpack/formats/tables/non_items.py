"""Rows that are not items: they are switched off, lack measures, or repeat the headings."""

from collections.abc import Iterable, Sequence

from jaxpack.errors import SETTING, InputError, shorten
from jaxpack.formats.tables.headings import fold, is_called, role_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.long_rows import column_of, places_where
from jaxpack.formats.values.cells import is_blank

_ROWS_NAMED = 8


def rows_named(lines: Sequence[int]) -> str:
    more = f" and {len(lines) - _ROWS_NAMED:,} more" * (len(lines) > _ROWS_NAMED)
    return f"row{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_ROWS_NAMED]))}{more}"


def drop(items: ItemList, places: Iterable[int], reason: str) -> None:
    """Take rows out, with a note."""
    if gone := sorted(places):
        lines = [items.lines[at] for at in gone]
        items.notes.append(f"Not packed, as {reason}: {rows_named(lines)}.")
        items.drop(gone)


def drop_switched_off(items: ItemList, column: int, asked: bool) -> None:
    heading = items.header[column]
    words = [fold(str(row[column])) if row[column] is not None else "" for row in items.rows]
    ticks = [str(row[column]).strip() in ("\u2713", "\u2714", "\u2611") for row in items.rows]
    states = {word: is_called(word, "yes") or word == "10" for word in set(words)}
    known = {word for word, yes in states.items() if yes or is_called(word, "no") or word == "00"}
    if not asked and not known and not any(ticks):
        return
    inverse = is_called(heading, "disabled")
    # Beside nothing but "no", a blank is plainly the other state. Beside "yes" it may be either.
    blank_is_clear = inverse or not (any(ticks) or any(states.values()))
    off = []
    for at, word in enumerate(words):
        if not (word in known or ticks[at] or (not word and blank_is_clear)):
            if is_blank(items.rows[at][items.size_column]) or any(
                role_of(str(cell))[0] == "total" for cell in items.rows[at]
            ):
                continue
            raise InputError(
                f"{items.label(at)}: {shorten(items.rows[at][column])} under {shorten(heading)} "
                f"is neither yes nor no. Write one of those, or set {SETTING.enabled}=none to "
                "pack every row."
            )
        if (word or ticks[at]) and (states[word] or ticks[at]) == inverse:
            off.append(at)
    drop(items, off, f"{shorten(heading)} switches them off (enabled=none packs them)")


def hint_at_switches(items: ItemList) -> None:
    """Note a column such as "Cut?", which may switch rows off or say that they are cut already."""
    for i, heading in enumerate(items.header):
        if i not in (items.size_column, items.quantity_column) and is_called(heading, "choice"):
            words = {str(row[i]) for row in items.rows if not is_blank(row[i])}
            if words and all(is_called(w, "yes") or is_called(w, "no") for w in words):
                items.notes.append(
                    f"Every row is packed. If {shorten(heading)} switches some off, set "
                    f"{SETTING.enabled} to that name."
                )


def drop_unmeasured(items: ItemList) -> None:
    """Drop rows with no measure at all. A blank size beside a quantity may be a slip, and stays."""
    size, quantity, header = items.size_column, items.quantity_column, items.header
    measures = {size, *items.measures} | {
        i
        for i, text in enumerate(header)
        if role_of(text)[0] == "size" or is_called(text, "other side")
    }
    if len(measures) == 1 and quantity is not None:
        measures.add(quantity)
    typed = items.typed_header
    alike = places_where(column_of(items.rows, size), lambda cell: cell == header[size])
    again = (at for at in alike if [str(cell).strip() for cell in items.rows[at]] == typed)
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
