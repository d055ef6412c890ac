"""The interpreter that branches, for CPUs. Programs are arrays, so new ones compile nothing."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from jaxpack.programs.instructions import (
    ADD,
    FIRST_REGISTER,
    ONE,
    OPERATIONS,
    SET,
    B,
    Program,
    Registers,
)
from jaxpack.programs.registers import View

_ADDITIONS_AT_ONCE = 4  # A then stays in the processor's registers between them.


class Code(NamedTuple):
    """A program as arrays. Slots from `length` on are NOPs, and there is at least one."""

    operations: Int[Array, " slots"]
    operands: Int[Array, " slots"]
    constants: Float[Array, " slots"]
    length: Int[Array, ""]


class ArrayMaths:
    """`jax.numpy`, with the one function that own registers need beyond it."""

    def __getattr__(self, name: str) -> Any:
        return getattr(jnp, name)

    @staticmethod
    def finite(value: Any) -> Array:
        with np.errstate(over="ignore"):  # Two numbers of a formula are multiplied in Python.
            value = jnp.asarray(value, jnp.float32)
        return jnp.where(jnp.isfinite(value), value, 0)


_ARRAYS = ArrayMaths()


class Float32Maths(ArrayMaths):
    """For values that are never NaN. XLA's own maximum minds it, which takes more instructions."""

    @staticmethod
    def maximum(x: Any, y: Any) -> Array:
        return jnp.where(x > y, x, y)

    @staticmethod
    def minimum(x: Any, y: Any) -> Array:
        return jnp.where(x < y, x, y)


def encode(programs: Sequence[Program], rows: int, slots: int) -> Code:
    """Stack the programs on a first axis of `rows`. The spare rows hold empty programs."""
    table = np.zeros((3, rows, slots), np.float32)
    lengths = np.zeros(rows, np.int32)
    lengths[: len(programs)] = [len(program) for program in programs]
    flat = [value for program in programs for instruction in program for value in instruction]
    table[:, np.arange(slots) < lengths[:, None]] = np.reshape(flat, (-1, 3)).T
    return Code._make((*table[:2].astype(np.int32), table[2], lengths))


def cell(array: Array, index: Array | int) -> Array:
    """Return `array[index]` without the check for a negative index, which doubles its cost."""
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def run(code: Code, registers: Registers, view: View, sums: bool = True) -> Float[Array, "..."]:
    """Return the final A, for a view of one candidate or of a row of them."""
    return run_on(code, register_values(registers, view), sums=sums)[0]


def run_on(
    code: Code,
    values: list[Array],
    shared: Array | None = None,
    scratch: Array | None = None,
    sums: bool = True,
) -> tuple[Float[Array, "..."], Array]:
    """Return the final A, given each register's values for the candidates, and the scratch.

    `shared` holds the values of further registers that are the same for every candidate. They
    scale an instruction's constant, and so need no row of their own. A caller that carries a
    `blank_scratch` from one run to the next saves filling a new one. `sums` says that the
    program is likely to have long runs of additions.
    """
    branches = [lambda a, b, x, row=row: row.apply(a, b, x, jnp) for row in OPERATIONS]

    def term(at: Array, operands: Array) -> Array:
        constant, operand = cell(code.constants, at), cell(code.operands, at).astype(at.dtype)
        if shared is not None:
            own = operand < len(operands)
            constant *= jnp.where(own, 1, cell(shared, operand - len(operands)))
            operand = jnp.where(own, operand, ONE)
        return constant * cell(operands, operand)

    def add_run(at: Array, a: Array, operands: Array) -> tuple[Array, Array, Array]:
        # Most of a gap program is additions. A loop of their own spares them the copies of
        # A and B that XLA makes around a switch.
        def add_some(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            first, a = carry
            at, a, going = first + 1, a + term(first, operands), jnp.bool_(True)
            for ahead in range(1, _ADDITIONS_AT_ONCE if sums else 1):
                going &= cell(code.operations, first + ahead) == ADD
                at, a = at + going, jnp.where(going, a + term(first + ahead, operands), a)
            return at, a

        at, a = lax.while_loop(lambda c: cell(code.operations, c[0]) == ADD, add_some, (at, a))
        return at, a, operands

    def execute(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        at, a, operands = carry
        a, b = lax.switch(cell(code.operations, at), branches, a, operands[B], term(at, operands))
        return add_run(at + 1, a, lax.dynamic_update_index_in_dim(operands, b, B, 0))

    operands = _operands(values, scratch)
    # Most programs start by setting A, which then needs no switch. Indices without a sign are
    # quicker for XLA to clamp.
    sets, length = code.operations[0] == SET, code.length.astype(jnp.uint32)
    a = jnp.where(sets, term(jnp.uint32(0), operands), 0)
    start = add_run(sets.astype(jnp.uint32), a, operands)
    return lax.while_loop(lambda carry: carry[0] < length, execute, start)[1:]


def inline(program: Program, registers: Registers, view: View) -> Float[Array, "..."]:
    """Return the final A with the program compiled in, for one rule that runs millions of times."""
    values = register_values(registers, view)
    a = b = jnp.zeros_like(values[0])
    for operation, operand, constant in program:
        term = constant * (jnp.ones_like(a), b, *values)[operand]
        a, b = OPERATIONS[operation].apply(a, b, term, jnp)
    return a


def register_values(registers: Registers, view: View, maths: ArrayMaths = _ARRAYS) -> list[Array]:
    """Return each register for each candidate, in float32."""
    view = jax.tree.map(lambda field: jnp.asarray(field, jnp.float32), view)
    shape = jnp.broadcast_shapes(*(field.shape for field in jax.tree.leaves(view)))
    values = (jnp.asarray(register.value(view, maths), jnp.float32) for register in registers)
    return [jnp.broadcast_to(value, shape) for value in values]


def blank_scratch(registers: int, shape: tuple[int, ...]) -> Array:
    """Return a row for each of 1, B and so many registers."""
    blank = jnp.zeros((FIRST_REGISTER + registers, *shape), jnp.float32)
    return lax.dynamic_update_index_in_dim(blank, jnp.ones(shape, jnp.float32), ONE, 0)


def _operands(values: list[Array], scratch: Array | None) -> Array:
    operands = blank_scratch(len(values), values[0].shape) if scratch is None else scratch
    # Row by row, because XLA's CPU code for a concatenation does not vectorise.
    for row, value in enumerate([jnp.zeros_like(values[0]), *values], B):
        operands = lax.dynamic_update_index_in_dim(operands, value, row, 0)
    return operands
