"""The kernel and the tables with which rules for several dimensions are counted."""

from functools import partial
from typing import Any

import numpy as np

from jaxpack.engine.multidim import schedules
from jaxpack.engine.multidim.step import Bin, Items
from jaxpack.engine.multidim.tables import by_candidate, turned
from jaxpack.engine.tables import LOOP_PAIRS, Calls, Readable, bucket, in_step, slots_for
from jaxpack.instances.multidim.batch import MultiBatch
from jaxpack.programs import unrolled
from jaxpack.programs.heuristic import Heuristic, language_of
from jaxpack.programs.instructions import Program
from jaxpack.programs.interpreter import encode

_FEWEST_KINDS = 32
_RULE_ROWS = 256
_CASE_ROWS = 64
_MOST_LANES = _RULE_ROWS * _CASE_ROWS
_CELLS = {"cpu": 1 << 15, "accelerator": 1 << 22}  # `vmap` runs this many lanes times candidates.


def plan_calls(
    engine: str,
    platform: str,
    shares: int,
    rules: list[Heuristic],
    batch: MultiBatch,
    seed: int = 0,
    room: float = 1,
) -> Calls:
    kinds = bucket(batch.counts.shape[1], _FEWEST_KINDS)
    sides = turned(batch.geometry, batch.sizes, batch.turns & (batch.counts > 0)[..., None]).sides
    kernel, pair_rows = partial(schedules.in_turn, batch.geometry), LOOP_PAIRS
    if engine == "vmap":
        costly = platform != "cpu"
        cells = int(room * _CELLS["accelerator" if costly else "cpu"])
        most = max(1, cells // (kinds * sides.shape[2]))
        pair_rows = min(bucket(int(in_step(len(rules), batch) / shares), 32), most, _MOST_LANES)
        shapes = (unrolled.shape_for(these, costly, pair_rows) for these in _programs(rules))
        kernel = partial(schedules.in_step, schedules.StepShape(batch.geometry, *shapes))
    slots, case_table = slots_for(rules), partial(_case_table, batch, sides, kinds)

    def rule_table(some: list[Heuristic]) -> schedules.Rule:
        item, gap = (encode(programs, _RULE_ROWS, slots) for programs in _programs(some))
        return item, gap, Readable(language_of(some[0]))

    return Calls(kernel, _RULE_ROWS, _CASE_ROWS, pair_rows, rule_table, case_table)


def _programs(rules: list[Heuristic]) -> tuple[list[Program], list[Program]]:
    return [rule.item_program for rule in rules], [rule.gap_program for rule in rules]


def _case_table(batch: MultiBatch, sides: np.ndarray, kinds: int, cases: np.ndarray) -> Any:
    cases = np.resize(cases, _CASE_ROWS)
    counts, none = np.zeros((len(cases), kinds), np.int32), np.zeros(len(cases), np.int32)
    counts[:, : batch.counts.shape[1]] = batch.counts[cases]
    items = Items._make((by_candidate(sides[cases], kinds), np.zeros_like(counts), counts, None))
    capacities = batch.capacities[cases].astype(np.float32)
    return items, Bin._make((capacities, none, np.full(len(cases), batch.support), None))
