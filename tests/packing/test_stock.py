"""Several stock lengths, supplies, groups and trim."""

import math
import random
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from reference_stock import exact, holds, optima, price

from jaxpack import InputError, Stock, pack_items


def checked(sizes, stock, groups=None, time_limit=None, **rules):
    packing = pack_items(sizes, stock, groups=groups, time_limit=time_limit, **rules)
    pieces = list(zip(sizes, groups or [None] * len(sizes), strict=True))
    assert sorted(at for members in packing.bins for at in members) == list(range(len(sizes)))
    for members, used, load in zip(packing.bins, packing.stock, packing.loads, strict=True):
        assert holds(stock[used], [pieces[at] for at in members], **rules)
        assert load == float(sum(exact(sizes[at]) for at in members))
    for used, count in Counter(packing.stock.tolist()).items():
        assert stock[used].count is None or count <= stock[used].count
    assert packing.cost == float(sum(price(stock[used]) for used in packing.stock))
    assert packing.cost_bound <= packing.cost and packing.lower_bound <= packing.num_bins
    assert packing.optimal == (packing.cost == packing.cost_bound)
    return packing


def least_cost(sizes, stock, groups, **rules):
    return optima(sizes, stock, groups, rules)[0]


def small_job(rng):
    sizes = [rng.choice([0, *range(8, 60)]) for _ in range(rng.randint(1, 8))]
    groups = rng.choice([None, [rng.choice("ab") for _ in sizes]])
    stock = [
        Stock(
            rng.randint(40, 120),
            rng.choice([None, 0, 1, 1, 2, 3]),
            rng.choice([None, 0, rng.randint(1, 99), rng.randint(1, 999) / 10]),
            rng.choice([None, None, "a", "b"]) if groups else None,
        )
        for _ in range(rng.randint(1, 4))
    ]
    rules = {"kerf": rng.choice([0, 1.5]), "trim": rng.choice([0, 2])}
    return sizes, stock, groups, rules | {"max_items": rng.choice([None, None, 2, 3])}


def test_small_jobs_against_an_exact_solver():
    rng, outcomes = random.Random(0), Counter()
    for _ in range(300):
        sizes, stock, groups, rules = small_job(rng)
        optimum = least_cost(sizes, stock, groups, **rules)
        if optimum == math.inf:
            with pytest.raises(InputError, match=r"cannot hold|too large|no stock"):
                pack_items(sizes, stock, groups=groups, **rules)
        else:
            packing = checked(sizes, stock, groups, **rules)
            assert packing.cost_bound == packing.cost == float(optimum)
        outcomes[optimum < math.inf] += 1
    assert min(outcomes.values()) > 50


def test_a_choice_of_lengths_is_never_dearer_than_one_of_them():
    rng = np.random.default_rng(1)
    for _ in range(15):
        sizes = rng.integers(900, 3000, rng.integers(20, 60)).tolist()
        stock = [
            Stock(length, cost=int(length * rng.uniform(1, 1.1))) for length in (4000, 6000, 6500)
        ]
        alone = [pack_items(sizes, e.size, kerf=3).num_bins * e.cost for e in stock]
        assert checked(sizes, stock, kerf=3).cost <= min(alone)


def test_plain_lengths_cost_their_size():
    for lengths in [6000, 12000], (6000, 12000), np.array([6000, 12000]):
        packing = pack_items([7000, 5000, 5500], lengths)
        assert (packing.cost, packing.stock.tolist(), packing.optimal) == (18000, [1, 0], True)
    assert (pack_items([6, 6], 10).cost, pack_items([6, 6], 10).stock.tolist()) == (20, [0, 0])
    assert pack_items([], [10, 20]).cost == 0


def test_offcuts_go_first():
    stock = [Stock(6000, cost=Decimal("31.5")), Stock(2350, count=2, cost=0)]
    packing = checked([2300, 2300, 2300, 3000], stock, kerf=3, trim=10)
    assert (packing.cost, sorted(packing.stock)) == (31.5, [0, 1, 1])


