"""From a path to its instances, by content: a file's ending is often missing or wrong."""

import glob
import io
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.errors import SETTING, InputError, naming, require, shorten
from jaxpack.formats import gzipped
from jaxpack.formats.benchmarks import onedim
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.readers import columnar, python_data, shards
from jaxpack.formats.readers.decoding import decode, is_json, is_plain_utf8, unwrap
from jaxpack.formats.readers.delimited import read_delimited
from jaxpack.formats.readers.in_memory import InMemory
from jaxpack.formats.readers.instance_rows import rows_of_array, rows_of_table
from jaxpack.formats.readers.json_instances import find_instances
from jaxpack.formats.readers.json_tables import TOO_DEEP, as_records, json_table, parse
from jaxpack.formats.readers.npy import read_npy
from jaxpack.formats.readers.pickles import is_pickle, read_pickle
from jaxpack.formats.readers.xlsx import read_xlsx
from jaxpack.formats.table import MAX_FILE_BYTES, ReadOptions, Table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FILLED_LINE = re.compile(r"\S[^\r\n]*")
_NOT_XLSX = "it is an old or locked Excel file. Save it as .xlsx or CSV."
_EMPTY = (
    "it is empty, as after a failed export. Export it again. For no items, give a header or []."
)


Source = Path | InMemory
# Formats that can only hold sizes, such as BPPLIB's, give their items at once.
Contents = Sequence[Table | ItemList]


def find_files(pattern: str) -> list[Path]:
    """Return a file, the files below a folder, or a glob's matches. Hidden files are skipped."""
    pattern = os.path.expanduser(pattern)
    files: dict[Path, None] = {}
    matches = [pattern] if os.path.exists(pattern) else glob.glob(pattern, recursive=True)
    for match in sorted(matches):
        below = glob.glob(os.path.join(glob.escape(match), "**", "*"), recursive=True)
        paths = sorted(filter(os.path.isfile, below)) if os.path.isdir(match) else [match]
        files.update(dict.fromkeys(map(Path, paths)))
    require(files, f"No file matches {pattern}. Check the path.")
    return list(files)


def read_tables(source: Source, options: ReadOptions, capacity: Any = None) -> Contents:
    """Read a file, or a table in memory. The `capacity` helps to tell BPPLIB from a plain list."""
    if isinstance(source, InMemory):
        return [source.table(options)]
    if shards.is_sharded(source) or shards.is_columnar_file(source):
        return [columnar.read_columnar(source, source.stem, options)]
    data, path = read_bytes(source), gzipped.plain_name(source)
    if shards.is_columnar(data):
        return [columnar.read_columnar(data, path.stem, options)]
    if data.startswith(b"\x93NUMPY"):
        return _read_array(read_npy(data, options), path.stem, options)
    notes: list[str] = []
    needs_mark = not is_plain_utf8(data)
    try:
        if python_data.is_npz(data):
            return _read_pickled(python_data.read_npz(data), path.stem, options)
        if is_pickle(data, path.suffix):
            return _read_pickled(read_pickle(io.BytesIO(data)), path.stem, options)
        if data.startswith(b"PK\x03\x04"):
            contents = _named(read_xlsx(data, options.sheet, notes), path.stem, options, notes)
        else:
            require(not data.startswith(_OLD_EXCEL), _NOT_XLSX)
            text = decode(data, options.encoding, notes)
            del data  # A long file must not be held as bytes, text and rows all at once.
            contents = _read_text(unwrap(text, notes), path, options, capacity, notes)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    for content in contents:
        content.needs_mark = needs_mark
    return contents


def _read_array(array: np.ndarray | Table, stem: str, options: ReadOptions) -> Contents:
    if isinstance(array, Table):
        return _named(array, stem, options, [])
    if array.ndim == 2:
        return rows_of_array(array, stem)
    return [ItemList(stem, array, None, None, ["size"], array[:, None], range(1, len(array) + 1))]


