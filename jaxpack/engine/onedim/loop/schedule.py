"""The schedule for CPUs: one packing after another, so that `lax.switch` really branches."""

from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees
from jaxpack.engine.kernels import as_one_kernel, compiled, row
from jaxpack.engine.onedim.loop import packer
from jaxpack.engine.onedim.loop.state import LoopCase, LoopState
from jaxpack.engine.tables import Mode, Rule
from jaxpack.programs.interpreter import cell


def pack(mode: Mode, rule: Rule, case: LoopCase) -> LoopState:
    """Pack one case by one rule, and return the final state."""

    # Two loops, because a `cond` on staleness in every step would copy the state.
    def until_stale(state: LoopState) -> LoopState:
        step = partial(packer.step, mode, rule, case, count=jnp.int32(1))
        return lax.while_loop(packer.can_step, step, packer.refresh(mode, rule, case, state))

    return lax.while_loop(lambda s: ~packer.done(s), until_stale, packer.start(mode, case))


@compiled
def count_pairs(mode: Mode, rules: Rule, cases: LoopCase, pairs: Array, count: Array) -> Array:
    """Return the bins of the first `count` pairs, each of which indexes a rule and a case."""

    def all_pairs(count: Array, rules: Rule, cases: LoopCase, pairs: Array) -> Array:
        def one_pair(at: Array, bins: Array) -> Array:
            rule, case = cell(pairs, at)
            return trees.put(bins, at, pack(mode, row(rules, rule), row(cases, case)).bins)

        return lax.fori_loop(0, count, one_pair, jnp.zeros(len(pairs), jnp.int32))

    return as_one_kernel(all_pairs, count, rules, cases, pairs)
