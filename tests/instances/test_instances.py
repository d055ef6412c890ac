"""Generators, settings for data, sampling and bounds."""

import itertools

import numpy as np
import pytest
import reference
from scipy.optimize import linprog

from jaxpack import Data
from jaxpack.data.sampling import Sampler
from jaxpack.instances.onedim.batch import from_histograms
from jaxpack.instances.onedim.bounds import _long_items_bound, bins_bound, l1, l2
from jaxpack.instances.onedim.generators import generate
from jaxpack.instances.onedim.lp import lp_bound
from jaxpack.instances.problem import plain


def draw(count=200, **settings):
    return generate(Data(**settings).conditions()[0], count, np.random.default_rng(0))


@pytest.mark.parametrize(
    "shape, mean, deviation",
    [
        ("uniform", 50.5, 28.9),
        ("normal", 50.5, 16.4),
        ("weibull", 40.2, 14.6),
        ("skewed", 29.1, 16.0),
        ("bimodal", 50.5, 26.7),
    ],
)
def test_shapes(shape, mean, deviation):
    batch = draw(capacity=100, ranges=[[1, 100]], items=1000, shapes=shape)
    sizes = np.repeat(batch.sizes[0], batch.counts.sum(axis=0))
    assert (batch.items == 1000).all()
    assert (sizes.mean(), sizes.std()) == pytest.approx((mean, deviation), abs=0.2)


@pytest.mark.parametrize("capacity", [20, 21, 23, 150, 1000])
def test_triplets_fill_their_bins(capacity):
    batch = draw(capacity=capacity, items=100, shapes="triplet")
    assert (batch.items == 102).all() and (batch.volumes == 34 * capacity).all()


def test_the_default_ranges_follow_the_capacity():
    def ranges(capacity):
        return [(c.low, c.high) for c in Data(capacity=capacity, items=1).conditions()]

    assert ranges(150) == [(20, 80), (1, 150), (30, 70), (1, 80)]
    assert ranges(75) == [(10, 40), (1, 75), (15, 35), (1, 40)]
    assert ranges(300) == [(40, 160), (1, 300), (60, 140), (1, 160)]
    assert ranges(1) == [(1, 1)]
    assert len(ranges([75, 150])) == 8


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"capacity": 75, "ranges": [[20, 80]]}, "does not fit the capacity 75"),
        ({"capacity": 0}, "data.capacity"),
        ({"capacity": 1.5}, "data.capacity"),
        ({"capacity": 2**20}, "data.capacity"),
        ({"ranges": [[80, 20]]}, "low <= high"),
        ({"ranges": [[0, 20]]}, "1 <= low"),
        ({"ranges": [[1, 2, 3]]}, "Write ranges"),
        ({"ranges": [[0.5, 1.5]]}, "shares"),
        ({"ranges": []}, "empty"),
        ({"ranges": "x"}, "Write ranges"),
        ({"items": [0]}, "data.items"),
        ({"shapes": "norml"}, "Did you mean normal"),
        ({"instances": 0}, "data.instances"),
        ({"kind": "files"}, "needs data.path"),
        ({"path": "x", "items": [5]}, "do not apply"),
        ({"shapes": "triplet", "capacity": 9}, "Triplets need"),
        ({"holdout": 1}, "data.holdout"),
    ],
)
def test_impossible_data_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Data(**settings)


def test_training_validation_and_fresh_cases_differ():
    sampler = Sampler(Data(), 0)
    parts = (
        sampler.training(0),
        sampler.training(1),
        sampler.validation(48),
        sampler.fresh(),
        Sampler(Data(), 0, 1).validation(48),
    )
    assert len(parts[0]) == 48
    salts = np.concatenate([part.salts(0) for part in parts])
    assert len(set(salts.tolist())) == len(salts)


def test_files_are_resampled_and_some_kept_back(tmp_path):
    for i in range(8):  # each file has two sizes of its own
        (tmp_path / f"{i}.txt").write_text("40\n100\n" + f"{10 + i}\n{50 + i}\n" * 20)
    sampler = Sampler(Data(path=tmp_path), 3)
    training, fresh = sampler.training(0), sampler.fresh()
    used, kept = (set(batch.sizes[batch.counts > 0].tolist()) for batch in (training, fresh))
    assert (len(used), len(kept), len(used | kept)) == (12, 4, 16)
    assert (training.items == 40).all() and len(set(training.counts[:, 0].tolist())) > 3


@pytest.mark.parametrize("count", [3, 3 * 10**6, 3 * 10**10])
def test_the_lp_bound_at_any_scale(count):
    # No bin holds more than three of these, and they can all go in threes.
    assert lp_bound(np.array([43, 45, 52, 53]), np.full(4, count), 150) == pytest.approx(
        4 * count // 3, abs=1
    )


def test_l2_is_martello_and_toths():
    rng = np.random.default_rng(1)
    for capacity in (1, 2, 9, 10, 50):
        instances = [reference.random_sizes(rng, capacity, 25) for _ in range(150)]
        batch = from_histograms(reference.histograms(instances, capacity), capacity)
        assert l2(batch).tolist() == [reference.l2(sizes, capacity) for sizes in instances]
        assert l1(batch).tolist() == [-(-sum(sizes) // capacity) for sizes in instances]


def long_items_bound(sizes, capacity):
    return _long_items_bound(*np.unique(sizes, return_counts=True), capacity)


@pytest.mark.parametrize("capacity", [1, 2, 3, 4, 7, 12, 13, 30, 101])
def test_the_long_items_bound_is_never_above_the_optimum(capacity):
    rng = np.random.default_rng(capacity)
    for _ in range(150):
        low = rng.choice([0, capacity // 4, capacity // 3])
        high = rng.choice([capacity // 2 + 1, 3 * capacity // 4 + 1, capacity])
        sizes = rng.integers(low, high + 1, rng.integers(1, 9)).tolist()
        bound, optimum = long_items_bound(sizes, capacity), reference.optimum(sizes, capacity)
        problem = plain(*np.unique(sizes, return_counts=True), capacity)
        assert bound <= bins_bound(problem) <= optimum, sizes
        assert bound == optimum or 3 * min(sizes) <= capacity, sizes


def test_the_long_items_bound_proves_what_l2_cannot():
    assert (long_items_bound([34] * 10, 100), reference.l2([34] * 10, 100)) == (5, 4)
    assert (long_items_bound([26] * 12, 100), long_items_bound([25] * 12, 100)) == (4, 0)
    huge = np.array([34 * 10**20], object), np.array([10**12 + 1]), 10**22
    assert _long_items_bound(*huge) == 10**12 // 2 + 1


def test_the_lp_bound_is_that_of_the_lp_over_all_patterns():
    rng, above_l2 = np.random.default_rng(2), 0
    for _ in range(60):
        sizes, counts = (
            np.sort(rng.choice(np.arange(7, 25), 4, replace=False)),
            rng.integers(1, 30, 4),
        )
        patterns = [
            p for p in itertools.product(*(range(min(n, 5) + 1) for n in counts)) if sizes @ p <= 40
        ]
        value = linprog(np.ones(len(patterns)), -np.transpose(patterns), -counts).fun
        assert lp_bound(sizes, counts, 40) == np.ceil(value - 1e-7)
        above_l2 += np.ceil(value - 1e-7) > reference.l2(np.repeat(sizes, counts).tolist(), 40)
    assert above_l2 > 10
