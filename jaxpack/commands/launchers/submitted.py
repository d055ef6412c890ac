"""Jobs that submitit runs, on Slurm or on this machine: naming, awaiting and cancelling them."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import submitit
from hydra.core.utils import JobReturn, JobStatus, filter_overrides
from submitit.core.utils import FailedJobError, JobPaths

from jaxpack.commands import terminal
from jaxpack.commands.failures import Failure, of_job
from jaxpack.commands.launchers import slurm
from jaxpack.commands.launchers.patching import replaced

_SECONDS_BETWEEN_LOOKS = 0.2
_MOST_SECONDS_BETWEEN_SQUEUES = 60
# A shared file system may show a result only some time after its job has left the queue.
_SECONDS_FOR_A_LATE_RESULT = 15


def launch(launcher: Any, overrides: Sequence[Sequence[str]], first: int) -> Sequence[JobReturn]:
    """Launch the jobs and wait for them. Hydra hides them, so they are caught on submission."""
    submit, jobs = submitit.AutoExecutor.map_array, []

    def map_array(executor: submitit.AutoExecutor, *arguments: Any) -> list[SimpleNamespace]:
        _pass_cores_to_srun(executor, launcher.params)
        with _ctrl_c_deferred(), _errors_to_a_file(executor):
            jobs.extend(submit(executor, *arguments))
        _announce(jobs)
        results = {}
        for at in _as_they_end(jobs):
            results[at] = _result(jobs[at], first + at, filter_overrides(overrides[at]))
        return [SimpleNamespace(results=lambda at=at: [results[at]]) for at in range(len(jobs))]

    try:
        with replaced(submitit.AutoExecutor, "map_array", map_array):
            return launcher.launch(overrides, initial_job_idx=first)
    except KeyboardInterrupt:
        with contextlib.suppress(KeyboardInterrupt), _ctrl_c_deferred():
            said = _cancel(jobs)
        raise KeyboardInterrupt(said) from None
    except FailedJobError as error:
        raise slurm.refusal(str(error)) from None
    except (RuntimeError, FileNotFoundError) as error:
        if '"srun"' in str(error) or "'sbatch'" in str(error):
            raise slurm.missing() from None
        raise


def _pass_cores_to_srun(executor: submitit.AutoExecutor, settings: dict[str, Any]) -> None:
    """Repeat --cpus-per-task for srun, which from Slurm 22.05 may not inherit it from sbatch."""
    extra = settings.get("additional_parameters") or {}
    cores = extra.get("cpus_per_task", extra.get("cpus-per-task", settings.get("cpus_per_task")))
    if executor.cluster == "slurm" and cores:  # A user's own option comes later, and so wins.
        own = settings.get("srun_args") or ()
        executor.update_parameters(slurm_srun_args=[f"--cpus-per-task={cores}", *own])


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Hold back Ctrl-C, which could otherwise leave jobs running whose ids nobody knows."""
    pressed = []
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed and handler != signal.SIG_IGN:
            raise KeyboardInterrupt


@contextlib.contextmanager
def _errors_to_a_file(executor: submitit.AutoExecutor) -> Iterator[None]:
    """Send the errors of local jobs' controllers to a file, as Ctrl-C gives each a traceback."""
    if executor.cluster != "local":
        yield
        return
    folder, terminal_errors = JobPaths.get_first_id_independent_folder(executor.folder), os.dup(2)
    try:
        with (folder / "controllers.log").open("ab") as log:
            os.dup2(log.fileno(), 2)
        yield
    finally:
        os.dup2(terminal_errors, 2)
        os.close(terminal_errors)


def _on_slurm(jobs: Sequence[Any]) -> bool:
    return any(isinstance(job, submitit.SlurmJob) for job in jobs)


def _announce(jobs: Sequence[Any]) -> None:
    if _on_slurm(jobs):
        ids = jobs[0].job_id + (f" to {jobs[-1].job_id}" if len(jobs) > 1 else "")
        print(f"Slurm job ids: {ids}", file=sys.stderr)
    logs = terminal.shown(Path(jobs[0].paths.folder).parent)
    print(f"Logs are in {logs}. Ctrl-C cancels the jobs.", file=sys.stderr)


def _as_they_end(jobs: Sequence[Any]) -> Iterator[int]:
    """Yield each job's position in `jobs`, once it has a result or will never have one."""
    waiting, on_slurm = dict(enumerate(jobs)), _on_slurm(jobs)
    gone_since: dict[int, float] = {}
    ask_at, pause = time.monotonic() + 1, 1.0
    while waiting:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        now = time.monotonic()
        if on_slurm and now >= ask_at:
            live = slurm.unfinished(job.job_id for job in waiting.values())
            gone = [at for at, job in waiting.items() if job.job_id not in live]
            gone_since = {at: gone_since.get(at, now) for at in gone}
            pause = min(1.5 * pause, _MOST_SECONDS_BETWEEN_SQUEUES)
            ask_at = now + pause
        for at, job in list(waiting.items()):
            lost = now - gone_since.get(at, now) > _SECONDS_FOR_A_LATE_RESULT
            if (lost or job.paths.result_pickle.exists()) if on_slurm else job.done():
                del waiting[at]
                yield at


def _result(job: Any, number: int, overrides: Sequence[str]) -> JobReturn:
    """Return the job's result. A failure is shown at once, as the sweep may go on for hours."""
    problem = "It ended with no result: it was cancelled, killed, or out of memory or time."
    result = None
    if job.paths.result_pickle.exists():
        try:
            result = job.results()[0]
        except FailedJobError:
            problem = "It failed outside the command."
    if result is None:
        result = JobReturn(overrides=overrides, status=JobStatus.FAILED)
        result.return_value = of_job(number, overrides, Failure(problem))
    if isinstance(failure := result._return_value, Failure):
        log = job.paths.stderr if job.paths.stderr.exists() else job.paths.stdout
        where = f" Log: {terminal.shown(log)}" if log.exists() else ""
        result.return_value = Failure(f"{failure}{where}", failure.status)
        print(f"Error: {result._return_value}", file=sys.stderr)
    return result


def _cancel(jobs: Sequence[Any]) -> str:
    """Cancel the jobs, and return what to tell the user."""
    if _on_slurm(jobs):
        return slurm.cancel(job.job_id for job in jobs)
    # A terminal's Ctrl-C has reached the controllers too. They take a second to kill their jobs,
    # and another signal in that time would stop them short.
    _wait(jobs, seconds=1.5)
    for job in jobs:
        job.cancel()
    _wait(jobs, seconds=10)
    return "Cancelled the sweep's unfinished jobs."


def _wait(jobs: Sequence[Any], seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end and not all(job.done() for job in jobs):
        time.sleep(0.05)
