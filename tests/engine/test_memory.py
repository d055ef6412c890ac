"""An accelerator that runs out of memory, as far as a CPU can show it."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest

from jaxpack import count_bins, load_heuristic
from jaxpack.commands.failures import expected_failure
from jaxpack.data.sampling import Sampler
from jaxpack.data.sources import Data
from jaxpack.engine import memory
from jaxpack.engine.onedim import lanes
from jaxpack.engine.onedim.calls import plan_calls

EXHAUSTED = jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating 9 bytes.")
CASES = np.random.default_rng(0).poisson(0.7, (70, 21))


@pytest.fixture
def tried(monkeypatch):
    """The lanes of each call. One with more than `most` of them fails as it would on a GPU."""
    calls, kernel = SimpleNamespace(lanes=[], most=0, error=EXHAUSTED), lanes.count_pairs

    def limited(shape, *arguments):
        calls.lanes.append(shape.lanes)
        if shape.lanes > calls.most:
            raise calls.error
        return kernel(shape, *arguments)

    monkeypatch.setattr(lanes, "count_pairs", limited)
    monkeypatch.setitem(lanes._CELLS, "accelerator", lanes._CELLS["cpu"])  # A real one runs alike.
    monkeypatch.setattr(memory, "_rooms", {})
    return calls


def test_calls_get_smaller_and_stay_so(tried, caplog):
    tried.most, expected = 20, count_bins(["smin", "bfd"], CASES, 20)
    assert (count_bins(["smin", "bfd"], CASES, 20, engine="vmap") == expected).all()
    assert tried.lanes[0] > 20 >= tried.lanes[-1] and "ran out of memory" in caplog.text
    tried.lanes.clear()
    count_bins(["smin", "bfd"], CASES, 20, engine="vmap")
    assert max(tried.lanes) <= 20


def test_if_nothing_fits_the_message_has_the_remedy(tried):
    with pytest.raises(MemoryError, match="engine=loop") as caught:
        count_bins("smin", CASES, 20, engine="vmap")
    for error in caught.value, EXHAUSTED:
        failure = expected_failure("train", error)
        assert failure.status == 2 and "out of memory" in failure.message.lower()


def test_another_error_is_not_taken_for_it(tried):
    tried.error = jax.errors.JaxRuntimeError("INTERNAL: a fault")
    with pytest.raises(RuntimeError, match="a fault"):
        count_bins("smin", CASES, 20, engine="vmap")
    assert len(tried.lanes) == 1 and expected_failure("train", tried.error) is None


def test_calls_are_planned_for_the_limit_that_a_sweep_has_set(monkeypatch):
    monkeypatch.setattr(memory, "_rooms", {})
    rules, batch = [load_heuristic("gp2")] * 10_000, Sampler(Data(), 0).training(0)

    def lanes_within(limit):
        class Device:
            def memory_stats(self):
                return {"bytes_limit": limit}

        def plan(room):
            return plan_calls("vmap", "gpu", 1, rules, batch, 0, room).kernel.args[0].lanes

        return memory.within_memory("vmap", Device(), plan)

    assert lanes_within(60 << 30) == lanes_within(memory.USUAL_BYTES) > 100_000
    assert lanes_within(memory.USUAL_BYTES // 8) <= 2**25 / 160 / 8
