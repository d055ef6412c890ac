"""What went wrong in a command or in one job of a sweep: a message, and an exit status."""

from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from jaxpack.commands.hydra_errors import explain
from jaxpack.errors import InputError
from jaxpack.files import WriteError, write_error

BAD_INPUT = 2


class Failure(Exception):
    """It holds only text and a number, so that it survives pickling on its way from a job."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message, status)
        self.message, self.status = message, status

    def __str__(self) -> str:
        return self.message


def expected_failure(command: str, error: BaseException) -> Failure | None:
    """None for a bug, which deserves its traceback."""
    if isinstance(error, Failure):
        return error
    if isinstance(error, InputError | WriteError):
        return Failure(str(error), BAD_INPUT)
    if isinstance(error, HydraException | OmegaConfBaseException):
        return Failure(explain(command, error), BAD_INPUT)
    if isinstance(error, OSError):  # Hydra makes the run folder itself
        return Failure(str(write_error(error.filename or "the output", error)), BAD_INPUT)
    if isinstance(error, MemoryError):
        remedy = "Give the run more, or use fewer items, cases or individuals."
        return Failure(f"Out of memory. {remedy}", BAD_INPUT)
    if isinstance(error, BrokenExecutor):
        return Failure(
            "A job's process was killed, perhaps for lack of memory, and the others were stopped. "
            "Lower hydra.launcher.n_jobs, or use hydra/launcher=slurm_local."
        )
    return None


def of_job(number: int, overrides: Sequence[str], failure: Failure) -> Failure:
    """The same failure, with the job that it belongs to."""
    settings = f" ({' '.join(overrides)})" if overrides else ""
    return Failure(f"Job {number}{settings}: {failure}", failure.status)
