"""`pack_vectors`, `pack_rectangles` and `pack_boxes`, as a user calls them."""

import itertools
import pickle
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxpack import (
    InputError,
    Packing,
    Stock,
    pack_boxes,
    pack_items,
    pack_rectangles,
    pack_vectors,
)
from jaxpack.packing.guillotine_cutting.cuts import guillotine_cuts
from jaxpack.packing.multidim.entries import MAX_ITEMS
from jaxpack.packing.result import filled_bins

SHEET, CONTAINER = (10, 6), (10, 6, 4)
ONCE = {"heuristic": "general-rectangles"}
BOXES_ONCE = {"heuristic": "general-boxes"}


def assert_apart(packing, room, kerf=0, trim=0):
    low, high = packing.positions, packing.positions + packing.extents
    assert (low >= trim - 1e-9).all() and (high <= np.array(room) - trim + 1e-9).all()
    for items in packing.bins:
        for a, b in itertools.combinations(items, 2):
            assert np.maximum(low[a] - high[b], low[b] - high[a]).max() >= kerf - 1e-9


def test_rectangles_in_input_order():
    rng = np.random.default_rng(0)
    sizes, counts = rng.integers(100, 900, (12, 2)), rng.integers(0, 6, 12)
    rotate = rng.random(12) < 0.5
    packing = pack_rectangles(sizes, (2440, 1220), counts=counts, rotate=rotate, kerf=3, trim=10)
    each, locked = sizes.repeat(counts, axis=0), ~rotate.repeat(counts)
    assert isinstance(packing, Packing) and packing.num_items == len(each)
    assert (np.sort(packing.extents) == np.sort(each)).all()
    assert (packing.extents[locked] == each[locked]).all()
    assert_apart(packing, (2440, 1220), 3, 10)
    assert packing.loads.tolist() == np.bincount(packing.assignment, each.prod(axis=1)).tolist()
    assert packing.cost == packing.num_bins * 2440 * 1220
    assert packing.fill == each.prod(axis=1).sum() / packing.cost
    assert pickle.loads(pickle.dumps(packing)).bins == packing.bins
    for sheet in filled_bins(packing):
        assert len(guillotine_cuts(sheet.size, sheet.positions, sheet.extents, 3, 10).cuts) > 1


@pytest.mark.parametrize(
    "kerf, trim, sheets", [(0.2, 0.1, 1), (Decimal("0.2001"), 0.1, 2), (0.2, Fraction(1, 9), 2)]
)
def test_kerf_is_between_parts_and_trim_at_every_edge(kerf, trim, sheets):
    packing = pack_rectangles([(0.1, 0.3)] * 3, (0.9, 0.6), rotate=False, kerf=kerf, trim=trim)
    assert packing.num_bins == sheets and packing.optimal
    if sheets == 1:
        assert sorted(packing.positions.tolist()) == [[0.1, 0.1], [0.4, 0.1], [0.7, 0.1]]
        assert packing.extents.tolist() == [[0.1, 0.3]] * 3 and packing.loads.tolist() == [0.09]


def test_options_go_by_id():
    packing = pack_rectangles(
        {"door": (6, 10), "shelf": (5, 3), "none": (99, 0)},
        SHEET,
        counts={"none": 0, "shelf": 4, "door": 1},
        rotate={"shelf": False, "door": True, "none": False},
    )
    assert sorted(packing.bins) == [["door"], ["shelf"] * 4]
    assert packing.extents.tolist() == [[10, 6]] + [[5, 3]] * 4


def test_identical_bins_come_together_the_commonest_first():
    packing = pack_rectangles([(9, 3), (3, 9), (9, 6)], SHEET, counts=[3, 3, 1], **ONCE)
    assert packing.patterns == [(((9, 3), (9, 3)), 3), (((9, 6),), 1)]
    common, rare = filled_bins(packing)
    assert (common.numbers, rare.numbers, rare.items.tolist()) == (range(3), range(3, 4), [[6]])
    assert packing.assignment[common.items].tolist() == [[0, 0], [1, 1], [2, 2]]
    assert (packing.positions[common.items] == common.positions).all()


def test_stock_costs_supplies_and_groups():
    stock = [
        Stock(SHEET, cost=9),
        Stock((5, 6), count=1, cost=0),
        Stock(SHEET, cost=2, group="ash"),
    ]
    packing = pack_rectangles([(5, 6)] * 5, stock, groups=["oak"] * 3 + ["ash"] * 2)
    assert packing.cost == 11 and packing.cost_bound <= 11
    assert sorted(packing.stock[packing.assignment]) == [0, 0, 1, 2, 2]
    assert {(b.group, b.stock) for b in filled_bins(packing)} == {
        ("oak", 0),
        ("oak", 1),
        ("ash", 2),
    }


