"""Progress on standard error, and tables on standard output."""

import contextlib
import logging
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxpack.errors import Unheeded
from jaxpack.evolution.measures import fitness_in_words
from jaxpack.programs.heuristic import Heuristic
from jaxpack.reports.text import printable, table_lines

_SECONDS_BETWEEN_LINES = 5


class ProgressBar:
    """A progress bar on a terminal. A log or a pipe gets a plain line now and then instead."""

    def __init__(self, total: int, unit: str) -> None:
        self._unit, self._bar = "", None
        self.stage(total, unit)

    def stage(self, total: int, unit: str) -> None:
        """Go on to count something else, unless that is being counted already."""
        if unit == self._unit:
            return
        self.__exit__()
        self._total, self._unit, self._shown_at, self._done = total, unit, -float("inf"), 0
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar:15}| {n:,}/{total:,} {unit}, {remaining} left {desc}"
            style = {"bar_format": layout, "leave": False, "dynamic_ncols": True}
            self._bar = tqdm(total=total, unit=unit, **style)

    def update(self, done: int, status: str = "", notable: bool = False) -> None:
        self._done, due = done, time.monotonic() > self._shown_at + _SECONDS_BETWEEN_LINES
        if self._bar is not None:
            self._bar.set_description_str(printable(status), refresh=False)
            self._bar.update(done - self._bar.n)
        elif notable or due or done == self._total:
            self.say(f"{done:,}/{self._total:,} {self._unit}  {status}".rstrip())
            self._shown_at = time.monotonic()

    def advance(self, steps: int) -> None:
        self.update(self._done + steps)

    def say(self, text: str) -> None:
        (print if self._bar is None else self._bar.write)(printable(text), file=sys.stderr)

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()


class _OnceEach(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = printable(record.getMessage())
        if text in self._shown:
            return
        self._shown.add(text)
        if sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.write(text, file=sys.stderr)  # The text goes above the progress bar.
        else:
            print(text, file=sys.stderr)


@contextlib.contextmanager
def library_messages() -> Iterator[None]:
    """Show what the library logs in one run, once each: the engine repeats itself at every call."""
    log, handler = logging.getLogger("jaxpack"), _OnceEach()
    level, propagate = log.level, log.propagate
    log.setLevel(logging.INFO)
    log.propagate = False  # A launcher's own handler would show every repeat.
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate


def clipped(text: str, reserve: int = 20) -> str:
    """Cut the text to one line of a terminal. A log or a pipe gets it whole."""
    width = max(40, shutil.get_terminal_size().columns - reserve)
    return text[: width - 3] + "..." if sys.stdout.isatty() and len(text) > width else text


def shown(path: Path) -> str:
    """Return the path as text, which is relative if it lies below the current folder."""
    below = path.resolve().is_relative_to(Path.cwd().resolve())
    return os.path.relpath(path) if below else str(path)


def print_table(
    header: Sequence[str], rows: Iterable[Any], text_columns: Sequence[int] = (0,)
) -> None:
    print(*table_lines(header, rows, text_columns), sep="\n")


def note(text: object) -> None:
    print(
        f"{'Warning' if isinstance(text, Unheeded) else 'Note'}: {printable(text)}", file=sys.stderr
    )


def advise_on_size(size: str, engine: str) -> None:
    """Tell the user of `size=gpu`, if this search has an accelerator and is too small for it."""
    if size == "gpu" or engine == "loop":
        return
    from jaxpack.engine import devices  # This loads JAX.

    if (device := devices.default_devices()[0]).platform != "cpu":
        note(
            f"This host has an accelerator ({device.device_kind}), and a search of the usual size "
            "leaves it mostly idle. Add size=gpu to a new run, for one that fills it."
        )


def print_footnote(text: str) -> None:
    if text:
        print(f"\n{printable(text)}")


def print_fitness(fitness: dict[str, float], labels: dict[str, str], rule: Heuristic) -> None:
    measure = fitness_in_words(rule)
    print(f"\nFitness on fresh instances ({measure}; lower is better):")
    print_table(
        ["heuristic", "fitness"],
        [[labels.get(name, name.upper()), f"{value:.5f}"] for name, value in fitness.items()],
    )
