"""Drawing a recipe at random, and changing one."""

import math
import random
from typing import NamedTuple

from jaxpack.adversary.recipes import ORDERS, PATTERNS, SHAPES, Recipe, SizeSource, plainest

_MOST_SOURCES = 4


class SearchSpace(NamedTuple):
    """The instances that a search may make. Each pair holds the least and the most."""

    online: bool  # Whether either rule heeds the order.
    capacity: tuple[int, int] = (10, 1000)
    items: tuple[int, int] = (20, 4000)


def random_recipe(space: SearchSpace, rng: random.Random) -> Recipe:
    capacity = _of_any_scale(*space.capacity, rng)
    sources = tuple(_source(capacity, rng) for _ in range(rng.choice((1, 1, 2, 2, 2, 3))))
    periods = _of_any_scale(2, 30, rng) if rng.random() < 0.25 else 1
    batch = _of_any_scale(2, 100, rng) if rng.random() < 0.15 else 1
    pattern, items = rng.choices(PATTERNS, (2, 1, 1))[0], _of_any_scale(*space.items, rng)
    recipe = Recipe(capacity, items, sources, pattern, periods, batch, rng.getrandbits(31))
    return plainest(recipe, space.online)


def mutated(recipe: Recipe, space: SearchSpace, rng: random.Random) -> Recipe:
    """Return the recipe with a new seed and a few changes, or with none."""
    while rng.random() < 0.7:
        recipe = _changed(recipe, space, rng)
    return plainest(recipe._replace(seed=rng.getrandbits(31)), space.online)


def at_capacity(recipe: Recipe, capacity: int) -> Recipe:
    """Return the recipe for other bins, with its sizes scaled to suit."""

    def scaled(size: int) -> int:
        return max(round(size * capacity / recipe.capacity), 1)

    sources = (one._replace(low=scaled(one.low), high=scaled(one.high)) for one in recipe.sources)
    return recipe._replace(capacity=capacity, sources=tuple(sources))


def _changed(recipe: Recipe, space: SearchSpace, rng: random.Random) -> Recipe:
    sources, at = list(recipe.sources), rng.randrange(len(recipe.sources))
    match rng.randrange(16):
        case 0:
            return at_capacity(recipe, _near(recipe.capacity, *space.capacity, rng))
        case 1 | 2:
            return recipe._replace(items=_near(recipe.items, *space.items, rng))
        case 3:
            return recipe._replace(pattern=rng.choice(PATTERNS))
        case 4:
            return recipe._replace(periods=rng.choice((1, _near(recipe.periods + 1, 2, 200, rng))))
        case 5:
            return recipe._replace(batch=rng.choice((1, _near(recipe.batch + 1, 2, 500, rng))))
        case 6 if len(sources) < _MOST_SOURCES:
            sources.insert(at + rng.randrange(2), _source(recipe.capacity, rng))
        case 7 if len(sources) > 1:
            del sources[at]
        case 8:
            sources[at] = _source(recipe.capacity, rng)._replace(weight=sources[at].weight)
        case _:
            sources[at] = _changed_source(sources[at], recipe.capacity, rng)
    return recipe._replace(sources=tuple(sources))


def _changed_source(source: SizeSource, capacity: int, rng: random.Random) -> SizeSource:
    def moved(size: int) -> int:
        if rng.random() < 0.2:  # Much changes where one item more or less fits in a bin.
            return capacity // max(round(capacity / max(size, 1)), 1) + rng.randint(0, 1)
        return size + round(rng.gauss(0, 1) * (1 + size * rng.choice((0.02, 0.1, 0.4))))

    match rng.randrange(9):
        case 0 | 1:
            return source._replace(low=moved(source.low))
        case 2 | 3:
            return source._replace(high=moved(source.high))
        case 4:
            step = moved(source.low) - source.low
            return source._replace(low=source.low + step, high=source.high + step)
        case 5:
            return source._replace(shape=rng.choice(SHAPES), distinct=_distinct(rng))
        case 6:
            return source._replace(order=rng.choice(ORDERS))
    weight = source.weight * math.exp(rng.gauss(0, 0.5))
    return source._replace(weight=round(min(max(weight, 0.02), 50), 3))


def _source(capacity: int, rng: random.Random) -> SizeSource:
    high = rng.randint(1, capacity) if rng.random() < 0.6 else _of_any_scale(1, capacity, rng)
    low = rng.choice((1, high, *(rng.randint(1, high) for _ in range(4))))
    weight, order = round(math.exp(rng.gauss(0, 0.5)), 3), rng.choices(ORDERS, (6, 1, 1))[0]
    return SizeSource(low, high, weight, rng.choice(SHAPES), _distinct(rng), order)


def _distinct(rng: random.Random) -> int:
    return rng.randint(2, 8) if rng.random() < 0.25 else 0


def _of_any_scale(least: int, most: int, rng: random.Random) -> int:
    return round(math.exp(rng.uniform(math.log(least), math.log(most))))


def _near(value: int, least: int, most: int, rng: random.Random) -> int:
    return min(max(round(value * math.exp(rng.gauss(0, 0.7))), least), most)
