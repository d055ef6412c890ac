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
from string import Template

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # child processes need the GPU too

import jax
from benchmarks import commands, engine, growth, packing

from jaxpack.compute import available_cores

# Each gives figures by the names that benchmarks/page.md has for them.
SECTIONS = (
    engine.generation,
    engine.gap_programs,
    packing.section,
    commands.section,
    growth.section,
    engine.gpu_counts,
)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def machine() -> dict[str, object]:
    device = jax.devices()[0]
    gpu = device.platform != "cpu" and f"The accelerator is {device.device_kind}"
    return {
        "cores": available_cores(),
        "processor": processor(),
        "python": platform.python_version(),
        "jax": jax.__version__,
        "accelerator": gpu or "Nothing here has run on a GPU",
    }


def main() -> None:
    scripts, figures = Path(__file__).parent, machine()
    page = Path(sys.argv[1]) if sys.argv[1:] else scripts.parent / "docs/performance.md"
    for section in SECTIONS:
        found = section()
        print("\n".join(f"{name}:\n{value}" for name, value in found.items()), flush=True)
        figures |= found
    template = Template((scripts / "benchmarks/page.md").read_text("utf-8"))
    page.write_text(template.substitute(figures), "utf-8")


if __name__ == "__main__":
    main()
