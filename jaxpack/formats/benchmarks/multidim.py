"""The public sets of several dimensions: .vbp, .2bp, MPV and thpack, told apart by content."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.benchmarks.onedim import Line, numbered_lines
from jaxpack.instances.multidim.batch import MultiBatch, allowed_turns, sides_text, single
from jaxpack.instances.multidim.problem import MAX_RESOURCES, MAX_SIDE, Geometry, turns_of
from jaxpack.instances.onedim.batch import MAX_ITEMS

_INTEGER = re.compile(r"[-+]?\d{1,18}", re.ASCII)
_TURNING = " in any allowed turn. Correct it, or set data.rotate."
_REMEDY = "Correct it, or copy the file again."


class Listed(NamedTuple):
    """One instance, as its file has it."""

    name: str
    geometry: Geometry
    capacity: list[int]
    sizes: np.ndarray  # [rows, dimensions]
    counts: np.ndarray
    turns: np.ndarray  # [turns] or [rows, turns]: those that the format allows.
    lines: list[int]
    notes: list[str]

    def batch(self, rotate: bool | str | None = None, support: bool = False) -> MultiBatch:
        """Return the instance as a batch. If `rotate` is given, it replaces the file's turns."""
        axes = len(self.capacity)
        turns = self.turns if rotate is None else allowed_turns(self.geometry, rotate, axes)
        placed = self.sizes[:, turns_of(self.geometry, axes)]
        fits = ((placed <= self.capacity).all(axis=2) & turns).any(axis=1)
        for row in np.flatnonzero(~fits & (self.counts > 0))[:1]:
            raise InputError(
                f"line {self.lines[row]}: the item {sides_text(self.sizes[row])} does not fit the "
                f"bin {sides_text(self.capacity)}"
                + (". Correct it." if self.geometry == "vectors" else _TURNING)
            )
        if sum(self.counts.tolist()) > MAX_ITEMS:
            raise InputError(f"{self.name} has over {MAX_ITEMS:,} items. Lower its counts.")
        return single(self.geometry, self.capacity, self.sizes, self.counts, turns, support)


class _Lines:
    """A file's lines of numbers, taken one at a time."""

    def __init__(self, text: str) -> None:
        self._lines, self._at, self.number = numbered_lines(text), 0, 1

    def __bool__(self) -> bool:
        return self._at < len(self._lines)

    def take(self, what: str, *lengths: int, low: int = 0, high: int = MAX_SIDE) -> list[int]:
        require(self, f"it ends after line {self.number}, where {what} should follow. {_REMEDY}")
        self.number, words = self._lines[self._at]
        self._at += 1
        numbers = _numbers(words)
        require(
            len(numbers) in lengths,
            f"line {self.number}: expected {what}, in whole numbers, not "
            f"{shorten(' '.join(words))}. {_REMEDY}",
        )
        self.check(numbers, what, low, high)
        return numbers

    def check(self, numbers: list[int], what: str, low: int, high: int = MAX_SIDE) -> None:
        require(
            low <= min(numbers) and max(numbers) <= high,
            f"line {self.number}: {what} must be from {low:,} to {high:,}. Correct it.",
        )

    def rows(self, count: int, read: Callable[[], list[int]]) -> tuple[np.ndarray, list[int]]:
        rows = [(read(), self.number) for _ in range(count)]
        return np.array([row for row, _ in rows], np.int64), [number for _, number in rows]

    def finish(self) -> None:
        if self:
            raise InputError(
                f"line {self._lines[self._at][0]}: more follows than the counts above promise. "
                + _REMEDY
            )


def _numbers(words: list[str]) -> list[int]:
    """Return a line's numbers up to any comment, or none at all if one of them is not whole."""
    numbers: list[int] = []
    for word in words:
        if not _INTEGER.fullmatch(word):
            return [] if re.match(r"[-+.]?\d", word) else numbers
        numbers.append(int(word))
    return numbers


def _read_vbp(lines: _Lines, path: Path) -> Iterator[Listed]:
    (axes,) = lines.take("the number of resources", 1, low=1, high=MAX_RESOURCES)
    capacity = lines.take(f"{axes} capacities", axes, low=1)
    (kinds,) = lines.take("the number of item types", 1, low=1)

    def row() -> list[int]:
        numbers = lines.take(f"{axes} sizes and a count", axes + 1, low=-MAX_SIDE, high=MAX_ITEMS)
        lines.check(numbers[-1:], "the count", 0, MAX_ITEMS)
        return numbers

    rows, at = lines.rows(kinds, row)
    # Some published triplets have them, as the third item is what two others leave of a bin.
    notes = ["Sizes below 0 are read as 0."] * bool((rows < 0).any())
    sizes, turns = np.maximum(rows[:, :-1], 0), allowed_turns("vectors", False, axes)
    yield Listed(path.stem, "vectors", capacity, sizes, rows[:, -1], turns, at, notes)


