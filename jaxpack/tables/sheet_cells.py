"""What a sheet's merged and hidden cells mean for its items."""

from bisect import bisect_left
from collections import defaultdict

from jaxpack.errors import SETTING, shorten, some_of
from jaxpack.formats.headings import is_called
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.table import Merged, SheetLayout, hidden_rows_warning, rows_named
from jaxpack.formats.values.cells import is_blank


def fill_merged(items: ItemList, layout: SheetLayout) -> None:
    """Give a merged cell's value to all its rows, and warn where that may not be what it means."""
    rows = [list(row) for row in items.rows]
    measures = {items.size_column, *items.measures}
    amounts = {*measures, items.quantity_column}
    amounts |= {i for i, text in enumerate(items.header) if is_called(text, "weight")}
    shared: dict[int, list[Merged]] = defaultdict(list)
    continued, covered = [], []
    for at, above in sorted(_covering(items, layout).items()):
        row = rows[at]
        if all(is_blank(row[i]) and i not in above for i in measures):
            continue  # A remark or a section's name must not become an item by a merged quantity.
        if _continues(items, at, above):
            continued.append(at)
            continue
        for column, (merged, top) in above.items():
            if not is_blank(row[column]) and row[column] != rows[top][column]:
                covered.append(items.lines[at])
            if column in amounts and merged not in shared[column][-1:]:
                shared[column].append(merged)
            row[column] = rows[top][column]
    items.rows = rows
    for column, ranges in shared.items():
        where = some_of([merged.address for merged in ranges], 4)
        items.warn(
            f"{shorten(items.header[column])} is merged over several rows in {where}, and "
            "each of those rows is given the whole value. If they share it, unmerge the cells and "
            "give each row its own.",
        )
    if covered:
        items.warn(
            f"Merged cells hide other values in {rows_named(sorted(set(covered)))}, and the value "
            "that is shown is used. To use the hidden ones, unmerge the cells.",
        )
    if continued:
        items.warn(
            "Merged cells join these rows to the item above them, so they are not counted again: "
            f"{rows_named([items.lines[at] for at in continued])}. If they are items of their own, "
            "unmerge the cells and fill them in.",
        )
        items.drop(continued)


def _covering(items: ItemList, layout: SheetLayout) -> dict[int, dict[int, tuple[Merged, int]]]:
    """Return by row and column each merged cell that reaches down into it, and its first row."""
    covering: dict[int, dict[int, tuple[Merged, int]]] = defaultdict(dict)
    for merged in layout.merged:
        column = merged.columns[0]
        top, end = (bisect_left(items.lines, n) for n in (merged.lines.start, merged.lines.stop))
        is_in_table = top < end and items.lines[top] == merged.lines[0]
        if is_in_table and column < len(items.header) and not is_blank(items.rows[top][column]):
            for at in range(top + 1, end):
                covering[at][column] = merged, top
    return covering


def _continues(items: ItemList, at: int, above: dict[int, tuple[Merged, int]]) -> bool:
    """Return whether the row has no name, size or quantity but those of the item above it."""
    name, size = items.id_column, items.size_column
    if name is None or size not in above:
        return False
    columns = {*items.measures, items.quantity_column, name}
    if any(i is not None and i not in above and not is_blank(items.rows[at][i]) for i in columns):
        return False
    return name not in above or above[name][0].lines == above[size][0].lines


def warn_of_hidden(items: ItemList, layout: SheetLayout) -> None:
    """Warn of hidden rows that count, and of hidden columns among those that jaxpack chose."""
    counts = [1] * len(items.lines) if items.counts is None else items.counts
    wanted = [line for line, count in zip(items.lines, counts, strict=True) if count != 0]
    items.notes += hidden_rows_warning(wanted, layout)
    for role in "size", "quantity", "enabled":
        for column in items.having(role):
            if not column.is_pinned and any(column.at in span for span in layout.hidden_columns):
                items.warn(
                    f"The column {column} is hidden, and is used all the same. Unhide it if that "
                    f"is right, and otherwise set {getattr(SETTING, role)}."
                )
