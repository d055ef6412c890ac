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
from jaxpack.engine import devices, tables
from jaxpack.engine.multidim import calls as multidim
from jaxpack.engine.onedim import calls as onedim
from jaxpack.engine.onedim import lanes
from jaxpack.engine.onedim.loop.first_fit import first_fit
from jaxpack.engine.tables import Mode
from jaxpack.instances.multidim.batch import MultiBatch
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.heuristic import Heuristic, canonical

_compiled: set[Any] = set()
_compiling = threading.Lock()


def count(
    rules: Sequence[Heuristic], batch: Batch | MultiBatch, compute: Compute, seed: int = 0
) -> np.ndarray:
    """Return the bins, [rules, instances]. Rules that simplify to the same are packed once."""
    if isinstance(batch, MultiBatch):
        return count_with_fills(rules, batch.tight(), compute)[0]
    rows, row_of_rule = _distinct(rules)
    bins = np.zeros((len(rows), len(batch)), np.int64)
    by_mode: dict[Mode, list[Heuristic]] = defaultdict(list)
    for rule, row in rows.items() if len(batch) else ():
        if rule.gaps == "first":
            bins[row] = [placed.max(initial=-1) + 1 for _, placed in first_fit(rule, batch, seed)]
        else:
            by_mode[tables.mode_of(rule)].append(rule)
    for group in by_mode.values():
        bins[[rows[rule] for rule in group]] = _run(group, batch, compute, seed)
    return np.maximum(bins, batch.items > 0)[row_of_rule]  # Items of size 0 still need a bin.


def count_with_fills(
    rules: Sequence[Heuristic], batch: MultiBatch, compute: Compute
) -> tuple[np.ndarray, np.ndarray]:
    """Return the bins, and the sum of their squared fills, each [rules, instances]."""
    rows, row_of_rule = _distinct(rules)
    results = np.zeros((len(rows), len(batch), 2))
    results = _run(list(rows), batch, compute, 0) if results.size else results
    return results[row_of_rule, :, 0].astype(np.int64), results[row_of_rule, :, 1]


def _distinct(rules: Sequence[Heuristic]) -> tuple[dict[Heuristic, int], list[int]]:
    rows: dict[Heuristic, int] = {}
    return rows, [rows.setdefault(canonical(rule), len(rows)) for rule in rules]


def _run(rules: list[Heuristic], batch: Any, compute: Compute, seed: int) -> np.ndarray:
    """Return the kernel's result for each rule and instance. The rules share one kernel."""
    dense = isinstance(batch, Batch)  # No capacity is too wide for the other, sparse tables.
    capacity, busy = int(batch.capacities.max()) * dense, lanes.in_step(len(rules), batch)
    engine, shares = devices.resolve(compute, capacity, busy)
    plan_calls = onedim.plan_calls if dense else multidim.plan_calls
    calls = plan_calls(engine, shares[0].platform, len(shares), rules, batch, seed)
    firsts = range(0, len(rules), calls.rule_rows)
    rule_tables = {at: calls.rule_table(rules[at : at + calls.rule_rows]) for at in firsts}
    results = np.zeros((len(rules), len(batch), *[2] * (not dense)), np.int64 if dense else float)

    def count_share(cases: np.ndarray, table: Any, share: int, of: int, device: Any) -> None:
        table = calls.case_table(cases) if table is None else table
        for first, rule_table in rule_tables.items():
            # Dealing the pairs out like cards gives every share the same mix of rules and cases.
            case, rule = np.indices((len(cases), min(calls.rule_rows, len(rules) - first)))
            mine = (rule + case) % of == share
            pairs = np.stack([rule[mine], case[mine]], axis=1)
            for at in range(0, len(pairs), calls.pair_rows):
                some = pairs[at : at + calls.pair_rows]
                result = _call(calls.kernel, device, rule_table, table, some, calls.pair_rows)
                results[first + some[:, 0], cases[some[:, 1]]] = result

    longest_first, of = np.argsort(-batch.items, kind="stable"), len(shares)
    chunks = np.split(longest_first, range(calls.case_rows, len(batch), calls.case_rows))
    if dense and len(chunks) >= 2 * of:
        run_on(shares, count_share, [(chunk, None, 0, 1) for chunk in chunks])
    else:  # The chunks are too few or too uneven to go round, so every share works on each.
        built = [(chunk, calls.case_table(chunk) if dense else None) for chunk in chunks]
        run_on(shares, count_share, [(*one, share, of) for one in built for share in range(of)])
    return results


def run_on(shares: list[Any], work: Callable[..., None], tasks: list[Any]) -> None:
    """Do the tasks with one thread for each share. They run at once, as XLA releases the GIL."""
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
            queue.clear()  # Ctrl-C then waits only for the calls in flight.


def _call(
    kernel: partial[Any], device: Any, rules: Any, cases: Any, pairs: np.ndarray, rows: int
) -> np.ndarray:
    """Return the kernel's result for each of `pairs`, which go to it in a table of `rows`."""
    padded = tables.padded(pairs, rows)
    shapes = tuple((leaf.shape, leaf.dtype) for leaf in jax.tree.leaves((rules, cases, padded)))
    signature = kernel.func, kernel.args, device, shapes
    if signature not in _compiled:
        with _compiling:  # Otherwise each thread would compile the kernel for itself.
            kernel(rules, cases, padded, np.int32(0))
            _compiled.add(signature)
    return np.asarray(kernel(rules, cases, padded, np.int32(len(pairs))))[: len(pairs)]
