"""A heuristic as plain Python, by running its instructions and registers on source text."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from jaxpack.programs.instructions import (
    FIRST_REGISTER,
    ONE,
    OPERATIONS,
    Program,
    Registers,
    operand_names,
)
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS, TINY, GapView, SizeView
from jaxpack.programs.simplify import live

_TEMPLATE = Path(__file__).with_name("export.py.in")


def python_source(
    items: str, gaps: str, item_program: Program, gap_program: Program, formula: str
) -> str:
    return Template(_TEMPLATE.read_text()).substitute(
        formula=textwrap.fill(formula, 96),
        items=repr(items),
        gaps=repr(gaps),
        tiny=TINY,
        item_function=_function("item_program", item_program, ITEM_REGISTERS, SizeView),
        gap_function=_function("gap_program", gap_program, GAP_REGISTERS, GapView),
    )


def _function(
    name: str, program: Program, registers: Registers, view: type[SizeView] | type[GapView]
) -> str:
    program, fields = live(program), view._make(_Source(f"v.{field}") for field in view._fields)
    names = [
        "b" if text == "B" else text.replace("-", "_less_") for text in operand_names(registers)
    ]
    lines = [
        f"{names[operand]} = f32({register.value(fields, _Maths()).bare})"
        for operand, register in enumerate(registers, FIRST_REGISTER)
        if any(instruction.operand == operand for instruction in program)
    ]
    lines.append("a = b = 0.0")
    a, b = _Source("a"), _Source("b")
    for operation, operand, constant in program:
        number = str(np.float32(constant))
        term = names[operand] if constant == 1 else f"f32({number} * {names[operand]})"
        term = number if operand == ONE else term
        new_a, new_b = OPERATIONS[operation].apply(a, b, _Source(term), _Maths())
        lines.append(f"b = {new_b.bare}" if new_a is a else f"a = f32({new_a.bare})")
    return f"def {name}(v):\n" + textwrap.indent("\n".join([*lines, "return a"]), "    ")


class _Source:
    """Stands in for a number, and writes down what is done to it."""

    def __init__(self, bare: str, compound: bool = False) -> None:
        self.bare, self._text = bare, f"({bare})" if compound else bare

    def __str__(self) -> str:
        return self._text

    @staticmethod
    def _infix(layout: str) -> Callable[[Any, Any], "_Source"]:
        return lambda left, right: _Source(layout.format(left, right), compound=True)

    __add__, __radd__, __sub__ = _infix("{} + {}"), _infix("{1} + {0}"), _infix("{} - {}")
    __mul__, __rmul__, __and__ = _infix("{} * {}"), _infix("{1} * {0}"), _infix("{} and {}")
    __truediv__, __rtruediv__ = _infix("{} / {}"), _infix("{1} / {0}")
    __rsub__ = _infix("{1} - {0}")
    __lt__, __gt__, __ge__ = _infix("{} < {}"), _infix("{} > {}"), _infix("{} >= {}")


class _Maths:
    """Calls of the functions that the template defines or imports under NumPy's names."""

    def __getattr__(self, name: str) -> Callable[..., _Source]:
        return lambda *values: _Source(
            f"{name}({', '.join(str(getattr(value, 'bare', value)) for value in values)})"
        )
