"""Where work runs: which schedule, and on which cores or devices."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

import jax

from jaxpack.compute import Compute, available_cores
from jaxpack.errors import InputError, require
from jaxpack.forks import require_jax

# `engine=auto` takes an accelerator within these. A dense step's cost follows the capacity, and
# its launches take as long as a CPU core needs for a few hundred steps.
ACCELERATOR_CAPACITY = 1023
ACCELERATOR_LANES = 1000

_log = logging.getLogger("jaxpack")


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
    if not has_cpu():
        return "vmap", ", as JAX_PLATFORMS leaves out cpu"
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


def has_cpu() -> bool:
    default_devices()
    try:
        return bool(jax.local_devices(backend="cpu"))
    except RuntimeError:
        return False


def cpu() -> Any:
    require(
        has_cpu(),
        "engine=loop, first fit and single packings run on the CPU, and JAX_PLATFORMS leaves it "
        "out. Set JAX_PLATFORMS=cuda,cpu before Python starts.",
    )
    return jax.local_devices(backend="cpu")[0]


@contextlib.contextmanager
def on(device: Any) -> Iterator[None]:
    """Run now, with JAX's defaults, whatever the host program has set or is tracing."""
    with (
        jax.core.eval_context(),
        jax.default_device(device),
        jax.enable_x64(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.threefry_partitionable(True),
    ):
        yield


def on_host() -> contextlib.AbstractContextManager[None]:
    """Return a context for small work, which an accelerator would only slow down."""
    return on(cpu() if has_cpu() else default_devices()[0])
