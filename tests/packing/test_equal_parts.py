"""Many equal parts: no plan loses to the obvious layout, or to one with fewer turns."""

import numpy as np
import pytest
from reference_plans import check_plan, two_grids

from jaxpack import InputError, Stock, pack_boxes, pack_rectangles
from jaxpack.packing.multidim import blocks
from jaxpack.packing.result import is_improvable

CONTAINER = 590, 235, 239


@pytest.mark.parametrize(
    "box, count, container, rotate",
    [
        ((54, 25, 25), 1782, (1203, 235, 239), "upright"),
        ((60, 40, 40), 273, CONTAINER, True),
        ((120, 100, 150), 10, CONTAINER, "upright"),
        ((120, 80, 140), 4, (220, 210, 230), "upright"),
    ],
)
def test_known_loads_take_one_container(box, count, container, rotate):
    stock = [Stock(container, count=1)]
    packing = pack_boxes([box], stock, counts=[count], rotate=rotate)
    check_plan(packing, [box] * count, stock, rotate, support=True)


def test_slats_are_cut_as_a_plain_grid_would_be():
    assert pack_rectangles([(800, 50)], (2440, 1220), counts=[3450], kerf=3).num_bins == 50


@pytest.mark.parametrize("pack, sides", [(pack_rectangles, 2), (pack_boxes, 3)])
def test_a_bin_holds_at_least_two_plain_grids(pack, sides):
    for rng in map(np.random.default_rng, range(10)):
        room, part = rng.integers(60, 120, sides).tolist(), rng.integers(14, 45, sides).tolist()
        count, stock = 2 * two_grids(room, part), [Stock(room, count=2)]
        packing = pack([part], stock, counts=[count])
        check_plan(packing, [part] * count, stock, support=True)


def test_mixed_blocks_are_sound():
    for rng in map(np.random.default_rng, range(4)):
        sizes, stock = rng.integers(12, 40, (3, 3)).repeat(25, axis=0), [Stock((100, 70, 60))]
        check_plan(pack_boxes(sizes, stock), sizes, stock, support=True)


def test_turns_never_cost_a_sheet_even_where_the_search_goes_astray(monkeypatch):
    """Without blocks, the search with turns needs 52 sheets."""
    monkeypatch.setattr(blocks, "kinds_for_blocks", lambda _: [])
    monkeypatch.setattr("jaxpack.packing.multidim.search._default_rounds", lambda _: 0)
    packing = pack_rectangles([(800, 50)], (2440, 1220), counts=[3450], kerf=3)
    assert packing.num_bins == 50 and (packing.extents == (800, 50)).all()


def test_no_time_limit_is_suggested_for_bins_that_are_too_full_to_search():
    job = {"sizes": [(53, 27, 23)], "counts": [2050]}
    packing = pack_boxes(capacity=(1203, 235, 239), **job)
    assert not packing.optimal and not is_improvable(packing)
    with pytest.raises(InputError, match=r"none is ruled out\. Add stock"):
        pack_boxes(capacity=[Stock((1203, 235, 239), count=1)], **job)
