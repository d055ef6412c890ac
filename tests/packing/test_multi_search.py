"""The search in several dimensions. Every result has also passed the product's own checker."""

from itertools import product

import numpy as np
import pytest

from jaxpack import InputError, Stock, pack_boxes, pack_rectangles, pack_vectors
from jaxpack.packing.multidim import greedy, rounds


def cut_up(sides, pieces, rng):
    """One bin, sawn into pieces that fill it."""
    parts = [list(sides)]
    while len(parts) < pieces:
        part = max(parts, key=np.prod)
        axis = int(np.argmax(part))
        parts.append(part.copy())
        part[axis] = int(rng.integers(part[axis] // 4, part[axis] * 3 // 4))
        parts[-1][axis] -= part[axis]
    return parts


def test_the_search_finds_planted_optima_that_the_rule_misses():
    rng, once = np.random.default_rng(0), []
    for _ in range(6):
        sizes = [part for _ in range(5) for part in cut_up((200, 150), 4, rng)]
        once.append(pack_rectangles(sizes, (200, 150), heuristic="general-rectangles").num_bins)
        found = pack_rectangles(sizes, (200, 150))
        assert (found.num_bins, found.optimal) == (5, True)
    assert max(once) > 5


def least_cost(sizes, stocks):
    """By trying every way to give each item one of the bins."""
    bins = [stock for stock in stocks for _ in range(stock.count)]
    rooms, costs = np.array([b.size for b in bins]), np.array([b.cost for b in bins])
    chosen = np.array(list(product(range(len(bins)), repeat=len(sizes))))
    holds = chosen[:, None] == np.arange(len(bins))[:, None]
    valid = (holds @ sizes <= rooms).all(axis=(1, 2))
    return (holds.any(axis=2) @ costs)[valid].min() if valid.any() else None


def test_costs_and_bounds_against_brute_force():
    rng, solved = np.random.default_rng(0), []
    for _ in range(25):
        sizes = rng.integers(1, 12, (6, 2))
        stocks = [
            Stock(tuple(rng.integers(11, 25, 2).tolist()), count, int(rng.integers(0, 9)))
            for count in (1, 1, 2)
        ]
        if (best := least_cost(sizes, stocks)) is None:
            with pytest.raises(InputError):
                pack_vectors(sizes, stocks)
            continue
        found = pack_vectors(sizes, stocks)
        assert found.cost_bound <= best == found.cost
        assert (np.bincount(found.stock, minlength=3) <= [1, 1, 2]).all()
        solved.append(found.optimal)
    assert len(solved) > 15
    assert any(solved)


def test_a_group_that_needs_the_one_large_sheet_gets_it():
    stocks = [Stock((100, 100), count=1, cost=0), Stock((50, 50), cost=5)]
    found = pack_rectangles([(40, 30), (90, 80)], stocks, groups=["ash", "oak"])
    assert found.stock[found.assignment].tolist() == [1, 0]


def test_more_kinds_than_a_step_sees_and_more_items_than_a_window(monkeypatch):
    monkeypatch.setattr(greedy, "MOST_KINDS", 128)
    monkeypatch.setattr(rounds, "_WINDOW", 200)
    sizes = np.random.default_rng(0).integers(10, 120, (900, 2))
    once = pack_rectangles(sizes, (200, 150), heuristic="general-rectangles")
    assert once.lower_bound <= pack_rectangles(sizes, (200, 150)).num_bins < once.num_bins
    assert once.fill > 0.88


def test_long_tables_compile():
    """XLA treats the reductions of long rows in another way than short ones."""
    sizes = np.random.default_rng(0).integers(1, 400, (2100, 2))
    assert pack_vectors(sizes, (1000, 1000), heuristic="dot-product").fill > 0.95


def test_equal_boxes_make_a_full_grid_across_calls_of_the_engine():
    found = pack_boxes([(2, 3, 5)], (40, 60, 100), counts=[16_000])
    assert (found.num_bins, found.fill) == (2, 1)
