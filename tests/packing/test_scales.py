"""Counts and sizes at every scale up to the stated limits."""

from collections import Counter

import numpy as np
import pytest

from jaxpack import pack_items
from jaxpack.instances.onedim.batch import single
from jaxpack.instances.onedim.bounds import l2
from jaxpack.instances.onedim.lp import lp_bound


def checked(sizes, capacity, counts, **settings):
    packing, placed = pack_items(sizes, capacity, counts=counts, **settings), Counter()
    for pattern, bins in packing.patterns:
        assert bins > 0 and sum(pattern) <= capacity
        for size in pattern:
            placed[size] += bins
    assert placed == dict(zip(sizes, counts, strict=True))
    volume = sum(size * count for size, count in placed.items())
    assert -(-volume // capacity) <= packing.lower_bound <= packing.num_bins
    return packing


def test_slightly_negative_uses_make_no_bins():
    sizes = [21, 306, 14, 240, 419, 91, 345, 23, 365, 176]
    packing = checked(sizes, 1000, [88611124097] * 5 + [13652] * 5)
    assert packing.num_bins <= packing.lower_bound + 1


@pytest.mark.parametrize("power", range(13))
def test_the_obvious_is_proven(power):
    for size, together in (4, 2), (3, 3):
        for count in {10**power, max(10**power - 1, 1)}:
            packing = checked([size], 10, [count], time_limit=2)
            assert packing.optimal and packing.num_bins == -(-count // together)


@pytest.mark.parametrize("power", range(0, 12))
def test_mixed_counts_end_at_the_bound(power):
    rng = np.random.default_rng(power)
    for scale in (1, 1, 1, 10**9, 10**50):
        sizes = [int(size) * scale for size in rng.choice(np.arange(10, 600), 10, replace=False)]
        counts = np.ceil(10 ** (power * rng.choice([1, 1, 0.4, 0], 10)) * rng.random(10))
        packing = checked(sizes, 1000 * scale, counts.astype(int).tolist())
        assert packing.num_bins <= packing.lower_bound + 2


@pytest.mark.parametrize("power", range(0, 12))
def test_the_lp_bound_is_never_below_l2_nor_above_a_planted_optimum(power):
    rng = np.random.default_rng(power)
    for _ in range(5):
        demand, bins = Counter(), rng.integers(1, 10**power + 1, 3).tolist()
        for count in bins:
            for size in np.diff([0, *sorted(rng.choice(149, 2, replace=False) + 1), 150]):
                demand[size] += count
        sizes, counts = np.array(sorted(demand.items())).T
        assert l2(single(150, sizes, counts))[0] <= lp_bound(sizes, counts, 150) == sum(bins)
