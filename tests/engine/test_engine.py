"""Both schedules against the plain reference, and against known answers."""

import subprocess
import sys

import numpy as np
import pytest
import reference
from conftest import read_csv
from reference import Packer, histograms, random_extended_program, random_sizes

import jaxpack
from jaxpack import Heuristic, count_bins
from jaxpack.compute import Compute
from jaxpack.engine import counting, tables
from jaxpack.engine.onedim import lanes
from jaxpack.engine.onedim.loop import moves, schedule, state
from jaxpack.engine.tables import Mode
from jaxpack.instances.onedim.batch import concatenate, from_histograms, single
from jaxpack.programs.catalog import NAMES

both_schedules = pytest.mark.parametrize("engine", ["loop", "vmap"])


def in_order(sizes, capacity):
    return single(capacity, *np.unique(sizes, return_counts=True), np.array(sizes))


def random_rule(rng, kind):
    if kind == "item":
        item = reference.random_item_program(rng)
        return Heuristic.from_instructions(item), Packer(item).offline
    gap = random_extended_program(rng, reference.GAP_NAMES)
    if kind == "online":
        return Heuristic.from_instructions(gap=gap, online=True), Packer(gap_program=gap).online
    item = random_extended_program(rng, reference.ITEM_NAMES, 5)
    return Heuristic.from_instructions(item, gap=gap), Packer(item, gap).offline


@both_schedules
def test_the_papers_worked_example(engine):
    names = ["bfd", "last", "ffd", "min", "smin", "rand", "gp2", "GP13", "gp-s1", "gp-s2"]
    assert count_bins(names, [[0, 0, 2, 1, 2, 0, 0]], 6, engine=engine).tolist() == [[3]] * 10


@pytest.mark.parametrize("kind", ["item", "joint", "online"])
def test_both_schedules_agree_with_the_reference(kind):
    rng = np.random.default_rng(1)
    rules, packers = zip(*(random_rule(rng, kind) for _ in range(40)), strict=True)
    instances = [(random_sizes(rng, capacity), capacity) for capacity in (7, 31, 64, 100, 150, 255)]
    batch = concatenate([in_order(*instance) for instance in instances])
    expected = np.array([[(pack(*i), pack.__self__.close) for i in instances] for pack in packers])
    clear = expected[..., 1] == 0
    assert clear.mean() > 0.7
    for engine in ("loop", "vmap"):
        bins = counting.count(rules, batch, Compute(engine))
        np.testing.assert_array_equal(bins[clear], expected[..., 0][clear])


@pytest.mark.parametrize("kind", ["item", "joint", "online"])
def test_every_move_is_the_references(kind):
    rng, compared = np.random.default_rng(2), 0
    for _ in range(40):
        rule, pack = random_rule(rng, kind)
        sizes = random_sizes(rng, 120)
        pack(sizes, 120)
        if not pack.__self__.close:
            compared += 1
            assert (
                moves.record(rule, in_order(sizes, 120)).rows[:, :2].tolist() == pack.__self__.moves
            )
    assert compared > 25


@pytest.mark.parametrize("capacity", [255, 4000])
def test_a_gap_program_sees_every_spare_gap_however_many(capacity):
    """Gaps are scored 32 at a time. These rules choose the last of them, a bin, and the first."""
    for gap in (["A=A+rest", "A=A-2*new"], ["A=A+rest"], ["A=A-rest"]):
        rule = Heuristic.from_instructions(gap=gap, online=True)
        for spare in (1, 31, 32, 33, 63, 64, 65, 100):
            sizes = [capacity - 5 - i for i in range(spare)] + [1, 2, 1]
            packer = Packer(gap_program=gap)
            packer.online(sizes, capacity)
            made = moves.record(rule, in_order(sizes, capacity))
            assert made.rows[:, :2].tolist() == packer.moves


def test_vmap_lanes_with_few_and_many_spare_gaps_step_together():
    """Only the loosest gap fits the last item, so the count shows whether a 1 went there."""
    gap = ["A=A+rest", "A=A-2*new"]
    instances = [
        [*range(250, 250 - spare, -1), 4 + spare] for spare in (1, 31, 32, 33, 63, 64, 65, 100)
    ]
    instances += [[*sizes[:-1], 1, sizes[-1]] for sizes in instances]
    batch = concatenate([in_order(sizes, 255) for sizes in instances])
    rule = Heuristic.from_instructions(gap=gap, online=True)
    expected = [Packer(gap_program=gap).online(sizes, 255) for sizes in instances]
    assert expected[8:] == [bins + 1 for bins in expected[:8]]
    assert counting.count([rule], batch, Compute("vmap"))[0].tolist() == expected


