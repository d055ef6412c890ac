"""The entry point for Parquet and Arrow. pyarrow is an extra, so it is imported only on demand."""

import importlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError
from jaxpack.formats.readers.shards import find_shards, is_sharded
from jaxpack.formats.table import ReadOptions, Table


def require_pyarrow() -> None:
    try:
        importlib.import_module("pyarrow.parquet")
    except ImportError:
        raise InputError(
            "Parquet and Arrow files need pyarrow, which is jaxpack's extra `parquet`. "
            "Install it: pip install pyarrow"
        ) from None


def read_columnar(given: Path | bytes, name: str, options: ReadOptions) -> Table:
    notes: list[str] = []
    parts: Any = {given: {}}
    if isinstance(given, Path) and is_sharded(given):
        parts = find_shards(given, notes)
    require_pyarrow()
    from jaxpack.formats.readers.arrow_items import first_rows
    from jaxpack.formats.readers.arrow_source import ArrowSource

    return replace(first_rows(ArrowSource(parts), name, options), notes=notes)


def as_bytes(table: Any) -> bytes:
    """Return an Arrow table in memory as the content of a file, which is then read as any other."""
    import pyarrow as pa

    with pa.ipc.new_stream(sink := pa.BufferOutputStream(), table.schema) as writer:
        writer.write(table)
    return sink.getvalue().to_pybytes()
