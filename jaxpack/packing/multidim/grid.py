"""Exact sizes as numbers that the engine holds, and its positions as exact ones again.

Dividing by a common factor loses nothing. Where that is not enough, sizes are rounded so that
whatever fits on the grid fits in truth, and the other way for the bound.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxpack.errors import require
from jaxpack.instances.multidim.problem import MAX_SIDE, MultiProblem, turns_of
from jaxpack.packing.multidim.compaction import compacted
from jaxpack.packing.multidim.placing import Placement

MAX_FINE_SIDES = 100_000  # A nested grid may have this many distinct sides.
TOO_FINE = (
    "The boxes' sides have too many digits to keep their support exact. Round them to 7 digits or "
    "fewer, or set support to False."
)


class AxisGrid(NamedTuple):
    exact: MultiProblem
    problem: MultiProblem  # No number is above MAX_SIDE.
    relaxed: MultiProblem | None  # If sizes were rounded, any exact plan would solve this problem.
    stocks: np.ndarray  # Each stock's number in `exact`.
    factors: np.ndarray | None  # [dimensions]: a step of the grid, unless sides were rounded.

    def exact_positions(self, plan: Placement) -> np.ndarray | None:
        """Return the plan's exact positions, or None if rounding hid an overhang."""
        exact, positions = self.exact, plan.positions.astype(np.int64)
        if exact.geometry == "vectors":
            return positions
        if self.factors is not None:
            return positions * self.factors
        sides = plan.kind[:, None], turns_of(exact.geometry, positions.shape[1])[plan.turn]
        ends = positions + self.problem.sizes[sides]
        bins = plan.bin.astype(np.int64)
        return compacted(bins, positions, ends, exact.sizes[sides], exact.support)


class _Scaled(NamedTuple):
    """Pairs of sizes and capacities, rounded to be safe for a plan and relaxed for a bound."""

    safe: tuple[np.ndarray, np.ndarray]
    relaxed: tuple[np.ndarray, np.ndarray] | None
    factor: int


def on_grid(exact: MultiProblem, nested: bool = False) -> AxisGrid:
    """Return the problem's grid. A `nested` one keeps support exact, but loses some exact fits."""
    if exact.extra_kerfs is not None:
        return _with_kerfs(exact, exact.extra_kerfs)
    # A door is scaled as one more bin, so that exactly the same boxes pass it.
    rooms = exact.capacities if exact.doors is None else np.vstack([exact.capacities, exact.doors])
    safe, relaxed = (
        [np.zeros(numbers.shape, np.int64) for numbers in (exact.sizes, rooms)] for _ in range(2)
    )
    factors = np.ones(exact.sizes.shape[1], exact.sizes.dtype)
    load = _scaled(exact.weights, exact.payloads, False)
    rounded = False
    for axes in _exchangeable(exact):
        scaled = _scaled(exact.sizes[:, axes], rooms[:, axes], nested)
        safe[0][:, axes], safe[1][:, axes] = scaled.safe
        relaxed[0][:, axes], relaxed[1][:, axes] = scaled.relaxed or scaled.safe
        factors[axes], rounded = scaled.factor, rounded or scaled.relaxed is not None
    problem, stocks = _with(exact, safe, load.safe)
    looser = _relaxed(exact, relaxed, load) if rounded or load.relaxed else None
    return AxisGrid(exact, problem, looser, stocks, None if rounded else factors)


