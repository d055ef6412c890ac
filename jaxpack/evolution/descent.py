"""Gradient descent on a rule's constants, with optax.

Bin counts are a step function of the constants, so the gradient is that of the fitness smoothed
with Gaussian noise. Each perturbation is tried in both directions on the same cases, which
cancels most of the noise that the cases would add.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

from jaxpack.engine.devices import on_cpu
from jaxpack.errors import require
from jaxpack.evolution.settings import Tuning
from jaxpack.evolution.trials import Draw, FitnessOf
from jaxpack.programs.constants import constants_of, with_constants
from jaxpack.programs.heuristic import Heuristic

# A quick descent has few steps, and Adam's usual momentum of 0.9 would lag ten of them behind.
_QUICK_MOMENTUM = 0.7
_QUICK_SLOTS = 64  # Its constants are padded to a multiple of this, so that one update compiles.


class Position(NamedTuple):
    """Where a descent stands."""

    steps: int
    constants: np.ndarray
    optimizer: Any  # The state of the optax optimizer.


class Descent:
    """The one loop that tunes a form of rule. Its callers judge, save and stop between steps.

    A `quick` one has orthogonal noise, less momentum and a compiled update. The plain one stays as
    it is, because a stored run must go on as it began.
    """

    def __init__(self, template: Heuristic, tuning: Tuning, quick: bool = False) -> None:
        self._template, self._tuning, self._quick = template, tuning, quick
        self._init, self._update = _optimizer(
            tuning.optimizer, tuning.learning_rate, tuning.steps, quick
        )

    def start(self) -> Position:
        constants = constants_of(self._template)
        with on_cpu():
            return Position(0, constants, self._init(self._padded(constants)))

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
                moved, state = self._update(self._padded(gradient), state, self._padded(constants))
                constants = np.asarray(moved)[: len(constants)]
            yield Position(step + 1, constants, state)

    def rule(self, constants: np.ndarray) -> Heuristic:
        return with_constants(self._template, constants)

    def _padded(self, values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, -len(values) % _QUICK_SLOTS)) if self._quick else values

    def _gradient(
        self, constants: np.ndarray, fitness: FitnessOf, rng: np.random.Generator
    ) -> np.ndarray:
        pairs = self._tuning.pairs
        shape = pairs, len(constants)
        noise = _orthogonal_noise(rng, *shape) if self._quick else rng.standard_normal(shape)
        trials = constants + self._tuning.sigma * np.concatenate([noise, -noise])
        values = fitness(list(map(self.rule, trials)))
        # Ranks, so that one perturbation that ruins the rule does not drown the others.
        ranks = ((values[:, None] > values).astype(float) - (values[:, None] < values)).mean(axis=1)
        return ((ranks[:pairs] - ranks[pairs:]) @ noise / pairs).astype(np.float32)


@functools.lru_cache(maxsize=16)
def _optimizer(
    name: str, rate: float, steps: int, quick: bool
) -> tuple[Callable[..., Any], Callable[..., Any]]:
    schedule = optax.cosine_decay_schedule(rate, steps, alpha=0.05)
    optimizer = optax.adam(schedule, _QUICK_MOMENTUM) if quick else getattr(optax, name)(schedule)

    def update(gradient: Any, state: Any, constants: Any) -> tuple[Any, Any]:
        updates, state = optimizer.update(gradient, state, constants)
        return optax.apply_updates(constants, updates), state

    return optimizer.init, jax.jit(update) if quick else update


def _orthogonal_noise(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Return noise of variance 1 whose rows are at right angles, as far as they can be.

    The steep directions of the fitness then add less noise to the gradient in the flat ones.
    """
    blocks = rng.standard_normal((-(-rows // columns), columns, min(rows, columns)))
    directions = np.linalg.qr(blocks).Q.swapaxes(1, 2).reshape(-1, columns)
    return directions[:rows] * columns**0.5


def as_lists(state: Any) -> list[Any]:
    """Return the arrays of an optimizer's state as JSON can hold them."""
    return [np.asarray(leaf).tolist() for leaf in jax.tree.leaves(state)]