def test_trim_is_lost_at_each_end():
    assert pack_items([40, 40], 100, trim=10).num_bins == 1
    assert pack_items([40, 40.5], 100, trim=10).num_bins == 2
    assert pack_items([80], 100, trim=10, kerf=5).fill == 0.8


@pytest.mark.parametrize("heuristic", [None, "bfd", "ffd", "general", "best-fit"])
def test_groups_share_no_bin(heuristic):
    sizes, groups = (
        {"a": 3, "b": 3, "c": 3, "d": 0, "e": 0},
        dict(zip("edcba", "zyxyx", strict=True)),
    )
    packing = pack_items(sizes, 10, groups=groups, heuristic=heuristic)
    assert sorted(packing.bins) == [["a", "c"], ["b", "d"], ["e"]] and packing.optimal


def test_a_shared_offcut_goes_to_the_group_that_it_saves_most():
    stock = [
        Stock(100, count=1, cost=0),
        Stock(100, cost=1, group="pine"),
        Stock(100, cost=9, group="oak"),
    ]
    packing = checked([90, 50], stock, ["pine", "oak"])
    assert packing.cost == 1 and packing.optimal


def test_a_tight_supply_is_met():
    rng = np.random.default_rng(2)
    lengths = rng.integers(2000, 6000, 25).tolist()
    sizes = [
        n
        for length in lengths
        for n in np.diff([0, *sorted(rng.integers(1, length, 2)), length]).tolist()
    ]
    checked(sizes, [Stock(length + 10, count=1) for length in lengths])


def test_huge_counts_with_a_choice_of_stock():
    packing = pack_items([7, 4], [Stock(11, count=10**9, cost=1), 8], counts=[3 * 10**9, 10**9])
    assert packing.cost == 17 * 10**9 and packing.optimal


def test_the_waste_is_gathered_into_one_offcut():
    packing = pack_items([50, 40, 30, 30, 25, 20, 20], [100])
    assert sorted(packing.loads) == [20, 95, 100]


def test_a_repeated_order_gets_few_patterns():
    kit = [2100, 1500, 900, 800, 600]
    packing = pack_items(kit, [6000], counts=[40] * 5, kerf=3)
    assert packing.num_bins == 40 and len(packing.patterns) <= 4


@pytest.mark.parametrize(
    "sizes, stock, settings, message",
    [
        ([60] * 3, [Stock(100, 2)], {}, "cannot hold the job.*1 of 60.*1 more stock of 100"),
        ([90, 90], [Stock(100, 1), 50], {"groups": "aa"}, "Give a list"),
        ([90, 90], [Stock(100, 1), 50], {"groups": ["oak"] * 2}, "1 of 90 in the group 'oak'"),
        ([9], [Stock(10, group="Oak")], {"groups": ["oak"]}, "no stock.*'oak'.*'Oak'"),
        ([9], [Stock(10, group="oak")], {}, "items have no groups"),
        ([90], [80, 100], {"trim": 6}, "item 0: 90 is too large.*100, with a trim of 6"),
        ([1], 10, {"trim": 5}, "leaves nothing"),
        ([1], [], {}, "0 entries"),
        ([1], [10, -1], {}, "stock 1 -1 is negative"),
        ([1], [Stock(10, count=1.5)], {}, "count 1.5"),
        ([1], [Stock(10, cost=-1)], {}, "cost -1"),
        ([1], [Stock(10, count=0)], {}, "no stock"),
        ([1, 2], 10, {"groups": [1]}, "2 sizes but 1 groups"),
        ([1, 2], 10, {"groups": [1, math.nan]}, "item 1: the group is nan"),
        ([1], [10, 20], {"heuristic": "bfd"}, "bfd cannot go with several"),
    ],
)
def test_bad_stock_is_named(sizes, stock, settings, message):
    with pytest.raises(InputError, match=message):
        pack_items(sizes, stock, **settings)
