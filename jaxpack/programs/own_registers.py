"""Registers that users define, each by a formula in text.

A formula is parsed into a tree of the operations that are listed here, and is never run as Python.
The tree then serves as a row's value does in `registers.py`: on arrays, on source text and on the
stand-ins that find what it reads.
"""

import ast
import functools
import keyword
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.programs.instructions import exponential, logarithm, root
from jaxpack.programs.registers import LARGEST, Register

MAX_OWN_REGISTERS = 64
_MAX_CHARACTERS, _MAX_DEPTH = 1000, 50

Value = Callable[[Any, Any], Any]  # It takes a view and `m`, as a register's value does.


class OwnRegister(NamedTuple):
    name: str
    formula: str


OwnRegisters = tuple[OwnRegister, ...]  # They are sorted.


class _Term(NamedTuple):
    """A node of a formula: a function of `m` and its arguments, each a term, name or number."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]


def _flag(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda m, x, y: m.where(compare(x, y), 1.0, 0.0)


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: lambda m, x, y: x + y,
    ast.Sub: lambda m, x, y: x - y,
    ast.Mult: lambda m, x, y: x * y,
    ast.Div: lambda m, x, y: m.divide(x, y),
    ast.FloorDiv: lambda m, x, y: m.floor_divide(x, y),
    ast.Mod: lambda m, x, y: m.remainder(x, y),
    ast.Pow: lambda m, x, y: m.power(x, y),
    ast.USub: lambda m, x: -x,
    ast.UAdd: lambda m, x: x,
    ast.Lt: _flag(operator.lt),
    ast.LtE: _flag(operator.le),
    ast.Gt: _flag(operator.gt),
    ast.GtE: _flag(operator.ge),
    ast.Eq: _flag(operator.eq),
    ast.NotEq: _flag(operator.ne),
}
# By name: the number of arguments, and the function. Those of two take any number more.
FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "abs": (1, lambda m, x: m.abs(x)),
    "sqrt": (1, lambda m, x: root(x, m)),
    "exp": (1, lambda m, x: exponential(x, m)),
    "log": (1, lambda m, x: logarithm(x, m)),
    "log2": (1, lambda m, x: logarithm(x, m, "log2")),
    "floor": (1, lambda m, x: m.floor(x)),
    "min": (2, lambda m, x, y: m.minimum(x, y)),
    "max": (2, lambda m, x, y: m.maximum(x, y)),
    "where": (3, lambda m, flag, x, y: m.where(flag != 0, x, y)),
}
_GRAMMAR = f"Use names, numbers, + - * / // % ^, comparisons, and {', '.join(FUNCTIONS)}."


def checked_own(setting: str, given: Any) -> OwnRegisters:
    """Return a user's names and formulas, once their form is known to be sound."""
    if given is None:
        return ()
    require(
        isinstance(given, Mapping),
        f"{setting} is {shorten(given)}. Give a formula for each name, as in "
        "{off_half: 'abs(2*s - S) / S'}.",
    )
    require(len(given) <= MAX_OWN_REGISTERS, f"{setting} may have {MAX_OWN_REGISTERS} at most.")
    rows = []
    for name, formula in given.items():
        is_word = isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII)
        require(
            is_word and name not in ("A", "B", *FUNCTIONS) and not keyword.iskeyword(name),
            f"{setting} has the name {shorten(name)}. Choose a word of up to 40 letters, digits "
            "and underscores, other than A, B or the name of a function.",
        )
        require(
            isinstance(formula, str),
            f"{setting}: {name} is {shorten(formula)}. Give its formula as text, such as 's / S'.",
        )
        rows.append(OwnRegister(name, " ".join(formula.split())))
        try:
            _parsed(rows[-1].formula)
        except InputError as error:
            raise InputError(f"{setting}: {name} is {shorten(formula)}. {error}") from None
    return tuple(sorted(rows))


def names_in(own: OwnRegister) -> list[str]:
    """Return the names that the formula reads."""

    def names(term: Any) -> list[str]:
        if isinstance(term, _Term):
            return [name for argument in term.arguments for name in names(argument)]
        return [term] if isinstance(term, str) else []

    return list(dict.fromkeys(names(_parsed(own.formula))))


def as_register(own: OwnRegister, values: Mapping[str, Value]) -> Register:
    """Return the row for an own register, given the value of each name that it reads."""

    def value_of(term: Any) -> Value:
        if isinstance(term, str):
            return lambda v, m: m.finite(values[term](v, m))
        if not isinstance(term, _Term):
            return lambda v, m: term
        function, arguments = term.function, list(map(value_of, term.arguments))
        return lambda v, m: m.finite(function(m, *[one(v, m) for one in arguments]))

    unbounded = value_of(_parsed(own.formula))

    def value(v: Any, m: Any) -> Any:
        return m.clip(unbounded(v, m), -LARGEST, LARGEST)

    return Register(own.name, own.formula, value, signed=True, is_own=True)


@functools.lru_cache(maxsize=1024)
def _parsed(formula: str) -> Any:
    require(len(formula) <= _MAX_CHARACTERS, f"Keep it within {_MAX_CHARACTERS:,} characters.")
    # The text is printed in exported modules, so it may hold no quotation mark and no comment.
    if stray := re.search(r"[^\w .,()+\-*/%^<>=!]", formula, re.ASCII):
        raise InputError(f"It cannot hold {stray[0]!r}. {_GRAMMAR}")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(formula.replace("^", "**"), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(
            "That is not a formula. Check its brackets, and write 2s as 2*s."
        ) from None
    return _term(tree.body, 0)


def _term(node: ast.expr, depth: int) -> Any:
    require(depth < _MAX_DEPTH, f"It is over {_MAX_DEPTH} operations deep. Split it in two.")

    def of(function: Callable[..., Any], *arguments: ast.expr) -> _Term:
        return _Term(function, tuple(_term(argument, depth + 1) for argument in arguments))

    match node:
        case ast.Name(name):
            return name
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            require(number <= 1e30, "Keep its numbers within 1e30.")
            return float(np.float32(number))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return of(_OPERATORS[type(sign)], operand)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return of(_OPERATORS[type(sign)], left, right)
        case ast.Compare(left, [relation], [right]) if type(relation) in _OPERATORS:
            return of(_OPERATORS[type(relation)], left, right)
        case ast.Compare(_, [_, _, *_]):
            raise InputError("Compare two values at a time, as in (a < b) * (b < c).")
        case ast.Call(ast.Name(name), arguments, []):
            if name not in FUNCTIONS:
                raise unknown("function", name, FUNCTIONS)
            count, function = FUNCTIONS[name]
            if count == 2 < len(arguments):
                arguments = [arguments[0], ast.Call(ast.Name(name), arguments[1:], [])]
            require(len(arguments) == count, f"Give {name} {count} argument{'s' * (count > 1)}.")
            return of(function, *arguments)
    raise InputError(f"That is not arithmetic. {_GRAMMAR}")
