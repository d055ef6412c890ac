"""The paper's selectitem: the clash with the highest f(s) * (o - g), the smallest on a tie.

A move changes the priority of two sizes at most, so priorities are kept in a tournament.
"""

from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import ranking, trees
from jaxpack.engine.onedim.loop import memo, tournament
from jaxpack.engine.onedim.loop.ledger import narrow
from jaxpack.engine.onedim.loop.memo import Memo
from jaxpack.engine.onedim.loop.state import LoopCase, LoopState
from jaxpack.engine.onedim.loop.tournament import Tournament
from jaxpack.engine.tables import Rule
from jaxpack.engine.trees import get
from jaxpack.programs import interpreter
from jaxpack.programs.registers import SizeView

_BLOCK_BITS = 5  # This many bits of slots are rescored together. Fewer would not vectorise.


def select_item(state: LoopState) -> Array:
    """Return the size to pack next, or 0 when no size clashes."""
    assert state.priorities is not None
    top, size = tournament.winner(state.priorities)
    return jnp.where(top > 0, size, 0)


def rescore_all(rule: Rule, case: LoopCase, state: LoopState) -> LoopState:
    """Rescore every size, if the state is stale. That includes any which has just run out."""
    first, last = (get(case.slots, size) >> _BLOCK_BITS for size in (state.s_min, state.s_max))
    s_min, s_max = narrow(case, state.s_min, state.s_max, lambda size: get(state.items, size) > 0)
    # RAND is stale after every move, and remembers nothing.
    forgets = (state.stale & ~rule.takes_random).astype(jnp.int32)
    known = lax.fori_loop(0, forgets, lambda *_: memo.empty(), state.memo)
    state = state._replace(s_min=s_min, s_max=s_max, memo=known)

    def rescore_block(block: Array, priorities: Tournament) -> Tournament:
        sizes = trees.window(case.sizes, block << _BLOCK_BITS, 1 << _BLOCK_BITS)
        items, balance = trees.cells(state.items, sizes), trees.cells(state.balance, sizes)
        weights = _weight(rule, case, state, sizes, items, items + balance)
        ranks = _priority(rule, case, state, sizes, weights, balance)
        return tournament.enter(priorities, block << _BLOCK_BITS, ranks, sizes)

    stop = jnp.where(state.stale, last + 1, first)
    return state._replace(priorities=lax.fori_loop(first, stop, rescore_block, state.priorities))


def rescore_moved(rule: Rule, case: LoopCase, state: LoopState, count: Array) -> LoopState:
    """Rescore the item's size, and the leftover's if it clashed before this move."""
    rest = state.gap - state.item
    rest_clashed = (rest > 0) & (get(state.balance, rest) < count)
    no_noise = rule._replace(takes_random=jnp.bool_(False))  # RAND never has a turn here.

    def rescore(turn: Array, scores: tuple[Tournament, Memo]) -> tuple[Tournament, Memo]:
        size = jnp.where(turn == 0, state.item, rest)
        slot, items, balance = (get(by, size) for by in (case.slots, state.items, state.balance))
        run = partial(_weight, rule, case, state, size, items, items + balance)
        known, weight = memo.recall(scores[1], rule, slot, items, items + balance, run)
        rank = _priority(no_noise, case, state, size, weight, balance)
        return tournament.enter(scores[0], slot, rank, size), known

    stale = (
        state.stale
        | rule.takes_random
        | (rule.reads_s_min & (get(state.items, state.s_min) == 0))
        | (rule.reads_s_max & (get(state.items, state.s_max) == 0))
    )
    turns = jnp.where((count > 0) & ~rule.takes_random, jnp.where(rest_clashed, 2, 1), 0)
    priorities, known = lax.fori_loop(0, turns, rescore, (state.priorities, state.memo))
    return state._replace(priorities=priorities, memo=known, stale=stale)


def _weight(
    rule: Rule, case: LoopCase, state: LoopState, size: Array, items: Array, gaps: Array
) -> Array:
    view = SizeView(size, case.capacity, state.s_min, state.s_max, items, gaps)
    return ranking.item_weight(interpreter.run(rule.item, rule.registers.item, view, sums=False))


def _priority(
    rule: Rule, case: LoopCase, state: LoopState, size: Array, weight: Array, balance: Array
) -> Array:
    rank = ranking.item_rank(weight, -balance)
    choices = rule.takes_largest, rule.takes_random
    return jnp.where(
        balance < 0, ranking.ranked_by(*choices, case.salt, state.placed, size, rank), 0
    )
