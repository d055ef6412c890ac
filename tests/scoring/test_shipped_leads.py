"""`forecast-2` and `general-3` keep their lead where the rules before them lose it."""

import numpy as np
import pytest

from jaxpack import Data, find_hard_instances, score_heuristics


def ratios(instances):
    """Return the bins less one over best fit's, for `forecast` and then for `forecast-2`."""
    chunks = score_heuristics(["forecast", "forecast-2"], instances, on_problem=print)
    return np.hstack([(scores.bins - 1) / scores.baseline_bins for scores in chunks])


@pytest.mark.parametrize("number, most", [(1, 3.3), (2, 2.3), (3, 1.4), (4, 0.7)])
def test_forecast_2_on_the_or_sets(public_data, number, most):
    data = Data(path=public_data / f"orlib/binpack{number}.txt")
    (scores,) = score_heuristics("forecast-2", data, bound="l1")
    assert 100 * (scores.bins.sum() / scores.lower_bounds.sum() - 1) <= most


def test_forecast_2_has_best_fits_bins_on_tiny_items():
    sizes = np.random.default_rng(0).integers(1, 11, 10_000)
    (scores,) = score_heuristics(["forecast", "forecast-2", "best-fit"], [(sizes, 1000)])
    old, new, best_fit = scores.bins[:, 0]
    assert new == best_fit and old > 1.2 * best_fit


def test_forecast_2_is_near_best_fit_when_the_sizes_shrink_midway():
    rng = np.random.default_rng(1)
    streams = [
        np.concatenate([rng.integers(300, 501, large), rng.integers(10, 51, 1000 - large)])
        for large in range(100, 1000, 100)
    ]
    old, new = ratios([(sizes, 1000) for sizes in streams]).max(axis=1)
    assert new <= 1.07 and old > 1.3


@pytest.mark.parametrize(
    "sizes",
    [
        [510] * 200 + [20] * 400 + [490] * 200,
        [510, 90] * 200 + [490] * 200,
        [333, 2, 2, 2, 2] * 60,
    ],
)
def test_forecast_2_keeps_small_items_out_of_the_gaps_that_large_ones_need(sizes):
    assert ratios([(sizes, 1000)])[1] <= 1.07


def test_a_short_search_finds_no_great_loss_of_forecast_2():
    found = find_hard_instances("forecast-2", rounds=8, items=(20, 1000), capacity=(10, 250))
    assert found.ratios[0] <= 1.2


def test_general_3_is_ahead_of_general_2_on_two_peaks():
    rules = ["general-2", "general-3"]
    data = Data(ranges=[[20, 80], [30, 70]], items=[500], shapes="bimodal", instances=10)
    old, new = sum(scores.bins.sum(axis=1) for scores in score_heuristics(rules, data, bound="l1"))
    assert new < old
