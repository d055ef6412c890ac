"""`core.Search`: its steps under JAX's transformations, and what it is allowed to draw."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpack
from jaxpack import GP, Data, Heuristic, InputError, core, load_heuristic
from jaxpack.programs.constants import constants_of
from jaxpack.programs.heuristic import trimmed

KEY = jax.random.key(0)
DATA = Data(capacity=60, ranges=[[8, 35]], items=[40], instances=6)
OFF_HALF = {"off_half": "abs(2*s - S) / S"}


def fitness_of(programs, cases):
    return (core.evaluate(programs, cases).bins / cases.lower_bound).mean(axis=1)


def scanned(search, cases, key, generations=4):
    def generation(state, key):
        asking, telling = jax.random.split(key)
        programs, state = search.ask(asking, state)
        state = search.tell(telling, programs, fitness_of(programs, cases), state)
        return state, state.best_fitness

    return jax.lax.scan(generation, search.init(key), jax.random.split(key, generations))


@pytest.mark.parametrize("settings", [{}, {"evolve": "waste", "linear_start": True}], ids=str)
def test_a_vmap_over_seeds_gives_each_seeds_own_run(settings):
    search, cases = core.Search(GP(population=10, **settings)), core.cases(DATA)
    keys = jax.random.split(KEY, 3)
    states, curves = jax.jit(jax.vmap(lambda key: scanned(search, cases, key)))(keys)
    winners = core.decode(search.best(states))
    assert len(set(winners)) == 3 and (np.diff(curves) <= 0).all()
    assert fitness_of(core.encode(winners), cases).tolist() == pytest.approx(curves[:, -1].tolist())
    state = search.init(keys[1])
    for key in jax.random.split(keys[1], 4):  # The same steps, one at a time.
        programs, state = search.ask(jax.random.split(key)[0], state)
        state = search.tell(jax.random.split(key)[1], programs, fitness_of(programs, cases), state)
    assert state.best_fitness == pytest.approx(curves[1, -1])
    assert state.population.gap.operations.tolist() == states.population.gap.operations[1].tolist()
    assert state.population.item.operands.tolist() == states.population.item.operands[1].tolist()


def test_evolve_is_a_loop_over_the_same_steps():
    gp, seen = GP(population=12, generations=3), []
    jaxpack.evolve(DATA.draw(), gp, seed=4, on_generation=seen.append)
    search, cases = core.Search(gp), core.cases(DATA)

    def keys(*place):
        bits = np.random.SeedSequence(seen[0].key, spawn_key=place).generate_state(4)
        return map(jax.random.wrap_key_data, jnp.asarray(bits.reshape(2, 2)))

    state = search.init(next(keys(0)))
    for number, expected in enumerate(seen):
        asking, telling = keys(number, 0)
        programs, state = search.ask(asking, state)
        bins = np.asarray(core.evaluate(programs, cases).bins)
        state = search.tell(telling, programs, (bins / np.array(cases.lower_bound)).mean(1), state)
        assert core.decode(state.population) == expected.population


def test_the_random_population_comes_first_and_nan_ranks_worst():
    search = core.Search(GP(population=5, batch=2, tournament=5, start="gp13"))
    state, asked = search.init(KEY), []
    first = core.decode(state.population)
    for values in [np.nan, 4], [np.nan, 2], [3, 9]:
        programs, state = search.ask(KEY, state)
        asked += core.decode(programs)
        state = search.tell(KEY, programs, values, state)
    assert asked[:5] == first == core.decode(state.population)
    assert trimmed(first[0]) == load_heuristic("gp13")
    assert state.fitness.tolist() == [np.inf, 4, np.inf, 2, 3]
    for key in jax.random.split(KEY, 6):
        programs, state = search.ask(key, state)
        state = search.tell(key, programs, [5, 5], state)
    assert np.isfinite(state.fitness).all() and core.decode(search.best(state)) == first[3:4]
    state = search.rescore([9, 8, 7, 8, 9], state)
    assert (state.best_fitness, core.decode(state.best)) == (7, core.decode(state.population)[2:3])
    with pytest.raises(InputError, match=r"shape \[2, 3\].*each of the 2 rules"):
        search.tell(KEY, programs, np.ones((2, 3)), state)
    with pytest.raises(InputError, match=r"gp\.start"):
        search.tell(KEY, core.encode(["smin", "gp2"]), [1, 2], state)


def test_parsimony_counts_the_instructions_that_reach_a_result():
    search = core.Search(GP(evolve="joint", population=40, parsimony=0.5))
    programs, state = search.ask(KEY, search.init(KEY))
    state = search.tell(KEY, programs, np.zeros(40), state)
    assert state.fitness.tolist() == [rule.length / 2 for rule in core.decode(programs)]


def test_offspring_of_a_waste_rule_keep_its_constants_and_64_bit_mode_changes_no_type():
    quiet = {"mutation_rate": 0, "constant_rate": 0, "section_share": 0}
    search = core.Search(GP(evolve="waste", population=2, start=["forecast"] * 2, **quiet))
    with jax.enable_x64(True):
        state, _ = scanned(search, core.cases(DATA), KEY, 6)
    assert {leaf.dtype.itemsize for leaf in jax.tree.leaves(state)} == {4}
    child, parent = trimmed(core.decode(state.population)[0]), load_heuristic("forecast")
    np.testing.assert_allclose(constants_of(child), constants_of(parent), rtol=1e-5)


def test_a_search_is_hashable_and_keeps_the_settings_that_it_was_made_with():
    gp = GP(population=4, operations=["A=A+x"], own_registers=OFF_HALF)
    search, twin = core.Search(gp), core.Search(gp)
    gp.population = 9
    assert search == twin and len({search, twin, core.Search(gp)}) == 2
    assert core.Search(GP(mutation_rate=0.2)) != core.Search()
    init = jax.jit(lambda search, key: search.init(key), static_argnums=0)
    assert len(init(search, KEY).population) == 4


def drawn(problem="lengths", **settings):
    """The operations and registers of a large first population, for each program."""
    programs = core.Search(GP(population=400, **settings), problem).init(KEY).population
    found = []
    for part in "instructions", "gap_instructions":
        texts = {text for rule in core.decode(programs) for text in getattr(rule, part)}
        words = re.findall(r"(?<![\d.])[A-Za-z_]\w*", " ".join(texts))
        signs = {"+" for t in texts if re.match(r"A=A[+-]", t)} | {
            "*" for t in texts if t.startswith(("A=A*", "A=-A"))
        }
        found.append({*words, *signs} - {"A", "B", "NOP"})
    return found


@pytest.mark.parametrize("instructions", ["paper", "extended"])
def test_only_what_is_named_is_drawn(instructions):
    operations = ["A=A+x", "A = min(A, x)", "A=log(A)"]
    item, _ = drawn(
        instructions=instructions,
        operations=operations,
        registers=["R1", "R3"],
        own_registers=OFF_HALF,
    )
    assert item == {"+", "min", "log", "R1", "R3", "off_half"}
    assert drawn(instructions=instructions, registers=["s"])[0] >= {"s", "sqrt", "*"}
    assert not {"min", "log", "s"} & drawn(instructions=instructions)[0]


def test_each_program_draws_the_names_that_its_view_has():
    own = {"crowd": "o / (1 + g)", "tight": "leftover < 3"}
    names = {"registers": ["R1", "sand"], "operations": ["A=A*x"], "own_registers": own}
    assert drawn(evolve="joint", **names) == [{"*", "R1", "crowd"}, {"*", "sand", "tight"}]
    sums = drawn(evolve="joint", linear_start=True, **names | {"operations": ["A=A+x"]})
    assert sums == [{"+", "R1", "crowd"}, {"+", "sand", "tight"}]
    whole = drawn(evolve="joint", instructions="all", linear_start=True, own_registers=own)
    assert "crowd" in whole[0] and {"tight", "sand", "rest"} <= whole[1]


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"operations": ["A=lg(A)"]}, r"Did you mean A=log\(A\)"),
        ({"operations": ["NOP"]}, "gp.operations is empty"),
        ({"operations": 3}, "list of names"),
        ({"operations": ["A=A*x"], "linear_start": True}, r"Add A=A\+x"),
        ({"registers": ["rest"]}, "Unknown register for gp.evolve=item"),
        ({"registers": ["lost"], "instructions": "extended"}, "Unknown register"),
        ({"evolve": "waste-endless", "registers": ["log_items_to_come"]}, "gp.evolve=waste"),
        ({"evolve": "waste-endless", "own_registers": {"end": "to_come < 5"}}, "end reads the"),
        ({"own_registers": {"x": "rest"}}, "Unknown name 'rest'"),
        ({"own_registers": {"big": "s"}}, "built-in name"),
        ({"evolve": "joint", "own_registers": {"x": "o * rest"}}, "no program sees all"),
        ({"registers": ["R1", "R2"], "length": 1, "linear_start": True}, "gp.length to 2"),
        (
            {
                "own_registers": {"off_half": "s"},
                "start": Heuristic.from_instructions(["A=off_half"], own_registers=OFF_HALF),
            },
            "Rename one",
        ),
    ],
)
def test_what_cannot_be_drawn_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        core.Search(GP(**settings))
