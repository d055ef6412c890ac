"""Writing files whole or not at all, and jaxpack's own JSON documents, with their checksums."""

import contextlib
import json
import os
import shutil
import stat
import tempfile
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from jaxpack.errors import InputError, require, shorten

PathLike = str | os.PathLike[str]

_MAX_DOCUMENT_BYTES = 1 << 30


class WriteError(OSError):
    """A file could not be written. What it held before is untouched."""


def write_error(path: PathLike, error: OSError) -> WriteError:
    return WriteError(
        f"Cannot write {path}: {error.strerror or error}. "
        "Free some space, or choose a folder that you can write to."
    )


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a stream that replaces `path` in one step, once all of it is on disk."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is a folder or a device, not a file")
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "wb") as stream:
            _inherit_permissions(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise write_error(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def check_writable(path: PathLike) -> None:
    """Raise now what `writing` would raise later, as far as that can be known. Nothing is left."""
    target = Path(os.path.realpath(path))
    try:
        with contextlib.suppress(FileNotFoundError):
            if not stat.S_ISREG(target.stat().st_mode):
                raise OSError(0, "it is a folder or a device, not a file")
            if os.name == "nt":  # There, a file that is open in Excel cannot be replaced.
                open(target, "ab").close()
        folder = next(parent for parent in target.parents if parent.exists())
        with tempfile.TemporaryFile(dir=folder, buffering=0) as stream:
            stream.write(b".")
    except OSError as error:
        raise write_error(path, error) from error


def _inherit_permissions(target: Path, draft: Path) -> None:
    """Copy the old file's permissions first, so that private content is never open to others."""
    if not target.exists():
        return
    old = target.stat()
    if hasattr(os, "chown"):
        for owner, group in (-1, old.st_gid), (old.st_uid, -1):  # Only root may set the owner.
            with contextlib.suppress(OSError):
                os.chown(draft, owner, group)
    with contextlib.suppress(OSError):  # Some file systems have no permissions.
        shutil.copystat(target, draft)  # This copies the mode and any access list, and the times.
        os.utime(draft)


def write_text(path: PathLike, text: str) -> None:
    with writing(path) as stream:
        stream.write(text.encode(errors="replace"))


def write_document(path: PathLike, tag: str, version: int, fields: dict[str, Any]) -> None:
    document = {"format": f"jaxpack-{tag}", "version": version, **fields}
    write_text(path, json.dumps(document, indent=1, ensure_ascii=False) + "\n")


def read_document(path: PathLike, tag: str, version: int) -> dict[str, Any]:
    """Return the fields that `write_document` was given, from this version or an older one."""
    remedy = "Restore it from a copy, or train again."
    try:
        if os.path.getsize(path) > _MAX_DOCUMENT_BYTES:
            raise InputError(f"{path} is too large for a {tag}.")
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except json.JSONDecodeError as error:
        where = f"{path}, line {error.lineno}"
        raise InputError(f"{where}: cut short, or not JSON ({error.msg}). {remedy}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a JSON {tag} file. {remedy}") from None
    require(
        isinstance(document, dict) and document.pop("format", None) == f"jaxpack-{tag}",
        f'{path} is not a {tag} file: it lacks "format": "jaxpack-{tag}". Check the path.',
    )
    stored = document.pop("version", None)
    require(
        type(stored) is int and stored > 0, f"{path} has the version {shorten(stored)}. {remedy}"
    )
    require(
        stored <= version,
        f"{path} has format version {stored}, and this jaxpack reads up to {version}. "
        "Upgrade jaxpack.",
    )
    return document


def write_sealed(path: PathLike, tag: str, version: int, fields: dict[str, Any]) -> None:
    """Write a document with a checksum. It is ASCII, as a file's name may not be valid UTF-8."""
    head = {"format": f"jaxpack-{tag}", "version": version}
    seal = {"checksum": _checksum(fields)}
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
