"""Queries and cancellations of Slurm jobs, and a remedy for each of Slurm's refusals."""

import subprocess
from collections.abc import Iterable

from jaxpack.errors import InputError

_ELSEWHERE = "Run this on a cluster's login node, or here with hydra/launcher=slurm_local."
_NO_ANSWER = "slurm controller", "configuration source", "configuration file"


def arrays(job_ids: Iterable[str]) -> list[str]:
    """Return the ids that stand for all of these jobs: 7 for 7_0 and 7_1."""
    return sorted({job_id.partition("_")[0] for job_id in job_ids})


def unfinished(job_ids: Iterable[str]) -> set[str]:
    """Return the jobs that wait or run. This asks squeue, as sacct may be switched off."""
    ids = set(job_ids)
    listing = "--noheader", "--array", "--format=%i", f"--jobs={','.join(arrays(ids))}"
    answer = _run("squeue", *listing)
    if answer.returncode and "Invalid job id" not in answer.stderr:
        return ids  # A busy controller is no reason to give the jobs up.
    return ids & set(answer.stdout.split())


def cancel(job_ids: Iterable[str]) -> str:
    """Cancel the jobs, and return what to tell the user."""
    ids = arrays(job_ids)
    if _run("scancel", *ids).returncode:
        return f"The jobs could not be cancelled, and may still run. Try: scancel {' '.join(ids)}"
    return f"Cancelled the unfinished jobs of Slurm job {', '.join(ids)}."


def missing() -> InputError:
    return InputError(f"Slurm is not on this machine: sbatch or srun is missing. {_ELSEWHERE}")


def refusal(said: str) -> InputError:
    """Return an error with a remedy, given what sbatch wrote to standard error."""
    lines = [line.removeprefix("sbatch: ").partition("error: ") for line in said.splitlines()]
    reason = "; ".join(after or before for before, _, after in lines if after or before).rstrip(".")
    if any(sign in reason for sign in _NO_ANSWER):
        return InputError(f"Slurm does not answer: {reason}. {_ELSEWHERE}")
    remedy = (
        "Change hydra.launcher.partition, account, qos, gres, cpus_per_task, mem_gb or timeout_min "
        "to what the cluster allows."
    )
    if "partition" in reason.lower() and "limit" not in reason:
        names = _run("sinfo", "--noheader", "--format=%R").stdout.split()
        choices = f"one of: {', '.join(dict.fromkeys(names))}" if names else "a name from sinfo"
        remedy = f"Set hydra.launcher.partition to {choices}."
    return InputError(f"Slurm refused the sweep: {reason}. {remedy}")


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, capture_output=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
