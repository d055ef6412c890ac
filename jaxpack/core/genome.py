"""Programs as the arrays that operators work on, and the instructions that they are drawn from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxpack.core.settings import GP
from jaxpack.errors import require
from jaxpack.programs import instructions as ops
from jaxpack.programs.catalog import load_heuristic, require_problem
from jaxpack.programs.constants import from_standard, to_standard
from jaxpack.programs.heuristic import REGISTERS, Heuristic, ProblemKind, trimmed, with_programs
from jaxpack.programs.instructions import Instruction, Registers
from jaxpack.programs.registers import ITEM_REGISTERS
from jaxpack.programs.waste_registers import WASTE_REGISTERS

# The item programs and the gap programs, each [individuals, length, 3]. The last axis holds an
# instruction's operation, operand and standard constant: see `programs/constants.py`.
Genomes = tuple[np.ndarray, np.ndarray]


class InstructionPool(NamedTuple):
    """Instructions to draw from."""

    instructions: np.ndarray  # [choices, 3]
    chances: np.ndarray
    real_constants: np.ndarray | None  # Whether each operation's constant may take any value.
    deviation: float = 2.0  # A real constant is first drawn with this standard deviation.


def pools(gp: GP, problem: str = "lengths") -> tuple[InstructionPool, InstructionPool]:
    if problem != "lengths":
        item, gap = (_pool(_extended(rows), gp.nop_rate, True) for rows in REGISTERS[problem])
        return item, gap
    table_i = {ops.parse(text, ITEM_REGISTERS): 1.0 for text in ops.TABLE_I[1:]}
    paper = gp.instructions == "paper"
    # The last item register is the raw size, which would tie a rule to one capacity.
    item = _pool(table_i if paper else _extended(ITEM_REGISTERS[:-1]), gp.nop_rate, not paper)
    gap = _pool(_extended(gp.gap_registers, _gap_table(gp)), gp.nop_rate, gp.lengths[1] > 0)
    # The size of a waste rule's weights matters, and tuning is slow to shrink one that does little.
    return item, gap._replace(deviation=1.0) if gp.evolves_waste else gap


def _gap_table(gp: GP) -> Registers:
    """Return the table that numbers the operands of a gap or waste program for lengths."""
    return WASTE_REGISTERS if gp.evolves_waste else gp.gap_registers


def _extended(registers: Registers, table: Registers | None = None) -> dict[Instruction, float]:
    """Return each instruction's weight. Addition takes half, and other operations share alike.

    `table` numbers the registers, if they are only some of its rows.
    """
    numbers = (ops.FIRST_REGISTER + (table or registers).index(row) for row in registers)
    operands = [ops.ONE, ops.B, *numbers]
    weights: dict[Instruction, float] = {}
    for operation in range(ops.NOP + 1, len(ops.OPERATIONS)):
        choices = operands if ops.takes_term(operation) else [ops.ONE]
        weight = len(ops.OPERATIONS) - 2 if operation == ops.ADD else 1
        weights |= {Instruction(operation, operand): weight / len(choices) for operand in choices}
    return weights


def _pool(
    weights: dict[Instruction, float], nop_rate: float, real_constants: bool
) -> InstructionPool:
    scale = (1 - nop_rate) / sum(weights.values())
    return InstructionPool(
        np.array([Instruction(ops.NOP), *weights], np.float32),
        np.array([nop_rate, *(weight * scale for weight in weights.values())], np.float32),
        np.array([*map(ops.takes_term, range(len(ops.OPERATIONS)))]) if real_constants else None,
    )


def linear_programs(gp: GP, problem: str = "lengths") -> Genomes:
    """Return a weighted sum for each program, whose weights the first population draws.

    With the same term at the same locus in every individual, uniform crossover mixes weights.
    """
    item, gap = ([ops.parse(f"A=A+{r.name}", rows) for r in rows] for rows in REGISTERS[problem])
    if problem == "lengths":
        item_texts, gap_texts = _sums_for_lengths(gp)
        item = [ops.parse(text, ITEM_REGISTERS) for text in item_texts]
        gap = [ops.parse(text, _gap_table(gp)) for text in gap_texts]

    def spread(program: list[Instruction], length: int) -> np.ndarray:
        genome = np.tile(np.array(Instruction(ops.NOP), np.float32), (length, 1))
        program = program[:length]
        loci = np.arange(len(program)) * length // max(len(program), 1)
        genome[loci] = np.reshape(program, (-1, 3))
        return genome

    return spread(item, gp.lengths[0]), spread(gap, gp.lengths[1])


def _sums_for_lengths(gp: GP) -> tuple[list[str], list[str]]:
    item, gap = ["A=A+R1", "A=A+big", "A=exp(A)"], [f"A=A+{row.name}" for row in gp.gap_registers]
    if gp.evolves_waste:  # A constant changes no ranking of gap scores, but it does change odds.
        return [], ["A=A+1", *gap]
    if gp.instructions != "all":
        return item[:1] if gp.instructions == "paper" else item, gap
    # Where there are tiny items, BFD is hard to beat. Two divisors let a rule come close to it
    # there: the size then counts for more, and of the gap's terms only the leftover remains.
    gap = [text for text in gap if text not in ("A=A+sand", "A=A+rest")][: gp.gap_length - 2]
    return [item[0], "A=A/(1+abs(R3))", *item[1:]], [*gap, "A=A/(1+abs(sand))", "A=A+rest"]


def single_instructions(gp: GP, problem: str) -> tuple[list[Instruction], ...]:
    """Return, for each program that is evolved, the instructions that add a register to A."""

    def terms(pool: InstructionPool) -> list[Instruction]:
        adds = (int(x) for op, x, _ in pool.instructions if op == ops.ADD and x > ops.B)
        signs = (1.0, -1.0) if pool.real_constants is not None else (1.0,)
        return [Instruction(ops.ADD, operand, sign) for operand in adds for sign in signs]

    both = zip(pools(gp, problem), gp.lengths, strict=True)
    return tuple(terms(pool) if length else [] for pool, length in both)


def padded(rule: Heuristic, gp: GP, problem: str) -> Heuristic:
    """Return the rule at the population's length, with NOPs between its instructions.

    As far as their order allows, terms go to the loci that they have in the weighted sums, so
    that crossover with those exchanges like for like.
    """

    def spread(program: ops.Program, template: np.ndarray) -> ops.Program:
        loci = [tuple(locus) for locus in template[:, :2].tolist()]
        placed: list[Instruction] = []
        for number, instruction in enumerate(program):
            free = loci[len(placed) : len(loci) - (len(program) - number - 1)]
            skipped = free.index(instruction[:2]) if instruction[:2] in free else 0
            placed += [*[Instruction(ops.NOP)] * skipped, instruction]
        return (*placed, *[Instruction(ops.NOP)] * (len(loci) - len(placed)))

    programs = rule.item_program, rule.gap_program
    return with_programs(rule, *map(spread, programs, linear_programs(gp, problem)))


def to_rules(genomes: Genomes, gp: GP, problem: ProblemKind = "lengths") -> list[Heuristic]:
    def program(genome: list[list[float]]) -> ops.Program:
        return tuple(Instruction(int(op), int(operand), c) for op, operand, c in genome)

    return [
        from_standard(Heuristic(*gp.choices(problem), program(item), program(gap), problem=problem))
        for item, gap in zip(*(np.asarray(part).tolist() for part in genomes), strict=True)
    ]


def to_genomes(rules: Sequence[Heuristic], gp: GP) -> Genomes:
    rules = [to_standard(rule) for rule in rules]
    item = np.array([rule.item_program for rule in rules], np.float32)
    gap = np.array([rule.gap_program for rule in rules], np.float32)
    return item.reshape(len(rules), gp.lengths[0], 3), gap.reshape(len(rules), gp.lengths[1], 3)


def load_starts(gp: GP, problem: ProblemKind) -> list[Heuristic]:
    """Return the rules of `gp.start` in the run's own form, and refuse one that has none."""
    return [_in_form(load_heuristic(source), gp, problem) for source in gp.start or ()]


