"""Data as Python programs save it: pickles and `.npz` files. Both are read as JSON would be."""

import io
import re
import zipfile
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.item_list import MAX_FILE_BYTES, MAX_ROWS, ReadOptions
from jaxpack.formats.json_instances import CAPACITY_KEYS
from jaxpack.formats.json_values import Pairs
from jaxpack.formats.npy import load_npy, npy_header
from jaxpack.formats.pickles import Built, read_pickle
from jaxpack.formats.vocabulary import fold

_COLUMNS_OF_A_TABLE = 4  # rows this short may be items, with a quantity or several sides
_STORED_BOUND = "l1_bound"  # which the sets of search papers carry, and jaxpack computes itself
_PYTHON = re.compile(r"^(import|from|def|class) \w|^\w+(\[.*\])*(:.*)? ?= ?\S", re.M)
_ASSIGNED = re.compile(r"^(\w+)(?:\[.*\])*(?::[^=\n]*)? ?= ?(?:[\[{(]|dict\b|np\.)", re.M)


def is_npz(data: bytes) -> bool:
    """An .xlsx file is a zip archive too. The first member's name tells them apart."""
    length = int.from_bytes(data[26:28], "little")
    return data.startswith(b"PK\x03\x04") and data[30 : 30 + length].endswith(b".npy")


def read_npz(data: bytes) -> Pairs:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            require(
                sum(member.file_size for member in members) <= MAX_FILE_BYTES,
                f"it unpacks to over {MAX_FILE_BYTES >> 20} MiB. Split it.",
            )
            return Pairs((one.filename[:-4], _member(archive.read(one))) for one in members)
    except InputError:
        raise
    except Exception as error:  # zipfile has an error of another kind for each damaged field
        raise InputError(f"it is a damaged .npz file ({error!s:.100}). Copy it again.") from None


def _member(data: bytes) -> Any:
    stream, dtype = npy_header(data)
    return read_pickle(stream) if dtype.hasobject else load_npy(data)


def refuse_module(text: str, path: Path) -> None:
    """Data in a `.py` file could be read only by running it, which is the user's to decide."""
    if path.suffix.lower() != ".py" or not _PYTHON.search(text):
        return
    names = _ASSIGNED.findall(text) or ["datasets"]
    name = "datasets" if "datasets" in names else names[0]
    recipe = f"pickle.dump(runpy.run_path({str(path)!r})[{name!r}], open('data.pkl', 'wb'))"
    raise InputError(
        "it is a Python module, and jaxpack never runs a data file. If you trust it, save its "
        f'data as a pickle, and give that: python -c "import pickle, runpy; {recipe}"'
    )


def rows_and_capacities(content: Any, options: ReadOptions) -> tuple[np.ndarray, list[Any]] | None:
    """If the content is one array with an instance in each row, return it and their capacities."""
    content = _unwrapped(content)
    entries = content if isinstance(content, Pairs) else [("items", content)]
    values = [(fold(str(key)), _unwrapped(value)) for key, value in entries]
    others = [v for key, v in values if key not in CAPACITY_KEYS and not _is_scalar(v)]
    if len(others) != 1 or not _holds_rows(others[0], options):
        return None
    (rows,), given = others, [value for key, value in values if key in CAPACITY_KEYS]
    require(len(given) < 2, "it gives several capacities. Keep one.")
    capacity = as_document(given[0], options) if given else None
    capacities = capacity if type(capacity) is list else [capacity]
    require(
        len(capacities) in (1, len(rows)),
        f"it has {len(rows):,} instances and {len(capacities):,} capacities. Correct it.",
    )
    return rows, capacities * (len(rows) // len(capacities))


def _unwrapped(value: Any) -> Any:
    while isinstance(value, Built):
        value = value.value
    return value


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | tuple) and np.size(value) <= 1


def _holds_rows(value: Any, options: ReadOptions) -> bool:
    if not isinstance(value, np.ndarray) or value.ndim != 2 or value.dtype.kind not in "iuf":
        return False
    chosen = options.format == "table" or options.size or options.quantity
    return options.format == "rows" or (not chosen and value.shape[1] > _COLUMNS_OF_A_TABLE)


def as_document(content: Any, options: ReadOptions) -> Any:
    """Return the content in the types that a JSON file gives."""
    left = 2 * MAX_ROWS  # a small pickle can refer to one list many times over

    def converted(value: Any) -> Any:
        nonlocal left
        value = _unwrapped(value)
        left -= value.size if isinstance(value, np.ndarray) else 1
        if left < 0:
            raise InputError(f"it has over {2 * MAX_ROWS:,} values. Split it, or use a .npy file.")
        if type(value) in (int, str, bool, type(None)):
            return value
        if isinstance(value, float | np.floating):
            return Decimal(str(value))  # the digits that Python shows, in the number's own width
        if isinstance(value, np.generic):
            return converted(value.item())
        if isinstance(value, Pairs):
            return Pairs(
                (_key(converted(key)), converted(inner))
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
        return instances(value) or [converted(inner) for inner in value]

    def instances(value: Any) -> list[Pairs] | None:
        """A list of `(sizes, capacity)`, or of arrays of sizes, is a list of instances."""
        entries = [_unwrapped(entry) for entry in value]
        if all(map(_is_pair, entries)):
            return [
                Pairs(zip(("items", "capacity"), map(converted, e), strict=True)) for e in entries
            ]
        arrays = all(isinstance(entry, np.ndarray) and entry.ndim == 1 for entry in entries)
        if arrays and _holds_rows(max(entries, key=len)[None], options):
            return [Pairs([("items", converted(entry))]) for entry in entries]
        return None

    return converted(content)


def _is_pair(value: Any) -> bool:
    if type(value) not in (list, tuple) or len(value) != 2:
        return False
    sizes, capacity = map(_unwrapped, value)
    return not _is_scalar(sizes) and isinstance(capacity, int | float | np.number)


def _key(key: Any) -> str:
    return ",".join(map(str, key)) if isinstance(key, list) else str(key)
