"""Where tuning stands, and its checkpoint."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import require
from jaxpack.files import PathLike
from jaxpack.jobs.checksums import read_sealed, write_sealed
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.descent import as_lists, from_lists
from jaxpack.jobs.settings import Tuning, flatten, to_store
from jaxpack.jobs.stored_settings import differences

VERSION = 1


class Step(NamedTuple):
    """A row of history.csv. Step 0 is the heuristic as it was given."""

    step: int
    best_fitness: float  # both on the validation cases
    fitness: float


@dataclass(frozen=True)
class TuningState:
    """The state after a whole step."""

    settings: dict[str, Any]  # flat, by the names of the overrides
    given: dict[str, Any]  # the heuristic's choices and programs
    data_fingerprint: int
    constants: np.ndarray
    optimizer: Any  # optax's state
    random: dict[str, Any]  # that of NumPy's bit generator
    step: int = 0
    best: np.ndarray | None = None  # the best constants, once some have beaten the given ones
    history: tuple[Step, ...] = ()


def save_tuning(path: PathLike, state: TuningState) -> None:
    arrays = {
        "constants": state.constants.tolist(),
        "optimizer": as_lists(state.optimizer),
        "best": None if state.best is None else state.best.tolist(),
    }
    write_sealed(
        path, "tuning", VERSION, vars(state) | arrays | {"settings": to_store(state.settings)}
    )


def load_tuning(path: PathLike, start: TuningState) -> TuningState:
    """The stored state, if it is of the run that begins with `start`."""
    stored = read_sealed(path, "tuning", VERSION)
    defaults = flatten(seed=0, engine="auto", tune=Tuning(), data=Data())
    changed = list(differences(stored["settings"], start.settings, defaults).values())
    if stored["given"] != start.given:
        changed.append("the heuristic has changed")
    if stored["data_fingerprint"] != start.data_fingerprint:
        changed.append("the files at data.path have changed")
    require(
        not changed,
        f"Cannot go on from {path}: {'; '.join(changed)}. Restore that, or start a new run.",
    )
    return replace(
        start,
        constants=np.array(stored["constants"], np.float32),
        optimizer=from_lists(stored["optimizer"], start.optimizer, path),
        random=stored["random"],
        step=stored["step"],
        best=None if stored["best"] is None else np.array(stored["best"], np.float32),
        history=tuple(Step(*row) for row in stored["history"]),
    )
