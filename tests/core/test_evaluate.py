"""`core.evaluate` against `count_bins`, the plain form and plain Python, however it is called."""

import subprocess
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reference
from jaxprs import round_trips
from reference import histograms, random_sizes

import jaxpack
from jaxpack import GP, Data, Heuristic, InputError, core, count_bins, load_heuristic
from jaxpack.core import evaluation, plain
from jaxpack.programs import traced

KINDS = {
    "paper": ["smin", "gp2", "bfd", "rand"],
    "joint": ["smin", "general", "general-2", "bfd"],
    "online": ["best-fit", "sum-of-squares", "online-or", "online-general"],
    "waste": ["forecast", "best-fit", "forecast-endless"],
}
RNG = np.random.default_rng(0)
INSTANCES = [(RNG.integers(3, 40, n).tolist(), c) for n, c in [(70, 60), (9, 41), (40, 50)] * 2]
INSTANCES += [([0, 0], 9), ([], 7), ([5, 0, 60, 55], 60)]
SMALL = Data(capacity=60, ranges=[[8, 35]], items=[20, 50], instances=4)


def scored(rules, data, seed=0):
    return np.hstack([part.bins for part in jaxpack.score_heuristics(rules, data, seed=seed)])


@pytest.mark.parametrize("kind", KINDS)
def test_both_schedules_give_the_results_of_the_plain_form(kind):
    programs, cases = core.encode(KINDS[kind]), core.cases(INSTANCES, seed=3)
    expected = plain.evaluate(programs, cases)
    assert expected.bins.tolist() == scored(KINDS[kind], INSTANCES, seed=3).tolist()
    for engine in "auto", "vmap":
        outcome = core.evaluate(programs, cases, engine=engine)
        assert (outcome.bins.dtype, outcome.squared_fill.dtype) == (np.int32, np.float32)
        np.testing.assert_array_equal(outcome.bins, expected.bins)
        np.testing.assert_allclose(outcome.squared_fill, expected.squared_fill, rtol=1e-6)


@pytest.mark.parametrize("name", ["smin", "general", "best-fit", "forecast"])
def test_the_squared_fill_is_that_of_the_bins_loads(name):
    module = {}
    exec(load_heuristic(name).to_python(), module)
    fills = [np.bincount(module["pack"](s, c), s) / c if s else [] for s, c in INSTANCES]
    outcome = core.evaluate(core.encode(name), core.cases(INSTANCES))
    assert outcome.squared_fill[0].tolist() == pytest.approx([np.square(f).sum() for f in fills])


def test_the_plain_form_is_algorithm_1():
    rng = np.random.default_rng(1)
    texts = [reference.random_item_program(rng) for _ in range(12)]
    instances = [(random_sizes(rng, 30, 25), 30) for _ in range(5)]
    programs = core.encode(map(Heuristic.from_instructions, texts))
    bins, compared = plain.evaluate(programs, core.cases(instances)).bins, 0
    for rule, case in np.ndindex(bins.shape):
        packer = reference.Packer(texts[rule])
        expected = packer.offline(*instances[case])
        compared += not packer.close
        assert packer.close or bins[rule, case] == expected
    assert compared > 45


@pytest.mark.parametrize("kind", ["paper", "waste"])
def test_it_gives_the_counts_of_count_bins_under_jit_vmap_and_scan(kind):
    names, cases = KINDS[kind], core.cases(SMALL, seed=5)
    programs, sizes = core.encode(names), [sizes for sizes, _ in SMALL.draw(seed=5)]
    expected = count_bins(names, histograms(sizes, 60), 60, seed=5)

    def bins(programs, cases):
        return core.evaluate(programs, cases).bins

    halves = jax.tree.map(lambda x: x.reshape(2, 4, *x.shape[1:]), cases)
    both = jax.tree.map(lambda x: jnp.stack([x, x[::-1]]), programs)
    for found in (
        jax.jit(bins)(programs, cases),
        jax.jit(lambda: bins(programs, cases))(),
        jax.vmap(bins, (0, None))(programs, cases),
        jax.vmap(jax.vmap(bins, (0, None)), (None, 0), 1)(programs, cases),
        np.hstack(jax.vmap(bins, (None, 0))(programs, halves)),
        np.hstack(jax.lax.scan(lambda _, half: (0, bins(programs, half)), 0, halves)[1]),
        bins(programs, halves).reshape(len(names), 8),
    ):
        np.testing.assert_array_equal(found, expected)
    paired = jax.vmap(bins)(both, halves)
    np.testing.assert_array_equal(paired, [expected[:, :4], expected[::-1, 4:]])


