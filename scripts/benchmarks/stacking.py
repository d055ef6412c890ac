"""Boxes as they arrive: the step beside plain C, and the time that `add` takes."""

import ctypes
import statistics
from dataclasses import replace
from functools import partial

import numpy as np

import jaxpack
from benchmarks.engine import build_c
from benchmarks.tools import table, timed
from jaxpack.compute import Compute
from jaxpack.data.sampling import Sampler
from jaxpack.engine.counting import count_with_fills
from jaxpack.programs.instructions import ADD, FIRST_REGISTER
from jaxpack.programs.surface_registers import SURFACE_REGISTERS

ROUNDS, RULES = 5, 16
SETTINGS = {"pct": 16, "pct_continuous": 4, "rs": 64, "pallets": 16}  # They have so many streams.


def _mutants(rng: np.random.Generator) -> tuple[np.ndarray, list[jaxpack.Heuristic]]:
    """The shipped rule's sum with noise in every weight, as in a step of tuning."""
    weights = rng.normal(0, 0.3, (RULES, len(SURFACE_REGISTERS))).astype(np.float32)
    for operation, operand, constant in jaxpack.load_heuristic("surface").gap_program:
        if operation == ADD and operand >= FIRST_REGISTER:
            weights[:, operand - FIRST_REGISTER] += constant
    texts = (
        [f"A=A+{weight}*{row.name}" for weight, row in zip(own, SURFACE_REGISTERS, strict=True)]
        for own in weights
    )
    make = partial(jaxpack.Heuristic.from_instructions, problem="online-boxes")
    return weights, list(map(make, texts))


def step() -> dict[str, object]:
    c, rows, agreement = build_c("plain_stacks"), [], []
    c.first_fills.restype = ctypes.c_long
    for name, streams in SETTINGS.items():
        micros = []
        for seed in range(ROUNDS + 1):
            weights, rules = _mutants(np.random.default_rng(seed))
            batch = Sampler(jaxpack.Data(kind=name, instances=streams), seed).training(0)
            batch, expected = replace(batch, first_only=True), np.zeros((RULES, streams))
            arrays = batch.spaces.astype("f4"), batch.sides.astype("f4", "C"), batch.turns, expected
            sizes = *batch.turns.shape, batch.sides.shape[-1]
            pointers = (array.ctypes for array in arrays)
            in_c, boxes = timed(partial(c.first_fills, RULES, weights.ctypes, *sizes, *pointers))
            runs = [
                timed(partial(count_with_fills, rules, batch, Compute("loop", workers)))
                for workers in (1, None)
            ]
            micros.append(1e6 * np.array([in_c, runs[0][0], runs[1][0]]) / boxes)
            agreement.append(np.isclose(runs[0][1][2], expected, atol=1e-5).mean())
        in_c, one, every = np.median(micros[1:], axis=0)  # The first round compiles.
        rows.append([f"`{name}`", *(f"{x:.3g}" for x in (in_c, one, in_c / one, every))])
    header = "Setting", "Plain C", "`loop`, one core", "Its speed, with C as 1", "All cores"
    figures = {"rounds": ROUNDS, "rules": RULES, "agreement": f"{np.mean(agreement):.1%}"}
    return figures | {"step": table(header, rows), "add": _add()}


def _add() -> str:
    """Time the 20 boxes up to the 200th and the 2,000th on one pallet, which has room for them."""
    rows, rng = [], np.random.default_rng(0)
    jobs = (
        ("Smaller cartons", 200, (1200, 800, 3000), 0.42),
        ("Smaller still", 2000, (1200, 800, 3000), 0.19),
        ("The first cartons, on ten times the floor", 2000, (4000, 2400, 3000), 0.42),
    )
    for name, count, capacity, scale in jobs:
        kinds = (scale * rng.integers((200, 150, 100), (601, 401, 351), (12, 3))).astype(int)
        boxes, cells = kinds[rng.integers(12, size=count)].tolist(), []
        for support in (0.7, 0):
            packer = jaxpack.OnlineBoxPacker(capacity, support=support)
            seconds = [timed(partial(packer.add, box))[0] for box in boxes]
            assert packer.num_bins == 1, name
            tiles = len(packer._stacker.stacks[0].tiles.z)
            cells += [f"{1000 * statistics.median(seconds[-20:]):.1f}", f"{tiles:,}"]
        rows.append([name, f"{count:,}", *cells])
    return table(["", "Boxes", "70% support: ms", "Tiles", "No support: ms", "Tiles"], rows)
