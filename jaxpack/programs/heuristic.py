"""A heuristic: how the next item is chosen, how its gap is chosen, and the saved form of both."""

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast, get_args

from jaxpack.errors import InputError, check_choice, require, shorten, unknown
from jaxpack.files import PathLike, read_document, write_document
from jaxpack.programs.export import python_source, stacking_source
from jaxpack.programs.formula import formula
from jaxpack.programs.instructions import (
    FIRST_REGISTER,
    MAX_LENGTH,
    USUAL_OPERATIONS,
    Program,
    Registers,
    parse,
    spell,
)
from jaxpack.programs.language import (
    ONLINE_BOXES,
    REGISTERS,
    Language,
    ProblemKind,
    check_new_names,
    check_own,
)
from jaxpack.programs.own_registers import OwnRegisters, checked_own
from jaxpack.programs.registers import ITEM_REGISTERS
from jaxpack.programs.simplify import live, simplify, simplify_item_program
from jaxpack.programs.waste_registers import checked_classes, reads_count

# Version 2 adds "problem", and 3 adds waste rules. Version 4 adds "own_registers", "gap_classes",
# the operations that are not usual, and the problem "online-boxes". A rule is saved
# in the oldest version that can hold it, so that older releases open it.
FORMAT_VERSION = 4

ItemChoice = Literal["program", "largest", "random", "arrival"]
GapChoice = Literal["program", "tightest", "first", "waste"]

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
    own: OwnRegisters = ()
    gap_classes: int | None = None  # A waste rule prices one gap in each class. None is every gap.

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
        own_registers: Mapping[str, str] | None = None,
        gap_classes: int | None = None,
    ) -> "Heuristic":
        """Make a rule from programs, whose instructions are spelled as in the paper's Table I.

        Args:
            instructions: The item program. An online rule has none.
            gap: The gap program. Without one, the rule takes the tightest gap.
            waste: In place of `gap`, a program for log2 of the odds that a gap stays empty.
            online: Whether the rule takes the items as they arrive.
            name: The name that reports give it.
            problem: "lengths", "vectors", "rectangles", "boxes" or "online-boxes". Each has its own
                registers. The last has only a gap program, which scores a place.
            own_registers: A formula for each further register that the instructions name.
            gap_classes: A waste rule then divides a bin into so many equal ranges of gap, and
                prices only the tightest fitting gap in each. That bounds the time for an item.

        Returns:
            The heuristic.

        Examples:
            >>> print(jaxpack.Heuristic.from_instructions(["A=A+R1", "A=A+R3"]))
            f(s) = s/S + s_min/S
        """
        require(gap is None or waste is None, "gap and waste cannot go together. Leave out one.")
        require(waste is None or online, "A waste rule packs online. Set online=True.")
        if problem == ONLINE_BOXES:
            online = True
            if gap is None:  # Its one program may as well come first.
                instructions, gap = (), instructions
        gaps = "tightest" if gap is None and problem == "lengths" else "program"
        if waste is not None:
            gaps, gap = "waste", waste
        check_choice("problem", problem, REGISTERS)
        own = checked_own("own_registers", own_registers)
        check_new_names(
            "own_registers", Language(cast(ProblemKind, problem), waste is not None, own)
        )
        return _checked(
            items="arrival" if online else "program",
            gaps=gaps,
            item_program=instructions,
            gap_program=() if gap is None else gap,
            name=name,
            problem=problem,
            own_registers=own_registers,
            gap_classes=gap_classes,
        )

    @property
    def online(self) -> bool:
        """Whether the rule takes the items as they arrive."""
        return self.items == "arrival"

    @property
    def needs_count(self) -> bool:
        """Whether the rule is told how many items will come."""
        return self.gaps == "waste" and reads_count(self.gap_program, registers_of(self)[1])

    @property
    def instructions(self) -> list[str]:
        """The item program, as text."""
        return [spell(instruction, registers_of(self)[0]) for instruction in self.item_program]

    @property
    def gap_instructions(self) -> list[str]:
        """The gap program or the waste program, as text."""
        return [spell(instruction, registers_of(self)[1]) for instruction in self.gap_program]

    @property
    def own_registers(self) -> dict[str, str]:
        """The formula of each own register that the rule names."""
        return dict(self.own)

    @property
    def length(self) -> int:
        """How many instructions reach a result."""
        return len(live(self.item_program)) + len(live(self.gap_program))

    def to_python(self) -> str:
        """Return a module with `pack(sizes, capacity)`, which runs without jaxpack.

        A rule for lengths needs only the standard library, and one for online boxes NumPy.
        """
        require(self.items != "random", "RAND has no program to export. Choose another rule.")
        require(
            self.problem in ("lengths", ONLINE_BOXES),
            f"{self.name} is a rule for {self.problem}, and only rules for lengths export to "
            f"Python, beside those for online boxes. Save it, and pass it to "
            f"pack_{self.problem} as `heuristic`.",
        )
        if self.problem == ONLINE_BOXES:
            return stacking_source(self.gap_program, registers_of(self)[1], str(self))
        programs = self.item_program, self.gap_program
        choices = self.items, self.gaps, self.gap_classes
        return python_source(*choices, programs, language_of(self), str(self))

    def save(self, path: PathLike) -> None:
        """Write the rule to `path` as JSON, for `load_heuristic` to read."""
        write_document(path, "heuristic", oldest_version(self), to_fields(self))

    def __str__(self) -> str:
        text = _in_words(self)
        shown = (f"{n} = {value}" for n, value in self.own if re.search(rf"\b{n}\b", text))
        return f"{text}, where {meanings}" if (meanings := " and ".join(shown)) else text

    def __repr__(self) -> str:
        return f"<Heuristic {self.name}: {self}>"


