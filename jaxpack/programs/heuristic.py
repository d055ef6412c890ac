"""A heuristic: how the next item is chosen, how its gap is chosen, and the saved form of both."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from jaxpack.errors import InputError, check_choice, require, shorten, unknown
from jaxpack.files import PathLike, read_document, write_document
from jaxpack.instances.multidim.problem import Geometry
from jaxpack.programs.export import python_source
from jaxpack.programs.formula import formula
from jaxpack.programs.instructions import MAX_LENGTH, Program, Registers, parse, spell
from jaxpack.programs.multi_registers import MULTI_REGISTERS
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS
from jaxpack.programs.simplify import live, simplify, simplify_gap_program, simplify_item_program
from jaxpack.programs.waste_registers import WASTE_REGISTERS, reads_count

# Version 2 adds "problem", and 3 adds waste rules. A rule is saved in the oldest version that can
# hold it, so that older releases open it.
FORMAT_VERSION = 3

ProblemKind = Literal["lengths"] | Geometry
ItemChoice = Literal["program", "largest", "random", "arrival"]
GapChoice = Literal["program", "tightest", "first", "waste"]

# For each problem: the registers of the item program, and those of the gap program.
REGISTERS: dict[str, tuple[Registers, Registers]] = {
    "lengths": (ITEM_REGISTERS, GAP_REGISTERS),
    **{str(geometry): pair for geometry, pair in MULTI_REGISTERS.items()},
}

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
    problem: ProblemKind = "lengths"

    @classmethod
    def from_instructions(
        cls,
        instructions: Iterable[str] = (),
        *,
        gap: Iterable[str] | None = None,
        waste: Iterable[str] | None = None,
        online: bool = False,
        name: str = "heuristic",
        problem: str = "lengths",
    ) -> "Heuristic":
        """Make a rule from programs, whose instructions are spelled as in the paper's Table I.

        Args:
            instructions: The item program. An online rule has none.
            gap: The gap program. Without one, the rule takes the tightest gap.
            waste: In place of `gap`, a program for log2 of the odds that a gap stays empty.
            online: Whether the rule takes the items as they arrive.
            name: The name that reports give it.
            problem: "lengths", "vectors", "rectangles" or "boxes". Each has its own registers.

        Returns:
            The heuristic.

        Examples:
            >>> print(jaxpack.Heuristic.from_instructions(["A=A+R1", "A=A+R3"]))
            f(s) = s/S + s_min/S
        """
        require(gap is None or waste is None, "gap and waste cannot go together. Leave out one.")
        require(waste is None or online, "A waste rule packs online. Set online=True.")
        gaps = "tightest" if gap is None and problem == "lengths" else "program"
        if waste is not None:
            gaps, gap = "waste", waste
        return _checked(
            items="arrival" if online else "program",
            gaps=gaps,
            item_program=instructions,
            gap_program=() if gap is None else gap,
            name=name,
            problem=problem,
        )

    @property
    def online(self) -> bool:
        """Whether the rule takes the items as they arrive."""
        return self.items == "arrival"

    @property
    def needs_count(self) -> bool:
        """Whether the rule is told how many items will come."""
        return self.gaps == "waste" and reads_count(self.gap_program)

    @property
    def instructions(self) -> list[str]:
        """The item program, as text."""
        return [spell(instruction, registers_of(self)[0]) for instruction in self.item_program]

    @property
    def gap_instructions(self) -> list[str]:
        """The gap program or the waste program, as text."""
        return [spell(instruction, registers_of(self)[1]) for instruction in self.gap_program]

    @property
    def length(self) -> int:
        """How many instructions reach a result."""
        return len(live(self.item_program)) + len(live(self.gap_program))

    def to_python(self) -> str:
        """Return a module with `pack(sizes, capacity)`, which needs only the standard library."""
        require(self.items != "random", "RAND has no program to export. Choose another rule.")
        require(
            self.problem == "lengths",
            f"{self.name} is a rule for {self.problem}, and only rules for lengths export to "
            f"Python. Save it, and pass it to pack_{self.problem} as `heuristic`.",
        )
        return python_source(self.items, self.gaps, self.item_program, self.gap_program, str(self))

    def save(self, path: PathLike) -> None:
        """Write the rule to `path` as JSON, for `load_heuristic` to read."""
        write_document(path, "heuristic", oldest_version(self), to_fields(self))

    def __str__(self) -> str:
        if self.problem != "lengths":
            programs = self.item_program, self.gap_program
            parts = zip(("item", "gap"), programs, REGISTERS[self.problem], strict=True)
            return "; ".join(f"{what} score = {formula(p, r)}" for what, p, r in parts if r)
        if self.gaps == "waste":
            log_odds = formula(self.gap_program, WASTE_REGISTERS)
            return f"log2(odds that a gap stays empty) = {log_odds}"
        item = _IN_WORDS.get(self.items) or f"f(s) = {_wrapped(self.item_program)}"
        gap = _IN_WORDS.get(self.gaps) or f"gap score = {formula(self.gap_program, GAP_REGISTERS)}"
        return item if (self.items, self.gaps) == ("program", "tightest") else f"{item}; {gap}"

    def __repr__(self) -> str:
        return f"<Heuristic {self.name}: {self}>"


def registers_of(rule: Heuristic) -> tuple[Registers, Registers]:
    """Return the registers of the rule's item program, and those of its gap or waste program."""
    return ((), WASTE_REGISTERS) if rule.gaps == "waste" else REGISTERS[rule.problem]


