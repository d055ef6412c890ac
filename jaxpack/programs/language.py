"""Which registers a rule's programs can read: those of its kind, and then its own."""

import functools
from typing import Final, Literal, NamedTuple

from jaxpack.errors import InputError, require, unknown
from jaxpack.instances.multidim.problem import Geometry
from jaxpack.programs.instructions import Registers
from jaxpack.programs.multi_registers import MULTI_REGISTERS
from jaxpack.programs.own_registers import OwnRegisters, Value, as_register, names_in
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS, GapView, SizeView
from jaxpack.programs.surface_registers import SURFACE_REGISTERS
from jaxpack.programs.waste_registers import WASTE_REGISTERS, WasteView

ProblemKind = Literal["lengths", "online-boxes"] | Geometry
ONLINE_BOXES: Final = "online-boxes"

# For each problem: the registers of the item program, and those of the gap program.
REGISTERS: dict[str, tuple[Registers, Registers]] = {
    "lengths": (ITEM_REGISTERS, GAP_REGISTERS),
    **{str(geometry): pair for geometry, pair in MULTI_REGISTERS.items()},
    ONLINE_BOXES: ((), SURFACE_REGISTERS),
}


def _fields(view: tuple[str, ...], **renamed: str) -> dict[str, str]:
    return {renamed.get(field, field): field for field in view}


# Beside the registers, an own register may read these: a field of the view for each name. Saved
# formulas hold the names, so no field may lose its name, and no register may take one.
FIELDS: dict[Registers, dict[str, str]] = {
    ITEM_REGISTERS: _fields(SizeView._fields, size="s", capacity="S", items="o", gaps="g"),
    GAP_REGISTERS: _fields(GapView._fields, item="s", capacity="S", rest="leftover"),
    WASTE_REGISTERS: _fields(WasteView._fields, capacity="S"),
}


class Language(NamedTuple):
    """What gives a rule's operands their meaning. Rules that share it can share a kernel."""

    problem: ProblemKind = "lengths"
    is_waste: bool = False
    own: OwnRegisters = ()

    @property
    def built_in(self) -> tuple[Registers, Registers]:
        return ((), WASTE_REGISTERS) if self.is_waste else REGISTERS[self.problem]

    @property
    def registers(self) -> tuple[Registers, Registers]:
        """The registers of the item program, and those of the gap or waste program."""
        return _with_own(self) if self.own else self.built_in


@functools.cache
def _with_own(language: Language) -> tuple[Registers, Registers]:
    """An own register joins each program whose view has all the names that it reads."""

    def extended(table: Registers) -> Registers:
        values = _values(table)
        readable = (own for own in language.own if values.keys() >= {*names_in(own)})
        return table and table + tuple(as_register(own, values) for own in readable)

    item, gap = map(extended, language.built_in)
    return item, gap


def _values(table: Registers) -> dict[str, Value]:
    def field(name: str) -> Value:
        return lambda v, m: getattr(v, name)

    fields = {name: field(source) for name, source in FIELDS.get(table, {}).items()}
    return fields | {row.name: row.value for row in table if row.name.isidentifier()}


def check_own(setting: str, own: OwnRegisters, tables: list[Registers]) -> None:
    """Refuse an own register that no program with one of these built-in tables could read."""
    views = [_values(table) for table in tables]
    for row in own:
        names = names_in(row)
        if any(view.keys() >= {*names} for view in views):
            continue
        known = {name: None for view in views for name in view}
        for name in names:
            if name not in known:
                raise InputError(f"{setting}: {row.name}: {unknown('name', name, known)}")
        raise InputError(
            f"{setting}: {row.name} reads {', '.join(names)}, and no program sees all of those. "
            "Keep to the names of the item program, or to those of the gap program."
        )


def check_new_names(setting: str, language: Language) -> None:
    """Refuse a built-in name. A saved rule keeps its own, if a later release adds such a name."""
    taken = {name for table in language.built_in for name in _values(table)}
    for name, _ in language.own:
        require(name not in taken, f"{setting} has {name}, which is a built-in name. Rename it.")
