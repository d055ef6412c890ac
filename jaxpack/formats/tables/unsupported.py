"""Columns that ask for what jaxpack cannot do. docs/tables.md has the same list."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from jaxpack.errors import InputError, shorten
from jaxpack.formats.tables import ignored, vocabulary
from jaxpack.formats.tables.headings import WORDS, answer_in, fold, phrase


class _Unsupported(NamedTuple):
    heading: re.Pattern[str]
    problems: tuple[str, ...]
    tables: tuple[str, ...]
    task: str


_BOTH, _CUT = ("items", "stock"), ("lengths", "rectangles")
_ROLLS = "cut from a roll, whose length is open"
_UNSUPPORTED = (
    _Unsupported(vocabulary.CUTTING_STAGES, ("rectangles",), _BOTH, "limit the stages of cutting"),
    _Unsupported(vocabulary.DEFECTS, _CUT, _BOTH, "cut around defects"),
    _Unsupported(vocabulary.FLAWS, _CUT, ("stock",), "cut around defects"),
    _Unsupported(vocabulary.LOAD_BEARING, ("boxes",), ("items",), "limit the load on a box"),
    _Unsupported(vocabulary.STACK_HEIGHTS, ("boxes",), _BOTH, "limit the height of a stack"),
    _Unsupported(vocabulary.AFFINITY, ("vectors",), ("items",), "keep jobs apart or together"),
    _Unsupported(vocabulary.ANTI_AFFINITY, ("lengths",), ("items",), "keep jobs apart"),
)
_WISHES = {"preferred", "soft", "scheduleanyway", "allowed"}  # These get a warning instead.


def refuse_unsupported(heading: str, cells: Collection[str], problem: str, table: str) -> None:
    """Refuse an unused column if its heading and any of its cells ask for the impossible."""
    for each in _UNSUPPORTED:
        suits = problem in each.problems and table in each.tables
        if suits and each.heading.search(phrase(heading)) and any(map(_asks, cells)):
            raise _cannot(heading, each.task)
    is_roll = vocabulary.ROLLS.search(phrase(heading)) and (problem, table) == (
        "rectangles",
        "stock",
    )
    if is_roll and any(answer_in(text) and not text.isdecimal() for text in cells):
        raise _cannot(heading, _ROLLS)


def refuse_rolls(header: Sequence[str]) -> None:
    """Refuse stock that has too few sides for sheets because it is a roll."""
    for heading in header:
        if vocabulary.ROLLS.search(phrase(heading)):
            raise InputError(
                f"The stock has {shorten(heading)}, and jaxpack cannot {_ROLLS}. Give it a column "
                "Length too, or name the one side to cut in size."
            )


def _cannot(heading: str, task: str) -> InputError:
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
