"""Gradient descent on a rule's constants, with optax.

Bin counts are a step function of the constants, so the gradient is that of the fitness smoothed
with Gaussian noise. Each perturbation is tried in both directions on the same cases, which
cancels most of the noise that the cases would add.
"""

from typing import Any

import jax
import numpy as np
import optax

from jaxpack.engine.devices import on_cpu
from jaxpack.errors import require
from jaxpack.evolution.fitness import Fitness
from jaxpack.evolution.settings import Tuning
from jaxpack.programs.constants import with_constants
from jaxpack.programs.heuristic import Heuristic


class Descent:
    """It makes steps on the constants of one form of rule. The caller keeps them and the state."""

    def __init__(self, template: Heuristic, tuning: Tuning) -> None:
        self._template, self._tuning = template, tuning
        schedule = optax.cosine_decay_schedule(tuning.learning_rate, tuning.steps, alpha=0.05)
        self._optimizer = getattr(optax, tuning.optimizer)(schedule)

    def start(self, constants: np.ndarray) -> Any:
        """Return the optimizer's first state."""
        with on_cpu():
            return self._optimizer.init(constants)

    def step(
        self, constants: np.ndarray, state: Any, fitness: Fitness, rng: np.random.Generator
    ) -> tuple[np.ndarray, Any]:
        """Return the next constants, and the optimizer's next state."""
        gradient = self._gradient(constants, fitness, rng)
        with on_cpu():
            updates, state = self._optimizer.update(gradient, state, constants)
            return np.asarray(optax.apply_updates(constants, updates)), state

    def _gradient(
        self, constants: np.ndarray, fitness: Fitness, rng: np.random.Generator
    ) -> np.ndarray:
        pairs = self._tuning.pairs
        noise = rng.standard_normal((pairs, len(constants)))
        trials = constants + self._tuning.sigma * np.concatenate([noise, -noise])
        values = fitness([with_constants(self._template, trial) for trial in trials])
        # Ranks, so that one perturbation that ruins the rule does not drown the others.
        ranks = np.sign(values[:, None] - values).mean(axis=1)
        return ((ranks[:pairs] - ranks[pairs:]) @ noise / pairs).astype(np.float32)


def as_lists(state: Any) -> list[Any]:
    """Return the arrays of an optimizer's state as JSON can hold them."""
    return [np.asarray(leaf).tolist() for leaf in jax.tree.leaves(state)]


def from_lists(lists: list[Any], first_state: Any, source: object) -> Any:
    """Undo `as_lists`. The first state gives the structure and types, so that none is stored."""
    blanks, structure = jax.tree.flatten(first_state)
    require(
        list(map(np.shape, blanks)) == list(map(np.shape, lists)),
        f"{source} was written with another version of optax. Install that, or start a new run.",
    )
    leaves = [np.array(x, blank.dtype) for x, blank in zip(lists, blanks, strict=True)]
    return jax.tree.unflatten(structure, leaves)
