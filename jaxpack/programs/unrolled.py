"""The interpreter as straight-line code, for the dense step: it selects, and never branches."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from jaxpack.programs import instructions as ops
from jaxpack.programs.instructions import OPERATIONS, Program, Registers
from jaxpack.programs.interpreter import Code, cell, register_values
from jaxpack.programs.registers import ITEM_REGISTERS, View

# The paper's length, and the presets'. Longer programs go through a fixed loop of the last.
_LENGTHS = 0, 10, 20, 32
_PAPERS_OPERATIONS = frozenset(ops.parse(text, ITEM_REGISTERS).operation for text in ops.TABLE_I)
# With every operation to select among, 27 instructions in a row take minutes to compile for a GPU.
_UNROLL_WITH_ALL = 8
# Beyond this, XLA decodes a lane's instructions in a dozen kernels of their own, and cuts the
# program in two. Up to it, decoding for each candidate would cost more launches than it saves.
_MANY_LANES = 8192

Accumulators = tuple[Array, Array]


class UnrolledShape(NamedTuple):
    length: int
    operations: frozenset[int]  # The operations that can occur.
    unroll: int
    decodes_apart: bool  # Each candidate decodes the instructions for itself.


def shape_for(programs: Sequence[Program], launches_cost: bool, lanes: int) -> UnrolledShape:
    used = {instruction.operation for program in programs for instruction in program}
    return shape_of(max(map(len, programs)), used, launches_cost, lanes)


def shape_of(longest: int, used: set[int], launches_cost: bool, lanes: int) -> UnrolledShape:
    """Return a shape for such programs. Without launch costs, a rolled loop compiles sooner."""
    length = next((n for n in _LENGTHS if n >= longest), 1 << (longest - 1).bit_length())
    sets = _PAPERS_OPERATIONS, ops.USUAL_OPERATIONS, range(len(OPERATIONS))
    operations = next(these for these in sets if used.issubset(these))
    at_once = _LENGTHS[-1] if operations is not sets[-1] else _UNROLL_WITH_ALL
    unroll = at_once if launches_cost else 1
    decodes_apart = launches_cost and lanes > _MANY_LANES
    return UnrolledShape(length, frozenset(operations), unroll, decodes_apart)


def run(
    shape: UnrolledShape, code: Code, registers: Registers, view: View
) -> Float[Array, " candidates"]:
    """Return the final A, for a view of a row of candidates."""
    table = jnp.stack(register_values(registers, view))
    spread = _opaque_zeros(table[0]) if shape.decodes_apart else 0

    def execute(ab: Accumulators, instruction: Sequence[Array]) -> tuple[Accumulators, None]:
        (a, b), (operation, operand, constant) = ab, instruction
        value = cell(table, operand - ops.FIRST_REGISTER)
        operation, operand = operation + spread, operand + spread
        term = constant * jnp.where(operand == ops.ONE, 1, jnp.where(operand == ops.B, b, value))
        for number in sorted(shape.operations - {ops.NOP}):
            new_a, new_b = OPERATIONS[number].apply(*ab, term, jnp)
            a = a if new_a is ab[0] else jnp.where(operation == number, new_a, a)
            b = b if new_b is ab[1] else jnp.where(operation == number, new_b, b)
        return (a, b), None

    instructions = [column[: shape.length] for column in code[:3]]
    zero = jnp.zeros_like(table[0])
    (a, _), _ = lax.scan(execute, (zero, zero), instructions, unroll=shape.unroll)
    return a


def _opaque_zeros(like: Array) -> Array:
    """Return zeros as the sign bits of magnitudes, since XLA would see through a broadcast."""
    return lax.bitcast_convert_type(jnp.abs(like), jnp.int32) >> 31
