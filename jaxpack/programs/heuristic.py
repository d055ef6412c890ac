"""A heuristic: how the next item is chosen, how its gap is chosen, and the saved form of both."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.files import PathLike, read_document, write_document
from jaxpack.programs.export import python_source
from jaxpack.programs.formula import formula
from jaxpack.programs.instructions import MAX_LENGTH, Program, Registers, parse, spell
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS
from jaxpack.programs.simplify import live, simplify_gap_program, simplify_item_program

FORMAT_VERSION = 1

ItemChoice = Literal["program", "largest", "random", "arrival"]
GapChoice = Literal["program", "tightest", "first"]

_IN_WORDS = {
    "largest": "the largest item",
    "random": "a random clash",
    "arrival": "items as they arrive",
    "tightest": "the tightest gap",
    "first": "the first bin with room",
}


@dataclass(frozen=True, repr=False)
class Heuristic:
    """A packing rule. Make one with `from_instructions`, `load_heuristic` or `evolve`."""

    items: ItemChoice = "program"
    gaps: GapChoice = "tightest"
    item_program: Program = ()
    gap_program: Program = ()
    name: str = field(default="heuristic", compare=False)
    origin: dict[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def from_instructions(
        cls,
        instructions: Iterable[str] = (),
        *,
        gap: Iterable[str] | None = None,
        online: bool = False,
        name: str = "heuristic",
    ) -> "Heuristic":
        """A rule from an item program, spelled as in Table I, and perhaps a gap program.

        An online rule takes items as they arrive, so it has a gap program alone.
        """
        return _checked(
            items="arrival" if online else "program",
            gaps="tightest" if gap is None else "program",
            item_program=instructions,
            gap_program=() if gap is None else gap,
            name=name,
        )

    @property
    def online(self) -> bool:
        return self.items == "arrival"

    @property
    def instructions(self) -> list[str]:
        return [spell(instruction, ITEM_REGISTERS) for instruction in self.item_program]

    @property
    def gap_instructions(self) -> list[str]:
        return [spell(instruction, GAP_REGISTERS) for instruction in self.gap_program]

    @property
    def length(self) -> int:
        """How many instructions reach a result."""
        return len(live(self.item_program)) + len(live(self.gap_program))

    def to_python(self) -> str:
        """The source of `pack(sizes, capacity)`, which needs only the standard library."""
        require(self.items != "random", "RAND has no program to export. Choose another rule.")
        return python_source(self.items, self.gaps, self.item_program, self.gap_program, str(self))

    def save(self, path: PathLike) -> None:
        write_document(path, "heuristic", FORMAT_VERSION, to_fields(self))

    def __str__(self) -> str:
        item = _IN_WORDS.get(self.items) or f"f(s) = {_wrapped(self.item_program)}"
        gap = _IN_WORDS.get(self.gaps) or f"gap score = {formula(self.gap_program, GAP_REGISTERS)}"
        return item if (self.items, self.gaps) == ("program", "tightest") else f"{item}; {gap}"

    def __repr__(self) -> str:
        return f"<Heuristic {self.name}: {self}>"


def _wrapped(item_program: Program) -> str:
    """|A| + 1e-4, with the small term left out unless it is all there is."""
    text = formula(item_program, ITEM_REGISTERS, magnitude=True)
    return "0.0001" if text == "0" else text


def canonical(rule: Heuristic) -> Heuristic:
    """The shortest known rule that packs the same. Rules that are equal here share one result."""
    item_program = simplify_item_program(rule.item_program)
    gap_program = simplify_gap_program(rule.gap_program)
    return Heuristic(rule.items, rule.gaps, item_program, gap_program)


def trimmed(rule: Heuristic) -> Heuristic:
    """The rule without the instructions that reach no result."""
    return Heuristic(rule.items, rule.gaps, live(rule.item_program), live(rule.gap_program))


def to_fields(rule: Heuristic) -> dict[str, Any]:
    return {
        "name": rule.name,
        "items": rule.items,
        "gaps": rule.gaps,
        "item_program": rule.instructions,
        "gap_program": rule.gap_instructions,
        "origin": rule.origin,
    }


def from_fields(fields: dict[str, Any]) -> Heuristic:
    known = to_fields(Heuristic())
    for key, value in fields.items():
        if key not in known:
            raise unknown("field", key, known)
        kind = {"str": "text", "list": "a list", "dict": "an object"}[type(known[key]).__name__]
        require(type(value) is type(known[key]), f'"{key}" must be {kind}, not {shorten(value)}.')
    for key in ("items", "gaps", "item_program", "gap_program"):
        require(key in fields, f'The field "{key}" is missing.')
    return _checked(**fields)


def read_heuristic(path: PathLike) -> Heuristic:
    fields = read_document(path, "heuristic", FORMAT_VERSION)
    try:
        return from_fields(fields)
    except InputError as error:
        raise InputError(f"{path}: {error} Correct the file, or restore it from a copy.") from None


def _checked(
    items: Any, gaps: Any, item_program: Iterable[str], gap_program: Iterable[str], **labels: Any
) -> Heuristic:
    for what, value, kind in ("items", items, ItemChoice), ("gaps", gaps, GapChoice):
        if value not in get_args(kind):
            raise unknown(f"choice of {what}", value, get_args(kind))
    programs = _program(item_program, ITEM_REGISTERS), _program(gap_program, GAP_REGISTERS)
    for what, choice, program in ("item", items, programs[0]), ("gap", gaps, programs[1]):
        require(
            choice == "program" or not program,
            f"A rule that takes {_IN_WORDS.get(choice)} runs no {what} program. Remove it.",
        )
    require(
        gaps != "first" or items in ("largest", "arrival"),
        'Gaps "first" goes with the items "largest" or "arrival" only.',
    )
    return Heuristic(items, gaps, *programs, **labels)


def _program(texts: Iterable[str], registers: Registers) -> Program:
    require(
        isinstance(texts, Iterable) and not isinstance(texts, str),
        "Give instructions as a list, like ['A=A+R1', 'A=A^2'].",
    )
    program = tuple(parse(text, registers) for text in texts)
    require(len(program) <= MAX_LENGTH, f"A program may have {MAX_LENGTH} instructions at most.")
    return program
