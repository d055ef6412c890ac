"""The `data` and `shard` settings, which say which instances are packed."""

import contextlib
import copy
import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxpack import errors
from jaxpack.data.batches import ORDERS, AnyCondition
from jaxpack.data.box_settings import STREAM_KINDS, has_three_sides, stream_conditions
from jaxpack.data.multi_settings import MULTI_SETTINGS, check_applicable, multi_conditions
from jaxpack.errors import InputError, check_choice, check_integer, check_number, require, shorten
from jaxpack.formats.benchmarks.files import geometry_of, read_multi_file
from jaxpack.formats.readers.files import find_files
from jaxpack.formats.table import ReadOptions
from jaxpack.formats.values.amounts import read_setting
from jaxpack.instances.multidim.generators import CLASSES
from jaxpack.instances.multidim.support import as_typed
from jaxpack.instances.onedim import generators
from jaxpack.instances.onedim.batch import MAX_CAPACITY, MAX_SEQUENCE
from jaxpack.instances.onedim.generators import SHAPES, Condition
from jaxpack.programs.language import ONLINE_BOXES, ProblemKind

KINDS: tuple[str, ...] = (
    "paper_train",
    "paper_test",
    "paper_all",
    "weibull_grid",
    "mixture",
    "files",
    *CLASSES,
)
KINDS += STREAM_KINDS

_PAPER_CAPACITY = 150
_PAPER_RANGES = ((20, 80), (1, 150), (30, 70), (1, 80))
_PAPER_ITEMS = (100, 250, 1000)
# Rows of Table IV, in its order: the capacity, the range, and the item counts.
_TRAINING = [(_PAPER_CAPACITY, span, _PAPER_ITEMS) for span in _PAPER_RANGES]
_TEST = [(_PAPER_CAPACITY, span, (4000,)) for span in _PAPER_RANGES] + [
    (capacity, span, (*_PAPER_ITEMS, 4000))
    for capacity, span in ((75, (20, 40)), (75, (1, 75)), (300, (20, 160)), (300, (1, 300)))
]
_PAPER: dict[str, Sequence[Any]] = {
    "paper_train": _TRAINING,
    "paper_test": _TEST,
    "paper_all": _TRAINING + _TEST,
}
# The 15 cells that papers on online packing report, with the usual five instances in each.
_WEIBULL_GRID = {
    "capacity": [100, 200, 300, 400, 500],
    "ranges": [[1, 100]],
    "items": [1000, 5000, 10_000],
    "shapes": "weibull",
    "instances": 5,
}
_MIXTURE_CAPACITIES = (60, 255)
_FILES_LOOKED_AT = 8  # A folder of instances may start with its notes and records.


