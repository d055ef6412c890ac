"""A rule's constants as the vector that a search moves.

Registers such as log2 of the items to come lie far from 0, so a change of their weight shifts every
result. A search does far better in *standard* constants: the weights that the registers would have
if each were centred and scaled by its `Usual`. For all but waste rules the two are the same.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxpack.programs.heuristic import Heuristic, registers_of, with_programs
from jaxpack.programs.instructions import (
    ADD,
    FIRST_REGISTER,
    ONE,
    SET,
    Instruction,
    Program,
    Registers,
    takes_term,
)
from jaxpack.programs.registers import Usual


def constants_of(rule: Heuristic) -> np.ndarray:
    """Return the standard constant of every term, the item program's first."""
    rule = to_standard(rule)
    instructions = (*rule.item_program, *rule.gap_program)
    return np.array([i.constant for i in instructions if takes_term(i.operation)], np.float32)


def with_constants(rule: Heuristic, constants: np.ndarray) -> Heuristic:
    """Return a nameless rule of the same form, with these standard constants."""
    values = iter(constants.astype(np.float32).tolist())

    def filled(program: Program) -> Program:
        return tuple(
            i._replace(constant=next(values)) if takes_term(i.operation) else i for i in program
        )

    return from_standard(with_programs(rule, filled(rule.item_program), filled(rule.gap_program)))


def to_standard(rule: Heuristic) -> Heuristic:
    """Return the rule with standard constants. That is for changing, and not for packing."""
    return _converted(rule, forwards=True)


def from_standard(rule: Heuristic) -> Heuristic:
    return _converted(rule, forwards=False)


def _converted(rule: Heuristic, forwards: bool) -> Heuristic:
    if rule.gaps != "waste" or not rule.gap_program:
        return rule
    operations, operands, constants = map(np.array, zip(*rule.gap_program, strict=True))
    new = rescaled(operations, operands, constants, registers_of(rule)[1], forwards, np).tolist()
    program = (
        Instruction(i[0], i[1], value) for i, value in zip(rule.gap_program, new, strict=True)
    )
    return replace(rule, gap_program=tuple(program))


def rescaled(
    operations: Any, operands: Any, constants: Any, registers: Registers, forwards: bool, m: Any
) -> Any:
    """Return the standard constants of programs [..., slots], or else the plain ones, in float32.

    The weight of each register that is added is scaled. The first plain number takes the shifts.
    """
    added = (operations == ADD) | (operations == SET)
    usual = m.asarray(
        [Usual()] * FIRST_REGISTER + [row.usual for row in registers], constants.dtype
    )
    own = usual[m.where(added, operands, ONE)]
    mean, deviation = own[..., 0], own[..., 1]
    weights = constants if forwards else constants / deviation
    shift = (weights * mean).sum(axis=-1, keepdims=True)
    is_number = added & (operands == ONE)
    shift = m.where(is_number & (is_number.cumsum(axis=-1) == 1), shift, 0)
    return (weights * deviation + shift if forwards else weights - shift).astype("float32")
