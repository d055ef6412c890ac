"""`evaluate`: what `plain.py` computes, by the schedule that suits the device."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental.buffer_callback import buffer_callback
from jax.sharding import PartitionSpec

from jaxpack.compute import ENGINES, Compute
from jaxpack.core.instances import BoxCases, Cases, as_batch
from jaxpack.core.programs import (
    ITEM_CHOICES,
    Programs,
    as_rules,
    check_programs,
    flattened,
    mode_of,
)
from jaxpack.engine.counting import count_with_fills
from jaxpack.engine.onedim import lanes
from jaxpack.engine.surface import calls as surface
from jaxpack.engine.surface import schedules as stacking
from jaxpack.engine.tables import BoxOutcome, Outcome, Readable, Rule, as_outcome
from jaxpack.errors import InputError, check_choice, require, shorten
from jaxpack.forks import require_jax
from jaxpack.instances.multidim.arrivals import BoxStreams
from jaxpack.programs import traced, unrolled
from jaxpack.programs.instructions import OPERATIONS
from jaxpack.programs.interpreter import Code
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.programs.varying import varying_as


def evaluate(programs: Programs, cases: Cases | BoxCases, *, engine: str = "auto") -> Any:
    """Pack every case by every rule. It is pure, and its results have no gradient.

    Args:
        programs: The rules, from `encode` or from a `Search`.
        cases: The instances, from `cases`.
        engine: "vmap" stays on the device. "loop" calls back to the host, and packs on all its
            cores. "auto" takes "loop" when compiled for a CPU, and "vmap" for any other device.

    Returns:
        The `bins` and the `squared_fill`, each [rules, cases]. For boxes as they arrive,
            `first_bin_fill` follows.

    Examples:
        >>> cases = jaxpack.core.cases([([6, 7, 3, 4], 10), ([5, 5, 5], 10)])
        >>> outcome = jaxpack.core.evaluate(jaxpack.core.encode("smin"), cases)
        >>> outcome.bins.tolist(), outcome.squared_fill.tolist()
        ([[2, 2]], [[2.0, 1.25]])
    """
    check_programs(programs)
    if not isinstance(cases, Cases | BoxCases) or getattr(cases, "counts", 0) is None:
        raise InputError(f"cases is {shorten(cases)}. Make it with core.cases.")
    check_choice("engine", engine, ENGINES)
    problem = programs.kind.language.problem
    require(
        problem in ("lengths", ONLINE_BOXES),
        f"core packs lengths and online boxes, and the rules are for {problem}. Use evolve or "
        "score_heuristics.",
    )
    held = ONLINE_BOXES if isinstance(cases, BoxCases) else "lengths"
    require(
        problem == held,
        f"The rules are for {problem}, and the cases are {held}. Make the cases from such data.",
    )
    require_jax()
    return _on_each_device(engine, programs, cases)


@partial(jax.jit, static_argnums=0)
def _on_each_device(engine: str, programs: Programs, cases: Cases) -> Outcome:
    """Give each device of a mesh its own share. XLA cannot divide either schedule by itself."""
    programs = lax.stop_gradient(programs)
    of_rules, of_cases = (jax.typeof(x).sharding for x in (programs.items, cases.num_items))
    mesh = of_cases.mesh if of_rules.mesh.empty else of_rules.mesh
    axes = mesh.explicit_axes + mesh.auto_axes
    if not axes or not programs.items.size * cases.num_items.size:
        return _on_one_device(engine, programs, cases)
    by_rule, by_case = [*of_rules.spec], [*of_cases.spec]
    if not mesh.explicit_axes:  # A trace does not show how such a mesh divides an array.
        if programs.items.ndim and len(programs) % math.prod(mesh.shape[a] for a in axes) == 0:
            by_rule[0] = axes
        elif cases.num_items.ndim and len(cases) % math.prod(mesh.shape[a] for a in axes) == 0:
            by_case[0] = axes
    elif {*jax.tree.leaves(by_rule)} & {*jax.tree.leaves(by_case)}:
        by_case = [None] * len(by_case)  # Each rule needs every case.
    shares = PartitionSpec(*by_rule), PartitionSpec(*by_case)
    if mesh.explicit_axes:
        placed = (jax.NamedSharding(mesh, share) for share in shares)
        programs, cases = map(jax.reshard, (programs, cases), placed)
    specs: Any = {"in_specs": shares, "out_specs": PartitionSpec(*by_rule, *by_case)}
    # JAX 0.11.2 crashes as it compiles a `shard_map` with an empty input, so those are made within.
    filled = jax.tree.map(lambda x: x if x.size else None, (programs, cases))

    def each(*own: Any) -> Outcome:
        rules = _with_empty(programs, own[0], own[0].items.shape)
        return _on_one_device(engine, rules, _with_empty(cases, own[1], own[1].num_items.shape))

    return jax.shard_map(each, mesh=mesh, axis_names={*axes}, **specs)(*filled)


def _with_empty(whole: Any, share: Any, leading: tuple[int, ...]) -> Any:
    """Return a device's share of a tree, with an empty array in place of each None."""

    def leaf(x: Any, own: Any) -> Any:
        empty = jnp.zeros(leading + x.shape[len(leading) :], x.dtype)
        return varying_as(empty, share) if own is None else own

    return jax.tree.map(leaf, whole, share)


