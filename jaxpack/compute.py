"""How a job may use the machine. This module loads without JAX, so settings are checked fast."""

import os
from dataclasses import dataclass

from jaxpack.errors import check_choice, check_integer

ENGINES = ("auto", "loop", "vmap")


@dataclass(frozen=True)
class Compute:
    engine: str = "auto"
    workers: int | None = None  # Cores for `loop`, devices for `vmap`; None for all.

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        if self.workers is not None:
            check_integer("workers", self.workers, 1, 4096)


def cores_for(workers: int | None) -> int:
    """Return how many processes can really run at once, when this many workers are asked for."""
    return min(workers or available_cores(), available_cores())


def available_cores() -> int:
    """Return the cores that this process may use, which a cluster's scheduler may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
