"""The four ways of best fit decreasing, against the textbook's."""

from dataclasses import replace

import numpy as np
import pytest
import reference

from jaxpack.engine.onedim.loop import best_fit as kernel
from jaxpack.instances.onedim.batch import MAX_CAPACITY
from jaxpack.instances.problem import plain
from jaxpack.packing import layout
from jaxpack.packing.bin_packing import best_fit


def loads(sizes, bins):
    """Which of two bins with the same gap takes an item changes no load."""
    return sorted(np.bincount(bins, sizes).astype(int).tolist())


# The set of gaps is a tree of 32-bit words, so these lie on either side of its levels.
@pytest.mark.parametrize("capacity", [1, 2, 31, 32, 33, 1023, 1024, 32_768, MAX_CAPACITY])
def test_the_kernel_is_best_fit(capacity):
    rng = np.random.default_rng(capacity)
    for turn in range(12):
        longest = max(capacity // rng.choice([1, 2, 10]), 1)
        sizes = rng.integers(1, longest + 1, rng.integers(1, 200), np.int32)
        sizes = np.sort(sizes)[::-1] if turn % 3 else sizes
        expected = reference.fit(sizes.tolist(), capacity, best=True)
        assert loads(sizes, kernel.best_fit(sizes, capacity)) == loads(sizes, expected)


def test_the_kernel_takes_the_bin_that_got_the_gap_last():
    sizes = np.array([10, 6, 6, 6, 4, 3, 3, 1], np.int32)
    assert kernel.best_fit(sizes, 10).tolist() == [0, 1, 2, 3, 3, 2, 1, 1]


def test_a_kernel_a_list_and_equal_items_together_give_the_same_bins(monkeypatch):
    sizes = np.random.default_rng(0).lognormal(7, 1, 120_000).astype(int).clip(1, 8192)
    problem, calls = plain(*np.unique(sizes, return_counts=True), 8192), []
    place = kernel.best_fit
    monkeypatch.setattr(kernel, "best_fit", lambda *given: calls.append(1) or place(*given))
    plans = [best_fit.best_fit_decreasing(problem, may_compile) for may_compile in (True, False)]
    monkeypatch.setattr(best_fit, "_LISTED_ITEMS", len(sizes))
    plans.append(best_fit.best_fit_decreasing(problem))
    assert len(calls) == 1
    for plan in plans:
        layout.check(plan, problem)
    compiled, together, one_by_one = (
        sorted(plan.loads(problem.sizes).repeat(plan.alike).tolist()) for plan in plans
    )
    assert compiled == together == one_by_one


@pytest.mark.parametrize("capacity", [1, 2, 3, 10, 51, 100])
def test_a_stack_of_gaps_takes_the_same_bins_as_a_sorted_list(capacity, monkeypatch):
    """Scaling a job up leaves its plan as it is, and makes it too wide for the stack."""
    monkeypatch.setattr(best_fit, "_FEW_ITEMS", 0)
    rng = np.random.default_rng(capacity)
    for _ in range(20):
        low, high = np.sort(rng.integers(0, capacity + 1, 2))
        sizes = np.sort(rng.integers(low, high + 1, rng.integers(capacity, 200)))
        narrow, wide = (
            best_fit.one_by_one(sizes[::-1] * scale, capacity * scale) for scale in (1, 1000)
        )
        assert narrow.tolist() == wide.tolist()
        expected = reference.fit(sizes[::-1].tolist(), capacity, best=True)
        assert loads(sizes[::-1], narrow) == loads(sizes[::-1], expected)


@pytest.mark.parametrize("max_items", [None, 1, 3])
def test_a_heap_of_gaps_gives_the_same_loads_as_equal_items_together(max_items, monkeypatch):
    rng, limits = np.random.default_rng(0), max_items and np.array([max_items])
    jobs = [np.unique(rng.integers(1, top + 1, 150), return_counts=True) for top in (40, 70, 100)]
    problems = [replace(plain(*job, 100), item_limits=limits) for job in jobs]
    monkeypatch.setattr(best_fit, "_LISTED_ITEMS", 0)
    together = [best_fit.best_fit_decreasing(problem) for problem in problems]
    monkeypatch.setattr(best_fit, "_LISTED_SIZES", 0)
    monkeypatch.delattr(best_fit, "_together")
    for problem, expected in zip(problems, together, strict=True):
        layout.check(plan := best_fit.best_fit_decreasing(problem), problem)
        wanted = expected.loads(problem.sizes).repeat(expected.alike)
        assert sorted(plan.loads(problem.sizes)) == sorted(wanted)
