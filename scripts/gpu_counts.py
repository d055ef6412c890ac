"""Count what one generation would ask of an A100, with no GPU, for the performance page.

    pip install . "jax-cuda12-plugin==VERSION" "jax-cuda12-pjrt==VERSION" nvidia-cuda-nvcc-cu12
    python scripts/gpu_counts.py

Use an environment of its own, with the VERSION of its JAX. The table goes to
scripts/benchmarks/gpu_counts.json, beside those of other versions, and scripts/benchmark.py puts
them on the page. The status is 1 if a limit is passed, if the largest calls take more memory than
the engine allows for, or if `core.evaluate` would call back to the host.
"""

import heapq
import json
import os
import sys
from functools import partial
from pathlib import Path

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
from benchmarks.absent_gpu import Work, compiled_for_a100, work_of
from benchmarks.tools import table
from jax import Array, lax

from jaxpack import GP, Data, core, load_heuristic
from jaxpack.data.sampling import Sampler
from jaxpack.engine import kernels, memory, tables, trees
from jaxpack.engine.onedim import lanes
from jaxpack.engine.onedim.calls import plan_calls
from jaxpack.engine.onedim.loop import schedule
from jaxpack.engine.onedim.loop.state import LoopCase
from jaxpack.engine.surface import calls as surface
from jaxpack.engine.surface.schedules import STEPS
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.heuristic import Heuristic, canonical

MOST_LAUNCHES, MOST_ROUND_TRIPS, MOST_IN_A_STEP = 12_000, 50, 25
EXTENDED = {"instructions": "extended", "length": 6}
GENERATIONS = {
    "The paper's": GP(),
    "100 times its population": GP(population=10_000),
    "Joint rules": GP(evolve="joint", linear_start=True, **EXTENDED),
    "Online rules": GP(evolve="online", linear_start=True, gap_length=28),
    "Waste rules": GP(evolve="waste", linear_start=True, gap_length=18),
}
HEADER = (
    *("Generation", "Distinct rules", "Lanes", "Launches", "In a step", "Round trips"),
    *("Lanes at work", "GB moved", "Billion operations"),
)


def first_population(gp: GP) -> list[Heuristic]:
    population = core.Search(gp).init(jax.random.key(0)).population
    return list(dict.fromkeys(map(canonical, core.decode(population))))


