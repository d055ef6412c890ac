"""Each stock's own limits, and groups that share stock, against plain checks and brute force."""

import math

import numpy as np
import pytest
from reference_plans import check_plan, fits_machine, fits_sheet, least_cost

from jaxpack import InputError, Stock, pack_boxes, pack_rectangles, pack_vectors
from jaxpack.packing.stock import TableStock


def some_stock(rng, sides, **limits):
    """Two or three stocks, most of them limited. The `limits` are ranges to draw from."""
    return [
        TableStock(
            tuple(rng.integers(12, 24, sides).tolist()),
            int(rng.integers(1, 4)) if rng.random() < 0.85 else None,
            int(rng.integers(1, 9)),
            **{name: int(rng.integers(*span)) for name, span in limits.items()},
        )
        for _ in range(rng.integers(2, 4))
    ]


@pytest.mark.parametrize(
    "pack, fits, limits",
    [
        (pack_vectors, fits_machine, {}),
        (pack_vectors, fits_machine, {"max_items": (1, 5)}),
        (pack_rectangles, fits_sheet, {"max_items": (1, 5), "kerf": (0, 3), "trim": (0, 2)}),
    ],
)
def test_tiny_jobs_that_share_stock_reach_the_optimum(pack, fits, limits):
    for rng in map(np.random.default_rng, range(8)):
        sizes = list(map(tuple, rng.integers(2, 13, (rng.integers(3, 8), 2)).tolist()))
        stock, groups = some_stock(rng, 2, **limits), rng.integers(0, 3, len(sizes)).tolist()
        if (best := least_cost(sizes, stock, fits, groups)) == math.inf:
            with pytest.raises(InputError):
                pack(sizes, stock, groups=groups)
        else:
            check_plan(packing := pack(sizes, stock, groups=groups), sizes, stock, groups=groups)
            assert packing.cost_bound <= best == packing.cost


@pytest.mark.parametrize("time_limit", [None, 5])
def test_a_group_gives_up_the_cheap_stock_to_another(time_limit):
    stock = [Stock((21, 12), 2, 5), Stock((15, 19), 1, 3)]
    sizes = [(12, 12), (6, 4), (2, 9)]
    assert pack_vectors(sizes, stock, groups=list("abb"), time_limit=time_limit).cost == 8


def test_each_container_has_its_own_payload():
    """The boxes are so small that only their weight and number count."""
    for rng in map(np.random.default_rng, range(6)):
        weights = rng.integers(1, 10, 6).tolist()
        sizes, stock = [(1, 2, 3)] * 6, some_stock(rng, 3, max_weight=(9, 30), max_items=(2, 6))
        stock.append(Stock((12, 12, 12), cost=9, max_weight=9))
        packing = pack_boxes(sizes, stock, weights=weights)
        check_plan(packing, sizes, stock, weights=weights, support=True)
        best = least_cost(sizes, stock, lambda *_: True, weights=weights)
        assert packing.cost_bound <= best == packing.cost


def test_books_go_in_the_one_carton_that_carries_them():
    stock = [
        Stock((220, 260, 15), cost=1, max_weight=500),
        Stock((230, 300, 240), cost=3, max_weight=15000),
    ]
    assert pack_boxes([(210, 250, 8)], stock, counts=[9], weights=[300]).cost == 3


@pytest.mark.parametrize("support", [True, False])
def test_nothing_rests_on_a_box_that_is_not_stackable_and_all_pass_the_door(support):
    stock = [TableStock((20, 12, 12), door=(9, 8))]
    for rng in map(np.random.default_rng, range(3)):
        kinds = rng.integers(0, 6, 30)
        sizes, stackable = rng.integers(3, 9, (6, 3))[kinds], kinds < 4
        packing = pack_boxes(sizes, stock, stackable=stackable, support=support)
        check_plan(packing, sizes, stock, stackable=stackable, support=support)


def test_the_limits_are_in_the_bounds():
    pallets = pack_boxes(
        [(120, 80, 100)], (590, 235, 239), counts=[22], rotate="upright", stackable=False
    )
    pods = pack_vectors([(1, 1)], (100, 100), counts=[60], max_items=17)
    assert [(each.num_bins, each.optimal) for each in (pallets, pods)] == [(2, True), (4, True)]


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"stackable": "no"}, "stackable is 'no'"),
        ({"stackable": [True, False]}, "1 sizes but 2 values"),
        ({"capacity": [Stock((9, 9, 9), max_weight=5)]}, "the items have no weights"),
        ({"capacity": [Stock((9, 9, 9), max_items=0)]}, "max_items of stock 0"),
        (
            {"capacity": [Stock((9, 9, 9), max_weight=5), Stock((2, 2, 2))], "weights": [6]},
            "too heavy",
        ),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        pack_boxes([(3, 3, 3)], **{"capacity": (9, 9, 9)} | settings)