@pytest.mark.parametrize("stock", [[(2, 2), SHEET, (7, 6)], np.array([(2, 2), SHEET, (7, 6)])])
def test_plain_sizes_cost_their_area(stock):
    packing = pack_rectangles([(6, 6)], stock)
    assert (packing.stock.tolist(), packing.cost, packing.optimal) == ([2], 42, True)


def test_short_stock_says_what_is_short():
    with pytest.raises(InputError, match=r"cannot hold.* 3 of 9 x 6, which 3 more stock of 10 x 6"):
        pack_rectangles([(9, 6)] * 5, Stock(SHEET, count=2))
    pinwheel = [(3, 2), (3, 2), (2, 3), (2, 3)]
    with pytest.raises(InputError, match=r"none is ruled out.* 1 of \d x \d, which 1 more"):
        pack_rectangles(pinwheel, Stock((5, 5), count=1), rotate=False)


def test_vectors_with_zero_demands_and_capacities():
    sizes = [(32, 0.5, 0), (32, 0.5, 0), (0, 0, 0), (8, 0.25, 1)]
    packing = pack_vectors(sizes, [(64, 1, 0), (16, 1, 2)])
    assert packing.stock[packing.assignment][[0, 1, 3]].tolist() == [0, 0, 1]
    assert sorted(packing.loads.tolist()) == [[8, 0.25, 1], [64, 1, 0]]
    assert packing.cost == pytest.approx(0.6667 + 0.75)
    assert packing.fill == pytest.approx((72 / 80 + 1.25 / 2 + 1 / 2) / 3)
    assert not hasattr(packing, "positions")
    nothing = pack_vectors([(0, 0, 0)] * 3, (0, 5, 0))
    assert (nothing.num_bins, nothing.optimal, nothing.cost) == (1, True, 1)


