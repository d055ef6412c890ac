"""What `simplify.py` finds out about a program, for one whose instructions are traced arrays."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Int

from jaxpack.programs.data_flow import needed_before
from jaxpack.programs.instructions import MULTIPLY, OPERATIONS, B, Registers
from jaxpack.programs.interpreter import Code
from jaxpack.programs.simplify import largest_after
from jaxpack.programs.varying import varying_as
from jaxpack.programs.waste_registers import is_of_count

_NEEDS = [frozenset(names) for names in ("", "A", "B", "AB")]


def live_length(code: Code) -> Int[Array, ""]:
    """Return how many instructions reach the final A."""
    # For each operation, term and need: the need before it, or -1 if the instruction is not live.
    table = np.full((len(OPERATIONS), 2, len(_NEEDS)), -1, np.int32)
    for operation, term_is_b, need in np.ndindex(table.shape):
        if (before := needed_before(operation, bool(term_is_b), _NEEDS[need])) is not None:
            table[operation, term_is_b, need] = _NEEDS.index(before)

    def back(need: Array, instruction: tuple[Array, ...]) -> tuple[Array, Array]:
        operation, operand = instruction
        before = jnp.asarray(table)[operation, (operand == B).astype(jnp.int32), need]
        return jnp.where(before < 0, need, before), before >= 0

    at_the_end = varying_as(jnp.int32(_NEEDS.index(frozenset("A"))), code)
    return lax.scan(back, at_the_end, code[:2], reverse=True)[1].sum(dtype=jnp.int32)


def reads_count(code: Code, registers: Registers) -> Bool[Array, ""]:
    """Return whether the number of items can reach a waste program's result.

    An accumulator is three numbers here. The first is its value, or NaN if that depends on a
    register. The second is NaN if it depends on the count, and else 1. The third bounds it.
    """
    nan, zero = np.float32("nan"), np.array([0, 1, 0], np.float32)
    rows = [(nan, nan if is_of_count(row) else 1, row.largest) for row in registers]
    operands = jnp.array([(1, 1, 1), zero, *rows], jnp.float32)

    def branch(operation: int, a: Array, b: Array, x: Array) -> tuple[Array, ...]:
        pair = OPERATIONS[operation].apply(a[:2], b[:2], x[:2], jnp)
        bounds = largest_after(operation, a[2], b[2], x[2], jnp)
        return tuple(jnp.append(*parts) for parts in zip(pair, bounds, strict=True))

    def execute(
        ab: tuple[Array, Array], instruction: tuple[Array, ...]
    ) -> tuple[tuple[Array, Array], None]:
        (a, b), (operation, operand, constant) = ab, instruction
        x = jnp.where(operand == B, b, operands[operand]) * jnp.array([constant, 1, abs(constant)])
        # A product with 0 is 0, unless its other factor may be infinite.
        vanishes = (a[0] == 0) & (operand > B) | (x[0] == 0) & ~jnp.isnan(a[2])
        branches = [lambda *abx, at=at: branch(at, *abx) for at in range(len(OPERATIONS))]
        a, b = lax.switch(operation, branches, a, b, x)
        bound = jnp.where(jnp.isnan(a[0]), a[2], jnp.abs(a[0]))
        a = jnp.array([a[0], jnp.where(jnp.isnan(a[1]), nan, 1), bound])
        return (jnp.where((operation == MULTIPLY) & vanishes, zero, a), b), None

    (a, _), _ = lax.scan(execute, varying_as((jnp.array(zero),) * 2, code), code[:3])
    return jnp.isnan(a[1])
