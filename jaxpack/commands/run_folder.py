"""Taking a folder for one run, so that no run overwrites another's results."""

import contextlib
import errno
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import filelock

from jaxpack.errors import InputError, require
from jaxpack.files import read_document, write_document, write_error
from jaxpack.jobs.settings import flatten

SETTINGS = "settings.json"
_VERSION = 1


def settings_of(config: Any) -> dict[str, Any]:
    """The settings that decide a run's results."""
    return flatten(**{k: v for k, v in vars(config).items() if k not in ("workers", "resume")})


def stored_settings(folder: Path) -> dict[str, Any] | None:
    path = folder / SETTINGS
    return read_document(path, "settings", _VERSION) if path.exists() else None


@contextlib.contextmanager
def claim(
    folder: Path,
    config: Any,
    outputs: Sequence[str],
    continues: bool = False,
    extends: bool = False,
) -> Iterator[None]:
    """Hold `folder` for a run that writes `outputs`, the last of them when it is complete.

    An incomplete run with the same settings is taken over, as when a cluster requeues a job.
    So is a complete one if the command `continues` it, and any if the user asks to extend it.
    """
    remedy = "Choose another hydra.run.dir, or leave it out."
    settings, lock = settings_of(config), filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"Another run is writing to {folder}. {remedy}") from None
    except NotImplementedError:
        pass  # a file system without locks, as on some clusters
    except OSError as error:
        if error.errno != errno.ENOLCK:
            raise write_error(folder, error) from error
    try:
        present = [name for name in outputs if (folder / name).exists()]
        stored = stored_settings(folder)
        same = stored == settings and (continues or outputs[-1] not in present)
        require(
            extends or same or not present,
            f"{folder} already holds a run's {', '.join(present)}. {remedy}",
        )
        require(
            stored is None or stored.keys() == settings.keys(),
            f"{folder} belongs to another command's run. {remedy}",
        )
        for draft in folder.glob(f".{'[0-9a-f]' * 12}.part"):  # left by a run that was killed
            draft.unlink()
        write_document(folder / SETTINGS, "settings", _VERSION, settings)
        yield
    finally:
        lock.release()
