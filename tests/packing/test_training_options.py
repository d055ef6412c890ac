"""`max_items`, `round_to`, `bins_multiple` and `shuffle`, alone and together."""

import functools
import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest

from jaxpack import InputError, Stock, pack_items

OPTIONS = "max_items", "round_to", "bins_multiple", "shuffle"
MIXES = [mix for count in range(1, 5) for mix in itertools.combinations(OPTIONS, count)]


def padded(size, round_to):
    return -(-size // (round_to or 1)) * (round_to or 1)


def fewest(items, capacity, max_items=None, round_to=None, bins_multiple=1, **_):
    """By brute force, for (size, group) items. Any number from there to one bin an item works."""

    @functools.cache
    def bins(left):
        if not left:
            return 0
        first, rest, best = left[0], left[1:], math.inf
        for count in range(min(len(left), max_items or len(left))):
            for others in itertools.combinations(rest, count):
                held = [items[at] for at in (first, *others)]
                load = sum(padded(size, round_to) for size, _ in held)
                if load <= capacity and len({group for _, group in held}) == 1:
                    best = min(best, 1 + bins(tuple(at for at in rest if at not in others)))
        return best

    return padded(bins(tuple(range(len(items)))), bins_multiple)


def check(packing, items, capacity, max_items=None, round_to=None, bins_multiple=1, **_):
    assert sorted(at for members in packing.bins for at in members) == list(range(len(items)))
    assert packing.num_bins == len(packing.bins) and packing.num_bins % bins_multiple == 0
    contents = []
    for number, members in enumerate(packing.bins):
        assert 1 <= len(members) <= (max_items or math.inf)
        assert len({items[at][1] for at in members}) == 1
        assert (packing.assignment[members] == number).all()
        contents.append(tuple(sorted(padded(items[at][0], round_to) for at in members)[::-1]))
    assert packing.loads.tolist() == list(map(sum, contents)) and packing.loads.max() <= capacity
    assert packing.stock.tolist() == [0] * packing.num_bins
    listed = Counter(sizes for sizes, bins in packing.patterns for _ in range(bins))
    assert listed == Counter(contents)
    assert packing.fill == sum(size for size, _ in items) / (capacity * packing.num_bins)
    assert packing.optimal == (packing.num_bins == packing.lower_bound)


def drawn_options(mix, rng):
    values = rng.randint(1, 4), rng.choice([2, 4, 5]), rng.randint(2, 4), True
    return {name: value for name, value in zip(OPTIONS, values, strict=True) if name in mix}


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_small_cases_are_valid_and_their_bound_holds(mix):
    rng = random.Random(str(mix))
    for seed in range(25):
        sizes = [rng.choice([0, *range(21)]) for _ in range(rng.randint(1, 4))]
        counts = [rng.randint(not at, 2) for at in range(len(sizes))]
        groups = [rng.choice("ab"[: 1 + seed % 2]) for _ in sizes]
        items = [(s, g) for s, g, n in zip(sizes, groups, counts, strict=True) for _ in range(n)]
        options = drawn_options(mix, rng)
        columns = {"counts": counts, "groups": groups if seed % 2 else None, "seed": seed}
        if (best := fewest(items, 22, **options)) > len(items):
            with pytest.raises(InputError, match="bins_multiple"):
                pack_items(sizes, 22, **columns, **options)
            continue
        packing = pack_items(sizes, 22, **columns, **options)
        check(packing, items, 22, **options)
        assert packing.lower_bound <= best == packing.num_bins


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_larger_cases_are_valid(mix):
    rng = random.Random(str(mix))
    items = [(rng.randint(0, 24), rng.choice("abc")) for _ in range(400)]
    options, (sizes, groups) = drawn_options(mix, rng), zip(*items, strict=True)
    check(pack_items(sizes, 40, groups=groups, **options), items, 40, **options)


@pytest.mark.parametrize(
    ("options", "bins"),
    [
        ({}, 3),
        ({"max_items": 4}, 8),
        ({"round_to": 4}, 15),
        ({"bins_multiple": 7}, 7),
        ({"max_items": 1, "round_to": 4, "bins_multiple": 6}, 30),
        ({"max_items": 4, "round_to": 3, "bins_multiple": 4, "shuffle": True}, 12),
    ],
)
def test_the_bound_knows_of_each_option(options, bins):
    packing = pack_items([1] * 30, 10, **options)
    assert packing.num_bins == packing.lower_bound == bins and packing.optimal


def test_items_of_size_zero_take_a_place_and_can_fill_a_pack():
    assert pack_items([0] * 7, 5, max_items=2).num_bins == 4
    assert sorted(pack_items([5, 0, 0], 5, bins_multiple=3).bins) == [[0], [1], [2]]


def test_the_seed_decides_the_order_of_packs_and_which_equal_items_meet():
    sizes = [7, 3, 6, 4, 9] * 20
    one, again, other = (pack_items(sizes, 10, shuffle=True, seed=seed) for seed in (1, 1, 2))
    assert one.bins == again.bins and one.patterns == other.patterns
    assert one.loads.tolist() != other.loads.tolist()
    assert len(set(map(tuple, one.bins)) & set(map(tuple, other.bins))) < 20 + 10  # 9s are alone
    assert pack_items(sizes, 10, seed=1).bins == pack_items(sizes, 10, seed=2).bins


def test_a_shuffled_pack_keeps_its_stock():
    sizes, lengths = np.array([9, 5, 3, 3] * 10), np.array([5, 6, 9])
    packing = pack_items(sizes, lengths.tolist(), shuffle=True, max_items=2)
    assert np.array_equal(np.bincount(packing.assignment, sizes), packing.loads)
    assert np.array_equal(lengths[packing.stock], packing.loads)


@pytest.mark.parametrize(
    ("capacity", "options", "words"),
    [
        *((10, {"max_items": bad}, "max_items") for bad in (0, 1.5, True, "2")),
        *((10, {"round_to": bad}, "round_to") for bad in (0, -1, "8", math.nan)),
        *((10, {"bins_multiple": bad}, "bins_multiple") for bad in (0, 2.0, 4)),
        (10, {"shuffle": 3}, "shuffle"),
        (10, {"round_to": 4}, "item 2: 9 is too large.*multiples of 4"),
        ([10, 12], {"bins_multiple": 2}, "bins_multiple"),
        ([Stock(10, count=3)], {"bins_multiple": 2}, "bins_multiple"),
        (10, {"max_items": 2, "heuristic": "ffd"}, "ffd.*max_items"),
        (10, {"shuffle": True, "heuristic": "online-or"}, "shuffle"),
        (10, {"bins_multiple": 2, "heuristic": "online-or"}, "bins_multiple"),
    ],
)
def test_refusals_name_the_option(capacity, options, words):
    with pytest.raises(InputError, match=words):
        pack_items([1, 2, 9], capacity, **options)


@pytest.mark.parametrize(
    "sizes, items, options",
    [
        ((200, 2000), 400, {"bins_multiple": 8}),
        ((200, 2000), 400, {"bins_multiple": 48, "max_items": 9, "round_to": 64}),
        ((500, 6000), 5000, {"bins_multiple": 64, "shuffle": True}),
        ((1, 9), 100_000, {"bins_multiple": 8}),
    ],
)
def test_bins_multiple_leaves_the_packs_nearly_even(sizes, items, options):
    lengths = np.random.default_rng(0).integers(*sizes, items)
    packing = pack_items(lengths, 16384, **options)
    assert packing.num_bins % options["bins_multiple"] == 0
    assert packing.loads.min() >= 0.94 * packing.loads.max()
    assert max(map(len, packing.bins)) <= options.get("max_items", items)
