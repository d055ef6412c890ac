"""`balance_items`, against plain versions of the classic methods and a brute-force optimum."""

import heapq
import random
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from conftest import NO_JAX

from jaxpack import InputError, balance_items
from jaxpack.packing.makespan import greedy, proofs
from jaxpack.packing.makespan.balance_items import balance_lengths, balance_request
from jaxpack.packing.request import given_items, search_options


def longest_first(sizes, bins):
    loads = [0] * bins
    for size in sorted(sizes, reverse=True):
        loads[loads.index(min(loads))] += size
    return max(loads)


def karmarkar_karp(sizes, bins):
    heap = [(-size, -1, [0] * (bins - 1) + [size]) for size in sizes]
    heapq.heapify(heap)
    for age in range(len(sizes) - 1):
        one, other = heapq.heappop(heap)[2], heapq.heappop(heap)[2]
        loads = sorted(a + b for a, b in zip(one, reversed(other), strict=True))
        heapq.heappush(heap, (loads[0] - loads[-1], age, loads))
    return heap[0][2][-1]


def optimum(sizes, bins):
    states = {(0,) * bins}
    for size in sizes:
        states = {
            tuple(sorted((*loads[:at], loads[at] + size, *loads[at + 1 :])))
            for loads in states
            for at in range(bins)
        }
    return min(loads[-1] for loads in states)


def checked(sizes, bins, **settings):
    packing = balance_items(sizes, bins, **settings)
    assert packing.num_bins == len(packing.bins) == bins
    assert sorted(at for members in packing.bins for at in members) == list(range(len(sizes)))
    assert sum(map(bool, packing.bins)) == min(bins, len(sizes))
    loads = [sum(sizes[at] for at in members) for members in packing.bins]
    assert packing.loads.tolist() == loads
    assert packing.cost_bound <= packing.cost == max(loads)
    assert packing.optimal == (packing.cost == packing.cost_bound)
    held = Counter(tuple(sorted((sizes[at] for at in bin), reverse=True)) for bin in packing.bins)
    assert dict(packing.patterns) == held
    return packing


def drawn(rng, items):
    high = rng.choice([3, 20, 1000, 10**9, 10**25])
    low, unit = rng.choice([0, high // 2]), rng.choice([1, 1, 6])
    return [unit * rng.randint(low, high) for _ in range(items)]


@pytest.mark.parametrize("seed", range(40))
def test_it_is_never_worse_than_longest_first_or_karmarkar_karp(seed):
    rng = random.Random(seed)
    sizes, bins = drawn(rng, rng.randint(1, 120)), rng.choice([1, 2, 3, 5, 8, 20, 50])
    classic = longest_first(sizes, bins), karmarkar_karp(sizes, bins)
    assert checked(sizes, bins, seed=seed).cost <= min(classic)


def test_the_first_plans_are_exactly_the_classic_ones():
    rng = random.Random(0)
    for _ in range(150):
        sizes, bins = drawn(rng, rng.randint(1, 25)) * rng.choice([1, 1, 90]), rng.randint(2, 12)
        problem = balance_request(given_items(sizes), bins).problem
        for ours, plain in (
            (greedy.longest_first, longest_first),
            (greedy.differencing, karmarkar_karp),
        ):
            assert ours(problem, bins).loads(problem.sizes).max() == plain(sizes, bins)


def test_small_cases_are_solved_and_no_bound_passes_the_optimum():
    rng = random.Random(1)
    for _ in range(120):
        sizes, bins = drawn(rng, rng.randint(1, 9)), rng.randint(1, 4)
        best, packing = optimum(sizes, bins), checked(sizes, bins)
        assert proofs.load_bound(balance_request(given_items(sizes), bins).problem, bins) <= best
        assert packing.cost == packing.cost_bound == best
        chosen, ended = proofs.branch(sorted(sizes, reverse=True), bins, best, 10**6)
        assert ended and chosen is not None


@pytest.mark.parametrize("time_limit", [None, 0.2])
@pytest.mark.parametrize("seed", range(4))
def test_a_planted_optimum_is_above_the_bound_and_nearly_met(seed, time_limit):
    rng, sizes = random.Random(seed), [0]
    for _ in range(20):
        first, second = rng.randint(250, 400), rng.randint(250, 400)
        sizes += [first, second, 1000 - first - second]
    packing = checked(sizes, 20, time_limit=time_limit)
    assert packing.cost_bound == 1000
    assert packing.cost <= min(longest_first(sizes, 20), karmarkar_karp(sizes, 20))
    if time_limit is None:
        assert packing.cost <= 1005 < karmarkar_karp(sizes, 20)


def test_the_result_depends_on_the_input_and_seed_alone():
    sizes = np.random.default_rng(0).integers(10**5, 10**6, 90)
    assert balance_items(sizes, 20, seed=5).bins == balance_items(sizes, 20, seed=5).bins


def test_ids_and_decimals_are_exact():
    packing = balance_items({"a": 0.1, "b": Decimal("0.2"), "c": Fraction(3, 10)}, 2)
    assert sorted(packing.bins) == [["a", "b"], ["c"]]
    assert packing.loads.tolist() == [0.3, 0.3] and packing.cost == 0.3 and packing.fill == 1
    assert repr(packing).startswith("<Packing: 2 bins, fullest 0.3 (optimal), 100.00% full")


def test_bins_are_empty_only_for_want_of_items_and_come_last():
    assert checked([3, 5], 5).bins == [[1], [0], [], [], []]
    assert checked([], 2).cost == checked([0, 0, 0], 3).cost == 0
    assert checked([9, 0, 0, 0], 4).fill == 0.25


def test_huge_counts_are_not_listed():
    packing = balance_items([10**9, 7, 3, 5], 3, counts=[1, 10**8, 10**11 + 1, 0])
    volume = 10**9 + 7 * 10**8 + 3 * (10**11 + 1)
    assert packing.optimal and packing.cost == -(-volume // 3) and packing.loads.sum() == volume


def test_many_items_in_many_bins():
    sizes = np.random.default_rng(0).integers(1, 10**6, 50_000)
    packing = balance_items(sizes, 500)
    assert np.bincount(packing.assignment, sizes).max() == packing.cost
    assert packing.cost <= packing.cost_bound * (1 + 1e-6)


@pytest.mark.parametrize(
    ("sizes", "bins", "settings", "words"),
    [
        *(([1], bins, {}, "num_bins") for bins in (0, 2.0, True, None, 10**7)),
        ({"a": -1}, 2, {}, "item 'a'"),
        ([1], 2, {"seed": -1}, "seed"),
        ([1], 2, {"time_limit": -1}, "time_limit"),
        (range(100), 10**6, {"counts": [10**9] * 100}, "lower num_bins"),
    ],
)
def test_bad_input_is_named(sizes, bins, settings, words):
    with pytest.raises(InputError, match=words):
        balance_items(sizes, bins, **settings)


def test_groups_and_heuristics_are_refused():
    with pytest.raises(InputError, match="groups"):
        balance_request(given_items([1], groups=["a"]), 2)
    with pytest.raises(InputError, match="heuristic"):
        balance_lengths(balance_request(given_items([1]), 2), search_options("bfd", None, 0))


def test_it_needs_no_jax():
    code = "import jaxpack; jaxpack.balance_items([n**3 for n in range(99, 199)], 30, time_limit=1)"
    done = subprocess.run([sys.executable, "-c", f"{NO_JAX}\n{code}"], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
