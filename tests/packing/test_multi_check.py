"""The checker, the cuts and the loading order, on layouts that are written out or drawn here."""

import itertools
import random

import numpy as np
import pytest

from jaxpack import Stock
from jaxpack.packing.container_loading.loading_order import loading_order
from jaxpack.packing.guillotine_cutting.cuts import GuillotineCut, Remnant, guillotine_cuts
from jaxpack.packing.multidim.check import check, fault
from jaxpack.packing.multidim.placing import Placed, twins
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.request import GivenItems

PINWHEEL = [(2, 1), (1, 2), (2, 1), (1, 2)], [(0, 0), (2, 0), (1, 2), (0, 1)]


def judged(sizes, positions, room, bins=None, stock=None, extents=None, groups=None, **options):
    """What the checker says. Without positions, the items are vectors."""
    geometry = "vectors" if positions is None else ("rectangles", "boxes")[len(sizes[0]) - 2]
    request = multi_request(geometry, GivenItems(sizes, groups=groups), room, **options)
    extents = np.array(sizes if extents is None else extents, request.entries.sizes.dtype)
    bins = np.zeros(len(extents), int) if bins is None else np.array(bins)
    stock = np.zeros(bins.max() + 1, int) if stock is None else np.array(stock)
    positions = 0 * extents if positions is None else np.array(positions, extents.dtype)
    return fault(request, Placed(stock, bins, positions, extents, None, None))


TWO, APART = [(4, 2), (4, 2)], [(0, 0), (5, 0)]
CUBES, STACKED = [(2, 2, 2)] * 2, [(0, 0, 0), (0, 0, 2)]
BRIDGE = [(2, 2, 1), (2, 2, 1), (4, 2, 1)]
HUGE = 10**30


@pytest.mark.parametrize(
    "said, arguments, options",
    [
        (None, (TWO, APART, (9, 2)), {"kerf": 1}),
        ("kerf apart", (TWO, APART, (20, 2)), {"kerf": 2}),
        ("overlap", (TWO, [(0, 0), (3, 1)], (9, 9)), {}),
        ("overlap", (TWO, [(1, 1), (1, 1)], (9, 9)), {}),
        ("outside", (TWO, APART, (8, 9)), {}),
        ("outside", (TWO, [(-1, 0), (5, 0)], (9, 9)), {}),
        ("outside", (TWO, [(0, 1), (5, 1)], (20, 9)), {"trim": 1}),
        ("outside", (TWO, [(1, 1), (5, 1)], (9, 9)), {"trim": 1}),
        (None, (TWO, [(1, 1), (5, 1)], (10, 4)), {"trim": 1}),
        ("edge to edge", (*PINWHEEL, (3, 3)), {}),
        ("edge to edge", ([*PINWHEEL[0], (3, 3)], [*PINWHEEL[1], (3, 0)], (6, 3)), {}),
        (None, (TWO, APART, (9, 9)), {"extents": [(4, 2), (2, 4)], "rotate": [False, True]}),
        ("turn", (TWO, APART, (9, 9)), {"extents": [(4, 2), (2, 4)], "rotate": [True, False]}),
        ("its sides", (TWO, APART, (9, 9)), {"extents": [(4, 2), (3, 2)]}),
        ("every item once", (TWO, APART[:1], (9, 9)), {"extents": TWO[:1]}),
        ("every item once", (TWO, APART, (9, 9)), {"bins": [0, -1]}),
        ("empty", (TWO, APART, (9, 9)), {"bins": [0, 2]}),
        ("more stock", (TWO, APART, Stock((9, 9), count=1)), {"bins": [0, 1]}),
        ("share a bin", (TWO, APART, (9, 9)), {"groups": ["oak", "ash"]}),
        ("another's", (TWO, APART, [Stock((9, 9), group=1), (9, 9)]), {"groups": [2, 2]}),
        (None, (CUBES, STACKED, (4, 4, 4)), {"weights": [3, 4], "max_weight": 7}),
        ("heavy", (CUBES, STACKED, (4, 4, 4)), {"weights": [3, 4.01], "max_weight": 7}),
        ("supported", (CUBES, [(0, 0, 0), (1, 0, 2)], (4, 4, 4)), {}),
        (None, (CUBES, [(0, 0, 0), (1, 0, 2)], (4, 4, 4)), {"support": False}),
        ("supported", (CUBES, [(0, 0, 0), (0, 0, 3)], (4, 4, 5)), {}),
        ("supported", (CUBES, STACKED, (4, 4, 4)), {"bins": [0, 1]}),
        ("overlap", (CUBES, [(0, 0, 0), (1, 1, 1)], (4, 4, 4)), {"support": False}),
        (None, (BRIDGE, [(0, 0, 0), (2, 0, 0), (0, 0, 1)], (5, 2, 2)), {}),
        ("supported", (BRIDGE, [(0, 0, 0), (3, 0, 0), (0, 0, 1)], (5, 2, 2)), {}),
        (
            None,
            ([(1, 2, 3)], [(0, 0, 0)], (3, 3, 3)),
            {"extents": [(2, 1, 3)], "rotate": "upright"},
        ),
        (
            "turn",
            ([(1, 2, 3)], [(0, 0, 0)], (3, 3, 3)),
            {"extents": [(1, 3, 2)], "rotate": "upright"},
        ),
        (None, (TWO, None, (8, 4)), {}),
        ("overfull", (TWO, None, (8, 3)), {}),
        ("overfull", ([(HUGE, 1), (HUGE + 1, 1)], None, (2 * HUGE, 9)), {}),
        (None, ([(HUGE, 1)] * 2, [(0, 0), (HUGE, 0)], (2 * HUGE, 1)), {}),
        ("overlap", ([(HUGE, 1)] * 2, [(0, 0), (HUGE - 1, 0)], (2 * HUGE, 1)), {}),
    ],
)
def test_each_planted_fault_is_caught(said, arguments, options):
    found = judged(*arguments, **options)
    assert found is None if said is None else said in found


