"""A lock between processes that a killed holder never keeps, on any file system."""

import contextlib
import errno
import glob
import os
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

BEAT_SECONDS = 1.0
SILENCE_SECONDS = 30.0  # After this long, a marker's owner is taken for dead.

_NO_FLOCK = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP


class BusyError(Exception):
    """A live process holds the lock."""


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock at `path`, or raise `BusyError`.

    Without `flock`, it can take `SILENCE_SECONDS` to learn that the last holder was killed.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "ab") as stream, contextlib.ExitStack() as stack:
        if not _lock_natively(stream.fileno()):
            stack.enter_context(_lease(path))
        yield


def _lock_natively(descriptor: int) -> bool:
    """Try the system's lock. filelock is no use, as only one host can break its fallback marker."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise BusyError from None
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
        return False
    return True


@contextlib.contextmanager
def _lease(path: Path) -> Iterator[None]:
    """Lock by marker files. Each contender writes its own before it looks, so one sees another."""
    own, ended = path.with_name(f"{path.name}.{uuid.uuid4().hex}"), threading.Event()
    heart = threading.Thread(target=_beat, args=(own, ended), daemon=True)
    own.touch()
    heart.start()
    try:
        markers = path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * 32}")
        _outlast([marker for marker in markers if marker != own])
        yield
    finally:
        ended.set()
        heart.join()
        with contextlib.suppress(OSError):
            own.unlink()


def _outlast(markers: list[Path]) -> None:
    """Wait until the markers go or fall silent. Their contents count, as nodes' clocks differ."""
    first = {marker: _read(marker) for marker in markers}
    deadline = time.monotonic() + SILENCE_SECONDS
    while now := {marker: beat for marker in markers if (beat := _read(marker)) is not None}:
        if any(beat != first[marker] for marker, beat in now.items()):
            raise BusyError
        if time.monotonic() > deadline:
            break
        time.sleep(BEAT_SECONDS / 4)
    for marker in now:
        marker.unlink(missing_ok=True)


def _read(marker: Path) -> bytes | None:
    try:
        return marker.read_bytes()
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ESTALE):
            raise
        return None


def _beat(marker: Path, ended: threading.Event) -> None:
    while not ended.wait(BEAT_SECONDS):
        try:
            with open(marker, "r+b") as stream:
                stream.write(uuid.uuid4().bytes)
        except FileNotFoundError:
            # This process was suspended and taken for dead. Unwinding would write results over
            # those of the new holder, so it ends as if it had been killed.
            print(f"Error: Another run has taken over {marker.parent}.", file=sys.stderr)
            os._exit(2)
        except OSError:
            continue  # A file server may be away for a moment.
