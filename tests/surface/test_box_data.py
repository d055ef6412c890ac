"""The generated streams of boxes, tables of cartons, and the commands that take them."""

import json
import random

import numpy as np
import pytest
from conftest import read_csv

from jaxpack import Data, InputError, evolve, load_heuristic, score_heuristics
from jaxpack.data.sampling import Sampler
from jaxpack.instances.multidim import conveyors

TABLE = "Name,Length (cm),Width (cm),Height (cm),Qty\nA,60,40,32,3\nB,40,30,25.5,2\nC,55,35,12,1\n"
ROWS = [(120, 80, 64)] * 3 + [(80, 60, 51)] * 2 + [(110, 70, 24)]  # They are in steps of 5 mm.


@pytest.mark.parametrize(
    "kind, room, low, high",
    [
        ("pct", (10,) * 3, [1] * 3, [5] * 3),
        ("pct_continuous", (1000,) * 3, [100] * 3, [500] * 3),
        ("rs", (10,) * 3, [2] * 3, [5] * 3),
        ("cut1", (10,) * 3, [2] * 3, [5] * 3),
        ("cut2", (10,) * 3, [2] * 3, [5] * 3),
        ("pallets", (1200, 800, 1500), [200, 150, 100], [600, 400, 350]),
    ],
)
def test_each_setting_has_its_published_sizes(kind, room, low, high):
    streams = Data(kind=kind, instances=400).draw(1)
    sizes = np.concatenate([boxes for boxes, _ in streams])
    assert {capacity for _, capacity in streams} == {room}
    assert (sizes.min(axis=0).tolist(), sizes.max(axis=0).tolist()) == (low, high)
    shares = [np.prod(boxes, axis=1).sum() / np.prod(room) for boxes, _ in streams]
    assert set(shares) == {1} if kind.startswith("cut") else min(shares) > 1
    assert Data(kind=kind, instances=3, buffer=4).draw(1) == streams[:3]


@pytest.mark.parametrize("by_height", [True, False])
def test_the_pieces_of_a_bin_come_in_an_order_that_builds_it_again(by_height, monkeypatch):
    cut = conveyors._pieces
    for seed in range(20):
        pieces = cut(random.Random(seed).randrange)
        # A piece's number rides along in a fourth side, which nothing else reads.
        marked = [([*low, 0], [*sides, at]) for at, (low, sides) in enumerate(pieces)]
        monkeypatch.setattr(conveyors, "_pieces", lambda _, marked=marked: marked)
        heights, bases = np.zeros((10, 10), int), []
        for a, b, c, at in conveyors._cut_up(by_height, 0, np.random.default_rng(seed)):
            x, y, z = pieces[at][0]
            assert (heights[x : x + a, y : y + b] == z).all()
            heights[x : x + a, y : y + b], bases = z + c, [*bases, z]
        assert (heights == 10).all() and (bases == sorted(bases)) == by_height


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"kind": "pct", "capacity": [9, 9, 9]}, "sets its own bin"),
        ({"kind": "pallets", "capacity": 1200}, "three whole numbers"),
        ({"kind": "pallets", "capacity": "1200x300x1500"}, "each side"),
        ({"kind": "cut1", "items": 9}, "Remove data.items"),
        ({"kind": "rs", "buffer": 33}, "data.buffer"),
        ({"kind": "rs", "support": [0, 1]}, "one value"),
        ({"kind": "rs", "support": 2}, "from 0 to 1"),
        ({"kind": "rs", "ranges": [[1, 2]]}, "do not apply"),
        ({"kind": "rs", "classes": "pct"}, "one class"),
        ({"kind": "online-boxes", "classes": "ptc"}, "pct"),
        ({"kind": "boxes", "support": 0.7}, "as they arrive"),
        ({"kind": "boxes", "buffer": 2}, "is for online-boxes"),
        ({"tolerance": 2}, "is for online-boxes"),
    ],
)
def test_a_setting_that_does_not_suit_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Data(**settings)


@pytest.mark.filterwarnings("ignore:.*cartons.csv")
@pytest.mark.parametrize("capacity", ["120x80x150", [120, 80, 150], "1.2x0.8x1.5m"])
def test_a_table_is_one_stream_in_the_order_of_its_rows_and_training_draws_from_it(
    capacity, tmp_path
):
    (tmp_path / "cartons.csv").write_text(TABLE)
    data = Data(path=tmp_path / "cartons.csv", capacity=capacity, rotate=False)
    assert data.draw() == [(ROWS, (240, 160, 300))]
    ((shuffled, _),) = Data(
        path=data.path, capacity=capacity, rotate=False, order="shuffled"
    ).draw()
    assert sorted(shuffled) == sorted(ROWS) and shuffled != ROWS
    drawn = Sampler(data, 0).training(0)
    assert (drawn.sizes.prod(axis=2).sum(axis=1) > 240 * 160 * 300).all()
    shares = [(drawn.sizes == size).all(axis=2).mean() for size in dict.fromkeys(ROWS)]
    assert shares == pytest.approx([3 / 6, 2 / 6, 1 / 6], abs=0.03)


