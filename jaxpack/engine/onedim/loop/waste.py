"""The step for waste rules on a CPU. It prices only the open gaps and their leftovers."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpack.engine import ranking, trees
from jaxpack.engine.onedim.loop import tallies
from jaxpack.engine.onedim.loop.quick_maths import QuickMaths
from jaxpack.engine.onedim.loop.state import Forecast, LoopCase, LoopState, Shadow
from jaxpack.engine.onedim.volumes import add_volume, add_volumes, as_float
from jaxpack.engine.onedim.waste import class_start, reaches
from jaxpack.engine.tables import Rule
from jaxpack.programs import interpreter, waste_registers
from jaxpack.programs.data_flow import fields_of, reads_any
from jaxpack.programs.instructions import Registers
from jaxpack.programs.waste_registers import WasteView

_GAPS_PER_PASS = 16  # With their leftovers, these fill one pass of the interpreter.
_READINGS, _SIZE = 6, 0  # `_read_gaps` fills six rows, of which the first is the size.


def start(case: LoopCase, registers: Registers) -> Forecast:
    width, zero, shadow = len(case.counts), jnp.float32(0), None
    if reads_any(registers, "best_fit_bins"):
        spare = trees.set_member(trees.empty_set(width), case.capacity, jnp.bool_(True))
        none = jnp.int32(0)
        shadow = Shadow(jnp.zeros(width, jnp.int32), spare, none, none, case.capacity)
    return Forecast(tallies.empty(width), tallies.empty(width), zero, zero, shadow)


def after_move(case: LoopCase, state: LoopState, count: Array) -> LoopState:
    """Record the state's move, which was made `count` times: once, or not at all."""
    ledger, forecast = state.ledger, state.forecast
    assert ledger is not None and forecast is not None
    used = jnp.where(state.gap < case.capacity, count * state.gap, 0)
    rest = count * (state.gap - state.item)
    room = add_volume(ledger.room, jnp.where(rest >= ledger.smallest, rest, 0) - used)
    forecast = forecast._replace(gaps=tallies.replace(forecast.gaps, used, rest))
    return state._replace(ledger=ledger._replace(room=room), forecast=forecast)


