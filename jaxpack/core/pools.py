"""The instructions that a search draws from, and the weighted sums that it may start with."""

from typing import NamedTuple

import numpy as np

from jaxpack.core.settings import GP
from jaxpack.programs import instructions as ops
from jaxpack.programs.instructions import Instruction, Program, Registers
from jaxpack.programs.language import ONLINE_BOXES, Language
from jaxpack.programs.registers import ITEM_REGISTERS

_TABLE_I = [ops.parse(text, ITEM_REGISTERS) for text in ops.TABLE_I[1:]]


class InstructionPool(NamedTuple):
    """Instructions to draw from."""

    instructions: np.ndarray  # [choices, 3]: the operation, the operand and the constant.
    chances: np.ndarray
    real_constants: np.ndarray | None  # Whether each operation's constant may take any value.
    deviation: np.float32  # A real constant is first drawn with this standard deviation.


def pools(gp: GP, language: Language) -> tuple[InstructionPool, ...]:
    """Return the pool of the item program, and that of the gap or waste program."""
    item, gap = _operands(gp, language)
    is_paper = gp.instructions == "paper"
    of_item = _from_table_i(gp, item) if is_paper else _extended(gp, item)
    is_real = gp.lengths[1] > 0 or language.problem != "lengths"
    # The size of a waste rule's weights matters, and tuning is slow to shrink one that does little.
    # A rule for online boxes has many weights, most of which end near 0.
    deviation = 0.6 if language.problem == ONLINE_BOXES else 1.0 if gp.evolves_waste else 2.0
    return _pool(gp, of_item, not is_paper, 2.0), _pool(gp, _extended(gp, gap), is_real, deviation)


def _operands(gp: GP, language: Language) -> list[list[int]]:
    """Return the operands of the registers that each program draws."""
    return [
        [ops.FIRST_REGISTER + [row[:2] for row in table].index(one[:2]) for one in drawn]
        for drawn, table in zip(
            gp.drawn_registers(language.problem), language.registers, strict=True
        )
    ]


def _with_operands(operation: int, registers: list[int]) -> list[Instruction]:
    operands = [ops.ONE, ops.B, *registers] if ops.takes_term(operation) else [ops.ONE]
    return [Instruction(operation, operand) for operand in operands]


def _from_table_i(gp: GP, registers: list[int]) -> dict[Instruction, float]:
    """Return Table I's instructions that are allowed, and those of whatever it then lacks."""
    operations = gp.drawn_operations(usual={one.operation for one in _TABLE_I})
    allowed = [one for operation in operations for one in _with_operands(operation, registers)]
    kept = [one for one in _TABLE_I if one._replace(constant=1.0) in allowed]
    has_operation, has_operand = ({one[column] for one in kept} for column in (0, 1))
    has_operand |= {ops.ONE, ops.B}
    lacking = [i for i in allowed if i[0] not in has_operation or i[1] not in has_operand]
    return dict.fromkeys(kept + lacking, 1.0)


def _extended(gp: GP, registers: list[int]) -> dict[Instruction, float]:
    """Return each instruction's weight. Addition takes half, and other operations share alike."""
    operations = gp.drawn_operations()
    weights: dict[Instruction, float] = {}
    for operation in operations:
        choices = _with_operands(operation, registers)
        weight = max(len(operations) - 1, 1) if operation == ops.ADD else 1
        weights |= dict.fromkeys(choices, weight / len(choices))
    return weights


def _pool(
    gp: GP, weights: dict[Instruction, float], is_real: bool, deviation: float
) -> InstructionPool:
    scale = (1 - gp.nop_rate) / sum(weights.values())
    return InstructionPool(
        np.array([Instruction(ops.NOP), *weights], np.float32),
        np.array([gp.nop_rate, *(weight * scale for weight in weights.values())], np.float32),
        np.array([*map(ops.takes_term, range(len(ops.OPERATIONS)))]) if is_real else None,
        np.float32(deviation),
    )


def linear_programs(gp: GP, language: Language) -> tuple[np.ndarray, ...]:
    """Return a weighted sum for each program, whose weights the first population draws.

    With the same term at the same locus in every individual, uniform crossover mixes weights.
    """

    def spread(texts: list[str], registers: Registers, length: int) -> np.ndarray:
        genome = np.tile(np.array(Instruction(ops.NOP), np.float32), (length, 1))
        program = [ops.parse(text, registers) for text in texts[:length]]
        loci = np.arange(len(program)) * length // max(len(program), 1)
        genome[loci] = np.reshape(program, (-1, 3))
        return genome

    return tuple(map(spread, _weighted_sums(gp, language.problem), language.registers, gp.lengths))


def _weighted_sums(gp: GP, problem: str) -> tuple[list[str], list[str]]:
    """Return the programs of `gp.linear_start`. One that is too long loses its last terms."""
    drawn = gp.drawn_registers(problem)
    own_first = (sorted(rows, key=lambda row: not row.is_own) for rows in drawn)
    item, gap = ([f"A=A+{row.name}" for row in rows] for rows in own_first)
    if problem != "lengths":
        return item, gap
    if gp.evolves_waste:  # A constant changes no ranking of gap scores, but it does change odds.
        return [], ["A=A+1", *gap]
    if gp.registers is None:
        usual = ["A=A+R1"] if gp.instructions == "paper" else ["A=A+R1", "A=A+big"]
        item = item[: sum(row.is_own for row in drawn[0])] + usual
    operations = gp.drawn_operations()
    if gp.instructions == "all" and gp.registers is None and ops.DIVIDE in operations:
        # Where there are tiny items, BFD is hard to beat. Two divisors let a rule come close to it
        # there: the size then counts for more, and of the gap's terms only the leftover remains.
        gap = [text for text in gap if text not in ("A=A+sand", "A=A+rest")][: gp.gap_length - 2]
        gap += ["A=A/(1+abs(sand))", "A=A+rest"]
        item.insert(-1, "A=A/(1+abs(R3))")
    return item + ["A=exp(A)"] * (gp.instructions != "paper" and ops.EXP in operations), gap


def single_instructions(gp: GP, language: Language) -> tuple[list[Program], ...]:
    """Return, for each program that is evolved, the programs that only add a register to A."""

    def terms(pool: InstructionPool) -> list[Program]:
        adds = (int(x) for op, x, _ in pool.instructions if op == ops.ADD and x > ops.B)
        signs = (1.0, -1.0) if pool.real_constants is not None else (1.0,)
        return [(Instruction(ops.ADD, operand, sign),) for operand in adds for sign in signs]

    both = zip(pools(gp, language), gp.lengths, strict=True)
    return tuple(terms(pool) if length else [] for pool, length in both)
