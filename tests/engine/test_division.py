"""XLA's division is not exact. No register may depend on which side of a whole number it falls."""

from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxpack import Heuristic, count_bins, online_bins
from jaxpack.engine.multidim import step
from jaxpack.programs.interpreter import register_values
from jaxpack.programs.multi_registers import MULTI_REGISTERS
from jaxpack.programs.registers import GAP_REGISTERS, GapView

DIVISORS = np.arange(1, 1024)
# A division that is two units off in its last place, either way, as a GPU's may be.
ERRORS = [0, -(2.0**-22), 2.0**-22]


@pytest.fixture(params=ERRORS)
def any_division(request, monkeypatch):
    exact = jax.core.Tracer.__truediv__
    monkeypatch.setattr(
        jax.core.Tracer, "__truediv__", lambda a, b: exact(a, b) * np.float32(1 + request.param)
    )


def gap_register(name, fields):
    """The register for each divisor. A divisor is a scalar in its call, as it is in a step."""

    def value(divisor):
        view = GapView._make(fields(divisor).get(field, 1) for field in GapView._fields)
        return register_values(tuple(row for row in GAP_REGISTERS if row.name == name), view)[0]

    return np.asarray(jax.jit(lambda divisors: jax.lax.map(value, divisors))(DIVISORS))


def test_a_leftover_that_equal_items_fill_is_not_dead():
    assert online_bins([41] * 30, 123, lambda v: -10 * v.dead * (1 - v.new) - v.rest) == 10
    rule = Heuristic.from_instructions(
        gap=["A=new", "A=A-1", "A=A*10*dead", "A=A-rest"], online=True
    )
    for engine in "loop", "vmap":
        assert count_bins(rule, [np.bincount([41] * 30, minlength=124)], 123, engine=engine) == 10


@pytest.mark.parametrize("capacity", [1025, 2**20 - 1])
def test_dead_is_exact_for_every_divisor(any_division, capacity):
    def rests(size):
        times = jnp.minimum(jnp.array([1, 2, 3, 7, 100, capacity]), (capacity - 2) // size)
        return (size * times[:, None] + jnp.array([-1, 0, 1])).ravel()

    def fields(d):
        return {"rest": rests(d), "smallest": d, "largest": d, "capacity": capacity}

    dead = gap_register("dead", fields)
    expected = np.asarray(jax.vmap(rests)(DIVISORS)) % DIVISORS[:, None] > 0
    np.testing.assert_array_equal(dead, expected)


def test_thresholds_are_exact_for_every_divisor(any_division):
    around = jnp.array([-1, 0, 1])
    sand = gap_register("sand", lambda d: {"tiny": d + around, "left": 16 * d})
    np.testing.assert_array_equal(sand, [[0, 1, 1]] * len(DIVISORS))
    # One wanted item of 5, so two are 10 long, and a wanted range of d sizes.
    fixed = {"wanted_rest": 0, "volume": 5}
    no_pair = gap_register("no_pair", lambda d: fixed | {"rest": 10 + d + around, "largest": d})
    np.testing.assert_allclose(no_pair, [[0, 1, 1]] * len(DIVISORS), rtol=1e-5)


def test_rows_of_equal_items_are_counted_exactly(any_division):
    times = np.array([1, 2, 3, 7, 100, 2000])[:, None]
    lengths = (DIVISORS[:, None, None] * times + [-1, 0, 1]).reshape(len(DIVISORS), -1)
    inputs = lengths.astype(np.float32), DIVISORS.astype(np.float32)
    found = jax.jit(lambda pairs: jax.lax.map(lambda pair: step.whole_times(*pair), pairs))(inputs)
    np.testing.assert_array_equal(found, lengths // DIVISORS[:, None])
    # The longest side, and a divisor of the next number, which a float32 cannot hold.
    assert jax.jit(lambda *pair: step.whole_times(*pair))(2.0**24, 97.0) == 2**24 // 97


def test_half_a_sheet_is_not_over_half(any_division):
    names = [row.name for row in MULTI_REGISTERS["rectangles"][0]]

    def registers(half):
        sides = jnp.stack([half + jnp.array([0.0, 1])] * 2)
        items = step.Items(sides, jnp.zeros(2, jnp.int32), jnp.ones(2, jnp.int32))
        sheet = step.Bin(jnp.full(2, 2 * half), jnp.int32(0), jnp.bool_(False))
        state = step.start("rectangles", items)
        some = step.Candidates(sides, None, *state[:3])
        view = step._item_view(some, state, sheet, sheet.sides, 1 / sheet.sides, 2.0, True)
        return dict(
            zip(names, register_values(MULTI_REGISTERS["rectangles"][0], view), strict=True)
        )

    found = jax.jit(lambda halves: jax.lax.map(registers, halves))(DIVISORS.astype(np.float32))
    np.testing.assert_array_equal(found["big"], [[0, 2]] * len(DIVISORS))
    np.testing.assert_array_equal(found["huge"], [[0, 1]] * len(DIVISORS))
    lost = [[0, float(1 - Fraction(d + 1, 2 * d) ** 2)] for d in DIVISORS.tolist()]
    np.testing.assert_allclose(found["lost"], lost, atol=1e-5)
    np.testing.assert_allclose(found["tiles"][:, 0], 1, rtol=1e-5)
