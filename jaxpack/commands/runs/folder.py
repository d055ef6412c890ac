"""Taking a folder for one run, so that no run overwrites another's results."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxpack.commands.runs.locks import BusyError, locked
from jaxpack.errors import InputError, require
from jaxpack.evolution.stored_settings import (
    defaults_of,
    differences,
    settings_of,
    store_settings,
    stored_settings,
)
from jaxpack.files import write_error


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
    settings = settings_of(config)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(locked(folder / ".lock"))
        except BusyError:
            raise InputError(f"Another run is writing to {folder}. {remedy}") from None
        except OSError as error:
            raise write_error(folder, error) from error
        present = [name for name in outputs if (folder / name).exists()]
        stored = stored_settings(folder)
        # An earlier release stored fewer settings. No command's are all among another's.
        ours = stored is None or stored.keys() <= settings.keys()
        same = (
            stored is not None
            and ours
            and not differences(stored, settings, defaults_of(config))
            and (continues or outputs[-1] not in present)
        )
        if not extends and not same and present:
            raise InputError(f"{folder} already holds a run's {', '.join(present)}. {remedy}")
        require(ours, f"{folder} belongs to another command's run, or a newer jaxpack's. {remedy}")
        for draft in folder.glob(f".{'[0-9a-f]' * 12}.part"):  # A killed run left these.
            draft.unlink()
        store_settings(folder, settings)
        yield
