"""Where work runs: which schedule, and on which cores or devices."""

import contextlib
import functools
import logging
import threading
from collections.abc import Iterator
from typing import Any

import jax
from jax._src import core
from jaxlib import xla_client

from jaxpack.compute import Compute, available_cores
from jaxpack.errors import InputError
from jaxpack.forks import note_jax_started, require_jax

# `engine=auto` takes an accelerator within these. A dense step's cost follows the capacity, and
# its launches take as long as a CPU core needs for a few hundred steps.
ACCELERATOR_CAPACITY = 1023
ACCELERATOR_LANES = 1000

_log = logging.getLogger("jaxpack")
_starting = threading.Lock()


def resolve(compute: Compute, capacity: int, busy_lanes: float) -> tuple[str, list[Any]]:
    """Return the schedule, and a device for each share of the work. Cores share one CPU device."""
    engine, why = compute.engine, ""
    if engine == "auto":
        engine, why = _choose(capacity, busy_lanes)
    if engine == "vmap":
        shares = default_devices()[: compute.workers]
        where = f"{len(shares)} x {shares[0].device_kind}"
    else:
        shares = [cpu()] * (compute.workers or available_cores())
        where = f"{len(shares)} CPU core{'s' * (len(shares) > 1)}"
    if compute.engine == "auto":
        _log.info("Engine: %s, on %s%s.", engine, where, why)
    return engine, shares


def _choose(capacity: int, busy_lanes: float) -> tuple[str, str]:
    if default_devices()[0].platform == "cpu":
        return "loop", ""
    if capacity > ACCELERATOR_CAPACITY:
        return "loop", f", as capacities above {ACCELERATOR_CAPACITY:,} do not suit the accelerator"
    if busy_lanes < ACCELERATOR_LANES:
        return "loop", f", for batches that keep under {ACCELERATOR_LANES:,} lanes busy"
    return "vmap", ""


def default_devices() -> list[Any]:
    require_jax()
    try:
        return jax.local_devices()
    except (RuntimeError, AssertionError) as error:  # JAX asserts if it finds no device at all.
        platforms = jax.config.values["jax_platforms"]
        reason = str(error).partition("\n")[0] or "it found no device"
        raise InputError(
            f"JAX cannot start on JAX_PLATFORMS={platforms}: {reason:.200}. For an "
            'NVIDIA GPU, check nvidia-smi and pip install ".[cuda]". Or set JAX_PLATFORMS=cpu.'
        ) from None


def cpu() -> Any:
    """Return a CPU device of jaxpack's own, on a client that is none of JAX's back ends.

    Asking JAX for its CPU would start them all. That opens every GPU, and makes a later
    `jax.distributed.initialize` fail.
    """
    require_jax()
    with _starting:
        return _own_cpu()


@functools.cache
def _own_cpu() -> Any:
    note_jax_started()
    # Every caller waits for its result, so a kernel may as well run in the caller's thread.
    client: Any = xla_client.make_cpu_client(asynchronous=False, num_devices=1)
    return client.local_devices()[0]


@contextlib.contextmanager
def on(device: Any) -> Iterator[None]:
    """Run now, with JAX's defaults, whatever the host program has set or is tracing."""
    with (
        jax.core.eval_context(),
        _without_named_axes(),
        jax.set_mesh(None),
        jax.default_device(device),
        jax.transfer_guard("allow"),
        jax.disable_jit(False),
        jax.enable_x64(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.threefry_partitionable(True),
    ):
        yield


@contextlib.contextmanager
def _without_named_axes() -> Iterator[None]:
    """Hide the axes of a `shard_map` or `vmap` that is being traced. JAX has no public way."""
    axes = core.trace_ctx.axis_env
    core.trace_ctx.set_axis_env(core.top_axis_env)
    try:
        yield
    finally:
        core.trace_ctx.set_axis_env(axes)


def on_cpu() -> contextlib.AbstractContextManager[None]:
    """Return a context for small or serial work, which an accelerator would only slow down."""
    return on(cpu())