def _read_2bp(lines: _Lines, path: Path) -> Iterator[Listed]:
    while lines:
        lines.take("the class", 1)
        (items,) = lines.take("the number of items", 1, low=1)
        number, _ = lines.take("the instance's two numbers", 2)
        sheet = lines.take("the sheet's height and width", 2, low=1)
        sizes, at = lines.rows(items, lambda: lines.take("a height and a width", 2, low=1))
        name, turns = f"{path.name}_{items}_{number}", allowed_turns("rectangles", False, 2)
        yield Listed(name, "rectangles", sheet[::-1], sizes[:, ::-1], _ones(at), turns, at, [])


def _read_mpv(lines: _Lines, path: Path) -> Iterator[Listed]:
    items, *room = lines.take("the number of boxes and the bin's three sides", 4, low=1)
    sizes, at = lines.rows(items, lambda: lines.take("a box's three sides", 3, low=1))
    turns = allowed_turns("boxes", False, 3)
    yield Listed(path.stem, "boxes", room, sizes, _ones(at), turns, at, [])


def _read_thpack(lines: _Lines, path: Path) -> Iterator[Listed]:
    notes = []

    def row() -> list[int]:
        numbers = lines.take("an id, three sides each with a flag, and a count", 7, 8)[1:]
        if len(numbers) == 6:
            # Every place at which a flag could be missing, and the box that it would then be.
            mended = {(*numbers[:at], 1, *numbers[at:]) for at in (1, 3, 5)}
            valid = [box for box in mended if max(box[1:6:2]) <= 1]
            has_its_flags = max(numbers[1::2]) <= 1  # The count may then be what is missing.
            if len(valid) != 1 or has_its_flags:
                raise InputError(f"line {lines.number}: a number is missing. {_REMEDY}")
            numbers = list(valid[0])
            notes.append(f"Line {lines.number} lacks a flag, which is read as 1.")
        lines.check(numbers[0:6:2], "sides", 1)
        lines.check(numbers[1:6:2], "flags", 0, 1)
        return numbers

    for _ in range(lines.take("the number of instances", 1, low=1)[0]):
        number = lines.take("the instance's number", 1, 2, high=2**62)[0]  # A seed may follow it.
        room = lines.take("the container's three sides", 3, low=1)
        rows, at = lines.rows(lines.take("the number of box types", 1, low=1)[0], row)
        turns = rows[:, 1:6:2][:, turns_of("boxes", 3)[:, -1]] > 0
        name = f"{path.stem}_{number}"
        yield Listed(name, "boxes", room, rows[:, 0:6:2], rows[:, 6], turns, at, notes)


def _ones(rows: list[int]) -> np.ndarray:
    return np.ones(len(rows), np.int64)


Reader = Callable[[_Lines, Path], Iterator[Listed]]

_BY_ENDING: dict[str, Reader] = {".vbp": _read_vbp, ".2bp": _read_2bp}
GEOMETRY_OF: dict[Reader, Geometry] = {
    _read_vbp: "vectors",
    _read_2bp: "rectangles",
    _read_mpv: "boxes",
    _read_thpack: "boxes",
}


def reader_of(text: str, path: Path) -> Reader | None:
    """Choose a reader by how many numbers the first lines hold. A list of lengths suits none."""
    head: list[Line] = numbered_lines(text[:4096])[:6]
    numbers = [_numbers(words) for _, words in head]
    shape = [len(line) for line in numbers]
    if shape[:5] == [1, 1, 2, 2, 2] and any(len(words) > 2 for _, words in head[:4]):
        return _read_2bp  # Without its comments, this could be a BPPLIB file with demands.
    if shape[:2] == [4, 3] and set(shape[1:]) == {3} and len(head[0][1]) == 4:
        return _read_mpv
    if shape[:4] in ([1, 1, 3, 1], [1, 2, 3, 1]) and shape[4:5] in ([7], [8]):
        return _read_thpack
    if shape[:1] == [1] and (axes := numbers[0][0]) > 1 and shape[1:4] == [axes, 1, axes + 1]:
        return _read_vbp
    return _BY_ENDING.get(path.suffix.lower())


def read_listed(reader: Reader, text: str, path: Path) -> list[Listed]:
    lines = _Lines(text)
    instances = list(reader(lines, path))
    lines.finish()
    require(instances, f"it lists no instances. {_REMEDY}")
    return instances
