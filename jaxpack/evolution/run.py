"""A run of the GP, from its settings to its winner: generations, then tuning, then pruning."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

import jaxpack
from jaxpack.compute import Compute
from jaxpack.core.search import Search
from jaxpack.core.settings import GP, check_gp, default_gp
from jaxpack.data.sampling import Sampler
from jaxpack.data.sources import Data, Instances, as_data
from jaxpack.errors import check_seed, require, settings_or_default
from jaxpack.evolution import state as checkpoints
from jaxpack.evolution.breeder import Breeder
from jaxpack.evolution.clock import Clock
from jaxpack.evolution.fitness import Objective, beside_baselines
from jaxpack.evolution.measures import FitnessLike, load_measure, name_of
from jaxpack.evolution.refiner import Refiner
from jaxpack.evolution.settings import check_time_limit
from jaxpack.evolution.state import Generation, RunState, Scored
from jaxpack.evolution.stored_settings import flatten, to_store
from jaxpack.evolution.trials import Trials
from jaxpack.files import PathLike
from jaxpack.programs.heuristic import Heuristic


@dataclass(frozen=True)
class Evolution:
    best: Heuristic
    fitness: float  # Its fitness on the cases that chose it.
    fresh: dict[str, float]  # Fitness on unseen instances: "best", and the baselines by name.
    history: list[Generation]
    by_length: list[Scored]  # The best rule of each length, shortest first.
    interrupted: bool
    tuned: list[float] = field(default_factory=list)  # Fitness before and after each round.
    timed_out: bool = False

    @property
    def front(self) -> list[Scored]:
        """The rules of `by_length` that beat every shorter one."""
        kept: list[Scored] = []
        for scored in self.by_length:
            if not kept or scored.fitness < kept[-1].fitness:
                kept.append(scored)
        return kept


def evolve(
    data: Data | Instances | None = None,
    gp: GP | None = None,
    *,
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    on_generation: Callable[[RunState], None] | None = None,
    time_limit: float | None = None,
    on_refinement: Callable[[RunState], None] | None = None,
    fitness: FitnessLike = None,
) -> Evolution:
    """Evolve a heuristic by genetic programming. With no arguments, this is the paper's run.

    Args:
        data: The instances to train on: a `Data`, or a list of `(sizes, capacity)`.
        gp: The settings of the search.
        seed: It drives everything random.
        engine: "loop" for CPUs, "vmap" for accelerators, or "auto".
        workers: The number of cores or devices to use. The default is all.
        checkpoint: A file that is written as the run goes, and resumed from if it exists.
        on_generation: A function to call with the run's state after each generation.
        time_limit: The seconds for the search. Each stage is cut short so that all have a turn.
        on_refinement: A function to call after each round of tuning and each pruned rule.
        fitness: What to minimise: "paper", "total", "falkenauer", "worst", "FILE.py:NAME", or a
            function of `(outcome, cases)` that gives one number for each rule.

    Returns:
        The winner as `best`, with its fitness and history. After Ctrl-C it is the best so far.

    Examples:
        >>> result = jaxpack.evolve(gp=jaxpack.GP(population=20, generations=2))
        >>> result.fresh["best"] < result.fresh["bfd"]
        True
    """
    data = as_data(data)
    problem = data.problem()
    gp = default_gp(problem) if gp is None else settings_or_default("gp", gp, GP)
    check_gp(gp, problem)
    check_time_limit(time_limit)
    seed, compute, clock = check_seed(seed), Compute(engine, workers), Clock(gp, time_limit)
    measure, sampler = load_measure(fitness, problem, gp.evolves_waste), Sampler(data, seed)
    settings = flatten(seed=seed, engine=engine, gp=gp, data=data, fitness=name_of(fitness))
    state = _first_state(settings, sampler, checkpoint)
    search = Search(_going_on(gp, state), problem)
    objective = Objective(measure, compute, search.kind.language.own)
    trials = Trials(gp, sampler, objective)
    breeder, refiner, fresh = Breeder(gp, search, trials), Refiner(gp, trials), {}
    if state.history:
        trials.require_as_stored(state.best)
    clock.take_pace(partial(breeder.sample, state), sampler, objective)

    def report(callback: Callable[[RunState], None] | None, saves: bool) -> None:
        if checkpoint is not None and saves:
            checkpoints.save_checkpoint(checkpoint, state)
        if callback is not None:
            callback(state)

    try:
        while len(state.history) <= gp.generations and (not state.history or clock.for_breeding()):
            state = breeder.next_generation(replace(state, refinement=None))
            report(on_generation, saves=True)
        # Work that was cut short or follows such work is not saved, so that a run which goes on
        # ends as an unbroken one does. Nor is pruning with no refits, which is quick to do again.
        state = refiner.begin(state)
        while refiner.can_tune(state) and clock.for_tuning():
            state = refiner.tune(state, clock.for_tuning)
            report(on_refinement, saves=not clock.ran_out)
        while refiner.can_prune(state) and clock.for_pruning():
            state = refiner.prune(state, clock.for_refits)
            report(on_refinement, saves=gp.refit_steps > 0 and not clock.ran_out)
        fresh = beside_baselines(
            {"best": state.best.rule}, clock.affordable(sampler.fresh()), objective
        )
    except KeyboardInterrupt:
        if not state.history:
            raise
    best = state.best
    # A program of no instructions is a baseline, which needs no place among the evolved.
    by_length = [
        scored._replace(rule=_described(state, scored, f"evolved-{length}"))
        for length, scored in sorted(state.records.items())
        if length or scored == best
    ]
    tuned = [scored.fitness for scored in state.refinement.tuned] if state.refinement else []
    rule, history = winner(state, fresh), state.history
    return Evolution(rule, best.fitness, fresh, history, by_length, not fresh, tuned, clock.ran_out)


def _going_on(gp: GP, state: RunState) -> GP:
    """Return settings that need no files of `gp.start`, if the population has been drawn.

    Its members stand in for them, as far as they have own registers that the search must know.
    """
    if not state.history:
        return gp
    owners = {row: rule for rule in state.population for row in rule.own}
    return replace(gp, start=list(dict.fromkeys(owners.values())))


def _first_state(
    settings: dict[str, Any], sampler: Sampler, checkpoint: PathLike | None
) -> RunState:
    if checkpoint is None or not os.path.exists(checkpoint):
        first, second = np.random.SeedSequence(settings["seed"]).generate_state(2).tolist()
        return RunState(settings, (first, second), sampler.fingerprint)
    state = checkpoints.load_checkpoint(checkpoint)
    checkpoints.check_resumable(state.settings, settings, len(state.history) - 1)
    path = settings["data.path"]
    source = f"The files at data.path ({path})" if path else "The instances"
    require(
        state.data_fingerprint == sampler.fingerprint,
        f"{source} have changed since the checkpoint. Restore them, or start a new run.",
    )
    return replace(state, settings=settings)


def winner(state: RunState, fresh: dict[str, float] | None = None) -> Heuristic:
    """Return the best rule so far, with a record of where it came from."""
    return _described(state, state.best, "evolved", fresh)


def _described(
    state: RunState, scored: Scored, name: str, fresh: dict[str, float] | None = None
) -> Heuristic:
    origin = {
        "made_by": f"jaxpack {jaxpack.__version__} train",
        "seed": state.settings["seed"],
        "generations": len(state.history) - 1,
        "fitness": scored.fitness,
        "fresh_fitness": fresh or {},
        "settings": to_store(state.settings),
    }
    return replace(scored.rule, name=name, origin=origin)
