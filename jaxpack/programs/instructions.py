"""The instruction set. An instruction is an operation on the accumulators A and B, with a term.

The term is `constant * operand`, and the operand is 1, B or a register. Each operation is one
row, from which the interpreter, the simplifier, formulas, the exporter and the parser all work.
A new row goes at the end, and computes A from A and the term, with NumPy's functions in `m`.
"""

import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, shorten, unknown
from jaxpack.programs.registers import Register

MAX_LENGTH = 256
MAX_CONSTANT = 1e30
# They keep an exponential and a logarithm finite. Printed formulas leave them out.
GUARDS = _MOST_EXPONENT, _LEAST_MAGNITUDE = 60, 1e-30


def root(x: Any, m: Any) -> Any:
    return m.sqrt(m.abs(x))


def exponential(x: Any, m: Any) -> Any:
    return m.exp(m.minimum(x, _MOST_EXPONENT))


def logarithm(x: Any, m: Any, name: str = "log") -> Any:
    return getattr(m, name)(m.maximum(m.abs(x), _LEAST_MAGNITUDE))


class Operation(NamedTuple):
    spelling: str  # {x} stands for the term.
    apply: Callable[[Any, Any, Any, Any], tuple[Any, Any]]  # (A, B, term, maths) -> (A, B)


OPERATIONS = (
    Operation("NOP", lambda a, b, x, m: (a, b)),
    Operation("A=A+{x}", lambda a, b, x, m: (a + x, b)),
    Operation("A=A*{x}", lambda a, b, x, m: (a * x, b)),
    Operation("A=sqrt(A)", lambda a, b, x, m: (root(a, m), b)),
    Operation("A=A^2", lambda a, b, x, m: (m.square(a), b)),
    Operation("B=A", lambda a, b, x, m: (a, a)),
    Operation("A=abs(A)", lambda a, b, x, m: (m.abs(a), b)),
    Operation("A=A/(1+abs({x}))", lambda a, b, x, m: (a / (m.abs(x) + 1), b)),
    Operation("A=max(A,{x})", lambda a, b, x, m: (m.maximum(a, x), b)),
    Operation("A=exp(A)", lambda a, b, x, m: (exponential(a, m), b)),
    Operation("A={x}", lambda a, b, x, m: (x, b)),
    Operation("A=min(A,{x})", lambda a, b, x, m: (m.minimum(a, x), b)),
    Operation("A=log(A)", lambda a, b, x, m: (logarithm(a, m), b)),
)
# Evolution draws the other operations only when asked to, so a new row changes no seed's run.
USUAL_OPERATIONS = range(11)
NOP, ADD, MULTIPLY, SQRT, SQUARE, STORE, ABS, DIVIDE, MAXIMUM, EXP, SET = USUAL_OPERATIONS
OPERATION_NAMES = tuple(row.spelling.format(x="x") for row in OPERATIONS)

# Operands 0 and 1. A program's registers follow them.
ONE, B = 0, 1
FIRST_REGISTER = 2


class Instruction(NamedTuple):
    operation: int
    operand: int = ONE
    constant: float = 1.0


Program = tuple[Instruction, ...]
Registers = tuple[Register, ...]

TABLE_I = (
    *("NOP", "A=A+R1", "A=A+R2", "A=A+R3", "A=A+R4", "A=A+R5", "A=A+B"),
    *("A=A*R1", "A=A*R2", "A=A*R3", "A=A*R4", "A=A*R5", "A=A*B", "A=sqrt(A)", "A=A^2"),
    *("A=A+1", "A=A+2", "A=A+1/2", "A=-A", "B=A", "A=B", "A=A-B", "A=R5-R4", "A=abs(A)"),
)

# Table I's spellings that the operations' own would not give.
_SPECIAL = {"A=A+1/2": Instruction(ADD, ONE, 0.5), "A=-A": Instruction(MULTIPLY, ONE, -1.0)}
_SPECIAL_SPELLING = {instruction: text for text, instruction in _SPECIAL.items()}
_TERM = re.compile(r"(-?)(?:((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?:\*|$))?(.*)", re.ASCII)


def takes_term(operation: int) -> bool:
    return "{x}" in OPERATIONS[operation].spelling


def operand_names(registers: Registers) -> list[str]:
    return ["1", "B", *(register.name for register in registers)]


@functools.lru_cache(maxsize=4096)
def spell(instruction: Instruction, registers: Registers) -> str:
    """Return the text that `parse` turns back into this instruction."""
    if instruction in _SPECIAL_SPELLING:
        return _SPECIAL_SPELLING[instruction]
    operation, operand, constant = instruction
    number = str(np.float32(constant)).removesuffix(".0")
    name = operand_names(registers)[operand]
    if "-" in name and (operation, constant) != (SET, 1):
        name = f"({name})"
    factor = {"1": "", "-1": "-"}.get(number, f"{number}*")
    term = number if operand == ONE else factor + name
    return OPERATIONS[operation].spelling.format(x=term).replace("A+-", "A-")


def parse(text: str, registers: Registers) -> Instruction:
    if not isinstance(text, str) or len(text) > 200:
        raise InputError(f"{shorten(text)} is not an instruction. Write them like 'A=A+R1'.")
    return _parse("".join(text.split()), registers)


@functools.lru_cache(maxsize=4096)
def _parse(text: str, registers: Registers) -> Instruction:
    if text in _SPECIAL:
        return _SPECIAL[text]
    for number in sorted(range(len(OPERATIONS)), key=SET.__eq__):  # `A=x` would match any text.
        pattern = re.escape(OPERATIONS[number].spelling).replace(r"\{x\}", "(.+)")
        spellings = text, text.replace("A=A-", "A=A+-")
        if match := next(filter(None, (re.fullmatch(pattern, one) for one in spellings)), None):
            if not match.groups():
                return Instruction(number)
            if number != SET or not re.search(r"\bA\b|\(", match[1].replace("(R5-R4)", "")):
                return Instruction(number, *_parse_term(match[1], text, registers))
    raise unknown("instruction", text, OPERATION_NAMES)


def _parse_term(term: str, text: str, registers: Registers) -> tuple[int, float]:
    parts = _TERM.fullmatch(term)
    assert parts is not None  # Every part of the pattern is optional.
    sign, number, name = parts.groups()
    names = operand_names(registers)
    name = name.removeprefix("(").removesuffix(")") or (names[ONE] if number else "")
    if name not in names:
        raise unknown(f"operand in {shorten(text)}:", name, names)
    constant = float(sign + (number or "1"))
    if abs(constant) > MAX_CONSTANT:
        raise InputError(f"The constant in {shorten(text)} is too large. Keep it within 1e30.")
    # Own registers come last, and one in a saved rule hides a newer built-in one of its name.
    return len(names) - 1 - names[::-1].index(name), float(np.float32(constant))
