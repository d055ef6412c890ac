"""Shorter programs that choose the same. Programs that simplify alike are packed only once.

Every rewrite is exact in float32, so none of them reorders a sum or distributes a product.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxpack.programs import instructions as ops
from jaxpack.programs.instructions import Instruction, Program, Registers
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS, SizeView

_SAME_FOR_ALL_SIZES = {"capacity", "s_min", "s_max"}
_NEGATE = Instruction(ops.MULTIPLY, ops.ONE, -1.0)


@functools.lru_cache(maxsize=1 << 14)
def simplify(program: Program, registers: Registers) -> Program:
    """Return the same A, with constants folded and without instructions that cannot reach it."""
    return live(_fold_constants(live(program), registers))


@functools.lru_cache(maxsize=1 << 14)
def simplify_gap_program(program: Program) -> Program:
    return simplify(program, GAP_REGISTERS)


@functools.lru_cache(maxsize=1 << 14)
def simplify_item_program(program: Program) -> Program:
    """Return a program that ranks the clashes the same way."""
    program = simplify(program, ITEM_REGISTERS)
    while program and (program[-1] == _NEGATE or program[-1].operation == ops.ABS):
        program = program[:-1]  # The wrapper drops the sign.
    if fields_read(program) <= _SAME_FOR_ALL_SIZES:
        return ()  # Every size has the same f, so the rule is MIN.
    return program


def fields_read(item_program: Program) -> frozenset[str]:
    """Return the fields of a `SizeView` that the program's registers are made from."""
    return frozenset().union(*[_fields_of(operand) for _, operand, _ in item_program])


@functools.cache
def _fields_of(operand: int) -> frozenset[str]:
    if operand < ops.FIRST_REGISTER:
        return frozenset()
    view = SizeView._make(_Sources(frozenset([name])) for name in SizeView._fields)
    return ITEM_REGISTERS[operand - ops.FIRST_REGISTER].value(view, _SourceMaths()).names


@functools.lru_cache(maxsize=1 << 14)
def live(program: Program) -> Program:
    """Return the instructions whose results reach the final A, untouched."""
    kept, needed = [], frozenset("A")
    for instruction in reversed(program):
        before = _needed_before(instruction.operation, instruction.operand == ops.B, needed)
        if before is not None:
            kept.append(instruction)
            needed = before
    return tuple(reversed(kept))


@functools.cache
def _needed_before(
    operation: int, term_is_b: bool, needed: frozenset[str]
) -> frozenset[str] | None:
    """Return the accumulators that give the `needed` ones, or None if none of those changes."""
    sources = _data_flow(operation, term_is_b)
    if not needed & sources.keys():
        return None
    return frozenset().union(*(sources.get(name, {name}) for name in needed))


@dataclass(frozen=True)
class _Sources:
    """It stands in for a number, and records which accumulators or fields went into it."""

    names: frozenset[str]

    def merge(self, other: Any = None) -> "_Sources":
        return _Sources(self.names | getattr(other, "names", frozenset()))

    __add__ = __sub__ = __mul__ = __truediv__ = __gt__ = __lt__ = merge
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = merge


class _SourceMaths:
    def __getattr__(self, name: str) -> Any:
        return _Sources.merge


def _data_flow(operation: int, term_is_b: bool) -> dict[str, frozenset[str]]:
    """Return for each accumulator that the operation changes, the ones that it is computed from."""
    before = {name: _Sources(frozenset(name)) for name in "AB"}
    term = _Sources(frozenset("B" if term_is_b else ""))
    after = ops.OPERATIONS[operation].apply(before["A"], before["B"], term, _SourceMaths())
    return {r: new.names for r, new in zip("AB", after, strict=True) if new is not before[r]}


def _stays_finite(program: list[Instruction], registers: Registers) -> bool:
    """Return whether A is sure to be finite, so that 0 * A is 0 and not NaN.

    No operation but a division can shrink as its arguments grow in magnitude, so running on
    the largest values that registers take gives a bound.
    """
    a = b = np.float32(0)
    for operation, operand, constant in program:
        largest: Any = (1, b, *(register.largest for register in registers))[operand]
        x = np.float32(abs(constant)) * np.float32(largest)
        if not np.isfinite(x):
            return False
        if operation != ops.DIVIDE:
            a, b = ops.OPERATIONS[operation].apply(a, b, x, np)
    return bool(a < 1e38)


def _fold_constants(program: Program, registers: Registers) -> Program:
    """Run what does not depend on a register now, and emit the rest."""
    emitted: list[Instruction] = []
    a: Any = np.float32(0)  # It becomes None once it depends on a register.
    b: Any = np.float32(0)
    with np.errstate(all="ignore"):
        for operation, operand, constant in program:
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
