"""The kernel and the tables with which rules for one dimension are counted."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from jaxpack.engine import tables
from jaxpack.engine.onedim import lanes
from jaxpack.engine.onedim.loop import schedule, state
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.heuristic import Heuristic

_CELLS_PER_CALL = {"loop": 1 << 20, "vmap": 1 << 24}  # One call takes this many cells of a table.
_FEWEST_ROWS = 256
_MOST_ROWS = 16_384  # A `vmap` call should hold many times as many rows as it has lanes.
_MOST_PAIRS = 1 << 22


def plan_calls(
    engine: str,
    platform: str,
    shares: int,
    rules: list[Heuristic],
    batch: Batch,
    seed: int,
    room: float = 1,
) -> tables.Calls:
    """Return the calls for some rules, which must all be of one mode and language.

    `room` is the share of the usual memory that a call may take: see `engine/memory.py`.
    """
    mode, capacity = tables.mode_of(rules[0]), int(batch.capacities.max())
    width = (tables if engine == "loop" else lanes).width_for(capacity)
    length = tables.bucket(int(batch.items.max()), 1024) if mode.online else 1
    fit = max(1, int(room * _CELLS_PER_CALL[engine]) // max(width, length))
    table: Callable[..., Any]
    if engine == "loop":
        rule_rows, case_rows = _FEWEST_ROWS, min(fit, _FEWEST_ROWS)
        kernel = partial(schedule.count_pairs, mode)
        table, pair_rows = state.case_table, tables.LOOP_PAIRS
    else:
        rule_rows = min(tables.bucket(len(rules), _FEWEST_ROWS), _MOST_ROWS)
        most = max(1, int(room * _MOST_PAIRS) // rule_rows)
        case_rows = min(tables.bucket(len(batch), 64), fit, most)
        longest_first = batch[np.argsort(-batch.items)[: case_rows * shares]]
        busy = tables.in_step(min(len(rules), rule_rows), longest_first) / shares
        kernel = partial(lanes.count_pairs, lanes.shape_for(rules, busy, width, platform, room))
        table, pair_rows = lanes.case_table, rule_rows * case_rows

    def case_table(cases: np.ndarray) -> Any:
        return table(mode, batch[cases], case_rows, width, length, seed)

    rule_table = partial(tables.rule_table, rows=rule_rows)
    return tables.Calls(kernel, rule_rows, case_rows, pair_rows, rule_table, case_table)
