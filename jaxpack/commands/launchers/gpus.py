"""Sharing this machine's GPUs among the jobs of a sweep that runs several at once.

Left alone, every job of joblib would compute on the first GPU, and submitit would hide them all.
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

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_OFFER = "JAXPACK_SWEEP_GPUS"  # The sweep tells its jobs through this, as they inherit it.


@contextlib.contextmanager
def offered(jobs: int) -> Iterator[None]:
    """Tell the jobs that start inside which GPUs the sweep has, and how many jobs share them."""
    visible = os.environ.get(_VISIBLE)
    gpus = _installed() if visible is None else [gpu for gpu in visible.split(",") if gpu.strip()]
    with tempfile.TemporaryDirectory(prefix="jaxpack-sweep-") as tickets:
        offer = {"gpus": gpus, "visible": visible, "jobs": jobs, "tickets": tickets}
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
    elif offer["visible"] is None:  # There may be GPUs that nvidia-smi does not list.
        os.environ.pop(_VISIBLE, None)
    else:
        os.environ[_VISIBLE] = offer["visible"]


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
    command = "nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"
    try:
        listing = subprocess.run(command, capture_output=True, text=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    return [line for line in listing.stdout.split() if line.startswith("GPU-")]
