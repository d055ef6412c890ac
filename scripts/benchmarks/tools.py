"""Timing, peak memory, and Markdown tables."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import jaxpack
from jaxpack.data.sampling import Sampler
from jaxpack.programs.instructions import TABLE_I

SEED = 2007  # of the results page. No shipped rule was trained or chosen with it

# A child's peak memory starts at its parent's, so a small process stands between them.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.call(sys.argv[1:], stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(status, time.perf_counter() - started, peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), result


def in_process(*arguments: str, status: int = 0, **options: Any) -> tuple[float, float, list[str]]:
    """Seconds, peak MiB and lines of output, for Python with these arguments."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    *output, last = subprocess.check_output(command, text=True, **options).splitlines()
    found, seconds, peak = map(float, last.split())
    if found != status:
        raise RuntimeError(f"{arguments} ended with the status {found}")
    return seconds, peak, output


def public(path: str) -> Path:
    folder = os.environ.get("JAXPACK_DATA") or sys.exit("Set JAXPACK_DATA. See docs/results.md.")
    return Path(folder, path)


def percents(values: Iterable[float], sign: str = "") -> list[str]:
    return [f"{value:{sign}.2f}%" for value in values]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def random_programs(seed: int, count: int = 100) -> np.ndarray:
    """Rows of Table I, as in the paper's first population."""
    chances = [1 / 3] + [2 / 3 / 23] * 23
    return np.random.default_rng(seed).choice(24, (count, 10), p=chances).astype(np.int32)


def as_rules(programs: np.ndarray) -> list[jaxpack.Heuristic]:
    return [jaxpack.Heuristic.from_instructions([TABLE_I[i] for i in row]) for row in programs]


def paper_histograms(seed: int) -> np.ndarray:
    cases, histograms = Sampler(jaxpack.Data(), seed).training(0), np.zeros((48, 151), np.int32)
    np.add.at(histograms, (np.arange(48)[:, None], cases.sizes), cases.counts)
    return histograms
