"""What the figures were measured on."""

import platform
from pathlib import Path

import jax

from jaxpack.compute import available_cores


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def described() -> str:
    software = f"Python {platform.python_version()} and JAX {jax.__version__}"
    return f"{available_cores()} cores of an {processor()}, with {software}"


def section() -> dict[str, object]:
    device = jax.devices()[0]
    gpu = device.platform != "cpu" and f"The accelerator is {device.device_kind}"
    none = "That machine has no GPU: [On a GPU](commands.md#on-a-gpu) has figures from one"
    return {"machine": described(), "accelerator": gpu or none}
