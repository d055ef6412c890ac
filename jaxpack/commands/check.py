"""The `check` command."""

import sys
from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.commands.configs import CheckConfig
from jaxpack.compute import available_cores

_POPULATION = 100  # The paper's population has this size.
_CPU_POPULATION = 6  # `vmap` is slow on a CPU, so the check uses few rules there.
_HEADER = "rules", "programs", "equal", "apart", "vmap/s", "loop/s", "vmap/loop", "compiling"

_NO_ACCELERATOR = """\
JAX found no accelerator, so this checks vmap on the CPU, where it is the slower schedule.
For an NVIDIA GPU: check nvidia-smi, pip install ".[cuda]", and do not set JAX_PLATFORMS=cpu."""

_LEGEND = """
equal: of the bin counts. apart: their mean difference. /s: packings a second, once compiled.
compiling: for vmap + for loop."""


def main(config: CheckConfig, folder: Path) -> None:
    from jaxpack.engine.devices import default_devices  # This loads JAX.
    from jaxpack.scoring.device_check import RULE_TYPES, check_rules

    devices, cores = default_devices()[: config.workers], config.workers or available_cores()
    on_cpu = devices[0].platform == "cpu"
    population = config.population or (_CPU_POPULATION if on_cpu else _POPULATION)
    if on_cpu:
        print(_NO_ACCELERATOR, end="\n\n")
    device = f"{len(devices)} x {devices[0].device_kind}"
    print(f"Device: {device}, for vmap. CPU cores for loop: {cores}.")
    print(f"{population:,} random programs of each kind, less repeats. Rules for lengths pack the")
    print("paper's 48 cases, and the others four instances of generated classes.\n", flush=True)

    rows, failed = [], []
    with terminal.ProgressBar(len(RULE_TYPES), "kinds of rule") as progress:
        for rule_type in RULE_TYPES:
            vmap, loop, agreement = check_rules(rule_type, population, config.seed, config.workers)
            speeds = vmap.packings_per_second, loop.packings_per_second
            shares = f"{agreement.equal:.2%}", f"{agreement.apart:.3%}"
            rates = *(f"{speed:,.0f}" for speed in speeds), f"{speeds[0] / speeds[1]:.3g}"
            compiling = f"{vmap.compile_seconds:.1f} + {loop.compile_seconds:.1f} s"
            rows.append([rule_type, f"{len(loop.bins):,}", *shares, *rates, compiling])
            if not agreement.acceptable:
                failed.append(rule_type)
            progress.advance(1)
    terminal.print_table(_HEADER, rows)
    print(_LEGEND, flush=True)
    if failed:
        sys.exit(  # The exit status is 1.
            f"Error: vmap and loop disagree by more than near-ties can explain, for "
            f"{', '.join(failed)} rules. Use engine=loop on this machine, and report this output."
        )
    print("\nvmap and loop agree.")
