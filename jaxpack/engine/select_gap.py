"""The paper's selectgap, and gap programs. A new bin is a spare gap as large as the capacity."""

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees
from jaxpack.engine.ledger import as_float
from jaxpack.engine.state import Case, Mode, Rule, State
from jaxpack.programs import interpreter
from jaxpack.programs.registers import GAP_REGISTERS, GapView

# Neighbouring sizes that are scored together, as one pass of the interpreter.
WINDOW = 32

_NO_GAP = -(2**31)


def select_gap(mode: Mode, rule: Rule, case: Case, state: State) -> Array:
    """The spare gap that fits and scores highest, the tightest on a tie."""
    tightest = trees.next_member(state.spare, state.item)
    if mode is Mode.TIGHTEST:
        return tightest

    # Each window starts at a spare gap, so the work follows the gaps and not the capacity.
    def search(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        start, best, best_score = carry
        gaps = start + jnp.arange(WINDOW, dtype=jnp.int32)
        scores = _scores(mode, rule, case, state, start, gaps)
        top = scores.max()
        best = jnp.where(top > best_score, jnp.where(scores == top, gaps, 2**30).min(), best)
        after = start + WINDOW
        start = jnp.where(after > case.capacity, after, trees.next_member(state.spare, after))
        return start, best, jnp.maximum(top, best_score)

    # When nothing but a new bin fits, there is nothing to score.
    has_choice = (tightest < case.capacity) & (state.item > 0)
    start = jnp.where(has_choice, tightest, case.capacity + 1)
    carry = start, tightest, jnp.int32(_NO_GAP)
    return lax.while_loop(lambda carry: carry[0] <= case.capacity, search, carry)[1]


def _scores(mode: Mode, rule: Rule, case: Case, state: State, start: Array, gaps: Array) -> Array:
    """Integers that order as the program's scores do. NaN ranks below every number."""
    ledger, rest, new = state.ledger, gaps - state.item, gaps == case.capacity
    assert ledger is not None
    here = trees.window(state.balance, start, WINDOW)
    there = trees.window(state.balance, start - state.item, WINDOW)
    seen = trees.window(state.items, start - state.item, WINDOW)
    view = GapView(
        item=state.item,
        capacity=case.capacity,
        rest=rest,
        new=new,
        spare_here=jnp.maximum(here, 0),
        spare_rest=jnp.maximum(there, 0),
        wanted_rest=seen if mode is Mode.ONLINE else jnp.maximum(-there, 0),
        smallest=ledger.smallest,
        largest=ledger.largest,
        wanted=ledger.wanted,
        volume=as_float(ledger.volume),
        room=as_float(ledger.room),
    )
    score = interpreter.run(rule.gap, GAP_REGISTERS, view)
    magnitude = lax.bitcast_convert_type(jnp.abs(score), jnp.int32)
    ordered = jnp.where(jnp.isnan(score), _NO_GAP + 1, jnp.where(score < 0, -magnitude, magnitude))
    return jnp.where((here > 0) | new, ordered, _NO_GAP)
