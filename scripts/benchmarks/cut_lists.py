"""Cut lists through the `pack` command, from start to finish, with the page and the offcuts."""

import json
import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tools import in_process, table

_BARS = "6000,,\n9000,,\n12000,,\n"


def _write_job(folder: Path, pieces: int, rows: int, profiles: int, offcuts: int) -> None:
    rng = np.random.default_rng(0)
    counts = 1 + rng.multinomial(pieces - rows, np.full(rows, 1 / rows))
    parts = (
        f"P{at},IPE{100 + 20 * (at % profiles)},{length},{count}\n"
        for at, (length, count) in enumerate(
            zip(rng.integers(300, 5000, rows), counts, strict=True)
        )
    )
    rack = (f"{length},1,0\n" for length in rng.integers(500, 5000, offcuts))
    (folder / "parts.csv").write_text("mark,profile,length,quantity\n" + "".join(parts))
    (folder / "stock.csv").write_text("length,quantity,cost\n" + _BARS + "".join(rack))


def _row(pieces: int, rows: int, profiles: int, offcuts: int, repeats: int) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        _write_job(folder := Path(name), pieces, rows, profiles, offcuts)
        command = "pack parts.csv stock=stock.csv kerf=3 trim=10 hydra.run.dir=run{}"
        runs = [
            in_process("-m", "jaxpack", *command.format(turn).split(), cwd=folder)
            for turn in range(repeats)
        ]
        summary = json.loads((folder / "run0/summary.json").read_text("utf-8"))
    seconds, peak = (statistics.median(run[i] for run in runs) for i in (0, 1))
    excess = f"{summary['cost'] / summary['cost_bound'] - 1:.2%}"
    sizes = (f"{number:,}" for number in (pieces, rows, profiles, offcuts))
    return [*sizes, excess, f"{seconds:.2f}", f"{peak:,.0f}"]


def section(pieces: int = 100_000, offcuts: int = 1_000) -> dict[str, object]:
    rows = [_row(200, 50, 5, 0, repeats=5), _row(pieces, pieces // 100, 1, offcuts, repeats=1)]
    header = "Pieces", "Parts", "Profiles", "Offcuts", "Above the bound", "Seconds", "Peak MiB"
    return {"cut_lists": table(header, rows)}
