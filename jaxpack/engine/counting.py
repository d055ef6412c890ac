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
from jaxpack.engine.memory import within_memory
from jaxpack.engine.multidim import calls as multidim
from jaxpack.engine.onedim import calls as onedim
from jaxpack.engine.onedim.loop.first_fit import first_fit
from jaxpack.engine.surface import calls as surface
from jaxpack.engine.tables import Calls, Mode
from jaxpack.instances.multidim.arrivals import BoxStreams
from jaxpack.instances.multidim.batch import MultiBatch
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.heuristic import Heuristic, canonical, pooled_own, with_own
from jaxpack.programs.own_registers import OwnRegisters

# A core that falls behind holds the others up by one part of the work, so each has several.
_PARTS_PER_CORE, _ITEMS_PER_PART = 6, 20_000

AnyBatch = Batch | MultiBatch | BoxStreams

_compiled: set[Any] = set()
_compiling = threading.Lock()


def count(
    rules: Sequence[Heuristic], batch: AnyBatch, compute: Compute, seed: int = 0
) -> np.ndarray:
    """Return the bins, [rules, instances]."""
    return count_with_fills(
        rules, batch.tight() if isinstance(batch, MultiBatch) else batch, compute, seed
    )[0]


def count_with_fills(
    rules: Sequence[Heuristic],
    batch: AnyBatch,
    compute: Compute,
    seed: int = 0,
    own: OwnRegisters = (),
) -> tuple[np.ndarray, ...]:
    """Return the bins and the sum of their squared fills, each [rules, instances].

    For streams of boxes, the fill of the first bin follows.

    Rules that simplify to the same are packed once. Kernels are compiled for the rules' own
    registers and for `own`, so a search that names all of its own there compiles only once.
    """
    rows: dict[Heuristic, int] = {}
    row_of_rule = [rows.setdefault(canonical(rule), len(rows)) for rule in rules]
    results = np.zeros((2 + isinstance(batch, BoxStreams), len(rows), len(batch)))
    by_mode: dict[Mode, list[Heuristic]] = defaultdict(list)
    for rule, row in rows.items() if len(batch) else ():
        if rule.gaps == "first" and isinstance(batch, Batch):
            results[:, row] = _by_first_fit(rule, batch, seed)
        else:
            by_mode[tables.mode_of(rule)].append(rule)
    for group in by_mode.values():
        shared = pooled_own(group, own)
        alike = [with_own(rule, shared) for rule in group]
        results[:, [rows[rule] for rule in group]] = _dispatched(alike, batch, compute, seed)
    bins, *fills = results[:, row_of_rule]
    if isinstance(batch, Batch):
        bins = np.maximum(bins, batch.items > 0)  # Items of size 0 still need a bin.
    return bins.astype(np.int64), *fills


def _by_first_fit(rule: Heuristic, batch: Batch, seed: int) -> tuple[list[int], list[float]]:
    packings = zip(first_fit(rule, batch, seed), batch.capacities, strict=True)
    fills = [np.bincount(placed, sizes) / capacity for (sizes, placed), capacity in packings]
    return [len(one) for one in fills], [np.square(one).sum() for one in fills]


def _dispatched(rules: list[Heuristic], batch: Any, compute: Compute, seed: int) -> np.ndarray:
    # In several dimensions the tables are sparse, and no capacity is too wide for them.
    capacity = int(batch.capacities.max()) * isinstance(batch, Batch)
    engine, shares = devices.resolve(compute, capacity, tables.in_step(len(rules), batch))

    def run(plan_calls: Callable[..., Calls], rules: list[Heuristic], batch: Any) -> np.ndarray:
        work = partial(_run, plan_calls, rules, batch, seed, engine, shares)
        return within_memory(engine, shares[0], work)

    if not isinstance(batch, BoxStreams):
        return run((onedim if isinstance(batch, Batch) else multidim).plan_calls, rules, batch)
    # Where a surface has outgrown its arrays, the stream is stacked again with larger ones.
    results, attempt = run(partial(surface.plan_calls, 0), rules, batch), 0
    while results[-1].any():
        rows, cases = (np.flatnonzero(results[-1].any(axis=axis)) for axis in (1, 0))
        again = partial(surface.plan_calls, attempt := attempt + 1)
        results[:, rows[:, None], cases] = run(again, [rules[row] for row in rows], batch[cases])
    return results[:-1]


