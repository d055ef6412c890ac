"""Stocks with a kerf, a trim or a limit on items of their own."""

import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from reference_stock import holds, optima

from jaxpack import InputError, Stock, pack_items
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.instances.onedim.lp import relax
from jaxpack.instances.problem import UNLIMITED
from jaxpack.packing import layout
from jaxpack.packing.bin_packing.rules import without_engine
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.request import GivenItems
from jaxpack.packing.stock import TableStock
from jaxpack.packing.subproblems import split


def checked(sizes, stock, groups, rules, **options):
    packing = pack_items(sizes, stock, groups=groups, **rules, **options)
    pieces = list(zip(sizes, groups or [None] * len(sizes), strict=True))
    assert sorted(at for members in packing.bins for at in members) == list(range(len(sizes)))
    for members, used, load in zip(packing.bins, packing.stock, packing.loads, strict=True):
        assert holds(stock[used], [pieces[at] for at in members], **rules)
        assert load == sum(sizes[at] for at in members)
    for used, count in Counter(packing.stock.tolist()).items():
        assert count <= (stock[used].count or math.inf)
    assert packing.cost_bound <= packing.cost == sum(stock[used].cost for used in packing.stock)
    return packing


def job(rng, items, supplies):
    sizes = [rng.choice([0, 0, *range(5, 45)]) for _ in range(items)]
    groups = rng.choice([None, [rng.choice("ab") for _ in sizes]])
    stock = [
        TableStock(
            rng.randint(55, 110),
            rng.choice(supplies),
            rng.randint(1, 30),
            rng.choice([None, "a", "b"]) if groups and at else None,
            max_items=rng.choice([None, None, 1, 2, 3, 50]),
            kerf=rng.choice([None, 0, 2.5, 9, 200]),
            trim=rng.choice([None, 0, 4.25]),
        )
        for at in range(rng.randint(1, 4))
    ]
    rules = {"kerf": rng.choice([0, 3]), "trim": rng.choice([0, 2])}
    return sizes, stock, groups, rules | {"max_items": rng.choice([None, None, None, 3])}


def test_tiny_jobs_against_brute_force():
    rng, outcomes = random.Random(0), Counter()
    for _ in range(120):
        sizes, stock, groups, rules = given = job(rng, rng.randint(2, 6), [None, 1, 1, 2])
        cost, bins = optima(*given)
        outcomes[cost < math.inf] += 1
        if cost == math.inf:
            with pytest.raises(InputError, match="cannot hold"):
                pack_items(sizes, stock, groups=groups, **rules)
            continue
        packing = checked(*given)
        assert packing.cost_bound == packing.cost == cost and packing.lower_bound <= bins
    assert min(outcomes.values()) > 10


@pytest.mark.parametrize("scale", [1, 10**20 + 1])
def test_larger_jobs_keep_the_limits(scale):
    """The larger scale needs Python's integers, and its LP rounds the sizes and the kerfs."""
    rng = random.Random(1)
    for _ in range(6 if scale == 1 else 1):
        sizes, stock, groups, rules = job(rng, 24, [None, 3])
        sizes = [size * scale + (scale > 1) * rng.randrange(9) for size in sizes]
        stock.append(TableStock(70, cost=25, kerf=5))
        stock = [replace(e, size=e.size * scale, kerf=int(e.kerf or 0) * scale) for e in stock]
        packing = pack_items(sizes, stock, groups=groups, **rules)
        for members, used in zip(packing.bins, packing.stock, strict=True):
            assert holds(stock[used], [(sizes[i], groups and groups[i]) for i in members], **rules)


def test_the_lp_prices_each_stock_by_its_own_limits():
    stock = [TableStock(100, cost=9, max_items=3), TableStock(100, cost=10, kerf=10)]
    request = lengths_request(GivenItems([10], [150]), stock)
    assert relax(request.problem).bound == 300  # Five fit beside the wide kerf.


def test_the_checker_knows_each_stock():
    stock = [TableStock(10), TableStock(10, kerf=1), TableStock(10, max_items=1)]
    problem = lengths_request(GivenItems([5, 5]), stock).problem
    layout.check(layout.of_patterns(Counter([(0, ((0, 2),))])), problem)
    for used in 1, 2:
        with pytest.raises(RuntimeError):
            layout.check(layout.of_patterns(Counter([(used, ((0, 2),))])), problem)


@pytest.mark.parametrize("heuristic", [None, "bfd", "best-fit"])
def test_each_material_has_its_own_kerf(heuristic):
    stock = [TableStock(10, cost=1, group="a", kerf=0), TableStock(10, cost=1, group="b")]
    with without_engine():  # Compiling would be nearly all of this test's time.
        packing = checked([5] * 4, stock, [*"aabb"], {"kerf": 1}, heuristic=heuristic)
    assert sorted(packing.bins) == [[0, 1], [2], [3]] and packing.optimal


def test_a_subproblem_of_sheets_takes_its_shared_kerf_into_every_side():
    two, stock = (
        np.arange(2),
        ([1] * 3, np.full(3, UNLIMITED), np.array([[1, 0, 0], [0, 1, 1]]) > 0),
    )
    sheets = MultiProblem(
        *(np.full((2, 2), 4), two + 1, two, np.full((3, 2), 9), *stock, None, np.array([1, 2, 5])),
        geometry="rectangles",
        turns=np.ones((2, 2), bool),
        weights=0 * two,
        payloads=np.zeros(3, int),
    )
    first, second = (part.problem for part in split(sheets))
    assert (first.sizes.tolist(), first.extra_kerfs) == ([[5, 5]], None)
    assert (second.capacities.tolist(), second.extra_kerfs.tolist()) == ([[11, 11]] * 2, [0, 3])


@pytest.mark.parametrize(
    "sizes, stock, message",
    [
        ([1] * 7, [Stock(9, 1, max_items=2)], "5 of 1, which 3 more stock of 9 would"),
        ([4] * 3, [TableStock(10, 1, kerf=1, trim=1)], "2 of 4, which 2 more stock of 10 would"),
        ([4] * 3, [TableStock(9, 1, kerf=2), TableStock(9, 0)], "2 of 4, which 2 more stock of 9"),
        ([9], [TableStock(12, trim=2), TableStock(7)], "is 12, with a trim of 2 at each end"),
        ([1], [TableStock(4, trim=2)], "A trim of 2 at each end leaves nothing"),
        ([1], [TableStock(4, kerf=-1)], "kerf -1 is negative"),
        ([1], [Stock(4, max_items=0)], "max_items of stock 0"),
        ([1], [Stock(4, max_weight=3)], "Stock 0 has a max_weight"),
    ],
)
def test_refusals_speak_of_the_stock_as_it_is(sizes, stock, message):
    with pytest.raises(InputError, match=message):
        pack_items(sizes, stock)
