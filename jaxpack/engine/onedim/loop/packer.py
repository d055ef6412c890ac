"""The step of `algorithm.py`, for a CPU: it touches only the sizes that a move changes.

A state carries the move that it will make next. A step makes that move and then chooses another,
so every read of a histogram follows the writes to it. In the other order XLA copies each
histogram at each step, to keep the old one for the reads.
"""

import jax.numpy as jnp
from jax import Array

from jaxpack.engine import trees
from jaxpack.engine.onedim.loop import ledger, memo, tournament, waste
from jaxpack.engine.onedim.loop.select_gap import select_gap
from jaxpack.engine.onedim.loop.select_item import rescore_all, rescore_moved, select_item
from jaxpack.engine.onedim.loop.state import Ledger, LoopCase, LoopState
from jaxpack.engine.tables import Mode, Readable, Rule
from jaxpack.engine.trees import get
from jaxpack.programs.data_flow import reads_any
from jaxpack.programs.registers import PAIR_FIELDS


def start(mode: Mode, registers: Readable, case: LoopCase) -> LoopState:
    """Return the state with no bins. It is stale, so `refresh` chooses its first move."""
    zero, nothing, width = jnp.int32(0), jnp.zeros(2, jnp.int32), len(case.counts)
    items = case.counts
    s_min, s_max = case.sizes[0], get(case.sizes, jnp.maximum(case.distinct - 1, 0))
    totals = Ledger(s_min, s_max, case.total, case.volume, nothing)
    if mode.online:
        items, totals = jnp.zeros_like(items), Ledger(case.capacity, zero, zero, nothing, nothing)
    if reads_any(registers.gap, *PAIR_FIELDS):
        totals = ledger.with_pairs(case, totals, mode.online)
    return LoopState(
        items=items,
        balance=-items,
        spare=trees.set_member(trees.empty_set(width), case.capacity, jnp.bool_(True)),
        priorities=None if mode.online else tournament.start(width),
        memo=None if mode.online else memo.empty(),
        s_min=s_min,
        s_max=s_max,
        stale=jnp.bool_(True),
        ledger=None if mode is Mode.TIGHTEST else totals,
        forecast=waste.start(case, registers.gap) if mode is Mode.WASTE else None,
        bins=zero,
        placed=zero,
        item=s_min,
        gap=case.capacity,
    )


def done(state: LoopState) -> Array:
    return state.item == 0


def can_step(state: LoopState) -> Array:
    return ~done(state) & ~state.stale


def step(mode: Mode, rule: Rule, case: LoopCase, state: LoopState, count: Array) -> LoopState:
    """Make the chosen move `count` times, and choose the next. That is void if it ends stale."""
    state = _move(mode, rule, case, state, count)
    return _choose(mode, rule, case, _next_arrival(case, state, count) if mode.online else state)


def refresh(mode: Mode, rule: Rule, case: LoopCase, state: LoopState) -> LoopState:
    """Choose the next move of a stale state. Any other state stays as it is."""
    return _choose(mode, rule, case, _catch_up(mode, rule, case, state))


def step_and_refresh(
    mode: Mode, rule: Rule, case: LoopCase, state: LoopState, count: Array
) -> LoopState:
    """Do `step` and `refresh` with one choice to compile. A stale state needs a `count` of 0."""
    state = _move(mode, rule, case, state, count)
    if mode.online:  # Two arrivals in one step, even void ones, would have XLA copy a tally.
        state = state._replace(stale=state.stale | (count > 0))
    return refresh(mode, rule, case, state)


def _move(mode: Mode, rule: Rule, case: LoopCase, state: LoopState, count: Array) -> LoopState:
    state = _place(mode, case, state, count)
    if mode is Mode.WASTE:
        state = waste.after_move(case, state, count)
    elif mode is not Mode.TIGHTEST:
        state = state._replace(ledger=ledger.after_move(case, state, count, mode.online))
    return state if mode.online else rescore_moved(rule, case, state, count)


def _catch_up(mode: Mode, rule: Rule, case: LoopCase, state: LoopState) -> LoopState:
    if mode.online:
        state = _next_arrival(case, state, state.stale.astype(jnp.int32))
    else:
        state = rescore_all(rule, case, state)
    return state._replace(stale=jnp.bool_(False))


def _choose(mode: Mode, rule: Rule, case: LoopCase, state: LoopState) -> LoopState:
    if not mode.online:
        state = state._replace(item=select_item(state))
    if mode is Mode.WASTE:
        return state._replace(gap=waste.select_gap(rule, case, state))
    return state._replace(gap=select_gap(mode, rule, case, state))


def _place(mode: Mode, case: LoopCase, state: LoopState, count: Array) -> LoopState:
    """Place the item, as in lines 9 to 21 of Algorithm 1."""
    item, gap, rest = state.item, state.gap, state.gap - state.item
    new_bin = gap == case.capacity
    items, balance = state.items, _add(state.balance, gap, jnp.where(new_bin, 0, -count))
    balance = _add(balance, rest, jnp.where(rest > 0, count, 0))
    if not mode.online:
        items, balance = _add(items, item, -count), _add(balance, item, count)
    changes = [(rest, get(balance, rest) > 0), (gap, new_bin | (get(balance, gap) > 0))]
    spare = trees.set_members(state.spare, changes)
    bins = state.bins + jnp.where(new_bin, count, 0)
    placed = state.placed + count
    return state._replace(items=items, balance=balance, spare=spare, bins=bins, placed=placed)


def _next_arrival(case: LoopCase, state: LoopState, count: Array) -> LoopState:
    item = jnp.where(state.placed < case.total, get(case.arrivals, state.placed), 0)
    count = jnp.where(item > 0, count, 0)
    if state.forecast is not None:
        state = waste.before_arrival(case, state, item, count)
    assert state.ledger is not None
    totals = ledger.after_arrival(case, state.ledger, item, count)
    return state._replace(item=item, items=_add(state.items, item, count), ledger=totals)


def _add(histogram: Array, size: Array, change: Array) -> Array:
    return trees.put(histogram, size, get(histogram, size) + change)
