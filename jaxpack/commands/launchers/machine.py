"""What a command may do to its own process, and the library may not: caches, devices, warnings."""

import contextlib
import os
import random
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode

from jaxpack.commands.compile_cache import use_compile_cache
from jaxpack.commands.launchers import gpus
from jaxpack.commands.runs.locks import BusyError, locked
from jaxpack.compute import available_cores


def prepare_process() -> None:
    """Call this first: JAX reads its environment when it is imported."""
    if HydraConfig.get().mode == RunMode.MULTIRUN:
        share_gpu_memory()
    use_compile_cache()


def share_gpu_memory() -> None:
    """Stop JAX from taking 75% of a GPU's memory at its start, as other jobs need some too."""
    if not any(name.startswith(("XLA_PYTHON_CLIENT_", "XLA_CLIENT_MEM_")) for name in os.environ):
        os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"


@contextlib.contextmanager
def share_of_machine() -> Iterator[int | None]:
    """Take this job's GPUs and yield its cores, if a launcher runs several jobs here, or None."""
    hydra: Any = HydraConfig.get()
    launcher = hydra.launcher._target_ if hydra.mode == RunMode.MULTIRUN else ""
    cores = available_cores()
    if launcher.endswith("JoblibLauncher"):
        jobs = hydra.launcher.n_jobs
        jobs = max(1, jobs if jobs > 0 else cores + 1 + jobs)
        gpus.take_workers_share(jobs)
        yield max(1, cores // jobs)
    elif launcher.endswith("LocalLauncher"):
        with _one_core(Path(hydra.sweep.dir)) as core:
            gpus.take_share(core, cores, hydra.launcher.gpus_per_node)
            yield 1
    else:
        yield None


@contextlib.contextmanager
def _one_core(sweep: Path) -> Iterator[int]:
    """Wait for a free core and hold it, since submitit starts every local job at once."""
    paths = [sweep / ".submitit" / f"core-{i}.lock" for i in range(available_cores())]
    while True:
        start = time.monotonic()
        for core, path in enumerate(paths):
            with contextlib.ExitStack() as held:
                try:
                    held.enter_context(locked(path))
                except BusyError:
                    continue
                yield core
                return
        # Without flock a try is slow, and jobs that try together turn each other away.
        time.sleep(0.2 + random.uniform(0, min(60, 10 * (time.monotonic() - start))))
