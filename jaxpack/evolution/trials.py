"""The cases that rules train on, and those that judge them. With `gp.stress`, some are hard ones.

A run then keeps a pool of the recipes on which its latest rule loses most to best fit, or offline
to BFD. Variations of those join every draw of cases. Before a rule is judged, the search goes on
against that very rule, so its fitness counts its own weaknesses and not those of its forebears.
"""

import random
from collections.abc import Callable, Sequence

import numpy as np

from jaxpack.adversary.archive import Archive, batch_of, offspring, ratios
from jaxpack.adversary.recipes import Recipe, drawn
from jaxpack.adversary.variation import SearchSpace, random_recipe
from jaxpack.core.settings import GP
from jaxpack.data.sampling import Sampler
from jaxpack.engine.counting import count_with_fills
from jaxpack.evolution.fitness import Fitness, Objective
from jaxpack.evolution.measures import Measure
from jaxpack.evolution.sieve import Sieve
from jaxpack.evolution.state import RunState, Scored
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.catalog import usual_opponent
from jaxpack.programs.heuristic import Heuristic

FitnessOf = Callable[[Sequence[Heuristic]], np.ndarray]  # It gives the fitness of each rule.
# For a step's number, counted from 0, it gives the step's cases and its source of noise.
Draw = Callable[[int], tuple[FitnessOf, np.random.Generator]]

# The first search starts from nothing, and later ones from the pool.
_FIRST_ROUNDS, _ROUNDS = 24, 6
_JUDGING_CASES = 384
_CASES_PER_HEAT_CASE = 4
_STREAM = 0, 1  # This keeps the draws apart from those of breeding and tuning.
_TRAINING, _CHOOSING, _SEARCHING, _JUDGING = range(4)


class Trials:
    """Each draw depends only on the run's key, its pool and a place, so resuming repeats it."""

    def __init__(self, gp: GP, sampler: Sampler, objective: Objective) -> None:
        self._gp, self._sampler, self._objective = gp, sampler, objective
        self._space = SearchSpace(online=not gp.lengths[0])
        self._opponent = usual_opponent(self._space.online)
        self._fixed = self._validation = self._heat = Fitness(sampler.fixed(), objective)
        if gp.validation:
            cases = sampler.validation(gp.validation)
            self._validation = Fitness(cases, objective)
            self._heat = Fitness(cases[::_CASES_PER_HEAT_CASE], objective)

    @property
    def sifts(self) -> bool:
        """Whether `gp.case_uses` applies. Only in a sum of bins does a tied case tell nothing."""
        is_sum = self._objective.measure.bin_weights is not None
        return self._gp.case_uses > 1 and self._gp.fresh_cases and is_sum

    def training(self, state: RunState, *place: int) -> FitnessOf:
        fitness = self._fixed
        if self._gp.fresh_cases:
            fitness = Fitness(self._sampler.training(*place), self._objective)
        return self._with_hard(fitness, state, place)

    def for_descent(self, state: RunState, *place: int) -> Draw:
        """Return each step's cases and noise. The zeros set the noise apart from breeding's."""
        sieve = Sieve(self._objective, self._gp.case_uses)

        def draw(step: int) -> tuple[FitnessOf, np.random.Generator]:
            seeds = np.random.SeedSequence(state.key, spawn_key=(0, 0, *place, step))
            rng = np.random.default_rng(seeds)
            if not self.sifts:
                return self.training(state, *place, step), rng
            sieve.add(self._sampler.training(*place, step), rng)
            return self._with_hard(sieve, state, (*place, step)), rng

        return draw

    def heat(self, state: RunState, *place: int) -> FitnessOf:
        """Return the fitness on a part of the cases that judge, for dropping poor rules early."""
        return self._with_hard(self._heat, state, place)

    def _with_hard(self, fitness: FitnessOf, state: RunState, place: tuple[int, ...]) -> FitnessOf:
        if not self._gp.stress:
            return fitness
        loss = self._loss(state.hard, self._gp.stress, self._rng(state, _TRAINING, *place))
        return lambda rules: fitness(rules) + loss(rules)

    def judged(
        self, state: RunState, rules: list[Heuristic], *place: int
    ) -> tuple[list[Scored], RunState]:
        """Return the rules with their fitness, and the state with the pool to go on with.

        With `gp.stress` only the most promising rule is searched against, and only it is returned.
        """
        values = self._validation(rules)
        if not self._gp.stress:
            return list(map(Scored, values.tolist(), rules)), state
        best = 0
        if len(rules) > 1:
            loss = self._loss(state.hard, _JUDGING_CASES, self._rng(state, _CHOOSING, *place))
            best = int((values + loss(rules)).argmin())
        rule = rules[best]

        def contest(batch: Batch) -> np.ndarray:
            return np.vstack([self._bins(rule, batch), self._bins(self._opponent, batch)])

        archive = Archive(contest, self._space, self._rng(state, _SEARCHING, *place), state.hard)
        for _ in range(_ROUNDS if state.hard else _FIRST_ROUNDS):
            archive.search()
        hard = tuple(finding.instance.recipe for finding in archive.hardest())
        loss, rise = self._loss(hard, _JUDGING_CASES, self._rng(state, _JUDGING)), 0.0
        if state.by_length:  # The search grows stronger, which must not favour the early rules.
            record, winner = state.best
            rise = max(float(self._validation([winner])[0] + loss([winner])[0]) - record, 0)
        return [Scored(float(values[best] + loss([rule])[0]), rule)], state.with_hard(hard, rise)

    def require_as_stored(self, winner: Scored) -> None:
        """Refuse a user's fitness that has changed. The loss on hard cases would hide that."""
        if not self._gp.stress:
            self._validation.require_as_stored(winner.rule, winner.fitness)

    def _loss(self, hard: Sequence[Recipe], cases: int, rng: random.Random) -> Fitness:
        """Return what new hard cases add to the fitness. A win on one does not offset a loss."""
        recipes = [
            offspring(hard, self._space, rng) if hard else random_recipe(self._space, rng)
            for _ in range(cases)
        ]
        batch = batch_of(list(map(drawn, recipes)))
        other_bins, weight = self._bins(self._opponent, batch), self._gp.stress_weight
        measure = Measure(
            lambda outcome, _: weight * (ratios(outcome.bins, other_bins) - 1).clip(0).mean(axis=1),
            "loss on hard instances",
        )
        return Fitness(batch, self._objective._replace(measure=measure))

    def _bins(self, rule: Heuristic, batch: Batch) -> np.ndarray:
        own = () if rule is self._opponent else self._objective.own
        return count_with_fills([rule], batch, self._objective.compute, own=own)[0][0]

    def _rng(self, state: RunState, *place: int) -> random.Random:
        seeds = np.random.SeedSequence(state.key, spawn_key=(*_STREAM, *place))
        return random.Random(int(seeds.generate_state(1, np.uint64)[0]))
