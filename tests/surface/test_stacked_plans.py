"""`pack_boxes` and `pack_table` with a rule for online boxes, and with a share of support."""

import re

import numpy as np
import pytest
from conftest import read_csv
from reference_stacks import check_stacks

from jaxpack import Data, InputError, OnlineBoxPacker, Stock, pack_boxes, pack_items, pack_table
from jaxpack.packing.multidim.check import fault
from jaxpack.packing.multidim.placing import Placed
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.request import given_items

PALLET = 1200, 800, 1500
CARTONS = Data(kind="pallets", items=[60], instances=1).draw(3)[0][0]
OPTIONS = {"rotate": "upright", "support": 0.7}
TABLE = (
    "Name,Length (cm),Width (cm),Height (cm),Weight (kg),Qty,Stackable\n"
    "crate,60,40,32,12,9,yes\ncarton,40,30,25.5,6,14,yes\nlamp,30,30,45,2,3,no\nflat,55,35,12,4,8,yes\n"
)


def moves_in(packing, sizes):
    """Return the moves from the lowest box up, which is an order that they can be stacked in."""
    order = np.lexsort((packing.positions[:, 2], packing.assignment))
    columns = np.array(sizes), packing.assignment, packing.positions, packing.extents
    return [*zip(*(column[order].tolist() for column in columns), strict=True)]


@pytest.mark.parametrize("buffer", [1, 4])
def test_the_plan_is_what_the_online_packer_makes_of_the_rows(buffer):
    packing = pack_boxes(CARTONS, PALLET, heuristic="surface", buffer=buffer, **OPTIONS)
    packer, waiting = OnlineBoxPacker(PALLET), list(range(len(CARTONS)))
    while waiting:
        index, placed = packer.choose([CARTONS[at] for at in waiting[:buffer]])
        at = waiting.pop(index)
        assert placed == (
            packing.assignment[at],
            *(tuple(x[at]) for x in (packing.positions, packing.extents)),
        )
    check_stacks(moves_in(packing, CARTONS), PALLET)
    assert (packing.method, packing.num_bins) == ("surface", packer.num_bins)
    assert 1 < packing.lower_bound <= packing.num_bins


def test_groups_stock_and_its_limits_are_heeded():
    stock = [Stock((4, 4, 4), count=1, cost=1), Stock((4, 4, 6), cost=9, max_items=3)]
    sizes, groups = [(2, 4, 2)] * 9 + [(4, 4, 5)], ["a", "b"] * 5
    packing = pack_boxes(sizes, stock, groups=groups, heuristic="lowest-first", rotate=False)
    assert packing.assignment.tolist() == [0, 1, 0, 1, 0, 1, 0, 2, 3, 4]
    assert (packing.stock.tolist(), packing.cost) == ([0, 1, 1, 1, 1], 37)
    with pytest.raises(InputError, match="stock ran out with 1 box"):
        pack_boxes([(2, 4, 2)] * 5, stock[:1], heuristic="surface")
    assert pack_boxes(np.zeros((0, 3)), PALLET, heuristic="surface").num_bins == 0


@pytest.mark.parametrize(
    "options, message",
    [
        ({"buffer": 3}, "Set heuristic to surface"),
        ({"buffer": 0, "heuristic": "surface"}, "buffer"),
        ({"heuristic": "surface", "time_limit": 1}, "nothing to search"),
        ({"support": 1.5}, "from 0 to 1"),
        ({"support": False, "tolerance": 1}, "support is off"),
    ],
)
def test_options_that_cannot_go_together_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        pack_boxes(CARTONS, PALLET, **options)


def test_such_a_rule_is_refused_for_other_items():
    with pytest.raises(InputError, match="rule for online-boxes"):
        pack_items([1, 2], 3, heuristic="surface")


