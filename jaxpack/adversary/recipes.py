"""Recipes for instances. The search changes a recipe, so that what it finds can be put in words."""

from typing import NamedTuple

import numpy as np

from jaxpack.instances.onedim.generators import shape_weights

# Weibull sizes are left out, so that they stay a blind test of rules that train against these.
SHAPES = "uniform", "normal", "skewed", "bimodal"
ORDERS = "shuffled", "decreasing", "increasing"
# Sources take turns, or one slides into the next, or each item comes from any of them.
PATTERNS = "switching", "drifting", "mixed"
_MOST_LEVELS = 4096  # A wider range draws one of so many levels, and then a size within it.


class SizeSource(NamedTuple):
    """A distribution of sizes, which gives some of an instance's items."""

    low: int
    high: int
    weight: float = 1.0  # The sources share the items in proportion to this.
    shape: str = "uniform"
    distinct: int = 0  # If it is not 0, only so many evenly spaced sizes occur.
    order: str = "shuffled"


class Recipe(NamedTuple):
    capacity: int
    items: int
    sources: tuple[SizeSource, ...]
    pattern: str = "switching"
    periods: int = 1  # The pattern runs so many times.
    batch: int = 1  # Each size that is drawn comes so many times in a row.
    seed: int = 0


class Drawn(NamedTuple):
    """A recipe's instance, or what shrinking has left of it."""

    recipe: Recipe
    sizes: np.ndarray  # They are in order of arrival.
    sources: np.ndarray  # The source of each item. In a drift it is the nearest.

    def only(self, kept: np.ndarray) -> "Drawn":
        return Drawn(self.recipe, self.sizes[kept], self.sources[kept])


def plainest(recipe: Recipe, online: bool = True) -> Recipe:
    """Return the recipe without the settings that have no effect. Offline, no order has one."""
    capacity, items, sources, pattern, periods, batch, seed = recipe
    if not online:
        pattern, periods, batch = "mixed", 1, 1
    pattern = "switching" if len(sources) == 1 else pattern

    def plain(source: SizeSource) -> SizeSource:
        low, high = sorted(min(max(end, 1), capacity) for end in (source.low, source.high))
        distinct = source.distinct if 1 < source.distinct <= high - low else 0
        is_sorted = online and low < high and pattern != "drifting"
        shape = source.shape if high - low > 1 and distinct != 2 else "uniform"
        order = source.order if is_sorted else "shuffled"
        return SizeSource(low, high, source.weight, shape, distinct, order)

    sources = tuple(map(plain, sources))
    changes = len(sources) > 1 and pattern != "mixed"
    periods = periods if changes or any(one.order != "shuffled" for one in sources) else 1
    batch = min(batch, max(items // (2 * len(sources)), 1))
    periods = min(periods, max(items // (2 * batch * len(sources)), 1))
    return Recipe(capacity, items, sources, pattern, periods, batch, seed)


def drawn(recipe: Recipe) -> Drawn:
    """Return the recipe's instance, which depends on nothing else."""
    rng, sources = np.random.default_rng(recipe.seed), recipe.sources
    draws = -(-recipe.items // recipe.batch)
    period, progress = np.divmod((np.arange(draws) + 0.5) / draws * recipe.periods, 1)
    quantiles, within, chance = rng.random((3, draws))
    each = np.array([_sizes(source, quantiles, within) for source in sources])
    weights = np.array([source.weight for source in sources])
    ends = np.cumsum(weights) / weights.sum()
    if recipe.pattern == "drifting":
        place = progress * (len(sources) - 1)
        shares = np.maximum(1 - np.abs(place - np.arange(len(sources))[:, None]), 0)
        which, sizes = shares.argmax(axis=0), np.rint((shares * each).sum(axis=0)).astype(np.int64)
    else:
        which = ends[:-1].searchsorted(chance if recipe.pattern == "mixed" else progress)
        sizes = each[which, np.arange(draws)]
    for number, source in enumerate(sources):
        if source.order != "shuffled":
            own = np.flatnonzero(which == number)
            keys = sizes[own] if source.order == "increasing" else -sizes[own]
            sizes[own] = sizes[own][np.lexsort((keys, period[own]))]
    return Drawn(recipe, *(np.repeat(row, recipe.batch)[: recipe.items] for row in (sizes, which)))


def _sizes(source: SizeSource, quantiles: np.ndarray, within: np.ndarray) -> np.ndarray:
    span = source.high - source.low
    levels = source.distinct or min(span + 1, _MOST_LEVELS)
    weights = shape_weights(source.shape, levels)
    level = np.cumsum(weights)[:-1].searchsorted(quantiles)
    if source.distinct:
        return source.low + np.rint(level * (span / (levels - 1))).astype(np.int64)
    return source.low + np.minimum((level + within) * ((span + 1) / levels), span).astype(np.int64)
