"""How a loop is compiled into one kernel for a CPU. Every such kernel takes its options here."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from jaxpack.programs.interpreter import cell

Rows = TypeVar("Rows")

# Region analysis saves a copy by ordering the reads of an array before its writes. This pass moves
# small loops into calls and drops that order, so an inner loop can read what has been overwritten.
_UNSAFE_PASS = "small-while-loop-hoisting"
_OPTIONS = {
    # At level 3, LLVM unrolls the short loops over a row of gaps into scalar code before it
    # gets to vectorise them, which makes gap programs about twice as slow.
    "xla_backend_optimization_level": 2,
    "xla_cpu_prefer_vector_width": 512,
    # Without this, XLA copies a whole histogram to change two of its cells in a row.
    "xla_cpu_copy_insertion_use_region_analysis": True,
    "xla_disable_hlo_passes": _UNSAFE_PASS,
}
# For kernels that reduce long rows. XLA would cut those of over 32 cells into windows of scalar
# code, and hand the longest to a library, which a whole kernel cannot call.
_FOR_ROWS = {
    "xla_disable_hlo_passes": f"{_UNSAFE_PASS},tree_reduction_rewriter",
    "xla_cpu_experimental_ynn_fusion_type": "",
}
compiled = partial(jax.jit, static_argnums=0, compiler_options=_OPTIONS)
compiled_for_rows = partial(compiled, compiler_options=_OPTIONS | _FOR_ROWS)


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
