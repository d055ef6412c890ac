"""The settings of the genetic programming. They load without JAX, so errors come at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast

from jaxpack import errors
from jaxpack.errors import (
    check_choice,
    check_flag,
    check_integer,
    check_number,
    require,
    shorten,
    unknown,
)
from jaxpack.programs import instructions as ops
from jaxpack.programs.catalog import listed
from jaxpack.programs.heuristic import GapChoice, ItemChoice
from jaxpack.programs.instructions import MAX_LENGTH, OPERATION_NAMES, Registers
from jaxpack.programs.language import (
    ONLINE_BOXES,
    REGISTERS,
    Language,
    ProblemKind,
    check_new_names,
    check_own,
)
from jaxpack.programs.multi_registers import MULTI_REGISTERS
from jaxpack.programs.own_registers import checked_own
from jaxpack.programs.registers import BASIC_GAP_REGISTERS, GAP_REGISTERS, ITEM_REGISTERS
from jaxpack.programs.waste_registers import (
    ENDLESS_REGISTERS,
    FORECAST_REGISTERS,
    checked_classes,
    is_of_count,
)

_MAX_GENES = 20_000_000
_WASTE_KINDS = {"waste": FORECAST_REGISTERS, "waste-endless": ENDLESS_REGISTERS}
_PAPERS_OPERANDS = {ops.parse(text, ITEM_REGISTERS).operand for text in ops.TABLE_I}
_PAPERS_REGISTERS = tuple(
    row for at, row in enumerate(ITEM_REGISTERS, ops.FIRST_REGISTER) if at in _PAPERS_OPERANDS
)
# The raw size is drawn only when it is named, as it would tie a rule to one capacity.
_EXTENDED_REGISTERS = tuple(row for row in ITEM_REGISTERS if row.name != "s")


@dataclass
class GP:
    """The settings of `evolve`, which `train` calls `gp.*`. The defaults are the paper's."""

    # The item program; `joint`: a gap program too; `online`: that alone; `waste`: a waste rule
    # that is told the number of items; `waste-endless`: one that is not.
    evolve: str = "item"
    instructions: str = "paper"  # Table I, `extended`, or `all`: the further gap registers too.
    population: int = 100
    generations: int = 30
    length: int = 10
    gap_length: int = 24
    batch: int | None = None  # Offspring evaluated together; None for the population size.
    tournament: int = 2
    crossover_rate: float = 1.0
    section_share: float = 0.5  # The share of crossovers that copy a section. Others are uniform.
    exchange_rate: float = 0.5  # The chance that uniform crossover exchanges a locus.
    mutation_rate: float = 0.1  # The chance that a locus mutates.
    nop_rate: float = 1 / 3  # The share of NOPs among random instructions.
    constant_rate: float = 0.3  # The chance that a real constant is nudged.
    constant_step: float = 0.3  # The standard deviation of a nudge.
    linear_start: bool = False  # Start from weighted sums of the registers.
    fresh_cases: bool = False  # Whether each generation draws new cases.
    validation: int = 0  # Cases that choose the winner; 0 to choose on the training cases.
    parsimony: float = 0.0  # Added to the fitness for each instruction that reaches a result.
    start: Any = None  # Heuristics that join the first population: one, or a list.
    tune_steps: int = 0  # The gradient steps on the winner's constants, after the generations.
    tune_pairs: int = 12  # These three are `Tuning`'s pairs, sigma and learning rate.
    tune_sigma: float = 0.3
    tune_rate: float = 0.05
    refit_steps: int = 0  # The gradient steps on each rule that pruning tries.
    refit_pairs: int | None = None  # The pairs of such a step; None to follow the rule's length.
    operations: Any = None  # The operations to draw, as in ["A=A+x"]; None for the usual ones.
    registers: Any = None  # The built-in registers to draw, by name; None for the usual ones.
    own_registers: Any = None  # A formula for each further register to draw, by its name.
    gap_classes: int | None = None  # A waste rule prices one gap in each; None for every gap.
    stress: int = 0  # The hard instances that join each draw of cases; 0 to search for none.
    stress_weight: float = 0.1  # Their mean loss to best fit or BFD, times this, joins the fitness.
    racing: bool = False  # Whether tuning takes its quicker steps, and pruning drops poor refits.
    case_uses: int = 1  # The steps for which tuning keeps a case that tells its rules apart.

    def __post_init__(self) -> None:
        errors.widen_integers(self)
        check_choice("gp.evolve", self.evolve, ("item", "joint", "online", *_WASTE_KINDS))
        check_choice("gp.instructions", self.instructions, ("paper", "extended", "all"))
        require(
            self.instructions != "all" or self.evolve != "item",
            "gp.instructions=all adds gap registers, and gp.evolve=item has no gap program. Set "
            "gp.instructions=extended, or gp.evolve=joint.",
        )
        check_integer("gp.population", self.population, 2, 1_000_000)
        check_integer("gp.generations", self.generations, 0, 10_000_000)
        check_integer("gp.length", self.length, 1, MAX_LENGTH)
        terms = len(_WASTE_KINDS.get(self.evolve, BASIC_GAP_REGISTERS)) + self.evolves_waste
        shortest = terms if self.linear_start and self.registers is None else 1
        check_integer("gp.gap_length", self.gap_length, shortest, MAX_LENGTH)
        if self.batch is not None:
            check_integer("gp.batch", self.batch, 1, self.population)
        check_integer("gp.tournament", self.tournament, 1, min(self.population, 100))
        check_integer("gp.validation", self.validation, 0, 1_000_000)
        rates = "crossover_rate section_share exchange_rate mutation_rate nop_rate constant_rate"
        for name in (*rates.split(), "parsimony"):
            check_number(f"gp.{name}", getattr(self, name), 0, 1)
        check_number("gp.constant_step", self.constant_step, 0, 100)
        for name in ("tune_steps", "refit_steps"):
            check_integer(f"gp.{name}", getattr(self, name), 0, 10_000_000)
        check_integer("gp.tune_pairs", self.tune_pairs, 1, 100_000)
        if self.refit_pairs is not None:
            check_integer("gp.refit_pairs", self.refit_pairs, 1, 100_000)
        check_number("gp.tune_sigma", self.tune_sigma, 1e-6, 100)
        check_number("gp.tune_rate", self.tune_rate, 1e-9, 50)
        checked_classes("gp.gap_classes", self.gap_classes, self.evolves_waste)
        check_integer("gp.stress", self.stress, 0, 100_000)
        check_number("gp.stress_weight", self.stress_weight, 0, 1e6)
        check_flag("gp.racing", self.racing)
        check_integer("gp.case_uses", self.case_uses, 1, 100)
        self.start = None if self.start is None else listed(self.start) or None
        require(
            len(self.start or ()) <= self.population,
            "gp.start has more heuristics than the population holds. Raise gp.population.",
        )
        require(
            self.validation or not self.fresh_cases,
            "With gp.fresh_cases, fitness on different cases cannot choose a winner. "
            "Set gp.validation too, say to 500.",
        )
        require(
            self.validation or not self.stress,
            "With gp.stress, the hard cases keep changing, so they cannot choose a winner. "
            "Set gp.validation too, say to 500.",
        )
        require(
            self.population * sum(self.lengths) <= _MAX_GENES,
            f"A population may hold {_MAX_GENES:,} instructions. Lower gp.population or gp.length.",
        )
        self._settle_what_is_drawn()

    def _settle_what_is_drawn(self) -> None:
        """Check the names that any problem could have. `check_gp` narrows them to the data's."""
        if self.operations is not None:
            self.operations = [
                "".join(name.split()) for name in _names("operations", self.operations)
            ]
            for name in self.operations:
                check_choice("operation in gp.operations:", name, OPERATION_NAMES)
            require(self.drawn_operations(), "gp.operations is empty. Name one, such as A=A+x.")
            require(
                not self.linear_start or ops.ADD in self.drawn_operations(),
                "gp.linear_start begins with sums. Add A=A+x to gp.operations, or set it to false.",
            )
        if self.registers is not None:
            self.registers = _names("registers", self.registers)
        self.own_registers = dict(checked_own("gp.own_registers", self.own_registers)) or None
        others = (
            [*MULTI_REGISTERS] if self.lengths[0] else [ONLINE_BOXES] * (self.evolve == "online")
        )
        _check_registers(self, ["lengths", *others * (self.instructions != "paper")])

    @property
    def lengths(self) -> tuple[int, int]:
        """The lengths of the item and gap programs. One that is not evolved has 0."""
        offline = self.evolve in ("item", "joint")
        return self.length * offline, self.gap_length * (self.evolve != "item")

    @property
    def evolves_waste(self) -> bool:
        return self.evolve in _WASTE_KINDS

    def choices(self, problem: str) -> tuple[ItemChoice, GapChoice]:
        """Return how the run's rules choose an item, and how they choose its gap."""
        if not self.lengths[0]:
            return "arrival", "waste" if self.evolves_waste else "program"
        as_the_paper = self.evolve == "item" and problem == "lengths"
        return "program", "tightest" if as_the_paper else "program"

    def language(self, problem: str) -> Language:
        own = checked_own("gp.own_registers", self.own_registers)
        return Language(cast(ProblemKind, problem), self.evolves_waste, own)

    def drawn_operations(self, usual: Iterable[int] = ops.USUAL_OPERATIONS) -> list[int]:
        """Return the operations to draw. `nop_rate` governs NOP."""
        chosen = usual if self.operations is None else map(OPERATION_NAMES.index, self.operations)
        return sorted({*chosen} - {ops.NOP})

    def drawn_registers(self, problem: str) -> list[Registers]:
        """Return the registers that the item program draws, and those of the gap program."""
        usual = REGISTERS[problem]
        if problem == "lengths":
            gap = GAP_REGISTERS if self.instructions == "all" else BASIC_GAP_REGISTERS
            item = _PAPERS_REGISTERS if self.instructions == "paper" else _EXTENDED_REGISTERS
            usual = item, _WASTE_KINDS.get(self.evolve, gap)
        names = [[row.name for row in rows] for rows in usual]
        names = names if self.registers is None else [self.registers] * 2
        return [
            tuple(row for row in table if row.is_own or row.name in these)
            for table, these in zip(self.language(problem).registers, names, strict=True)
        ]


