"""`trace`, packing by a rule file, and moves that no later item changes."""

import json
import signal
import subprocess
import sys
import time
from fractions import Fraction

import numpy as np
import pytest
import reference_waste

from jaxpack import (
    Heuristic,
    InputError,
    OnlinePacker,
    load_heuristic,
    pack_items,
    pack_rectangles,
    score_heuristics,
    trace,
)

SIZES = np.random.default_rng(0).integers(9, 70, 40).tolist()
FILES = {
    "priority": "def priority(item, bins):\n    return -(bins - item) ** 2 % 7\n",
    "gap": "online = True\ndef gap(v):\n    return 2 * v.n_gap - 2 * v.n_rest + v.full + v.new\n",
    "waste": "def waste(v):\n    return -2 * v.log_gap_size + 2 * v.log_room_over_need\n",
    "item": "def item(v):\n    return v.s + v.s_min\n",
}


def written(tmp_path, kind):
    (path := tmp_path / f"{kind}.py").write_text(FILES[kind])
    return path


def bins_of(moves, sizes, capacity):
    """Check that the moves make a packing, and return each item's bin."""
    rooms = {}
    for move in moves:
        assert move["item"] == sizes[move["index"]] <= move["gap"]
        assert move["gap"] == rooms.get(move["bin"], capacity)
        assert move["new"] == (move["bin"] not in rooms)
        if second := move["runner_up"]:
            assert second["gap"] in {*rooms.values(), capacity} - {move["gap"]}
            assert second["gap"] >= move["item"]
            assert second["score"] <= move["score"] + 1e-4
        rooms[move["bin"]] = move["gap"] - move["item"]
    assert sorted(move["index"] for move in moves) == list(range(len(sizes)))
    json.dumps(moves)
    return [move["bin"] for move in sorted(moves, key=lambda move: move["index"])]


@pytest.mark.parametrize(
    "rule",
    [
        "first-fit",
        "best-fit",
        "sum-of-squares",
        "forecast",
        "ffd",
        "rand",
        "gp13",
        "general",
        *FILES,
    ],
)
def test_the_moves_are_those_that_are_packed_and_scored(tmp_path, rule):
    rule = written(tmp_path, rule) if rule in FILES else rule
    moves, packing = trace(rule, SIZES, 100), pack_items(SIZES, 100, heuristic=rule)
    bins = bins_of(moves, SIZES, 100)
    (scores,) = score_heuristics(rule, [(SIZES, 100)], workers=1)
    assert max(bins) + 1 == packing.num_bins == scores.bins[0, 0]
    assert any(move["runner_up"] for move in moves)
    assert "matched" in moves[0] or bins == packing.assignment.tolist()


def test_a_waste_rules_registers_and_scores_are_as_defined(tmp_path):
    terms = ["A=A-2*log_gap_size", "A=A+2*log_room_over_need"]
    rule = Heuristic.from_instructions(waste=terms, online=True)
    for moves in trace(rule, SIZES, 100), trace(written(tmp_path, "waste"), SIZES, 100):
        rooms = {}
        for at, move in enumerate(moves):
            gaps, rest = [room for room in rooms.values() if room], move["gap"] - move["item"]
            saved, past = 0, (gaps, SIZES[: at + 1], len(SIZES) - at - 1, 100)
            for prefix, gap, more in ("", move["gap"], []), ("rest.", rest, [rest]):
                if 0 < gap < 100:
                    known = reference_waste.registers(gap, gaps + more, *past)
                    for name in "log_gap_size", "log_room_over_need":
                        assert move["registers"][prefix + name] == pytest.approx(known[name])
                    odds = 4 ** (known["log_room_over_need"] - known["log_gap_size"])
                    saved += (-gap if more else gap) * odds / (1 + odds)
            assert move["score"] == pytest.approx(saved, abs=1e-3)
            rooms[move["bin"]] = rest


def test_an_offline_move_shows_the_choice_of_the_item_too():
    first, *_, last = trace("smin", [6, 4, 4, 4], 10)
    assert (first["item"], first["item_registers"]) == (4, {"s": 4})
    assert first["item_score"] == pytest.approx(3 * 4.0001)
    assert first["item_runner_up"]["item"] == 6
    assert (last["matched"], last["item"], last["gap"]) == (True, 6, 6)


def test_sizes_keep_their_unit_and_an_item_of_no_size_has_a_move():
    moves = trace("best-fit", [0.5, 0, 0.25], 1)
    assert [(m["item"], m["bin"], m["score"]) for m in moves] == [
        (0.5, 0, -0.5),
        (0, 0, 0),
        (0.25, 0, -0.25),
    ]
    assert trace("forecast", [], 10) == trace("general", [], 10) == []


def test_what_cannot_be_traced_or_packed_is_refused(tmp_path):
    (both := tmp_path / "two.py").write_text(FILES["priority"] * 2)
    (broken := tmp_path / "broken.py").write_text("def priority(item, bins):\n    return nothing")
    for arguments, message in (
        ((both, [1], 2), "holds 2 rules"),
        ((broken, [1], 2), "line 2: NameError"),
        (("best-fit", [3], 2), "item 0"),
        (("best-fit", [1], [2, 3]), "Give one number"),
        (("shelves", [1], 2), "is a rule for rectangles"),
        ((written(tmp_path, "gap"), [0.12345678], 1), "Round the sizes"),
    ):
        with pytest.raises(InputError, match=message):
            trace(*arguments)
    with pytest.raises(InputError, match="is a rule for lengths"):
        pack_rectangles([(1, 1)], (2, 2), heuristic=written(tmp_path, "item"))


def test_a_last_item_with_decimals_changes_no_move_of_forecast_endless():
    sizes, packer = [101, 49] * 100 + [1.0001], OnlinePacker(150)
    packing = pack_items(sizes, 150, heuristic="forecast-endless")
    assert packing.assignment.tolist() == [packer.add(size) for size in sizes]
    assert packing.num_bins <= 101


@pytest.mark.parametrize("rule", ["first-fit", "online-general", "forecast", "priority", "gap"])
def test_no_later_item_changes_an_earlier_move(tmp_path, rule):
    is_file, tail = rule in FILES, [20, 31, 47, 12]
    finer = [2.5] if rule == "gap" else [2.5, 1 / 3, Fraction(1, 7 * 10**8)]
    rule = written(tmp_path, rule) if is_file else load_heuristic(rule)
    usual = pack_items([*SIZES, 3, *tail], 100, heuristic=rule).assignment.tolist()
    for size in finer:
        sizes = [*SIZES, size, *tail]
        bins = pack_items(sizes, 100, heuristic=rule).assignment.tolist()
        assert bins[: len(SIZES)] == usual[: len(SIZES)]
        if not is_file:
            packer = OnlinePacker(100, rule, count=len(sizes))
            assert bins == [packer.add(size) for size in sizes]


def test_ctrl_c_stops_a_long_packing_by_a_named_rule():
    code = """
import numpy as np, jaxpack
rng = np.random.default_rng(0)  # Each small item has all the gaps of the large ones to choose from.
sizes = np.append(rng.integers(500_001, 700_000, 200_000), rng.integers(1, 9, 800_000))
print(flush=True)
jaxpack.pack_items(sizes, 10**6, heuristic="forecast-endless")
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        child.stdout.readline()
        time.sleep(6)
        child.send_signal(signal.SIGINT)
        try:  # Unstopped, the packing takes minutes.
            assert "KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
