"""A heuristic as plain Python, by running its instructions and registers on source text."""

import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from jaxpack.programs import instructions as ops
from jaxpack.programs import waste_registers as waste
from jaxpack.programs.instructions import OPERATIONS, Program, Registers, operand_names
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS, TINY, GapView, SizeView
from jaxpack.programs.simplify import live

_TEMPLATES = Path(__file__).with_name("templates")


def python_source(
    items: str, gaps: str, item_program: Program, gap_program: Program, formula: str
) -> str:
    """Return a module with `pack`, and for an online rule the class `Packer` too."""
    online, programs = items == "arrival", []
    if online:
        told = gaps == "waste" and waste.reads_count(gap_program)
        programs.append(f"NEEDS_COUNT = {told}  # whether it is told how many items will come")
    else:
        programs.append(_function("item_program", item_program, ITEM_REGISTERS, SizeView))
    if gaps == "waste":
        programs.append(_waste_function(gap_program))
    else:
        programs.append(_function("gap_program", gap_program, GAP_REGISTERS, GapView))
    windows = {"snug": waste.SNUG, "tight": waste.TIGHT, "similar": waste.SIMILAR}
    template = _template("online" if online else "offline")
    packer = template.substitute(windows, tiny=TINY, most=waste.MOST_LOG_ODDS)
    return _template("module").substitute(
        formula=textwrap.fill(formula, 96),
        items=repr(items),
        gaps=repr(gaps),
        programs="\n\n\n".join(programs),
        packer=packer,
    )


def _template(name: str) -> Template:
    return Template((_TEMPLATES / f"{name}.py.in").read_text())


def _function(name: str, program: Program, registers: Registers, view: Any) -> str:
    """Return a program's source. It rounds to float32, as sums of flags and counts often tie."""
    rounded = "f32({})".format
    lines = _reads(program, registers, view, rounded) + _steps(program, registers, rounded)
    return f"def {name}(v):\n{_indented(lines)}"


def _waste_function(program: Program) -> str:
    """Return a waste rule's source, which reads once what is the same for every gap."""
    reads = _reads(program, waste.WASTE_REGISTERS, waste.WasteView, str)
    of_gap = [line for line in reads if re.search(rf"v\.({'|'.join(waste.GAP_FIELDS)})\b", line)]
    shared = [line for line in reads if line not in of_gap]
    inner = _indented(of_gap + _steps(program, waste.WASTE_REGISTERS, str))
    lines = [*shared, "", "def log_odds():", inner, "", "return log_odds"]
    return f"def waste_program(v):\n{_indented(lines)}"


def _reads(
    program: Program, registers: Registers, view: Any, rounded: Callable[[str], str]
) -> list[str]:
    """Return an assignment for each register that the program needs."""
    fields = view._make(_Expression(f"v.{field}") for field in view._fields)
    names, operands = _names(registers), {instruction.operand for instruction in live(program)}
    return [
        f"{names[operand]} = {rounded(register.value(fields, _PythonFunctions()).bare)}"
        for operand, register in enumerate(registers, ops.FIRST_REGISTER)
        if operand in operands
    ]


def _steps(program: Program, registers: Registers, rounded: Callable[[str], str]) -> list[str]:
    """Return a statement for each instruction, and then one that returns A."""
    names, lines = _names(registers), ["a = b = 0.0"]
    a, b = _Expression("a"), _Expression("b")
    for operation, operand, constant in live(program):
        number = str(np.float32(constant))
        term = names[operand] if constant == 1 else rounded(f"{number} * {names[operand]}")
        term = number if operand == ops.ONE else term
        new_a, new_b = OPERATIONS[operation].apply(a, b, _Expression(term), _PythonFunctions())
        lines.append(f"b = {new_b.bare}" if new_a is a else f"a = {rounded(new_a.bare)}")
    return [*lines, "return a"]


def _names(registers: Registers) -> list[str]:
    return [
        "b" if text == "B" else text.replace("-", "_less_") for text in operand_names(registers)
    ]


def _indented(lines: list[str]) -> str:
    return textwrap.indent("\n".join(lines).strip("\n"), "    ")


class _Expression:
    """It stands in for a number, and writes down what is done to it."""

    def __init__(self, bare: str, compound: bool = False) -> None:
        self.bare, self._text = bare, f"({bare})" if compound else bare

    def __str__(self) -> str:
        return self._text

    @staticmethod
    def _infix(layout: str) -> Callable[[Any, Any], "_Expression"]:
        return lambda left, right: _Expression(layout.format(left, right), compound=True)

    __add__, __radd__, __sub__ = _infix("{} + {}"), _infix("{1} + {0}"), _infix("{} - {}")
    __mul__, __rmul__, __and__ = _infix("{} * {}"), _infix("{1} * {0}"), _infix("{} and {}")
    __truediv__, __rtruediv__ = _infix("{} / {}"), _infix("{1} / {0}")
    __rsub__ = _infix("{1} - {0}")
    __lt__, __gt__, __ge__ = _infix("{} < {}"), _infix("{} > {}"), _infix("{} >= {}")


class _PythonFunctions:
    """Calls of the functions that the template defines or imports under NumPy's names."""

    def __getattr__(self, name: str) -> Callable[..., _Expression]:
        return lambda *values: _Expression(
            f"{name}({', '.join(str(getattr(value, 'bare', value)) for value in values)})"
        )
