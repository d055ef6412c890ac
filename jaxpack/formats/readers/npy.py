"""NumPy files, without pickles."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from jaxpack.errors import SETTING, InputError, require
from jaxpack.formats.readers.instance_rows import rows_hint
from jaxpack.formats.table import MAX_ROWS, ReadOptions, Table


def read_npy(data: bytes, options: ReadOptions) -> np.ndarray | Table:
    """Return a table, or else the array itself if it is flat or has an instance in each row."""
    array = load_npy(data)
    names = list(array.dtype.names or ())
    if array.dtype.kind in "iuf":
        if options.format == "rows" and array.ndim in (1, 2):
            return np.atleast_2d(array)
        if not array.size or array.size == max(array.shape, default=1):
            return array.ravel()
        require(
            array.ndim != 2 or options.size or options.quantity or options.id,
            f"it is an array of shape {list(array.shape)}. {rows_hint()} If each is an item, set "
            f"{SETTING.size} to the number of a column, as in {SETTING.size}=1.",
        )
    require(
        array.ndim == (1 if names else 2) and len(array) <= MAX_ROWS,
        f"it holds {array.dtype} of shape {list(array.shape)}. Save a flat array of sizes.",
    )
    rows: list[Sequence[Any]] = [[_numpy_cell(value) for value in row] for row in array]
    return Table(rows, range(1, len(rows) + 1), names or None)


def load_npy(data: bytes) -> np.ndarray:
    npy_header(data)
    with _refusing_damage():
        return np.load(io.BytesIO(data), allow_pickle=False)


def npy_header(data: bytes) -> tuple[io.BytesIO, np.dtype]:
    """Check the header. Return a stream of what follows it, and the type of the array."""
    stream, npy = io.BytesIO(data), np.lib.format
    with _refusing_damage():
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        # NumPy would allocate what the header claims before it finds the file too short.
        width = 1 if dtype.hasobject else max(dtype.itemsize, 1)
        if max([math.prod(shape) * width, *shape]) > len(data):
            raise ValueError("its header claims more than it holds")
    return stream, dtype


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # The header goes through Python's own tokenizer.
        problem = f"it is not a plain NumPy array ({error!s:.100})."
        raise InputError(f"{problem} Save it again with np.save.") from None


def _numpy_cell(value: Any) -> Any:
    if isinstance(value, np.integer):
        return int(value)
    return Decimal(str(value)) if isinstance(value, np.floating) else str(value)