def _on_one_device(engine: str, programs: Programs, cases: Cases) -> Outcome:
    shape = programs.items.shape + cases.num_items.shape
    if 0 in shape:
        return _blank(cases, shape)
    flat = flattened(programs, programs.items.ndim), flattened(cases, cases.num_items.ndim)
    by_lanes: Any = _boxes_by_lanes if isinstance(cases, BoxCases) else _by_lanes
    on_cpu = partial(by_lanes if engine == "vmap" else _by_loop, "cpu")
    elsewhere = partial(_by_loop if engine == "loop" else by_lanes, "accelerator")
    outcome = lax.platform_dependent(*flat, cpu=on_cpu, default=elsewhere)
    return jax.tree.map(lambda column: column.reshape(shape), outcome)


def _blank(cases: Cases | BoxCases, shape: tuple[int, ...]) -> Any:
    return as_outcome([jnp.zeros(shape)] * (2 + isinstance(cases, BoxCases)))


def _by_lanes(platform: str, programs: Programs, cases: Cases) -> Outcome:
    """Run `vmap`. Its tables are made as `engine/tables.py` makes them, but from traced arrays."""
    language, rules, costly = programs.kind.language, len(programs), platform != "cpu"
    told = jax.vmap(lambda code: traced.reads_count(code, language.registers[1]))
    largest, random = (programs.items == ITEM_CHOICES.index(c) for c in ("largest", "random"))
    of_loop: Any = None, None, None
    needs_count = told(programs.gap) if language.is_waste else None
    columns = programs.item, programs.gap, largest, random, *of_loop, needs_count
    table = Rule._make((*columns, Readable(language, True), programs.gap_classes))
    counts = cases.counts.at[:, 0].set(0)
    totals = counts.sum(axis=1, dtype=jnp.int32)
    counts = counts.astype(jnp.int16 if cases.arrivals.shape[1] < 2**15 else jnp.int32)
    case_table = lanes.LaneCase(
        cases.capacity, counts * (not programs.kind.online), cases.salt, totals, cases.arrivals
    )

    mode, pairs = mode_of(programs), rules * len(cases)
    # The cases' lengths are traced. Those of the paper keep about half as many lanes busy as pairs.
    count = min(lanes.lanes_for(mode, pairs / 2, counts.shape[1], platform), pairs)

    def shape_of(code: Code) -> unrolled.UnrolledShape:
        slots = code.operations.shape[1]
        return unrolled.shape_of(slots, {*range(len(OPERATIONS))}, costly, count)

    shape = lanes.LaneShape(mode, count, shape_of(programs.item), shape_of(programs.gap))
    longest_first = jnp.argsort(-totals).astype(jnp.int32)
    place, rule = jnp.divmod(jnp.arange(pairs, dtype=jnp.int32), rules)
    queue = jnp.stack(varying_as((rule, longest_first[place]), totals), axis=1)
    done = lanes.run(shape, table, case_table, queue, jnp.int32(pairs)).results
    bins, squares = (x.reshape(-1, rules)[jnp.argsort(longest_first)].T for x in done)
    return Outcome(jnp.maximum(bins, cases.num_items > 0), squares)


