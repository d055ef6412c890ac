"""Documents that notice when they are edited."""

import json
import zlib
from typing import Any

from jaxpack.errors import require
from jaxpack.files import PathLike, read_document, write_text


def write_sealed(path: PathLike, tag: str, version: int, fields: dict[str, Any]) -> None:
    """In ASCII: a file's name may hold bytes that UTF-8 would not give back."""
    head, seal = (
        {"format": f"jaxpack-{tag}", "version": version},
        {"checksum": _checksum(fields)},
    )
    write_text(path, json.dumps(head | fields | seal, indent=1) + "\n")


def read_sealed(path: PathLike, tag: str, version: int) -> dict[str, Any]:
    fields = read_document(path, tag, version)
    require(
        fields.pop("checksum", None) == _checksum(fields),
        f"{path} was changed after it was written. Restore it from a copy, or start a new run.",
    )
    return fields


def _checksum(fields: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(fields).encode())
