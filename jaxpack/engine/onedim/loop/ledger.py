"""The totals that gap programs read, updated in constant time at each move."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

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
    return Ledger(smallest, largest, ledger.wanted - count - matched, volume, ledger.room)


def after_arrival(ledger: Ledger, item: Array, count: Array) -> Ledger:
    return ledger._replace(
        smallest=jnp.where(count > 0, jnp.minimum(ledger.smallest, item), ledger.smallest),
        largest=jnp.maximum(ledger.largest, item),
        wanted=ledger.wanted + count,
        volume=add_volume(ledger.volume, count * item),
    )
