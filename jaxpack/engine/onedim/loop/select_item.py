"""The paper's selectitem: the clash with the highest f(s) * (o - g), the smallest on a tie.

A move changes the priority of two sizes at most, so priorities are kept in a tournament.
"""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine.onedim import ranking
from jaxpack.engine.onedim.loop import memo, tournament, trees
from jaxpack.engine.onedim.loop.ledger import narrow
from jaxpack.engine.onedim.loop.memo import Memo
from jaxpack.engine.onedim.loop.state import LoopCase, LoopState
from jaxpack.engine.onedim.loop.tournament import Tournament
from jaxpack.engine.onedim.loop.trees import BLOCK, get
from jaxpack.engine.tables import Rule
from jaxpack.programs import interpreter
from jaxpack.programs.registers import ITEM_REGISTERS, SizeView

Scores = tuple[Tournament, Memo]


def select_item(state: LoopState) -> Array:
    """Return the size to pack next, or 0 when no size clashes."""
    assert state.priorities is not None
    top, size = tournament.winner(state.priorities)
    return jnp.where(top > 0, size, 0)


def rescore_all(rule: Rule, case: LoopCase, state: LoopState) -> LoopState:
    """Rescore every size, if the state is stale."""
    s_min, s_max = narrow(case, state.s_min, state.s_max, lambda size: get(state.items, size) > 0)
    state = state._replace(s_min=s_min, s_max=s_max)

    def rescore_block(block: Array, scores: Scores) -> Scores:
        sizes = trees.window(case.sizes, block * BLOCK, BLOCK)
        items, balance = trees.cells(state.items, sizes), trees.cells(state.balance, sizes)
        a = _run(rule, case, state, sizes, items, items + balance)
        ranks = _priority(rule, case, state, sizes, a, balance)
        return tournament.enter(scores[0], block * BLOCK, ranks), memo.forget(scores[1])

    first, last = (get(case.slots, size) >> trees.BLOCK_BITS for size in (s_min, s_max))
    return _rescored(state, first, jnp.where(state.stale, last + 1, first), rescore_block)


def rescore_moved(rule: Rule, case: LoopCase, state: LoopState, count: Array) -> LoopState:
    """Rescore the item's size, and the leftover's if it clashed before this move."""
    rest = state.gap - state.item
    rest_clashed = (rest > 0) & (get(state.balance, rest) < count)
    no_noise = rule._replace(takes_random=jnp.bool_(False))  # RAND is stale after every move.

    def rescore(turn: Array, scores: Scores) -> Scores:
        size = jnp.where(turn == 0, state.item, rest)
        slot, items, balance = (get(by, size) for by in (case.slots, state.items, state.balance))
        run = partial(_run, rule, case, state, size, items, items + balance)
        known, a = memo.recall(scores[1], rule, slot, items, items + balance, run)
        rank = _priority(no_noise, case, state, size, a, balance)
        return tournament.enter(scores[0], slot, rank), known

    turns = jnp.where(count > 0, jnp.where(rest_clashed, 2, 1), 0)
    stale = (
        state.stale
        | rule.takes_random
        | (rule.reads_s_min & (get(state.items, state.s_min) == 0))
        | (rule.reads_s_max & (get(state.items, state.s_max) == 0))
    )
    return _rescored(state, 0, turns, rescore)._replace(stale=stale)


def _rescored(
    state: LoopState, first: Array | int, stop: Array, rescore: Callable[[Array, Scores], Scores]
) -> LoopState:
    priorities, known = lax.fori_loop(first, stop, rescore, (state.priorities, state.memo))
    return state._replace(priorities=priorities, memo=known)


def _run(
    rule: Rule, case: LoopCase, state: LoopState, size: Array, items: Array, gaps: Array
) -> Array:
    view = SizeView(size, case.capacity, state.s_min, state.s_max, items, gaps)
    return interpreter.run(rule.item, ITEM_REGISTERS, view)


def _priority(
    rule: Rule, case: LoopCase, state: LoopState, size: Array, a: Array, balance: Array
) -> Array:
    rank = ranking.ranked_by(rule, case.salt, state.placed, size, ranking.item_rank(a, -balance))
    return jnp.where(balance < 0, rank, 0)
