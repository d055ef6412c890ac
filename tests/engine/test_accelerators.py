"""The dense step as an accelerator would get it, and the choice of schedule. No GPU is needed."""

import logging
from functools import partial
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import reference
from jaxprs import round_trips
from reference import Packer, histograms, random_extended_program, random_sizes

import jaxpack
from jaxpack import Heuristic, count_bins, load_heuristic
from jaxpack.compute import Compute
from jaxpack.data.sampling import Sampler
from jaxpack.engine import devices, tables
from jaxpack.engine.onedim import lanes
from jaxpack.engine.onedim.calls import plan_calls
from jaxpack.engine.onedim.loop import moves
from jaxpack.instances.onedim.batch import from_histograms

GPU = SimpleNamespace(platform="gpu", device_kind="A100")


def for_a_gpu(rules, batch):
    calls = plan_calls("vmap", "gpu", 1, rules, batch, 0)
    case, rule = np.indices((len(batch), len(rules))).reshape(2, -1)
    pairs = np.stack([rule, case], axis=1).astype(np.int32)
    table = tables.rule_table(rules, len(rules))
    return calls.kernel.args[0], (
        table,
        calls.case_table(np.arange(len(batch))),
        pairs,
        np.int32(len(pairs)),
    )


@pytest.mark.parametrize("name", ["gp2", "general", "general-2", "online-or", "forecast"])
def test_the_step_has_no_data_dependent_loop(name):
    shape, arguments = for_a_gpu([load_heuristic(name)], Sampler(jaxpack.Data(), 0).training(0))
    kernel = jax.jit(partial(lanes.count_pairs, shape))
    assert list(round_trips(jax.make_jaxpr(kernel)(*arguments).jaxpr)) == [0]
    exported = jax.export.export(kernel, platforms=["cuda"])(*arguments)
    assert "custom_call" not in exported.mlir_module()


def test_the_count_of_round_trips_sees_the_loops_of_the_cpu_step():
    from jaxpack.engine.onedim.loop import schedule

    rules, batch = [load_heuristic("gp2")], from_histograms([[0, 1, 1]], 2)
    cases = plan_calls("loop", "cpu", 1, rules, batch, 0).case_table(np.arange(len(batch)))
    kernel = partial(schedule.count_pairs.__wrapped__, tables.Mode.TIGHTEST)
    jaxpr = jax.make_jaxpr(kernel)(tables.rule_table(rules, 1), cases, np.zeros((1, 2), int), 1)
    assert max(round_trips(jaxpr.jaxpr)) >= 3


def test_the_unrolled_step_packs_as_the_loop_and_refills_its_lanes():
    rng = np.random.default_rng(0)
    rules = [Heuristic.from_instructions(reference.random_item_program(rng)) for _ in range(20)]
    cases = histograms([rng.integers(9, 30, n) for n in (200, 150, *[40] * 6)], 60)
    batch = from_histograms(cases, 60)
    shape, arguments = for_a_gpu(rules, batch)
    done = jax.jit(partial(lanes.run, shape._replace(lanes=32)))(*arguments)
    assert done.results.bins.reshape(8, 20).T.tolist() == count_bins(rules, cases, 60).tolist()
    free_at = [0] * 32  # what scripts/gpu_counts.py assumes of the queue
    for rule, case in arguments[2]:
        steps = len(moves.record(rules[rule], batch[case : case + 1]).rows)
        free_at[np.argmin(free_at)] += -(-steps // tables.BLOCK)
    assert done.blocks == max(free_at)


def test_the_step_for_very_many_lanes_packs_alike():
    rng = np.random.default_rng(4)
    rules = [Heuristic.from_instructions(reference.random_item_program(rng)) for _ in range(20)]
    cases = histograms([rng.integers(9, 30, 40) for _ in range(4)], 60)
    usual, arguments = for_a_gpu(rules, from_histograms(cases, 60))
    many = lanes.shape_for(rules, 100_000, lanes.width_for(60), "gpu")
    assert many.item.decodes_apart and not usual.item.decodes_apart
    bins = lanes.count_pairs(many._replace(lanes=32), *arguments).bins
    assert bins.reshape(4, 20).T.tolist() == count_bins(rules, cases, 60).tolist()


def test_long_programs_and_large_counts():
    rng = np.random.default_rng(1)
    gap = [f"A=A+{rng.integers(-4, 5)}*{rng.choice(['n_gap', 'full', 'new'])}" for _ in range(200)]
    sizes = random_sizes(rng, 30)
    rule = Heuristic.from_instructions(gap=gap)
    expected = Packer(gap_program=gap).offline(sizes, 30)
    assert count_bins(rule, histograms([sizes], 30), 30, engine="vmap") == [[expected]]
    assert count_bins("bfd", [[0, 0, 0, 33_000]], 3, engine="vmap") == [[33_000]]


def test_the_shapes_that_compile_are_few():
    rng, shapes = np.random.default_rng(2), set()
    batch = Sampler(jaxpack.Data(), 0).training(0)
    for population in rng.integers(1, 101, 40):
        programs = (
            random_extended_program(rng, reference.ITEM_NAMES, 6) for _ in range(population)
        )
        shapes.add(for_a_gpu([Heuristic.from_instructions(p) for p in programs], batch)[0])
    assert len(shapes) <= 5
    assert len({lanes.width_for(capacity) for capacity in range(1, 1024)}) <= 24
    assert all(lanes.width_for(capacity) > capacity for capacity in range(1, 70_000))


@pytest.mark.parametrize(
    "capacity, busy, engine",
    [(150, 1000, "vmap"), (1023, 10**6, "vmap"), (1024, 10**6, "loop"), (150, 999, "loop")],
)
def test_auto_takes_the_accelerator_where_it_suits(monkeypatch, caplog, capacity, busy, engine):
    monkeypatch.setattr(devices, "default_devices", lambda: [GPU])
    with caplog.at_level(logging.INFO, "jaxpack"):
        chosen, shares = devices.resolve(Compute(), capacity, busy)
    assert (chosen, shares[0].platform) == (engine, {"vmap": "gpu", "loop": "cpu"}[engine])
    assert f"Engine: {engine}" in caplog.text
    assert devices.resolve(Compute("vmap"), capacity, busy) == ("vmap", [GPU])
