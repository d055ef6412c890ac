"""A heuristic as plain Python, by running its instructions and registers on source text."""

import math
import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from jaxpack import surface
from jaxpack.programs import instructions as ops
from jaxpack.programs import waste_registers as waste
from jaxpack.programs.data_flow import fields_read
from jaxpack.programs.instructions import OPERATIONS, Program, Registers
from jaxpack.programs.language import Language
from jaxpack.programs.registers import (
    MOST_IN_A_CELL,
    PAIR_CELLS,
    PAIR_FIELDS,
    TINY,
    GapView,
    SizeView,
)
from jaxpack.programs.simplify import live
from jaxpack.programs.surface_registers import looks_ahead
from jaxpack.surface.step import PlaceView

_TEMPLATES = Path(__file__).with_name("templates")
_STEP = Path(surface.__file__).parent
_STEP_FILES = "tables", "geometry", "forecast", "step", "stacker"


def python_source(
    items: str,
    gaps: str,
    gap_classes: int | None,
    programs: tuple[Program, Program],
    language: Language,
    formula: str,
) -> str:
    """Return a module with `pack`, and for an online rule the class `Packer` too."""
    online, parts = items == "arrival", []
    item, gap = zip(programs, language.registers, strict=True)
    fields = fields_read(live(gap[0]), gap[1])
    if online:
        told = gaps == "waste" and waste.reads_count(*gap)
        parts.append(
            f"NEEDS_COUNT = {told}  # whether it is told how many items will come\n"
            f"GAP_CLASSES = {gap_classes}  # if set, it prices one gap in each of so many ranges\n"
            f"SHADOWS = {'best_fit_bins' in fields}  # whether it counts the bins of best fit too"
        )
    else:
        parts.append(_function("item_program", *item, SizeView))
    parts.append(
        _waste_function(*gap) if gaps == "waste" else _function("gap_program", *gap, GapView)
    )
    called = set(re.findall(r"(\w+)\(", "".join(parts)))
    if language.own:
        parts.append(_template("own").template.rstrip())
    if fields.intersection(PAIR_FIELDS):
        parts.append(_template("pairs").substitute(cells=PAIR_CELLS, most=MOST_IN_A_CELL).rstrip())
    else:
        parts.append("pair_counter = None  # This rule counts no pairs.")
    windows = {"snug": waste.SNUG, "tight": waste.TIGHT, "similar": waste.SIMILAR}
    template = _template("online" if online else "offline")
    packer = template.substitute(windows, tiny=TINY, most=waste.MOST_LOG_ODDS)
    return _template("module").substitute(
        formula=textwrap.fill(formula, 96),
        from_math=", ".join(sorted({"inf", "isnan", "nan"} | called & vars(math).keys())),
        items=repr(items),
        gaps=repr(gaps),
        programs="\n\n\n".join(parts),
        packer=packer,
    )


def stacking_source(program: Program, registers: Registers, formula: str) -> str:
    """Return a module with `pack` for boxes as they arrive. It holds the step's own source."""
    own_imports = re.compile(r"^from jaxpack\.surface\..*\n", re.MULTILINE)
    step = (own_imports.sub("", (_STEP / f"{name}.py").read_text("utf-8")) for name in _STEP_FILES)
    return _template("stacking").substitute(
        formula=textwrap.fill(formula, 96),
        step="\n\n".join(step),
        program=place_function(program, registers),
        looks_ahead=looks_ahead(program, registers),
    )


def place_function(program: Program, registers: Registers) -> str:
    """Return the source of `place_score(v, m)`, which scores all the places of a view at once."""
    lines = _reads(program, registers, PlaceView, str) + _steps(program, registers, str)
    body = re.sub(r"\b(\w+)\(", r"m.\1(", _indented(lines))
    return f"def place_score(v, m):\n{body} + 0 * v.z"


def _template(name: str) -> Template:
    return Template((_TEMPLATES / f"{name}.py.in").read_text())


def _function(name: str, program: Program, registers: Registers, view: Any) -> str:
    """Return a program's source. It rounds to float32, as sums of flags and counts often tie."""
    rounded = "f32({})".format
    lines = _reads(program, registers, view, rounded) + _steps(program, registers, rounded)
    return f"def {name}(v):\n{_indented(lines)}"


def _waste_function(program: Program, registers: Registers) -> str:
    """Return a waste rule's source, which reads once what is the same for every gap."""
    reads = _reads(program, registers, waste.WasteView, str)
    of_gap = [line for line in reads if re.search(rf"v\.({'|'.join(waste.GAP_FIELDS)})\b", line)]
    shared = [line for line in reads if line not in of_gap]
    inner = _indented(of_gap + _steps(program, registers, str))
    lines = [*shared, "", "def log_odds():", inner, "", "return log_odds"]
    return f"def waste_program(v):\n{_indented(lines)}"


def _reads(
    program: Program, registers: Registers, view: Any, rounded: Callable[[str], str]
) -> list[str]:
    """Return an assignment for each register that the program needs."""
    fields = view._make(_Expression(f"v.{field}") for field in view._fields)
    maths = _PythonFunctions()
    if view is not PlaceView:  # On plain numbers, the arm that is not taken is then not computed.
        vars(maths)["where"] = _written("{1} if {0} else {2}")
    names, operands = _names(registers), {instruction.operand for instruction in live(program)}
    return [
        f"{names[operand]} = {rounded(register.value(fields, maths).bare)}"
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
    """Return a variable for each operand. An own register's cannot hide any other name."""
    names = (f"own_{row.name}" if row.is_own else row.name for row in registers)
    return ["1", "b", *(name.replace("-", "_less_") for name in names)]


def _indented(lines: list[str]) -> str:
    return textwrap.indent("\n".join(lines).strip("\n"), "    ")


class _Expression:
    """It stands in for a number, and writes down what is done to it."""

    def __init__(self, bare: str, compound: bool = False) -> None:
        self.bare, self._text = bare, f"({bare})" if compound else bare

    def __str__(self) -> str:
        return self._text


def _written(layout: str) -> Callable[..., _Expression]:
    return lambda *values: _Expression(layout.format(*values), compound=True)


_SIGNS = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%"}
for _name, _sign in (_SIGNS | {"pow": "**", "and": "and", "or": "or"}).items():
    setattr(_Expression, f"__{_name}__", _written(f"{{0}} {_sign} {{1}}"))
    setattr(_Expression, f"__r{_name}__", _written(f"{{1}} {_sign} {{0}}"))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    setattr(_Expression, f"__{_name}__", _written(f"{{}} {_sign} {{}}"))
for _name, _layout in {"neg": "-{}", "abs": "abs({})", "invert": "not {}"}.items():
    setattr(_Expression, f"__{_name}__", _written(_layout))


class _PythonFunctions:
    """Calls of NumPy's functions. Each is built in, is in `math`, or is defined by a template."""

    def __getattr__(self, name: str) -> Callable[..., _Expression]:
        name = re.sub("^arc", "a", name)
        return lambda *values: _Expression(
            f"{name}({', '.join(str(getattr(value, 'bare', value)) for value in values)})"
        )