def _names(setting: str, given: Any) -> list[str]:
    names = listed(given)
    require(
        all(isinstance(name, str) for name in names) and not isinstance(given, dict),
        f"gp.{setting} is {shorten(given)}. Give a list of names.",
    )
    return sorted(names) if isinstance(given, set | frozenset) else names


def _check_registers(gp: GP, problems: Iterable[str]) -> None:
    """Refuse a register that no evolved program could read, in any of these problems."""
    languages = [gp.language(problem) for problem in problems]
    both = (zip(language.built_in, gp.lengths, strict=True) for language in languages)
    tables = [table for pair in both for table, length in pair if length]
    check_own("gp.own_registers", languages[0].own, tables)
    if len(languages) == 1:
        check_new_names("gp.own_registers", languages[0])
    known = [*(row.name for table in tables for row in table), *(gp.own_registers or ())]
    for name in gp.registers or ():
        if name not in known:
            raise unknown(f"register for gp.evolve={gp.evolve} in gp.registers:", name, known)
    for row in gp.drawn_registers("lengths")[1] if gp.evolve == "waste-endless" else ():
        require(
            not is_of_count(row),
            f"The register {row.name} reads the number of items, which gp.evolve=waste-endless is "
            "not told. Leave it out, or set gp.evolve=waste.",
        )


