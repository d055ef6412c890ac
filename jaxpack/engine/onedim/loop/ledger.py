"""The totals that gap programs read, updated in constant time at each move."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine.onedim import pairs
from jaxpack.engine.onedim.loop.state import Ledger, LoopCase, LoopState
from jaxpack.engine.onedim.volumes import add_volume
from jaxpack.programs.interpreter import cell


def narrow(
    case: LoopCase, low: Array, high: Array, counts: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Move two sizes towards each other until each is one that `counts`, or they meet."""

    def neighbour(size: Array, direction: int) -> Array:
        return cell(case.sizes, cell(case.slots, size) + direction)

    low = lax.while_loop(lambda s: (s < high) & ~counts(s), lambda s: neighbour(s, 1), low)
    high = lax.while_loop(lambda s: (s > low) & ~counts(s), lambda s: neighbour(s, -1), high)
    return low, high


def after_move(case: LoopCase, state: LoopState, count: Array, online: bool) -> Ledger:
    """Return the ledger once `state`'s histograms hold its move, made `count` times."""
    ledger, rest = state.ledger, state.gap - state.item
    assert ledger is not None
    spare = jnp.clip(cell(state.balance, rest), 0, count)  # The other leftovers met a clash.
    gained = jnp.where(rest >= ledger.smallest, spare * rest, 0)
    used = jnp.where(state.gap < case.capacity, count * state.gap, 0)
    ledger = ledger._replace(room=add_volume(ledger.room, gained - used))
    if online:
        return ledger
    matched = jnp.where(rest > 0, count - spare, 0)
    ends = ledger.smallest, ledger.largest
    smallest, largest = narrow(case, *ends, lambda size: cell(state.balance, size) < 0)
    volume = add_volume(ledger.volume, -count * state.item - matched * rest)
    ledger = _with_wanted(case, _with_wanted(case, ledger, state.item, -count), rest, -matched)
    wanted = ledger.wanted - count - matched
    return ledger._replace(smallest=smallest, largest=largest, wanted=wanted, volume=volume)


def with_pairs(case: LoopCase, ledger: Ledger, online: bool) -> Ledger:
    """Return the first ledger of a rule that reads the pairs of wanted items."""

    def add(slot: Array, ledger: Ledger) -> Ledger:
        size = cell(case.sizes, slot)
        return _with_wanted(case, ledger, size, cell(case.counts, size))

    ledger = ledger._replace(pairs=pairs.empty(len(case.counts)))
    return ledger if online else lax.fori_loop(0, case.distinct, add, ledger)


def _with_wanted(case: LoopCase, ledger: Ledger, size: Array, change: Array) -> Ledger:
    if ledger.pairs is None:
        return ledger
    return ledger._replace(pairs=pairs.changed(ledger.pairs, size, change, case.capacity))


def after_arrival(case: LoopCase, ledger: Ledger, item: Array, count: Array) -> Ledger:
    return _with_wanted(case, ledger, item, count)._replace(
        smallest=jnp.where(count > 0, jnp.minimum(ledger.smallest, item), ledger.smallest),
        largest=jnp.maximum(ledger.largest, item),
        wanted=ledger.wanted + count,
        volume=add_volume(ledger.volume, count * item),
    )
