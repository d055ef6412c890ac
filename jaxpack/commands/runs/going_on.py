"""Whether `score` or `compare` goes on from what its folder holds."""

import sys
from collections.abc import Callable
from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.errors import InputError, require
from jaxpack.jobs.progress import Bookmark, Place, read_place

PROGRESS = "progress.json"


def open_bookmark(
    folder: Path,
    inputs: dict[str, str],
    last_output: str,
    timeout: float | None,
    damage: Callable[[Place], str | None] = lambda _: None,
) -> Bookmark:
    """Where the run stopped, or else the start. Finished results are never started afresh.

    `damage` says what is wrong with the command's own files, if anything.
    """
    path, finished = folder / PROGRESS, (folder / last_output).exists()
    if not path.exists():
        return Bookmark(path, Place(inputs))
    try:
        place = read_place(path)
    except InputError as error:
        raise InputError(f"{error} To start afresh, choose another hydra.run.dir.") from None
    names = [name for name in inputs | place.inputs if place.inputs.get(name) != inputs.get(name)]
    if place.failed:  # the run is there to be mended, and made again
        names += ["timeout"] * (timeout != place.timeout)
        finished = finished and not names
    changed = " and ".join(names)
    obstacle = f"{changed} changed" if changed else damage(place)
    if obstacle is None:
        _note("This run has already finished." if finished else _going_on(place))
        return Bookmark(path, place)
    require(
        not finished,
        f"{folder} already holds a run's {last_output}, and {obstacle} since. "
        "Choose another hydra.run.dir, or leave it out.",
    )
    _note(f"Starting afresh, as {obstacle} after this run stopped.")
    (folder / last_output).unlink(missing_ok=True)
    path.unlink()
    return Bookmark(path, Place(inputs))


def _going_on(place: Place) -> str:
    return f"Going on after {place.instances:,} instances."


def _note(text: str) -> None:
    print(f"Note: {terminal.printable(text)}", file=sys.stderr)
