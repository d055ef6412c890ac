"""Sharing this machine's GPUs among the jobs of a sweep that runs several at once.

Left alone, every job of joblib would compute on the first GPU, and submitit would hide them all.
Jobs that share a GPU each get a part of its memory, to which `engine/memory.py` fits their calls.
"""

import contextlib
import functools
import itertools
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxpack.commands import terminal

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_OFFER = "JAXPACK_SWEEP_GPUS"  # The sweep tells its jobs through this, as they inherit it.
_FRACTIONS = "XLA_PYTHON_CLIENT_MEM_FRACTION", "XLA_CLIENT_MEM_FRACTION"
# In MiB: what is allowed for a process's CUDA context, and the least that a job can work in.
_CONTEXT, _LEAST = 768, 512


@contextlib.contextmanager
def offered(jobs: int) -> Iterator[None]:
    """Tell the jobs that start inside which GPUs the sweep has, and how many jobs share them."""
    visible = os.environ.get(_VISIBLE)
    gpus = _installed() if visible is None else [gpu for gpu in visible.split(",") if gpu.strip()]
    with tempfile.TemporaryDirectory(prefix="jaxpack-sweep-") as tickets:
        offer: dict[str, Any] = {"gpus": gpus, "visible": visible, "jobs": jobs, "tickets": tickets}
        offer["memory"] = _memory(gpus) if gpus else None
        offer["divides"] = not any(name in os.environ for name in _FRACTIONS)
        os.environ[_OFFER] = json.dumps(offer)
        try:
            yield
        finally:
            del os.environ[_OFFER]


def take_share(place: int, places: int, each: int | None = None) -> None:
    """Show this process its GPUs, as one of so many jobs at a time. JAX must not have started."""
    if _OFFER not in os.environ:
        return
    offer = json.loads(os.environ[_OFFER])
    if gpus := offer["gpus"]:
        sharers = max(len(gpus) // each, 1) if each else min(places, offer["jobs"], len(gpus))
        os.environ[_VISIBLE] = ",".join(gpus[place % sharers :: sharers][: each or None])
        rivals = range(place % sharers, max(min(places, offer["jobs"]), place + 1), sharers)
        if len(rivals) > 1 and offer["divides"]:
            _take_memory(rivals.index(place), len(rivals), offer["memory"])
    elif offer["visible"] is None:  # There may be GPUs that nvidia-smi does not list.
        os.environ.pop(_VISIBLE, None)
    else:
        os.environ[_VISIBLE] = offer["visible"]


def _take_memory(rank: int, jobs: int, memory: list[int] | None) -> None:
    """Limit this process to its part of a GPU. If too many jobs share it, the last go without."""
    if memory is None:
        os.environ[_FRACTIONS[0]] = f"{0.75 / jobs:.4f}"  # JAX gives three quarters to one job.
        return
    free, total = memory
    held = min(jobs, max(free // (_CONTEXT + _LEAST), 1))
    if rank < held:
        os.environ[_FRACTIONS[0]] = f"{max(free // held - _CONTEXT, _LEAST) / total:.4f}"
        return
    os.environ.update({_VISIBLE: "", "JAX_PLATFORMS": "cpu"})
    terminal.note(
        f"A GPU with {free:,} MiB free holds {held} of the {jobs} jobs that share it, so this one "
        "runs on the CPU. To give every job a GPU, run fewer at once (hydra.launcher.n_jobs)."
    )


@functools.cache
def take_workers_share(workers: int) -> None:
    """Do `take_share` for a worker of joblib. It keeps its GPUs for all its jobs, as JAX does."""
    if _OFFER not in os.environ or workers == 1:
        return
    tickets = json.loads(os.environ[_OFFER])["tickets"]
    for place in itertools.count():
        with contextlib.suppress(FileExistsError):
            Path(tickets, str(place)).mkdir(parents=True)  # Those of an earlier batch are gone.
            return take_share(place, workers)


def _installed() -> list[str]:
    """Return the GPUs' UUIDs, as CUDA may number them in another order than nvidia-smi does."""
    return [uuid for uuid, *_ in _query("uuid")]


def _memory(gpus: list[str]) -> list[int] | None:
    """Return the least free memory and the most total memory, in MiB, if nvidia-smi tells them."""
    rows = _query("uuid,memory.free,memory.total")
    ours = [row[1:] for row in rows if row[0].startswith(tuple(gpus))] or [row[1:] for row in rows]
    if not ours or not all(len(row) == 2 and all(map(str.isdecimal, row)) for row in ours):
        return None
    return [min(int(free) for free, _ in ours), max(int(total) for _, total in ours)]


def _query(fields: str) -> list[list[str]]:
    command = "nvidia-smi", f"--query-gpu={fields}", "--format=csv,noheader,nounits"
    try:
        listing = subprocess.run(command, capture_output=True, text=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    lines = (line for line in listing.stdout.splitlines() if line.startswith("GPU-"))
    return [[cell.strip() for cell in line.split(",")] for line in lines]
