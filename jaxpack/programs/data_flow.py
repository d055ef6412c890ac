"""What goes into a register or an operation, found by running its row on stand-ins."""

import functools
from typing import Any

from jaxpack.programs.instructions import FIRST_REGISTER, OPERATIONS, Program, Registers
from jaxpack.programs.registers import Register


@functools.cache
def fields_of(register: Register) -> frozenset[str]:
    """Return the fields of the view that a register for lengths is made from."""
    return _merged(register.value(_Fields(), _SourceMaths())).names


def reads_any(registers: Registers, *fields: str) -> bool:
    """Return whether any of the registers is made from one of these fields."""
    return any(fields_of(row).intersection(fields) for row in registers)


def fields_read(program: Program, registers: Registers) -> frozenset[str]:
    """Return the fields of the view that the program's registers are made from."""
    rows = {operand - FIRST_REGISTER for _, operand, _ in program}
    return frozenset().union(*[fields_of(registers[row]) for row in rows if row >= 0])


@functools.cache
def needed_before(operation: int, term_is_b: bool, needed: frozenset[str]) -> frozenset[str] | None:
    """Return the accumulators that give the `needed` ones, or None if none of those changes."""
    before = {name: _Sources(frozenset(name)) for name in "AB"}
    term = _Sources(frozenset("B" if term_is_b else ""))
    after = OPERATIONS[operation].apply(before["A"], before["B"], term, _SourceMaths())
    changed = {name: new for name, new in zip("AB", after, strict=True) if new is not before[name]}
    if not needed & changed.keys():
        return None
    return _merged(*((before | changed)[name] for name in needed)).names


def _merged(*values: Any) -> "_Sources":
    return _Sources(frozenset().union(*(getattr(value, "names", ()) for value in values)))


class _Sources:
    """It stands in for a number, and records which accumulators or fields went into it."""

    def __init__(self, names: frozenset[str]) -> None:
        self.names = names


for _name in "add sub mul truediv floordiv mod pow and or".split():
    setattr(_Sources, f"__{_name}__", _merged)
    setattr(_Sources, f"__r{_name}__", _merged)
for _name in "lt le gt ge eq ne neg abs invert".split():
    setattr(_Sources, f"__{_name}__", _merged)


class _Fields:
    def __getattr__(self, name: str) -> _Sources:
        return _Sources(frozenset([name]))


class _SourceMaths:
    def __getattr__(self, name: str) -> Any:
        return _merged