@pytest.mark.parametrize(
    "data, message",
    [
        ([([(1, 1, 11)], (10, 10, 10))], r"data\[0\].*too large"),
        ([([(1, 1, 1)], (10, 10, 10), {"suport": 1})], "support"),
        ([([(1, 1, 1)], (10, 10, 2**23 + 1))], "8,388,608 units"),
        ([([(1, 50_000, 50_000)], (10**5,) * 3)], "square units"),
        ([([(1, 1, 1)], (10, 10, 10)), ([1], 10)], "both lengths and boxes"),
        (Data(), "data=pallets"),
    ],
)
def test_what_cannot_be_stacked_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        score_heuristics("surface", data)


def test_the_boxes_of_a_benchmark_file_arrive_if_an_order_is_set(tmp_path):
    (tmp_path / "mpv.txt").write_text("3 10 10 10\n2 3 4\n5 5 5\n2 3 4\n")
    assert Data(path=tmp_path / "mpv.txt").problem() == "boxes"
    data = Data(path=tmp_path / "mpv.txt", order="decreasing")
    assert data.problem() == "online-boxes"
    assert data.draw() == [([(5, 5, 5), (2, 3, 4), (2, 3, 4)], (10, 10, 10))]
    assert Data(path=data.path, order="given").draw()[0][0] == [(2, 3, 4), (5, 5, 5), (2, 3, 4)]


def test_a_larger_pallet_gets_more_cartons_so_that_it_still_fills_up():
    for boxes, room in Data(kind="pallets", capacity="2400x1600x2000", instances=20).draw():
        assert np.prod(boxes, axis=1).sum() > np.prod(room)


def test_training_says_at_once_if_a_bin_takes_very_many_boxes(caplog):
    Sampler(Data(kind="pallets"), 0)
    assert not caplog.text
    Sampler(Data(kind="pallets", capacity="5900x2350x2390"), 0)
    assert "smaller bin" in caplog.text
    with pytest.raises(InputError, match="up to 20,000"):
        evolve([([(1, 1, 1)] * 4, (500, 500, 500))])


@pytest.mark.parametrize("capacity", [None, 1200, "120x80"])
def test_a_table_of_arriving_boxes_is_never_read_as_lengths(capacity, tmp_path):
    (tmp_path / "cartons.csv").write_text(TABLE)
    with pytest.raises(InputError, match="capacity"):
        Data(path=tmp_path / "cartons.csv", capacity=capacity, buffer=1).draw()


def test_a_run_on_a_table_resumes_and_its_rule_is_tuned_scored_and_compared(command, tmp_path):
    (tmp_path / "cartons.csv").write_text(TABLE)
    data = "cartons.csv data.capacity=120x80x100 data.rotate=upright data.instances=4".split()
    small = "gp.population=6 gp.validation=8 gp.tune_steps=2 gp.tune_pairs=2 gp.refit_steps=0"
    train = "train", *data, "experiment=online-boxes", *small.split()
    printed = command(*train, "gp.generations=2", "hydra.run.dir=whole").stdout
    assert "first bin that stays empty" in printed and "LOWEST-FIRST" in printed
    command(*train, "gp.generations=1", "hydra.run.dir=part")
    command("train", "resume=part", "gp.generations=2", "hydra.run.dir=rest")
    assert load_heuristic(tmp_path / "rest") == load_heuristic(tmp_path / "whole")
    assert load_heuristic(tmp_path / "whole/by_length/1.json").length == 1
    assert json.loads((tmp_path / "whole/checkpoint.json").read_text())["version"] == 4

    pallets = "data=pallets", "data.instances=6", "data.items=60"
    steps = "tune.steps=2", "tune.pairs=2", "tune.validation=6"
    command("tune", "heuristic=whole", *pallets, *steps, "hydra.run.dir=tuned")
    rules = "[lowest-first,tuned,surface]"
    said = command("score", f"heuristic={rules}", *pallets, "hydra.run.dir=scored").stdout
    command("compare", f"heuristics={rules}", *pallets, "hydra.run.dir=compared")
    each = [float(row["first_bin_fill"]) for row in read_csv(tmp_path / "scored/scores.csv")]
    means = np.reshape(each, (3, 6)).mean(axis=1)
    for name in "scored/summary.csv", "compared/first_bin_fill.csv":
        found = [float(row["first_bin_fill"]) for row in read_csv(tmp_path / name)]
        assert found == pytest.approx(means, abs=1e-6)
    assert f"{means[2]:.2%}" in said and "against LOWEST-FIRST" in said and "over L1" in said
    assert f"{100 * means[2]:.2f}" in (tmp_path / "compared/report.html").read_text("utf-8")
