"""OR-Library and BPPLIB files, recognised by their content."""

import re
from typing import Any

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.table import MAX_ROWS
from jaxpack.formats.values.numerals import is_number, read_column

Line = tuple[int, list[str]]  # A line is its number and its words.

_COUNT = r"\s*\d+[ \t]*[\r\n]\s*"
_ORLIB_START = re.compile(
    _COUNT + r"[^\s\d][^\r\n]*[\r\n]\s*[\d.,]+[ \t]+\d+(?:[ \t]+\d+)?[ \t]*[\r\n]"
)
_BPPLIB_START = re.compile(_COUNT + r"[\d.]+[ \t]*(?:[\r\n]|$)")


def looks_like_orlib(text: str) -> bool:
    return bool(_ORLIB_START.match(text[:2000]))


def looks_like_bpplib(text: str) -> bool:
    """Return whether the text starts like a BPPLIB file. A plain list of sizes may do so too."""
    return bool(_BPPLIB_START.match(text[:2000]))


def read_orlib(text: str) -> list[ItemList]:
    """Read the number of instances, and for each a name, `capacity n best_known` and n sizes."""
    lines = numbered_lines(text)
    claimed, at = _whole(lines[0], 0, "number of instances"), 1
    instances: list[ItemList] = []
    while at < len(lines):
        number, words = lines[at]
        require(
            at + 1 < len(lines) and len(lines[at + 1][1]) in (2, 3),
            f"line {number}: expected an instance's name here, then its capacity and item count. "
            "Check the item count of the instance above, and that the file is complete.",
        )
        heading = lines[at + 1]
        count = _whole(heading, 1, "item count")
        body = lines[at + 2 : at + 2 + count]
        instances.append(_instance(" ".join(words), heading, body, count, heading[0], columns=1))
        at += 2 + count
    require(
        len(instances) == claimed,
        f"line {lines[0][0]} promises {claimed:,} instances, but {len(instances):,} follow. "
        "Correct it, or copy the file again.",
    )
    return instances


def read_bpplib(text: str, name: str) -> ItemList:
    """Read n, the capacity, and n lines of a size (BPP) or of a size and its demand (CSP)."""
    lines = numbered_lines(text)
    require(len(lines) >= 2, "line 1: expected the item count, and the capacity below it.")
    columns = min(len(lines[2][1]), 2) if len(lines) > 2 else 1
    count = _whole(lines[0], 0, "item count")
    return _instance(name, lines[1], lines[2:], count, lines[0][0], columns)


def numbered_lines(text: str) -> list[Line]:
    require(text.count("\n") <= MAX_ROWS, f"it has over {MAX_ROWS:,} lines. Split it.")
    numbered = enumerate(re.split(r"\r\n|\r|\n", text), 1)
    return [(number, words) for number, line in numbered if (words := line.split())]


def _whole(line: Line, word: int, what: str) -> int:
    number, words = line
    require(
        words[word].isdecimal() and len(words[word]) < 19,
        f"line {number}: {shorten(words[word])} is not a valid {what}. Correct it.",
    )
    return int(words[word])


def _instance(
    name: str, capacity: Line, body: list[Line], count: int, counted_at: int, columns: int
) -> ItemList:
    for number, words in body:
        if len(words) != columns or not (words[0].isdecimal() or is_number(words[0])):
            expected = ("a size", "a size and a demand")[columns - 1]
            raise InputError(
                f"line {number}: expected {expected}, not {shorten(' '.join(words))}. Correct it."
            )
    require(
        len(body) == count,
        f"line {counted_at} promises {count:,} rows of items, but {len(body):,} follow. "
        "Correct it, or copy the file again.",
    )
    rows, numbers = [words for _, words in body], [number for number, _ in body]

    def column(cells: list[str], lines: list[int]) -> list[Any]:
        decimal = None if any("," in cell for cell in cells) else "point"
        return read_column(cells, decimal, " ", lambda at: f"line {lines[at]}")

    room, *sizes = column([capacity[1][0], *(row[0] for row in rows)], [capacity[0], *numbers])
    require(
        not isinstance(room, str) and room == room and room > 0,
        f"line {capacity[0]}: {shorten(capacity[1][0])} is not a valid capacity. Correct it.",
    )
    demands = column([row[1] for row in rows], numbers) if columns == 2 else None
    header, quantity = ["size", "quantity"][:columns], 1 if columns == 2 else None
    return ItemList(name, sizes, demands, room, header, rows, numbers, quantity, place="line")