def steps_of_pairs(rules: list[Heuristic], batch: Batch) -> list[int]:
    """In the order of the queue. They come from `loop`, which makes the same moves."""
    mode, longest_first = tables.mode_of(rules[0]), np.argsort(-batch.items, kind="stable")
    cases = plan_calls("loop", "cpu", 1, rules, batch, 0).case_table(longest_first)
    pairs, rule_table = len(rules) * len(batch), tables.rule_table(rules, len(rules))

    def all_steps(count: Array, rule_table: tables.Rule, cases: LoopCase) -> Array:
        def one_pair(at: Array, steps: Array) -> Array:
            rule, case = (
                kernels.row(rule_table, at % len(rules)),
                kernels.row(cases, at // len(rules)),
            )
            return trees.put(steps, at, schedule.pack(mode, rule, case).placed)

        return lax.fori_loop(0, count, one_pair, np.zeros(pairs, np.int32))

    return kernels.compiled(kernels.as_one_kernel)(all_steps, pairs, rule_table, cases).tolist()


def blocks_needed(steps: list[int], lane_count: int) -> int:
    """Each pair goes to the first lane that is free at the end of a block."""
    free_at = [0] * lane_count
    for count in steps:
        heapq.heapreplace(free_at, free_at[0] + max(1, -(-count // tables.BLOCK)))
    return max(free_at)


def total(work: Work, field: str, blocks: int) -> int:
    inner = sum(total(loop, field, blocks) for loop in work.loops)
    return (work.trips or blocks) * (getattr(work, field) + inner)


def tested_loops(work: Work) -> int:
    return (work.trips is None) + sum(map(tested_loops, work.loops))


def row(name: str, gp: GP, batch: Batch) -> tuple[list[str], bool]:
    rules = first_population(gp)
    calls = plan_calls("vmap", "gpu", 1, rules, batch, 0)
    assert len(rules) <= calls.rule_rows and len(batch) <= calls.case_rows, "expected one call"
    (shape,) = calls.kernel.args
    pairs = np.zeros((calls.rule_rows * calls.case_rows, 2), np.int32)
    arguments = (
        tables.rule_table(rules, calls.rule_rows),
        calls.case_table(np.arange(len(batch))),
        pairs,
    )
    work = work_of(compiled_for_a100(partial(lanes.count_pairs, shape), *arguments, np.int32(0)))
    (block,) = (loop for loop in work.loops if loop.trips is None)

    steps = steps_of_pairs(rules, batch)
    blocks = blocks_needed(steps, shape.lanes)
    launches, moved, operations = (total(work, field, blocks) for field in Work._fields[:3])
    launches += blocks + 1  # each test of the loop is a launch, and a round trip
    round_trips = blocks + 2  # the results come back too
    in_a_step = total(block, "launches", 1) / tables.BLOCK
    within = tested_loops(work) == 1 and in_a_step <= MOST_IN_A_STEP
    if gp == GP():
        within &= launches <= MOST_LAUNCHES and round_trips <= MOST_ROUND_TRIPS
    at_work = sum(steps) / (shape.lanes * blocks * tables.BLOCK)
    cells = [f"{number:,}" for number in (len(rules), shape.lanes, launches)]
    cells += [f"{in_a_step:.1f}", str(round_trips), f"{at_work:.0%}"]
    return [name, *cells, f"{moved / 1e9:,.1f}", f"{operations / 1e9:,.0f}"], within


def fits_and_stays_on_the_device(name: str, batch: Batch) -> bool:
    """Compile the engine's largest call for this kind of rule, and `core.evaluate`."""
    rules, cases = [load_heuristic(name)] * 16_000, np.resize(np.arange(len(batch)), 256)
    calls = plan_calls("vmap", "gpu", 1, rules, batch[cases], 0)
    pairs = np.zeros((calls.pair_rows, 2), np.int32)
    arguments = calls.rule_table(rules), calls.case_table(np.arange(len(cases))), pairs, np.int32(0)
    sizes = compiled_for_a100(calls.kernel, *arguments).memory_analysis()
    taken = sizes.temp_size_in_bytes + sizes.argument_size_in_bytes + sizes.output_size_in_bytes
    pure = core.encode(rules[:100]), core.cases(Data(instances=4))
    calls_out = "custom-call" in compiled_for_a100(core.evaluate, *pure).as_text()
    print(f"{name}: up to {taken / 2**30:.1f} GiB. core.evaluate calls the host: {calls_out}")
    return taken <= memory.USUAL_BYTES and not calls_out


def stacking() -> tuple[list[str], bool]:
    """Count a step for boxes as they arrive, in the largest call for a surface of 64 tiles."""
    rules = [load_heuristic("surface")] * 256
    batch = Sampler(Data(kind="pallets", instances=64), 0).training(0)
    calls = surface.plan_calls(1, "vmap", "gpu", 1, rules, batch)
    pairs = np.zeros((calls.pair_rows, 2), np.int32)
    arguments = calls.rule_table(rules), calls.case_table(np.arange(len(batch))), pairs, np.int32(0)
    compiled = compiled_for_a100(calls.kernel, *arguments)
    work, taken = work_of(compiled), compiled.memory_analysis().temp_size_in_bytes
    (block,) = (loop for loop in work.loops if loop.trips is None)
    launches, round_trips = total(block, "launches", 1) / STEPS, tested_loops(block) - 1
    pure = core.encode(rules[:16]), core.cases(Data(kind="pallets", instances=16))
    calls_out = "custom-call" in compiled_for_a100(core.evaluate, *pure).as_text()
    text = (
        f"A step for boxes as they arrive has {launches:.0f} launches and {round_trips} round "
        f"trips, and the host tests for the end every {STEPS} steps.",
        f"On `pallets`, {calls.pair_rows:,} lanes of 64 tiles take {taken / 2**30:.1f} GiB.",
    )
    return ["", *text], not round_trips and not calls_out and taken <= memory.USUAL_BYTES


def main() -> int:
    batch = Sampler(Data(), 0).training(0)
    rows, within = zip(*(row(name, gp, batch) for name, gp in GENERATIONS.items()), strict=True)
    of_boxes, boxes_within = stacking()
    lines = table(HEADER, rows).splitlines() + of_boxes
    print(f"JAX {jax.__version__}", *lines, sep="\n")
    path = Path(__file__).parent / "benchmarks/gpu_counts.json"
    stored = json.loads(path.read_text()) if path.exists() else {}
    series = ".".join(jax.__version__.split(".")[:2])
    stored[series] = lines
    path.write_text(json.dumps(stored, indent=1, sort_keys=True) + "\n")
    kinds = "gp2", "general-2", "online-general", "forecast"
    within += (boxes_within,)
    return int(not all([*within, *(fits_and_stays_on_the_device(name, batch) for name in kinds)]))


if __name__ == "__main__":
    sys.exit(main())
