"""Columns that ask for what jaxpack cannot do. docs/tables.md has the same list."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jaxpack.errors import InputError, shorten
from jaxpack.formats.tables import ignored, vocabulary
from jaxpack.formats.tables.headings import WORDS, answer_in, fold, phrase


class _Unsupported(NamedTuple):
    heading: re.Pattern[str]
    problems: tuple[str, ...]
    tables: tuple[str, ...]
    task: str


_BOTH = "items", "stock"
_ROLLS = "cut from a roll, whose length is open"
_UNSUPPORTED = (
    _Unsupported(vocabulary.CUTTING_STAGES, ("rectangles",), _BOTH, "limit the stages of cutting"),
    _Unsupported(vocabulary.DEFECTS, ("lengths", "rectangles"), _BOTH, "cut around defects"),
    _Unsupported(vocabulary.ROLLS, ("rectangles",), ("stock",), _ROLLS),
    _Unsupported(vocabulary.LOAD_BEARING, ("boxes",), ("items",), "limit the load on a box"),
    _Unsupported(vocabulary.STACK_HEIGHTS, ("boxes",), _BOTH, "limit the height of a stack"),
    _Unsupported(
        vocabulary.AFFINITY, ("lengths", "vectors"), ("items",), "keep jobs apart or together"
    ),
)
_WISHES = {"preferred", "soft", "scheduleanyway"}  # These get a warning instead.


def refuse_unsupported(heading: str, cells: Iterable[str], problem: str, table: str) -> None:
    """Refuse an unused column if its heading and any of its cells ask for the impossible."""
    for each in _UNSUPPORTED:
        suits = problem in each.problems and table in each.tables
        if suits and each.heading.search(phrase(heading)) and any(map(_asks, cells)):
            raise cannot(heading, each.task)


def refuse_rolls(header: Sequence[str]) -> None:
    """Refuse stock that has too few sides for sheets because it is a roll."""
    for heading in header:
        if vocabulary.ROLLS.search(phrase(heading)):
            raise InputError(
                f"The stock has {shorten(heading)}, and jaxpack cannot {_ROLLS}. Give it a column "
                "Length too, or name the one side to cut in size."
            )


def cannot(heading: str, task: str) -> InputError:
    return InputError(
        f"{shorten(heading)} asks jaxpack to {task}, which it cannot do. To pack without that, "
        f"set {ignored.remedy([heading])}."
    )


def is_neutral(text: str) -> bool:
    """Return whether a cell such as "none" or "unlimited" asks for nothing."""
    return not fold(text) or fold(text) in WORDS["no grain"] or fold(text) in WORDS["no limit"]


def _asks(text: str) -> bool:
    is_zero = text.strip("0.,") == ""  # In a column with other limits, those are refused.
    return not (is_neutral(text) or is_zero or answer_in(text) is False or fold(text) in _WISHES)
