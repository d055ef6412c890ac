"""Programs as the arrays that operators work on, and the instructions that they are drawn from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxpack.jobs.settings import GP
from jaxpack.programs import instructions as ops
from jaxpack.programs.heuristic import REGISTERS, Heuristic, ProblemKind
from jaxpack.programs.instructions import Instruction, Registers
from jaxpack.programs.registers import ITEM_REGISTERS

# The item programs and the gap programs, each [individuals, length, 3]. The last axis holds an
# instruction's operation, operand and constant.
Genomes = tuple[np.ndarray, np.ndarray]


class Pool(NamedTuple):
    """Instructions to draw from."""

    instructions: np.ndarray  # [choices, 3]
    chances: np.ndarray
    real_constants: np.ndarray  # by operation: whether its constant may take any value


def pools(gp: GP, problem: str = "lengths") -> tuple[Pool, Pool]:
    if problem != "lengths":
        item, gap = (_pool(_extended(rows), gp.nop_rate, True) for rows in REGISTERS[problem])
        return item, gap
    table_i = {ops.parse(text, ITEM_REGISTERS): 1.0 for text in ops.TABLE_I[1:]}
    paper = gp.instructions == "paper"
    # The last item register is the raw size, which would tie a rule to one capacity.
    item = _pool(table_i if paper else _extended(ITEM_REGISTERS[:-1]), gp.nop_rate, not paper)
    return item, _pool(_extended(gp.gap_registers), gp.nop_rate, True)


def _extended(registers: Registers) -> dict[Instruction, float]:
    """Each operation is as likely as the next, but for addition, which takes half of the draws."""
    operands = range(ops.FIRST_REGISTER + len(registers))
    weights: dict[Instruction, float] = {}
    for operation in range(ops.NOP + 1, len(ops.OPERATIONS)):
        choices = operands if ops.takes_term(operation) else [ops.ONE]
        weight = len(ops.OPERATIONS) - 2 if operation == ops.ADD else 1
        weights |= {Instruction(operation, operand): weight / len(choices) for operand in choices}
    return weights


def _pool(weights: dict[Instruction, float], nop_rate: float, real_constants: bool) -> Pool:
    scale = (1 - nop_rate) / sum(weights.values())
    return Pool(
        np.array([Instruction(ops.NOP), *weights], np.float32),
        np.array([nop_rate, *(weight * scale for weight in weights.values())], np.float32),
        np.array([real_constants and ops.takes_term(i) for i in range(len(ops.OPERATIONS))]),
    )


def linear_programs(gp: GP, problem: str = "lengths") -> Genomes:
    """One weighted sum for each program, whose weights the first population draws at random.

    With the same term at the same locus in every individual, uniform crossover mixes weights.
    """
    tables = (ITEM_REGISTERS, gp.gap_registers) if problem == "lengths" else REGISTERS[problem]
    item, gap = ([ops.parse(f"A=A+{row.name}", rows) for row in rows] for rows in tables)
    if problem == "lengths":
        item = [ops.parse(text, ITEM_REGISTERS) for text in ("A=A+R1", "A=A+big", "A=exp(A)")]
        item = item[:1] if gp.instructions == "paper" else item

    def spread(program: list[Instruction], length: int) -> np.ndarray:
        genome = np.tile(np.array(Instruction(ops.NOP), np.float32), (length, 1))
        program = program[:length]
        loci = np.arange(len(program)) * length // max(len(program), 1)
        genome[loci] = np.reshape(program, (-1, 3))
        return genome

    return spread(item, gp.lengths[0]), spread(gap, gp.lengths[1])


def to_rules(genomes: Genomes, gp: GP, problem: ProblemKind = "lengths") -> list[Heuristic]:
    def program(genome: list[list[float]]) -> ops.Program:
        return tuple(
            Instruction(int(op), int(operand), constant) for op, operand, constant in genome
        )

    return [
        Heuristic(
            "arrival" if gp.evolve == "online" else "program",
            "tightest" if gp.evolve == "item" and problem == "lengths" else "program",
            program(item),
            program(gap),
            problem=problem,
        )
        for item, gap in zip(*(np.asarray(part).tolist() for part in genomes), strict=True)
    ]


def to_genomes(rules: Sequence[Heuristic], gp: GP) -> Genomes:
    item = np.array([rule.item_program for rule in rules], np.float32)
    gap = np.array([rule.gap_program for rule in rules], np.float32)
    return item.reshape(len(rules), gp.lengths[0], 3), gap.reshape(len(rules), gp.lengths[1], 3)
