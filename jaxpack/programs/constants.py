"""A rule's constants as the vector that a search moves.

Registers such as log2 of the items to come lie far from 0, so a change of their weight shifts every
result. A search does far better in *standard* constants: the weights that the registers would have
if each were centred and scaled by its `Usual`. For all but waste rules the two are the same.
"""

from dataclasses import replace

import numpy as np

from jaxpack.programs.heuristic import Heuristic, registers_of, with_programs
from jaxpack.programs.instructions import ADD, FIRST_REGISTER, ONE, SET, Program, takes_term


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
    """Scale the weight of each register that is added. The first plain number takes the shifts."""
    if rule.gaps != "waste":
        return rule
    registers, program = registers_of(rule)[1], rule.gap_program
    constants, shift = [instruction.constant for instruction in program], 0.0
    added = [at for at, instruction in enumerate(program) if instruction.operation in (ADD, SET)]
    for at in added:
        if program[at].operand >= FIRST_REGISTER:
            mean, deviation = registers[program[at].operand - FIRST_REGISTER].usual
            weight = constants[at] if forwards else constants[at] / deviation
            constants[at] = weight * deviation if forwards else weight
            shift += weight * mean
    if (number := next((at for at in added if program[at].operand == ONE), None)) is not None:
        constants[number] += shift if forwards else -shift
    rounded = zip(program, np.array(constants, np.float32).tolist(), strict=True)
    return replace(rule, gap_program=tuple(i._replace(constant=value) for i, value in rounded))
