"""A run of the GP, from its settings to its winner."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace

import jax
import numpy as np

import jaxpack
from jaxpack.compute import Compute
from jaxpack.engine.devices import on_cpu
from jaxpack.errors import check_seed, require
from jaxpack.files import PathLike
from jaxpack.instances.data import Data
from jaxpack.instances.sampling import Sampler
from jaxpack.jobs.evolution import genome, operators
from jaxpack.jobs.evolution.state import (
    Generation,
    RunState,
    Scored,
    check_resumable,
    load_checkpoint,
    save_checkpoint,
)
from jaxpack.jobs.fitness import Fitness, beside_baselines
from jaxpack.jobs.settings import GP, flatten
from jaxpack.programs.heuristic import Heuristic, trimmed

_VALIDATED_PER_GENERATION = 2


@dataclass(frozen=True)
class Evolution:
    best: Heuristic
    fitness: float  # on the cases that chose it
    fresh: dict[str, float]  # fitness on unseen instances: "best", and the baselines by name
    history: list[Generation]
    by_length: list[Scored]  # the best rule at each length, shortest first
    interrupted: bool


def evolve(
    data: Data | None = None,
    gp: GP | None = None,
    *,
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    on_generation: Callable[[RunState], None] | None = None,
) -> Evolution:
    """Evolve a heuristic. With no arguments, this is the paper's run.

    `checkpoint` is a file that is written after each generation, and resumed from if it exists.
    On Ctrl-C, the result holds the best so far and has `interrupted` set.
    """
    data, gp, compute = data or Data(), gp or GP(), Compute(engine, workers)
    check_seed(seed)
    sampler = Sampler(data, seed)
    settings = flatten(seed=seed, engine=engine, gp=gp, data=data)
    first, second = np.random.SeedSequence(seed).generate_state(2).tolist()
    state = RunState(settings, (first, second), sampler.fingerprint)
    if checkpoint is not None and os.path.exists(checkpoint):
        state = load_checkpoint(checkpoint)
        check_resumable(state.settings, settings, len(state.history) - 1)
        require(
            state.data_fingerprint == sampler.fingerprint,
            f"The files at data.path ({data.path}) have changed since the checkpoint. "
            "Restore them, or start a new run.",
        )
        state = replace(state, settings=settings)

    breeder, fresh = _Breeder(gp, sampler, compute), {}
    try:
        while len(state.history) <= gp.generations:
            state = breeder.next_generation(state)
            if checkpoint is not None:
                save_checkpoint(checkpoint, state)
            if on_generation is not None:
                on_generation(state)
        fresh = beside_baselines({"best": state.best.rule}, sampler.fresh(), compute)
    except KeyboardInterrupt:
        if not state.history:
            raise
    by_length = [state.by_length[length] for length in sorted(state.by_length)]
    return Evolution(
        winner(state, fresh), state.best.fitness, fresh, state.history, by_length, not fresh
    )


def winner(state: RunState, fresh: dict[str, float] | None = None) -> Heuristic:
    """The best rule so far, with a record of where it came from."""
    origin = {
        "made_by": f"jaxpack {jaxpack.__version__} train",
        "seed": state.settings["seed"],
        "generations": len(state.history) - 1,
        "fitness": state.best.fitness,
        "fresh_fitness": fresh or {},
        "settings": state.settings,
    }
    return replace(state.best.rule, name="evolved", origin=origin)


class _Breeder:
    """Steps from one `RunState` to the next. What it keeps between steps only saves work."""

    def __init__(self, gp: GP, sampler: Sampler, compute: Compute) -> None:
        self._gp, self._sampler, self._compute = gp, sampler, compute
        self._pools = genome.pools(gp)
        self._rates = operators.Rates(
            *(float(getattr(gp, name)) for name in operators.Rates._fields)
        )
        self._fitness = Fitness(sampler.training(0), compute)
        self._validation = (
            Fitness(sampler.validation(gp.validation), compute) if gp.validation else None
        )

    def next_generation(self, state: RunState) -> RunState:
        gp, number = self._gp, len(state.history)
        if gp.fresh_cases:
            self._fitness = Fitness(self._sampler.training(number), self._compute)
        if number == 0:
            population = newcomers = self._initial(_key(state, 0))
        else:
            population, newcomers, size = state.population, [], gp.batch or gp.population
            for born in range(0, gp.population, size):
                key = _key(state, number, born)
                population, offspring = self._replace(
                    key, population, min(size, gp.population - born)
                )
                newcomers += offspring

        fitness = self._fitness(population)
        state = replace(state, population=population, by_length=self._records(state, newcomers))
        best = state.best
        row = Generation(
            number,
            best.fitness,
            float(fitness.min()),
            float(fitness.mean()),
            best.rule.length,
            str(best.rule),
        )
        return replace(state, history=[*state.history, row])

    def _initial(self, key: np.ndarray) -> list[Heuristic]:
        gp = self._gp
        templates = genome.linear_programs(gp) if gp.linear_start else None
        with on_cpu():
            genomes = operators.initialise(
                _typed(key), self._pools, templates, gp.population, gp.lengths
            )
        return genome.to_rules(genomes, gp)

    def _replace(
        self, key: np.ndarray, population: list[Heuristic], births: int
    ) -> tuple[list[Heuristic], list[Heuristic]]:
        """Breed a batch, evaluate it in one call, and let each of it replace a loser."""
        gp, size = self._gp, self._gp.batch or self._gp.population
        parents, costs = genome.to_genomes(population, gp), self._ranked(population)
        with on_cpu():
            breeding, replacing = _typed(key[:2]), _typed(key[2:])
            bred = operators.breed(
                breeding, parents, costs, self._pools, self._rates, size, gp.tournament
            )
        offspring = genome.to_rules(bred, gp)[:births]
        arrivals = np.pad(self._ranked(offspring), (0, size - births), constant_values=np.nan)
        with on_cpu():
            members = operators.survivors(replacing, costs, arrivals, gp.tournament).tolist()
        everyone = population + offspring
        return [everyone[member] for member in members], offspring

    def _ranked(self, rules: list[Heuristic]) -> np.ndarray:
        """What selection minimises. Taking 1 off keeps the differences that float32 would lose."""
        lengths = np.array([rule.length for rule in rules]) if self._gp.parsimony else 0
        return (self._fitness(rules) - 1 + self._gp.parsimony * lengths).astype(np.float32)

    def _records(self, state: RunState, newcomers: list[Heuristic]) -> dict[int, Scored]:
        if self._validation is not None:
            best_first = np.argsort(self._ranked(newcomers), kind="stable")
            newcomers = [newcomers[i] for i in best_first[:_VALIDATED_PER_GENERATION]]
        records = dict(state.by_length)
        values = (self._validation or self._fitness)(newcomers).tolist()
        for fitness, rule in zip(values, map(trimmed, newcomers), strict=True):
            if rule.length not in records or fitness < records[rule.length].fitness:
                records[rule.length] = Scored(fitness, rule)
        return records


def _key(state: RunState, *position: int) -> np.ndarray:
    """Two keys' worth of bits. They depend on the position alone, so a resumed run repeats them."""
    return np.random.SeedSequence(state.key, spawn_key=position).generate_state(4)


def _typed(bits: np.ndarray) -> jax.Array:
    return jax.random.wrap_key_data(jax.device_put(bits[:2]), impl="threefry2x32")
