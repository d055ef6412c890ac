"""Whole commands, from start to finish."""

import os
import statistics
import tempfile
from pathlib import Path

from benchmarks.tools import in_process, table

ROOT = Path(__file__).parents[2]


def section() -> dict[str, object]:
    bulk = "score heuristic=smin data.ranges=[[20,80]] data.items=[1000] data.instances="
    lines = [
        ("`train`, with an empty cache", "train", 1),
        ("`train`", "train", 5),
        ("`train --help`", "train --help", 5),
        ("`train` with a bad setting", "train gp.population=1", 5),
        ("`pack` on 50 items", "pack cuts.csv capacity=6000 kerf=3", 5),
        ("`score`, 100,000 instances of 1,000 items", bulk + "100000", 1),
        ("`score`, 1,000,000 of them", bulk + "1000000", 1),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cuts.csv").symlink_to(ROOT / "examples/cuts.csv")
        if data := os.environ.get("JAXPACK_DATA"):
            Path(folder, "bpp").symlink_to(Path(data, "bpplib/bpp").resolve())
            label = "`score` with `gp13`, BPPLIB's 1,615 files, compiling included"
            lines.append((label, "score bpp heuristic=gp13", 1))
        options = {
            "cwd": folder,
            "env": os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"},
        }
        for label, command, repeats in lines:
            status = 2 * ("bad setting" in label)
            runs = [
                in_process("-m", "jaxpack", *command.split(), status=status, **options)
                for _ in range(repeats)
            ]
            seconds, peak = (statistics.median(run[i] for run in runs) for i in (0, 1))
            rows.append([label, f"{seconds:.2f}", f"{peak:,.0f}"])
    return {"commands": table(["", "Seconds", "Peak MiB"], rows)}