def _run(
    plan_calls: Callable[..., Calls],
    rules: list[Heuristic],
    batch: Any,
    seed: int,
    engine: str,
    shares: list[Any],
    room: float,
) -> np.ndarray:
    """Return the kernel's results, [fields, rules, instances]. The rules share one kernel."""
    dense = isinstance(batch, Batch)
    calls = plan_calls(engine, shares[0].platform, len(shares), rules, batch, seed, room)
    results = np.zeros((calls.fields, len(rules), len(batch)))

    def ready(table: Any) -> Any:
        """Send a table to the CPU once, and not with each call."""
        return _on_cpu(table) if engine == "loop" else table

    firsts = range(0, len(rules), calls.rule_rows)
    rule_tables = {at: ready(calls.rule_table(rules[at : at + calls.rule_rows])) for at in firsts}

    def count_part(cases: np.ndarray, table: Any, part: int, parts: int, device: Any) -> None:
        table = ready(calls.case_table(cases)) if table is None else table
        for first, rule_table in rule_tables.items():
            pairs = _pairs(
                min(calls.rule_rows, len(rules) - first), len(cases), part, parts, engine
            )
            for at in range(0, len(pairs), calls.pair_rows):
                some = pairs[at : at + calls.pair_rows]
                result = _call(calls.kernel, device, rule_table, table, some, calls.pair_rows)
                results[:, first + some[:, 0], cases[some[:, 1]]] = result

    longest_first, parts = np.argsort(-batch.items, kind="stable"), len(shares)
    chunks = np.split(longest_first, range(calls.case_rows, len(batch), calls.case_rows))
    many = len(chunks) >= 2 * len(shares)
    if many and dense:
        parts = 1
    elif engine == "loop" and not many and parts > 1:
        worthwhile = len(rules) * int(batch.items.sum()) * calls.cost // _ITEMS_PER_PART
        parts = max(parts, min(_PARTS_PER_CORE * parts, worthwhile) // len(chunks))
    built = [(chunk, None if many else ready(calls.case_table(chunk))) for chunk in chunks]
    run_on(shares, count_part, [(*one, part, parts) for one in built for part in range(parts)])
    return results


def _on_cpu(table: Any) -> Any:
    with devices.on_cpu():
        return jax.device_put(table)


def _pairs(rules: int, cases: int, part: int, parts: int, engine: str) -> np.ndarray:
    """Return one part of all pairs of a rule and a case. The cases come longest first.

    Cores take the parts in turn, so their last ones should be the shortest. Each accelerator has
    one part, and dealing the pairs out like cards gives all the same mix.
    """
    if engine == "loop":
        numbers = np.arange(rules * cases * part // parts, rules * cases * (part + 1) // parts)
        return np.stack(np.divmod(numbers, rules)[::-1], axis=1)
    case, rule = np.indices((cases, rules))
    mine = (rule + case) % parts == part
    return np.stack([rule[mine], case[mine]], axis=1)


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
) -> list[np.ndarray]:
    """Return the kernel's results for each of `pairs`, which go to it in a table of `rows`."""
    padded = tables.padded(pairs, rows)
    leaves, structure = jax.tree.flatten((rules, cases, padded))
    shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
    signature = kernel.func, kernel.args, device, structure, shapes
    if signature not in _compiled:
        with _compiling:  # Otherwise each thread would compile the kernel for itself.
            kernel(rules, cases, padded, np.int32(0))
            _compiled.add(signature)
    results = kernel(rules, cases, padded, np.int32(len(pairs)))
    return [np.asarray(column)[: len(pairs)] for column in results]
