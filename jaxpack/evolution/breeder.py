"""One generation: breed, evaluate, replace, and note the records."""

from dataclasses import replace

import jax
import numpy as np

from jaxpack.compute import Compute
from jaxpack.core import genome, operators
from jaxpack.core.operators import Rates
from jaxpack.core.settings import GP
from jaxpack.data.sampling import Sampler
from jaxpack.engine.devices import on_cpu
from jaxpack.evolution.fitness import Fitness
from jaxpack.evolution.state import Generation, RunState, Scored
from jaxpack.programs.heuristic import Heuristic, trimmed

_VALIDATED_PER_GENERATION = 2


class Breeder:
    """It steps from one `RunState` to the next. What it keeps between steps only saves work."""

    def __init__(self, gp: GP, sampler: Sampler, compute: Compute, starts: list[Heuristic]) -> None:
        self._gp, self._sampler, self._compute = gp, sampler, compute
        self._starts = [genome.padded(rule, gp, sampler.problem) for rule in starts]
        self._pools = genome.pools(gp, sampler.problem)
        self._rates = Rates._make(float(getattr(gp, name)) for name in Rates._fields)
        self._fitness = Fitness(sampler.training(0), compute, gp.evolves_waste)
        self.judge = self._fitness  # The judge chooses the winner.
        if gp.validation:
            self.judge = Fitness(sampler.validation(gp.validation), compute, gp.evolves_waste)

    def next_generation(self, state: RunState) -> RunState:
        gp, number = self._gp, len(state.history)
        if gp.fresh_cases:
            self._fitness = Fitness(self._sampler.training(number), self._compute, gp.evolves_waste)
        if number == 0:
            population = newcomers = self._initial(_key(state, 0))
        else:
            population, newcomers, size = state.population, [], gp.batch or gp.population
            for born in range(0, gp.population, size):
                key, births = _key(state, number, born), min(size, gp.population - born)
                population, offspring = self._replace(key, population, births)
                newcomers += offspring

        fitness = self._fitness(population)
        state = replace(state, population=population, by_length=self._records(state, newcomers))
        (record, best), lowest, mean = state.best, float(fitness.min()), float(fitness.mean())
        row = Generation(number, record, lowest, mean, best.length, str(best))
        return replace(state, history=[*state.history, row])

    def _initial(self, key: np.ndarray) -> list[Heuristic]:
        gp = self._gp
        templates = genome.linear_programs(gp, self._sampler.problem) if gp.linear_start else None
        with on_cpu():
            typed = _typed(key)
            genomes = operators.initialise(typed, self._pools, templates, gp.population, gp.lengths)
        random = genome.to_rules(genomes, gp, self._sampler.problem)
        return self._starts + random[len(self._starts) :]

    def _replace(
        self, key: np.ndarray, population: list[Heuristic], births: int
    ) -> tuple[list[Heuristic], list[Heuristic]]:
        """Breed a batch, evaluate it in one call, and let each of it replace a loser."""
        gp, size = self._gp, self._gp.batch or self._gp.population
        parents, costs = genome.to_genomes(population, gp), self._ranked(population)
        with on_cpu():
            breeding, replacing = _typed(key[:2]), _typed(key[2:])
            pools, rates = self._pools, self._rates
            bred = operators.breed(breeding, pools, parents, costs, rates, size, gp.tournament)
        offspring = genome.to_rules(bred, gp, self._sampler.problem)[:births]
        arrivals = np.pad(self._ranked(offspring), (0, size - births), constant_values=np.nan)
        with on_cpu():
            members = operators.survivors(replacing, costs, arrivals, gp.tournament).tolist()
        everyone = population + offspring
        return [everyone[member] for member in members], offspring

    def _ranked(self, rules: list[Heuristic]) -> np.ndarray:
        """Return what selection minimises. Taking 1 off keeps differences that float32 loses."""
        lengths = np.array([rule.length for rule in rules]) if self._gp.parsimony else 0
        return (self._fitness(rules) - 1 + self._gp.parsimony * lengths).astype(np.float32)

    def _records(self, state: RunState, newcomers: list[Heuristic]) -> dict[int, Scored]:
        if self._gp.validation:
            best_first = np.argsort(self._ranked(newcomers), kind="stable")
            newcomers = [newcomers[i] for i in best_first[:_VALIDATED_PER_GENERATION]]
            newcomers += [] if state.history else self._starts
        records = dict(state.by_length)
        values = self.judge(newcomers).tolist()
        for fitness, rule in zip(values, map(trimmed, newcomers), strict=True):
            if rule.length not in records or fitness < records[rule.length].fitness:
                records[rule.length] = Scored(fitness, rule)
        return records


def _key(state: RunState, *position: int) -> np.ndarray:
    """Return the bits of two keys. They depend on the position alone, so resuming repeats them."""
    return np.random.SeedSequence(state.key, spawn_key=position).generate_state(4)


def _typed(bits: np.ndarray) -> jax.Array:
    return jax.random.wrap_key_data(jax.device_put(bits[:2]), impl="threefry2x32")
