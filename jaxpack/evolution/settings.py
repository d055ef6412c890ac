"""The settings of tuning, and of a run's time. They load without JAX, so errors come at once."""

from dataclasses import dataclass
from typing import Any

from jaxpack import errors
from jaxpack.errors import check_choice, check_integer, check_number, require, shorten

OPTIMIZERS = ("adam", "adamw", "sgd", "rmsprop", "lion")


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None:
        check_number("time_limit", time_limit, 1e-3, 1e9)


@dataclass
class Tuning:
    """The settings of `tune_heuristic`, which the `tune` command calls `tune.*`."""

    steps: int = 200
    pairs: int = 24  # Antithetic pairs of perturbations for each step.
    sigma: float = 0.3  # The standard deviation of the perturbations.
    optimizer: str = "adam"
    learning_rate: float = 0.05  # The rate at the start. It decays along a cosine.
    validation: int = 2000  # Cases that choose the result.
    validate_every: int = 10
    add: Any = None  # Gap registers: one, or a list. Each gets a term that starts at 0.

    def __post_init__(self) -> None:
        errors.widen_integers(self)
        check_integer("tune.steps", self.steps, 1, 10_000_000)
        check_integer("tune.pairs", self.pairs, 1, 100_000)
        check_number("tune.sigma", self.sigma, 1e-6, 100)
        check_choice("tune.optimizer", self.optimizer, OPTIMIZERS)
        check_number("tune.learning_rate", self.learning_rate, 1e-9, 100)
        check_integer("tune.validation", self.validation, 1, 1_000_000)
        check_integer("tune.validate_every", self.validate_every, 1, 10_000_000)
        require(
            all(isinstance(name, str) for name in self.added),
            f"tune.add is {shorten(self.add)}. Name gap registers, as in [glut,cover].",
        )

    @property
    def added(self) -> list[str]:
        if self.add is None:
            return []
        return list(self.add) if isinstance(self.add, list | tuple) else [self.add]
