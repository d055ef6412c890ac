"""The paper's selectitem: the clash with the highest f(s) * (o - g), the smallest on a tie.

A move changes the priority of two sizes at most, so priorities are kept in a tree of maxima.
They are stored as integers: a positive float orders as its bits do, and integer maxima vectorise.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees
from jaxpack.engine.ledger import narrow
from jaxpack.engine.state import Case, Rule, State
from jaxpack.engine.trees import BLOCK, Tree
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
    # The cap keeps the product finite, so that large clashes still outrank small ones.
    f = jnp.where(jnp.isnan(a), 1e-4, jnp.minimum(jnp.abs(a) + 1e-4, 1e28))
    priority = lax.bitcast_convert_type(f * (-balance).astype(jnp.float32), jnp.int32)
    priority = jnp.where(rule.takes_largest, size, priority)
    priority = jnp.where(rule.takes_random, _noise(case.salt, state.placed, size), priority)
    return jnp.where(balance < 0, priority, 0)


def _noise(salt: Array, placed: Array, size: Array) -> Array:
    """A positive hash. `jax.random` would cost every rule more than the rest of its step."""
    x = salt + placed * 0x2C1B3C6D + size * 0x297A2D39
    for multiplier in (0x7FEB352D, 0x31848BAB):
        x = (x ^ lax.shift_right_logical(x, jnp.int32(16))) * multiplier
    return lax.shift_right_logical(x, jnp.int32(1)) | 1
