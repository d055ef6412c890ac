"""`OnlineBoxPacker`. Every placement is checked against the map of heights."""

import copy
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from conftest import NO_JAX, ROOT
from reference_stacks import check_stacks, fills

from jaxpack import Data, Heuristic, InputError, OnlineBoxPacker, load_heuristic

PALLET = 1200, 800, 1500
CARTONS = Data(kind="pallets", items=[70], instances=1).draw(3)[0][0]


def moves_of(packer, boxes):
    return [(box, *packer.add(box)) for box in boxes]


@pytest.mark.parametrize("rotate", [True, False, "upright"])
@pytest.mark.parametrize(
    "support, tolerance",
    [(False, 0), (0.7, 0), (True, 0), (0.9, 25), ("corners", 0), ("corners", 9)],
)
def test_every_box_is_turned_lowered_and_supported_as_asked(rotate, support, tolerance):
    options = {"rotate": rotate, "support": support, "tolerance": tolerance}
    packer = OnlineBoxPacker(PALLET, **options, open_bins=2)
    bins = check_stacks(moves_of(packer, CARTONS), PALLET, **options)
    assert packer.num_bins == len(bins) > 1


def test_a_tolerance_lets_a_box_bridge_tops_that_differ():
    def bridged(tolerance):
        packer = OnlineBoxPacker((10, 5, 20), "lowest-first", False, True, tolerance)
        return moves_of(packer, [(5, 5, 4), (5, 5, 6), (10, 5, 1)])[-1][1:3]

    assert [bridged(t) for t in (0, 1.99, 2)] == [(1, (0, 0, 0)), (1, (0, 0, 0)), (0, (0, 0, 6))]


@pytest.mark.parametrize("scale", [1, 10**7, 10**25])
def test_support_is_exact_to_the_last_unit(scale):
    def bin_of(length):
        packer = OnlineBoxPacker((10 * scale, 3 * scale + 1, 9), rotate=False)
        boxes = (length, 3 * scale + 1, 2), (10 * scale, 3 * scale + 1, 2)
        return moves_of(packer, boxes)[-1][1]

    assert [bin_of(7 * scale), bin_of(7 * scale - 1)] == [0, 1]


@pytest.mark.parametrize("unit", [Fraction(1, 1000), Decimal("0.1"), 10**12, 2**100])
def test_the_unit_changes_no_move(unit):
    plain = moves_of(OnlineBoxPacker(PALLET), CARTONS[:40])
    scaled = moves_of(
        OnlineBoxPacker([n * unit for n in PALLET]), np.array(CARTONS[:40], object) * unit
    )
    for (_, number, *lengths), (_, other, *own) in zip(plain, scaled, strict=True):
        assert number == other
        assert np.array(own, float) == pytest.approx(np.array(lengths) * float(unit), rel=1e-12)


