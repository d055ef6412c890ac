"""Sweeps under any launcher: say where they are, finish every job, and show every failure.

Hydra stops at the first failed job, and its callbacks see neither the launcher nor its results.
So the launcher that the user chose is wrapped, which leaves all its names and settings as they are.
"""

import atexit
import contextlib
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus

from jaxpack.commands import terminal
from jaxpack.commands.failures import BAD_INPUT, Failure, expected_failure, of_job
from jaxpack.commands.launchers import gpus
from jaxpack.commands.launchers.patching import replaced


@contextlib.contextmanager
def watched() -> Iterator[None]:
    """Wrap Hydra's main function, and raise one Failure for all the jobs that failed."""
    instantiate, launchers = Plugins.instantiate_launcher, []

    def wrap(plugins: Plugins, **arguments: Any) -> _Launcher:
        launchers.append(_Launcher(instantiate(plugins, **arguments), arguments["config"].hydra))
        return launchers[-1]

    with replaced(Plugins, "instantiate_launcher", wrap):
        yield
    for launcher in launchers:
        launcher.raise_failures()


@contextlib.contextmanager
def job(command: str) -> Iterator[None]:
    """Wrap one job in its own process. A failure goes to its log, and back to the sweep."""
    try:
        yield
    except (KeyboardInterrupt, BrokenPipeError):
        raise  # These errors end the whole sweep.
    except SystemExit as error:
        if not isinstance(error.code, str):
            raise  # submitit leaves this way when it requeues the job.
        raise _logged(Failure(error.code)) from None
    except Exception as error:
        failure = expected_failure(command, error)
        if failure is None:
            traceback.print_exc()
        raise _logged(failure or Failure(f"{type(error).__name__}: {error}")) from None


def _logged(failure: Failure) -> Failure:
    hydra = HydraConfig.get()
    failure = of_job(hydra.job.num, hydra.overrides.task, failure)
    print(f"Error: {failure}", file=sys.stderr)
    if _uses_submitit(hydra):
        # Submitit must still save the result, and would then end with 0, which Slurm records as
        # COMPLETED. A plain exit is ignored this late.
        atexit.register(_exit, failure.status)
    return failure


def _exit(status: int) -> None:
    with contextlib.suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)


def _uses_submitit(hydra: Any) -> bool:
    return "submitit" in hydra.launcher._target_


class _Launcher:
    """It hides failed jobs from Hydra's sweeper, which would not launch its remaining batches."""

    def __init__(self, launcher: Any, hydra: Any) -> None:
        self._launcher, self._submits = launcher, _uses_submitit(hydra)
        self._folder, self._jobs = Path(hydra.sweep.dir), 0
        self._is_local = hydra.launcher._target_.endswith(("JoblibLauncher", "LocalLauncher"))
        self._failures: list[Failure] = []

    def launch(self, overrides: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        if not self._jobs:
            print(f"Sweep folder: {terminal.shown(self._folder)}", file=sys.stderr)
        self._jobs += len(overrides)
        try:
            with gpus.offered(len(overrides)) if self._is_local else contextlib.nullcontext():
                results = self._results(overrides, initial_job_idx)
        except KeyboardInterrupt as stop:
            said = str(stop) or "Cancelled the sweep's unfinished jobs."
            raise KeyboardInterrupt(said) from None
        rest = []
        for result in results:
            # The public `return_value` prints a line of its own, and raises.
            if result.status == JobStatus.FAILED and isinstance(result._return_value, Failure):
                self._failures.append(result._return_value)
            else:
                rest.append(result)
        return rest

    def _results(self, overrides: Sequence[Sequence[str]], first: int) -> Sequence[JobReturn]:
        if not self._submits:
            return self._launcher.launch(overrides, initial_job_idx=first)
        from jaxpack.commands.launchers import submitted  # This needs the extra `slurm`.

        return submitted.launch(self._launcher, overrides, first)

    def raise_failures(self) -> None:
        if not self._failures:
            return
        heading = f"{len(self._failures):,} of {self._jobs:,} jobs failed"
        lines = [f"{heading} in {terminal.shown(self._folder)}:", *map(str, self._failures)]
        bad_input = all(failure.status == BAD_INPUT for failure in self._failures)
        raise Failure("\n  ".join(lines), BAD_INPUT if bad_input else 1)
