"""Accounting for every column that the job does not use: it is a label, or it gets a warning.

A list of headings can never be complete, so what decides is mostly what the cells hold.
"""

import re
from collections.abc import Callable, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

from jaxpack.errors import Unheeded, shorten
from jaxpack.formats.tables import ignored, vocabulary
from jaxpack.formats.tables.headings import (
    WORDS,
    answer_in,
    fold,
    is_resource,
    phrase,
    role_of,
    spaced,
    unknown_unit,
)
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.table import SAMPLE_ROWS
from jaxpack.formats.tables.unsupported import is_neutral, refuse_unsupported
from jaxpack.formats.values.cells import ListText, text_of
from jaxpack.formats.values.numerals import is_number
from jaxpack.formats.values.units import is_amount

_DISTINCT = 2000  # This many distinct cells decide whether a column holds numbers.
_LABEL_LETTERS = 400
_REMARK_LETTERS = 2000
# This takes amounts in any unit, such as $12.50, 40% or 1,73 m², but not a code such as 2B.
_MEASURED = re.compile(
    r"[~<>=\u2264\u2265\s]*[-+]?[$\u20ac\u00a3\u00a5]?\s*\d[\d.,' ]*"
    r"(?:[%$\u20ac\u00a3\u00b0]\w?|(?: [^\W\d]|[^\W\d]{2})[^\W\d]{0,11}(?:/\w+|[23\u00b2\u00b3])?)?"
)
# A flat's number, a type of container, a date and an address only look like amounts.
_LOOKALIKE = re.compile(r"\d\d?B|\d+(?:GP|HC|HQ|DC|DV|OT|RF|FR)|\d+(?:\.\d+){2,}")
_CODE = re.compile(r"0\d+|\d{12,14}")  # A leading zero or the length of a barcode marks an id.
_INSTEAD = {
    "rectangles": "Say it in a column such as Rotate or Grain",
    "boxes": "Say it in a column such as Upright or Stackable",
}


class Scope(NamedTuple):
    """What the job is, and how much of a table is looked at."""

    problem: str
    table: str  # "items" or "stock".
    rows: int | None = None  # None stands for all rows.
    remarks: bool = True  # The names of files and texts to train on hold no instructions.
    turns: Sequence[bool] = ()  # Whether each row may turn, in a job where anything does.
    carries: Sequence[bool] = ()  # Whether each row may carry others, in a job of boxes.


def unused_columns(table: ItemList) -> list[int]:
    used = {table.size_column, table.quantity_column, *table.measures, *table.heeded}
    return [i for i in range(len(table.header)) if i not in used and i not in table.ignored]


def account_for(table: ItemList, scope: Scope) -> list[int]:
    """Warn of, or refuse, each unused column that could matter. Return those to show."""
    columns, labels, unheeded = unused_columns(table), [], []
    rows = table.rows[: scope.rows] if columns else []
    for column in columns:
        heading = table.header[column]
        cells = [_text(row[column]) for row in rows]
        refuse_unsupported(heading, set(cells), scope.problem, scope.table)
        if _holds_values(heading, cells, column) or _is_constraint(heading, cells, scope):
            unheeded.append(heading)
        elif scope.remarks and (remarks := _remarks(heading, cells, scope)):
            table.notes.append(_quoted(table, heading, remarks, scope.problem))
        labels += [column] * any(cells)
    if unheeded:
        many = len(unheeded) > 1
        table.notes.append(
            Unheeded(
                f"The plan does not heed {', '.join(map(shorten, unheeded))}. If "
                f"{'they do' if many else 'it does'} not matter, set {ignored.remedy(unheeded)}."
            )
        )
    return labels


def labels_in(header: Sequence[str], row: Sequence[Any], columns: Sequence[int]) -> str:
    """Return a row's labels under their headings, cut to a length that suits a printed plan."""
    cells = ((header[i], text_of(row[i])) for i in columns)
    text = "; ".join(f"{heading}: {cell}" for heading, cell in cells if cell)
    return text if len(text) <= _LABEL_LETTERS else text[: _LABEL_LETTERS - 3] + "..."


def holds_numbers(table: ItemList, column: int) -> bool:
    """Return whether a column holds amounts of something, and not ids."""
    cells = [text_of(row[column]) for row in table.rows[:SAMPLE_ROWS]]
    return _mostly(_is_measured, cells) and not _is_id(table.header[column], cells, column)


def warn_of_units(table: ItemList, columns: Sequence[int], shared: Sequence[str] = ()) -> None:
    """Warn of a heading's unit that is not known. The other table may have `shared` headings."""
    for column in dict.fromkeys(columns):
        heading = table.header[column]
        unit = unknown_unit(heading)
        if not unit or unit in map(unknown_unit, shared) or table.headed[column]:
            continue
        if any(is_number(row[column]) for row in table.rows[:SAMPLE_ROWS]):
            table.notes.append(
                Unheeded(
                    f"In {shorten(heading)}, {shorten(unit)} is no unit that jaxpack knows, so the "
                    "numbers are taken as if they had none. Check that they suit the bin."
                )
            )