def before_arrival(case: LoopCase, state: LoopState, item: Array, count: Array) -> LoopState:
    """Record an item that the ledger and the histogram do not hold yet, if `count` is 1."""
    ledger, forecast = state.ledger, state.forecast
    assert ledger is not None and forecast is not None
    items = tallies.replace(forecast.items, jnp.int32(0), count * item)
    larger, not_smaller = tallies.above(items, item), tallies.above(items, item - 1)
    falls = forecast.falls + count * larger
    rises = forecast.rises + count * (ledger.wanted + 1 - not_smaller)

    # An item smaller than all before it makes the gaps down to its size usable.
    def add_gaps(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        gap, room = carry
        room = add_volumes(room, gap, trees.get(state.balance, gap))
        return trees.next_member(state.spare, gap + 1), room

    first = jnp.where(count > 0, trees.next_member(state.spare, item), ledger.smallest)
    _, room = lax.while_loop(lambda c: c[0] < ledger.smallest, add_gaps, (first, ledger.room))
    shadow = forecast.shadow and _by_best_fit(forecast.shadow, item, count, case.capacity)
    forecast = Forecast(items, forecast.gaps, falls, rises, shadow)
    return state._replace(ledger=ledger._replace(room=room), forecast=forecast)


def _by_best_fit(shadow: Shadow, item: Array, count: Array, capacity: Array) -> Shadow:
    """Write the move that waits, and choose the one for this item."""
    gaps, used, rest = shadow.gaps, shadow.gap, shadow.gap - shadow.item
    moved = (shadow.item > 0).astype(jnp.int32)
    for size, change in (used, jnp.where(used == capacity, 0, -moved)), (rest, moved):
        gaps = trees.put(gaps, size, trees.get(gaps, size) + change)
    changes = [(size, (size == capacity) | (trees.get(gaps, size) > 0)) for size in (rest, used)]
    spare = trees.set_members(shadow.spare, changes)
    gap = trees.next_member(spare, item)
    bins = shadow.bins + jnp.where(gap == capacity, count, 0)
    return Shadow(gaps, spare, bins, count * item, gap)


def select_gap(rule: Rule, case: LoopCase, state: LoopState) -> Array:
    """Return the gap whose use raises the expected waste least, the tightest on a tie."""
    assert rule.needs_count is not None
    packing = _packing_view(case, state)
    of_gap, of_packing = _split(rule.registers.gap)
    same_for_all = interpreter.register_values(of_packing, packing, QuickMaths())
    shared = jnp.stack(same_for_all) if same_for_all else None
    may_open = ~rule.needs_count | (packing.to_come > 0)

    def one_pass(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        first, best, best_rank, readings = carry
        readings, filled, after = _read_gaps(rule, case, state, first, readings)
        view = _with_gaps(packing, readings)
        values = interpreter.register_values(of_gap, view, QuickMaths())
        lost = ranking.lost_share(interpreter.run_on(rule.gap, values, shared)[0])
        gaps = readings[_SIZE, :_GAPS_PER_PASS]
        new = gaps == case.capacity
        ranks = ranking.waste_rank(state.item, gaps, new, *jnp.split(lost, 2))
        allowed = (jnp.arange(_GAPS_PER_PASS) < filled) & (may_open | ~new)
        ranks = jnp.where(allowed, ranks, ranking.NO_GAP)
        top = ranks.max()
        best = jnp.where(top > best_rank, jnp.where(ranks == top, gaps, 2**30).min(), best)
        return after, best, jnp.maximum(top, best_rank), readings

    # When nothing but a new bin fits, there is nothing to price.
    tightest = trees.next_member(state.spare, state.item)
    first = jnp.where((tightest < case.capacity) & (state.item > 0), tightest, case.capacity + 1)
    readings = jnp.zeros((_READINGS, 2 * _GAPS_PER_PASS), jnp.int32)
    carry: tuple[Array, ...] = first, tightest, jnp.int32(ranking.NO_GAP), readings
    return lax.while_loop(lambda carry: carry[0] <= case.capacity, one_pass, carry)[1]


def _split(registers: Registers) -> tuple[Registers, Registers]:
    """Return the rows up to the last that differs between gaps, and the rows after it."""
    differing = [fields_of(row) & {*waste_registers.GAP_FIELDS} for row in registers]
    end = 1 + max(at for at, fields in enumerate(differing) if fields)
    return registers[:end], registers[end:]


def _packing_view(case: LoopCase, state: LoopState) -> WasteView:
    """Return the fields that are the same for every gap."""
    ledger, forecast = state.ledger, state.forecast
    assert ledger is not None and forecast is not None
    return WasteView(
        **dict.fromkeys(waste_registers.GAP_FIELDS),
        capacity=case.capacity,
        seen=ledger.wanted,
        volume=as_float(ledger.volume),
        smallest=ledger.smallest,
        largest=ledger.largest,
        falls=forecast.falls,
        rises=forecast.rises,
        usable=tallies.above(forecast.gaps, ledger.smallest - 1),
        room=as_float(ledger.room),
        to_come=case.total - state.placed - 1,
        item=state.item,
        bins=state.bins,
        best_fit_bins=forecast.shadow and forecast.shadow.bins,
    )


def _read_gaps(
    rule: Rule, case: LoopCase, state: LoopState, first: Array, readings: Array
) -> tuple[Array, ...]:
    """Fill a column for each of a pass's gaps, and one for its leftover in the second half.

    Return the readings, the number of gaps, and the gap that starts the next pass. Reading cell by
    cell is quicker than XLA's gather, which would also keep the logarithms from vectorising.
    """
    assert state.forecast is not None
    items, gaps = state.forecast.items, state.forecast.gaps
    snug, tight, similar = reaches(case.capacity)

    def read(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        readings, filled, gap = carry
        column = (filled & (_GAPS_PER_PASS - 1)).astype(jnp.uint32)  # The mask spares a clamp.
        for size, at in (gap, column), (gap - state.item, column + _GAPS_PER_PASS):
            values = (
                size,
                *(tallies.above(items, size - reach) for reach in (0, snug, tight)),
                trees.get(state.balance, size),
                tallies.above(gaps, size - similar - 1) - tallies.above(gaps, size + similar),
            )
            for row, value in enumerate(values):
                place = np.uint32(row), at
                readings = lax.dynamic_update_slice(readings, value[None, None], place)
        beyond = gap + 1
        if rule.gap_classes is not None:  # The other gaps of this one's class are passed over.
            beyond = class_start(gap, case.capacity, rule.gap_classes, later=1)
        after = jnp.where(gap < case.capacity, trees.next_member(state.spare, beyond), gap + 1)
        return readings, filled + 1, after

    return lax.while_loop(
        lambda carry: (carry[1] < _GAPS_PER_PASS) & (carry[2] <= case.capacity),
        read,
        (readings, jnp.int32(0), first),
    )


def _with_gaps(packing: WasteView, readings: Array) -> WasteView:
    """Return the view with the gaps' fields filled in. A leftover counts as one more open gap."""
    size, too_large, from_snug, from_tight, equal, similar = readings
    is_rest = (jnp.arange(len(size)) >= _GAPS_PER_PASS).astype(jnp.int32)
    return packing._replace(
        gap=jnp.maximum(size, 1),
        fitting=packing.seen - too_large,
        snug=from_snug - too_large,
        tight=from_tight - too_large,
        equal=jnp.maximum(equal + is_rest, 1),
        similar=jnp.maximum(similar + is_rest, 1),
        new=(is_rest > 0) & (size + packing.item == packing.capacity),
    )
