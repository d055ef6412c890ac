"""The settings of the genetic programming. They load without JAX, so errors come at once."""

from dataclasses import dataclass
from typing import Any

from jaxpack import errors
from jaxpack.errors import check_choice, check_integer, check_number, require
from jaxpack.programs.catalog import listed
from jaxpack.programs.heuristic import REGISTERS, GapChoice, ItemChoice
from jaxpack.programs.instructions import MAX_LENGTH, Registers
from jaxpack.programs.registers import BASIC_GAP_REGISTERS, GAP_REGISTERS
from jaxpack.programs.waste_registers import ENDLESS_REGISTERS, FORECAST_REGISTERS

_MAX_GENES = 20_000_000
_WASTE_KINDS = {"waste": FORECAST_REGISTERS, "waste-endless": ENDLESS_REGISTERS}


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
        terms = len(self.gap_registers) + 1 if self.evolves_waste else len(BASIC_GAP_REGISTERS)
        shortest = terms if self.linear_start else 1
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
        check_number("gp.tune_sigma", self.tune_sigma, 1e-6, 100)
        check_number("gp.tune_rate", self.tune_rate, 1e-9, 50)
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
            self.population * sum(self.lengths) <= _MAX_GENES,
            f"A population may hold {_MAX_GENES:,} instructions. Lower gp.population or gp.length.",
        )

    @property
    def gap_registers(self) -> Registers:
        """The registers that a gap or waste program for lengths draws from."""
        if self.evolves_waste:
            return _WASTE_KINDS[self.evolve]
        return GAP_REGISTERS if self.instructions == "all" else BASIC_GAP_REGISTERS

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


def default_gp(problem: str) -> GP:
    """Return the paper's, with the programs and instructions that the problem needs."""
    if problem == "lengths":
        return GP()
    return GP(evolve="joint" if REGISTERS[problem][1] else "item", instructions="extended")


def check_gp(gp: GP, problem: str) -> None:
    if problem == "lengths":
        return
    needed = default_gp(problem)
    require(
        gp.evolve == needed.evolve and gp.instructions != "paper",
        f"The data are {problem}, which need gp.evolve={needed.evolve} and gp.instructions="
        f"{needed.instructions}. Set those, or experiment={problem}.",
    )
    for name, length, registers in zip(
        ("length", "gap_length"), gp.lengths, REGISTERS[problem], strict=True
    ):
        require(
            not gp.linear_start or length >= len(registers),
            f"gp.linear_start needs a term for each register. Set gp.{name} to "
            f"{len(registers)} or more.",
        )
