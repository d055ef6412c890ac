"""`offline_bins` and `online_bins`, and the other functions inside a user's `jit`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reference
from reference import histograms, random_sizes

import jaxpack
from jaxpack import Heuristic, InputError, count_bins, offline_bins, online_bins, pack_items

RNG = np.random.default_rng(0)
INSTANCES = [random_sizes(RNG, 100, 120) for _ in range(30)] + [[], [100, 100]]
CASES = histograms([*INSTANCES, [0], [0, 100]], 100)


def over_parameters_and_cases(function, parameters, cases):
    return jax.jit(jax.vmap(jax.vmap(function, (None, 0)), (0, None)))(parameters, cases)


def test_item_functions_equal_the_built_in_rules_that_they_spell():
    def bins(w, histogram):
        def f(v):
            return w[0] + w[1] * v.s + w[2] * (v.s / v.S + v.s_max / v.S + v.s_min / v.S)

        return offline_bins(histogram, f)

    found = over_parameters_and_cases(bins, jnp.eye(3), CASES)
    assert found.dtype == jnp.int32
    assert found.tolist() == count_bins(["min", "smin", "gp13"], CASES, 100).tolist()
    largest = jax.vmap(lambda case: offline_bins(case, lambda v: v.s / (v.o - v.g)))(CASES)
    assert largest[:32].tolist() == [reference.bfd(sizes, 100) for sizes in INSTANCES]
    assert offline_bins(CASES[0]) == count_bins("smin", CASES[:1], 100)


def test_every_gap_register_means_what_it_does_in_a_program():
    names = [name for name in reference.GAP_NAMES if name != "misfit"]  # its ties are near-ties
    weights = np.concatenate([np.eye(len(names)), -np.eye(len(names))]).astype(np.float32)
    programs = [[f"A=A{sign}{name}"] for sign in "+-" for name in names]

    def gap(w):
        return lambda v: sum(w[i] * getattr(v, name) for i, name in enumerate(names))

    found = over_parameters_and_cases(lambda w, h: offline_bins(h, gap=gap(w)), weights, CASES)
    rules = [Heuristic.from_instructions(["A=A+s"], gap=program) for program in programs]
    assert found.tolist() == count_bins(rules, CASES, 100).tolist()

    arrivals = np.array([np.pad(np.array(s, int), (0, 120 - len(s))) for s in INSTANCES[:4]])
    found = over_parameters_and_cases(lambda w, a: online_bins(a, 100, gap(w)), weights, arrivals)
    rules = [Heuristic.from_instructions(gap=program, online=True) for program in programs]
    expected = [[pack_items(s, 100, heuristic=r).num_bins for s in INSTANCES[:4]] for r in rules]
    assert found.tolist() == expected


@pytest.mark.parametrize("settings", [{}, {"gap": None}])
def test_online_is_best_fit_by_default_and_skips_padding(settings):
    sizes = np.random.default_rng(1).integers(0, 60, 300) * (np.arange(300) % 3 > 0)
    expected = len(set(reference.fit([s for s in sizes if s], 100, best=True)))
    assert online_bins(sizes, 100, **settings) == expected
    assert online_bins([], 100, **settings) == 0


def test_a_network_in_a_strict_host():
    def network(v):
        return jnp.tanh(jnp.stack(v, -1) @ jnp.ones((len(v), 4), jnp.float32) / 99).sum(-1)

    expected = offline_bins(CASES[0], network, network), online_bins(INSTANCES[0], 100, network)
    with jax.enable_x64(), jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        assert jax.jit(lambda h: offline_bins(h, network, network))(CASES[0]) == expected[0]
        assert online_bins(INSTANCES[0], 100, network) == expected[1]


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: offline_bins([0, -1, 2]), r"histogram\[1\] is -1"),
        (lambda: offline_bins([0, 0.5]), r"histogram\[1\] is 0.5"),
        (lambda: offline_bins([0, 2**40]), r"histogram\[1\]"),
        (lambda: offline_bins(CASES), "jax.vmap"),
        (lambda: offline_bins([3]), "capacity"),
        (lambda: offline_bins([0, 1], "smin"), "Pass a function"),
        (lambda: offline_bins([0, 1], lambda v: v.s[:, None]), r"shape \[2, 1\]"),
        (lambda: online_bins([5, 11], 10), r"arrivals\[1\] is 11"),
        (lambda: online_bins([5], 10, lambda v: None), "gave None"),
        (lambda: jax.jit(online_bins)(np.array([5]), 10), "static"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_bad_traced_input_gives_no_count():
    assert jax.jit(online_bins, static_argnums=1)(np.array([5, 11]), 10) == -1
    assert jax.jit(offline_bins)(np.array([0, -1, 2])) == -1


def test_constants_work_inside_a_users_jit():
    sizes = np.random.default_rng(2).integers(200, 500, 200)

    def counts():
        packed = (pack_items(sizes, 1000, heuristic=h).num_bins for h in (None, "ffd", "online-or"))
        return [*packed, *count_bins(["smin", "ffd"], CASES[:1], 100)[:, 0]]

    assert jax.jit(lambda x: x + jnp.array(counts()))(0).tolist() == counts()


@pytest.mark.parametrize(
    "call",
    [
        lambda x: count_bins("bfd", x[None], 2),
        lambda x: count_bins("bfd", [[0, x[1], 1]], 2),
        lambda x: count_bins("bfd", [[0, 1, 1]], x[2]),
        lambda x: pack_items(x, 2),
        lambda x: pack_items({"a": x[1]}, 2),
        lambda x: pack_items([1], x[2]),
        lambda x: pack_items([1, 1, 1], 2, counts=x),
        lambda x: jaxpack.pack_items([1], 2, seed=x[0]),
    ],
)
def test_a_traced_argument_is_sent_to_offline_bins(call):
    with pytest.raises(InputError, match="offline_bins"):
        jax.jit(call)(jnp.arange(3))
