"""What the `loop` schedule keeps from one move to the next, at its limits."""

import jax
import numpy as np
import pytest
from reference import Packer

from jaxpack import Heuristic
from jaxpack.engine.onedim.loop import moves, tournament
from jaxpack.instances.onedim.batch import single
from jaxpack.programs.data_flow import fields_read
from jaxpack.programs.registers import ITEM_REGISTERS


def test_a_tournament_is_won_by_the_first_with_the_highest_rank():
    rng = np.random.default_rng(0)
    names, ranks = np.sort(rng.permutation(2**20)[:256]).astype(np.int32), np.zeros(256, np.int32)
    enter, winner = jax.jit(tournament.enter), jax.jit(tournament.winner)
    with jax.enable_x64(True):  # Outside a kernel, JAX would narrow the entries.
        table = tournament.start(256)
        for _ in range(400):
            count = rng.choice([1, 32])
            first = (ranks.argmax() if rng.random() < 0.7 else rng.integers(256)) // count * count
            block = slice(first, first + count)
            ranks[block] = 2**31 - 1 - rng.integers(0, 30, count)
            table = enter(table, np.int32(first), ranks[block], names[block])
            assert tuple(map(int, winner(table))) == (ranks.max(), names[ranks.argmax()])


@pytest.mark.parametrize(
    "program, fields",
    [
        (["A=A+2", "B=A", "A=A*B"], set()),
        (["A=A+R2", "A=A*R5"], {"s_max", "capacity", "gaps"}),
        (["A=R5-R4"], {"gaps", "items"}),
        (["A=A+big"], {"size", "capacity"}),
    ],
)
def test_the_fields_that_a_program_reads(program, fields):
    assert fields_read(Heuristic.from_instructions(program).item_program, ITEM_REGISTERS) == fields


@pytest.mark.parametrize(
    "program",
    [["A=A+R4"], ["A=A+R5", "A=A+2"], ["A=A+s"], ["A=R5-R4", "A=A*s"], ["A=A+R4", "A=A+8*R3"]],
)
def test_remembered_scores_hold_for_counts_too_large_for_a_key(program):
    """The counts differ by multiples of 1,024, and the packing takes several calls."""
    sizes, counts = np.array([2, 3, 5, 7, 11]), np.array([2060, 12, 1036, 4108, 5132])
    packer = Packer(program)
    packer.offline(np.repeat(sizes, counts).tolist(), 32)
    made = moves.record(Heuristic.from_instructions(program), single(32, sizes, counts))
    assert len(made.rows) > moves.MOVES_PER_CALL
    assert made.rows[:, :2].tolist() == packer.moves
