"""Hydra's and OmegaConf's errors as short messages with a remedy."""

import re
from dataclasses import fields, is_dataclass
from typing import Any

from hydra.errors import MissingConfigException, OverrideParseException
from omegaconf.errors import OmegaConfBaseException

from jaxpack.commands.configs import CONFIGS
from jaxpack.errors import shorten, unknown

_EXTRAS = {"joblib": "joblib", "submitit": "slurm"}


def explain(command: str, error: BaseException) -> str:
    text = str(error).strip()
    if isinstance(error, OverrideParseException):
        return (
            f"Cannot read the argument {shorten(error.override)}. Write settings as name=value, "
            "with quotes around special characters, as in \"size='L\u00e4nge (mm)'\". "
            f"A path needs none in: jaxpack {command} PATH"
        )
    if wrong := re.match(r"Could not override '([^']*)'", text):
        return str(unknown("setting", wrong[1], setting_names(CONFIGS[command])))
    if commas := re.match(r"Ambiguous value for argument '(.*)'", text):
        return (
            f"{commas[1]} has a comma. Write numbers as 6000 or 2.5, lists as [1,2], "
            "and add -m to sweep over several values."
        )
    if isinstance(error, MissingConfigException):
        group, _, preset = (error.missing_cfg_file or "").rpartition("/")
        if extra := _EXTRAS.get(preset.split("_")[0]):
            return f"That launcher is not installed. Install jaxpack with its extra [{extra}]."
        return str(unknown(group or "config", preset, error.options or []))
    cause = error.__cause__ or error.__context__
    if isinstance(cause, OmegaConfBaseException) and cause.full_key:
        error = cause
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key}: {str(error).splitlines()[0]}. See --help for the settings."
    return text


def setting_names(config: Any, prefix: str = "") -> list[str]:
    return [
        name
        for field in fields(config)
        for name in (
            setting_names(field.type, f"{prefix}{field.name}.")
            if is_dataclass(field.type)
            else [prefix + field.name]
        )
    ]
