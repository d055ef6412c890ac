"""Data as Python programs save it: pickles and `.npz` files. Both are read as JSON would be."""

import io
import itertools
import re
import zipfile
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.errors import SETTING, InputError, require, shorten
from jaxpack.formats.headings import WORDS, fold
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.readers.instance_rows import rows_of_array
from jaxpack.formats.readers.json_tables import is_token_key
from jaxpack.formats.readers.npy import load_npy, npy_header
from jaxpack.formats.readers.pickles import Built, read_pickle
from jaxpack.formats.table import MAX_FILE_BYTES, MAX_ROWS, ReadOptions
from jaxpack.formats.values.cells import JsonText, Pairs

_COLUMNS_OF_A_TABLE = 4  # Rows this short may be items, with a quantity or several sides.
_MAX_VALUES = 2 * MAX_ROWS
_TOO_MANY = f"it has over {_MAX_VALUES:,} values. Split it, or save one array of rows."
_LENGTH_KEYS = {*WORDS["count key"], "lengths"}  # These keys say how many items each row has.
_STORED_BOUND = "l1_bound"  # Published sets carry this key, which jaxpack computes itself.
_PYTHON = re.compile(r"^(import|from|def|class) \w|^\w+(\[.*\])*(:.*)? ?= ?\S", re.M)
_ASSIGNED = re.compile(r"^(\w+)(?:\[.*\])*(?::[^=\n]*)? ?= ?(?:[\[{(]|dict\b|np\.)", re.M)


def is_npz(data: bytes) -> bool:
    """Return whether this is an .npz file. Its first member's name tells it from an .xlsx file."""
    length = int.from_bytes(data[26:28], "little")
    return data.startswith(b"PK\x03\x04") and data[30 : 30 + length].endswith(b".npy")


def read_npz(data: bytes) -> Pairs:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > MAX_FILE_BYTES:
                raise InputError(f"it unpacks to over {MAX_FILE_BYTES >> 20} MiB. Split it.")
            return Pairs((one.filename[:-4], _member(archive.read(one))) for one in members)
    except InputError:
        raise
    except Exception as error:  # zipfile raises another type of error for each damaged field.
        raise InputError(f"it is a damaged .npz file ({error!s:.100}). Copy it again.") from None


def _member(data: bytes) -> Any:
    stream, dtype = npy_header(data)
    return read_pickle(stream) if dtype.hasobject else load_npy(data)


def refuse_module(text: str, path: Path) -> None:
    """Refuse a `.py` file. Reading its data would mean running it, which the user must decide."""
    if path.suffix.lower() != ".py" or not _PYTHON.search(text):
        return
    names = _ASSIGNED.findall(text) or ["datasets"]
    name = "datasets" if "datasets" in names else names[0]
    recipe = f"pickle.dump(runpy.run_path({str(path)!r})[{name!r}], open('data.pkl', 'wb'))"
    raise InputError(
        "it is a Python module, and jaxpack never runs a data file. If you trust it, save its "
        f'data as a pickle, and give that: python -c "import pickle, runpy; {recipe}"'
    )


def instances_in_rows(content: Any, stem: str, options: ReadOptions) -> list[ItemList]:
    """If the content is one array or list with an instance in each row, return those."""
    content = _unwrapped(content)
    entries = _as_instance(content) or (content if type(content) is Pairs else [("items", content)])
    values = {str(key): _unwrapped(value) for key, value in entries}
    arrays = {key: rows for key, v in values.items() if (rows := _rows(v, options)) is not None}
    if len(arrays) != 1 or is_token_key(next(iter(arrays))):
        return []
    ((name, rows),) = arrays.items()
    instances = rows_of_array(rows, stem)
    others = {key: as_document(value, options) for key, value in values.items() if key != name}
    rooms = [key for key in others if fold(key) in (*WORDS["capacity key"], "capacities")]
    require(len(rooms) < 2, f"it gives several capacities: {shorten(rooms)}. Keep one.")
    for key, value in others.items():
        each = value if type(value) is list else [value]
        if key in rooms:
            require(
                len(each) in (1, len(rows)),
                f"it has {len(rows):,} instances and {len(each):,} capacities. Correct it.",
            )
            for items, capacity in zip(instances, itertools.cycle(each)):
                items.capacity = capacity
        elif fold(key) in _LENGTH_KEYS:
            require(
                all(len(one.sizes) == n for one, n in zip(instances, itertools.cycle(each))),
                f"the rows of {shorten(name)} do not have the lengths that {shorten(key)} gives. "
                "Pad them with zeros, or save a list of arrays.",
            )
        elif isinstance(value, list):
            note = f"The rows of {shorten(name)} are read, and not {shorten(key)}."
            instances[0].notes.append(note)
    return instances


