"""Random instances of several dimensions. A class is one row: a recipe for a bin and its items.

The numbered classes follow the recipes of the public sets, with other random numbers.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jaxpack.instances.multidim.batch import MultiBatch, allowed_turns, concatenate, single
from jaxpack.instances.multidim.problem import Geometry

Drawn = tuple[np.ndarray, np.ndarray]  # They are the bin [axes] and the items [items, axes].
Recipe = Callable[[int, int, Generator], Drawn]  # It takes the numbers of items and of axes.


class MultiCondition(NamedTuple):
    """A class of instances. Each draws its own count, dimensions and turns from the choices."""

    geometry: Geometry
    name: str
    items: tuple[int, ...]
    dimensions: tuple[int, ...]
    rotate: tuple[bool | str, ...]
    support: bool = False

    def cells(self) -> int:
        return max(self.items) * max(self.dimensions)

    def __str__(self) -> str:
        return f"{self.geometry} {self.name}"


def _uniform(side: int, low: int, high: int, items: int, axes: int, rng: Generator) -> Drawn:
    return np.full(axes, side), rng.integers(low, high + 1, (items, axes))


_SHORT, _LONG, _HALF = (1, 50), (67, 100), (50, 100)  # These are ranges of sides in a bin of 100.
_TYPES = {
    2: [[_LONG, _SHORT], [_SHORT, _LONG], [_HALF] * 2, [_SHORT] * 2],
    3: [
        [_SHORT, _LONG, _LONG],
        [_LONG, _SHORT, _LONG],
        [_LONG, _LONG, _SHORT],
        [_HALF] * 3,
        [_SHORT] * 3,
    ],
}


def _typed(main: int, items: int, axes: int, rng: Generator) -> Drawn:
    """Draw Martello and Vigo's items: a tenth are of each type, and the rest of the main one."""
    types = np.array(_TYPES[axes])
    drawn = rng.integers(10, size=items)
    spans = types[np.where(drawn < len(types), drawn, main)]
    return np.full(axes, 100), rng.integers(spans[..., 0], spans[..., 1] + 1)


def _repeated(kinds: np.ndarray, items: int, rng: Generator) -> np.ndarray:
    return kinds[rng.choice(len(kinds), items, p=rng.dirichlet(np.full(len(kinds), 2.0)))]


