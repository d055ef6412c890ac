"""The search itself, which is MAP-Elites (Mouret and Clune, 2015).

It keeps the hardest recipe of each kind, length and size of item. One weakness then cannot crowd
out the others, whether they are to be reported or trained away.
"""

import bisect
import random
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpack.adversary.recipes import Drawn, Recipe, SizeSource, drawn
from jaxpack.adversary.variation import SearchSpace, mutated, random_recipe
from jaxpack.instances.onedim.batch import Batch, of_sequences

ROUND = 128  # So many instances are packed together.
_OFFSPRING = 0.8  # The other recipes of a round are drawn afresh.
_LENGTHS, _MEAN_SIZES = (60, 400), (0.08, 0.25, 0.4)  # These part the niches.

# It gives the bins of the rule and those of the other rule, [2, instances].
Contest = Callable[[Batch], np.ndarray]


class Finding(NamedTuple):
    instance: Drawn
    bins: int
    other_bins: int

    @property
    def ratio(self) -> float:
        return float(ratios(self.bins, self.other_bins))


def ratios(bins: Any, other_bins: Any) -> Any:
    """Return the ratio with one bin forgiven, or else the shortest instances would always win."""
    return (bins - 1) / other_bins


def batch_of(instances: Sequence[Drawn]) -> Batch:
    capacities = [one.recipe.capacity for one in instances]
    return of_sequences([one.sizes for one in instances], capacities)


def contested(instances: Sequence[Drawn], contest: Contest) -> list[Finding]:
    return list(map(Finding, instances, *contest(batch_of(instances)).tolist()))


def kind_of(recipe: Recipe) -> str:
    """Return the word for what stands out most in a recipe's order."""
    if recipe.batch > 1:
        return "batched"
    if len(recipe.sources) == 1 or recipe.pattern == "mixed":
        if any(source.order != "shuffled" for source in recipe.sources):
            return "sorted"
        return "steady" if len(recipe.sources) == 1 else "mixed"
    return "periodic" if recipe.periods > 1 else recipe.pattern


def offspring(hardest_first: Sequence[Recipe], space: SearchSpace, rng: random.Random) -> Recipe:
    """Return a variation of one of the recipes. Half of all parents are in the first eighth."""
    return mutated(hardest_first[int(len(hardest_first) * rng.random() ** 3)], space, rng)


class Archive:
    """It searches a round at a time, starting from any recipes that were hard before."""

    def __init__(
        self, contest: Contest, space: SearchSpace, rng: random.Random, known: Sequence[Recipe] = ()
    ) -> None:
        self._contest, self._space, self._rng = contest, space, rng
        self._niches: dict[tuple[str, int, int], Finding] = {}
        self.tried = 0
        if known:
            self._try(known)

    def search(self, size: int = ROUND) -> None:
        parents, rng = [finding.instance.recipe for finding in self.hardest()], self._rng
        children = int(_OFFSPRING * size) if parents else 0
        recipes = [offspring(parents, self._space, rng) for _ in range(children)]
        self._try(recipes + [random_recipe(self._space, rng) for _ in range(size - children)])

    def hardest(self) -> list[Finding]:
        """Return the best of each niche, the hardest first."""
        return sorted(self._niches.values(), key=_hardness, reverse=True)

    def _try(self, recipes: Sequence[Recipe]) -> None:
        for finding in contested(list(map(drawn, recipes)), self._contest):
            recipe, sizes, _ = finding.instance
            mean = bisect.bisect(_MEAN_SIZES, sizes.mean() / recipe.capacity)
            niche = kind_of(recipe), bisect.bisect(_LENGTHS, recipe.items), mean
            self._niches[niche] = max(finding, self._niches.get(niche, finding), key=_hardness)
        self.tried += len(recipes)


def _hardness(finding: Finding) -> tuple[float, int]:
    return finding.ratio, -len(finding.instance.sizes)


def as_recipes(rows: Iterable[list[Any]]) -> tuple[Recipe, ...]:
    """Return the recipes that JSON has turned into lists."""
    recipes = (Recipe(*row) for row in rows)
    return tuple(r._replace(sources=tuple(SizeSource(*one) for one in r.sources)) for r in recipes)
