"""Reproduce the paper: 13 evolved heuristics and four designed ones, 32 conditions, 100 trials.

    python scripts/reproduce_paper.py [FOLDER]

With JAXPACK_DATA set, it also prints the result beside the printed Table IV.
"""

import argparse
import csv
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from benchmarks.tools import table

import jaxpack

DESIGNED = "LAST", "MIN", "SMIN", "RAND"
EVOLVED = tuple(f"GP{number}" for number in range(1, 14))
RUNS = tuple(f"run{number}" for number in range(1, 14))
# The overall means of Table V, from Poli, Woodward and Burke (2007).
PRINTED_WIN_RATES = 0.4762, 0.1348, 0.5717, 0.1602
PRINTED_EVOLVED_WIN_RATES = 0.4824, 0.6269  # the lowest and the highest


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    folder = parser.parse_args().folder or Path(time.strftime("outputs/paper/%Y-%m-%d_%H-%M-%S"))
    folder.mkdir(parents=True, exist_ok=True)
    seeds = ",".join(str(seed) for seed in range(1, len(EVOLVED) + 1))
    rules = f"heuristics=[{','.join([*DESIGNED, *RUNS])}]"
    for arguments in (
        ["train", "-m", f"seed={seeds}", "hydra.sweep.dir=.", "hydra.sweep.subdir=run${seed}"],
        ["compare", rules, "data=paper_all", "bound=l1", "hydra.run.dir=report"],
    ):
        subprocess.run([sys.executable, "-m", "jaxpack", *arguments], cwd=folder, check=True)
    fresh = [jaxpack.load_heuristic(folder / run).origin["fresh_fitness"] for run in RUNS]
    wins = [fitness["best"] < fitness["smin"] for fitness in fresh]
    print(f"\n{sum(wins)} of {len(wins)} winners beat SMIN on fresh instances.")
    print(f"The report is {folder / 'report/report.html'}\n")
    if data := os.environ.get("JAXPACK_DATA"):
        beside_the_paper(folder / "report", Path(data) / "paper_table4.csv")


def beside_the_paper(report: Path, printed: Path) -> None:
    def excess(path: Path, columns: list[str]) -> np.ndarray:
        ratios = [[float(row[c]) / float(row["THEOR"]) for c in columns] for row in read(path)]
        return 100 * (np.mean(ratios, axis=0) - 1)

    names = [*(name.lower() for name in DESIGNED), *RUNS]
    ours, theirs = excess(report / "table4.csv", names), excess(printed, [*DESIGNED, *EVOLVED])
    overall = next(row for row in read(report / "table5.csv") if row["set"] == "all mean")
    rates = np.array([float(overall[name]) for name in names])
    rows = [
        [name, f"{theirs[i]:.2f}%", f"{ours[i]:.2f}%", f"{PRINTED_WIN_RATES[i]:.2f}", f"{rate:.2f}"]
        for i, (name, rate) in enumerate(zip(DESIGNED, rates, strict=False))
    ]
    spans = theirs[4:], ours[4:], PRINTED_EVOLVED_WIN_RATES, rates[4:]
    cells = [f"{min(span):.2f} to {max(span):.2f}{'%' * (i < 2)}" for i, span in enumerate(spans)]
    header = "Heuristic", "Over THEOR, printed", "Here", "Win rate, printed", "Here"
    print(table(header, [*rows, ["The 13 evolved", *cells]]))


def read(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


if __name__ == "__main__":
    main()