def default_gp(problem: str) -> GP:
    """Return the paper's, with the programs and instructions that the problem needs."""
    if problem == "lengths":
        return GP()
    item, gap = REGISTERS[problem]
    return GP(
        evolve="joint" if item and gap else "item" if item else "online", instructions="extended"
    )


def check_gp(gp: GP, problem: str) -> None:
    needed = default_gp(problem)
    require(
        problem == "lengths" or (gp.evolve == needed.evolve and gp.instructions != "paper"),
        f"The data are {problem}, which need gp.evolve={needed.evolve} and gp.instructions="
        f"{needed.instructions}. Set those, or experiment={problem}.",
    )
    require(
        problem == "lengths" or not gp.stress,
        f"gp.stress searches among lengths, and the data are {problem}. Set it to 0.",
    )
    _check_registers(gp, [problem])
    # For lengths, the usual sums may be cut short. A register that was asked for never is.
    is_cut = problem == "lengths" and gp.registers is None and not gp.evolves_waste
    names, drawn = ("length", "gap_length"), gp.drawn_registers(problem)
    for name, length, rows in zip(names, gp.lengths, drawn, strict=True):
        terms = sum(row.is_own or not is_cut for row in rows) + gp.evolves_waste
        require(
            not gp.linear_start or not length or length >= terms,
            f"gp.linear_start needs a term for each register. Set gp.{name} to {terms} or more.",
        )
