"""Shorter programs that choose the same. Programs that simplify alike are packed only once.

Every rewrite is exact in float32, so none of them reorders a sum or distributes a product.
"""

import functools
from typing import Any

import numpy as np

from jaxpack.programs import instructions as ops
from jaxpack.programs.data_flow import fields_read, needed_before
from jaxpack.programs.instructions import Instruction, Program, Registers

_SAME_FOR_ALL_SIZES = {"capacity", "s_min", "s_max"}
_NEGATE = Instruction(ops.MULTIPLY, ops.ONE, -1.0)


@functools.lru_cache(maxsize=1 << 14)
def simplify(program: Program, registers: Registers) -> Program:
    """Return the same A, with constants folded and without instructions that cannot reach it."""
    return live(_fold_constants(live(program), registers))


@functools.lru_cache(maxsize=1 << 14)
def simplify_item_program(program: Program, registers: Registers) -> Program:
    """Return a program that ranks the clashes the same way."""
    program = simplify(program, registers)
    while program and (program[-1] == _NEGATE or program[-1].operation == ops.ABS):
        program = program[:-1]  # The wrapper drops the sign.
    if fields_read(program, registers) <= _SAME_FOR_ALL_SIZES:
        return ()  # Every size has the same f, so the rule is MIN.
    return program


@functools.lru_cache(maxsize=1 << 14)
def live(program: Program) -> Program:
    """Return the instructions whose results reach the final A, untouched."""
    kept, needed = [], frozenset("A")
    for instruction in reversed(program):
        before = needed_before(instruction.operation, instruction.operand == ops.B, needed)
        if before is not None:
            kept.append(instruction)
            needed = before
    return tuple(reversed(kept))


def largest_after(operation: int, a: Any, b: Any, x: Any, m: Any) -> tuple[Any, Any]:
    """Return bounds on |A| and |B|, given those before and on the term. NaN stands for no bound.

    Of the usual operations, only the division can shrink as its arguments grow in magnitude.
    """
    if operation == ops.DIVIDE:
        return a + 0 * x, b
    a, b = ops.OPERATIONS[operation].apply(a, b, x, m)
    return m.where((a < 1e38) & (operation in ops.USUAL_OPERATIONS), a, np.float32("nan")), b


def _stays_finite(program: list[Instruction], registers: Registers) -> bool:
    """Return whether A is sure to be finite, so that 0 * A is 0 and not NaN."""
    a = b = np.float32(0)
    for operation, operand, constant in program:
        largest: Any = (1, b, *(register.largest for register in registers))[operand]
        a, b = largest_after(operation, a, b, np.float32(abs(constant)) * np.float32(largest), np)
    return not np.isnan(a)


def _fold_constants(program: Program, registers: Registers) -> Program:
    """Run what does not depend on a register now, and emit the rest."""
    emitted: list[Instruction] = []
    a: Any = np.float32(0)  # It becomes None once it depends on a register.
    b: Any = np.float32(0)
    with np.errstate(all="ignore"):
        for step in program:
            operation, operand, constant = step
            if a is None and operand > ops.B:  # This is most steps, and nothing in them folds.
                emitted.append(step)
                continue
            if operand == ops.B and b is not None:
                operand, constant = ops.ONE, float(np.float32(constant) * b)
            instruction = operation, operand, constant
            if operand == ops.ONE and (a is not None or operation == ops.SET):
                a, b = ops.OPERATIONS[operation].apply(a, b, np.float32(constant), np)
            elif operation == ops.MULTIPLY and a == 0 and operand != ops.B:
                pass  # B may be infinite, but a register never is.
            elif instruction == (ops.MULTIPLY, ops.ONE, 0) and _stays_finite(emitted, registers):
                a = np.float32(0)
            elif instruction not in ((ops.ADD, ops.ONE, 0), (ops.MULTIPLY, ops.ONE, 1)):
                if operation == ops.ADD and a == 0:
                    operation = ops.SET
                elif a is not None:
                    emitted.append(Instruction(ops.SET, ops.ONE, float(a)))
                emitted.append(Instruction(operation, operand, constant))
                a, b = None, (None if operation == ops.STORE else b)
    if a is not None:
        return (Instruction(ops.SET, ops.ONE, float(a)),) if a else ()
    return tuple(emitted)