def _boxes_by_lanes(platform: str, programs: Programs, cases: BoxCases) -> BoxOutcome:
    """Run `vmap` on as many lanes as memory allows, for one share of the pairs after another."""
    pairs, shape = len(programs) * len(cases), stacking.StackShape(cases.tiles, cases.buffer)
    count = min(surface.lanes_for(shape, cases.arrays[1].shape[-1], platform), pairs)
    slots, operations = programs.gap.operations.shape[1], {*range(len(OPERATIONS))}
    shape = shape._replace(program=unrolled.shape_of(slots, operations, platform != "cpu", count))
    looks_ahead = jnp.ones(len(programs), bool)
    rules = stacking.StackRule(programs.gap, looks_ahead, Readable(programs.kind.language))
    streams = surface.stream_table(cases.arrays)
    numbers = jnp.arange(-(-pairs // count) * count, dtype=jnp.int32).reshape(-1, count) % pairs
    queue = jnp.stack(jnp.divmod(numbers, len(cases)), axis=-1)
    done = lax.map(lambda some: stacking.in_step(shape, rules, streams, some, count), queue)
    return as_outcome([x.ravel()[:pairs].reshape(len(programs), -1) for x in done[:-1]])


def _by_loop(platform: str, programs: Programs, cases: Cases) -> Outcome:
    """Call back to `loop`, whose kernels need compiler options that an inner `jit` cannot have.

    They run on jaxpack's own client, so they never wait for a thread that is waiting for them.
    """
    types = jax.eval_shape(lambda: _blank(cases, (len(programs), len(cases))))
    if platform != "cpu":
        outcome = jax.pure_callback(_on_host, types, programs, cases, vmap_method="expand_dims")
        return varying_as(outcome, programs, cases)

    def fill(_context: Any, buffers: Outcome, *arguments: Any) -> None:
        for buffer, values in zip(buffers, _on_host(*arguments), strict=True):
            np.asarray(buffer)[...] = values

    # `pure_callback` copies its arguments with threads of the CPU's back end, and in JAX 0.10
    # hangs once every one of those is in a callback.
    outcome = buffer_callback(fill, types, vmap_method="expand_dims")(programs, cases)
    return varying_as(outcome, programs, cases)


def _on_host(programs: Programs, cases: Any) -> Outcome:
    """Count in few calls. Each `vmap` has added an axis, of 1 where it maps nothing."""
    programs, cases = jax.tree.map(np.asarray, (programs, cases))
    axes = programs.items.ndim
    (programs, rule_at), (cases, case_at) = _rows(programs, axes), _rows(cases, axes)
    rules, is_boxes = as_rules(programs), isinstance(cases, BoxCases)
    batch = BoxStreams(*cases.arrays) if is_boxes else as_batch(cases, programs.kind.online)
    both = np.minimum(rule_at.shape[:-1], case_at.shape[:-1]).astype(int)
    rule_at, case_at = rule_at[..., :, None], case_at[..., None, :]
    results = np.zeros((2 + is_boxes, *np.broadcast_shapes(rule_at.shape, case_at.shape)))
    # Along an axis that maps both, rules meet only their own cases.
    for group in np.ndindex(*both):
        at = tuple(i if size > 1 else slice(None) for i, size in zip(group, both, strict=True))
        mine, theirs = rule_at[at], case_at[at]
        some, own = [rules[row] for row in mine.ravel()], programs.kind.language.own
        found = np.stack(count_with_fills(some, batch[theirs.ravel()], Compute("loop"), own=own))
        results[:, *at] = found[:, _numbered(mine.shape), _numbered(theirs.shape)]
    return as_outcome(list(results))


def _rows(tree: Any, axes: int) -> tuple[Any, np.ndarray]:
    """Return the tree with its leading axes made into one, and the row for each place on them."""
    shape = np.broadcast_shapes(*(leaf.shape[:axes] for leaf in jax.tree.leaves(tree)))
    whole = jax.tree.map(lambda leaf: np.broadcast_to(leaf, shape + leaf.shape[axes:]), tree)
    return flattened(whole, axes), _numbered(shape)


def _numbered(shape: tuple[int, ...]) -> np.ndarray:
    return np.arange(math.prod(shape)).reshape(shape)
