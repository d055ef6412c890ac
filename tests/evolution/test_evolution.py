"""Whole runs, checkpoints and tuning."""

import shutil

import numpy as np
import pytest
from conftest import ROOT

from jaxpack import GP, Data, Heuristic, Tuning, evolve, load_heuristic, tune_heuristic
from jaxpack.compute import Compute
from jaxpack.data.sampling import Sampler
from jaxpack.evolution import fitness
from jaxpack.evolution.measures import MEASURES
from jaxpack.evolution.state import load_checkpoint
from jaxpack.programs.instructions import TABLE_I

SMALL = Data(items=[60], instances=2)
PAPERS = fitness.Objective(MEASURES["paper"], Compute())
JOINT = {"evolve": "joint", "instructions": "extended", "fresh_cases": True, "validation": 20}


def small_gp(**settings):
    return GP(**{"population": 12, "generations": 4} | settings)


def test_fitness_is_equation_7_and_is_not_computed_twice(monkeypatch):
    cases, calls = Sampler(SMALL, 0).training(0), []
    monkeypatch.setattr(
        fitness,
        "count_with_fills",
        lambda rules, *_, **__: calls.append(rules) or np.full((2, len(rules), 8), 30),
    )
    measure = fitness.Fitness(cases, PAPERS)
    twins = [
        Heuristic.from_instructions(program) for program in (["A=A+R1"], ["NOP", "A=A+R1", "B=A"])
    ]
    assert measure(twins) == pytest.approx([np.mean(30 / np.ceil(cases.volumes / 150))] * 2)
    measure(twins)
    assert list(map(len, calls)) == [1]


def test_the_default_run_beats_smin_and_keeps_its_best():
    result = evolve()
    assert str(result.best) == "f(s) = s_min^3/S^3 + 2*s_min/S + s/S"  # as released
    assert result.fitness == pytest.approx(1.0223371357738213, abs=1e-12)
    lengths = [rule.length for _, rule in result.by_length]
    assert lengths[: result.best.length] == list(range(1, result.best.length + 1))
    assert {text for _, rule in result.by_length for text in rule.instructions} <= set(TABLE_I)
    assert result.fresh["best"] < result.fresh["smin"] < result.fresh["bfd"]
    assert [row.generation for row in result.history] == list(range(31))
    assert (
        result.fitness
        == min(row.best_fitness for row in result.history)
        <= min(row.generation_best for row in result.history)
    )
    assert (
        fitness.Fitness(Sampler(Data(), 0).training(0), PAPERS)([result.best])[0] == result.fitness
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"batch": 1},
        {"batch": 5},
        JOINT | {"linear_start": True},
        {"evolve": "online", "parsimony": 0.001},
    ],
    ids=["paper", "steady-state", "uneven-batch", "joint", "online"],
)
def test_a_stopped_run_resumes_to_the_same_result(tmp_path, settings):
    def stop(state):
        if len(state.history) == 3:
            raise KeyboardInterrupt

    whole = evolve(SMALL, small_gp(**settings), seed=5)
    part = evolve(
        SMALL, small_gp(**settings), seed=5, checkpoint=tmp_path / "c.json", on_generation=stop
    )
    assert part.interrupted and part.history == whole.history[:3]
    resumed = evolve(SMALL, small_gp(**settings), seed=5, checkpoint=tmp_path / "c.json")
    assert resumed == whole and resumed.best.origin == whole.best.origin
    assert evolve(SMALL, small_gp(**settings), seed=6).history != whole.history


def test_resuming_refuses_other_settings_other_files_and_damage(tmp_path):
    path, items = tmp_path / "c.json", tmp_path / "items.txt"
    items.write_text("3\n10\n4\n5\n6\n")
    data = Data(path=items)
    evolve(data, small_gp(), checkpoint=path)
    with pytest.raises(ValueError, match=r"seed is 1 but was 0; gp\.length is 9 but was 10"):
        evolve(data, small_gp(length=9), seed=1, checkpoint=path)
    with pytest.raises(ValueError, match="already made 4"):
        evolve(data, small_gp(generations=3), checkpoint=path)
    assert len(evolve(data, small_gp(generations=6), checkpoint=path).history) == 7
    items.write_text("3\n10\n4\n5\n7\n")
    with pytest.raises(ValueError, match="have changed"):
        evolve(data, small_gp(generations=6), checkpoint=path)
    path.write_text(path.read_text().replace("NOP", "B=A", 1))
    with pytest.raises(ValueError, match="was changed"):
        load_checkpoint(path)


def test_checkpoint_version_1_resumes(tmp_path):
    path = shutil.copy(ROOT / "tests/fixtures" / "checkpoint-v1.json", tmp_path)
    stored = load_checkpoint(path)
    assert (len(stored.population), len(stored.history)) == (4, 2)
    result = evolve(SMALL, GP(population=4, generations=3, gap_length=6, **JOINT), checkpoint=path)
    assert result.history[:2] == stored.history and len(result.history) == 4


def test_parsimony_shortens_the_winner():
    plain, pressed = (
        evolve(gp=GP(population=40, generations=8, parsimony=p)).best for p in (0, 0.01)
    )
    assert pressed.length < plain.length


@pytest.mark.parametrize(
    "settings",
    [
        {"population": 1},
        {"generations": -1},
        {"length": 0},
        {"batch": 101},
        {"tournament": 0},
        {"mutation_rate": 1.5},
        {"nop_rate": float("nan")},
        {"evolve": "both"},
        {"fresh_cases": True},
        {"population": 2.5},
    ],
)
def test_impossible_settings_are_refused_by_name(settings):
    with pytest.raises(ValueError, match=f"gp.{next(iter(settings))}"):
        GP(**settings)


def test_tuning_mends_a_poor_rule():
    poor = Heuristic.from_instructions(
        ["A=A+R1"], gap=["A=A+0.3*rest", "A=A+0.1*match", "A=A+0.1*cover"]
    )
    result = tune_heuristic(
        poor, Data(kind="mixture", instances=12), Tuning(steps=30, pairs=8, validation=60)
    )
    assert result.fresh["best"] < result.fresh["bfd"] < result.fresh["given"]
    assert result.fitness == min(row.fitness for row in result.history)


def test_tuning_never_returns_a_worse_rule():
    ruinous = Tuning(
        steps=3, pairs=1, sigma=100, learning_rate=100, validation=100, validate_every=1
    )
    result = tune_heuristic("general", Data(kind="mixture", instances=2), ruinous)
    assert all(row.fitness > result.fitness for row in result.history[1:])
    assert result.best == load_heuristic("general")
    with pytest.raises(ValueError, match="no constants"):
        tune_heuristic("bfd")


def test_tuning_adds_terms_for_the_registers_that_it_is_given():
    # It opens a bin for every item.
    poor, data = Heuristic.from_instructions(gap=["A=A+0.1*rest"], online=True), SMALL
    brief = {"steps": 3, "pairs": 4, "validation": 12, "learning_rate": 1.0}
    tuned = tune_heuristic(poor, data, Tuning(add=["full", "new"], **brief))
    assert [text.rpartition("*")[2] for text in tuned.best.gap_instructions[1:]] == ["full", "new"]
    assert tuned.fresh["best"] < tuned.fresh["given"]
    assert "tune.add" not in tune_heuristic(poor, data, Tuning(**brief)).best.origin["settings"]
    for rule, add, cause in (poor, "gult", "glut"), ("smin", "glut", "has none"), (poor, 3, "Name"):
        with pytest.raises(ValueError, match=cause):
            tune_heuristic(rule, data, Tuning(add=add))
