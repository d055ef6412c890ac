"""The search that closes the last gap, beside brute force and planted optima."""

import itertools

import numpy as np
import pytest

from jaxpack import pack_items
from jaxpack.instances.onedim.batch import Batch
from jaxpack.instances.onedim.bounds import _sorted_l2, l2
from jaxpack.instances.onedim.knapsack import Knapsack
from jaxpack.instances.problem import plain
from jaxpack.packing.bin_packing import residual
from jaxpack.packing.bin_packing.backtracking import backtracking_diver
from jaxpack.packing.bin_packing.residual import tight_patterns
from jaxpack.packing.bin_packing.rules import without_engine
from jaxpack.packing.layout import check, of_bins


def problem_of(sizes, capacity):
    return plain(*np.unique(sizes, return_counts=True), capacity)


def every_pattern(problem, waste):
    patterns = itertools.product(*(range(count + 1) for count in problem.counts))
    return [p for p in patterns if 0 <= problem.capacity - problem.sizes @ p <= waste]


def fewest_bins(sizes, capacity):
    """By subsets: the fewest bins, and then the lightest last one."""
    best = [(1, 0)]
    for subset in range(1, 1 << len(sizes)):
        last = ((*best[subset ^ 1 << i], s) for i, s in enumerate(sizes) if subset >> i & 1)
        best.append(min((n, x + s) if x + s <= capacity else (n + 1, s) for n, x, s in last))
    return best[-1][0]


def triplets(bins, seed):
    """Falkenauer's recipe: each bin of 1,000 is cut in three."""
    rng = np.random.default_rng(seed)
    first = rng.integers(380, 491, bins)
    second = rng.integers(250, (1000 - first) // 2 + 1)
    return np.concatenate([first, second, 1000 - first - second])


@pytest.mark.parametrize("seed", range(20))
def test_tight_patterns_are_listed_and_priced_as_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    problem, waste = problem_of(rng.integers(3, 18, 9), 30), seed % 4
    expected = every_pattern(problem, waste)
    assert sorted(map(tuple, tight_patterns(problem, waste, len(expected)))) == expected
    assert tight_patterns(problem, waste, len(expected) - 1) is None
    prices, room = rng.integers(0, 4, len(problem.sizes)), np.array([30])
    table = Knapsack(problem.sizes, problem.most(), prices, 30, None, waste)
    (best,) = table.patterns(room, np.array([-1]))
    assert tuple(best) in expected
    assert best @ prices == table.best(room)[0] == max(prices @ p for p in expected)


@pytest.mark.parametrize("listed", [0, 8000])
def test_dives_reach_the_optimum_and_never_prove_too_much(monkeypatch, listed):
    monkeypatch.setattr(residual, "_TIGHT_PATTERNS", listed)
    rng = np.random.default_rng(0)
    for _ in range(60):
        sizes = (rng.integers(1, 3) * rng.integers(8, 30, 10)).tolist()
        problem, optimum = problem_of(sizes, 61), fewest_bins(sizes, 61)
        backtracker = backtracking_diver(problem, of_bins(np.arange(10), problem.counts), 1, 0)
        backtracker.lp.most_work = 2000
        while (fixed := backtracker.dive()).bins and fixed.copies @ fixed.alike[fixed.row] < 10:
            assert not backtracker.lp.spent
        assert backtracker.bound == optimum
        if optimum < 10:
            check(fixed, problem)
            assert fixed.bins == optimum


@pytest.mark.parametrize("bins", [20, 40, 83])
def test_the_default_finds_planted_triplets_every_time_alike(bins):
    with without_engine():
        one, again = (pack_items(triplets(bins, seed=bins), 1000) for _ in range(2))
    assert one.num_bins == bins and one.optimal
    assert (one.assignment == again.assignment).all()


def test_priced_patterns_are_forgotten_without_losing_the_way(monkeypatch):
    monkeypatch.setattr(residual, "_TIGHT_PATTERNS", 0)
    monkeypatch.setattr(residual, "_KEPT_PER_SIZE", 1)
    monkeypatch.setattr(residual, "_MOST_PER_SIZE", 1)
    problem = problem_of(triplets(40, seed=1), 1000)
    backtracker = backtracking_diver(problem, of_bins(np.arange(120), problem.counts), 40, 0)
    backtracker.lp.most_work = 100_000
    while (fixed := backtracker.dive()).bins < 40:
        assert not backtracker.lp.spent
    check(fixed, problem)


def test_rounded_sizes_are_left_to_other_methods():
    problem = problem_of(10**9 * triplets(20, seed=0) + np.arange(60), 10**12)
    assert backtracking_diver(problem, of_bins(np.arange(60), problem.counts), 1, 0) is None


@pytest.mark.parametrize("scale", [1, 10**30])
def test_l2_of_sorted_sizes_is_l2(scale):
    rng = np.random.default_rng(0)
    for _ in range(300):
        low, high = sorted(rng.integers(0, 22, 2))
        sizes, counts = np.unique(rng.integers(low, high + 1, 12), return_counts=True)
        sizes = sizes if scale == 1 else sizes.astype(object) * scale
        capacity = max(int(high), int(rng.integers(20, 22))) * scale
        batch = Batch(np.array([capacity], sizes.dtype), sizes[None], counts[None])
        assert _sorted_l2(sizes, counts, capacity) == l2(batch)[0]