def _with_kerfs(exact: MultiProblem, kerfs: np.ndarray) -> AxisGrid:
    """Return the grid for sheets of different kerfs. If it must round, all get the widest."""
    factor = math.gcd(int(np.gcd.reduce(exact.sizes, axis=None)), *kerfs.tolist())
    widest = max(kerfs.tolist())
    if (int(exact.capacities.max()) + widest) // factor <= MAX_SIDE:
        sides = _narrow(exact.sizes // factor, exact.capacities // factor)
        problem, stocks = _with(exact, list(sides), _narrow(exact.weights, exact.payloads))
        problem = replace(problem, extra_kerfs=(kerfs[stocks] // factor).astype(np.int64))
        return AxisGrid(exact, problem, None, stocks, np.full(2, factor, exact.sizes.dtype))
    narrow = replace(exact, extra_kerfs=None)
    wide = replace(narrow, sizes=exact.sizes + widest, capacities=exact.capacities + widest)
    loose = on_grid(narrow)
    return on_grid(wide)._replace(relaxed=loose.relaxed or loose.problem)


def _with(
    exact: MultiProblem, sides: list[np.ndarray], load: tuple[np.ndarray, np.ndarray]
) -> tuple[MultiProblem, np.ndarray]:
    """Return the problem with these numbers, less any stock that they leave flat."""
    capacities, doors = np.split(sides[1], [len(exact.costs)])
    problem = replace(exact, sizes=sides[0], capacities=capacities, weights=load[0])
    problem = replace(problem, payloads=load[1], doors=doors if len(doors) else None)
    stocks = np.flatnonzero(capacities.all(axis=1) | (exact.geometry == "vectors"))
    return problem.with_stocks(stocks), stocks


def _relaxed(exact: MultiProblem, sides: list[np.ndarray], load: _Scaled) -> MultiProblem:
    if exact.geometry != "vectors" and not sides[0].all():
        # A speck that rounds down to nothing keeps a side of 1, and each bin gets room for all such
        # sides in a row. Leaving it out instead could leave a bound nothing to count.
        halved = sides[0] // 2  # Halving keeps the room within MAX_SIDE.
        specks = int(exact.counts[~halved.all(axis=1)].sum())
        sides = [np.maximum(halved, 1), sides[1] // 2 + specks]
    return replace(_with(exact, sides, load.relaxed or load.safe)[0], support=False)


def _exchangeable(problem: MultiProblem) -> list[list[int]]:
    """Return sets of axes that some turn mixes, and which so need one scale."""
    dimensions = problem.sizes.shape[1]
    sets = [{axis} for axis in range(dimensions)]
    for turn in turns_of(problem.geometry, dimensions)[problem.turns.any(axis=0)].tolist():
        for axis, source in enumerate(turn):
            for member in (joined := sets[axis] | sets[source]):
                sets[member] = joined
    return [sorted(axes) for axis, axes in enumerate(sets) if axis == min(axes)]


def _scaled(sizes: np.ndarray, rooms: np.ndarray, nested: bool) -> _Scaled:
    factor = int(np.gcd.reduce(sizes, axis=None))
    if not factor:  # No item takes any of this resource.
        return _Scaled((sizes.astype(np.int64), np.zeros(rooms.shape, np.int64)), None, 1)
    # Any sum of sizes is a multiple of the factor, so the rest of a capacity is of no use.
    sizes, rooms = sizes // factor, rooms // factor
    top = int(rooms.max())
    if top <= MAX_SIDE:
        return _Scaled(_narrow(sizes, rooms), None, factor)

    sizes, rooms = sizes.astype(object), rooms.astype(object)
    marks = np.unique(rooms)
    # Round sizes, such as half of a machine's memory, stay exact on a grid that divides them.
    numbers = np.append(sizes, rooms)
    cells = max(_round_grids(top), key=lambda n: np.count_nonzero(numbers * n % top == 0))
    down, up, floors = sizes * cells // top, -(-sizes * cells // top), rooms * cells // top
    if nested:
        marks = np.unique(np.append(marks, sizes))
        require(len(marks) <= MAX_FINE_SIDES, TOO_FINE)
    elif (marks.searchsorted(sizes) == (marks * cells // top).searchsorted(up)).all():
        return _Scaled(_narrow(up, floors), _narrow(down, floors), factor)
    safe = _padded(sizes, marks), _padded(rooms, marks)
    return _Scaled(_narrow(*safe), _narrow(down, floors), factor)


def _round_grids(top: int) -> list[int]:
    """Return cell counts to try: some with many divisors, and some with round, whole steps."""
    grids = [MAX_SIDE, 14_414_400, 10**7]
    for base in (2, 10):
        step = base ** math.ceil(math.log(top / MAX_SIDE, base))
        grids += [top // step] * (top % step == 0 and top // step <= MAX_SIDE)
    return grids


def _padded(numbers: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Return a rounding under which a number is within a mark exactly when it was before.

    Adding the rank among the marks keeps that order. A mark then gains less than `len(marks)` cells
    by its rank and by rounding up. Padding all by as much takes that back from any two or more that
    share it, while one alone pays no more padding than the mark got.
    """
    cells = MAX_SIDE - 2 * len(marks)
    padded = -(-numbers * cells // marks[-1]) + marks.searchsorted(numbers) + len(marks)
    return np.where(numbers > 0, padded, 0)


def _narrow(sizes: np.ndarray, rooms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return sizes.astype(np.int64), rooms.astype(np.int64)
