"""This version beside the last release, which is taken from the repository's history."""

import contextlib
import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from omegaconf import OmegaConf

import jaxpack
from benchmarks.release_jobs import JOBS
from benchmarks.tools import SEED, in_process, table
from jaxpack.compute import Compute
from jaxpack.data.sampling import Sampler
from jaxpack.evolution.fitness import Fitness, Objective
from jaxpack.evolution.measures import load_measure

RELEASE = "f3330d2"
ROOT = Path(__file__).parents[2]
ROUNDS, SEEDS, CASES = 5, range(1, 6), 4000
SEARCHES = {"forecast": "streams", "joint": "ranges"}  # Each experiment has this preset of data.
SHORT = 5, 10


@contextlib.contextmanager
def _versions() -> Iterator[tuple[Path, list[dict[str, str]]]]:
    """Yield a folder to work in, and the environments of the release and of this version."""
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), Path(name, "release")
        release.mkdir()
        files = subprocess.check_output(["git", "archive", RELEASE, "jaxpack", "conf"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=files, check=True)
        (release / "conf").rename(release / "jaxpack/conf")
        shared = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(folder / "cache")}
        yield folder, [shared | {"PYTHONPATH": str(tree)} for tree in (release, ROOT)]


def jobs() -> dict[str, object]:
    rows, script = [], Path(__file__).with_name("release_jobs.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with _versions() as (folder, environments), contextlib.ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen([sys.executable, "-P", script], cwd=folder, env=env, **pipes)
            )
            for env in environments
        ]
        for worker, env in zip(workers, environments, strict=True):
            assert worker.stdout.readline().startswith(env["PYTHONPATH"])

        def run(worker: subprocess.Popen, name: str, seed: int) -> list[float]:
            print(name, seed, file=worker.stdin, flush=True)
            return [*map(float, worker.stdout.readline().split())]

        for name in JOBS:
            # The first round compiles.
            rounds = [[run(one, name, seed) for one in workers] for seed in range(ROUNDS + 1)]
            seconds, sums = np.moveaxis(rounds[1:], 2, 0)
            times = (f"{1000 * taken:,.1f}" for taken in np.median(seconds, axis=0))
            speed = np.median(seconds[:, 0] / seconds[:, 1])
            rows.append([name, *times, f"{speed:.2f}", "no" if np.ptp(sums, 1).any() else "yes"])
    header = "Job", "Release, ms", "Now, ms", "Times as fast", "Same result"
    return {"rounds": ROUNDS, "jobs": table(header, rows)}


def short_rule(run: Path, length: int) -> jaxpack.Heuristic:
    """The rule with the best fitness in a run's `by_length.csv`, up to this length."""
    with open(run / "by_length.csv", encoding="utf-8-sig", newline="") as stream:
        rows = [row for row in csv.DictReader(stream) if int(row["length"]) <= length]
    return jaxpack.load_heuristic(run / min(rows, key=lambda row: float(row["fitness"]))["file"])


def searches() -> dict[str, object]:
    rows = []
    with _versions() as (folder, environments):
        for experiment, preset in SEARCHES.items():
            fields = OmegaConf.to_object(OmegaConf.load(ROOT / f"conf/data/{preset}.yaml"))
            data = jaxpack.Data(**fields)
            measure = load_measure(None, "lengths", is_waste=experiment == "forecast")
            fitness = Fitness(Sampler(data, SEED).validation(CASES), Objective(measure, Compute()))
            figures = np.zeros((2, len(SEEDS), 2 + len(SHORT)))
            for at, version in np.ndindex(len(SEEDS), 2):
                run = folder / f"{experiment}-{at}-{version}"
                settings = f"experiment={experiment}", f"seed={SEEDS[at]}", f"hydra.run.dir={run}"
                env = environments[version]
                seconds, *_ = in_process("-m", "jaxpack.train", *settings, cwd=folder, env=env)
                rules = [jaxpack.load_heuristic(run), *(short_rule(run, most) for most in SHORT)]
                figures[version, at] = seconds, *(100 * (fitness(rules) - 1))
                print(*settings[:2], version, figures[version, at].round(3), file=sys.stderr)
            for label, own in zip((RELEASE, "Now"), figures, strict=True):
                seconds, *excess = own.mean(axis=0)
                errors = own[:, 1:].std(axis=0, ddof=1) / len(SEEDS) ** 0.5
                cells = (f"{x:.3f} ± {error:.3f}" for x, error in zip(excess, errors, strict=True))
                share = seconds / figures[0, :, 0].mean()
                rows.append([f"`{experiment}`", label, f"{seconds:.1f}", f"{share:.2f}", *cells])
    header = "Experiment", "Version", "Seconds", "Share", "Winner"
    header += tuple(f"Up to {most} instructions" for most in SHORT)
    return {"release": RELEASE, "cases": f"{CASES:,}", "searches": table(header, rows)}
