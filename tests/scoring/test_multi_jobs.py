"""Rules for several dimensions, and evolving, tuning, scoring and comparing them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from conftest import NO_JAX, ROOT, read_csv

import jaxpack
from jaxpack import GP, Data, Heuristic, InputError, Tuning, load_heuristic
from jaxpack.compute import Compute
from jaxpack.data.settings import Shard
from jaxpack.evolution.fitness import Fitness, Objective
from jaxpack.evolution.measures import load_measure
from jaxpack.evolution.state import load_checkpoint
from jaxpack.instances.multidim.batch import allowed_turns, concatenate, single
from jaxpack.programs.catalog import MULTI_NAMES
from jaxpack.programs.heuristic import canonical
from jaxpack.scoring.remainder import DataSource, remainder

FIXTURES = ROOT / "tests/fixtures"
# All that is packed here has at most 32 kinds that cannot turn, so one kernel serves.
SHEETS = Data("rectangles", items=30, instances=6, rotate=False, classes=["class3", "class7"])
JOINT = GP("joint", "extended", 12, 3, 28, linear_start=True)


def sheets_file(path, *counts):
    """Squares of 4 on sheets of 10, so that four go on each."""
    head = "1 CLASS\n{} ITEMS\n1 1 NUMBERS\n10 10 SHEET\n"
    path.write_text("".join(head.format(count) + "4 4\n" * count for count in counts))


def test_only_a_rule_for_several_dimensions_is_saved_as_version_2(tmp_path):
    rule = load_heuristic(FIXTURES / "heuristic-v2.json")
    assert (rule.problem, str(rule)) == ("boxes", "item score = -2*size; gap score = biggest")
    for name in "heuristic-v2.json", "heuristic-v1.json":
        load_heuristic(FIXTURES / name).save(tmp_path / name)
        assert json.loads((tmp_path / name).read_text()) == json.loads(
            (FIXTURES / name).read_text()
        )
    assert load_checkpoint(FIXTURES / "checkpoint-v2.json").best.rule == rule


@pytest.mark.parametrize("name", MULTI_NAMES)
def test_built_in_rules_survive_saving(name, tmp_path):
    load_heuristic(name).save(tmp_path / "rule.json")
    assert load_heuristic(tmp_path / "rule.json") == load_heuristic(name)


def test_the_sign_of_an_item_score_counts():
    def rule(*texts, problem="boxes"):
        return canonical(Heuristic.from_instructions(texts, problem=problem))

    assert rule("A=A+size", "A=-A") != rule("A=A+size") == rule("NOP", "A=size", "B=A")
    assert rule("A=size") != rule("A=size", problem="rectangles")


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: load_heuristic("linear-boxes").to_python(), "only rules for lengths export"),
        (lambda: Heuristic.from_instructions(["A=R1"], problem="boxes"), "Unknown operand"),
        (lambda: Heuristic.from_instructions(problem="box"), "Did you mean boxes"),
        (lambda: Heuristic.from_instructions(online=True, problem="boxes"), "cannot be online"),
        (lambda: Heuristic.from_instructions(gap=["A=1"], problem="vectors"), "no gap program"),
        (lambda: jaxpack.count_bins("linear-boxes", [[0, 1]], 1), "linear-boxes is a rule for"),
        (lambda: jaxpack.score_heuristics("bfd", SHEETS), "bfd .* the items are rectangles"),
        (lambda: jaxpack.score_heuristics(ROOT / "examples/priority.py", SHEETS), "for lengths"),
        (lambda: jaxpack.compare_heuristics(["bfd", "linear-boxes"]), "the items are lengths"),
        (lambda: jaxpack.tune_heuristic("linear-boxes", SHEETS), "such as general-rectangles"),
        (lambda: jaxpack.score_heuristics("linear-rectangles", SHEETS, bound="lp"), "bound=lp"),
        (lambda: jaxpack.evolve(SHEETS, GP()), "experiment=rectangles"),
        (lambda: jaxpack.evolve(SHEETS, replace(JOINT, length=3)), "Set gp.length"),
        (lambda: Data(rotate=True), "data.rotate is for rectangles or boxes"),
        (lambda: Data("rectangles", support=True), "data.support is for boxes"),
        (lambda: Data("rectangles", rotate="upright"), "true or false\\."),
        (lambda: Data("boxes", classes="cargoo"), "Did you mean cargo"),
        (lambda: Data("boxes", capacity=100), "do not apply to boxes"),
        (lambda: Data("vectors", resources=65), "data.resources"),
    ],
)
def test_what_cannot_go_together_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_fitness_is_twice_the_bins_less_the_squared_fills_over_the_volume_bound():
    fixed = allowed_turns("rectangles", False, 2)
    cases = [
        single("rectangles", [10, 10], np.array([[side, side]]), np.array([count]), fixed)
        for side, count in ((4, 5), (5, 8))
    ]
    objective = Objective(load_measure(None, "rectangles", False), Compute())
    fitness = Fitness(concatenate(cases), objective)([load_heuristic("linear-rectangles")])
    assert fitness[0] == pytest.approx((2 * 4 - 0.64**2 - 0.16**2 - 2) / 3)


def test_a_resumed_run_ends_as_an_unbroken_one_and_has_learnt(tmp_path):
    whole = jaxpack.evolve(SHEETS, JOINT)
    jaxpack.evolve(SHEETS, replace(JOINT, generations=1), checkpoint=tmp_path / "run.json")
    resumed = jaxpack.evolve(SHEETS, JOINT, checkpoint=tmp_path / "run.json")
    assert (resumed.best, resumed.history) == (whole.best, whole.history)
    assert whole.best.problem == "rectangles" and "largest-rectangle" in whole.fresh
    assert whole.history[-1].mean_fitness < whole.history[0].mean_fitness
    with pytest.raises(InputError, match=r"data\.rotate is True but was False"):
        jaxpack.evolve(replace(SHEETS, rotate=True), JOINT, checkpoint=tmp_path / "run.json")


def test_tuning_improves_on_the_linear_start():
    tuning = Tuning(steps=10, pairs=8, validation=60, validate_every=5)
    tuned = jaxpack.tune_heuristic("linear-rectangles", SHEETS, tuning)
    assert tuned.fresh["best"] < tuned.fresh["given"] == tuned.fresh["largest-rectangle"]


def test_a_stream_goes_on_with_the_same_instances():
    def sizes(done):
        chunks = [c for c, _ in remainder([DataSource(SHEETS)], 0, Shard(), print, done, "")]
        return [
            c.batch[i : i + 1].tight().sizes.tolist() for c in chunks for i in range(len(c.batch))
        ]

    assert len(sizes(0)) == 12 and sizes(4) == sizes(0)[4:]


def test_score_and_compare_follow_their_files(command, tmp_path):
    (tmp_path / "set").mkdir()
    sheets_file(tmp_path / "set/squares.2bp", 4, 9)
    (tmp_path / "set/best_known.csv").write_text("instance,best_known\nsquares.2bp_9_1,3\n")
    rule, optima = "heuristic=linear-rectangles", "optima=set/best_known.csv"
    done = command("score", "set", rule, optima, "hydra.run.dir=a")
    rows = read_csv(tmp_path / "a/scores.csv")
    found = [(row["capacity"], row["bins"], row["lower_bound"]) for row in rows]
    assert found == [("10x10", "1", "1"), ("10x10", "3", "3")]
    assert "1 of 1" in done.stdout and "passed over" in done.stderr
    command("compare", "set", "heuristics=[linear-rectangles,largest-rectangle]", "hydra.run.dir=b")
    assert list(read_csv(tmp_path / "b/table4.csv")[0].values())[2:] == ["1.5", "2.0", "2.0", "2.0"]
    assert "item score = size" in (tmp_path / "b/report.html").read_text("utf-8")
    refused = command("score", "set", "heuristic=general", status=2, before=NO_JAX)
    assert "general is a rule for lengths" in refused.stderr


def test_runs_on_lengths_store_no_setting_of_several_dimensions(tmp_path):
    from jaxpack.commands.configs import TrainConfig
    from jaxpack.commands.runs.folder import claim
    from jaxpack.evolution.stored_settings import stored_settings

    for name, data in ("lengths", Data()), ("sheets", SHEETS):
        (tmp_path / name).mkdir()
        with claim(tmp_path / name, TrainConfig(data=data), ["best.json"]):
            assert ("data.rotate" in stored_settings(tmp_path / name)) == (name == "sheets")
