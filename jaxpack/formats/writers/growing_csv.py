"""A CSV that can be read while it grows, and taken up again from a mark."""

import contextlib
import csv
import io
import os
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from jaxpack.files import write_error
from jaxpack.formats.writers.spreadsheets import write_csv

Mark = Sequence[int]  # A mark is a length in bytes and the CRC-32 of those bytes.


def reaches(path: Path, mark: Mark) -> bool:
    """Return whether the file still starts as it did when `mark` was taken."""
    return path.is_file() and _mark_of(path, mark[0]) == tuple(mark)


def _mark_of(path: Path, limit: int) -> tuple[int, int]:
    length = crc = 0
    with open(path, "rb") as stream:
        while block := stream.read(min(1 << 20, limit - length)):
            length, crc = length + len(block), zlib.crc32(block, crc)
    return length, crc


class GrowingCsv:
    """A CSV file that grows. Whatever follows `mark` is cut off, such as half a row.

    The caller passes users' text through `as_text`: most cells here are numbers, by the million.
    """

    def __init__(self, path: Path, header: Sequence[str], mark: Mark | None = None) -> None:
        if mark is None:
            write_csv(path, header, [])
            mark = _mark_of(path, path.stat().st_size)
        self._length, self._crc = mark
        self._path, self._stream = path, open(path, "ab", buffering=0)  # noqa: SIM115
        self._stream.truncate(self._length)

    def extend(self, rows: Iterable[Sequence[Any]]) -> None:
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        data = left = memoryview(text.getvalue().encode(errors="replace"))
        try:
            while left:
                left = left[self._stream.write(left) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self._stream.truncate(self._length)
            raise write_error(self._path, error) from error
        self._length, self._crc = self._length + len(data), zlib.crc32(data, self._crc)

    def mark(self) -> Mark:
        """Sync the rows and return their mark. Unsynced, a crash could leave it beyond them."""
        try:
            os.fsync(self._stream.fileno())
        except OSError as error:
            raise write_error(self._path, error) from error
        return self._length, self._crc

    def __enter__(self) -> "GrowingCsv":
        return self

    def __exit__(self, *_: Any) -> None:
        self._stream.close()
