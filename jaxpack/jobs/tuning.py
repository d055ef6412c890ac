"""Refining a heuristic's constants with optax.

Bin counts are a step function of the constants, so the gradient is that of the fitness smoothed
with Gaussian noise. Each perturbation is tried in both directions on the same cases, which
cancels most of the noise that the cases would add.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import optax

import jaxpack
from jaxpack.compute import Compute
from jaxpack.engine.devices import on_host
from jaxpack.errors import check_seed, require, settings_or_default
from jaxpack.jobs.data.sampling import Sampler
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.fitness import Fitness, beside_baselines
from jaxpack.jobs.settings import Tuning, flatten
from jaxpack.programs.catalog import HeuristicLike, load_heuristic
from jaxpack.programs.heuristic import Heuristic, trimmed
from jaxpack.programs.instructions import Program, takes_term


class Step(NamedTuple):
    """A row of history.csv. Step 0 is the heuristic as it was given."""

    step: int
    best_fitness: float  # both on the validation cases
    fitness: float


@dataclass(frozen=True)
class Tuned:
    best: Heuristic  # the heuristic as given, unless another was better on the validation cases
    fitness: float
    fresh: dict[str, float]  # fitness on unseen instances: "best", "given", and the baselines
    history: list[Step]
    interrupted: bool


def tune_heuristic(
    heuristic: HeuristicLike,
    data: Data | None = None,
    tuning: Tuning | None = None,
    *,
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    on_step: Callable[[Step], None] | None = None,
) -> Tuned:
    """Tune the constant of every term. On Ctrl-C, the result holds the best so far."""
    given, seed = load_heuristic(heuristic), check_seed(seed)
    data = settings_or_default("data", data, Data)
    tuning = settings_or_default("tuning", tuning, Tuning)
    compute, template = Compute(engine, workers), trimmed(given)
    sampler = Sampler(data, seed, stage=1)
    constants = _constants(template)
    require(len(constants), f"{given.name} has no constants to tune. Choose a rule with a program.")
    validation = Fitness(sampler.validation(tuning.validation), compute)
    best, lowest = given, float(validation([given])[0])
    history, fresh = [Step(0, lowest, lowest)], {}

    rng = np.random.default_rng(seed)
    schedule = optax.cosine_decay_schedule(tuning.learning_rate, tuning.steps, alpha=0.05)
    optimizer = getattr(optax, tuning.optimizer)(schedule)
    with on_host():
        optimizer_state = optimizer.init(constants)
    try:
        for step in range(1, tuning.steps + 1):
            fitness = Fitness(sampler.training(step), compute)
            gradient = _gradient(template, constants, fitness, tuning, rng)
            with on_host():
                updates, optimizer_state = optimizer.update(gradient, optimizer_state, constants)
                constants = np.asarray(optax.apply_updates(constants, updates))
            if step % tuning.validate_every == 0 or step == tuning.steps:
                rule = _with_constants(template, constants)
                value = float(validation([rule])[0])
                best, lowest = (rule, value) if value < lowest else (best, lowest)
                history.append(Step(step, lowest, value))
                if on_step is not None:
                    on_step(history[-1])
        fresh = beside_baselines({"best": best, "given": given}, sampler.fresh(), compute)
    except KeyboardInterrupt:
        pass
    origin = {
        "made_by": f"jaxpack {jaxpack.__version__} tune",
        "seed": seed,
        "fitness": lowest,
        "fresh_fitness": fresh,
        "settings": flatten(seed=seed, engine=engine, tune=tuning, data=data),
        "tuned_from": given.origin or given.name,
    }
    return Tuned(replace(best, name="tuned", origin=origin), lowest, fresh, history, not fresh)


def _gradient(
    template: Heuristic,
    constants: np.ndarray,
    fitness: Fitness,
    tuning: Tuning,
    rng: np.random.Generator,
) -> np.ndarray:
    noise = rng.standard_normal((tuning.pairs, len(constants)))
    trials = constants + tuning.sigma * np.concatenate([noise, -noise])
    values = fitness([_with_constants(template, trial) for trial in trials])
    # Ranks, so that one perturbation that ruins the rule does not drown the others.
    ranks = np.sign(values[:, None] - values).mean(axis=1)
    differences = ranks[: tuning.pairs] - ranks[tuning.pairs :]
    return (differences @ noise / tuning.pairs).astype(np.float32)


def _constants(rule: Heuristic) -> np.ndarray:
    instructions = (*rule.item_program, *rule.gap_program)
    return np.array([i.constant for i in instructions if takes_term(i.operation)], np.float32)


def _with_constants(rule: Heuristic, constants: np.ndarray) -> Heuristic:
    values = iter(constants.astype(np.float32).tolist())

    def filled(program: Program) -> Program:
        return tuple(
            i._replace(constant=next(values)) if takes_term(i.operation) else i for i in program
        )

    return Heuristic(rule.items, rule.gaps, filled(rule.item_program), filled(rule.gap_program))
