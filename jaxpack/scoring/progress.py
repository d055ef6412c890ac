"""How far `score` or `compare` has come, so that a stopped run can resume."""

import hashlib
import json
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import jaxpack
from jaxpack.data.sources import Data
from jaxpack.data.streams import Chunk
from jaxpack.files import read_sealed, write_sealed
from jaxpack.formats.readers.files import find_files
from jaxpack.programs.catalog import Rule
from jaxpack.programs.heuristic import Heuristic, to_fields

VERSION = 2

_WORK_PER_SAVE = 20  # Work lasts 20 times as long as a save, so a slow disk costs 5% at most.
_LONGEST_WAIT = 5.0  # Progress is saved at least this often, in seconds.


@dataclass
class SavedProgress:
    """The fields of progress.json."""

    inputs: dict[str, str]  # A digest of each thing that settings do not pin down.
    instances: int = 0  # This and the next three count whole chunks only.
    last: str = ""  # The name of the last of those instances.
    progress: int = 0  # The part of `stream_length` that is done.
    totals: Any = None  # The job's running totals, in its own form.
    counts: list[str] = field(default_factory=list)  # The current chunk's rows, from `fill_counts`.
    # Version 2 adds these.
    online: list[str] | None = None  # The rules that are measured against best fit, once known.
    failed: dict[str, str] = field(default_factory=dict)  # The errors of rules, by their names.
    timeout: float | None = None  # The timeout under which those rules failed.
    notes: dict[str, str] = field(default_factory=dict)  # Notes on the results, by their topics.


def read_progress(path: Path) -> SavedProgress:
    """Read progress.json. A run of version 1 resumes with every rule measured against BFD."""
    fields = read_sealed(path, "progress", VERSION)
    fields.setdefault("online", [])
    return SavedProgress(**fields)


class ProgressFile:
    """It saves a run's progress as the work goes on. The job sets `totals` to give its own."""

    def __init__(self, path: Path, saved: SavedProgress) -> None:
        self.saved, self._path, self._due = saved, path, 0.0
        self.totals: Callable[[], Any] = lambda: None

    def restore(self, counts: np.ndarray) -> None:
        if self.saved.counts:
            counts[:] = [list(map(int, row.split())) for row in self.saved.counts]

    def within_chunk(self, counts: np.ndarray) -> None:
        if time.monotonic() >= self._due:
            self.saved.counts = [" ".join(map(str, row)) for row in counts.tolist()]
            self.save()

    def after_chunk(self, chunk: Chunk) -> None:
        """Record a finished chunk, which the job's totals must already hold."""
        self.saved.instances += len(chunk.batch)
        self.saved.progress += chunk.progress
        self.saved.last, self.saved.counts = chunk.names[-1], []
        if time.monotonic() >= self._due:
            self.save()

    def rewind(self) -> None:
        """Go back to the first instance. Rules that have failed stay out."""
        self.saved.instances = self.saved.progress = 0
        self.saved.last, self.saved.counts, self.saved.totals = "", [], None

    def save(self) -> None:
        started = time.monotonic()
        self.saved.totals = self.totals()
        write_sealed(self._path, "progress", VERSION, vars(self.saved))
        now = time.monotonic()
        self._due = now + min(_WORK_PER_SAVE * (now - started), _LONGEST_WAIT)


def digests(
    rules: list[Rule], data: Sequence[Data], optima: dict[str, int] | None = None
) -> dict[str, str]:
    """Return a digest of each input, by the words that tell a user which has changed."""
    paths = [path for part in data if part.path for path in find_files(part.path)]
    return {
        "jaxpack's version": jaxpack.__version__,
        "the heuristics": _digest([_described(rule) for rule in rules]),
        "the data files": _digest(list(map(_content, paths))),
        "the optima": _digest(optima),
    }


def digest_of_settings(data: Sequence[Data]) -> str:
    """Return a digest of a sweep's data, which are not among the stored settings."""
    unused = ", tolerance=None, buffer=None"  # Earlier releases had no such settings.
    texts = [repr(part).replace(unused, "") for part in data]
    conditions = [None if part.path else part.conditions() for part in data]
    return _digest([*zip(texts, conditions, strict=True)])


def _described(rule: Rule) -> Any:
    if isinstance(rule, Heuristic):
        return to_fields(rule)
    return rule.name, rule.source.text.hex()


def _content(path: Path) -> tuple[str, str | None]:
    try:
        if not path.is_file():  # A pipe can be read only once, and may differ each time.
            return str(path), uuid.uuid4().hex
        with open(path, "rb") as stream:
            return str(path), hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return str(path), None  # Its reader will say why.


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:32]