def test_constants_move_a_rule_and_have_no_gradient():
    rule = Heuristic.from_instructions(gap=["A=A+2*full", "A=abs(A)", "A=A-rest"], online=True)
    programs, cases = core.encode(rule), core.cases(SMALL)
    assert core.constants(programs).tolist() == [[2, 0, -1]]
    assert core.decode(core.with_constants(programs, core.constants(programs))) == [rule]
    rows = jnp.array([[0.0, 9, -1], [0, 9, 1]])
    _, loose = core.decode(core.with_constants(programs, rows))
    assert loose.gap_instructions == ["A=A+0*full", "A=abs(A)", "A=A+rest"]

    def bins(row):
        return core.evaluate(core.with_constants(programs, row), cases).bins[0]

    expected = [scored("best-fit", SMALL)[0], cases.num_items]  # The second opens a bin for each.
    np.testing.assert_array_equal(jax.vmap(bins)(rows), expected)
    assert jax.grad(lambda row: row[0] * bins(row).sum())(rows[0]).tolist()[1:] == [0, 0]
    with pytest.raises(InputError, match=r"Rule 1 has the constant nan"):
        core.decode(core.with_constants(programs, rows.at[1, 0].set(np.nan)))
    with pytest.raises(InputError, match=r"shape \[2, 2\], and the programs have \[1, 3\]"):
        core.with_constants(programs, rows[:, :2])


@pytest.mark.parametrize("names", [*KINDS.values(), ["general-boxes", "layers"]])
def test_decode_undoes_encode_and_every_array_has_an_axis_of_rules(names):
    programs = core.encode(names)
    assert core.decode(programs) == list(map(load_heuristic, names))
    assert core.decode(jax.tree.map(lambda x: x[1:], programs)) == core.decode(programs)[1:]
    assert {len(leaf) for leaf in jax.tree.leaves(programs)} == {len(programs)} == {len(names)}