def test_a_fault_raises():
    request = multi_request("rectangles", GivenItems(PINWHEEL[0]), (3, 3))
    placed = Placed(np.zeros(1, int), np.zeros(4, int), *map(np.array, PINWHEEL[::-1]), None, None)
    with pytest.raises(RuntimeError, match="edge to edge"):
        check(request, placed)


def cells(position, size):
    return set(itertools.product(*(range(p, p + s) for p, s in zip(position, size, strict=True))))


def cuttable(parts):
    for axis, at in itertools.product(range(2), range(1, 6)):
        near = [part for part in parts if max(cell[axis] for cell in part) < at]
        far = [part for part in parts if min(cell[axis] for cell in part) >= at]
        if near and far and len(near) + len(far) == len(parts):
            return cuttable(near) and cuttable(far)
    return len(parts) == 1


def scattered(draw, dimensions, side):
    """Mostly without overlap, and boxes mostly dropped until they touch."""
    sizes, positions, taken = [], [], set()
    for _ in range(draw.randint(2, 30)):
        size = [draw.randint(1, 3) for _ in range(dimensions)]
        position = [draw.randint(0, side - s) for s in size]
        while dimensions == 3 and position[2]:
            lower = [*position[:2], position[2] - 1]
            if cells(lower, size) & taken:
                break
            position = lower
        if not cells(position, size) & taken or draw.random() < 0.02:
            sizes.append(size), positions.append(position)
            taken |= cells(position, size)
    return sizes, positions


@pytest.mark.parametrize("dimensions, side", [(2, 6), (3, 4)])
def test_the_checker_agrees_with_counting_cells(dimensions, side):
    draw, seen = random.Random(0), set()
    for _ in range(250):
        sizes, positions = scattered(draw, dimensions, side)
        parts = list(map(cells, positions, sizes))
        taken = set().union(*parts)
        if len(taken) < sum(map(len, parts)):
            expected = "items overlap"
        elif dimensions == 2:
            expected = None if cuttable(parts) else "a sheet cannot be cut edge to edge"
        else:
            firm = all((x, y, z - 1) in taken for x, y, z in taken if z)
            expected = None if firm else "a box is not fully supported"
        assert judged(sizes, positions, (side,) * dimensions) == expected
        seen.add(expected)
    assert len(seen) == 3


