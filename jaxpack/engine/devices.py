"""Where work runs: which schedule, and on which cores or devices."""

import contextlib
from collections.abc import Iterator
from typing import Any

import jax

from jaxpack.compute import Compute, available_cores


def resolve(compute: Compute) -> tuple[str, list[Any]]:
    """The schedule, and a device for each share of the work. Cores share one CPU device."""
    accelerated = jax.default_backend() != "cpu"
    if compute.engine == "vmap" or (compute.engine == "auto" and accelerated):
        return "vmap", jax.local_devices()[: compute.workers]
    return "loop", jax.local_devices(backend="cpu")[:1] * (compute.workers or available_cores())


@contextlib.contextmanager
def standard_jax() -> Iterator[None]:
    """JAX's default dtypes and broadcasting in this thread, whatever the host program has set."""
    with (
        jax.enable_x64(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.threefry_partitionable(True),
    ):
        yield


@contextlib.contextmanager
def on_cpu() -> Iterator[None]:
    """For one packing at a time, which an accelerator would only slow down."""
    with standard_jax(), jax.default_device(jax.local_devices(backend="cpu")[0]):
        yield
