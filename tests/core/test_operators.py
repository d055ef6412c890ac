"""The paper's operators."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxpack import GP, core
from jaxpack.core import operators
from jaxpack.core.pools import pools
from jaxpack.programs.language import Language

KEYS = jax.random.split(jax.random.key(0), 4000)


def test_a_third_of_random_instructions_are_nops_and_the_rest_alike():
    programs = core.Search(GP(population=3000)).init(KEYS[0]).population
    texts = [text for rule in core.decode(programs) for text in rule.instructions]
    shares = {text: texts.count(text) / len(texts) for text in set(texts)}
    assert shares.pop("NOP") == pytest.approx(1 / 3, abs=0.01)
    assert list(shares.values()) == pytest.approx([2 / 3 / 23] * 23, abs=0.004)


def test_crossovers():
    first, second = jnp.arange(1.0, 11)[:, None] * jnp.ones(3), np.zeros((10, 3))
    children = np.asarray(
        jax.vmap(lambda key: operators.section_crossover(key, first, second))(KEYS)
    )[..., 0]
    for child in children:
        places = np.flatnonzero(child)
        assert (np.diff(places) == 1).all() and (np.diff(child[places]) == 1).all() and len(places)
    assert set((children > 0).sum(axis=1).tolist()) == set(range(1, 11))
    assert (children[:, 0] == 10).any() and (children[:, -1] == 1).any()
    mixed = np.asarray(
        jax.vmap(lambda key: operators.uniform_crossover(key, first, second, 0.5))(KEYS)
    )
    assert ((mixed == first) | (mixed == 0)).all() and (mixed > 0).mean() == pytest.approx(
        0.5, abs=0.02
    )


def test_mutation_and_tournaments_have_the_papers_rates():
    rates, nops = (
        operators.Rates(1, 0.5, 0.5, 0.1, 0.3, 0.3),
        jnp.tile(np.array([0.0, 0, 1]), (10, 1)),
    )
    mutants = jax.vmap(
        lambda key: operators.mutate(key, nops, jax.device_put(pools(GP(), Language())[0]), rates)
    )(KEYS)
    assert float((mutants[..., 0] > 0).mean()) == pytest.approx(0.1 * 2 / 3, abs=0.005)
    winners = jax.vmap(lambda key: operators.tournament(key, jnp.array([2.0, 1.0]), 2))(KEYS)
    assert float(winners.mean()) == pytest.approx(0.75, abs=0.02)


def test_offspring_replace_the_losers_of_tournaments():
    members = jax.vmap(
        lambda key: operators.survivors(key, np.array([1.0, 2.0]), np.array([0.5]), 2)
    )(KEYS)
    assert set(map(tuple, members.tolist())) == {(0, 2), (2, 1)}
    assert float((members[:, 0] == 0).mean()) == pytest.approx(0.75, abs=0.02)
