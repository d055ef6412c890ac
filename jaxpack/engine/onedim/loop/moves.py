"""One packing as a list of moves, from which assignments and pictures are made."""

import math
import time
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpack.engine import devices, kernels, tables
from jaxpack.engine.onedim.loop import packer
from jaxpack.engine.onedim.loop.state import LoopCase, LoopState, case_table
from jaxpack.engine.tables import Mode, Readable, Rule
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.heuristic import Heuristic, canonical
from jaxpack.programs.interpreter import cell

MOVES_PER_CALL = 1 << 13
# Python hears Ctrl-C only between calls. A move may take milliseconds on a wide histogram, so a
# call there makes as many as the one before it would have made in `_SECONDS_PER_CALL`.
_SECONDS_PER_CALL, _NARROW, _FIRST_MOVES = 0.25, 1 << 12, 1 << 9
ONE_BY_ONE = 2**31 - 1


class Moves(NamedTuple):
    bins: int
    # Rows of (item, gap, count): `count` items each go into a gap of that size. A gap as large as
    # the capacity is a new bin. Offline, items that end up matched to a gap have no row.
    rows: np.ndarray


def record(
    rule: Heuristic,
    instance: Batch,
    pace: int = ONE_BY_ONE,
    deadline: float = math.inf,
    seed: int = 0,
    width: int = 0,
    earlier: np.ndarray | None = None,
    count: int | None = None,
) -> Moves | None:
    """Pack one instance, or give up at `deadline`, on the `time.monotonic` clock.

    A move places 1/`pace` of its size's clashing items at once, so the number of moves grows
    with the logarithm of the counts. The default follows the rule exactly.

    Online, the instance may be the start of a stream of `count` items. `earlier` gives the gaps
    of its first items, which are then not chosen.
    """
    mode = tables.mode_of(rule)
    width = width or tables.width_for(int(instance.capacities[0]))
    length = tables.bucket(count or int(instance.items[0]), 1024) if rule.online else 1
    rules = tables.rule_table([canonical(rule)], 1)
    table = case_table(mode, instance, 1, width, length, seed)
    if count is not None:
        table = table._replace(total=np.full(1, count, np.int32))  # type: ignore[arg-type]
    inputs = rules, table, tables.sequence_table([] if earlier is None else [earlier], 1, length)
    with devices.on_cpu():
        rule_row, case, given = jax.device_put(jax.tree.map(lambda column: column[0], inputs))
        state, chunks = _start(mode, rules.registers, case), []
        most = MOVES_PER_CALL if width <= _NARROW else _FIRST_MOVES
        while (started := time.monotonic()) < deadline:
            limits = np.int32(pace), np.int32(most)
            state, rows, made = _advance(mode, state, *limits, given, rule_row, case)
            chunks.append(np.asarray(rows)[: int(made)])
            if not int(state.item):
                return Moves(int(state.bins), np.concatenate(chunks))
            growth = min(_SECONDS_PER_CALL / (time.monotonic() - started + 1e-6), 4)
            most = min(int(most * growth) + 1, MOVES_PER_CALL)
    return None


@kernels.compiled
def _start(mode: Mode, registers: Readable, case: LoopCase) -> LoopState:
    def start(capacity: Array, case: LoopCase) -> LoopState:
        return packer.start(mode, registers, case._replace(capacity=capacity))

    return kernels.as_one_kernel(start, case.capacity, case)


Log = tuple[LoopState, Array, Array]  # It holds the state, the rows, and how many are filled.


@partial(kernels.compiled, donate_argnums=1)  # A wide state has tens of megabytes to copy.
def _advance(mode: Mode, state: LoopState, *arguments: Any) -> Log:
    return kernels.as_one_kernel(partial(_log_moves, mode), *arguments, state)


def _log_moves(
    mode: Mode, pace: Array, most: Array, given: Array, rule: Rule, case: LoopCase, state: LoopState
) -> Log:
    # The count is part of the next move, so it too is chosen after the writes. See `packer`.
    def step(carry: tuple[Log, Array]) -> tuple[Log, Array]:
        (state, rows, made), count = carry
        move = jnp.stack([state.item, state.gap, count])
        rows = lax.dynamic_update_index_in_dim(rows, move, made, 0)
        state = packer.step_and_refresh(mode, rule, case, state, count)
        if mode.online:
            gap = cell(given, state.placed)
            state = state._replace(gap=jnp.where(gap > 0, gap, state.gap))
        return (state, rows, made + (count > 0)), _count(case, state, pace)

    def goes_on(carry: tuple[Log, Array]) -> Array:
        (state, _, made), _ = carry
        return ~packer.done(state) & (made < most)

    log = state, jnp.zeros((MOVES_PER_CALL, 3), jnp.int32), jnp.int32(0)
    count = jnp.where(state.stale, 0, _count(case, state, pace))
    return lax.while_loop(goes_on, step, (log, count))[0]


def _count(case: LoopCase, state: LoopState, pace: Array) -> Array:
    """Return how many times to make the chosen move."""
    clash, leftover_clash = (-cell(state.balance, s) for s in (state.item, state.gap - state.item))
    gaps = jnp.where(state.gap < case.capacity, cell(state.balance, state.gap), clash)
    count = jnp.minimum(lax.div(clash, pace), gaps)
    # A move chosen for its match should make no more of that leftover than is wanted.
    count = jnp.where(leftover_clash > 0, jnp.minimum(count, leftover_clash), count)
    return jnp.clip(count, 1, lax.div(jnp.int32(2**30), case.capacity))  # The ledger holds int32.
