"""The step of several dimensions, on both schedules, against plain Python."""

from functools import partial

import jax
import numpy as np
import pytest
import reference_multi
from jaxprs import round_trips

from jaxpack import Heuristic, load_heuristic
from jaxpack.compute import Compute
from jaxpack.engine.counting import count_with_fills as count
from jaxpack.engine.multidim import schedules
from jaxpack.engine.multidim.calls import plan_calls
from jaxpack.instances.multidim.batch import allowed_turns, concatenate, single
from jaxpack.instances.multidim.problem import turns_of
from jaxpack.programs.multi_registers import MULTI_REGISTERS

# Sides are odd, so that no item is exactly half of one.
CASES = {
    "vectors": ((101, 53, 77), False, False),
    "rectangles": ((61, 43), True, False),
    "boxes": ((31, 23, 27), "upright", True),
}


def instances(geometry, rng, number):
    room, rotate, support = CASES[geometry]
    turns = allowed_turns(geometry, rotate, len(room))
    for kinds in rng.integers(1, 16, number):
        sizes = rng.integers(2, min(room), (kinds, len(room)))
        yield single(geometry, room, sizes, rng.integers(1, 4, kinds), turns, support)


def linear(geometry, weights):
    item, gap = ([f"A=A+{w}*{name}" for name, w in each.items()] for each in weights)
    return Heuristic.from_instructions(item, gap=gap, problem=geometry)


@pytest.mark.parametrize("geometry", CASES)
def test_both_schedules_agree_with_the_reference(geometry):
    rng = np.random.default_rng(0)
    rows = list(instances(geometry, rng, 12))
    weights = [
        [{row.name: round(rng.normal(), 3) for row in rows} for rows in MULTI_REGISTERS[geometry]]
        for _ in range(8)
    ]
    expected = np.zeros((len(weights), len(rows), 2))
    for case, row in enumerate(rows):
        turns = turns_of(geometry, row.sizes.shape[2])
        ways = [s[turns[t]].tolist() for s, t in zip(row.sizes[0], row.turns[0], strict=True)]
        job = geometry, row.capacities[0].tolist(), ways, row.counts[0].tolist()
        for rule, each in enumerate(weights):
            fills = reference_multi.pack(*job, *each, support=row.support)
            expected[rule, case] = len(fills), sum(fill**2 for fill in fills)
    rules = [linear(geometry, each) for each in weights]
    for engine in "loop", "vmap":
        found = np.stack(count(rules, concatenate(rows), Compute(engine)), axis=2)
        same = np.isclose(found, expected, rtol=1e-4).all(axis=2)
        assert same.mean() >= 0.97  # a near-tie may fall the other way in float32


def test_gathering_the_live_candidates_keeps_every_kind_and_the_order_of_ties():
    rng, room = np.random.default_rng(2), (61, 43)
    turns, rows = allowed_turns("rectangles", True, 2), []
    for kinds in 1, 32, 33, 64, 65, 128:
        sizes, counts = rng.integers(2, 43, (kinds, 2)), rng.integers(1, 3, kinds)
        rows.append(single("rectangles", room, sizes, counts, turns, False))
    weights = {"big": 1.0, "exact": 2.0}, {"shelf": 1.0}  # The scores are whole, and most tie.
    found = np.stack(count([linear("rectangles", weights)], concatenate(rows), Compute("loop")))
    for case, row in enumerate(rows):
        ways = [s[turns_of("rectangles", 2)].tolist() for s in row.sizes[0]]
        fills = reference_multi.pack("rectangles", room, ways, row.counts[0].tolist(), *weights)
        assert found[:, 0, case] == pytest.approx([len(fills), np.square(fills).sum()], rel=1e-4)


@pytest.mark.parametrize("geometry", CASES)
def test_many_blocks_give_what_the_whole_step_does(geometry):
    """Kinds differ in their turns, and in the last case one item fits no bin."""
    rng, (room, _, support), rows = np.random.default_rng(3), CASES[geometry], []
    for kinds in 5, 70, 128, 9:
        sizes = rng.integers(2, min(room), (kinds, len(room)))
        sizes[0] += 200 * (kinds == 9)
        turns = rng.random((kinds, len(turns_of(geometry, len(room))))) < 0.5
        turns[:, 0] = True
        rows.append(single(geometry, room, sizes, rng.integers(1, 4, kinds), turns, support))
    weights = [{row.name: 1.0 for row in rows[:1]} for rows in MULTI_REGISTERS[geometry]]
    rules = [linear(geometry, weights), load_heuristic(f"general-{geometry}")]
    loop, vmap = (np.stack(count(rules, concatenate(rows), Compute(e))) for e in ("loop", "vmap"))
    assert np.isclose(loop, vmap, rtol=1e-4).all(axis=0).sum() >= 7  # A near-tie may flip.


def test_padded_resources_and_kinds_change_nothing():
    rng, rule = np.random.default_rng(1), load_heuristic("general-vectors")
    narrow = single(
        "vectors", (50, 60), rng.integers(1, 40, (9, 2)), np.full(9, 2), np.ones(1, bool)
    )
    sizes = narrow.sizes[0].tolist()
    weights = {
        row.name: i.constant
        for row, i in zip(MULTI_REGISTERS["vectors"][0], rule.item_program, strict=True)
    }
    ways, counts = [[size] for size in sizes], narrow.counts[0].tolist()
    fills = reference_multi.pack("vectors", (50, 60), ways, counts, weights, {})
    bins, squares = count([rule], concatenate([narrow, *instances("vectors", rng, 2)]), Compute())
    assert (bins[0, 0], squares[0, 0]) == (len(fills), pytest.approx(np.square(fills).sum()))


@pytest.mark.parametrize("geometry", CASES)
def test_the_accelerators_step_has_no_data_dependent_loop(geometry):
    batch = concatenate(list(instances(geometry, np.random.default_rng(0), 2)))
    rules = [load_heuristic(f"general-{geometry}")]
    calls = plan_calls("vmap", "gpu", 1, rules, batch)
    kernel = jax.jit(partial(schedules.in_step, *calls.kernel.args))
    tables = calls.rule_table(rules), calls.case_table(np.arange(2))
    arguments = *tables, np.zeros((calls.pair_rows, 2), np.int32), np.int32(1)
    traced = kernel.trace(*arguments)
    assert list(round_trips(traced.jaxpr.jaxpr)) == [0]
    assert "custom_call" not in traced.lower(lowering_platforms=("cuda",)).as_text()