def _in_form(given: Heuristic, gp: GP, problem: ProblemKind) -> Heuristic:
    require_problem(given, problem)
    items, gaps = gp.choices(problem)
    # With no instructions, a gap or waste program takes the tightest gap.
    require(
        given.items == items and given.gaps in (gaps, "tightest"),
        f"gp.start holds {given.name}, which is not of the kind that gp.evolve={gp.evolve} "
        f"evolves. {_remedy(given)}",
    )
    require(
        gp.evolve != "waste-endless" or not given.needs_count,
        f"gp.start holds {given.name}, which is told the number of items. Leave it out, or set "
        "gp.evolve=waste.",
    )
    rule = replace(trimmed(given), gaps=gaps)
    programs = rule.item_program, rule.gap_program
    for name, program, length in zip(("length", "gap_length"), programs, gp.lengths, strict=True):
        require(
            len(program) <= length,
            f"gp.start holds {given.name}, which has {len(program)} instructions in one "
            f"program. Raise gp.{name} to that.",
        )
    return rule


def _remedy(rule: Heuristic) -> str:
    if rule.items in ("largest", "random") or rule.gaps == "first":
        return "No program expresses it, so leave it out."
    evolve = "waste" if rule.gaps == "waste" else "online" if rule.online else "joint"
    return f"Leave it out, or set gp.evolve={evolve}."
