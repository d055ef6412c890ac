"""CSV, TSV and plain lists as tables."""

import contextlib
import csv
import re
import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from jaxpack.errors import SETTING, require, shorten
from jaxpack.formats.headings import role_of
from jaxpack.formats.readers.listings import read_listing
from jaxpack.formats.readers.row_batches import RowBatch, as_list, as_long_rows, read_batches
from jaxpack.formats.table import MAX_FILE_BYTES, MAX_ROWS, ReadOptions, Table
from jaxpack.formats.values.numerals import is_number

LONG_ROWS = 100_000  # A text with more lines is held as `LongRows`.

_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1 << 20
# pandas heads an unnamed column with 0, which would pass for a size.
_PANDAS_SERIES = re.compile(r",0\r?\n0,[^,\r\n]+(\r?\n1,|\s*$)")
_TOO_MANY = f"it has over {MAX_ROWS:,} rows. List each size once, with a quantity column."
_FIELD_LIMIT = threading.Lock()


def read_delimited(text: str, options: ReadOptions) -> Table:
    breaks = max(text.count("\n"), text.count("\r"))
    require(breaks <= MAX_ROWS + 1, _TOO_MANY)  # A header is not counted.
    if options.format == "auto" and (listing := read_listing(text)):
        return listing
    is_long = breaks > LONG_ROWS
    if options.format == "rows":
        # With a size column named, rows of unequal length are not joined into one list.
        options, is_long = replace(options, size="1"), False
    with _long_cells(len(text)):
        return _read_table(text, options, is_long)


@contextlib.contextmanager
def _long_cells(characters: int) -> Iterator[None]:
    """Raise the csv module's limit on a cell for a while. It holds for the whole process."""
    if characters <= csv.field_size_limit() and not _FIELD_LIMIT.locked():
        yield
        return
    with _FIELD_LIMIT:
        before = csv.field_size_limit(MAX_FILE_BYTES)
        try:
            yield
        finally:
            csv.field_size_limit(before)


def _read_table(text: str, options: ReadOptions, is_long: bool) -> Table:
    if _PANDAS_SERIES.match(text):
        text = "index,size" + text[2:]
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.I):  # Excel writes this hint.
        require(declared[1] not in '"\r', f"line 1: {shorten(declared[0])} is no separator.")
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _find_delimiter(text[:_SAMPLE_CHARACTERS], options)
    top = _top_rows(text, delimiter, strict=True)
    batches, header = read_batches(text, delimiter), None
    if options.size is None and _is_run_of_numbers(top):
        batches, header = _one_by_one(batches), ["size"]
    return Table(*(as_long_rows if is_long else as_list)(batches), header, delimiter)


def _top_rows(text: str, delimiter: str, strict: bool) -> list[list[str]]:
    batches = read_batches(text, delimiter, strict, _SAMPLE_ROWS)
    return list(islice(chain.from_iterable(rows for rows, _ in batches), _SAMPLE_ROWS))


def _one_by_one(batches: Iterator[RowBatch]) -> Iterator[RowBatch]:
    """Give each cell a row of its own."""
    count = 0
    for rows, lines in batches:
        numbers = [n for n, row in zip(lines, rows, strict=True) for cell in row if cell.strip()]
        count += len(numbers)
        require(count <= MAX_ROWS, _TOO_MANY)
        yield RowBatch([[cell] for row in rows for cell in row if cell.strip()], numbers)


def _find_delimiter(sample: str, options: ReadOptions) -> str:
    def score(delimiter: str) -> int:
        """Return how many rows it cuts into the same number of cells, one of them a number."""
        rows = _top_rows(sample, delimiter, strict=False)
        rows = [row for row in rows if len(row) > 1 and any(map(options.is_size, row))]
        return max(Counter(map(len, rows)).values(), default=0)

    top = re.split(r"[\r\n]+", sample, maxsplit=_SAMPLE_ROWS)[:_SAMPLE_ROWS]
    lines = [line.strip() for line in top if line.strip()]
    if _is_list_with_units(lines, options):
        return ""
    # Tabs and semicolons win a tie, as their files may hold decimal commas.
    scores = {delimiter: score(delimiter) for delimiter in "\t;|," if delimiter in sample}
    best = max(scores, key=scores.__getitem__, default="")
    if best == "," and _commas_are_in_numbers(lines, options):
        return ""
    if scores.get(best):
        return best
    return " " if " " in sample and _spaces_separate(lines, score(" "), options) else best


def _is_list_with_units(lines: list[str], options: ReadOptions) -> bool:
    """Return whether each line is one amount, such as 8' 3 1/2" or 1,2 m, below any heading."""
    body = lines if lines and options.is_size(lines[0]) else lines[1:]
    if not body or (len(body) < len(lines) and re.search(r"[\t;|,]", lines[0])):
        return False
    amounts = all(options.is_size(line) and "\t" not in line for line in body)
    return amounts and not all(map(is_number, body))


def _spaces_separate(lines: list[str], cut: int, options: ReadOptions) -> bool:
    """Return whether spaces separate columns, and not the parts of a number such as 2 800."""
    numbers = [line for line in lines if is_number(line)]
    if cut > len(numbers):
        return True
    if not numbers or not all(" " in line and "/" not in line for line in numbers):
        return False
    if len(lines) > len(numbers):
        heading = lines[max(lines.index(numbers[0]) - 1, 0)]
        return len(heading.split()) == len(numbers[0].split()) and not role_of(heading)[1]
    require(
        options.decimal or options.size,
        f"{shorten(numbers[0])} may be one number or several. Set {SETTING.decimal}=point for one, "
        "or put each size on its own line.",
    )
    return options.size is not None


def _commas_are_in_numbers(lines: list[str], options: ReadOptions) -> bool:
    """Return whether rows such as 12,5 or 1,200 are one number each, and not two columns."""
    first = next((i for i, line in enumerate(lines) if is_number(line)), len(lines))
    above, body = lines[:first], lines[first:]
    with_comma = [line for line in body if "," in line]
    if not with_comma or not all(map(is_number, with_comma)) or (above and "," in above[-1]):
        return False
    if not above and body[0].count(",") > (1 if len(body) == 1 else 2) and not options.decimal:
        return False  # It is a list such as 100,200,300.
    if above or options.decimal or len(with_comma) < len(body):
        return True
    require(
        options.size,
        f"row 1: {shorten(body[0])} is ambiguous. If each row is one number, set "
        f"{SETTING.decimal}=comma or {SETTING.decimal}=point. If these are columns, set "
        f"{SETTING.size}=1 and, say, {SETTING.quantity}=2.",
    )
    return False


def _is_run_of_numbers(rows: list[list[str]]) -> bool:
    """Return whether this is a list typed across one line, or wrapped over several."""
    filled = [[cell for cell in row if cell.strip()] for row in rows]
    if not rows or len(filled[0]) < 2 or not all(map(is_number, filled[0][:50])):
        return False
    ragged = len(set(map(len, rows))) > 1
    return len(rows) == 1 or (ragged and max(map(len, filled)) > 3)
