"""Counting bins: the paper's rules, gap programs and online rules."""

import ctypes
import json
import subprocess
import tempfile
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import jax
import numpy as np

import jaxpack
from benchmarks.tools import as_rules, paper_histograms, random_programs, table, timed
from jaxpack.compute import Compute
from jaxpack.engine.counting import count
from jaxpack.instances.onedim.batch import Batch
from jaxpack.instances.onedim.generators import Condition, generate

ROUNDS = 7
DEAP_PROGRAMS = 10
WASTE_CONDITIONS = (
    Condition(150, 20, 100, 120),
    Condition(150, 20, 100, 1000),
    Condition(150, 20, 100, 4000),
    Condition(100, 1, 100, 5000, "weibull"),
    Condition(500, 1, 100, 5000, "weibull"),
)


def build_c(name: str = "plain") -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "plain.so"), Path(__file__).with_name(f"{name}.c")
        flags = "-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC"
        subprocess.run(["cc", *flags, source, "-o", library, "-lm"], check=True)
        return ctypes.CDLL(str(library))


def generation() -> dict[str, object]:
    from benchmarks import with_deap  # only this section needs DEAP

    c, seconds, agreement = build_c(), defaultdict(list), []
    settings = {
        "jaxpack `loop`, all cores": {"engine": "loop"},
        "jaxpack `loop`, one core": {"engine": "loop", "workers": 1},
    }
    if jax.default_backend() != "cpu":
        settings["jaxpack `vmap`, on the accelerator"] = {"engine": "vmap"}
    for seed in range(ROUNDS + 1):
        programs, cases = random_programs(seed), paper_histograms(seed)
        expected = np.zeros((100, 48), np.int32)
        in_c = partial(c.count_bins, 100, programs.ctypes, 48, cases.ctypes, expected.ctypes)
        seconds["Plain C, one thread"].append(timed(in_c)[0])
        for name, setting in settings.items():
            ours = partial(jaxpack.count_bins, as_rules(programs), cases, 150, **setting)
            taken, bins = timed(ours)
            seconds[name].append(taken)
            agreement.append((bins == expected).mean())
    medians = {name: np.median(taken[1:]) for name, taken in seconds.items()}  # the first compiles
    deap = partial(with_deap.generation, programs[:DEAP_PROGRAMS].tolist(), cases.tolist())
    medians["DEAP, plain Python"] = timed(deap)[0] * 100 / DEAP_PROGRAMS
    rows = [
        [name, f"{taken:.3g}", f"{medians['Plain C, one thread'] / taken:.3g}"]
        for name, taken in sorted(medians.items(), key=lambda row: row[1])
    ]
    return {
        "rounds": ROUNDS,
        "deap_programs": DEAP_PROGRAMS,
        "agreement": f"{np.mean(agreement):.1%}",
        "generation": table(["", "Seconds", "Speed, with plain C as 1"], rows),
    }


def gap_programs() -> dict[str, object]:
    rng, rows = np.random.default_rng(0), []
    counts = rng.multinomial(4000, np.full(81, 1 / 81), 100)
    sizes = np.tile(np.arange(20, 101), (100, 1))
    for name in ("smin", "general", "best-fit", "online-or", "forecast", "forecast-endless"):
        rule, module, cells = jaxpack.load_heuristic(name), {}, []
        for scale in (1, 100, 1000):
            batch = Batch(np.full(100, 150 * scale), sizes * scale, counts)
            work = partial(count, [rule], batch, Compute("loop", 1))
            work()
            cells.append(timed(work, 7)[0] / counts.sum())
        exec(rule.to_python(), module)
        items = rng.permutation(np.repeat(sizes[0], counts[0])).tolist()
        cells.append(timed(partial(module["pack"], items, 150))[0] / len(items))
        rows.append([f"`{name}`", *(f"{1e9 * cell:,.0f}" for cell in cells)])
    header = "Rule", "Capacity 150", "15,000", "150,000", "Exported Python, 150"
    return {"gap_programs": table(header, rows)}


def waste_rules() -> dict[str, object]:
    """`forecast` on one core, beside its definition in C and beside `online-or`."""
    c, rng, rows, equal = build_c("plain_waste"), np.random.default_rng(0), [], []
    rules = [jaxpack.load_heuristic(name) for name in ("forecast", "online-or")]
    program = np.array(rules[0].gap_program, np.float32)
    for condition in WASTE_CONDITIONS:
        batch = generate(condition, 200_000 // condition.items, rng)
        batch = replace(batch, orders=batch.arrivals(0))

        def in_c(batch: Batch = batch, capacity: int = condition.capacity) -> list[int]:
            runs = ((items.ctypes, len(items), capacity) for items in batch.orders)
            return [c.count_bins(program.ctypes, len(program), *run) for run in runs]

        works = [*(partial(count, [rule], batch, Compute("loop", 1)) for rule in rules), in_c]
        equal.extend(works[0]()[0] == in_c())
        # In turns, so that a machine whose speed drifts treats all three alike.
        seconds = [[timed(work)[0] for work in works] for _ in range(ROUNDS)]
        ours, online_or, plain = 1e9 * np.median(seconds, axis=0) / batch.items.sum()
        times = (f"{time:,.0f}" for time in (ours, online_or, plain))
        rows.append([str(condition), *times, f"{ours / online_or:.1f}", f"{plain / ours:.1f}"])
    header = "Instances", "`forecast`", "`online-or`", "Plain C"
    return {
        "agreement": f"{np.mean(equal):.1%}",
        "waste_rules": table([*header, "Time over `online-or`'s", "Speed, with C as 1"], rows),
    }


def gpu_counts() -> dict[str, object]:
    """As scripts/gpu_counts.py stored them, since each JAX version needs its own environment."""
    stored = json.loads(Path(__file__).with_name("gpu_counts.json").read_text())
    parts = (f"JAX {version}:\n\n" + "\n".join(lines) + "\n" for version, lines in stored.items())
    return {"gpu_counts": "\n".join(parts)}