def test_a_share_saves_a_bin_where_only_an_overhang_fits():
    sizes, room = [(8, 10, 5), (10, 8, 5)], (10, 10, 10)
    shares = True, 0.81, 0.8, "corners"
    packings = [pack_boxes(sizes, room, counts=[500, 500], rotate=False, support=s) for s in shares]
    assert [packing.num_bins for packing in packings] == [500] * 4
    packings = [pack_boxes(sizes, room, rotate=False, support=share) for share in shares]
    assert [packing.num_bins for packing in packings] == [2, 2, 1, 2]
    assert packings[2].optimal and packings[2].method == "surface"
    # With one container in stock, only that plan holds the job.
    assert pack_boxes(sizes, [Stock(room, count=1)], rotate=False, support=0.8).num_bins == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_share_is_never_worse_than_full_support(seed):
    sizes, room = np.random.default_rng(seed).integers(20, 60, (30, 3)).tolist(), (100, 100, 100)
    full, share = (pack_boxes(sizes, room, rotate=False, support=s) for s in (True, 0.5))
    check_stacks(moves_in(share, sizes), room, False, 0.5)
    assert share.lower_bound <= share.num_bins <= full.num_bins


@pytest.mark.parametrize(
    "second, options, expected",
    [
        ((0, 0, 2), {"support": 0.75}, None),
        ((0, 0, 2), {"support": 0.76}, "too little support"),
        ((0, 0, 2), {"support": 1, "tolerance": 2}, None),
        ((0, 0, 2), {"support": "corners"}, "at its corners"),
        ((1, 0, 2), {"support": 0.75}, "too little support"),
        ((0, 0, 3), {"support": 0}, "highest thing"),
        ((0, 0, 1), {"support": 0}, "highest thing"),
        ((3, 0, 0), {"support": 1}, None),
        ((5, 0, 0), {"support": 0}, "outside"),
        ((2, 0, 2), {"support": 0, "stackable": [False, True]}, "not stackable"),
    ],
)
def test_the_checker_finds_what_is_wrong_with_a_stack(second, options, expected):
    sizes = [(3, 4, 2), (4, 4, 2)]
    request = multi_request("boxes", given_items(sizes), (8, 4, 8), **options)
    arrays = [0], [0, 0], [(0, 0, 0), second], sizes, [0, 1], [1]
    placed = Placed(*map(np.array, arrays), stacked=True)
    assert (
        (fault(request, placed) is None) if expected is None else expected in fault(request, placed)
    )
    if second[2] == 2:
        assert "highest thing" in fault(request, placed._replace(order=np.array([1, 0])))


def test_the_command_stacks_the_rows_in_order_and_draws_them_so(command, tmp_path):
    (tmp_path / "boxes.csv").write_text(TABLE)
    settings = "capacity=120x80x150 rotate=upright support=0.7 tolerance=5mm max_weight=150".split()
    command("pack", "boxes.csv", *settings, "heuristic=surface", "hydra.run.dir=run")
    rows = read_csv(tmp_path / "run/bins.csv")

    def numbers(row, *names):
        return [float(row[name]) for name in names]

    sides = "Length (cm)", "Width (cm)", "Height (cm)"
    moves = [
        (
            numbers(r, *sides),
            int(r["bin"]),
            numbers(r, *"xyz"),
            numbers(r, "size_x", "size_y", "size_z"),
        )
        for r in rows
    ]
    bins = check_stacks(moves, (120, 80, 150), tolerance=0.5)
    turns = [turn for boxes in bins for turn in range(1, len(boxes) + 1)]
    assert [int(row["load_order"]) for row in rows] == turns and len(rows) == 34
    page = (tmp_path / "run/plan.html").read_text("utf-8")
    assert re.findall(r"1 &times; <bdi>(\w+)", page) == [row["Name"] for row in rows]
    assert "no proof of a stable load" in page and "lower each box" in page and "door" not in page


@pytest.mark.parametrize("support", [0.7, "70%", "0.7", np.float32(0.7)])
def test_a_table_takes_a_share_however_it_is_written(support):
    rows = [{"length": a, "width": b, "height": 5} for a, b in ((7, 10), (10, 10))]
    settings = {"capacity": (10, 10, 10), "rotate": False, "heuristic": "lowest-first"}
    assert pack_table(rows, support=support, **settings).packing.num_bins == 1
    assert pack_table(rows, **settings).packing.num_bins == 2


@pytest.mark.parametrize("setting", ["tolerance", "support"])
def test_bars_refuse_the_settings_of_boxes(setting):
    with pytest.raises(InputError, match=f"{setting} is for boxes"):
        pack_table([{"length": 3}], capacity=10, **{setting: 0.5})
