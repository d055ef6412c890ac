"""From a path to its instances, by content: a file's ending is often missing or wrong."""

import contextlib
import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require
from jaxpack.formats import benchmarks
from jaxpack.formats.columns import items_of
from jaxpack.formats.decoding import decode, is_plain_utf8
from jaxpack.formats.delimited import read_delimited
from jaxpack.formats.item_list import MAX_FILE_BYTES, ItemList, ReadOptions
from jaxpack.formats.json_tables import read_json
from jaxpack.formats.npy import read_npy
from jaxpack.formats.xlsx import read_xlsx

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*([-\d\[\]{"]|null|true|false|NaN|Infinity|$))')


def find_files(pattern: str) -> list[Path]:
    """A file, the files below a folder, or the matches of a glob. Hidden files are passed over."""
    pattern = os.path.expanduser(pattern)
    found: dict[Path, None] = {}
    matches = [pattern] if os.path.exists(pattern) else glob.glob(pattern, recursive=True)
    for match in sorted(matches):
        below = glob.glob(os.path.join(glob.escape(match), "**", "*"), recursive=True)
        paths = sorted(filter(os.path.isfile, below)) if os.path.isdir(match) else [match]
        found.update(dict.fromkeys(map(Path, paths)))
    require(found, f"No file matches {pattern}. Check the path.")
    return list(found)


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_file(path: Path, options: ReadOptions, capacity: Any = None) -> list[ItemList]:
    """`capacity` is the user's, if any. It helps to tell a BPPLIB file from a plain list."""
    with naming(path):
        data = _read_bytes(path)
        notes: list[str] = []
        if data.startswith(b"\x93NUMPY"):
            table = read_npy(data)
            if isinstance(table, np.ndarray):
                rows = range(1, len(table) + 1)
                return [ItemList(path.stem, table, None, None, ["size"], table[:, None], rows)]
        elif data.startswith(b"PK\x03\x04"):
            table = read_xlsx(data, options.sheet, notes)
        else:
            require(
                not data.startswith(_OLD_EXCEL),
                "it is an old or locked Excel file. Save it as .xlsx or CSV.",
            )
            text = decode(data, options.encoding, notes)
            if found := _read_benchmark(text, path, options, capacity):
                return found
            is_json = _JSON_START.match(text[:2000])
            table = read_json(text, notes) if is_json else read_delimited(text, options)
        items = items_of(table, path.stem, options, notes)
        items.needs_mark = not is_plain_utf8(data)
        return [items]


def _read_bytes(path: Path) -> bytes:
    too_large = f"it is over {MAX_FILE_BYTES >> 20} MiB. List each size once, with a quantity."
    try:
        require(path.stat().st_size <= MAX_FILE_BYTES, too_large)
        with open(path, "rb") as stream:
            data = bytearray()
            while block := stream.read(1 << 20):  # a pipe has no size to check beforehand
                data += block
                require(len(data) <= MAX_FILE_BYTES, too_large)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    return bytes(data)


def _read_benchmark(text: str, path: Path, options: ReadOptions, capacity: Any) -> list[ItemList]:
    if options.format == "bpplib":
        return [benchmarks.read_bpplib(text, path.stem)]
    if options.format == "table":
        return []
    if benchmarks.looks_like_orlib(text):
        return benchmarks.read_orlib(text)
    if not benchmarks.looks_like_bpplib(text):
        return []
    try:
        found = benchmarks.read_bpplib(text, path.stem)
    except InputError as error:
        if capacity is not None:
            return []
        raise InputError(f"{error} If this is a plain list of sizes, set capacity.") from None
    if capacity is not None and found.counts is None:
        fits = (not isinstance(s, str) and s == s and s <= found.capacity for s in found.sizes)
        if not found.sizes or not all(fits):
            return []
        require(
            str(found.capacity) == str(capacity) or found.capacity == capacity,
            f"it is either a BPPLIB file with the capacity {found.capacity}, or a plain list. "
            "Set format=bpplib or format=table.",
        )
        found.notes.append(
            "Lines 1 and 2 were read as BPPLIB's item count and capacity. "
            "If they are sizes, set format=table."
        )
    return [found]
