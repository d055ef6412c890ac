"""The schedule for CPUs: one packing after another, so that `lax.switch` really branches."""

from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees
from jaxpack.engine.kernels import as_one_kernel, compiled, row
from jaxpack.engine.onedim.loop import packer
from jaxpack.engine.onedim.loop.state import LoopCase, LoopState
from jaxpack.engine.tables import Mode, Outcome, Rule, blank_outcome
from jaxpack.programs.interpreter import cell


def pack(mode: Mode, rule: Rule, case: LoopCase) -> LoopState:
    """Pack one case by one rule, and return the final state."""

    # Two loops, because a `cond` on staleness in every step would copy the state.
    def until_stale(state: LoopState) -> LoopState:
        step = partial(packer.step, mode, rule, case, count=jnp.int32(1))
        return lax.while_loop(packer.can_step, step, packer.refresh(mode, rule, case, state))

    start = packer.start(mode, rule.registers, case)
    return lax.while_loop(lambda state: ~packer.done(state), until_stale, start)


def _squared_fill(case: LoopCase, state: LoopState) -> Array:
    """Return `algorithm.squared_fill`, and visit only the sizes that have a spare gap."""

    def add(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        gap, full, squares = carry
        spare, load = trees.get(state.balance, gap), (case.capacity - gap).astype(jnp.float32)
        squares += spare.astype(jnp.float32) * load * load
        return trees.next_member(state.spare, gap + 1), full - spare, squares

    start = trees.next_member(state.spare, jnp.int32(1)), state.bins, jnp.float32(0)
    _, full, squares = lax.while_loop(lambda carry: carry[0] < case.capacity, add, start)
    return full.astype(jnp.float32) + squares / jnp.square(case.capacity.astype(jnp.float32))


@compiled
def count_pairs(mode: Mode, rules: Rule, cases: LoopCase, pairs: Array, count: Array) -> Outcome:
    """Return the results of the first `count` pairs, each of which indexes a rule and a case."""

    def all_pairs(count: Array, rules: Rule, cases: LoopCase, pairs: Array) -> Outcome:
        def one_pair(at: Array, results: Outcome) -> Outcome:
            pair = cell(pairs, at)
            rule, case = row(rules, pair[0]), row(cases, pair[1])
            end = pack(mode, rule, case)
            bins = trees.put(results.bins, at, end.bins)
            return Outcome(bins, trees.put(results.squared_fill, at, _squared_fill(case, end)))

        return lax.fori_loop(0, count, one_pair, blank_outcome(len(pairs)))

    return as_one_kernel(all_pairs, count, rules, cases, pairs)