@pytest.mark.parametrize(
    "engine, capacities",
    [
        (
            "loop",
            (1, 2, 3, 15, 16, 17, 31, 32, 33, 255, 256, 257, 1023, 1024, 1025, 65535, 65536, 65537),
        ),
        ("vmap", (1, 2, 31, 32, 33, 255, 256, 257)),
    ],
)
def test_last_is_bfd_and_ffd_is_ffd_at_every_kind_of_capacity(engine, capacities):
    rng = np.random.default_rng(3)
    for capacity in capacities:
        instances = [random_sizes(rng, capacity, 150) for _ in range(12)]
        instances += [[], [capacity] * 5, [0], [0, 0, capacity, 1]]
        bins = count_bins(["last", "ffd"], histograms(instances, capacity), capacity, engine=engine)
        assert bins[0].tolist() == [reference.bfd(sizes, capacity) for sizes in instances]
        assert bins[1].tolist() == [reference.ffd(sizes, capacity) for sizes in instances]


def test_ffd_is_not_bfd():
    sizes = [3, 3, 4, 7, 9, 14, 16, 6, 2, 12, 5]
    rng = np.random.default_rng(0)
    instances = [sizes] + [rng.integers(3, 15, 30).tolist() for _ in range(300)]
    bfd, ffd = count_bins(["bfd", "ffd"], histograms(instances, 25), 25)
    assert ffd.tolist() == [reference.ffd(sizes, 25) for sizes in instances] != bfd.tolist()


@pytest.mark.parametrize("capacity", [1, 255, 256, 1025])
def test_every_built_in_rule_takes_the_edge_cases(capacity):
    instances = [[], [0], [capacity] * 4, [capacity, 1, 0], [1] * capacity]
    bins = count_bins(NAMES, histograms(instances, capacity), capacity)
    assert bins[:, :4].tolist() == [[0, 1, 4, 2]] * len(NAMES)
    assert bins[NAMES.index("bfd"), 4] == 1


@both_schedules
def test_programs_that_overflow_or_give_nan_still_pack(engine):
    infinite = ["A=A+2", "A=A+R4"] + ["A=A^2"] * 9
    programs = [infinite, [*infinite, "B=A", "A=A-B"], [*infinite, "A=A*B"], [*infinite, "A=A*R5"]]
    sizes = np.random.default_rng(4).integers(10, 70, 200).tolist()
    rules = [Heuristic.from_instructions(program) for program in programs]
    expected = [Packer(program).offline(sizes, 100) for program in programs]
    for tail in ([], ["A=-A"], ["B=A", "A=A-B"], ["A=A*new"]):
        gap = ["A=A+2", "A=A+rest"] + ["A=A^2"] * 9 + tail
        rules.append(Heuristic.from_instructions(gap=gap))
        expected.append(Packer(gap_program=gap).offline(sizes, 100))
    assert (
        count_bins(rules, histograms([sizes], 100), 100, engine=engine)[:, 0].tolist() == expected
    )


def test_a_vmap_of_more_than_32768_lanes():
    """jaxlib 0.10.2 is reported to miscompute some reductions above that many rows."""
    rng = np.random.default_rng(5)
    instances = [random_sizes(rng, 12, 10) for _ in range(200)]
    cases = lanes.case_table(
        Mode.TIGHTEST, from_histograms(histograms(instances, 12), 12), 200, 16, 1, 0
    )
    bfd = [jaxpack.load_heuristic("bfd")]
    rules, shape = tables.rule_table(bfd, 1), lanes.shape_for(bfd, 1, 16, "cpu")
    pairs = np.stack([np.zeros(40_000), np.arange(40_000) % 200], axis=1).astype(np.int32)
    bins = lanes.count_pairs(shape._replace(lanes=33_000), rules, cases, pairs, np.int32(40_000))
    assert bins.bins.tolist() == [reference.bfd(sizes, 12) for sizes in instances] * 200


def test_chunks_workers_and_order_change_nothing():
    rng = np.random.default_rng(6)
    rules = [Heuristic.from_instructions([f"A=A+{i / 100}", "A=A+R1", "A=A^2"]) for i in range(300)]
    cases = histograms([random_sizes(rng, 40, 20) for _ in range(1100)], 40)
    whole = count_bins([*rules, "rand", "best-fit"], cases, 40, workers=2)
    part = count_bins(["best-fit", "rand", rules[-1]], cases[::-7], 40, workers=1)
    np.testing.assert_array_equal(whole[::-1][:3, ::-7], part)


