"""The paper's selectgap, and gap programs. A new bin is a spare gap as large as the capacity."""

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import ranking, trees
from jaxpack.engine.onedim import pairs
from jaxpack.engine.onedim.loop.state import LoopCase, LoopState
from jaxpack.engine.onedim.volumes import as_float
from jaxpack.engine.tables import Mode, Rule
from jaxpack.programs import interpreter
from jaxpack.programs.data_flow import reads_any
from jaxpack.programs.registers import TINY, GapView

_GAPS_PER_PASS = 32  # One pass of the interpreter scores this many gaps together.


def select_gap(mode: Mode, rule: Rule, case: LoopCase, state: LoopState) -> Array:
    """Return the spare gap that fits and scores highest, the tightest on a tie."""
    tightest = trees.next_member(state.spare, state.item)
    if mode is Mode.TIGHTEST:
        return tightest
    tiny = _tiny_items(case, state) if reads_any(rule.registers.gap, "tiny") else jnp.int32(0)
    others = None
    if state.ledger is not None and state.ledger.pairs is not None:
        others = pairs.changed(state.ledger.pairs, state.item, -1, case.capacity)
    paired = None if others is None else pairs.per_size(others, case.capacity)

    def one_pass(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        start, best, best_score = carry
        gaps, after = _spare_gaps(case, state, start)
        scores = _scores(mode, rule, case, state, gaps, tiny, paired)
        top = scores.max()
        best = jnp.where(top > best_score, jnp.where(scores == top, gaps, 2**30).min(), best)
        return after, best, jnp.maximum(top, best_score)

    # When nothing but a new bin fits, there is nothing to score.
    has_choice = (tightest < case.capacity) & (state.item > 0)
    start = jnp.where(has_choice, tightest, case.capacity + 1)
    carry = start, tightest, jnp.int32(ranking.NO_GAP)
    return lax.while_loop(lambda carry: carry[0] <= case.capacity, one_pass, carry)[1]


def _spare_gaps(case: LoopCase, state: LoopState, start: Array) -> tuple[Array, Array]:
    """Return one pass's gaps, padded with new bins, and the gap at which the next pass starts.

    Only spare gaps are visited, so a step's cost follows them and not the capacity.
    """

    def collect(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        filled, gap, gaps = carry
        return filled + 1, trees.next_member(state.spare, gap + 1), trees.put(gaps, filled, gap)

    filled, after, gaps = lax.while_loop(
        lambda carry: (carry[0] < _GAPS_PER_PASS) & (carry[1] < case.capacity),
        collect,
        (jnp.int32(0), start, jnp.full(_GAPS_PER_PASS, case.capacity)),
    )
    return gaps, jnp.where(filled < _GAPS_PER_PASS, case.capacity + 1, after)


def _tiny_items(case: LoopCase, state: LoopState) -> Array:
    def is_tiny(carry: tuple[Array, Array]) -> Array:
        size = interpreter.cell(case.sizes, carry[0])
        return (carry[0] < case.distinct) & (TINY * size <= case.capacity)

    def add(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        slot, tiny = carry
        return slot + 1, tiny + interpreter.cell(state.items, interpreter.cell(case.sizes, slot))

    return lax.while_loop(is_tiny, add, (jnp.int32(0), jnp.int32(0)))[1]


def _scores(
    mode: Mode,
    rule: Rule,
    case: LoopCase,
    state: LoopState,
    gaps: Array,
    tiny: Array,
    paired: Array | None,
) -> Array:
    ledger, rest = state.ledger, gaps - state.item
    assert ledger is not None
    here, there = trees.cells(state.balance, gaps), trees.cells(state.balance, rest)
    wanted = trees.cells(state.items, rest) if mode is Mode.ONLINE else jnp.maximum(-there, 0)
    view = GapView(
        item=state.item,
        capacity=case.capacity,
        rest=rest,
        new=gaps == case.capacity,
        spare_here=jnp.maximum(here, 0),
        spare_rest=jnp.maximum(there, 0),
        wanted_rest=wanted,
        smallest=ledger.smallest,
        largest=ledger.largest,
        wanted=ledger.wanted,
        volume=as_float(ledger.volume),
        room=as_float(ledger.room),
        left=state.placed + 1 if mode is Mode.ONLINE else case.total - state.placed,
        tiny=tiny,
        pairs_here=None if paired is None else pairs.filling(paired, gaps, case.capacity),
        pairs_rest=None if paired is None else pairs.filling(paired, rest, case.capacity),
    )
    return ranking.gap_rank(interpreter.run(rule.gap, rule.registers.gap, view))
