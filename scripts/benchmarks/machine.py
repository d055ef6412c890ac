"""What the figures were measured on."""

import platform
import re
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


def credited(texts: dict[str, str]) -> dict[str, str]:
    """Have each section of a page name its machine, before the page's own becomes another."""
    (old,) = re.findall(r"figures are from (.*)", texts["machine"])
    note = f"\n\nThis section is from {old}\n\n"
    return {
        name: text
        if "section is from" in text or "not timings" in text
        else text.replace("\n\n", note, 1)
        for name, text in texts.items()
    }


def section() -> dict[str, object]:
    device = jax.devices()[0]
    gpu = device.platform != "cpu" and f"The accelerator is {device.device_kind}"
    none = "That machine has no GPU: [On a GPU](commands.md#on-a-gpu) has figures from one"
    return {"machine": described(), "accelerator": gpu or none}
