"""Bins for many rules on many instances, in calls of a bounded size on every core or device."""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxpack.compute import Compute
from jaxpack.engine import devices, lanes, loop, tables
from jaxpack.engine.first_fit import first_fit
from jaxpack.engine.state import Case, Mode, Rule
from jaxpack.instances.batch import Batch
from jaxpack.programs.heuristic import Heuristic, canonical

# A call takes tables of one shape, however few of their rows are used, so a run compiles once.
RULES_PER_CALL = 256
MAX_CASES_PER_CALL = 256
_CELLS_PER_CALL = 1 << 20
_LANE_CELLS = {"cpu": 1 << 16, "accelerator": 1 << 21}

_compiled: set[Any] = set()
_compiling = threading.Lock()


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
    for mode, group in by_mode.items():
        bins[[rows[rule] for rule in group]] = _count_mode(mode, group, batch, compute, seed)
    return np.maximum(bins, batch.items > 0)[row_of_rule]  # items of size 0 still need a bin


def _count_mode(
    mode: Mode, rules: list[Heuristic], batch: Batch, compute: Compute, seed: int
) -> np.ndarray:
    schedule, shares = devices.resolve(compute)
    width = tables.width_for(int(batch.capacities.max()))
    length = tables.bucket(int(batch.items.max()), 1024) if mode is Mode.ONLINE else 1
    rows = int(np.clip(_CELLS_PER_CALL // max(width, length), 1, MAX_CASES_PER_CALL))
    kernel = partial(loop.count_pairs, mode)
    if schedule == "vmap":
        cells = _LANE_CELLS["cpu" if shares[0].platform == "cpu" else "accelerator"]
        kernel = partial(lanes.count_pairs, max(1, cells // max(width, length)), mode)

    rule_tables = {
        first: tables.rule_table(rules[first : first + RULES_PER_CALL], RULES_PER_CALL)
        for first in range(0, len(rules), RULES_PER_CALL)
    }
    bins = np.zeros((len(rules), len(batch)), np.int64)
    longest_first = np.argsort(-batch.items, kind="stable")

    def count_chunk(cases: np.ndarray, share: int, shares_in_chunk: int, device: Any) -> None:
        case_table = tables.case_table(mode, batch[cases], rows, width, length, seed)
        for first, rule_table in rule_tables.items():
            # Dealing the pairs out like cards gives every share the same mix of rules and cases.
            case, rule = np.indices((len(cases), min(RULES_PER_CALL, len(rules) - first)))
            mine = (rule + case) % shares_in_chunk == share
            pairs = np.stack([rule[mine], case[mine]], axis=1)
            result = _call(kernel, device, rule_table, case_table, pairs)
            bins[first + pairs[:, 0], cases[pairs[:, 1]]] = result

    chunks = [longest_first[first : first + rows] for first in range(0, len(batch), rows)]
    # With several chunks for each share, a share takes whole chunks, and builds fewer tables.
    split = 1 if len(chunks) >= 2 * len(shares) else len(shares)
    tasks = [(chunk, share, split) for chunk in chunks for share in range(split)]
    _run_on(shares, count_chunk, tasks)
    return bins


def _run_on(shares: list[Any], work: Callable[..., None], tasks: list[Any]) -> None:
    """Each share has a thread, which takes tasks until none is left. XLA releases the GIL."""
    queue = tasks[len(shares) :][::-1]

    def serve(device: Any, task: Any) -> None:
        with devices.standard_jax(), jax.default_device(device):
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


def _call(kernel: partial[Any], device: Any, rules: Rule, cases: Case, pairs: np.ndarray) -> Any:
    padded = np.zeros((RULES_PER_CALL * len(cases.capacity), 2), np.int32)
    padded[: len(pairs)] = pairs
    shapes = rules.item.operations.shape, cases.counts.shape, cases.arrivals.shape
    signature = kernel.func, kernel.args, device, shapes
    if signature not in _compiled:
        with _compiling:  # or each thread would compile the kernel for itself
            kernel(rules, cases, padded, np.int32(0))
            _compiled.add(signature)
    return np.asarray(kernel(rules, cases, padded, np.int32(len(pairs))))[: len(pairs)]
