"""The entry point for Parquet and Arrow. pyarrow is an extra, so it is imported only on demand."""

import contextlib
import importlib
import re
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError
from jaxpack.formats.tables.table import ReadOptions, Table

ENDINGS = ".parquet", ".arrow", ".arrows", ".feather"

# Text may start with PAR1 too, but not with a control character after it.
_MAGIC = re.compile(rb"PAR[1E][\x00-\x08\x0e-\x1f]|ARROW1\x00\x00|\xff\xff\xff\xff")


def is_columnar(data: bytes) -> bool:
    return bool(_MAGIC.match(data))


def is_columnar_path(path: Path) -> bool:
    """Return whether this is Parquet or Arrow. A pipe is left alone, as a look would consume it."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with open(path, "rb") as stream:
                return is_columnar(stream.read(8))
        return any((path / name).is_file() for name in ("dataset_info.json", "dataset_dict.json"))
    return False


def require_pyarrow() -> None:
    try:
        importlib.import_module("pyarrow.parquet")
    except ImportError:
        raise InputError(
            "Parquet and Arrow files need pyarrow, which is jaxpack's extra `parquet`. "
            "Install it: pip install pyarrow"
        ) from None


def read_columnar(given: Path | bytes, name: str, options: ReadOptions) -> Table:
    require_pyarrow()
    from jaxpack.formats.readers.arrow_items import first_rows
    from jaxpack.formats.readers.arrow_source import ArrowSource, shards

    source = ArrowSource(shards(given) if isinstance(given, Path) and given.is_dir() else [given])
    return first_rows(source, name, options)


def as_bytes(table: Any) -> bytes:
    """Return an Arrow table in memory as the content of a file, which is then read as any other."""
    import pyarrow as pa

    with pa.ipc.new_stream(sink := pa.BufferOutputStream(), table.schema) as writer:
        writer.write(table)
    return sink.getvalue().to_pybytes()