def oldest_version(rule: Heuristic) -> int:
    """Return the first version of the saved formats that can hold this rule."""
    return 3 if rule.gaps == "waste" else 1 if rule.problem == "lengths" else 2


def _wrapped(item_program: Program) -> str:
    """Return the text of |A| + 1e-4, with the small term left out unless it is all there is."""
    text = formula(item_program, ITEM_REGISTERS, magnitude=True)
    return "0.0001" if text == "0" else text


def canonical(rule: Heuristic) -> Heuristic:
    """Return the shortest known rule that packs the same. Equal ones share their results."""
    if rule.problem == "lengths" and rule.gaps != "waste":
        item, gap = simplify_item_program(rule.item_program), simplify_gap_program(rule.gap_program)
    else:
        item, gap = map(simplify, (rule.item_program, rule.gap_program), registers_of(rule))
    return with_programs(rule, item, gap)


def trimmed(rule: Heuristic) -> Heuristic:
    """Return the rule without the instructions that reach no result."""
    return with_programs(rule, live(rule.item_program), live(rule.gap_program))


def with_programs(rule: Heuristic, item: Program, gap: Program) -> Heuristic:
    """Return a nameless rule that makes the same kinds of choice, for the same problem."""
    return Heuristic(rule.items, rule.gaps, item, gap, problem=rule.problem)


def to_fields(rule: Heuristic) -> dict[str, Any]:
    return {
        "name": rule.name,
        **({} if rule.problem == "lengths" else {"problem": rule.problem}),
        "items": rule.items,
        "gaps": rule.gaps,
        "item_program": rule.instructions,
        "gap_program": rule.gap_instructions,
        "origin": rule.origin,
    }


def from_fields(fields: dict[str, Any]) -> Heuristic:
    known = to_fields(Heuristic(problem="boxes"))
    for key, value in fields.items():
        if key not in known:
            raise unknown("field", key, known)
        expected = {"str": "text", "list": "a list", "dict": "an object"}[type(known[key]).__name__]
        require(
            type(value) is type(known[key]), f'"{key}" must be {expected}, not {shorten(value)}.'
        )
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
    items: Any,
    gaps: Any,
    item_program: Iterable[str],
    gap_program: Iterable[str],
    problem: Any = "lengths",
    **labels: Any,
) -> Heuristic:
    check_choice("problem", problem, REGISTERS)
    for what, value, choices in ("items", items, ItemChoice), ("gaps", gaps, GapChoice):
        if value not in get_args(choices):
            raise unknown(f"choice of {what}", value, get_args(choices))
    require(
        problem == "lengths" or items == gaps == "program",
        f'A rule for {problem} cannot be online or take fixed choices. Its "items" and "gaps" '
        'are both "program".',
    )
    if gaps == "waste" and items != "arrival":
        raise InputError('Gaps "waste" goes with the items "arrival" only.')
    item_registers, gap_registers = REGISTERS[problem]
    if gaps == "waste":
        gap_registers = WASTE_REGISTERS
    if not gap_registers and gap_program:
        raise InputError(f"A rule for {problem} runs no gap program. Remove it.")
    programs = _program(item_program, item_registers), _program(gap_program, gap_registers)
    for what, choice, program in ("item", items, programs[0]), ("gap", gaps, programs[1]):
        require(
            choice in ("program", "waste") or not program,
            f"A rule that takes {_IN_WORDS.get(choice)} runs no {what} program. Remove it.",
        )
    if gaps == "first" and items not in ("largest", "arrival"):
        raise InputError('Gaps "first" goes with the items "largest" or "arrival" only.')
    return Heuristic(items, gaps, *programs, problem=problem, **labels)


def _program(texts: Iterable[str], registers: Registers) -> Program:
    if not isinstance(texts, Iterable) or isinstance(texts, str):
        raise InputError("Give instructions as a list, like ['A=A+R1', 'A=A^2'].")
    program = tuple(parse(text, registers) for text in texts)
    require(len(program) <= MAX_LENGTH, f"A program may have {MAX_LENGTH} instructions at most.")
    return program