def test_sizes_may_gain_decimals_on_the_way():
    rng = np.random.default_rng(0)
    boxes = [rng.uniform(1, 5, 3).round(at // 6).tolist() for at in range(60)]
    check_stacks(
        moves_of(OnlineBoxPacker((10, 10, 10), None, True, 0.5), boxes), (10,) * 3, True, 0.5
    )
    packer = OnlineBoxPacker((0.3, 0.1, 0.1))
    assert [packer.add((0.1, 0.1, 0.1)).bin for _ in range(4)] == [0, 0, 0, 1]


def test_no_bin_is_too_heavy_and_nothing_is_above_a_box_that_carries_nothing():
    rng, packer = np.random.default_rng(1), OnlineBoxPacker(PALLET, max_weight=150.5, open_bins=3)
    weights, carries = rng.integers(1, 200, 70) / 10, rng.random(70) < 0.8
    moves = [(b, *packer.add(b, w, c)) for b, w, c in zip(CARTONS, weights, carries, strict=True)]
    check_stacks(moves, PALLET)
    numbers, low, sides = (np.array(column) for column in [*zip(*moves, strict=True)][1:])
    assert 140 < np.bincount(numbers, weights).max() <= 150.5 + 1e-9
    overlaps = ((low[:, None] < low + sides) & (low < (low + sides)[:, None]))[..., :2].all(axis=2)
    above = overlaps & (numbers[:, None] == numbers) & (low[:, None, 2] < low[:, 2])
    assert not above[~carries].any() and above[carries].any() and above[:, ~carries].any()


def test_a_box_that_carries_nothing_goes_as_high_as_it_can_and_waits_its_turn():
    packer = OnlineBoxPacker((10, 5, 10), "lowest-first")
    assert packer.choose([(5, 5, 3), (5, 5, 4)], stackable=[False, True])[0] == 1
    assert packer.add((5, 5, 3), stackable=False).position == (0, 0, 4)


def test_a_bin_opens_only_when_needed_and_the_fullest_then_closes_for_good():
    packer = OnlineBoxPacker((4, 4, 10), open_bins=2)
    heights = 6, 7, 5, 3, 1, 2, 9
    assert [packer.add((4, 4, height)).bin for height in heights] == [0, 1, 2, 0, 0, 2, 3]
    assert (packer.num_bins, packer.open_bins) == (4, [2, 3])
    # One box within reach that fits is enough to keep a bin from opening.
    assert packer.choose([(4, 4, 8), (4, 4, 3)]) == (1, (2, (0, 0, 7), (4, 4, 3)))
    assert packer.choose([(4, 4, 8), (4, 4, 8)])[0] == 0 and packer.num_bins == 5


def test_a_choice_fills_more_and_every_choice_is_valid():
    found = []
    for reach in (1, 5):
        packer, waiting, moves = OnlineBoxPacker(PALLET), list(CARTONS), []
        while waiting:
            index, placed = packer.choose(waiting[:reach])
            moves.append((waiting.pop(index), *placed))
        found.append(fills(check_stacks(moves, PALLET), PALLET)[0])
    assert found[1] > found[0]


@pytest.mark.parametrize(
    "call, message",
    [
        (
            lambda p: p.add((1300, 900, 100)),
            r"The box \(1300, 900, 100\) is too large.*free to turn",
        ),
        (lambda p: p.add((1600.5, 10, 10)), r"bin of 1200 x 800 x 1500\. Leave it out\.$"),
        (lambda p: p.add((10.25, 10, 10), weight=501), "weighs 501, and max_weight is 500"),
        (lambda p: p.add((10, 10, 10), weight=-1), "weight -1 is negative"),
        (lambda p: p.add((10, 0, 10)), "must be above 0"),
        (lambda p: p.add((10, float("nan"), 10)), "is not finite"),
        (lambda p: p.add(("10", 10, 10)), "is not a number"),
        (lambda p: p.add((10, 10)), "three sides"),
        (lambda p: p.add("abc"), "three sides"),
        (lambda p: p.add((10, 10, 10), stackable="no"), "stackable"),
        (lambda p: p.choose([(0.5, 10, 10), (9, 9, 1501)]), r"Box 1 \(9, 9, 1501\) is too large"),
        (lambda p: p.choose([]), "Give from 1"),
        (lambda p: p.choose((10, 10, 10)), "Box 0 is 10"),
        (lambda p: p.choose([(1, 1, 1)], weights=[1, 2]), "one value for each"),
    ],
)
def test_a_box_is_refused_by_name_and_changes_nothing(call, message):
    packer = OnlineBoxPacker(PALLET, max_weight=500)
    moves_of(packer, CARTONS[:3])
    before = pickle.dumps(packer)
    with pytest.raises(InputError, match=message):
        call(packer)
    assert pickle.dumps(packer) == before


@pytest.mark.parametrize(
    "options, message",
    [
        ({"capacity": (10, 10)}, "3 numbers"),
        ({"capacity": [PALLET, PALLET]}, "one bin"),
        ({"heuristic": "general-boxes"}, "such as surface"),
        ({"heuristic": "forecast"}, "such as surface"),
        ({"rotate": "flat"}, "'upright'"),
        ({"rotate": None}, "'upright'"),
        ({"support": 70}, "from 0 to 1"),
        ({"support": "most"}, "corners"),
        ({"support": None}, "from 0 to 1"),
        ({"support": False, "tolerance": 5}, "support is off"),
        ({"tolerance": -1}, "negative"),
        ({"max_weight": 0}, "above 0"),
        ({"open_bins": 0}, "open_bins"),
    ],
)
def test_a_setting_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        OnlineBoxPacker(**{"capacity": PALLET} | options)


def test_a_pickle_or_a_copy_goes_on_as_the_packer_does():
    packer = OnlineBoxPacker(PALLET, max_weight=900, open_bins=2, tolerance=2.5)
    moves_of(packer, CARTONS[:45])
    others = pickle.loads(pickle.dumps(packer)), copy.copy(packer), copy.deepcopy(packer)
    assert b"jaxpack." not in pickle.dumps(packer)  # The modules below it may move.
    expected = moves_of(packer, CARTONS[45:])
    assert all(moves_of(other, CARTONS[45:]) == expected for other in others)


def test_a_stored_pickle_goes_on_and_a_newer_one_is_refused():
    packer = pickle.loads((ROOT / "tests/fixtures/online-box-packer-v1.pickle").read_bytes())
    # It has two boxes of 600 x 800 x 250.5 on a pallet, which weigh 40 of the 50 allowed.
    assert packer.add((1200, 800, 100), weight=10) == (0, (0, 0, 250.5), (1200, 800, 100))
    assert packer.add((10, 10, 10), weight=1).bin == 1
    with pytest.raises(InputError, match="newer jaxpack"):
        packer.__setstate__(packer.__getstate__() | {"version": 2})


def test_a_score_that_is_not_a_number_still_gives_a_valid_place():
    texts = ["A=1e30*z", "A=A^2", "A=A^2", "A=A^2", "A=A^2", "B=A", "A=A-B", "A=A+odd"]
    rule = Heuristic.from_instructions(
        texts, problem="online-boxes", own_registers={"odd": "1 / z"}
    )
    check_stacks(moves_of(OnlineBoxPacker(PALLET, rule), CARTONS[:30]), PALLET)


def test_it_needs_no_jax_and_an_exported_rule_no_jaxpack(tmp_path):
    (tmp_path / "rule.py").write_text(load_heuristic("surface").to_python())
    given = f"boxes, room = {CARTONS[:40]}, {PALLET}"
    by_packer = "import jaxpack; p = jaxpack.OnlineBoxPacker(room)"
    by_packer += "; moves = [tuple(p.add(box)) for box in boxes]"
    by_packer += "; assert jaxpack.pack_boxes(boxes, room, heuristic='surface').num_bins"
    exported = "sys.modules['jaxpack'] = None; import rule; moves = rule.pack(boxes, room)"
    expected = [move[1:] for move in moves_of(OnlineBoxPacker(PALLET), CARTONS[:40])]
    for code in by_packer, exported:
        command = [sys.executable, "-c", f"{NO_JAX}; {given}; {code}; print(moves)"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == f"{expected}\n"