def _text(cell: Any) -> str:
    """Return a cell's text. A list of numbers, such as token ids, says nothing."""
    is_numbers = isinstance(cell, ListText) and not re.search(r"[^\W\d]", cell[:200])
    return "" if is_numbers else text_of(cell)


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    distinct = [text for text in islice(dict.fromkeys(cells), _DISTINCT) if not is_neutral(text)]
    return 3 * sum(bool(test(text)) for text in distinct) >= max(len(distinct), 1)


def _is_measured(text: str) -> bool:
    if _LOOKALIKE.fullmatch(text[:40]):
        return is_number(text)
    return bool(is_amount(text) or _MEASURED.fullmatch(text[:40]))


def _is_verdict(text: str) -> bool:
    is_answer = answer_in(text) is not None or fold(text) in WORDS["verdict"]
    return is_answer and not is_number(text)


def _holds_values(heading: str, cells: list[str], column: int) -> bool:
    if role_of(heading) == ("id", True) and fold(heading) not in WORDS["number"]:
        return False
    ticks = {text for text in cells if not fold(text) and answer_in(text) is not None}
    if ticks or _mostly(_is_verdict, cells):
        return True
    return _mostly(_is_measured, cells) and not _is_id(heading, cells, column)


def _is_id(heading: str, cells: list[str], column: int) -> bool:
    words = phrase(heading).split()
    if vocabulary.SEQUENCES.search(" ".join(words)):  # A stop's number is a constraint.
        return False
    top, last = [text for text in cells[:_DISTINCT] if text], fold("".join(words[-1:]))
    if not last or heading.endswith("#") or last in WORDS["number"]:
        of_what = " ".join(words if heading.endswith("#") else words[:-1])
        is_named = role_of(of_what) == ("id", True) or fold(of_what) in WORDS["numbered"]
        return is_named or (not is_resource(heading) and _are_numbered(top))
    if last in WORDS["identifier"] or role_of(heading) == ("id", True):
        return True
    if fold(heading) in WORDS["numbered"] or all(map(_CODE.fullmatch, top)):
        return True
    is_first = column == 0 or heading == f"column {column + 1}"
    counts_up = any(top == [str(n + start) for n in range(len(top))] for start in (0, 1))
    return is_first and len(top) > 1 and counts_up


def _are_numbered(cells: list[str]) -> bool:
    """Return whether cells under a heading such as "No." are ids, and not counts."""
    if not all(text.isdecimal() and len(text) < 30 for text in cells):
        return True
    numbers = list(map(int, cells))
    steps = {after - before for before, after in pairwise(numbers)}
    rises = min(steps, default=0) > 0 and (len(numbers) > 3 or steps <= {1, 10})
    return rises or numbers == [1] or min(numbers, default=0) >= 100 or steps == {0, 1}


def _is_constraint(heading: str, cells: list[str], scope: Scope) -> bool:
    """Return whether a column of text, such as a node selector, has a constraint's heading."""
    patterns = [vocabulary.SCHEDULING, *[vocabulary.AFFINITY] * (scope.problem == "vectors")]
    named = any(pattern.search(phrase(heading)) for pattern in patterns)
    return named and not all(map(is_neutral, set(cells)))


def _remarks(heading: str, cells: list[str], scope: Scope) -> dict[str, int]:
    """Return each remark that the plan may go against, with its first such row."""
    patterns = vocabulary.TURNING_REMARKS, vocabulary.STACKING_REMARKS, vocabulary.REMARKS
    if fold(heading) in WORDS["prose"]:
        return {}
    is_name = role_of(heading)[0] == "id"

    def topics_of(text: str) -> list[bool]:
        words = spaced(text, _REMARK_LETTERS)
        if is_name:  # An upright is also a part of a frame, and a kind of piano.
            words = re.sub(r"(?<!keep )upright(?! only)", "", words)
        return [bool(pattern.search(words)) for pattern in patterns]

    topics = {text: topics_of(text) for text in set(cells) if _has_words(text)}
    remarks: dict[str, int] = {}
    for at, text in enumerate(cells):
        turning, stacking, other = topics.get(text, (False, False, False))
        at_risk = turning and any(scope.turns[at : at + 1])
        at_risk |= stacking and any(scope.carries[at : at + 1])
        if at_risk or (other and not turning and not stacking):
            remarks.setdefault(text, at)
    return remarks


def _has_words(text: str) -> bool:
    return re.search(r"[^\W\d]{4}", text) is not None or " " in text


def _quoted(table: ItemList, heading: str, remarks: dict[str, int], problem: str) -> Unheeded:
    said = [
        f"{shorten(text, 120)} in {table.place} {table.lines[at]}" for text, at in remarks.items()
    ]
    listed = ", ".join(said[:3]) + f" and {len(said) - 3:,} more" * (len(said) > 3)
    instead = _INSTEAD.get(problem, "Use group to keep items apart")
    return Unheeded(
        f"The plan does not heed remarks under {shorten(heading)}: {listed}. {instead}, or set "
        f"{ignored.remedy([heading])}."
    )
