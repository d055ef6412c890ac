"""The columns that the `ignore` setting names. They are carried through, and mean nothing."""

import re
from collections.abc import Sequence
from typing import Any

from jaxpack.errors import InputError, shorten
from jaxpack.formats.tables.columns import ColumnChooser, Columns
from jaxpack.formats.tables.headings import fold, plain
from jaxpack.formats.tables.table import SAMPLE_ROWS, ReadOptions, Rows


def names_in(setting: Any) -> list[str]:
    names = [] if setting is None else setting if isinstance(setting, list) else [setting]
    if not all(isinstance(name, str | int) for name in names):
        raise InputError(f"ignore is {shorten(setting)}. Give a column, or a list of columns.")
    return list(map(str, names))


def columns_named(names: Sequence[str], header: Sequence[str], numbered: bool = True) -> list[int]:
    """Return the columns with these names. A name needs no unit, and may be `numbered`."""
    columns: set[int] = set()
    for name in names:
        same = [i for i, text in enumerate(header) if text.strip() == name.strip()]
        for bare in (fold, plain) if fold(name) else ():
            same = same or [i for i, text in enumerate(header) if bare(text) == fold(name)]
        columns.update(same or (i for i in range(len(header)) if numbered and name == str(i + 1)))
    return sorted(columns)


def blanked(columns: Sequence[int], header: list[str], rows: Rows) -> tuple[list[str], Rows]:
    """Return the header and the first rows, with nothing in these columns."""
    header, *top = (
        ["" if i in columns else cell for i, cell in enumerate(row)]
        for row in (header, *rows[:SAMPLE_ROWS])
    )
    return header, top


def ignoring(names: Sequence[str], choose: ColumnChooser, numbered: bool = True) -> ColumnChooser:
    """Return a chooser that does not see the named columns."""

    def without(header: list[str], rows: Rows, options: ReadOptions, notes: list[str]) -> Columns:
        if not (columns := columns_named(names, header, numbered)):
            return choose(header, rows, options, notes)
        chosen = choose(*blanked(columns, header, rows), options, notes)
        if {chosen.size, chosen.quantity, *chosen.measures} & set(columns):
            raise InputError("ignore names a column that the job needs. Take it out of ignore.")
        return chosen._replace(id=None if chosen.id in columns else chosen.id, ignored=columns)

    return without


def remedy(headings: Sequence[str]) -> str:
    """Return the setting that ignores these columns, as a shell would take it."""
    # A name is found without its punctuation, so signs that would need quoting are left out.
    names = (" ".join(re.sub(r"""[][{},'"$\\]""", " ", text).split()) for text in headings)
    return f"'ignore=[{','.join(names)}]'"