def language_of(rule: Heuristic) -> Language:
    return Language(rule.problem, rule.gaps == "waste", rule.own)


def registers_of(rule: Heuristic) -> tuple[Registers, Registers]:
    """Return the registers of the rule's item program, and those of its gap or waste program."""
    return language_of(rule).registers


def oldest_version(rule: Heuristic) -> int:
    """Return the first version of the saved formats that can hold this rule."""
    instructions = rule.item_program + rule.gap_program
    is_usual = all(one.operation in USUAL_OPERATIONS for one in instructions)
    if rule.own or rule.gap_classes or not is_usual or rule.problem == ONLINE_BOXES:
        return 4
    return 3 if rule.gaps == "waste" else 1 if rule.problem == "lengths" else 2


def _in_words(rule: Heuristic) -> str:
    item, gap = zip((rule.item_program, rule.gap_program), registers_of(rule), strict=True)
    if rule.problem == ONLINE_BOXES:
        return f"place score = {formula(*gap)}"
    if rule.problem != "lengths":
        parts = {"item": item, "gap": gap}.items()
        return "; ".join(f"{what} score = {formula(*part)}" for what, part in parts if part[1])
    if rule.gaps == "waste":
        return f"log2(odds that a gap stays empty) = {formula(*gap)}"
    first = _IN_WORDS.get(rule.items) or f"f(s) = {_wrapped(*item)}"
    second = _IN_WORDS.get(rule.gaps) or f"gap score = {formula(*gap)}"
    return first if (rule.items, rule.gaps) == ("program", "tightest") else f"{first}; {second}"


def _wrapped(item_program: Program, registers: Registers) -> str:
    """Return the text of |A| + 1e-4, with the small term left out unless it is all there is."""
    text = formula(item_program, registers, magnitude=True)
    return "0.0001" if text == "0" else text


@functools.lru_cache(maxsize=1 << 14)
def canonical(rule: Heuristic) -> Heuristic:
    """Return the shortest known rule that packs the same. Equal ones share their results."""
    of_item, of_gap = registers_of(rule)
    simplest = simplify_item_program if rule.problem == "lengths" else simplify
    item = rule.item_program and simplest(rule.item_program, of_item)
    return with_programs(rule, item, rule.gap_program and simplify(rule.gap_program, of_gap))


def trimmed(rule: Heuristic) -> Heuristic:
    """Return the rule without the instructions that reach no result."""
    return with_programs(rule, live(rule.item_program), live(rule.gap_program))


def with_programs(rule: Heuristic, item: Program, gap: Program) -> Heuristic:
    """Return a nameless rule that makes the same kinds of choice, in the same language."""
    form: Any = {"problem": rule.problem, "own": rule.own, "gap_classes": rule.gap_classes}
    return without_unused(Heuristic(rule.items, rule.gaps, item, gap, **form))


def without_unused(rule: Heuristic) -> Heuristic:
    """Return the rule with only the own registers that it names, so that equal rules are equal."""
    if not rule.own:
        return rule
    parts = zip((rule.item_program, rule.gap_program), registers_of(rule), strict=True)
    named = {
        table[operand - FIRST_REGISTER][:2]
        for program, table in parts
        for _, operand, _ in program
        if operand >= FIRST_REGISTER
    }
    return with_own(rule, tuple(row for row in rule.own if row in named))


