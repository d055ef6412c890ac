"""Heuristics and instances as the engine's arrays, padded to a few shapes so that few compile."""

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxpack.instances.multidim.arrivals import BoxStreams
from jaxpack.instances.multidim.batch import MultiBatch
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.data_flow import fields_read
from jaxpack.programs.heuristic import Heuristic, language_of
from jaxpack.programs.instructions import FIRST_REGISTER, MAX_LENGTH, Registers
from jaxpack.programs.interpreter import Code, encode
from jaxpack.programs.language import Language
from jaxpack.programs.registers import BASIC_GAP_REGISTERS

_SHORT_PROGRAM = 63
# What tells one size from another, from the lowest bits of a key up. See `loop/memo.py`.
_KEY_FIELDS = "gaps", "items", "size"
KEY_BITS = 10
LOOP_PAIRS = 1 << 12  # A call of `loop` takes this many pairs. More would slow down small calls.
BLOCK = 32  # `vmap` makes this many steps between two round trips to the host.

Scalar = Int[Array, ""]
Flag = Bool[Array, ""]


class Mode(enum.Enum):
    """What a kernel is compiled for. Each mode leaves out the work that it does not need."""

    TIGHTEST = "the paper: an item program, and the tightest gap"
    JOINT = "an item program and a gap program"
    ONLINE = "items in order of arrival, and a gap program"
    WASTE = "items in order of arrival, and a waste program"

    @property
    def online(self) -> bool:
        return self in (Mode.ONLINE, Mode.WASTE)


@jax.tree_util.register_static
@dataclass(frozen=True)
class Readable:
    """The registers that a table's rules may read. A kernel is compiled for them."""

    language: Language
    reads_further: bool = False  # Whether a gap program reads more than the basic registers.

    @property
    def item(self) -> Registers:
        return self.language.registers[0]

    @property
    def gap(self) -> Registers:
        basic = not self.reads_further and not self.language.is_waste
        return BASIC_GAP_REGISTERS if basic else self.language.registers[1]


class Rule(NamedTuple):
    item: Code
    gap: Code
    takes_largest: Flag  # These two replace the item program.
    takes_random: Flag
    reads_s_min: Flag
    reads_s_max: Flag
    key_mask: Scalar  # `KEY_BITS` ones for each of `_KEY_FIELDS` that the item program reads.
    needs_count: Flag | None  # None but for waste rules.
    registers: Readable
    gap_classes: Scalar | None = None  # It is 0 for a rule with none, and None if no rule has any.


class Outcome(NamedTuple):
    """What came of each rule on each case.

    Attributes:
        bins: The number of bins, as int32.
        squared_fill: The sum over the bins of (load / capacity) ** 2, as float32.
    """

    bins: Int[Array, "*pairs"]
    squared_fill: Float[Array, "*pairs"]


class BoxOutcome(NamedTuple):
    """What came of each rule on each stream of boxes. The first two fields are `Outcome`'s."""

    bins: Int[Array, "*pairs"]
    squared_fill: Float[Array, "*pairs"]
    first_bin_fill: Float[Array, "*pairs"]  # The share of the first bin that is filled.


def as_outcome(columns: Sequence[Any]) -> Any:
    """Return the bins and the fills as an `Outcome`, or as a `BoxOutcome` if there are three."""
    bins, *fills = columns
    kind: Any = Outcome if len(columns) == len(Outcome._fields) else BoxOutcome
    return kind(bins.astype(np.int32), *(fill.astype(np.float32) for fill in fills))


def blank_outcome(pairs: int) -> Outcome:
    return Outcome(jnp.zeros(pairs, jnp.int32), jnp.zeros(pairs, jnp.float32))


def mode_of(rule: Heuristic) -> Mode:
    if rule.online:
        return Mode.WASTE if rule.gaps == "waste" else Mode.ONLINE
    return Mode.JOINT if rule.gaps == "program" else Mode.TIGHTEST


def bucket(needed: int, smallest: int) -> int:
    """Return the first of `smallest`, 4 times that, 16 times that ... to reach `needed`."""
    while smallest < needed:
        smallest *= 4
    return smallest


def in_step(rules: int, batch: Batch | MultiBatch | BoxStreams) -> float:
    """Return how many lanes the work keeps busy for as long as its longest packing takes."""
    return rules * int(batch.items.sum()) / max(int(batch.items.max()), 1)


def width_for(capacity: int) -> int:
    return bucket(capacity + 1, 256)


def slots_for(rules: Sequence[Heuristic]) -> int:
    longest = max(max(len(rule.item_program), len(rule.gap_program)) for rule in rules)
    return 1 + (_SHORT_PROGRAM if longest <= _SHORT_PROGRAM else MAX_LENGTH)


def rule_table(rules: Sequence[Heuristic], rows: int) -> Rule:
    """Return the table of some rules, which must be of one language."""

    def flags(values: list[bool]) -> np.ndarray:
        return np.array(values + [False] * (rows - len(values)))

    def key_mask(fields: frozenset[str]) -> int:
        ones = (1 << KEY_BITS) - 1
        return sum(ones << KEY_BITS * at for at, name in enumerate(_KEY_FIELDS) if name in fields)

    language, slots = language_of(rules[0]), slots_for(rules)
    read = [fields_read(rule.item_program, language.registers[0]) for rule in rules]
    first_further, is_waste = FIRST_REGISTER + len(BASIC_GAP_REGISTERS), language.is_waste
    further = any(i.operand >= first_further for rule in rules for i in rule.gap_program)
    return Rule._make(
        (
            encode([rule.item_program for rule in rules], rows, slots),
            encode([rule.gap_program for rule in rules], rows, slots),
            flags([rule.items == "largest" for rule in rules]),
            flags([rule.items == "random" for rule in rules]),
            flags(["s_min" in fields for fields in read]),
            flags(["s_max" in fields for fields in read]),
            padded(np.array([key_mask(fields) for fields in read]), rows),
            flags([rule.needs_count for rule in rules]) if is_waste else None,
            Readable(language, further and not is_waste),
            None if (classes := classes_of(rules)) is None else padded(classes, rows),
        )
    )


def classes_of(rules: Sequence[Heuristic]) -> Any:
    """Return the column `gap_classes`. Without one, a kernel leaves out the work for classes."""
    classes = np.array([rule.gap_classes or 0 for rule in rules], np.int32)
    return classes if classes.any() else None


def padded(values: np.ndarray, rows: int) -> np.ndarray:
    table = np.zeros((rows, *values.shape[1:]), np.int32)
    table[: len(values)] = values
    return table


def sequence_table(sequences: Sequence[np.ndarray], rows: int, length: int) -> np.ndarray:
    table = np.zeros((rows, length), np.int32)
    for row, sequence in enumerate(sequences):
        table[row, : len(sequence)] = sequence
    return table


class Calls(NamedTuple):
    """A kernel and its tables. Every call takes tables of one shape, so that few compile."""

    kernel: partial[Any]
    rule_rows: int
    case_rows: int
    pair_rows: int
    rule_table: Callable[[list[Heuristic]], Any]
    case_table: Callable[[np.ndarray], Any]  # It takes the numbers of some rows of the batch.
    fields: int = len(Outcome._fields)  # The kernel gives this many results for each pair.
    cost: int = 1  # An item takes about as long as this many lengths.
