"""Making a hard instance small and plain, for as long as it stays hard."""

import random
from collections.abc import Callable, Iterator

import numpy as np

from jaxpack.adversary.archive import Contest, Finding, contested
from jaxpack.adversary.recipes import Drawn, Recipe, SizeSource, drawn, plainest
from jaxpack.adversary.variation import SearchSpace, at_capacity

_MOST_ROUNDS, _SEEDS, _BLOCKS = 40, 3, 16
_ROUND_CAPACITIES = 10, 100, 1000
_PLAIN_RECIPE, _PLAIN_SOURCE = Recipe(1, 1, ()), SizeSource(1, 1)


def shrunk(
    finding: Finding,
    floor: float,
    contest: Contest,
    space: SearchSpace,
    rng: random.Random,
    in_time: Callable[[], bool],
) -> Finding:
    """Simplify the recipe, and then leave out runs of items, with a ratio of `floor` at least."""

    def still_hard(instances: list[Drawn]) -> list[Finding]:
        tried = contested(instances, contest) if instances and in_time() else []
        return [one for one in tried if one.ratio >= floor]

    for _ in range(_MOST_ROUNDS):
        recipe = finding.instance.recipe
        simpler = {plainest(one, space.online): None for one in _simpler(recipe, space)}
        seeds = recipe.seed, *(rng.getrandbits(31) for _ in range(_SEEDS - 1))
        hard = still_hard([drawn(one._replace(seed=seed)) for one in simpler for seed in seeds])
        if not hard:
            break
        finding = min(hard, key=lambda one: (len(one.instance.recipe.sources), -one.ratio))
    block = len(finding.instance.sizes) // 2
    for _ in range(_MOST_ROUNDS):
        places = np.arange(len(finding.instance.sizes))
        if (block := min(block, len(places) - space.items[0])) < 1:
            break
        every = range(0, len(places) - block + 1, block)
        starts = rng.sample(every, min(len(every), _BLOCKS))
        kept = ((places < start) | (places >= start + block) for start in starts)
        if hard := still_hard(list(map(finding.instance.only, kept))):
            finding = max(hard, key=lambda one: one.ratio)
        else:
            block //= 2
    return finding


def _simpler(recipe: Recipe, space: SearchSpace) -> Iterator[Recipe]:
    for share in (0.25, 0.5, 0.75):
        if (items := round(share * recipe.items)) >= space.items[0] and items < recipe.items:
            yield recipe._replace(items=items)
    for name in ("batch", "periods", *["pattern"] * space.online):
        if getattr(recipe, name) != (plain := getattr(_PLAIN_RECIPE, name)):
            yield recipe._replace(**{name: plain})
    for capacity in _ROUND_CAPACITIES:
        is_plainer = recipe.capacity not in _ROUND_CAPACITIES or capacity < recipe.capacity
        if is_plainer and space.capacity[0] <= capacity <= space.capacity[1]:
            yield at_capacity(recipe, capacity)
    for at, source in enumerate(recipe.sources):
        before, after = recipe.sources[:at], recipe.sources[at + 1 :]
        if before or after:
            yield recipe._replace(sources=before + after)
        for name in ("shape", "distinct", "order"):
            if getattr(source, name) != (plain := getattr(_PLAIN_SOURCE, name)):
                yield recipe._replace(sources=(*before, source._replace(**{name: plain}), *after))