@dataclass
class DataSettings:
    """The `data.*` settings. `Data`, in `sources.py`, adds what needs their instances."""

    kind: str = "paper_train"
    capacity: Any = None  # One, or a list; for files, one that may have a unit.
    ranges: Any = None  # [low, high] pairs: integers are sizes, decimals are shares of a bin.
    items: Any = None  # Item counts.
    shapes: Any = None  # One, or a list. Most kinds are uniform.
    instances: int | None = None
    path: str | None = None  # A file, a folder or a glob.
    holdout: float = 0.25  # The share of the files' instances that training keeps back.
    read: ReadOptions = field(default_factory=ReadOptions)
    classes: Any = None  # These four are for several dimensions. One, or a list.
    resources: Any = None
    rotate: Any = None  # true, false or "upright"; if generated, also a list.
    support: Any = None  # Whether every box rests fully on others. Arriving ones take a share too.
    order: Any = None
    tolerance: Any = None  # These two are for boxes as they arrive.
    buffer: Any = None  # The boxes within reach; if generated, also a list.

    def __post_init__(self) -> None:
        errors.widen_integers(self)
        if self.path is not None:
            self.kind, self.path = "files", os.fspath(self.path)
        self.read, self.support = _read_options(self.read), as_typed(self.support)
        check_choice("data.kind", self.kind, KINDS)
        defaults = _WEIBULL_GRID if self.kind == "weibull_grid" else {"shapes": "uniform"}
        for name, value in defaults.items():
            if getattr(self, name) is None:
                setattr(self, name, copy.deepcopy(value))
        check_number("data.holdout", self.holdout, 0, 0.9)
        for order in self.orders():
            check_choice("data.order", order, ORDERS)
        if self.instances is not None:
            check_integer("data.instances", self.instances, 1, 10**12)
        if self.kind == "files":
            require(self.path, "data=files needs data.path: a file, a folder or a glob.")
            unused = self.ranges is None and self.items is None and self.shapes == "uniform"
            require(
                unused,
                "data.ranges, data.items and data.shapes do not apply to files. Remove them.",
            )
            require(
                self.classes is None and self.resources is None,
                "data.classes and data.resources do not apply to files. Remove them.",
            )
            for name in ("rotate", "buffer"):
                if isinstance(getattr(self, name), list | tuple):
                    raise InputError(f"For files, give data.{name} one value.")
            if has_three_sides(self.capacity):
                return
            if isinstance(self.capacity, str):
                amount = read_setting("data.capacity", self.capacity, self.read.decimal)
                check_number("data.capacity", float(Decimal(amount.number)), 1e-60, 1e60)
            elif self.capacity is not None:
                check_number("data.capacity", self.capacity, 1e-60, 1e60)
            return
        if self.kind in STREAM_KINDS:
            require(
                self.ranges is None and self.shapes == "uniform",
                f"data.ranges and data.shapes do not apply to {self.kind}. Remove them.",
            )
            self.conditions()
            return
        if self.kind in CLASSES:
            require(
                self.capacity is None and self.ranges is None and self.shapes == "uniform",
                f"data.capacity, data.ranges and data.shapes do not apply to {self.kind}, whose "
                "classes set them. Remove them, or choose data.classes.",
            )
        else:
            check_applicable("lengths", self._multi_settings())
        for capacity in _listed("capacity", self.capacity):
            check_integer("data.capacity", capacity, 1, MAX_CAPACITY)
        for items in _listed("items", self.items):
            check_integer("data.items", items, 1, MAX_SEQUENCE)
        for shape in _listed("shapes", self.shapes or []):
            check_choice("data.shapes", shape, SHAPES)
        self.conditions()

    def problem(self) -> ProblemKind:
        """Return what the items are: "lengths", "vectors", "rectangles", "boxes" or "online-boxes".

        Boxes in files are the last if `capacity` has three sides, or `order` or `buffer` is set.
        """
        if self.kind in (*STREAM_KINDS, "streams"):
            return ONLINE_BOXES
        if not self.path:
            return next((geometry for geometry in CLASSES if geometry == self.kind), "lengths")
        problems = map(self.problem_in, find_files(self.path)[:_FILES_LOOKED_AT])
        problem: ProblemKind = next((kind for kind in problems if kind != "lengths"), "lengths")
        is_ordered = problem == "boxes" and self.order is not None
        if has_three_sides(self.capacity) or is_ordered or self.buffer is not None:
            problem = ONLINE_BOXES
        check_applicable(problem, self._multi_settings())
        require(
            problem in ("lengths", ONLINE_BOXES) or not self._describes_lengths(),
            f"{self.path} holds {problem}, to which data.capacity and data.read do not apply, but "
            "for the encoding. Remove them. If it lists lengths, set data.read.format=table.",
        )
        return problem

    def problem_in(self, path: Path) -> ProblemKind:
        geometry = self.read.format == "auto" and geometry_of(path, self.read.encoding)
        if geometry and self._describes_lengths():  # A plain list may start as such a file does.
            with contextlib.suppress(InputError):
                return read_multi_file(path, self.read.encoding)[0].geometry
            return "lengths"
        return geometry or "lengths"

    def _describes_lengths(self) -> bool:
        return self.capacity is not None or self.read != ReadOptions(encoding=self.read.encoding)

    def listed(self) -> Sequence[Any]:
        """Return a chunk for each instance that is held in memory. Only a user's list has any."""
        return ()

    def orders(self) -> list[str]:
        return _listed("order", self.order)

    def _multi_settings(self) -> dict[str, list[Any]]:
        return {name: _listed(name, getattr(self, name)) for name in (*MULTI_SETTINGS, "order")}

    def conditions(self) -> Sequence[AnyCondition]:
        """Return every combination of the settings. A mixture uses `draw_condition` instead."""
        items = _listed("items", self.items)
        if self.kind in STREAM_KINDS:
            check_applicable(ONLINE_BOXES, self._multi_settings())
            return stream_conditions(self.kind, self.capacity, items, self._multi_settings())
        for geometry in CLASSES:
            if self.kind == geometry:
                return multi_conditions(geometry, items, self._multi_settings())
        rows = _PAPER.get(self.kind, _TRAINING)
        if self.capacity is not None or self.ranges is not None or self.kind == "mixture":
            default = _MIXTURE_CAPACITIES[0] if self.kind == "mixture" else _PAPER_CAPACITY
            counts = sorted({count for row in rows for count in row[2]})
            capacities = dict.fromkeys(_listed("capacity", self.capacity) or [default])
            rows = [(c, span, counts) for c in capacities for span in self._ranges(c)]
        shapes = dict.fromkeys(_listed("shapes", self.shapes))
        given_counts = dict.fromkeys(items)
        listed = [
            _condition(capacity, span, count, shape)
            for capacity, span, counts in rows
            for shape, count in itertools.product(shapes, given_counts or counts)
        ]
        return list(dict.fromkeys(listed))

    def draw_condition(self, rng: np.random.Generator) -> Condition:
        """Draw a mixture's condition from the settings that are given, and the rest at random."""

        def choose(options: Sequence[Any]) -> Any:
            return options[int(rng.integers(len(options)))]

        low, high = _MIXTURE_CAPACITIES
        capacity = choose(_listed("capacity", self.capacity) or range(low, high + 1))
        # Most ranges are narrow and near a third of a bin, where a rule matters most.
        start = max(rng.uniform(-0.05, 0.3), 0.0)
        stop = min(start + 0.2 + 0.9 * rng.random() ** 2, 1.0)
        span = _sizes(choose(self._spans()) if self.ranges else (start, stop), capacity)
        items = choose(_listed("items", self.items) or _PAPER_ITEMS)
        return _condition(capacity, span, items, choose(_listed("shapes", self.shapes)))

    def _ranges(self, capacity: int) -> list[tuple[int, int]]:
        if self.ranges is None:
            # The paper's ranges keep their place in the bin, and those from 1 still start at 1.
            whole = _PAPER_CAPACITY
            shares = [((low > 1) * low / whole, high / whole) for low, high in _PAPER_RANGES]
            return [_sizes(span, capacity) for span in shares]
        return [_sizes(span, capacity) for span in self._spans()]

    def _spans(self) -> list[Any]:
        spans = _listed("ranges", self.ranges)
        return [spans] if isinstance(spans[0], Real) else spans


