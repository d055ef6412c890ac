"""Bins for many rules on many instances, in calls of a bounded size on every core or device."""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpack.compute import Compute
from jaxpack.engine import devices, tables
from jaxpack.engine.onedim import lanes
from jaxpack.engine.onedim.loop import schedule, state
from jaxpack.engine.onedim.loop.first_fit import first_fit
from jaxpack.engine.tables import Mode
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.heuristic import Heuristic, canonical

_CELLS_PER_CALL = {"loop": 1 << 20, "vmap": 1 << 24}  # of a table of cases
_FEWEST_ROWS = 256
_MOST_ROWS = 16_384  # for `vmap`, whose calls should hold many times its lanes
_MOST_PAIRS = 1 << 22

_compiled: set[Any] = set()
_compiling = threading.Lock()


class Calls(NamedTuple):
    """A call takes tables of one shape, however few of their rows are used, so few compile."""

    kernel: partial[Any]
    rule_rows: int
    case_rows: int
    case_table: Callable[[Batch], Any]


def count(rules: Sequence[Heuristic], batch: Batch, compute: Compute, seed: int = 0) -> np.ndarray:
    """Bins [rules, instances]. Rules that are equal after simplifying are packed once."""
    rows: dict[Heuristic, int] = {}
    row_of_rule = [rows.setdefault(canonical(rule), len(rows)) for rule in rules]
    bins = np.zeros((len(rows), len(batch)), np.int64)
    by_mode: dict[Mode, list[Heuristic]] = defaultdict(list)
    for rule, row in rows.items() if len(batch) else ():
        if rule.gaps == "first":
            bins[row] = [placed.max(initial=-1) + 1 for _, placed in first_fit(rule, batch, seed)]
        else:
            by_mode[tables.mode_of(rule)].append(rule)
    for group in by_mode.values():
        bins[[rows[rule] for rule in group]] = _count_alike(group, batch, compute, seed)
    return np.maximum(bins, batch.items > 0)[row_of_rule]  # items of size 0 still need a bin


def plan_calls(
    engine: str, platform: str, shares: int, rules: list[Heuristic], batch: Batch, seed: int
) -> Calls:
    """For rules of one mode."""
    mode, capacity = tables.mode_of(rules[0]), int(batch.capacities.max())
    width = (tables if engine == "loop" else lanes).width_for(capacity)
    length = tables.bucket(int(batch.items.max()), 1024) if mode.online else 1
    fit = max(1, _CELLS_PER_CALL[engine] // max(width, length))
    table: Callable[..., Any]
    if engine == "loop":
        rule_rows, case_rows = _FEWEST_ROWS, min(fit, _FEWEST_ROWS)
        kernel = partial(schedule.for_mode(schedule.count_pairs, mode), mode)
        table = state.case_table
    else:
        rule_rows = min(tables.bucket(len(rules), _FEWEST_ROWS), _MOST_ROWS)
        case_rows = min(tables.bucket(len(batch), 64), fit, _MOST_PAIRS // rule_rows)
        longest_first = batch[np.argsort(-batch.items)[: case_rows * shares]]
        busy = lanes.in_step(min(len(rules), rule_rows), longest_first) / shares
        kernel = partial(lanes.count_pairs, lanes.shape_for(rules, busy, width, platform))
        table = lanes.case_table
    return Calls(
        kernel, rule_rows, case_rows, lambda part: table(mode, part, case_rows, width, length, seed)
    )


def _count_alike(rules: list[Heuristic], batch: Batch, compute: Compute, seed: int) -> np.ndarray:
    capacity, busy = int(batch.capacities.max()), lanes.in_step(len(rules), batch)
    engine, shares = devices.resolve(compute, capacity, busy)
    calls = plan_calls(engine, shares[0].platform, len(shares), rules, batch, seed)
    rule_tables = {
        first: tables.rule_table(rules[first : first + calls.rule_rows], calls.rule_rows)
        for first in range(0, len(rules), calls.rule_rows)
    }
    bins = np.zeros((len(rules), len(batch)), np.int64)
    longest_first, rows = np.argsort(-batch.items, kind="stable"), calls.case_rows
    pair_rows = calls.rule_rows * calls.case_rows

    def count_chunk(cases: np.ndarray, device: Any) -> None:
        count_share(cases, calls.case_table(batch[cases]), 0, 1, device)

    def count_share(cases: np.ndarray, case_table: Any, share: int, of: int, device: Any) -> None:
        for first, rule_table in rule_tables.items():
            # Dealing the pairs out like cards gives every share the same mix of rules and cases.
            case, rule = np.indices((len(cases), min(calls.rule_rows, len(rules) - first)))
            mine = (rule + case) % of == share
            pairs = np.stack([rule[mine], case[mine]], axis=1)
            result = call(calls.kernel, device, rule_table, case_table, pairs, pair_rows)
            bins[first + pairs[:, 0], cases[pairs[:, 1]]] = result

    chunks = [longest_first[first : first + rows] for first in range(0, len(batch), rows)]
    if len(chunks) >= 2 * len(shares):
        run_on(shares, count_chunk, [(chunk,) for chunk in chunks])
    else:  # too few to go round, so all shares work on each, from one table
        built, of = [(chunk, calls.case_table(batch[chunk])) for chunk in chunks], len(shares)
        run_on(shares, count_share, [(*chunk, share, of) for chunk in built for share in range(of)])
    return bins


def run_on(shares: list[Any], work: Callable[..., None], tasks: list[Any]) -> None:
    """Each share has a thread, which takes tasks until none is left. XLA releases the GIL."""
    queue = tasks[len(shares) :][::-1]

    def serve(device: Any, task: Any) -> None:
        with devices.on(device):
            while True:
                work(*task, device)
                try:
                    task = queue.pop()
                except IndexError:
                    return

    with ThreadPoolExecutor(len(shares)) as pool:
        try:
            list(pool.map(serve, shares, tasks))
        finally:
            queue.clear()  # so that Ctrl-C waits only for the calls in flight


def call(
    kernel: partial[Any], device: Any, rules: Any, cases: Any, pairs: np.ndarray, rows: int
) -> np.ndarray:
    """The kernel's result for each of `pairs`, which go to it in a table of `rows`."""
    padded = tables.padded(pairs, rows)
    shapes = tuple((leaf.shape, leaf.dtype) for leaf in jax.tree.leaves((rules, cases, padded)))
    signature = kernel.func, kernel.args, device, shapes
    if signature not in _compiled:
        with _compiling:  # or each thread would compile the kernel for itself
            kernel(rules, cases, padded, np.int32(0))
            _compiled.add(signature)
    return np.asarray(kernel(rules, cases, padded, np.int32(len(pairs))))[: len(pairs)]
