"""Bins for many rules on many instances of several dimensions, on every core or device."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxpack.compute import Compute
from jaxpack.engine import devices
from jaxpack.engine.counting import call, run_on
from jaxpack.engine.multidim import schedules
from jaxpack.engine.multidim.step import Bin, Items
from jaxpack.engine.multidim.tables import by_candidate, turned
from jaxpack.engine.onedim.lanes import in_step
from jaxpack.engine.tables import bucket, slots_for
from jaxpack.instances.multidim.batch import MultiBatch
from jaxpack.programs import unrolled
from jaxpack.programs.heuristic import Heuristic, canonical
from jaxpack.programs.instructions import Program
from jaxpack.programs.interpreter import Code, encode

_RULE_ROWS = 256
_CASE_ROWS = 64
_CELLS = {"cpu": 1 << 15, "accelerator": 1 << 22}  # lanes times candidates, for `vmap`


class Counted(NamedTuple):
    bins: np.ndarray  # [rules, instances]
    squares: np.ndarray  # each bin's fill, squared and summed


class Calls(NamedTuple):
    """A call takes tables of one shape, however few of their rows are used, so few compile."""

    kernel: partial[Any]
    pair_rows: int
    slots: int
    case_table: Callable[[np.ndarray], Any]  # of these rows of the batch


def count(rules: Sequence[Heuristic], batch: MultiBatch, compute: Compute) -> Counted:
    """Rules that are equal after simplifying are packed once."""
    rows: dict[Heuristic, int] = {}
    row_of_rule = [rows.setdefault(canonical(rule), len(rows)) for rule in rules]
    results = np.zeros((len(rows), len(batch), 2))
    if results.size:
        _count_into(results, list(rows), batch, compute)
    return Counted(results[row_of_rule, :, 0].astype(np.int64), results[row_of_rule, :, 1])


def plan_calls(
    engine: str, platform: str, shares: int, rules: list[Heuristic], batch: MultiBatch
) -> Calls:
    kinds = bucket(batch.counts.shape[1], 32)
    sides = turned(batch.geometry, batch.sizes, batch.turns & (batch.counts > 0)[..., None]).sides
    kernel, pair_rows = partial(schedules.in_turn, batch.geometry), _RULE_ROWS * _CASE_ROWS
    if engine == "vmap":
        costly = platform != "cpu"
        most = max(1, _CELLS["accelerator" if costly else "cpu"] // (kinds * sides.shape[2]))
        pair_rows = min(bucket(int(in_step(len(rules), batch) / shares), 32), most, pair_rows)
        shapes = (unrolled.shape_for(these, costly, pair_rows) for these in _programs(rules))
        kernel = partial(schedules.in_step, schedules.StepShape(batch.geometry, *shapes))
    return Calls(kernel, pair_rows, slots_for(rules), partial(_case_table, batch, sides, kinds))


def rule_table(rules: list[Heuristic], slots: int) -> tuple[Code, ...]:
    return tuple(encode(programs, _RULE_ROWS, slots) for programs in _programs(rules))


def _programs(rules: list[Heuristic]) -> tuple[list[Program], list[Program]]:
    return [rule.item_program for rule in rules], [rule.gap_program for rule in rules]


def _count_into(
    results: np.ndarray, rules: list[Heuristic], batch: MultiBatch, compute: Compute
) -> None:
    # No capacity is too wide for a sparse table.
    engine, shares = devices.resolve(compute, 0, in_step(len(rules), batch))
    kernel, pair_rows, slots, case_table = plan_calls(
        engine, shares[0].platform, len(shares), rules, batch
    )
    rule_tables = {
        first: rule_table(rules[first : first + _RULE_ROWS], slots)
        for first in range(0, len(rules), _RULE_ROWS)
    }

    def count_chunk(cases: np.ndarray, share: int, device: Any) -> None:
        table = case_table(cases)
        for first, programs in rule_tables.items():
            case, rule = np.indices((len(cases), min(_RULE_ROWS, len(rules) - first)))
            mine = (rule + case) % len(shares) == share
            pairs = np.stack([rule[mine], case[mine]], axis=1)
            for at in range(0, len(pairs), pair_rows):
                some = pairs[at : at + pair_rows]
                result = call(kernel, device, programs, table, some, pair_rows)
                results[first + some[:, 0], cases[some[:, 1]]] = result

    longest_first = np.argsort(-batch.items, kind="stable")  # so that lanes in step end together
    chunks = [longest_first[at : at + _CASE_ROWS] for at in range(0, len(batch), _CASE_ROWS)]
    run_on(shares, count_chunk, [(c, share) for c in chunks for share in range(len(shares))])


def _case_table(batch: MultiBatch, sides: np.ndarray, kinds: int, cases: np.ndarray) -> Any:
    cases = np.resize(cases, _CASE_ROWS)
    counts, none = np.zeros((len(cases), kinds), np.int32), np.zeros(len(cases), np.int32)
    counts[:, : batch.counts.shape[1]] = batch.counts[cases]
    items = Items._make((by_candidate(sides[cases], kinds), np.zeros_like(counts), counts))
    capacities = batch.capacities[cases].astype(np.float32)
    return items, Bin._make((capacities, none, np.full(len(cases), batch.support)))
