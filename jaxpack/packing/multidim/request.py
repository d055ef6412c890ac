"""From sizes of several dimensions and their options to a request."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.instances.exact import exact_setting
from jaxpack.instances.multidim.geometry import Geometry
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.instances.problem import total
from jaxpack.packing import stock as stocks
from jaxpack.packing.multidim.entries import Entries, read_bins, read_entries
from jaxpack.packing.multidim.kinds import kinds_of
from jaxpack.packing.multidim.misfits import refuse_misfits
from jaxpack.packing.request import GivenItems, Request, Roster

_COST_STEPS = 10_000  # to which a default cost of vectors is rounded up


@dataclass(frozen=True)
class MultiRequest(Request):
    """One `unit` serves every axis. Vectors have no volume, so their `volume`s are 0."""

    problem: MultiProblem
    _: KW_ONLY
    entries: Entries  # as the user gave them, for the checker
    stock_sizes: np.ndarray  # [stocks, dimensions], before trimming

    def sides(self, size: Sequence[int]) -> str:
        """A size in the problem's units, as the user would write it."""
        shown = map(self.shown, size)
        return f"({', '.join(shown)})" if self.problem.geometry == "vectors" else " x ".join(shown)


def multi_request(
    geometry: Geometry,
    given: GivenItems,
    capacity: Any,
    *,
    rotate: Any = None,
    kerf: Any = 0,
    trim: Any = 0,
    support: bool | None = None,
    weights: Any = None,
    max_weight: Any = None,
    resources: Sequence[str] | None = None,
) -> MultiRequest:
    """`given.sizes` has a row for each entry. The options are those of the public functions.

    `rotate` and `support` default to True where they apply. For boxes, an entry's `rotate` may
    also be three flags: which of its sides may be vertical. `resources` names the axes of vectors,
    for messages. The kerf is added to each side and to each bin's, which charges it between parts.
    """
    kerf, trim = exact_setting("kerf", kerf), exact_setting("trim", trim)
    _check_options(geometry, rotate, kerf, trim, support, weights, max_weight)
    listed, stock, sides = read_bins(geometry, capacity)
    settings = [kerf, trim, *(side for size in sides for side in size)]
    entries = read_entries(geometry, given, len(sides[0]), settings, rotate, weights, max_weight)
    unit, dtype = entries.unit, entries.sizes.dtype
    cut, edge = int(kerf * unit), int(trim * unit)
    stock_sizes = np.array([[int(side * unit) for side in size] for size in sides], dtype)

    supplies = stocks.supplies(stock)
    if edge:
        all_trim = (stock_sizes <= 2 * edge).any(axis=1)
        require(
            not all_trim.all(),
            f"A trim of {float(trim):.15g} at every edge leaves nothing of a sheet. Lower it.",
        )
        supplies[all_trim] = 0
    costs, cost_unit = stocks.prices(stock, _measures(geometry, sides))
    kinds = kinds_of(geometry, entries)
    problem = MultiProblem(
        kinds.sizes + cut,
        kinds.counts,
        entries.groups[kinds.examples],
        np.maximum(stock_sizes - 2 * edge, 0) + cut,
        costs,
        supplies,
        stocks.serves(stock, entries.group_names),
        geometry=geometry,
        turns=kinds.turns,
        weights=entries.weights[kinds.examples],
        max_weight=entries.max_weight,
        support=geometry == "boxes" and (support is None or bool(support)),
    )
    request = MultiRequest(
        problem,
        Roster(kinds.of_entry, entries.repeats, entries.kept, given.ids),
        unit,
        kinds.sizes,
        total(kinds.counts, volumes(geometry, kinds.sizes)),
        volumes(geometry, stock_sizes).tolist(),
        cost_unit,
        entries.group_names or [None],
        cut,
        edge,
        entries=entries,
        stock_sizes=stock_sizes,
    )
    refuse_misfits(request, given.label, stock if listed else None, resources)
    return request


def volumes(geometry: Geometry, sizes: np.ndarray) -> np.ndarray:
    """Areas or volumes, in Python's integers where a sum of them could overflow."""
    if geometry == "vectors":
        return np.zeros(len(sizes), np.int64)
    roomy = int(sizes.max(initial=0)) ** sizes.shape[1] * len(sizes) < 2**63
    return sizes.astype(np.int64 if roomy else object, copy=False).prod(axis=1)


def _check_options(
    geometry: Geometry,
    rotate: Any,
    kerf: Fraction | int,
    trim: Fraction | int,
    support: Any,
    weights: Any,
    max_weight: Any,
) -> None:
    homes = [
        ("rotate", rotate is not None, "rectangles and boxes"),
        ("kerf", kerf, "lengths and rectangles"),
        ("trim", trim, "lengths and rectangles"),
        ("support", support is not None, "boxes"),
        ("weights", weights is not None, "boxes"),
        ("max_weight", max_weight is not None, "boxes"),
    ]
    for option, is_set, home in homes:
        if is_set and geometry not in home.split():
            raise InputError(f"{option} is for {home}, and these are {geometry}. Leave it out.")
    if support is not None and not isinstance(support, bool | np.bool_):
        raise InputError(f"support is {shorten(support)}. Set it to True or False.")
    require(
        (weights is None) == (max_weight is None),
        "weights and max_weight go together. Give both, or neither.",
    )


def _measures(geometry: Geometry, sides: list[list[Fraction | int]]) -> list[Fraction | int]:
    """What each stock costs, if it names no cost."""
    if geometry != "vectors":
        return [math.prod(size) for size in sides]
    # Resources have different units, so only shares of them can be added.
    largest = [max(axis) for axis in zip(*sides, strict=True)]
    shares = (
        [Fraction(side) / most for side, most in zip(size, largest, strict=True) if most] or [1]
        for size in sides
    )
    return [
        Fraction(max(math.ceil(_COST_STEPS * sum(share) / len(share)), 1), _COST_STEPS)
        for share in shares
    ]