def test_one_bad_bin_is_found_among_many_identical_ones():
    positions, bins = np.tile([(0, 0), (4, 0)], (700, 1)), np.arange(1400) // 2
    assert judged(TWO * 700, positions, (8, 2), bins) is None
    positions[901] = 3, 0
    assert judged(TWO * 700, positions, (8, 2), bins) == "items overlap"


def test_twins_have_the_same_stock_and_rows():
    rows = np.array([[1], [2], [2], [1], [1], [2], [1], [2], [1]])
    found = twins(np.array([0, 0, 0, 1, 0]), np.array([2, 2, 2, 2, 1]), rows)
    assert found.tolist() == [0, 1, 0, 3, 4]


def test_cuts_and_leftovers_of_a_known_sheet():
    positions, extents = np.array([(10, 10), (10, 43)]), np.array([(50, 30), (20, 47)])
    cuts, leftovers = guillotine_cuts((200, 100), positions, extents, kerf=3, trim=10)
    assert cuts == [
        GuillotineCut(0, 60, 10, 90, 1),
        GuillotineCut(1, 40, 10, 60, 2),
        GuillotineCut(0, 30, 43, 90, 3),
    ]
    assert leftovers == [Remnant((63, 10), (127, 80)), Remnant((33, 43), (27, 47))]
    with pytest.raises(RuntimeError, match="edge to edge"):
        guillotine_cuts((3, 3), *map(np.array, PINWHEEL[::-1]))


@pytest.mark.parametrize("kerf", [0, 1, 3])
def test_sawing_as_told_frees_every_part_and_leftover(kerf):
    draw = random.Random(kerf)
    for _ in range(60):
        sizes, positions = scattered(draw, 2, 6)
        if judged(sizes, positions, (6, 6)):
            continue
        low = 5 * np.array(positions) + 2
        sides = 5 * np.array(sizes) - kerf - [[draw.randint(0, 1)] for _ in sizes]
        cuts, leftovers = guillotine_cuts((34, 34), low, sides, kerf, trim=2)
        pieces = {((2, 32), (2, 32))}
        for axis, at, start, end, _ in cuts:
            (piece,) = (
                p
                for p in pieces
                if p[1 - axis] == (start, end) and p[axis][0] - kerf < at < p[axis][1]
            )
            pieces.remove(piece)
            for span in (piece[axis][0], at), (at + kerf, piece[axis][1]):
                if span[0] < span[1]:
                    pieces.add((piece[0], span) if axis else (span, piece[1]))
        wanted = [*zip(low.tolist(), sides.tolist(), strict=True), *leftovers]
        assert pieces == {((x, x + w), (y, y + h)) for (x, y), (w, h) in wanted}


def blocked(low, high, order):
    """Whether some box goes under one that is already in, and whether some goes behind one."""
    low, high = low[order], high[order]
    meet = (low[:, None] < high) & (low < high[:, None])
    later_is_before = np.tril(np.moveaxis(high[:, None] <= low, 2, 0), -1)
    return (
        (later_is_before[2] & meet[..., 0] & meet[..., 1]).any(),
        (later_is_before[0] & meet[..., 1] & meet[..., 2]).any(),
    )


def test_a_loading_order_is_possible_whenever_one_is():
    draw = random.Random(1)
    for _ in range(100):
        sizes, positions = (np.array(rows[:5]) for rows in scattered(draw, 3, 4))
        order, high = loading_order(positions, sizes), positions + sizes
        assert sorted(order) == list(range(len(sizes)))
        under, behind = blocked(positions, high, order)
        assert not under
        others = map(list, itertools.permutations(order))
        assert not behind or all(any(blocked(positions, high, other)) for other in others)


def test_a_box_waits_for_a_nearer_one_that_carries_it():
    positions = np.array([(0, 0, 1), (2, 0, 0), (0, 0, 0), (4, 0, 0)])
    sizes = np.array([(4, 1, 1), (2, 1, 1), (2, 1, 1), (1, 1, 2)])
    assert loading_order(positions, sizes).tolist() == [2, 1, 0, 3]


def test_a_wall_of_many_boxes_is_loaded_from_the_floor_up():
    positions = np.random.default_rng(0).permutation(np.argwhere(np.ones((1, 35, 35))))
    order = loading_order(positions, np.ones_like(positions))
    assert sorted(order) == list(range(1225))
    assert not any(blocked(positions, positions + 1, order))
