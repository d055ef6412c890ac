"""The options with which the CPU's kernels are compiled."""

import re

import pytest
from conftest import ROOT
from jax import lax

from jaxpack.engine import devices, kernels


def nested(period, steps):
    """The inner loop's bound reads the counter that the outer step advances."""

    def step(carry):
        turn, total = carry
        inner = lax.while_loop(
            lambda c: c[0] < turn % period, lambda c: (c[0] + 1, c[1] + 1), (0, total)
        )
        return turn + 1, inner[1]

    return lax.while_loop(lambda carry: carry[0] < steps, step, (0, 0))[1]


@pytest.mark.parametrize("compiled", [kernels.compiled, kernels.compiled_for_rows])
def test_an_inner_loop_reads_a_value_before_it_is_overwritten(compiled):
    """With region analysis on and small loops hoisted, XLA gives 9."""
    with devices.on_cpu():
        assert compiled(nested)(3, 8) == sum(turn % 3 for turn in range(8)) == 7


def test_no_other_module_turns_on_region_analysis():
    sources = (ROOT / "jaxpack").rglob("*.py")
    found = [path.name for path in sources if re.search("use_region", path.read_text("utf-8"))]
    assert found == ["kernels.py"]
