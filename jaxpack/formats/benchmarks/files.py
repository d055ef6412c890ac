"""Telling a benchmark file of several dimensions by its start, and reading it."""

import contextlib
import gzip
import zlib
from pathlib import Path

from jaxpack.errors import InputError, naming, require
from jaxpack.formats import gzipped
from jaxpack.formats.benchmarks.multidim import GEOMETRY_OF, Listed, read_listed, reader_of
from jaxpack.formats.readers.decoding import decode
from jaxpack.formats.readers.files import read_bytes
from jaxpack.instances.multidim.problem import Geometry

_HEAD_BYTES = 1 << 14


def geometry_of(path: Path, encoding: str | None = None) -> Geometry | None:
    """Tell a file's geometry from its start. A pipe is left alone, as a look would consume it."""
    with contextlib.suppress(OSError, EOFError, zlib.error, InputError):  # Its reader will say why.
        if path.is_file():
            with open(path, "rb") as stream:
                head = stream.read(_HEAD_BYTES)
            if head.startswith(gzipped.MAGIC):
                with gzip.open(path) as unpacked:
                    head = unpacked.read(_HEAD_BYTES)
            reader = reader_of(decode(head, encoding, []), gzipped.plain_name(path))
            return GEOMETRY_OF[reader] if reader else None
    return None


def read_multi_file(path: Path, encoding: str | None = None) -> list[Listed]:
    with naming(path):
        data, name = read_bytes(path), gzipped.plain_name(path)
        text = decode(data, encoding, [])
        reader = reader_of(text, name)
        require(
            reader,
            "it is not a .vbp, .2bp, MPV or thpack file. Correct its first lines, or narrow "
            "data.path with a glob.",
        )
        assert reader is not None
        return read_listed(reader, text, name)
