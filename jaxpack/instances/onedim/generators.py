"""Random instances. A shape is a distribution of sizes over a range."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxpack.instances.onedim.batch import Batch


class Condition(NamedTuple):
    capacity: int
    low: int
    high: int
    items: int
    shape: str = "uniform"

    def cells(self) -> int:
        """Return how many numbers the sizes of one instance take."""
        return self.high - self.low + 1

    def __str__(self) -> str:
        sizes = "triplets" if self.shape == "triplet" else f"[{self.low},{self.high}]"
        shape = "" if self.shape in ("uniform", "triplet") else f" {self.shape}"
        return f"S={self.capacity} {sizes}{shape} n={self.items}"


def _bell(x: np.ndarray, mean: float, deviation: float) -> np.ndarray:
    return np.exp(-0.5 * ((x - mean) / deviation) ** 2)


def _weibull(x: np.ndarray) -> np.ndarray:
    """Return the weights of FunSearch's Weibull sizes, of shape 3 and scale 0.45 of the range."""
    below = 1 - np.exp(-(((x[:-1] + 1 / len(x)) / 0.45) ** 3))
    return np.diff(below, prepend=0, append=1)


# Weights for the sizes of a range, given their midpoints on a scale from 0 to 1.
_WEIGHTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "uniform": np.ones_like,
    "normal": lambda x: _bell(x, 1 / 2, 1 / 6),
    "weibull": _weibull,
    "skewed": lambda x: x * (1 - x) ** 4,
    "bimodal": lambda x: _bell(x, 1 / 4, 1 / 10) + _bell(x, 3 / 4, 1 / 10),
}
SHAPES = (*_WEIGHTS, "triplet")
MIN_TRIPLET_CAPACITY = 20


def triplet_condition(capacity: int, items: int) -> Condition:
    """Return the condition for triplets, which have their own range and come in whole bins."""
    return Condition(capacity, -(-capacity // 4), capacity // 2, 3 * -(-items // 3), "triplet")


def shape_weights(shape: str, sizes: int) -> np.ndarray:
    """Return the chance of each size in a range that has so many."""
    weights = _WEIGHTS[shape]((np.arange(sizes) + 0.5) / sizes)
    return weights / weights.sum()


def generate(condition: Condition, count: int, rng: np.random.Generator) -> Batch:
    sizes = np.arange(condition.low, condition.high + 1)
    if condition.shape == "triplet":
        counts = np.stack([_triplets(condition, rng) for _ in range(count)])
    else:
        counts = rng.multinomial(condition.items, shape_weights(condition.shape, len(sizes)), count)
    return Batch(np.full(count, condition.capacity), np.broadcast_to(sizes, counts.shape), counts)


def _triplets(condition: Condition, rng: np.random.Generator) -> np.ndarray:
    """Draw Falkenauer's triplets. Each bin is cut in three, so the optimum is a third of them."""
    capacity, low, high, items, _ = condition
    largest = min(int(0.49 * capacity), capacity - 2 * low)
    first = rng.integers(int(0.38 * capacity), largest + 1, items // 3)
    second = rng.integers(low, (capacity - first) // 2 + 1)
    sizes = np.concatenate([first, second, capacity - first - second])
    return np.bincount(sizes - low, minlength=high - low + 1)


def resample(batch: Batch, count: int, rng: np.random.Generator) -> Batch:
    """Draw instances like those of `batch`. Each copies one's capacity and number of items.

    Sizes are drawn from that instance's own, so files of different kinds do not blur together.
    """
    rows = np.resize(rng.permutation(len(batch)), count)
    weights = batch.counts[rows] / batch.items[rows, None]
    counts = rng.multinomial(batch.items[rows], weights * (1 - 1e-12))
    # The last column takes whatever rounding leaves over, and may be padding.
    return Batch(batch.capacities[rows], batch.sizes[rows], counts * (weights > 0))
