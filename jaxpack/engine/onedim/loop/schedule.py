"""The schedule for CPUs: one packing after another, so that `lax.switch` really branches."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxpack.engine.onedim.loop import packer, trees
from jaxpack.engine.onedim.loop.state import LoopCase, LoopState
from jaxpack.engine.tables import Mode, Rule
from jaxpack.programs.interpreter import cell

Rows = TypeVar("Rows")

_OPTIONS = {
    # At level 3, LLVM unrolls the short loops over a row of gaps into scalar code before it
    # gets to vectorise them, which makes gap programs about twice as slow.
    "xla_backend_optimization_level": 2,
    "xla_cpu_prefer_vector_width": 512,
    # Without this, XLA copies a whole histogram to change two of its cells in a row.
    "xla_cpu_copy_insertion_use_region_analysis": True,
}
compiled = partial(jax.jit, static_argnums=0, compiler_options=_OPTIONS)
# For kernels that reduce long rows. XLA would cut those of over 32 cells into windows of scalar
# code, and hand the longest to a library, which a whole kernel cannot call.
_FOR_ROWS = {
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
    "xla_cpu_experimental_ynn_fusion_type": "",
}
compiled_for_rows = partial(compiled, compiler_options=_OPTIONS | _FOR_ROWS)


@cache
def for_mode(kernel: Any, mode: Mode) -> Any:
    """Return a `compiled` kernel, with the options that are safe for the mode.

    In JAX 0.10.2, region analysis drops a copy that the step of waste rules needs, and the room in
    the open bins comes out wrong. That step is nearly as fast without it.
    """
    if mode is not Mode.WASTE:
        return kernel
    options = _OPTIONS | {"xla_cpu_copy_insertion_use_region_analysis": False}
    return compiled(kernel.__wrapped__, compiler_options=options)


def as_one_kernel(function: Callable[..., Any], count: Array, *arguments: Any) -> Any:
    """Call `function(count, *arguments)`, asking XLA's CPU back end to compile it whole.

    Otherwise each operation of a loop body is dispatched on its own, at many times its cost.
    The request is experimental, and changes the speed alone.
    """

    def kernel(count: Array, *arguments: Any) -> Any:
        # jaxlib 0.10 aborts the process if such a kernel ignores an argument. So this reads
        # them all, for a negative count that never comes.
        read = sum(leaf.ravel()[0].astype(jnp.int32) for leaf in jax.tree.leaves(arguments))
        return function(jnp.where(count < 0, read, count), *arguments)

    result = jax.jit(kernel)(count, *arguments)
    return set_xla_metadata(result, xla_cpu_small_call="true", inlineable="false")


def row(table: Rows, index: Array) -> Rows:
    return jax.tree.map(lambda column: cell(column, index), table)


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
