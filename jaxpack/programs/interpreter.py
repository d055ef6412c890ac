"""The one interpreter. Programs are arrays, so new programs need no new compilation."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from jaxpack.programs.instructions import OPERATIONS, B, Program, Registers
from jaxpack.programs.registers import GapView, SizeView


class Code(NamedTuple):
    """A program as arrays. Slots from `length` on are NOPs."""

    operations: Int[Array, " slots"]
    operands: Int[Array, " slots"]
    constants: Float[Array, " slots"]
    length: Int[Array, ""]


def encode(programs: Sequence[Program], rows: int, slots: int) -> Code:
    """Programs stacked on a first axis of `rows`, the spare ones empty."""
    table = np.zeros((3, rows, slots), np.float32)
    lengths = np.zeros(rows, np.int32)
    lengths[: len(programs)] = [len(program) for program in programs]
    flat = [value for program in programs for instruction in program for value in instruction]
    table[:, np.arange(slots) < lengths[:, None]] = np.reshape(flat, (-1, 3)).T
    return Code._make((*table[:2].astype(np.int32), table[2], lengths))


def cell(array: Array, index: Array | int) -> Array:
    """`array[index]`, without the check for a negative index that costs as much as the read."""
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def run(code: Code, registers: Registers, view: SizeView | GapView) -> Float[Array, "..."]:
    """The final A, for a view of one candidate or of a row of them."""
    view = view._make(jnp.asarray(field, jnp.float32) for field in view)
    zero = jnp.zeros(jnp.broadcast_shapes(*(field.shape for field in view)), jnp.float32)
    values = [1, 0, *(register.value(view, jnp) for register in registers)]
    operands = jnp.zeros((len(values), *zero.shape), jnp.float32)
    for row, value in enumerate(values):
        operands = lax.dynamic_update_index_in_dim(
            operands, zero + jnp.asarray(value, jnp.float32), row, 0
        )
    branches = [partial(operation.apply, m=jnp) for operation in OPERATIONS]

    def execute(at: Array, accumulators: tuple[Array, Array]) -> tuple[Array, Array]:
        a, b = accumulators
        operand = cell(code.operands, at)
        term = cell(code.constants, at) * jnp.where(operand == B, b, cell(operands, operand))
        return lax.switch(cell(code.operations, at), branches, a, b, term)

    return lax.fori_loop(0, code.length, execute, (zero, zero))[0]
