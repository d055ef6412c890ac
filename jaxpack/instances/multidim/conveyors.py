"""Random streams of boxes. A setting is one row: a recipe, and the turns and support that it has.

`pct` and `pct_continuous` are from Zhao, Yu and Xu (ICLR 2022), and `rs`, `cut1` and `cut2` from
Zhao, She, Zhu, Yang and Xu (AAAI 2021). The random numbers are other than theirs.
"""

import random
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxpack.instances.multidim.arrivals import Arrivals, BoxStreams, as_streams
from jaxpack.instances.multidim.batch import allowed_turns
from jaxpack.instances.multidim.support import Support

Piece = tuple[list[int], list[int]]  # They are its corner and its sides.

SMALLEST_CARTON, LARGEST_CARTON = (200, 150, 100), (600, 400, 350)
_CARTON_KINDS = 12
_CUT_BIN, _SHORTEST_PIECE, _LONGEST_PIECE = 10, 2, 5


class Conveyor(NamedTuple):
    recipe: Callable[[int, Generator], np.ndarray]  # It takes the number of boxes.
    capacity: tuple[int, ...]
    items: int | None  # A bin that is cut up has as many boxes as it has pieces.
    rotate: bool | str
    support: Support
    cases: int  # A step of training takes this many streams. Quick, noisy settings get more.


class StreamCondition(NamedTuple):
    """A class of streams. Each draws its own count, turns and reach from the choices."""

    name: str
    capacity: tuple[int, ...]
    items: tuple[int, ...]
    rotate: tuple[bool | str, ...]
    support: Support
    tolerance: int
    buffer: tuple[int, ...]

    def cells(self) -> int:
        return 18 * max(self.items)

    def __str__(self) -> str:
        return self.name


def _even_sides(low: int, high: int, items: int, rng: Generator) -> np.ndarray:
    return rng.integers(low, high + 1, (items, 3))


def _cartons(items: int, rng: Generator) -> np.ndarray:
    kinds = rng.integers(SMALLEST_CARTON, LARGEST_CARTON, (_CARTON_KINDS, 3), endpoint=True)
    return kinds[rng.integers(_CARTON_KINDS, size=items)]


def _pieces(draw: Callable[[int], int]) -> list[Piece]:
    """Cut up the bin, a random piece at a time. Return the pieces in the order they came loose."""
    large: list[Piece] = [([0] * 3, [_CUT_BIN] * 3)]
    done: list[Piece] = []
    while large:
        corner, sides = large.pop(draw(len(large)))
        axes = [axis for axis in range(3) if sides[axis] > _LONGEST_PIECE]
        axis = axes[draw(len(axes))]
        cut = _SHORTEST_PIECE + draw(sides[axis] - 2 * _SHORTEST_PIECE + 1)
        near, far, beyond = sides.copy(), sides.copy(), corner.copy()
        near[axis], far[axis], beyond[axis] = cut, sides[axis] - cut, corner[axis] + cut
        for piece in (corner, near), (beyond, far):
            (large if max(piece[1]) > _LONGEST_PIECE else done).append(piece)
    return done


def _cut_up(by_height: bool, items: int, rng: Generator) -> np.ndarray:
    """Draw the pieces of a bin by the heights of their bases, or each after those under it."""
    uniform = random.Random(int(rng.integers(2**62))).random  # NumPy is slow at single numbers.

    def draw(choices: int) -> int:
        return int(uniform() * choices)

    low, sides = np.array(_pieces(draw)).swapaxes(0, 1)
    if by_height:
        return sides[np.argsort(low[:, 2], kind="stable")]
    high = low + sides
    overlaps = ((low[:, None, :2] < high[:, :2]) & (high[:, None, :2] > low[:, :2])).all(axis=2)
    carries = overlaps & (high[:, None, 2] == low[:, 2])
    waiting, order = carries.sum(axis=0).tolist(), []
    free = [piece for piece, below in enumerate(waiting) if not below]
    while free:
        order.append(free.pop(draw(len(free))))
        for piece in carries[order[-1]].nonzero()[0].tolist():
            waiting[piece] -= 1
            free += [piece] * (not waiting[piece])
    return sides[order]


_CUBE, _NONE = (_CUT_BIN,) * 3, Fraction(0)
CONVEYORS = {
    "pallets": Conveyor(_cartons, (1200, 800, 1500), 150, "upright", Fraction(7, 10), 48),
    "pct": Conveyor(partial(_even_sides, 1, 5), _CUBE, 120, True, _NONE, 40),
    "pct_continuous": Conveyor(partial(_even_sides, 100, 500), (1000,) * 3, 100, True, _NONE, 14),
    "rs": Conveyor(partial(_even_sides, 2, 5), _CUBE, 60, False, "corners", 192),
    "cut1": Conveyor(partial(_cut_up, True), _CUBE, None, False, "corners", 128),
    "cut2": Conveyor(partial(_cut_up, False), _CUBE, None, False, "corners", 128),
}
MOST_PIECES = (_CUT_BIN // _SHORTEST_PIECE) ** 3


def generate(condition: StreamCondition, count: int, rng: Generator) -> BoxStreams:
    """Draw streams one by one. Each has the same boxes however many follow, and at any reach."""
    recipe = CONVEYORS[condition.name].recipe
    turns = [allowed_turns("boxes", rotate, 3) for rotate in condition.rotate]
    choices: list[Any] = [condition.items, condition.buffer, turns]

    def stream() -> Arrivals:
        draws = zip(choices, rng.random(3).tolist(), strict=True)
        items, buffer, allowed = (options[int(at * len(options))] for options, at in draws)
        needs = condition.support, condition.tolerance
        return Arrivals(condition.capacity, recipe(items, rng), allowed, *needs, buffer)

    return as_streams([stream() for _ in range(count)])
