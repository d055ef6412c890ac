"""From a path to its instances, by content: a file's ending is often missing or wrong."""

import contextlib
import dataclasses
import glob
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError, naming, require, shorten
from jaxpack.formats import gzipped
from jaxpack.formats.benchmarks import onedim
from jaxpack.formats.readers import columnar, python_data
from jaxpack.formats.readers.decoding import decode, is_plain_utf8
from jaxpack.formats.readers.delimited import read_delimited
from jaxpack.formats.readers.instance_rows import (
    ROWS_HINT,
    may_be_instances,
    rows_of_array,
    rows_of_table,
)
from jaxpack.formats.readers.json_instances import find_instances
from jaxpack.formats.readers.json_tables import TOO_DEEP, json_table, parse
from jaxpack.formats.readers.npy import read_npy
from jaxpack.formats.readers.pickles import is_pickle, read_pickle
from jaxpack.formats.readers.wrappers import is_json, unwrap
from jaxpack.formats.readers.xlsx import read_xlsx
from jaxpack.formats.tables.columns import items_of
from jaxpack.formats.tables.item_list import MAX_FILE_BYTES, ItemList, ReadOptions, Table
from jaxpack.formats.tables.token_lists import as_records

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_EMPTY = (
    "it is empty, as after a failed export. Export it again. For no items, give a header or []."
)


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
def naming_instance(name: str, wanted: bool = True) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"instance {shorten(name)}: " * wanted + str(error)) from None


def read_file(path: Path, options: ReadOptions, capacity: Any = None) -> list[ItemList]:
    """`capacity` is the user's, if any. It helps to tell a BPPLIB file from a plain list."""
    with naming(path):
        if columnar.is_columnar_path(path):
            found = [columnar.read_columnar(path, path.stem, options)]
        else:
            found = _read_data(read_bytes(path), gzipped.plain_name(path), options, capacity)
        if len(found) == 1 and not len(found[0].sizes):
            found[0].notes.append("The file lists no items.")
        return found


def _read_data(data: bytes, path: Path, options: ReadOptions, capacity: Any) -> list[ItemList]:
    if data.startswith(gzipped.MAGIC):
        data = gzipped.unpack(data, MAX_FILE_BYTES)
    if columnar.is_columnar(data):
        return [columnar.read_columnar(data, path.stem, options)]
    if data.startswith(b"\x93NUMPY"):
        return _read_array(data, path.stem, options)
    if python_data.is_npz(data):
        return _read_saved(python_data.read_npz(data), path.stem, options)
    if is_pickle(data, path.suffix):
        return _read_saved(read_pickle(io.BytesIO(data)), path.stem, options)
    found = _read_document(data, path, options, capacity)
    needs_mark = not is_plain_utf8(data)
    for items in found:
        items.needs_mark = needs_mark
    return found


def _read_array(data: bytes, stem: str, options: ReadOptions) -> list[ItemList]:
    array = read_npy(data, options)
    if isinstance(array, Table):
        return _instances(array, stem, options, [])
    if array.ndim == 2:
        return rows_of_array(array, stem)
    return [ItemList(stem, array, None, None, ["size"], array[:, None], range(1, len(array) + 1))]


def _read_saved(content: Any, stem: str, options: ReadOptions) -> list[ItemList]:
    """Read the content of a pickle or an .npz file."""
    try:
        if found := python_data.instances_in_rows(content, stem, options):
            return found
        document = as_records(python_data.as_document(content, options))
        found = _read_json(options.for_json(document), stem, options, [])
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    for items in found:
        python_data.refuse_lists_as_sizes(items, options)
        if type(items.capacity) is list and len(items.capacity) == 1:  # an array of one number
            (items.capacity,) = items.capacity
        items.subset = items.name.rpartition("/")[0]
    return found


def _read_document(data: bytes, path: Path, options: ReadOptions, capacity: Any) -> list[ItemList]:
    notes: list[str] = []
    if data.startswith(b"PK\x03\x04"):
        return _instances(read_xlsx(data, options.sheet, notes), path.stem, options, notes)
    require(
        not data.startswith(_OLD_EXCEL),
        "it is an old or locked Excel file. Save it as .xlsx or CSV.",
    )
    text = unwrap(decode(data, options.encoding, notes), notes)
    require(text and not text.isspace(), _EMPTY)
    python_data.refuse_module(text, path)
    if found := _read_benchmark(text, path, options, capacity):
        for items in found:
            items.notes += notes
        return found
    if is_json(text):
        try:
            return _read_json(options.for_json(as_records(parse(text))), path.stem, options, notes)
        except RecursionError:
            raise InputError(TOO_DEEP) from None
    # With a size column named, rows of unequal length are not joined into one list.
    layout = (
        dataclasses.replace(options, size="1", format="table")
        if options.format == "rows"
        else options
    )
    return _instances(read_delimited(text, layout), path.stem, options, notes)


def _read_json(document: Any, stem: str, options: ReadOptions, notes: list[str]) -> list[ItemList]:
    found = []
    for member in find_instances(document, stem, options):
        own = notes + member.notes
        with naming_instance(member.name):
            table = json_table(member.document, own, member.capacity)
            found.append(items_of(table, member.name, options, own))
    return found or _instances(json_table(document, notes), stem, options, notes)


def _instances(table: Table, stem: str, options: ReadOptions, notes: list[str]) -> list[ItemList]:
    require(table.rows or table.header is not None, _EMPTY)
    if options.format == "rows":
        return rows_of_table(table, stem, options, notes)
    try:
        return [items_of(table, stem, options, notes)]
    except InputError as error:
        if options.size is None and may_be_instances(table):
            raise InputError(f"{error} {ROWS_HINT}") from None
        raise


def read_bytes(path: Path) -> bytes:
    too_large = (
        f"it is over {MAX_FILE_BYTES >> 20} MiB. List each size once, with a quantity, "
        "or save it as Parquet, which has no such limit."
    )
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
        return [onedim.read_bpplib(text, path.stem)]
    if options.format in ("table", "rows"):
        return []
    if onedim.looks_like_orlib(text):
        return onedim.read_orlib(text)
    if not onedim.looks_like_bpplib(text):
        return []
    try:
        found = onedim.read_bpplib(text, path.stem)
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
