"""What `score` and `compare` share: resuming from their folder, and reporting their problems."""

from collections.abc import Callable
from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.errors import InputError, RuleError, require
from jaxpack.scoring.progress import ProgressFile, SavedProgress, read_progress

PROGRESS = "progress.json"


def open_progress(
    folder: Path,
    inputs: dict[str, str],
    last_output: str,
    timeout: float | None,
    damage: Callable[[SavedProgress], str | None] = lambda _: None,
) -> ProgressFile:
    """Return where the run stopped, or else its start. A finished run is never started afresh.

    `damage` says what is wrong with the command's own files, if anything.
    """
    path, finished = folder / PROGRESS, (folder / last_output).exists()
    if not path.exists():
        return ProgressFile(path, SavedProgress(inputs))
    try:
        saved = read_progress(path)
    except InputError as error:
        raise InputError(f"{error} To start afresh, choose another hydra.run.dir.") from None
    names = [name for name in inputs | saved.inputs if saved.inputs.get(name) != inputs.get(name)]
    if saved.failed:  # The user may mend the failed rules and run it again.
        names += ["timeout"] * (timeout != saved.timeout)
        finished = finished and not names
    changed = " and ".join(names)
    obstacle = f"{changed} changed" if changed else damage(saved)
    if obstacle is None:
        terminal.note(
            "This run has already finished."
            if finished
            else f"Going on after {saved.instances:,} instances."
        )
        return ProgressFile(path, saved)
    require(
        not finished,
        f"{folder} already holds a run's {last_output}, and {obstacle} since. "
        "Choose another hydra.run.dir, or leave it out.",
    )
    terminal.note(f"Starting afresh, as {obstacle} after this run stopped.")
    (folder / last_output).unlink(missing_ok=True)
    path.unlink()
    return ProgressFile(path, SavedProgress(inputs))


class Problems:
    """Call it with each problem. It shows that, and the run goes on if it can."""

    def __init__(self, progress: terminal.ProgressBar, rules: int, skips_files: bool) -> None:
        self._progress, self._rules, self._skips_files = progress, rules, skips_files
        self._failed = self.unreadable = 0

    def __call__(self, problem: InputError | str) -> None:
        if isinstance(problem, str):
            self._progress.say(f"Note: {problem}")
        elif isinstance(problem, RuleError) and self._rules > 1:
            self._failed += 1
            for line in f"Failed: {problem}".split("\n"):
                self._progress.say(line)
        elif self._skips_files and not isinstance(problem, RuleError):
            self.unreadable += 1
            self._progress.say(f"Skipped {problem}")
        else:
            raise problem

    def require_none(self, files: int) -> None:
        """End the command with status 2 if anything was left out."""
        unreadable = (
            f"{self.unreadable:,} of {files:,} files could not be read, and are named above. "
            "Correct them, or narrow data.path with a glob."
        )
        failed = (
            f"{self._failed:,} of {self._rules:,} heuristics failed, and are named above. "
            "Mend them, or leave them out."
        )
        messages = [unreadable] * bool(self.unreadable) + [failed] * bool(self._failed)
        require(not messages, " ".join(messages))
