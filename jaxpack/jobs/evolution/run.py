"""A run of the GP, from its settings to its winner."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import jaxpack
from jaxpack.compute import Compute
from jaxpack.errors import check_seed, require, settings_or_default
from jaxpack.files import PathLike
from jaxpack.jobs.data.sampling import Sampler
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.evolution.breeder import Breeder
from jaxpack.jobs.evolution.state import (
    Generation,
    RunState,
    Scored,
    check_resumable,
    load_checkpoint,
    save_checkpoint,
)
from jaxpack.jobs.fitness import beside_baselines
from jaxpack.jobs.settings import GP, check_gp, default_gp, flatten, to_store
from jaxpack.programs.heuristic import Heuristic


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
    data = settings_or_default("data", data, Data)
    problem = data.problem()
    gp = default_gp(problem) if gp is None else settings_or_default("gp", gp, GP)
    check_gp(gp, problem)
    seed, compute = check_seed(seed), Compute(engine, workers)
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

    breeder, fresh = Breeder(gp, sampler, compute), {}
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
    best = winner(state, fresh)
    return Evolution(best, state.best.fitness, fresh, state.history, by_length, not fresh)


def winner(state: RunState, fresh: dict[str, float] | None = None) -> Heuristic:
    """The best rule so far, with a record of where it came from."""
    origin = {
        "made_by": f"jaxpack {jaxpack.__version__} train",
        "seed": state.settings["seed"],
        "generations": len(state.history) - 1,
        "fitness": state.best.fitness,
        "fresh_fitness": fresh or {},
        "settings": to_store(state.settings),
    }
    return replace(state.best.rule, name="evolved", origin=origin)
