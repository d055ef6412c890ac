"""The arrays that the packer works on, for one rule and one instance."""

import enum
from typing import NamedTuple

from jax import Array
from jaxtyping import Bool, Int

from jaxpack.engine.trees import Tree
from jaxpack.programs.interpreter import Code

Scalar = Int[Array, ""]
Flag = Bool[Array, ""]


class Mode(enum.Enum):
    """What a kernel is compiled for. Each mode leaves out the work that it does not need."""

    TIGHTEST = "the paper: an item program, and the tightest gap"
    JOINT = "an item program and a gap program"
    ONLINE = "items in order of arrival, and a gap program"


class Rule(NamedTuple):
    item: Code
    gap: Code
    takes_largest: Flag  # these two replace the item program
    takes_random: Flag
    reads_s_min: Flag
    reads_s_max: Flag


class Case(NamedTuple):
    """An instance. Each distinct size has a slot, so rescoring follows them, not the capacity."""

    capacity: Scalar
    counts: Int[Array, " width"]  # by size
    slots: Int[Array, " width"]  # by size
    sizes: Int[Array, " width"]  # by slot, rising, then zeros
    distinct: Scalar
    total: Scalar  # items
    volume: Int[Array, " 2"]  # see `ledger.add_volume`
    salt: Scalar  # for RAND
    arrivals: Int[Array, " length"]  # online only


class Ledger(NamedTuple):
    """Running totals that only gap programs read. See `GapView`."""

    smallest: Scalar
    largest: Scalar
    wanted: Scalar
    volume: Int[Array, " 2"]
    room: Int[Array, " 2"]


class State(NamedTuple):
    items: Int[Array, " width"]  # the paper's o; online, the items seen
    balance: Int[Array, " width"]  # g - o: negative at a clash, positive at a spare gap
    spare: Tree  # the set of sizes with a spare gap, and the capacity for a new bin
    priorities: Tree  # by slot; 0 where there is no clash
    s_min: Scalar
    s_max: Scalar
    stale: Flag  # every priority needs computing again
    ledger: Ledger | None
    bins: Scalar
    placed: Scalar
    item: Scalar  # the next move. An item of 0 means that the packing is done
    gap: Scalar
