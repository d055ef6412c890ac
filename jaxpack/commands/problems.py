"""Notes, unreadable files and failed rules, as `score` and `compare` meet them."""

from jaxpack.commands import terminal
from jaxpack.errors import InputError, RuleError, require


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
