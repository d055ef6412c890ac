"""Refining the constants of a given heuristic, with a checkpoint. `descent.py` has the method."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

import jaxpack
from jaxpack.compute import Compute
from jaxpack.data.sampling import Sampler
from jaxpack.data.sources import Data, Instances, as_data
from jaxpack.errors import check_choice, check_seed, require, settings_or_default
from jaxpack.evolution.descent import Descent, Position, as_lists
from jaxpack.evolution.fitness import Fitness, Objective, beside_baselines
from jaxpack.evolution.measures import FitnessLike, load_measure, name_of
from jaxpack.evolution.settings import Tuning
from jaxpack.evolution.stored_settings import differences, flatten, to_store
from jaxpack.files import PathLike, read_sealed, write_sealed
from jaxpack.programs.catalog import HeuristicLike, load_heuristic, require_problem
from jaxpack.programs.constants import constants_of
from jaxpack.programs.heuristic import Heuristic, registers_of, to_fields, trimmed, with_programs
from jaxpack.programs.instructions import MAX_LENGTH, parse

VERSION = 1


class Step(NamedTuple):
    """A row of history.csv. Step 0 is the heuristic as it was given."""

    step: int
    best_fitness: float  # Both are measured on the validation cases.
    fitness: float


@dataclass(frozen=True)
class TuningState:
    """The state after a whole step."""

    settings: dict[str, Any]  # They are flat, and named as overrides are.
    given: dict[str, Any]  # The heuristic's choices and programs.
    data_fingerprint: int
    position: Position
    random: dict[str, Any]  # The state of NumPy's bit generator.
    best: np.ndarray | None = None  # The best constants, once some have beaten the given ones.
    history: tuple[Step, ...] = ()


@dataclass(frozen=True)
class Tuned:
    best: Heuristic  # The heuristic as given, unless another was better on the validation cases.
    fitness: float
    fresh: dict[str, float]  # Fitness on unseen instances: "best", "given", and the baselines.
    history: list[Step]
    interrupted: bool


def tune_heuristic(
    heuristic: HeuristicLike,
    data: Data | Instances | None = None,
    tuning: Tuning | None = None,
    *,
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    on_step: Callable[[Step], None] | None = None,
    fitness: FitnessLike = None,
) -> Tuned:
    """Refine the constant of every term of a heuristic, by gradient descent with optax.

    Args:
        heuristic: A built-in name, a saved file or a `Heuristic`.
        data: The instances to train on: a `Data`, or a list of `(sizes, capacity)`.
        tuning: The settings of the search.
        seed: It drives everything random.
        engine: "loop" for CPUs, "vmap" for accelerators, or "auto".
        workers: The number of cores or devices to use. The default is all.
        checkpoint: A file that is written after each step, and resumed from if it exists.
        on_step: A function to call after each step.
        fitness: What to minimise, as for `evolve`.

    Returns:
        The tuned rule as `best`, which is the given rule if nothing beat it on validation cases.

    Examples:
        >>> tuned = jaxpack.tune_heuristic("gp13", tuning=jaxpack.Tuning(steps=2, validation=24))
        >>> sorted(tuned.fresh)
        ['best', 'bfd', 'given', 'smin']
    """
    given, seed = load_heuristic(heuristic), check_seed(seed)
    data = as_data(data)
    tuning = settings_or_default("tuning", tuning, Tuning)
    compute, template = Compute(engine, workers), _with_terms(trimmed(given), tuning.added)
    require_problem(given, data.problem())
    sampler = Sampler(data, seed, stage=1)
    require(
        len(constants_of(template)),
        f"{given.name} has no constants to tune. Choose a rule with a program.",
    )
    objective = Objective(
        load_measure(fitness, given.problem, given.gaps == "waste"), compute, given.own
    )
    validation = Fitness(sampler.validation(tuning.validation), objective)
    descent, rng = Descent(template, tuning), np.random.default_rng(seed)
    state = TuningState(
        flatten(seed=seed, engine=engine, tune=tuning, data=data, fitness=name_of(fitness)),
        {key: value for key, value in to_fields(given).items() if key not in ("name", "origin")},
        sampler.fingerprint,
        descent.start(),
        dict(rng.bit_generator.state),
    )

    def draw(step: int) -> tuple[Fitness, np.random.Generator]:
        return Fitness(sampler.training(step + 1), objective), rng

    def reached(state: TuningState, at: Position) -> TuningState:
        state = replace(state, position=at, random=dict(rng.bit_generator.state))
        if at.steps % tuning.validate_every and at.steps < tuning.steps:
            return state
        value = float(validation([descent.rule(at.constants)])[0])
        lowest = state.history[-1].best_fitness
        best, lowest = (at.constants, value) if value < lowest else (state.best, lowest)
        return replace(state, best=best, history=(*state.history, Step(at.steps, lowest, value)))

    def best_of(state: TuningState) -> Heuristic:
        return given if state.best is None else descent.rule(state.best)

    if checkpoint is not None and os.path.exists(checkpoint):
        state = load_tuning(checkpoint, state, descent)
        validation.require_as_stored(given, state.history[0].fitness)
        rng.bit_generator.state = state.random
    else:
        first = float(validation([given])[0])
        state = replace(state, history=(Step(0, first, first),))
        if checkpoint is not None:
            save_tuning(checkpoint, state)
    fresh = {}
    with contextlib.suppress(KeyboardInterrupt):
        for at in descent.steps(state.position, draw):
            state = reached(state, at)
            if checkpoint is not None:
                save_tuning(checkpoint, state)
            if on_step is not None and state.history[-1].step == at.steps:
                on_step(state.history[-1])
        rules = {"best": best_of(state), "given": given}
        fresh = beside_baselines(rules, sampler.fresh(), objective)
    best, history, lowest = best_of(state), list(state.history), state.history[-1].best_fitness
    origin = {
        "made_by": f"jaxpack {jaxpack.__version__} tune",
        "seed": seed,
        "fitness": lowest,
        "fresh_fitness": fresh,
        "settings": to_store(state.settings),
        "tuned_from": given.origin or given.name,
    }
    return Tuned(replace(best, name="tuned", origin=origin), lowest, fresh, history, not fresh)


def _with_terms(rule: Heuristic, names: list[str]) -> Heuristic:
    """Return the rule with a term of 0 for each of these gap registers. It packs as before."""
    registers = registers_of(rule)[1]
    require(
        rule.gap_program or not names,
        "tune.add adds terms to a gap program, and this rule has none. Remove tune.add.",
    )
    for name in names:
        check_choice("tune.add", name, [row.name for row in registers])
    gap = rule.gap_program + tuple(parse(f"A=A+0*{name}", registers) for name in names)
    require(len(gap) <= MAX_LENGTH, f"A program may have {MAX_LENGTH} terms. Shorten tune.add.")
    return with_programs(rule, rule.item_program, gap)


def save_tuning(path: PathLike, state: TuningState) -> None:
    fields = {
        "settings": to_store(state.settings),
        "given": state.given,
        "data_fingerprint": state.data_fingerprint,
        "constants": state.position.constants.tolist(),
        "optimizer": as_lists(state.position.optimizer),
        "random": state.random,
        "step": state.position.steps,
        "best": None if state.best is None else state.best.tolist(),
        "history": state.history,
    }
    write_sealed(path, "tuning", VERSION, fields)


def load_tuning(path: PathLike, start: TuningState, descent: Descent) -> TuningState:
    """Return the stored state, if it is of the run that begins with `start`."""
    stored = read_sealed(path, "tuning", VERSION)
    defaults = flatten(seed=0, engine="auto", tune=Tuning(), data=Data(), fitness=None)
    changed = list(differences(stored["settings"], start.settings, defaults).values())
    if stored["given"] != start.given:
        changed.append("the heuristic has changed")
    if stored["data_fingerprint"] != start.data_fingerprint:
        source = "files at data.path" if start.settings["data.path"] else "instances"
        changed.append(f"the {source} have changed")
    require(
        not changed,
        f"Cannot go on from {path}: {'; '.join(changed)}. Restore that, or start a new run.",
    )
    return replace(
        start,
        position=descent.restored(stored["step"], stored["constants"], stored["optimizer"], path),
        random=stored["random"],
        best=None if stored["best"] is None else np.array(stored["best"], np.float32),
        history=tuple(Step(*row) for row in stored["history"]),
    )
