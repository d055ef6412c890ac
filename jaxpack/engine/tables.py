"""Heuristics and instances as the engine's arrays, padded to a few shapes so that few compile."""

from collections.abc import Sequence

import numpy as np

from jaxpack.engine.ledger import VOLUME_BITS
from jaxpack.engine.state import Case, Mode, Rule
from jaxpack.instances.batch import Batch
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.instructions import MAX_LENGTH
from jaxpack.programs.interpreter import encode
from jaxpack.programs.simplify import S_MAX, S_MIN

_SHORT_PROGRAM = 63


def mode_of(rule: Heuristic) -> Mode:
    if rule.online:
        return Mode.ONLINE
    return Mode.JOINT if rule.gaps == "program" else Mode.TIGHTEST


def bucket(needed: int, smallest: int) -> int:
    """The first of `smallest`, 4 times that, 16 times that ... to reach `needed`."""
    while smallest < needed:
        smallest *= 4
    return smallest


def width_for(capacity: int) -> int:
    return bucket(capacity + 1, 256)


def rule_table(rules: Sequence[Heuristic], rows: int) -> Rule:
    def flags(values: list[bool]) -> np.ndarray:
        return np.array(values + [False] * (rows - len(values)))

    def reads(operand: int) -> np.ndarray:
        return flags([any(i.operand == operand for i in rule.item_program) for rule in rules])

    longest = max(max(len(rule.item_program), len(rule.gap_program)) for rule in rules)
    slots = 1 + (_SHORT_PROGRAM if longest <= _SHORT_PROGRAM else MAX_LENGTH)
    return Rule._make(
        (
            encode([rule.item_program for rule in rules], rows, slots),
            encode([rule.gap_program for rule in rules], rows, slots),
            flags([rule.items == "largest" for rule in rules]),
            flags([rule.items == "random" for rule in rules]),
            reads(S_MIN),
            reads(S_MAX),
        )
    )


def case_table(mode: Mode, batch: Batch, rows: int, width: int, length: int, seed: int) -> Case:
    """`batch` without its items of size 0, which never clash."""
    present = (batch.counts > 0) & (batch.sizes > 0)
    row, column = np.nonzero(present)
    distinct = present.sum(axis=1)
    size, slot = batch.sizes[row, column], np.arange(len(row)) - (distinct.cumsum() - distinct)[row]
    counts, slots, sizes = np.zeros((3, rows, width), np.int32)
    counts[row, size], slots[row, size], sizes[row, slot] = batch.counts[row, column], slot, size

    def padded(values: np.ndarray) -> np.ndarray:
        table = np.zeros((rows, *values.shape[1:]), np.int32)
        table[: len(values)] = values
        return table

    return Case._make(
        (
            padded(batch.capacities),
            counts,
            slots,
            sizes,
            padded(distinct),
            padded((batch.counts * present).sum(axis=1)),
            padded(np.stack(np.divmod(batch.volumes, 1 << VOLUME_BITS), axis=1)),
            padded(batch.salts(seed)),
            sequence_table(batch.arrivals(seed) if mode is Mode.ONLINE else [], rows, length),
        )
    )


def sequence_table(sequences: Sequence[np.ndarray], rows: int, length: int) -> np.ndarray:
    table = np.zeros((rows, length), np.int32)
    for row, sequence in enumerate(sequences):
        table[row, : len(sequence)] = sequence
    return table
