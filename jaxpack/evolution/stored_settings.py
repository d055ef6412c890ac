"""Settings as runs store them, and those of an earlier release beside those of this one."""

import contextlib
import json
import os
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.core.settings import GP
from jaxpack.data.multi_settings import MULTI_SETTINGS
from jaxpack.errors import InputError
from jaxpack.files import read_document, write_document
from jaxpack.formats.readers.in_memory import InMemory
from jaxpack.programs.heuristic import Heuristic

SETTINGS = "settings.json"
_VERSION = 1
_NEWER_GP_SETTINGS = """start tune_steps tune_pairs tune_sigma tune_rate refit_steps refit_pairs
operations registers own_registers gap_classes stress stress_weight racing case_uses""".split()
_FORMAT = "read.format"  # `pack`'s setting has this key, as "format" names the file's own.


def flatten(**groups: Any) -> dict[str, Any]:
    """Return settings by the names of their overrides, as JSON would give them back."""
    flat: dict[str, Any] = {}
    for name, value in groups.items():
        if is_dataclass(value) and not isinstance(value, Heuristic | InMemory):
            flat |= {f"{name}.{key}": inner for key, inner in flatten(**vars(value)).items()}
        else:
            flat[name] = json.loads(json.dumps(value, default=_plain))
    return flat


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if (plain := np.asarray(value).tolist()) is value else plain


def to_store(settings: dict[str, Any]) -> dict[str, Any]:
    """Drop the newer settings that are unused, since older releases would refuse them."""
    newer: dict[str, Any] = {f"gp.{name}": getattr(GP, name) for name in _NEWER_GP_SETTINGS}
    newer |= {"size": "cpu", "fitness": None, "excess": "totals", "best_of": False}
    newer |= dict.fromkeys(["tune.add", *(f"data.{name}" for name in (*MULTI_SETTINGS, "order"))])
    unused = [name for name, default in newer.items() if settings.get(name) == default]
    return {name: value for name, value in settings.items() if name not in unused}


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
    free = "workers", "resume", "timeout", "labels", *["time_limit"] * hasattr(config, "gp")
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