def is_training_condition(condition: AnyCondition) -> bool:
    """Return whether it is one of the 12 that the paper trained on."""
    return condition in DataSettings().conditions()


def _read_options(given: Any) -> ReadOptions:
    if isinstance(given, ReadOptions):
        return given
    require(isinstance(given, dict), f"data.read is {shorten(given)}. Write {{'size': 'Length'}}.")
    for name in given:
        check_choice("setting of data.read", name, vars(ReadOptions()))
    return ReadOptions(**{name: str(value) for name, value in given.items() if value is not None})


def _listed(name: str, value: Any) -> list[Any]:
    if value is None:
        return []
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    require(values, f"data.{name} is empty. Give at least one value.")
    return values


def _sizes(span: Any, capacity: int) -> tuple[int, int]:
    form = "Write ranges as [[20,80],[30,70]], or as shares of a bin: [[0.2,0.5]]."
    require(
        isinstance(span, list | tuple)
        and len(span) == 2
        and all(isinstance(end, Real) and not isinstance(end, bool) for end in span),
        f"data.ranges holds {shorten(span)}. {form}",
    )
    low, high = span
    if not (isinstance(low, Integral) and isinstance(high, Integral)):
        require(0 <= low <= high <= 1, f"data.ranges holds {list(span)}. {form}")
        return max(1, round(low * capacity)), max(1, round(high * capacity))
    if not 1 <= int(low) <= int(high):
        raise InputError(f"data.ranges holds {list(span)}. A range needs 1 <= low <= high.")
    require(
        int(high) <= capacity,
        f"data.ranges holds {list(span)}, but an item of {high} does not fit the capacity "
        f"{capacity}. Raise data.capacity, or give shares of a bin, such as [[0.2,0.5]].",
    )
    return int(low), int(high)


def _condition(capacity: int, span: tuple[int, int], items: int, shape: str) -> Condition:
    if shape != "triplet":
        return Condition(int(capacity), *span, int(items), shape)
    if capacity < generators.MIN_TRIPLET_CAPACITY:
        raise InputError(
            f"Triplets need data.capacity of {generators.MIN_TRIPLET_CAPACITY} or more."
        )
    return generators.triplet_condition(int(capacity), int(items))


class Shard(NamedTuple):
    part: int = 0
    parts: int = 1

    def of(self, total: int) -> range:
        return range(total * self.part // self.parts, total * (self.part + 1) // self.parts)


def parse_shard(text: str | None) -> Shard:
    """Parse `i/n`. Shard 0 is shard n, so numbering from 0 and from 1 both cover the whole."""
    if text is None:
        return Shard()
    part, _, parts = str(text).partition("/")
    require(
        part.isdecimal() and parts.isdecimal() and len(text) < 20 and int(part) <= int(parts) > 0,
        f"shard is {text!r}. Write it as i/n, such as 2/8, with i from 1 to n.",
    )
    return Shard((int(part) - 1) % int(parts), int(parts))