def test_cases_have_their_bounds_and_are_those_that_draw_gives():
    cases = core.cases(INSTANCES)
    assert {len(leaf) for leaf in jax.tree.leaves(cases)} == {len(cases)} == {len(INSTANCES)}
    assert cases.lower_bound.tolist() == [max(-(-sum(s) // c), bool(s)) for s, c in INSTANCES]
    same = jax.tree.map(np.array_equal, core.cases(SMALL, 2), core.cases(SMALL.draw(2), 2))
    assert all(jax.tree.leaves(same))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: core.encode(["smin", "best-fit"]), "each kind on its own"),
        (lambda: core.encode(["online-or", "forecast"]), "each kind on its own"),
        (lambda: core.encode("ffd"), "count_bins"),
        (lambda: core.encode([]), "No heuristic"),
        (lambda: core.cases(Data(kind="boxes")), "packs lengths"),
        (lambda: core.cases([([11], 10)]), r"data\[0\].*too large"),
        (lambda: core.cases([([1], 10**6)] * 600), "fewer instances"),
        (lambda: core.evaluate(["smin"], core.cases(SMALL)), "core.encode"),
        (lambda: core.evaluate(core.encode("smin"), SMALL), "core.cases"),
        (lambda: core.evaluate(core.encode("layers"), core.cases(SMALL)), "packs lengths"),
        (lambda: jax.jit(core.decode)(core.encode("smin")), "runs on the host"),
        (lambda: jaxpack.offline_bins([0, 1], load_heuristic("smin")), "core.evaluate"),
        (
            lambda: jax.jit(lambda h: count_bins("smin", h, 1))(np.ones((1, 2), int)),
            "core.evaluate",
        ),
    ],
)
def test_bad_arguments_get_a_remedy(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("kind", KINDS)
def test_for_a_gpu_it_has_no_callback_and_one_loop_that_the_host_tests(kind):
    arguments = core.encode(KINDS[kind]), core.cases(SMALL)
    traced_once = jax.jit(core.evaluate).trace(*arguments)
    text = traced_once.lower(lowering_platforms=("cuda",)).as_text()
    assert "custom_call" not in text
    on_device = jax.make_jaxpr(partial(evaluation._by_lanes, "accelerator"))(*arguments)
    assert list(round_trips(on_device.jaxpr)) == [0]
    assert "callback" in traced_once.lower(lowering_platforms=("cpu",)).as_text()


def test_what_is_found_of_traced_programs_is_what_the_simplifier_finds():
    operations = ["A=A+x", "A=A*x", "A=x", "A=A^2", "B=A", "A=exp(A)", "A=log(A)", "A=max(A,x)"]
    names = ["log_items_to_come", "misfit"]
    gp = GP(evolve="waste", population=3000, gap_length=7, nop_rate=0.1, registers=names)
    for drawn in operations, None:
        gp.operations = drawn
        programs = core.Search(gp).init(jax.random.key(0)).population
        values = core.constants(programs)
        programs = core.with_constants(programs, jnp.where(abs(values) < 0.2, 0, values))
        rules, registers = core.decode(programs), programs.kind.language.registers[1]
        told = jax.vmap(partial(traced.reads_count, registers=registers))(programs.gap)
        assert told.tolist() == [rule.needs_count for rule in rules] and 0.2 < told.mean() < 0.8
        assert jax.vmap(traced.live_length)(programs.gap).tolist() == [r.length for r in rules]


ON_FOUR_DEVICES = """
import faulthandler; faulthandler.dump_traceback_later(200, exit=True)
import jax, numpy as np
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_num_cpu_devices", 4)
import jaxpack
from jax import NamedSharding, P
from jax.sharding import AxisType
from jaxpack import core
from jaxpack.core import evaluation

names = ["forecast", "best-fit", "forecast-endless", "best-fit"]
data = [(sizes, 50) for sizes in np.random.default_rng(0).integers(5, 30, (8, 30))]
programs, cases = core.encode(names), core.cases(data)
expected = next(jaxpack.score_heuristics(names, data)).bins
shares, count = [], evaluation.count_with_fills
def spy(rules, batch, *rest, **more):
    shares.append(len(rules) * len(batch))
    return count(rules, batch, *rest, **more)
evaluation.count_with_fills = spy

def check(function, *arguments, each=8):
    shares.clear()
    bins = jax.jit(function)(*arguments).bins
    assert np.array_equal(bins, expected) and len(bins.devices()) == 4
    assert shares == [each] * 4 * bool(each), shares

for kind in AxisType.Explicit, AxisType.Auto:
    mesh = jax.make_mesh((4,), ("x",), (kind,))
    split = lambda tree: jax.device_put(tree, NamedSharding(mesh, P("x")))
    check(core.evaluate, split(programs), cases)
    check(core.evaluate, programs, split(cases))
    with jax.set_mesh(mesh):
        check(core.evaluate, split(programs), split(cases))
        each = jax.shard_map(core.evaluate, in_specs=(P(), P("x")), out_specs=P(None, "x"))
        if jax.__version__ != "0.11.2":  # It crashes on any shard_map with an empty input.
            check(each, programs, split(cases))
check(lambda *both: core.evaluate(*both, engine="vmap"), split(programs), cases, each=0)
grid = jax.make_mesh((2, 2), ("r", "c"))
by_rule, by_case = (NamedSharding(grid, P(axis)) for axis in "rc")
check(core.evaluate, jax.device_put(programs, by_rule), jax.device_put(cases, by_case))

# Arguments this large are what made `pure_callback` hang.
large, smin = core.cases(jaxpack.Data(instances=20)), core.encode(["smin"] * 4)
for _ in range(10):
    core.evaluate(split(smin), large).bins.block_until_ready()

search = core.Search(jaxpack.GP(population=6, parsimony=0.001))
def run(key):
    def generation(state, key):
        programs, state = search.ask(key, state)
        state = search.tell(key, programs, core.evaluate(programs, cases).bins.mean(1), state)
        return state, state.best_fitness
    return jax.lax.scan(generation, search.init(key), jax.random.split(key, 3))[1]
keys, mesh = jax.random.split(jax.random.key(0), 4), jax.make_mesh((4,), ("x",))
apart = jax.shard_map(jax.vmap(run), mesh=mesh, in_specs=P("x"), out_specs=P("x"))
sharded = jax.jit(apart)(jax.device_put(keys, NamedSharding(mesh, P("x"))))
assert np.array_equal(sharded, jax.jit(jax.vmap(run))(keys))
"""


def test_each_of_four_devices_packs_its_own_share(environment):
    command = sys.executable, "-c", ON_FOUR_DEVICES
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
