"""A job of several dimensions, and its distinct bins, as the reports see them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxpack.formats.tables.measures import BinType
from jaxpack.orders.order import Job
from jaxpack.packing.multidim.request import MultiRequest
from jaxpack.packing.multidim.result import Filled, MultiPacking, filled_bins
from jaxpack.packing.result import owners_of

Show = Callable[[Fraction], str]

_EXTENTS = {"rectangles": "area", "boxes": "volume", "vectors": "capacity"}


class Weights(NamedTuple):
    by_row: Sequence[Fraction]
    limit: Fraction | None
    show: Show


@dataclass(frozen=True)
class MultiJob(Job):
    request: MultiRequest
    bin_type: BinType
    shows: Sequence[Show]  # by axis
    across: Sequence[bool]  # by row: whether the request has its sides exchanged
    weights: Weights | None
    facts: list[str]  # what whoever carries out the plan must know

    @property
    def extent(self) -> str:
        return _EXTENTS[self.bin_type.geometry]

    @property
    def with_offcuts(self) -> bool:
        return self.with_plan and self.bin_type.geometry == "rectangles"

    def size_of(self, stock: int) -> str:
        return self.measures(self.request.stock_sizes[stock].tolist())

    def shown(self, amount: int, axis: int = 0) -> str:
        if (text := self._texts.get((amount, axis))) is None:
            text = self._texts[amount, axis] = self.shows[axis](Fraction(amount, self.request.unit))
        return text

    def measures(self, size: Sequence[int]) -> str:
        return joined(self.bin_type, [self.shown(amount, axis) for axis, amount in enumerate(size)])

    def given(self, row: int) -> tuple[int, ...]:
        """A row's size in the order of its columns."""
        kept = self.request.entries.kept
        size = self.request.entries.sizes[row if kept is None else kept.searchsorted(row)].tolist()
        return tuple(size[::-1] if self.across[row] else size)

    @cached_property
    def _texts(self) -> dict[tuple[int, int], str]:
        return {}


def joined(bin_type: BinType, amounts: Sequence[str]) -> str:
    """Such as 600 x 400 mm, or cpu 8, ram 32 GiB."""
    if bin_type.resources:
        return ", ".join(map(" ".join, zip(bin_type.resources, amounts, strict=True)))
    ending, *others = {text.rpartition(" ")[2] for text in amounts}
    unit = f" {ending}" if ending.isalpha() and not others else ""
    return " x ".join([*(text.removesuffix(unit) for text in amounts[:-1]), amounts[-1]])


class Part(NamedTuple):
    """Items that the reader of a plan need not tell apart."""

    name: str
    size: tuple[int, ...]  # as given
    weight: Fraction


class Load(NamedTuple):
    """Bins that hold the same parts in the same places."""

    filled: Filled
    bins: list[int]
    parts: list[Part]  # by place

    def fill(self, job: MultiJob) -> float:
        """For resources, that of the fullest."""
        shares = self.filled.extents.astype(float) / np.maximum(
            np.array(self.filled.size, float), 1
        )
        return float(
            shares.sum(axis=0).max() if job.bin_type.resources else shares.prod(axis=1).sum()
        )


def loads_of(job: MultiJob, packing: MultiPacking) -> list[Load]:
    """By group, and then by number. Bins of one layout differ if their items' names do."""
    owners, names = owners_of(packing), job.part_names()
    if job.bin_type.resources:  # a job has no measure to be recognised by
        names = [name or f"row {line}" for name, line in zip(names, job.items.lines, strict=True)]
    numbers: dict[Part, int] = {}
    part_of = np.zeros(len(names), np.int64)
    for row in np.unique(owners).tolist():
        weight = job.weights.by_row[row] if job.weights else Fraction(0)
        part_of[row] = numbers.setdefault(Part(names[row], job.given(row), weight), len(numbers))
    parts, loads = list(numbers), []
    for filled in filled_bins(packing):
        alike: dict[tuple[int, ...], list[int]] = {}
        for number, held in zip(
            filled.numbers, part_of[owners[filled.items]].tolist(), strict=True
        ):
            alike.setdefault(tuple(held), []).append(number)
        loads += [Load(filled, bins, [parts[n] for n in held]) for held, bins in alike.items()]
    order = {group: at for at, group in enumerate(job.request.groups)}
    return sorted(loads, key=lambda load: order[load.filled.group])
