"""What went wrong in a command or in one job of a sweep: a message, and an exit status."""

import re
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import fields, is_dataclass
from typing import Any

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import OmegaConfBaseException

from jaxpack.commands.configs import CONFIGS
from jaxpack.errors import DeviceMemoryError, InputError, is_out_of_memory, shorten, unknown
from jaxpack.files import WriteError, write_error

BAD_INPUT = 2
_EXTRAS = {"joblib": "joblib", "submitit": "slurm"}


class Failure(Exception):
    """An error with only a message and a status, so that it can be pickled and sent from a job."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message, status)
        self.message, self.status = message, status

    def __str__(self) -> str:
        return self.message


def expected_failure(command: str, error: BaseException) -> Failure | None:
    """Return the message and status for an error, or None for a bug, which needs its traceback."""
    if isinstance(error, Failure):
        return error
    if isinstance(error, InputError | WriteError | DeviceMemoryError):
        return Failure(str(error), BAD_INPUT)
    if isinstance(error, HydraException | OmegaConfBaseException):
        return Failure(explain(command, error), BAD_INPUT)
    if isinstance(error, OSError):  # Hydra makes the run folder itself.
        return Failure(str(write_error(error.filename or "the output", error)), BAD_INPUT)
    if is_out_of_memory(error):
        remedy = "Give the run more, or use fewer items, cases or individuals."
        return Failure(f"Out of memory. {remedy}", BAD_INPUT)
    if isinstance(error, BrokenExecutor):
        return Failure(
            "A job's process was killed, perhaps for lack of memory, and the others were stopped. "
            "Lower hydra.launcher.n_jobs, or use hydra/launcher=slurm_local."
        )
    return None


def of_job(number: int, overrides: Sequence[str], failure: Failure) -> Failure:
    """Return the same failure, with the job that it belongs to."""
    settings = f" ({' '.join(overrides)})" if overrides else ""
    return Failure(f"Job {number}{settings}: {failure}", failure.status)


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
        return str(unknown(group.removeprefix("search_") or "config", preset, error.options or []))
    cause = error.__cause__ or error.__context__
    if isinstance(cause, OmegaConfBaseException) and cause.full_key:
        error = cause
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key}: {str(error).splitlines()[0]}. See --help for the settings."
    return text


def setting_names(config: Any, prefix: str = "") -> list[str]:
    names = []
    for field in fields(config):
        name = prefix + field.name
        names += setting_names(field.type, name + ".") if is_dataclass(field.type) else [name]
    return names
