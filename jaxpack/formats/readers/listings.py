"""What du, find -printf and ls -l print. A name is the rest of its line, with no quoting."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Sequence

from jaxpack.errors import SETTING, InputError, shorten
from jaxpack.formats.table import Table, rows_named
from jaxpack.formats.values.amounts import read_amounts
from jaxpack.formats.values.units import is_amount, unit_named

_SIZE = r"\d{1,20}(?:[.,]\d{1,2})?(?:[kKMGTP]i?B?|B| [kKMGTP]i?B)?"
_SIZE_FIRST = re.compile(rf" *(?P<size>{_SIZE})(?:\t| +)(?P<name>[^\t]+)")
_NAME_FIRST = re.compile(r"(?P<name>\.{0,2}/[^\t]*|\.)[ \t](?P<size>\d{1,20})")
_PATH = re.compile(r"^(?:\.{0,2}/|~/|\.$)|\.[A-Za-z]\w{0,4}$")
# find -ls and ls -lis put the inode and the blocks first.
_MODE = r" *(?:\d[\d.,]*[KMGT]? +){0,2}[-dlbcps][-rwxsStT]{9}[.+@]?\s"
_DAY = r"[^\W\d]\S*\s+\d\d?|\d\d?\.?\s+[^\W\d]\S*|\d\d?[月월]\s+\d\d?\S?"
_DATE = (
    r"(?:\d{4}-)?\d\d-\d\d\s+\d\d:\d\d(?::[\d.]+ [-+]\d{4})?|\d{4}-\d\d-\d\d"
    rf"|(?:{_DAY})\s+(?:\d\d?:\d\d(?::\d\d \d{{4}})?|\d{{4}})"
)
_LONG = re.compile(rf"{_MODE}\s*\d+\s+(?:\S+\s+){{0,5}}?({_SIZE})\s+(?:{_DATE})\s(.+)")
_BLOCKS = re.compile(rf"[^\W\d]+:?\s{_SIZE}\s*")  # This matches ls's "total 12" in any language.
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")  # `ls --color=always` writes these codes.
_SAMPLE_CHARACTERS = 1 << 14
_OWN_SHARE = 0.05  # du -h rounds, and a folder's own entry takes a block.

Line = tuple[int, str]


def read_listing(text: str) -> Table | None:
    """Return a listing of files as a table, or None if the text is no such listing."""
    top = [line for _, line in _lines(text[:_SAMPLE_CHARACTERS])]
    top = top[:-1] if len(text) > _SAMPLE_CHARACTERS else top
    if any(_LONG.fullmatch(line) for line in top[:5]):
        return _read_long(_lines(text))
    first = int(len(top) > 1 and top[0].startswith("total ") and bool(_BLOCKS.fullmatch(top[0])))
    for form in _SIZE_FIRST, _NAME_FIRST:
        matches = [match for line in top[first:] if (match := form.fullmatch(line))]
        if matches and len(matches) == len(top) - first and _names_files(matches):
            return _read_short(_lines(text)[first:], form)
    return None


def _lines(text: str) -> list[Line]:
    text = _COLOUR.sub("", text)
    return [(n, line) for n, line in enumerate(re.split(r"\r\n|\r|\n", text), 1) if line.strip()]


def _names_files(matches: list[re.Match[str]]) -> bool:
    """Return whether this is more than a table of two columns, such as sizes and quantities."""
    names = [match["name"] for match in matches]
    tabs = all("\t" in match[0] for match in matches)
    if tabs and any(match["size"][-1] in "KMGTP" for match in matches):
        return not all(
            match["size"].isdigit() or match["size"][-1] == "M" for match in matches
        ) or (
            not all(name.isdigit() and len(name) < 4 for name in names)  # Digits are no names.
        )
    if all(re.fullmatch(r'"[^"]*"', name) for name in names):
        return False
    words = [name.split()[0] if name.strip() else name for name in names]
    if not tabs and all(is_amount(word) or unit_named(word) for word in words):
        return False
    folders = {name.rstrip("/") for name in names}
    if tabs and any(posixpath.dirname(name) in folders for name in folders if "/" in name):
        return True
    paths = sum(bool(_PATH.search(name)) for name in names)
    return paths > 0 if tabs else 2 * paths >= len(names)


def _unreadable(number: int, line: str) -> InputError:
    return InputError(
        f"row {number}: {shorten(line)} is not a file's size and name, as the rows above are. "
        f"Remove it, or set {SETTING.format}=table if this is no listing of files."
    )


def _table(rows: list[Sequence[str]], lines: list[int], notes: list[str], in_bytes: bool) -> Table:
    # With -h, only sizes below 1K are bare.
    in_bytes = in_bytes or any(row[0][-1].isalpha() for row in rows)
    return Table(rows, lines, ["size", "name"], "\t", unit="B" if in_bytes else None, notes=notes)


def _read_long(lines: list[Line]) -> Table:
    rows: list[Sequence[str]] = []
    numbers, others, folder = [], [], ""
    for number, line in lines:
        if (mode := re.match(_MODE, line)) and not mode[0].split()[-1].startswith("-"):
            others.append(number)
        elif match := _LONG.fullmatch(line):
            rows.append([match[1], posixpath.join(folder, match[2])])
            numbers.append(number)
        elif line.endswith(":"):  # `ls -R` heads each folder so.
            folder = line[:-1]
        elif not _BLOCKS.fullmatch(line):
            raise _unreadable(number, line)
    note = (
        f"Not packed, as ls does not give the size of a folder or a link: {rows_named(others)}. "
        "To pack folders whole, list them with du -sb *."
    )
    return _table(rows, numbers, [note] * bool(others), in_bytes=True)


def _read_short(lines: list[Line], form: re.Pattern[str]) -> Table:
    rows: list[Sequence[str]] = []
    for number, line in lines:
        if not (match := form.fullmatch(line)):
            raise _unreadable(number, line)
        rows.append([match["size"], match["name"]])
    numbers = [number for number, _ in lines]
    notes = []
    if len(rows) > 1 and rows[-1][1] == "total":  # `du -c` ends with a total.
        notes.append(f"Row {numbers.pop()} is a total, so it is not packed.")
        rows.pop()
    if folders := _folders([row[1] for row in rows]):
        named = rows_named([numbers[at] for at in sorted(folders)])
        notes.append(f"Not packed, as what the folder holds is listed too: {named}.")
        notes += _unlisted_files(rows, numbers, folders)
    kept = [at for at in range(len(rows)) if at not in folders]
    return _table([rows[at] for at in kept], [numbers[at] for at in kept], notes, in_bytes=False)


def _folders(names: list[str]) -> dict[int, list[int]]:
    """Return for each row that has others below it, the nearest of those."""
    paths = [posixpath.normpath(name) for name in names]
    row_of = {path: at for at, path in enumerate(paths)}
    children = defaultdict(list)
    for at, path in enumerate(paths):
        while (parent := posixpath.dirname(path) or ".") != path:
            if parent in row_of:
                children[row_of[parent]].append(at)
                break
            path = parent
    return dict(children)


def _unlisted_files(
    rows: list[Sequence[str]], numbers: list[int], folders: dict[int, list[int]]
) -> list[str]:
    """Return a note if some files are counted only in their folder's line, as by du without -a."""
    cells = [row[0].replace(",", ".") for row in rows]
    column = read_amounts(cells, lambda at: f"row {numbers[at]}", "point", stated=unit_named("B"))
    amounts = map(column.at, range(len(rows)))
    sizes = [float(number) * float(unit.factor if unit else 1) for number, unit in amounts]
    larger = [
        numbers[at]
        for at, below in sorted(folders.items())
        if rows[at][0] != "4096" and sizes[at] * (1 - _OWN_SHARE) > sum(sizes[i] for i in below)
    ]
    note = (
        f"The plan leaves out files that are counted only in their folder's line: "
        f"{rows_named(larger)}. To pack them, list with du -a or du -s *."
    )
    return [note] * bool(larger)