def with_own(rule: Heuristic, own: OwnRegisters) -> Heuristic:
    """Return the same rule among other own registers, which must hold all those that it names."""
    if own == rule.own:
        return rule

    def renumbered(program: Program, old: Registers, new: Registers) -> Program:
        now = {row[:2]: operand for operand, row in enumerate(new, FIRST_REGISTER) if row.is_own}
        moved = {at: now[row[:2]] for at, row in enumerate(old, FIRST_REGISTER) if row[:2] in now}
        return tuple(i._replace(operand=moved[i[1]]) if i[1] in moved else i for i in program)

    tables = registers_of(rule), language_of(rule)._replace(own=own).registers
    item, gap = map(renumbered, (rule.item_program, rule.gap_program), *tables)
    return replace(rule, item_program=item, gap_program=gap, own=own)


def pooled_own(rules: Iterable[Heuristic], own: OwnRegisters = ()) -> OwnRegisters:
    """Return the own registers of all the rules, and these too."""
    return tuple(sorted({*own, *(row for rule in rules for row in rule.own)}))


def to_fields(rule: Heuristic) -> dict[str, Any]:
    return {
        "name": rule.name,
        **({} if rule.problem == "lengths" else {"problem": rule.problem}),
        "items": rule.items,
        "gaps": rule.gaps,
        "item_program": rule.instructions,
        "gap_program": rule.gap_instructions,
        **({"own_registers": rule.own_registers} if rule.own else {}),
        **({"gap_classes": rule.gap_classes} if rule.gap_classes else {}),
        "origin": rule.origin,
    }


def from_fields(fields: dict[str, Any]) -> Heuristic:
    known = to_fields(Heuristic(problem="boxes", gap_classes=1))
    known["own_registers"] = {}
    in_words = {str: "text", int: "a whole number", list: "a list", dict: "an object"}
    for key, value in fields.items():
        if key not in known:
            raise unknown("field", key, known)
        expected = in_words[type(known[key])]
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
    own_registers: Any = None,
    gap_classes: Any = None,
    **labels: Any,
) -> Heuristic:
    check_choice("problem", problem, REGISTERS)
    for what, value, choices in ("items", items, ItemChoice), ("gaps", gaps, GapChoice):
        if value not in get_args(choices):
            raise unknown(f"choice of {what}", value, get_args(choices))
    if problem == ONLINE_BOXES:
        require(
            (items, gaps) == ("arrival", "program"),
            f'A rule for {problem} scores places. Its "items" are "arrival", and its "gaps" are '
            '"program".',
        )
    require(
        problem in ("lengths", ONLINE_BOXES) or items == gaps == "program",
        f'A rule for {problem} cannot be online or take fixed choices. Its "items" and "gaps" '
        'are both "program".'
        + f' For boxes as they arrive, the problem is "{ONLINE_BOXES}".'
        * (problem == "boxes"),
    )
    if gaps == "waste" and items != "arrival":
        raise InputError('Gaps "waste" goes with the items "arrival" only.')
    labels["gap_classes"] = checked_classes("gap_classes", gap_classes, gaps == "waste")
    language = Language(problem, gaps == "waste", checked_own("own_registers", own_registers))
    runs = zip((items, gaps), language.built_in, strict=True)
    check_own("own_registers", language.own, [t for choice, t in runs if choice not in _IN_WORDS])
    item_registers, gap_registers = language.registers
    if not gap_registers and gap_program:
        raise InputError(f"A rule for {problem} runs no gap program. Remove it.")
    programs = (
        _program(item_program, item_registers or ITEM_REGISTERS),
        _program(gap_program, gap_registers),
    )
    for what, choice, program in ("item", items, programs[0]), ("gap", gaps, programs[1]):
        require(
            choice in ("program", "waste") or not program,
            f"A rule that takes {_IN_WORDS.get(choice)} runs no {what} program. Remove it.",
        )
    if gaps == "first" and items not in ("largest", "arrival"):
        raise InputError('Gaps "first" goes with the items "largest" or "arrival" only.')
    return without_unused(
        Heuristic(items, gaps, *programs, problem=problem, own=language.own, **labels)
    )


def _program(texts: Iterable[str], registers: Registers) -> Program:
    if not isinstance(texts, Iterable) or isinstance(texts, str):
        raise InputError("Give instructions as a list, like ['A=A+R1', 'A=A^2'].")
    program = tuple(parse(text, registers) for text in texts)
    require(len(program) <= MAX_LENGTH, f"A program may have {MAX_LENGTH} instructions at most.")
    return program
