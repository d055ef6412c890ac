"""`pack_items`."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import reference
from conftest import read_csv

from jaxpack import pack_items
from jaxpack.instances.problem import plain
from jaxpack.packing import layout
from jaxpack.packing.bin_packing.search import save_a_bin
from jaxpack.programs.catalog import NAMES, portfolio

ONLINE = "first-fit", "best-fit", "sum-of-squares", "online-general", "online-or", "online-weibull"


def checked(sizes, capacity, kerf=0, **settings):
    """Pack, and verify every view of the result in fractions."""
    packing = pack_items(sizes, capacity, kerf=kerf, **settings)
    exact = [Fraction(str(size)) for size in sizes]
    assert sorted(at for members in packing.bins for at in members) == list(range(len(sizes)))
    assert packing.lower_bound <= packing.num_bins == len(packing.bins)
    for number, members in enumerate(packing.bins):
        assert members and (packing.assignment[members] == number).all()
        assert sum(exact[at] for at in members) + Fraction(str(kerf)) * (
            len(members) - 1
        ) <= Fraction(str(capacity))
    patterns = {
        tuple(Fraction(str(size)) for size in pattern): count for pattern, count in packing.patterns
    }
    assert patterns == Counter(
        tuple(sorted((exact[at] for at in members), reverse=True)) for members in packing.bins
    )
    return packing


@pytest.mark.parametrize(
    "sizes, capacity, bins",
    [
        ([], 10, 0),
        ([0], 10, 1),
        ([0, 10, 0, 10], 10, 2),
        ([0.1, 0.2], 0.3, 1),
        ([0.1] * 3, 0.3, 1),
        ([0.7, 0.3000001], 1, 2),
        ([2, 2, 3, 3, 3, 3, 4, 4, 4, 6, 7, 7], 12, 4),
        (np.array([0.1, 0.2], np.float32), 0.3, 1),
        (np.array([200, 200, 100], np.uint8), 300, 2),
        (np.array([2**63, 2**63], np.uint64), 2**64, 1),
        ([2**63, 2**63 + 1], 2**64, 2),
        ([2**53 + 1, 0.5], 2**53 + 1, 2),
        ([Fraction(1, 3)] * 3, 1, 1),
        ([Decimal("0.5"), 0.5, 1, 1.0], 1, 3),
        (np.array([100, 100], np.int8), np.int8(127), 2),
        ([1e-30, 1e30], 1e30, 2),
    ],
)
def test_known_answers(sizes, capacity, bins):
    packing = checked(sizes, capacity)
    assert packing.num_bins == bins and packing.optimal


@pytest.mark.parametrize(
    "sizes, capacity, settings, message",
    [
        ([30, 55], 25, {}, "item 0: 30 is too large; item 1: 55 is too large.*25"),
        ({"a": 3, "b": 55}, 25, {}, "item 'b': 55"),
        ([1, -2], 9, {}, "item 1: -2 is negative"),
        ([1.0, float("nan")], 9, {}, "item 1: nan is not finite"),
        ([float("inf")], 9, {}, "item 0: inf is not finite"),
        ([1, "x"], 9, {}, "item 1: 'x' is not a number"),
        ([1, None], 9, {}, "item 1: None"),
        ([2, True], 9, {}, "item 1: True"),
        ([[1, 2]], 9, {}, "item 0"),
        ([Decimal("1e999999")], 9, {}, "60 digits"),
        ([Decimal("1e-999999")], 9, {}, "60 digits"),
        ([10**5000], 9, {}, "60 digits"),
        (np.ones((2, 2)), 9, {}, "flat"),
        ("123", 9, {}, "flat"),
        (5, 9, {}, "flat"),
        ([1], 0, {}, "capacity"),
        ([1], float("nan"), {}, "capacity"),
        ([1], "9", {}, "capacity"),
        ([1], 9, {"kerf": -1}, "kerf"),
        ([1], 9, {"counts": [1, 2]}, "1 sizes but 2 counts"),
        ([1], 9, {"counts": [1.5]}, "not a count"),
        ([1], 9, {"counts": [-1]}, "not a count"),
        ([1], 9, {"counts": [10**13]}, "too many"),
        ([1], 9, {"time_limit": -1}, "time_limit"),
        ([1], 9, {"time_limit": 1, "heuristic": "best-fit"}, "online"),
        ([1], 9, {"counts": [10**9], "heuristic": "smin"}, "one at a time"),
    ],
)
def test_bad_input_is_named(sizes, capacity, settings, message):
    with pytest.raises(ValueError, match=message):
        pack_items(sizes, capacity, **settings)


def test_identical_bins_are_one_pattern():
    assert checked([7, 3] * 90, 10).patterns == [((7, 3), 90)]


def test_ids_and_counts():
    packing = pack_items({"long": 7, "none": 99, "short": 3, "twin": 3}, 10, counts=[2, 0, 1, 1])
    assert sorted(packing.bins) == [["long", "short"], ["long", "twin"]]
    assert sorted(packing.assignment[:2]) == sorted(packing.assignment[2:]) == [0, 1]


def test_huge_counts_are_not_expanded():
    packing = pack_items([7, 3, 5], 10, counts=[10**11, 10**11, 4])
    assert packing.patterns == [((7, 3), 10**11), ((5, 5), 2)]
    with pytest.raises(ValueError, match="one by one"):
        packing.assignment  # noqa: B018


def test_kerf_is_charged_between_pieces_only():
    assert checked([100], 100, kerf=3).num_bins == 1
    assert checked([48.5, 48.5], 100, kerf=3).fill == pytest.approx(0.97)
    assert checked([48.5, 48.6], 100, kerf=3).num_bins == 2


@pytest.mark.parametrize("name", NAMES)
def test_every_rule_gives_a_valid_assignment(name):
    rng = np.random.default_rng(0)
    assert checked([*reference.random_sizes(rng, 150, 200), 0], 150, heuristic=name).method == name
    checked(rng.integers(0, 60, 80).tolist(), 100, kerf=2, heuristic=name)
    assert [checked(sizes, 5, heuristic=name).num_bins for sizes in ([], [0, 0])] == [0, 1]


@pytest.mark.parametrize("name", ["ffd", "smin", "best-fit"])
def test_a_named_rule_on_a_grid_too_fine_is_still_valid(name):
    checked(np.random.default_rng(0).random(200).tolist(), 1, heuristic=name)


def test_the_default_is_never_worse_than_an_exact_bfd():
    rng, better = np.random.default_rng(1), 0
    for capacity in (10, 150, 1000, 10**9, 4_700_000_000, 10**30):
        for _ in range(6):
            sizes = [int(capacity * share) + 1 for share in rng.uniform(0.15, 0.5, 120)]
            bfd = reference.bfd(sizes, capacity)
            assert (
                checked(sizes, capacity, heuristic="bfd").num_bins
                == bfd
                >= checked(sizes, capacity).num_bins
            )
            better += pack_items(sizes, capacity).num_bins < bfd
    assert better > 20


def test_exact_fits_survive_nine_decimals():
    firsts = np.random.default_rng(2).integers(1, 10**9, 100).tolist()
    sizes = [Decimal(n).scaleb(-9) for first in firsts for n in (first, 10**9 - first)]
    assert checked(sizes, 1).num_bins == 100


def test_there_is_no_cliff_at_a_power_of_two():
    sizes = np.random.default_rng(3).integers(1600, 4000, 3000).tolist()
    assert checked(sizes, 8193).num_bins <= checked(sizes, 8192).num_bins + 1


@pytest.mark.parametrize(
    ("capacity", "low", "high", "items", "excess"),
    [
        (150, 30, 70, 300_000, 0.001),
        (150, 30, 70, 5_000, 0.001),
        (1000, 200, 500, 300_000, 0.001),
        (10**9, 2 * 10**8, 5 * 10**8, 3_000, 0.01),  # the LP rounds these sizes up
    ],
)
def test_large_instances_end_near_the_bound(capacity, low, high, items, excess):
    sizes = np.random.default_rng(4).integers(low, high + 1, items)
    packing = pack_items(sizes, capacity)
    assert np.bincount(packing.assignment, sizes).max() <= capacity
    assert sizes.sum() / capacity <= packing.lower_bound <= packing.num_bins
    assert packing.num_bins <= (1 + excess) * packing.lower_bound


def test_the_default_finds_a_planted_optimum_at_any_count():
    sizes = [size for i in range(20) for size in (380 + 5 * i, 250 + i, 370 - 6 * i)]
    for copies in (100, 10**9):  # the second is too many for the rules
        packing = pack_items(sizes, 1000, counts=[copies] * 60)
        assert packing.lower_bound == 20 * copies <= packing.num_bins <= 20 * copies + 2


@pytest.mark.parametrize(
    "sizes, capacity, copies",
    [
        ([2.0, 1.5, 3.0, 2.4, 1.8, 0.1 + 0.2], 6, 1000),
        ([2000, 1500, 3000, 2400, 1800, 123.4], 6000, 30),
        ([1 / 3, 1 / 4, 1 / 2, 0.4, 0.3, 1e-9], 1, 1000),
    ],
)
def test_one_finely_measured_item_spoils_no_exact_fit(sizes, capacity, copies):
    """The round sizes fill `4 * copies` bins to the brim, and the last item needs one more."""
    counts = [3 * copies, 4 * copies, 2 * copies, copies, 2 * copies, 1]
    assert pack_items(sizes, capacity, counts=counts).num_bins == 4 * copies + 1


def test_the_default_solves_and_proves_nearly_every_cut_list():
    assert pack_items([4], 10, counts=[30]).lower_bound == 15  # L2 is 12
    rng, proven = np.random.default_rng(7), 0
    for _ in range(40):
        sizes = rng.choice(np.arange(300, 3000, 5), 20, replace=False)
        packing = pack_items(sizes, 6000, counts=rng.integers(1, 30, 20), kerf=3)
        assert all(sum(cuts) + 3 * (len(cuts) - 1) <= 6000 for cuts, _ in packing.patterns)
        proven += packing.optimal
    assert proven >= 38


def test_the_method_can_be_named_as_the_heuristic():
    assert {rule.name for rule in portfolio()} <= set(NAMES)


def test_search_finds_and_proves_small_optima():
    rng = np.random.default_rng(5)
    for _ in range(40):
        sizes = rng.integers(15, 55, 10).tolist()
        packing = checked(sizes, 100, time_limit=1)
        assert packing.num_bins == reference.optimum(sizes, 100) >= packing.lower_bound


def test_search_finds_a_planted_optimum():
    rng = np.random.default_rng(6)
    pairs = zip(
        rng.integers(380, 490, 20).tolist(), rng.integers(250, 260, 20).tolist(), strict=True
    )
    sizes = [size for a, b in pairs for size in (a, b, 1000 - a - b)]
    assert checked(sizes, 1000, heuristic="bfd").num_bins > 20
    packing = checked(sizes, 1000, heuristic="bfd", time_limit=60)
    assert packing.num_bins == 20 and packing.optimal and packing.method != "bfd"


def test_search_on_a_coarse_grid_claims_no_false_bound():
    sizes = [10**12 // 3 + extra for extra in (-2, 1, 1)] * 7 + [10**12 // 7 + 1] * 3
    assert checked(sizes, 10**12, time_limit=0.5).lower_bound == 8


def test_repacking_keeps_the_items():
    problem = plain(np.array([2, 3, 4, 5, 6]), np.array([3, 3, 3, 1, 3]), 10)
    loose = Counter({(0, ((4, 1), (0, 1))): 3, (0, ((2, 1), (1, 1))): 3, (0, ((3, 1),)): 1})
    better = save_a_bin(problem, loose, random.Random(0), 50, float("inf"))
    layout.check(layout.of_patterns(better), problem)
    assert better.total() == 6


@pytest.mark.parametrize("wrong", [{((0, 2),): 1}, {((0, 1),): 1}, {((0, 1),): 2, (): 1}])
def test_the_check_catches_an_invalid_plan(wrong):
    cuts = Counter({(0, pattern): bins for pattern, bins in wrong.items()})
    with pytest.raises(RuntimeError):
        layout.check(layout.of_patterns(cuts), plain(np.array([6]), np.array([2]), 10))


@pytest.mark.parametrize("name", ONLINE)
def test_later_items_change_no_earlier_choice(name):
    rng = np.random.default_rng(7)
    start = rng.integers(20, 100, 150).tolist()
    endings = [], [1] * 50, [150] * 9, rng.integers(1, 150, 2000).tolist()
    found = [
        checked(start + ending, 150, heuristic=name).assignment[:150].tolist() for ending in endings
    ]
    assert found == found[:1] * 4
    assert list(dict.fromkeys(found[0])) == list(range(max(found[0]) + 1))


@pytest.mark.parametrize("name, best", [("first-fit", False), ("best-fit", True)])
def test_first_fit_and_best_fit_choose_the_textbook_bins(name, best):
    sizes = np.random.default_rng(8).integers(1, 100, 9000).tolist()
    assert pack_items(sizes, 120, heuristic=name).assignment.tolist() == reference.fit(
        sizes, 120, best
    )


def test_sum_of_squares_minimises_the_sum_of_squares():
    sizes, rooms = np.random.default_rng(9).integers(1, 20, 200).tolist(), []
    for size, chosen in zip(
        sizes, pack_items(sizes, 30, heuristic="sum-of-squares").assignment, strict=True
    ):
        options = [
            [*rooms[:i], room - size, *rooms[i + 1 :]] for i, room in enumerate([*rooms, 30])
        ]
        costs = [
            sum(n * n for gap, n in Counter(o).items() if gap) if min(o) >= 0 else np.inf
            for o in options
        ]
        assert costs[chosen] == min(costs)
        rooms = options[chosen]


@pytest.mark.parametrize(
    "name, capacity, bfd, target",
    [("wikipedia", 512, 8_138_483, 8_135_750), ("squad", 384, 40_631, 40_220)],
)
def test_sequence_packing(public_data, name, capacity, bfd, target):
    rows = read_csv(public_data / "sequence_packing" / f"{name}_{capacity}.csv")
    sizes, counts = ([int(row[key]) for row in rows] for key in ("length", "count"))
    assert pack_items(sizes, capacity, counts=counts, heuristic="bfd").num_bins == bfd
    assert pack_items(sizes, capacity, counts=counts, time_limit=30).num_bins <= target
