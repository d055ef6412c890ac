"""Settings as an earlier release stored them, beside those of this one."""

import contextlib
import json
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from jaxpack.errors import InputError
from jaxpack.files import read_document, write_document
from jaxpack.jobs.settings import flatten, to_store

SETTINGS = "settings.json"
_VERSION = 1
_FORMAT = "read.format"  # `pack`'s setting has this key, as "format" names the file's own.


def defaults_of(cls: Any) -> dict[str, Any]:
    """Return a dataclass's flat defaults without building it, which may need a setting."""
    values = {f.name: f.default for f in fields(cls)}
    made = {f.name: f.default_factory() for f in fields(cls) if f.default_factory is not MISSING}
    return flatten(**values | made)


def differences(
    stored: dict[str, Any], settings: dict[str, Any], defaults: dict[str, Any]
) -> dict[str, str]:
    """Return what changed, in words. A setting that is newer than `stored` was at its default."""
    strange = ", ".join(name for name in stored if name not in settings)
    if strange:
        raise InputError(
            f"The run has settings that this jaxpack lacks: {strange}. Upgrade jaxpack."
        )
    was = defaults | stored
    return {
        name: f"{name} is {value!r} but was {was[name]!r}"
        for name, value in settings.items()
        if value != was[name]
    }


def settings_of(config: Any) -> dict[str, Any]:
    """Return the settings that decide a run's results."""
    # A run of `train` can go on under another time limit, so that is no part of it.
    free = "workers", "resume", "timeout", *(["time_limit"] if hasattr(config, "gp") else [])
    return flatten(**{name: value for name, value in vars(config).items() if name not in free})


def stored_settings(folder: Path) -> dict[str, Any] | None:
    path = folder / SETTINGS
    if not path.exists():
        return None
    # The first release let that setting overwrite the name of the file's format.
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        fields = json.loads(path.read_bytes())
        if fields["format"] in ("auto", "table", "bpplib") and fields.pop("version") == 1:
            return dict(fields)
    return _renamed(read_document(path, "settings", _VERSION), _FORMAT, "format")


def store_settings(folder: Path, settings: dict[str, Any]) -> None:
    fields = _renamed(to_store(settings), "format", _FORMAT)
    write_document(folder / SETTINGS, "settings", _VERSION, fields)


def _renamed(settings: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    return {new if name == old else name: value for name, value in settings.items()}