def _read_pickled(content: Any, stem: str, options: ReadOptions) -> Contents:
    if instances := python_data.instances_in_rows(content, stem, options):
        return instances
    if python_data.holds_sets_of_rows(content, options):
        options = replace(options, format="rows")
    contents = _read_json(python_data.as_document(content, options), stem, options, [])
    for table in contents:
        if type(table.capacity) is list and len(table.capacity) == 1:  # It holds one number.
            (table.capacity,) = table.capacity
    return [replace(t, pickled=True) if isinstance(t, Table) else t for t in contents]


def _read_text(
    text: str, path: Path, options: ReadOptions, capacity: Any, notes: list[str]
) -> Contents:
    require(text and not text.isspace(), _EMPTY)
    python_data.refuse_module(text, path)
    if instances := _read_benchmark(text, path, options, capacity):
        for items in instances:
            items.notes += notes
        return instances
    if is_json(text):
        return _read_json(parse(text), path.stem, options, notes)
    return _named(read_delimited(text, options), path.stem, options, notes)


def _read_json(document: Any, stem: str, options: ReadOptions, notes: list[str]) -> Contents:
    document, tables = options.for_json(as_records(document)), []
    for member in find_instances(document, stem, options):
        own = notes + member.notes
        with naming(f"instance {shorten(member.name)}"):
            table = json_table(member.document, own, member.capacity)
        tables.append(replace(table, name=member.name, notes=own, in_set=True))
    return tables or _named(json_table(document, notes), stem, options, notes)


def _named(table: Table, stem: str, options: ReadOptions, notes: list[str]) -> Contents:
    require(table.rows or table.header is not None, _EMPTY)
    if options.format == "rows":
        return rows_of_table(table, stem, options, notes)
    return [replace(table, name=stem, notes=notes + table.notes)]


def read_bytes(path: Path) -> bytes:
    """Return the file's content, unpacked if it is gzip."""
    too_large = (
        f"it is over {MAX_FILE_BYTES >> 20} MiB. List each size once, with a quantity, "
        "or save it as Parquet, which has no such limit."
    )
    try:
        require(path.stat().st_size <= MAX_FILE_BYTES, too_large)
        with open(path, "rb") as stream:
            data = bytearray()
            while block := stream.read(1 << 20):  # A pipe has no size to check beforehand.
                data += block
                require(len(data) <= MAX_FILE_BYTES, too_large)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    whole = bytes(data)
    return gzipped.unpack(whole, MAX_FILE_BYTES) if whole.startswith(gzipped.MAGIC) else whole


def _belies_its_count(text: str) -> bool:
    """Return whether BPPLIB's first line would be wrong. A long list is then spared that reader."""
    lines = _FILLED_LINE.finditer(text)
    promised = min(int(next(lines)[0].strip()[:20]), len(text))
    return sum(1 for _ in islice(lines, promised + 2)) != promised + 1


def _read_benchmark(text: str, path: Path, options: ReadOptions, capacity: Any) -> list[ItemList]:
    if options.format == "bpplib":
        return [onedim.read_bpplib(text, path.stem)]
    if options.format in ("table", "rows"):
        return []
    if onedim.looks_like_orlib(text):
        return onedim.read_orlib(text)
    if not onedim.looks_like_bpplib(text):
        return []
    if capacity is not None and _belies_its_count(text):
        return []
    try:
        benchmark = onedim.read_bpplib(text, path.stem)
    except InputError as error:
        if capacity is not None:
            return []
        raise InputError(
            f"{error} If this is a plain list of sizes, set {SETTING.capacity}."
        ) from None
    if capacity is not None and benchmark.counts is None:
        fits = (
            not isinstance(s, str) and s == s and s <= benchmark.capacity for s in benchmark.sizes
        )
        if not benchmark.sizes or not all(fits):
            return []
        require(
            str(benchmark.capacity) == str(capacity) or benchmark.capacity == capacity,
            f"it is either a BPPLIB file with the capacity {benchmark.capacity}, or a plain list. "
            f"Set {SETTING.format}=bpplib or {SETTING.format}=table.",
        )
        benchmark.notes.append(
            "Lines 1 and 2 were read as BPPLIB's item count and capacity. "
            f"If they are sizes, set {SETTING.format}=table."
        )
    return [benchmark]
