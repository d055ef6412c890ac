"""Programs as formulas, by running them on symbols. Like terms and factors are collected."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from jaxpack.programs.instructions import GUARDS, OPERATIONS, Program, Registers, spell
from jaxpack.programs.registers import ITEM_REGISTERS, SizeView
from jaxpack.programs.simplify import simplify

# B lets a formula double in length with every other instruction.
_MAX_CHARACTERS = 1500
_SPELLED_OUT = {row for row in ITEM_REGISTERS if re.match(r"R\d", row.name)}  # They are Table I's.

Factors = tuple[tuple[str, int], ...]  # Each factor is (text, power).


def formula(program: Program, registers: Registers, magnitude: bool = False) -> str:
    """Return the final A or its magnitude as a formula, or list a program that is too tangled."""
    maths = _FormulaFunctions([row.name for row in registers if row.signed])
    view = SizeView._make(map(_symbol, ("s", "S", "s_min", "s_max", "o", "g")))
    program = simplify(program, registers)
    symbols = [r.value(view, maths) if r in _SPELLED_OUT else _symbol(r.name) for r in registers]
    a = b = _number(0)
    for operation, operand, constant in program:
        term = (_number(1), b, *symbols)[operand] * constant
        a, b = OPERATIONS[operation].apply(a, b, term, maths)
        if len(str(a)) > _MAX_CHARACTERS:
            return "A after " + "; ".join(spell(instruction, registers) for instruction in program)
    return str(maths.abs(a) if magnitude else a)


@dataclass(frozen=True)
class _Sum:
    terms: dict[Factors, float]

    def __add__(self, other: Any) -> "_Sum":
        terms = dict(self.terms)
        for factors, weight in _number(other).terms.items():
            terms[factors] = terms.get(factors, 0) + weight
        return _Sum({factors: weight for factors, weight in terms.items() if weight})

    def __sub__(self, other: Any) -> "_Sum":
        return self + other * -1

    def __rsub__(self, other: Any) -> "_Sum":
        return -self + other

    def __neg__(self) -> "_Sum":
        return self * -1

    def __mul__(self, other: Any) -> "_Sum":
        left, right = sorted((self, _number(other)), key=lambda side: any(side.terms))
        if not any(left.terms):  # It is a plain number.
            scale = left.terms.get((), 0)
            return _Sum({f: weight * scale for f, weight in right.terms.items() if scale})
        return self._product(_number(other), 1)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> "_Sum":
        other = _number(other)
        return self._product(other, -1) if any(other.terms) else self * (1 / other.terms[()])

    def __rtruediv__(self, other: Any) -> "_Sum":
        return _number(other) / self

    def __pow__(self, other: Any) -> "_Sum":
        return _symbol(f"(({self})^({other}))")

    def __lt__(self, other: Any) -> "_Sum":
        return _symbol(f"({self} < {other})")

    def __le__(self, other: Any) -> "_Sum":
        return _symbol(f"({self} <= {other})")

    def __gt__(self, other: Any) -> "_Sum":
        return _symbol(f"({self} > {other})")

    def __ge__(self, other: Any) -> "_Sum":
        return _symbol(f"({self} >= {other})")

    def _product(self, other: "_Sum", power: int) -> "_Sum":
        if not self.terms:
            return self
        (factors, weight), (others, other_weight) = self._as_term(), other._as_term()
        powers = Counter(dict(factors))
        powers.update({text: n * power for text, n in others})
        kept = tuple(sorted((text, n) for text, n in powers.items() if n))
        return _Sum({kept: weight * other_weight**power})

    def _as_term(self) -> tuple[Factors, float]:
        return next(iter(self.terms.items())) if len(self.terms) == 1 else (((f"({self})", 1),), 1)

    def __str__(self) -> str:
        terms = sorted(self.terms.items(), key=lambda term: not term[0])
        return " + ".join(_term_text(*term) for term in terms).replace("+ -", "- ") or "0"


def _term_text(factors: Factors, weight: float) -> str:
    def powers(sign: int) -> list[str]:
        return [t if n == sign else f"{t}^{abs(n)}" for t, n in factors if n * sign > 0]

    number = f"{abs(weight):.4g}"
    above = [number] * (number != "1") + powers(1)
    return "-" * (weight < 0) + "/".join(["*".join(above) or "1", *powers(-1)])


def _symbol(text: str) -> _Sum:
    return _Sum({((text, 1),): 1})


def _number(value: Any) -> _Sum:
    return value if isinstance(value, _Sum) else _Sum({(): value} if value else {})


class _FormulaFunctions:
    """NumPy's functions on symbols. One that is not defined here prints under its own name."""

    def __init__(self, signed: list[str]) -> None:
        self._signed = signed  # These registers, and functions, can be below 0.

    def __getattr__(self, name: str) -> Callable[..., _Sum]:
        self._signed.append(f"{name}(")
        return lambda *values: _symbol(f"{name}({', '.join(map(str, values))})")

    def _may_be_negative(self, factor: str) -> bool:
        """Return whether this is signed itself, or is a sum, maximum or minimum of what may be."""
        if factor.startswith(("(", "max(", "min(")):
            return any(part in factor for part in ("-", *self._signed))
        return factor in self._signed or factor.partition("(")[0] + "(" in self._signed

    def abs(self, x: _Sum) -> _Sum:
        factors = (factor for term in x.terms for factor in term)
        hidden = any(self._may_be_negative(text) and power % 2 for text, power in factors)
        if not hidden and all(weight > 0 for weight in x.terms.values()):
            return x
        if all(weight < 0 for weight in x.terms.values()):
            return self.abs(x * -1)
        return _symbol(f"|{x}|")

    @staticmethod
    def square(x: _Sum) -> _Sum:
        return x * x

    @staticmethod
    def sqrt(x: _Sum) -> _Sum:
        return _symbol(f"sqrt({x})") if any(x.terms) else _number(x.terms.get((), 0) ** 0.5)

    @staticmethod
    def exp(x: _Sum) -> _Sum:
        return _symbol(f"exp({x})")

    @staticmethod
    def maximum(x: _Sum, y: Any) -> _Sum:
        return x if y in GUARDS else _symbol(f"max({x}, {y})")

    @staticmethod
    def minimum(x: _Sum, y: Any) -> _Sum:
        return x if y in GUARDS else _symbol(f"min({x}, {y})")
