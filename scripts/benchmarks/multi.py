"""Several dimensions: a generation beside plain C, and how packing grows with the job."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

import jaxpack
from benchmarks.engine import build_c
from benchmarks.tools import in_process, table, timed
from jaxpack.compute import Compute
from jaxpack.engine.counting import count_with_fills as count
from jaxpack.instances.multidim.batch import concatenate
from jaxpack.instances.multidim.generators import CLASSES, MultiCondition, generate

ROUNDS = 5

_JOB = """
import sys, time, numpy as np, jaxpack
problem, items, kinds = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
room = {"vectors": (1000,) * 5, "rectangles": (2440, 1220), "boxes": (590, 235, 239)}[problem]
rng, sides = np.random.default_rng(0), np.array(room)
sizes = rng.integers(sides // 20, sides // 2, (2 * kinds, len(room)))
sizes = rng.permutation(np.unique(sizes, axis=0))[:kinds]
started = time.perf_counter()
found = getattr(jaxpack, "pack_" + problem)(sizes, room, counts=[items // kinds] * kinds)
print(time.perf_counter() - started, found.fill)
"""


def _mutants(rng: np.random.Generator) -> list[jaxpack.Heuristic]:
    """The shipped rule with noise in its constants, as in a generation of tuning."""
    rule = jaxpack.load_heuristic("general-rectangles")

    def noisy(program: tuple) -> tuple:
        return tuple(i._replace(constant=i.constant + rng.normal(0, 0.3)) for i in program)

    programs = ((noisy(rule.item_program), noisy(rule.gap_program)) for _ in range(100))
    return [replace(rule, item_program=item, gap_program=gap) for item, gap in programs]


def generation() -> dict[str, object]:
    c, seconds, agreement = build_c("plain_sheets"), defaultdict(list), []
    for seed in range(ROUNDS + 1):
        rng = np.random.default_rng(seed)
        choices = (20, 40, 60, 80, 100), (2,), (True,)
        conditions = (
            MultiCondition("rectangles", name, *choices) for name in CLASSES["rectangles"]
        )
        batch, rules = concatenate([generate(each, 4, rng) for each in conditions]), _mutants(rng)
        programs = np.array([rule.item_program + rule.gap_program for rule in rules], np.float32)
        lengths = len(rules), len(rules[0].item_program), len(rules[0].gap_program)
        expected = np.zeros((len(rules), len(batch)), np.int32)
        arrays = batch.capacities.astype("f4"), batch.sizes.astype("f4"), batch.counts.astype("i4")
        cases = *batch.counts.shape, *(array.ctypes for array in arrays)
        in_c = partial(c.count_sheets, *lengths, programs.ctypes, *cases, expected.ctypes)
        seconds["Plain C, one thread"].append(timed(in_c)[0])
        for name, workers in ("jaxpack `loop`, all cores", None), ("jaxpack `loop`, one core", 1):
            taken, counted = timed(partial(count, rules, batch, Compute("loop", workers)))
            seconds[name].append(taken)
            agreement.append((counted[0] == expected).mean())
    medians = {name: np.median(taken[1:]) for name, taken in seconds.items()}  # the first compiles
    rows = [
        [name, f"{taken:.3g}", f"{medians['Plain C, one thread'] / taken:.3g}"]
        for name, taken in sorted(medians.items(), key=lambda row: row[1])
    ]
    return {
        "rounds": ROUNDS,
        "agreement": f"{np.mean(agreement):.1%}",
        "generation": table(["", "Seconds", "Speed, with plain C as 1"], rows),
    }


def growth() -> dict[str, object]:
    rows = []
    for problem in CLASSES:
        for label, kinds in ("100", 100), ("All different", None):
            runs = []
            for items in 10_000, 100_000:
                _, peak, (line,) = in_process("-c", _JOB, problem, str(items), str(kinds or items))
                runs.append([*map(float, line.split()), peak])
            (small, fill, _), (large, _, peak) = runs
            figures = f"{small:.1f}", f"{fill:.1%}", f"{large:.1f}", f"{large / small:.1f}"
            rows.append([f"`pack_{problem}`", label, *figures, f"{peak:,.0f}"])
    header = ["", "Sizes", "10,000 items", "Fill", "100,000 items", "Growth", "Peak MiB"]
    return {"growth": table(header, rows)}
