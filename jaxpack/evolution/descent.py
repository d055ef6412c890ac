"""Gradient descent on a rule's constants, with optax.

Bin counts are a step function of the constants, so the gradient is that of the fitness smoothed
with Gaussian noise. Each perturbation is tried in both directions on the same cases, which
cancels most of the noise that the cases would add.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

from jaxpack.engine.devices import on_cpu
from jaxpack.errors import require
from jaxpack.evolution.settings import Tuning
from jaxpack.evolution.trials import FitnessOf
from jaxpack.programs.constants import constants_of, with_constants
from jaxpack.programs.heuristic import Heuristic

# For a step's number, counted from 0, it gives the step's cases and its source of noise.
Draw = Callable[[int], tuple[FitnessOf, np.random.Generator]]


class Position(NamedTuple):
    """Where a descent stands."""

    steps: int
    constants: np.ndarray
    optimizer: Any  # The state of the optax optimizer.


class Descent:
    """The one loop that tunes a form of rule. Its callers judge, save and stop between steps."""

    def __init__(self, template: Heuristic, tuning: Tuning) -> None:
        self._template, self._tuning = template, tuning
        schedule = optax.cosine_decay_schedule(tuning.learning_rate, tuning.steps, alpha=0.05)
        self._optimizer = getattr(optax, tuning.optimizer)(schedule)

    def start(self) -> Position:
        constants = constants_of(self._template)
        with on_cpu():
            return Position(0, constants, self._optimizer.init(constants))

    def restored(
        self, steps: int, constants: list[float], lists: list[Any], source: object
    ) -> Position:
        """Undo `as_lists`. The first state gives the structure and types, so none is stored."""
        blanks, structure = jax.tree.flatten(self.start().optimizer)
        require(
            list(map(np.shape, blanks)) == list(map(np.shape, lists)),
            f"{source} was written with another version of optax. Install that, or start anew.",
        )
        leaves = [np.array(x, blank.dtype) for x, blank in zip(lists, blanks, strict=True)]
        return Position(
            steps, np.array(constants, np.float32), jax.tree.unflatten(structure, leaves)
        )

    def steps(self, start: Position, draw: Draw) -> Iterator[Position]:
        """Yield the position after each of the steps that are left."""
        _, constants, state = start
        for step in range(start.steps, self._tuning.steps):
            gradient = self._gradient(constants, *draw(step))
            with on_cpu():
                updates, state = self._optimizer.update(gradient, state, constants)
                constants = np.asarray(optax.apply_updates(constants, updates))
            yield Position(step + 1, constants, state)

    def rule(self, constants: np.ndarray) -> Heuristic:
        return with_constants(self._template, constants)

    def _gradient(
        self, constants: np.ndarray, fitness: FitnessOf, rng: np.random.Generator
    ) -> np.ndarray:
        pairs = self._tuning.pairs
        noise = rng.standard_normal((pairs, len(constants)))
        trials = constants + self._tuning.sigma * np.concatenate([noise, -noise])
        values = fitness(list(map(self.rule, trials)))
        # Ranks, so that one perturbation that ruins the rule does not drown the others.
        ranks = ((values[:, None] > values).astype(float) - (values[:, None] < values)).mean(axis=1)
        return ((ranks[:pairs] - ranks[pairs:]) @ noise / pairs).astype(np.float32)


def as_lists(state: Any) -> list[Any]:
    """Return the arrays of an optimizer's state as JSON can hold them."""
    return [np.asarray(leaf).tolist() for leaf in jax.tree.leaves(state)]