def holds_sets_of_rows(content: Any, options: ReadOptions) -> bool:
    """Return whether this is a dict of sets, each a dict of numbered lists that are instances."""

    def is_set(value: Any) -> bool:
        if type(value := _unwrapped(value)) is not Pairs:
            return False
        beside = {*WORDS["capacity key"], fold(_STORED_BOUND)}
        named = [(str(key), row) for key, row in value if fold(str(key)) not in beside]
        are_rows = _rows([row for _, row in named], options) is not None
        return are_rows and len(named) > 1 and all(re.search(r"\d", key) for key, _ in named)

    content = _unwrapped(content)
    pairs = content if type(content) is Pairs else []
    sets = [inner for key, inner in pairs if key != _STORED_BOUND]
    return options.format == "auto" and len(sets) > 1 and all(map(is_set, sets))


def _unwrapped(value: Any) -> Any:
    while isinstance(value, Built):
        value = value.value
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.shape[1] == 1:
        return value[:, 0]
    if isinstance(value, np.ndarray) and value.ndim > 2:
        require(
            value.shape[2:] == (1,),
            f"it holds an array of shape {list(value.shape)}. Save one row for each instance.",
        )
        return value[..., 0]
    return value


def _is_sequence(value: Any) -> bool:
    return type(value) in (list, tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _rows(value: Any, options: ReadOptions) -> Any:
    """Return the value as rows of numbers if they are instances, and otherwise None."""
    if not _is_sequence(value) or not len(value) or options.format == "table":
        return None
    rows = value if isinstance(value, np.ndarray) else [_unwrapped(row) for row in value]
    if not all(map(_is_sequence, rows)) or options.size or options.quantity:
        return None
    if options.format != "rows" and max(map(len, rows)) <= _COLUMNS_OF_A_TABLE:
        return None
    if not isinstance(rows, np.ndarray):
        require(sum(map(len, rows)) <= _MAX_VALUES, _TOO_MANY)
        plain = (row for row in rows if not isinstance(row, np.ndarray))
        if not all(
            type(x) in (int, float) or isinstance(x, np.number) for row in plain for x in row
        ):
            return None
        rows = [np.asarray(row) for row in rows]
    return rows if all(row.ndim == 1 and row.dtype.kind in "iuf" for row in rows) else None


def _as_instance(value: Any) -> Pairs | None:
    """Return `(sizes, capacity)`, in either order, as an instance with those keys."""
    if type(value) in (list, tuple) and len(value) == 2:
        for sizes, capacity in itertools.permutations(map(_unwrapped, value)):
            if _is_sequence(sizes) and isinstance(capacity, int | float | np.number):
                return Pairs([("items", sizes), ("capacity", capacity)])
    return None


def as_document(content: Any, options: ReadOptions) -> Any:
    """Return the content in the types that a JSON file gives."""
    left = _MAX_VALUES  # A small pickle can refer to one list many times over.

    def converted(value: Any, tokens: bool = False) -> Any:
        nonlocal left
        value = _unwrapped(value)
        left -= value.size if isinstance(value, np.ndarray) else 1
        if left < 0:
            raise InputError(_TOO_MANY)
        if type(value) in (int, str, bool, type(None)):
            return value
        if isinstance(value, float | np.floating):
            return Decimal(str(value))  # These are the digits that Python shows for this type.
        if isinstance(value, np.generic):
            return converted(value.item())
        if isinstance(value, Pairs):
            return Pairs(
                (_key(converted(key)), converted(inner, type(key) is str and is_token_key(key)))
                for key, inner in value
                if not (type(key) is str and key == _STORED_BOUND)
            )
        if isinstance(value, np.ndarray):
            if value.dtype.names:
                return Pairs((name, converted(value[name])) for name in value.dtype.names)
            if value.ndim == 1 and value.dtype.kind in "iu":
                return value.tolist()
            if not value.ndim:
                return converted(value[()])
        elif not isinstance(value, list | tuple):
            raise InputError(f"it holds {shorten(value)}, which is no size. Remove it.")
        if instance := _as_instance(value):
            return converted(instance)
        if (rows := None if tokens else _rows(value, options)) is not None:
            return [Pairs([("items", converted(row))]) for row in rows]
        return [converted(inner) for inner in value]

    return converted(content)


def refuse_lists_as_sizes(items: ItemList, options: ReadOptions) -> None:
    """Refuse lists in the size column, which JSON's reader would take for items of their length."""
    if not len(items.rows) or options.size is not None:
        return
    name, cell = items.header[items.size_column], items.rows[0][items.size_column]
    require(
        not isinstance(cell, JsonText) or not cell.startswith(("[", "{")) or is_token_key(name),
        f"it has lists where sizes should be, under {shorten(name)}. Save one array with an "
        "instance in each row, or a dict with the items and capacity of each. If each list is an "
        f"instance, set {SETTING.format}=rows. If it is an item, set {SETTING.size} to its column.",
    )


def _key(key: Any) -> str:
    return ",".join(map(str, key)) if isinstance(key, list) else str(key)
