"""Time each path beside its peer, and write docs/performance.md.

    pip install -e ".[bench]"
    python scripts/benchmark.py [PAGE]

It needs a C compiler and an otherwise idle Unix machine. With JAXPACK_DATA set, it uses the
public data sets. With a GPU build of JAX, it times the `vmap` schedule there too.
"""

import os
import platform
import sys
from pathlib import Path

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # child processes need the GPU too

import jax
from benchmarks import commands, engine, growth, lanes, packing

from jaxpack.compute import available_cores

SECTIONS = (
    engine.generation,
    engine.gap_programs,
    packing.section,
    commands.section,
    growth.section,
    lanes.section,
)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def main() -> None:
    page = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs/performance.md"
    device = jax.devices()[0]
    accelerator = (
        "Nothing here has run on a GPU"
        if device.platform == "cpu"
        else f"The accelerator is {device.device_kind}"
    )
    parts = [
        "# Performance\n",
        "`python scripts/benchmark.py` writes this page in one run, after `pip install -e "
        '".[bench]"`.\n'
        f"These figures are from {available_cores()} cores of an {processor()}, with Python "
        f"{platform.python_version()} and JAX {jax.__version__}.\n{accelerator}. "
        "Ratios carry over to other machines better than times do.\n",
    ]
    for section in SECTIONS:
        parts.append(section())
        print(parts[-1], flush=True)
    page.write_text("\n".join(parts), "utf-8")


if __name__ == "__main__":
    main()
