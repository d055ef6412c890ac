"""Whole commands, from start to finish."""

import os
import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tools import in_process, table

ROOT = Path(__file__).parents[2]
_BULK = "score heuristic=smin data.ranges=[[20,80]] data.items=[1000] data.instances="
Line = tuple[str, str, int]  # a label, a command, and how often to run it
_ROUNDS = 5
_FIRST_CALL = """
import numpy, jaxpack
jaxpack.pack_items(numpy.random.default_rng(0).integers(100, 281, {items}), 512)
"""


def start_up() -> dict[str, object]:
    train = "-m", "jaxpack", "train", "seed=1"
    lines = {
        "Import JAX, and run one operation": ("-c", "import jax; print(jax.numpy.add(1, 1))"),
        "`pack_items`, 1,000 lengths of 100 to 280 at 512": ("-c", _FIRST_CALL.format(items=1000)),
        "The same for 10,000, which compiles the rules": ("-c", _FIRST_CALL.format(items=10_000)),
        "`train seed=1`, with an empty cache": train,
        "`train seed=1`, with a warm one": train,
    }
    rounds = []
    for _ in range(_ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            cached = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"}
            runs = ((line, cached if line is train else None) for line in lines.values())
            rounds.append([in_process(*line, cwd=folder, env=env)[:2] for line, env in runs])
    medians = np.median(rounds, axis=0)
    rows = [
        [label, f"{seconds:.2f}", f"{seconds / medians[0, 0]:.1f}", f"{peak:,.0f}"]
        for label, (seconds, peak) in zip(lines, medians, strict=True)
    ]
    return {"rounds": _ROUNDS, "start_up": table(["", "Seconds", "Units", "Peak MiB"], rows)}


def section() -> dict[str, object]:
    lines = [
        ("`train --help`", "train --help", 5),
        ("`train` with a bad setting", "train gp.population=1", 5),
        ("`pack` on 50 items", "pack cuts.csv capacity=6000 kerf=3", 5),
    ]
    if os.environ.get("JAXPACK_DATA"):
        label = "`score` with `gp13`, BPPLIB's 1,615 files, compiling included"
        lines.append((label, "score bpp heuristic=gp13", 1))
    return {"commands": _measured(lines)}


def bulk() -> dict[str, object]:
    lines = [
        ("`score`, 100,000 instances of 1,000 items", _BULK + "100000", 1),
        ("`score`, 1,000,000 of them", _BULK + "1000000", 1),
    ]
    return {"bulk": _measured(lines, warm_up=_BULK + "10000")}


def _measured(lines: list[Line], warm_up: str | None = None) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cuts.csv").symlink_to(ROOT / "examples/cuts.csv")
        if data := os.environ.get("JAXPACK_DATA"):
            Path(folder, "bpp").symlink_to(Path(data, "bpplib/bpp").resolve())
        options = {
            "cwd": folder,
            "env": os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"},
        }
        if warm_up:
            in_process("-m", "jaxpack", *warm_up.split(), **options)
        for label, command, repeats in lines:
            status = 2 * ("bad setting" in label)
            runs = [
                in_process("-m", "jaxpack", *command.split(), status=status, **options)
                for _ in range(repeats)
            ]
            seconds, peak = (statistics.median(run[i] for run in runs) for i in (0, 1))
            rows.append([label, f"{seconds:.2f}", f"{peak:,.0f}"])
    return table(["", "Seconds", "Peak MiB"], rows)
