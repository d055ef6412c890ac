"""Which groups of items each row of stock is for."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence

from jaxpack.errors import InputError, Unheeded, shorten, some_of
from jaxpack.formats.headings import attribute_of, plain
from jaxpack.formats.values.units import is_amount, split_heading
from jaxpack.tables.groups import Groups, key_of
from jaxpack.tables.order import Match, StockRow

_WHOLE = -1  # This stands for a column where one cell, as "IPE200 S355", names the group.


def match(
    rows: Sequence[StockRow], groups: Groups, waived: Collection[str] | None, notes: list[str]
) -> Match:
    """Return the groups that each row serves. A blank cell or a missing column matches any.

    The user has `waived` some headings, or with None all that the items are not grouped by.
    """
    index: dict[int, dict[Hashable, set[int]]] = defaultdict(lambda: defaultdict(set))
    for number, (keys, cells) in enumerate(zip(groups.keys, groups.cells, strict=True)):
        for column, key in enumerate(keys):
            index[column][key].add(number)
        for key in {_whole(" ".join(cells)), *map(_whole, cells)}:
            index[_WHOLE][key].add(number)

    def find(heading: str, column: int, text: str) -> set[int]:
        if column == _WHOLE:
            return index[column].get(_whole(text), set())
        unit = split_heading(heading)[1] or groups.units[column]
        return index[column].get(key_of(text, unit), set())

    pairs: dict[str, int] = {}
    headings = list(dict.fromkeys(heading for row in rows for heading in row.cells))
    for heading in headings if groups.columns else ():
        texts = {row.cells.get(heading, "") for row in rows} - {""}
        columns = [*range(len(groups.columns)), _WHOLE]
        hits = {c: sum(bool(find(heading, c, text)) for text in texts) for c in columns}
        if (partner := _partner(heading, groups, hits)) is not None:
            pairs[heading] = partner

    served: list[list[int] | None] = []
    for row in rows:
        sets = [find(h, pairs[h], text) for h, text in row.cells.items() if text and h in pairs]
        served.append(sorted(set.intersection(*sets)) if sets else None)
    for heading in headings:
        if heading not in pairs and any(row.cells.get(heading) for row in rows):
            if not (chosen := waived is None or plain(heading) in waived):
                _refuse_choice(heading, rows, served)
            note = f"The items are not grouped by {shorten(heading)}, so the stock's is ignored."
            values = {row.cells.get(heading, "") for row in rows} - {""}
            notes.append(Unheeded(note) if not chosen and any(map(is_amount, values)) else note)
    _note(rows, served, groups, notes)
    same = {h: c for h, c in pairs.items() if c != _WHOLE}
    same = {h: c for h, c in same.items() if split_heading(h)[1] in (None, groups.units[c])}
    return Match(served, {heading: groups.headings[column] for heading, column in same.items()})


def _whole(text: str) -> Hashable:
    return key_of(text.replace(" / ", " ").replace(", ", " "))


def _partner(heading: str, groups: Groups, hits: dict[int, int]) -> int | None:
    """Return the items' column of the same name or meaning, or else one with the same values."""
    attribute, theirs = attribute_of(heading), list(enumerate(groups.headings))
    alike = [i for i, text in theirs if plain(text) == plain(heading)]
    alike = alike or [i for i, text in theirs if attribute and attribute_of(text) == attribute]
    best = max(alike or hits, key=hits.__getitem__)
    return best if alike or hits[best] or attribute == "group" else None


def _refuse_choice(heading: str, rows: Sequence[StockRow], served: list[list[int] | None]) -> None:
    """Refuse stock of several materials if the items name none, as the cheapest would serve all."""
    offered: dict[int | None, dict[Hashable, str]] = defaultdict(dict)
    for row, groups in zip(rows, served, strict=True):
        if text := row.cells.get(heading):
            for group in [None] if groups is None else groups:
                offered[group][key_of(text)] = text
    for own in list(offered.values()):
        if len(values := list((own | offered[None]).values())) > 1:
            raise InputError(
                f"The stock differs in {shorten(heading)} ({shorten(values[0])} and "
                f"{shorten(values[1])}), and the items do not say which they need. Give them that "
                "column, or set group to the columns that count, or to none."
            )


def _note(
    rows: Sequence[StockRow], served: list[list[int] | None], groups: Groups, notes: list[str]
) -> None:
    pairs = list(zip(rows, served, strict=True))
    if idle := [row for row, own in pairs if own == []]:
        named = [f"{r.where} ({shorten(' / '.join(filter(None, r.cells.values())))})" for r in idle]
        notes.append(f"Not used, as no item is of its group: {some_of(named, 5, '; ')}.")
    # A plain size is meant for all. A row of a table is more likely one material, left unsaid.
    many = [row for row, own in pairs if len(groups.names if own is None else own) > 1]
    shared = [row.where for row in many if row.cells or row.count is not None]
    if shared:
        which = some_of(shared, 5, "; ")
        notes.append(f"Open to several groups, as it does not say which it is for: {which}.")
