"""The paper's selectitem: the clash with the highest f(s) * (o - g), the smallest on a tie.

A move changes the priority of two sizes at most, so priorities are kept in a tree of maxima.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import ranking
from jaxpack.engine.loop import trees
from jaxpack.engine.loop.ledger import narrow
from jaxpack.engine.loop.state import Case, State
from jaxpack.engine.loop.trees import BLOCK, Tree
from jaxpack.engine.tables import Rule
from jaxpack.programs import interpreter
from jaxpack.programs.interpreter import cell
from jaxpack.programs.registers import ITEM_REGISTERS, SizeView


def select_item(case: Case, state: State) -> Array:
    """The size to pack next, or 0 when no size clashes."""
    top = trees.highest(state.priorities)
    return jnp.where(top > 0, cell(case.sizes, trees.first_at_least(state.priorities, top)), 0)


def rescore_all(rule: Rule, case: Case, state: State) -> State:
    s_min, s_max = narrow(case, state.s_min, state.s_max, lambda size: cell(state.items, size) > 0)
    state = state._replace(s_min=s_min, s_max=s_max)

    def rescore_block(block: Array, priorities: Tree) -> Tree:
        sizes = trees.window(case.sizes, block * BLOCK, BLOCK)
        items, balance = trees.cells(state.items, sizes), trees.cells(state.balance, sizes)
        scores = _priority(rule, case, state, sizes, items, balance)
        return trees.set_leaves(priorities, block * BLOCK, scores)

    first, last = (cell(case.slots, size) >> trees.BLOCK_BITS for size in (s_min, s_max))
    priorities = lax.fori_loop(first, last + 1, rescore_block, state.priorities)
    return state._replace(priorities=priorities, stale=jnp.bool_(False))


def rescore_moved(rule: Rule, case: Case, state: State, count: Array) -> State:
    """Rescore the item's size, and the leftover's if it clashed before this move."""
    rest = state.gap - state.item
    rest_clashed = (rest > 0) & (cell(state.balance, rest) < count)

    def rescore(turn: Array, priorities: Tree) -> Tree:
        size = jnp.where(turn == 0, state.item, rest)
        items, balance = cell(state.items, size), cell(state.balance, size)
        score = _priority(rule, case, state, size, items, balance)
        return trees.set_leaves(priorities, cell(case.slots, size), score)

    turns = jnp.where(count > 0, jnp.where(rest_clashed, 2, 1), 0)
    stale = (
        rule.takes_random
        | (rule.reads_s_min & (cell(state.items, state.s_min) == 0))
        | (rule.reads_s_max & (cell(state.items, state.s_max) == 0))
    )
    priorities = lax.fori_loop(0, turns, rescore, state.priorities)
    return state._replace(priorities=priorities, stale=stale)


def _priority(
    rule: Rule, case: Case, state: State, size: Array, items: Array, balance: Array
) -> Array:
    view = SizeView(size, case.capacity, state.s_min, state.s_max, items, items + balance)
    a = interpreter.run(rule.item, ITEM_REGISTERS, view)
    rank = ranking.ranked_by(rule, case.salt, state.placed, size, ranking.item_rank(a, -balance))
    return jnp.where(balance < 0, rank, 0)
