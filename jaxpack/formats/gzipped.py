"""Transparent gzip compression for any text that is read or written."""

import contextlib
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from jaxpack.errors import InputError, require
from jaxpack.files import writing

MAGIC = b"\x1f\x8b"

_LEVEL = 4  # The default, 9, takes several times as long on token ids, and saves little.


def plain_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def unpack(data: bytes, limit: int) -> bytes:
    """Unpack block by block, as a small file may unpack to more than there is memory for."""
    unpacked = bytearray()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while block := stream.read(1 << 20):
                unpacked += block
                require(
                    len(unpacked) <= limit,
                    f"it unpacks to over {limit >> 20} MiB. Save it as Parquet, which has no such "
                    "limit, or list each size once, with a quantity.",
                )
    except (OSError, EOFError, zlib.error):
        raise InputError("its gzip data is damaged or cut short. Copy it again.") from None
    if unpacked[257:262] == b"ustar" and unpacked[99:108].startswith(b"\0"):
        raise InputError("it is a tar archive. Unpack it, and name a file from it.")
    return bytes(unpacked)


@contextlib.contextmanager
def writing_by_name(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream as `writing` does, which goes through gzip if the name ends in .gz."""
    with writing(path) as stream:
        if plain_name(path) == path:
            yield stream
            return
        # With no name or time in the header, equal plans give equal files.
        with gzip.GzipFile("", "wb", _LEVEL, stream, mtime=0) as packed:
            yield cast(BinaryIO, packed)