def test_a_run_compiles_once():
    gp = jaxpack.GP(population=20, generations=1)
    jaxpack.evolve(jaxpack.Data(items=[40]), gp)
    compiled = schedule.count_pairs._cache_size()
    other = jaxpack.Data(capacity=90, items=[20, 300], instances=2)
    jaxpack.evolve(other, jaxpack.GP(population=50, generations=3), seed=9)
    assert schedule.count_pairs._cache_size() == compiled > 0


def test_the_loop_schedule_never_copies_a_histogram():
    """A copy would make a step's cost follow the capacity, and no result would show it."""
    cases = state.case_table(Mode.TIGHTEST, in_order([3, 4], 10), 4, 4096, 1, 0)
    arguments = tables.rule_table([Heuristic()], 4), cases, np.zeros((4, 2), np.int32), np.int32(4)
    text = schedule.count_pairs.lower(Mode.TIGHTEST, *arguments).compile().as_text()
    assert "s32[4096]{0} dynamic-update-slice(" in text
    assert "s32[4096]{0} copy(" not in text


def run_python(code, environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_work_is_shared_over_devices(environment):
    run_python(
        """
import jax, numpy as np, jaxpack
from jaxpack.engine.onedim import lanes
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_num_cpu_devices", 3)
used, kernel = set(), lanes.count_pairs
def spy(*arguments):
    outcome = kernel(*arguments)
    used.update(outcome.bins.devices() if outcome.bins.any() else ())
    return outcome
lanes.count_pairs = spy
cases = np.random.default_rng(0).poisson(1.0, (20, 51))
count = lambda engine: jaxpack.count_bins(["bfd", "smin"], cases, 50, engine=engine)
assert (count("vmap") == count("loop")).all()
assert used == set(jax.devices()) and len(used) == 3
""",
        environment,
    )


def test_jaxpack_leaves_its_host_alone_and_works_in_any(environment):
    run_python(
        """
import os, jax
from jax._src import xla_bridge
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_dtype_promotion", "strict")
jax.config.update("jax_numpy_rank_promotion", "raise")
before = dict(os.environ), dict(jax.config.values)
import jaxpack
[getattr(jaxpack, name) for name in jaxpack.__all__]
assert not xla_bridge.backends_are_initialized()
assert before == (dict(os.environ), dict(jax.config.values))
assert jaxpack.pack_items([2, 2, 3, 4, 4], 6, heuristic="general").num_bins == 3
assert jaxpack.evolve(jaxpack.Data(items=[40]), jaxpack.GP(population=4, generations=1)).fitness > 1
assert before[1] == dict(jax.config.values)
""",
        environment,
    )


@pytest.mark.parametrize(
    "cases, capacity, message",
    [
        ([[0, 1]], 2, "shape"),
        ([0, 1, 1], 2, "shape"),
        ([[0, -1, 0]], 2, "whole numbers"),
        ([[0, 0.5, 0]], 2, "whole numbers"),
        ([[0, np.nan, 0]], 2, "whole numbers"),
        ([[0, 2**31, 0]], 2, "at most"),
        ([[0]], 0, "capacity"),
        ([[0, 1]], 1.0, "capacity"),
        ([[0, 1], [0]], 1, "differ"),
    ],
)
def test_bad_histograms_are_refused(cases, capacity, message):
    with pytest.raises(ValueError, match=message):
        count_bins(["bfd"], cases, capacity)


def test_table_iv_within_sampling_error(public_data):
    """Excess over THEOR, which varies far less than the bins. The paper's are means of 100."""
    names, rng, scores = ["LAST", "MIN", "SMIN", "RAND"], np.random.default_rng(7), []
    printed = read_csv(public_data / "paper_table4.csv")
    conditions = jaxpack.Data(kind="paper_all").conditions()
    for row, condition in zip(printed, conditions, strict=True):
        capacity, low, high, items = (
            int(row[k]) for k in ("capacity", "min_size", "max_size", "items")
        )
        assert condition[:4] == (capacity, low, high, items)
        cases = histograms(rng.integers(low, high + 1, (300, items)), capacity)
        excess = count_bins(names, cases, capacity) - np.ceil(
            cases @ np.arange(capacity + 1) / capacity
        )
        theirs = np.array([float(row[name]) - float(row["THEOR"]) for name in names])
        error = np.maximum(excess.std(axis=1), 0.1) * np.sqrt(1 / 100 + 1 / 300)
        scores.append((excess.mean(axis=1) - theirs) / error)
    assert np.abs(scores).max() < 4
    assert np.sqrt(np.mean(np.square(scores))) < 1.3