def _shop(items: int, axes: int, rng: Generator) -> Drawn:
    """Draw cabinet parts in millimetres. They repeat, and many share a depth."""
    sheet = rng.choice([[2440, 1220], [2800, 2070], [2500, 1250], [3050, 1530]])
    kinds = int(rng.integers(4, max(items // 3, 5) + 1))
    lengths = np.exp(rng.uniform(np.log(250), np.log(2300), kinds))
    depths = rng.choice(rng.integers(250, 900, 4), kinds)
    widths = np.where(rng.random(kinds) < 0.6, depths, rng.integers(60, 1100, kinds))
    return np.asarray(sheet), _repeated(np.stack([lengths.astype(int), widths], axis=1), items, rng)


def _crates(items: int, axes: int, rng: Generator) -> Drawn:
    """Draw two to five types of box, of which a bin holds few."""
    room = rng.integers(12, 61, axes)
    shares = rng.uniform(0.15, rng.uniform(0.45, 0.8), (rng.integers(2, 6), axes))
    return room, _repeated(np.rint(shares * room).astype(int), items, rng)


def _cargo(items: int, axes: int, rng: Generator) -> Drawn:
    """Draw 3 to 20 types of box for a 20-foot container, in centimetres."""
    kinds = rng.integers([60, 50, 40], [221, 161, 141], (rng.integers(3, 21), axes))
    return np.array([590, 235, 239]), _repeated(kinds, items, rng)


def _paired(opposed: bool, items: int, axes: int, rng: Generator) -> Drawn:
    """Draw Caprara and Toth's items: every second resource follows or opposes the one before."""
    room, sizes = _uniform(150, 20, 100, items, axes, rng)
    lead = sizes[:, : axes - 1 : 2]
    sizes[:, 1::2] = (120 - lead if opposed else lead) + rng.integers(-10, 11, lead.shape)
    return room, sizes


def _lopsided(items: int, axes: int, rng: Generator) -> Drawn:
    """Draw items that each spread a few shares over the resources, and so need much of some."""
    shares = rng.multinomial(2 * axes, np.full(axes, 1 / axes), items)
    sizes = shares * rng.uniform(8, 27, (items, 1)) + rng.uniform(0, 5, shares.shape)
    return np.full(axes, 100), np.minimum(sizes.astype(int), 100)


def _triplets(ranked: bool, items: int, axes: int, rng: Generator) -> Drawn:
    """Draw triples that fill a bin exactly. If `ranked`, one is the largest in every resource."""
    shape = -(-items // 3), axes
    first = rng.integers(38, 50, shape) if ranked else rng.integers(25, 51, shape)
    second = rng.integers(25, (100 - first) // 2 + 1 if ranked else 51, shape)
    return np.full(axes, 100), np.concatenate([first, second, 100 - first - second])


def _machines(items: int, axes: int, rng: Generator) -> Drawn:
    """Draw jobs of a few sizes, each of which asks for powers of two."""
    scale = rng.integers(0, 4, (rng.integers(5, 31), 1))
    kinds = 2 ** (scale + rng.integers(0, 3, (len(scale), axes)))
    return rng.choice([48, 64, 96], axes), _repeated(kinds, items, rng)


def _numbered(*recipes: Recipe) -> dict[str, Recipe]:
    return {f"class{number}": recipe for number, recipe in enumerate(recipes, 1)}


def _from_one(*sides: tuple[int, int]) -> list[Recipe]:
    return [partial(_uniform, side, 1, high) for side, high in sides]


_RESOURCE_RANGES = (100, 400), (1, 1000), (200, 800), (50, 200), (25, 100)

CLASSES: dict[Geometry, dict[str, Recipe]] = {
    # Caprara and Toth's, as Panigrahy and others widened them
    "vectors": _numbered(
        *(partial(_uniform, 1000, *span) for span in _RESOURCE_RANGES),
        partial(_uniform, 150, 20, 100),
        partial(_paired, False),
        partial(_paired, True),
    )
    | {
        "lopsided": _lopsided,
        "triplets": partial(_triplets, False),
        "ranked-triplets": partial(_triplets, True),
        "machines": _machines,
    },
    # Berkey and Wang's six, then Martello and Vigo's four
    "rectangles": _numbered(
        *_from_one((10, 10), (30, 10), (40, 35), (100, 35), (100, 100), (300, 100)),
        *(partial(_typed, main) for main in range(4)),
    )
    | {"shop": _shop},
    # Martello, Pisinger and Vigo's
    "boxes": _numbered(
        *(partial(_typed, main) for main in range(5)), *_from_one((10, 10), (40, 35), (100, 100))
    )
    | {"crates": _crates, "cargo": _cargo},
}


def generate(condition: MultiCondition, count: int, rng: Generator) -> MultiBatch:
    """Draw instances one by one, so that each is the same however many follow it."""
    geometry, recipe = condition.geometry, CLASSES[condition.geometry][condition.name]
    choices = condition.items, condition.dimensions, condition.rotate

    def instance() -> MultiBatch:
        items, axes, rotate = (int(rng.integers(len(options))) for options in choices)
        room, sizes = recipe(condition.items[items], condition.dimensions[axes], rng)
        turns = allowed_turns(geometry, condition.rotate[rotate], len(room))
        return single(geometry, room, sizes, np.ones(len(sizes), int), turns, condition.support)

    return concatenate([instance() for _ in range(count)])


def resample(batch: MultiBatch, count: int, rng: Generator) -> MultiBatch:
    """Draw new instances. Each copies one's bin and item count, and draws from that one's items."""
    drawn = batch[np.resize(rng.permutation(len(batch)), count)]
    weights = drawn.counts / drawn.items[:, None]
    counts = rng.multinomial(drawn.items, weights * (1 - 1e-12))
    # The last column takes whatever rounding leaves over, and may be padding.
    return replace(drawn, counts=counts * (weights > 0))