def test_bytes_of_memory_stay_valid_and_round_ones_fit_exactly():
    ram = 2**38
    sizes = [(1, ram // 2, 1)] * 4 + [(1, ram - 1, 1), (1, ram, 1)]
    packing = pack_vectors(sizes, (64, ram, 9))
    assert (packing.num_bins, packing.optimal) == (4, True)
    # These two overflow on the grid but fit in truth, so 2 bins must not be called optimal.
    close = pack_vectors([(1, ram // 2 + 1, 1), (1, ram // 2 - 1, 1)], (64, ram, 9))
    assert close.lower_bound == 1 and close.optimal == (close.num_bins == 1)


def test_boxes_keep_their_turns_support_and_weight():
    rng = np.random.default_rng(1)
    sizes, weights = rng.integers(1, 5, (45, 3)), rng.integers(1, 30, 45) / 10
    rotate = [True, False, "upright"] * 15
    packing = pack_boxes(sizes, CONTAINER, rotate=rotate, weights=weights, max_weight=20.5)
    assert_apart(packing, CONTAINER)
    assert (np.sort(packing.extents) == np.sort(sizes)).all()
    assert (packing.extents[1::3] == sizes[1::3]).all()
    assert (packing.extents[2::3, 2] == sizes[2::3, 2]).all()
    loads = np.bincount(packing.assignment, weights)
    assert loads.max() < 20.51
    assert [
        sum(weights[i] for i in items) for b in filled_bins(packing) for items in b.items
    ] == pytest.approx(loads)
    taken = np.zeros((packing.num_bins, *CONTAINER), int)
    for at, low, sides in zip(packing.assignment, packing.positions, packing.extents, strict=True):
        taken[at][tuple(map(slice, low, low + sides))] += 1
    assert (np.diff(taken) <= 0).all()


@pytest.mark.parametrize("support", [True, False])
def test_boxes_of_arbitrary_floats(support):
    room = (10 / 3, 2**0.5, 1.7)
    sizes = np.vstack([np.random.default_rng(2).uniform(0.2, 1.1, (40, 3)), room])
    packing = pack_boxes(sizes, room, support=support, **BOXES_ONCE)
    assert_apart(packing, room)
    assert (np.sort(packing.extents) == np.sort(sizes)).all()
    assert packing.lower_bound <= packing.num_bins <= 8
    assert (packing.positions[:, 2] > 0).any()


def test_one_noisy_side_does_not_spoil_exact_fits():
    sizes = [(0.6, 0.4, 0.5), (0.1 + 0.2, 0.1, 0.1)]
    packing = pack_boxes(sizes, (1.2, 0.8, 1), counts=[15, 1], rotate=False)
    assert (packing.num_bins, packing.optimal) == (2, True)


def test_no_box_overhangs_by_less_than_the_grid_sees():
    # Each is wider than the other on one axis, so neither can carry the other.
    sizes = [(0.7, 0.7 - 1e-12, 0.5), (0.7 - 1e-12, 0.7, 0.5), (0.1 + 0.2, 0.1 + 0.2, 1)]
    stacked = pack_boxes(sizes, (1.5, 0.9, 1), rotate=False, support=False)
    firm = pack_boxes(sizes, (1.5, 0.9, 1), rotate=False)
    assert (stacked.num_bins, firm.num_bins) == (1, 2)


def test_rectangles_of_arbitrary_floats_on_several_stocks():
    stock = [(10 / 3, 2**0.5), Stock((2 / 3, 1 / 7), count=1, cost=0)]
    sizes = [*np.random.default_rng(3).uniform(0.2, 1.1, (30, 2)), stock[0], (1 / 7, 2 / 3)]
    packing = pack_rectangles([*sizes, (1e-12, 0.5)], stock, **ONCE)
    assert_apart(packing, stock[0])
    assert packing.cost_bound <= packing.cost <= 2 * packing.cost_bound


@pytest.mark.parametrize(
    "convert",
    [
        jnp.array,
        np.array,
        lambda rows: np.array(rows, np.float32),
        lambda rows: map(jnp.array, rows),
    ],
)
def test_arrays_mean_their_decimals(convert):
    sizes = convert([(0.1, 0.7), (0.2, 0.7)])
    packing = pack_rectangles(sizes, jnp.array([0.3, 0.7]), rotate=jnp.array(False), **ONCE)
    assert packing.num_bins == 1 and packing.extents.tolist() == [[0.1, 0.7], [0.2, 0.7]]


@pytest.mark.parametrize("sizes", [[], {}, np.zeros(0), np.zeros((0, 3))])
@pytest.mark.parametrize("pack", [pack_vectors, pack_boxes])
def test_no_items(pack, sizes):
    packing = pack(sizes, CONTAINER)
    assert (packing.num_bins, packing.lower_bound, packing.optimal, packing.fill) == (0, 0, True, 0)
    assert packing.bins == packing.patterns == packing.loads.tolist() == []
    assert pack is pack_vectors or packing.positions.shape == packing.extents.shape == (0, 3)


def test_a_seed_decides_the_plan_and_time_keeps_it_valid():
    sizes = np.random.default_rng(4).integers(1, 7, (40, 2))
    first, again = (pack_rectangles(sizes, SHEET, seed=5) for _ in range(2))
    assert first.bins == again.bins and (first.positions == again.positions).all()
    timed = pack_rectangles(sizes, SHEET, seed=5, time_limit=0.05)
    assert_apart(timed, SHEET)
    assert Counter(map(tuple, np.sort(timed.extents))) == Counter(map(tuple, np.sort(sizes)))


BOX = [(1, 2, 3)]


@pytest.mark.parametrize(
    "pack, sizes, capacity, options, said",
    [
        (pack_rectangles, [(1, 1), (11, 1)], SHEET, {}, r"^item 1: 11 x 1 is too large.*items\.$"),
        (pack_rectangles, {"top": (6, 10)}, SHEET, {"rotate": False}, "'top'.*fit if free to turn"),
        (pack_rectangles, [(9.5, 1)], SHEET, {"trim": 0.5}, "trim of 0.5.*fit with less trim"),
        (pack_rectangles, [(1, 10)], SHEET, {"trim": 1, "rotate": False}, "turn, with less trim"),
        (pack_rectangles, [(1, 1)], SHEET, {"trim": 3}, "leaves nothing"),
        (pack_rectangles, [(7, 7)], [SHEET, (6, 10)], {}, "10 x 6 and 6 x 10: add larger"),
        (pack_rectangles, [(1, 1)], Stock(SHEET, group=1), {"groups": [2]}, "no stock.*group 2"),
        (pack_rectangles, [(1, 1)], Stock(SHEET, count=0), {}, "has no stock"),
        (pack_rectangles, [(1, 1), (0, 2)], SHEET, {}, "item 1: 0 is too small"),
        (pack_rectangles, [(1, 1), (1, np.nan)], SHEET, {}, "item 1: nan is not finite"),
        (pack_rectangles, np.array([(1, 1), (-1, 2)]), SHEET, {}, "item 1: -1 is negative"),
        (pack_rectangles, [(1, 1), (1, None)], SHEET, {"counts": [0, 1]}, "item 1: None is not a"),
        (pack_rectangles, [(1, 1), (1, 2, 3)], SHEET, {}, r"item 1 is \(1, 2, 3\).* row of 2"),
        (pack_rectangles, [3, 4], SHEET, {}, "item 0 is 3"),
        (pack_rectangles, ["12"], SHEET, {}, "item 0 is '12'"),
        (pack_rectangles, np.ones((2, 3)), SHEET, {}, r"shape \[2, 3\]"),
        (pack_rectangles, None, SHEET, {}, "not None"),
        (pack_rectangles, [(1, 1)], 10, {}, "capacity is 10. Give 2 numbers"),
        (pack_rectangles, [(1, 1)], [], {}, "Give 2 numbers"),
        (pack_rectangles, [(1, 1)], (10, 0), {}, "above 0"),
        (pack_rectangles, [(1, 1)], [SHEET, Stock(5)], {}, "stock 1 is 5"),
        (pack_rectangles, [(1, 1)], SHEET, {"kerf": -1}, "kerf -1 is negative"),
        (pack_rectangles, [(1, 1)], SHEET, {"rotate": "upright"}, "True or False"),
        (pack_rectangles, [(1, 1)], SHEET, {"rotate": None}, "rotate is None"),
        (pack_rectangles, [(1, 1)], SHEET, {"rotate": [True, False]}, "1 sizes but 2 values"),
        (pack_rectangles, [(1, 1)], SHEET, {"rotate": ["no"]}, "item 0: rotate is 'no'"),
        (pack_rectangles, {"a": (1, 1)}, SHEET, {"rotate": {"b": True}}, "same keys"),
        (pack_rectangles, [(1, 1)], SHEET, {"counts": [MAX_ITEMS + 1]}, "limit is 2,000,000"),
        (pack_rectangles, [(1, 1)], SHEET, {"heuristic": "bfd"}, "bfd is a rule for lengths"),
        (pack_rectangles, [(1, 1)], SHEET, BOXES_ONCE, "rule for boxes"),
        (pack_items, [1], 5, ONCE, "rule for rectangles"),
        (pack_boxes, [(1, 1, 5)], CONTAINER, {"rotate": "upright"}, "fit if free to turn"),
        (pack_boxes, BOX, CONTAINER, {"weights": [1]}, "go together"),
        (pack_boxes, BOX, CONTAINER, {"max_weight": 1}, "go together"),
        (pack_boxes, BOX, CONTAINER, {"weights": [2], "max_weight": 1}, "item 0: 2 is too heavy"),
        (pack_boxes, BOX, CONTAINER, {"weights": [-2], "max_weight": 1}, "Weights must be finite"),
        (pack_boxes, BOX, CONTAINER, {"weights": [1, 1], "max_weight": 1}, "1 sizes but 2 weights"),
        (pack_boxes, BOX, CONTAINER, {"weights": 1, "max_weight": 1}, "one for each size"),
        (pack_boxes, BOX, CONTAINER, {"support": "no"}, "support is 'no'"),
        (pack_boxes, BOX, CONTAINER, {"support": None}, "support is None"),
        (pack_vectors, [(1, 7)], SHEET, {}, r"\(1, 7\) is too large in resource 1"),
        (pack_vectors, [(7, 7)], [SHEET, (6, 10)], {}, "for any one stock"),
        (pack_vectors, [(1, 1)], [SHEET, CONTAINER], {}, "2 numbers, as for stock 0"),
        (pack_vectors, [{"cpu": 1, "ram": 2}], SHEET, {}, "row of 2 numbers"),
        (pack_vectors, [[1] * 65], [1] * 65, {}, "limit is 64"),
    ],
)
def test_bad_input_is_named(pack, sizes, capacity, options, said):
    with pytest.raises(InputError, match=said):
        pack(sizes, capacity, **options)


def test_traced_sizes_are_explained():
    with pytest.raises(InputError, match="traced"):
        jax.jit(lambda sizes: pack_rectangles(sizes, SHEET).num_bins)(jnp.ones((2, 2)))
