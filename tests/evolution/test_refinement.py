"""What follows a run's generations: tuning, pruning and the front. Also starts and time limits."""

import itertools
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import ROOT

from jaxpack import (
    GP,
    Data,
    Heuristic,
    InputError,
    Tuning,
    evolve,
    load_heuristic,
    score_heuristics,
    tune_heuristic,
)
from jaxpack.compute import Compute
from jaxpack.data.sampling import Sampler
from jaxpack.evolution import clock
from jaxpack.evolution.fitness import Fitness, Objective
from jaxpack.evolution.measures import MEASURES
from jaxpack.evolution.state import load_checkpoint
from jaxpack.programs.constants import constants_of, with_constants

FIXTURES = ROOT / "tests/fixtures"
SMALL = Data(ranges=[[20, 100]], items=[60], instances=6)
SHORT = Heuristic.from_instructions(
    waste=["A=A-2*log_gap_size", "A=A+log_similar_gaps", "A=A+2*log_room_over_need"], online=True
)


def waste_gp(**settings):
    small = {"population": 8, "generations": 2, "gap_length": 6, "nop_rate": 0, "validation": 20}
    fitting = {"tune_steps": 25, "tune_pairs": 2, "refit_steps": 2, "fresh_cases": True}
    return GP(**{"evolve": "waste", "start": [SHORT]} | small | fitting | settings)


def test_a_run_finds_a_waste_rule_from_nothing_and_a_rule_of_every_length():
    data = Data(ranges=[[20, 100]], items=[250], instances=6)
    settings = {"population": 40, "generations": 4, "gap_length": 15, "tune_steps": 40}
    gp = waste_gp(start=None, linear_start=True, mutation_rate=0, section_share=0, **settings)
    result = evolve(data, gp)
    assert result.best.needs_count and result.fresh["best"] < result.fresh["best-fit"] - 0.02
    assert min(result.tuned) < result.tuned[0]
    assert [rule.length for _, rule in result.by_length] == list(range(1, 16))
    judge = Fitness(Sampler(data, 0).validation(20), Objective(MEASURES["total"], Compute()))
    fitness, rules = zip(*result.by_length, strict=True)
    assert judge(rules).tolist() == list(fitness) and result.fitness == min(fitness)
    front = [s for at, s in enumerate(result.by_length) if all(s.fitness < f for f in fitness[:at])]
    assert result.front == front and front[-1].rule == result.best


def test_an_endless_run_draws_no_register_of_the_count():
    seen = []
    gp = waste_gp(evolve="waste-endless", start=None, population=60, mutation_rate=0.5)
    result = evolve(SMALL, gp, on_generation=lambda state: seen.extend(state.population))
    read = " ".join(text for rule in seen for text in rule.gap_instructions)
    assert "log_items_seen" in read and "to_come" not in read and "over_need" not in read
    assert not any(rule.needs_count for _, rule in result.by_length)


@pytest.mark.parametrize("stop_at", [1, 2, 3])
def test_a_run_stopped_in_tuning_or_pruning_resumes_to_the_same_result(tmp_path, stop_at):
    calls, path = itertools.count(1), tmp_path / "c.json"

    def stop(state):
        if next(calls) == stop_at:
            raise KeyboardInterrupt

    assert evolve(SMALL, waste_gp(), checkpoint=path, on_refinement=stop).interrupted
    stored = load_checkpoint(path).refinement
    assert (stored.steps, len(stored.pruned)) == [(20, 0), (25, 0), (25, 1)][stop_at - 1]
    whole = evolve(SMALL, waste_gp(), checkpoint=tmp_path / "whole.json")
    assert evolve(SMALL, waste_gp(), checkpoint=path) == whole
    assert path.read_text() == (tmp_path / "whole.json").read_text()  # with optax's arrays
    longer = waste_gp(generations=3)
    assert evolve(SMALL, longer, checkpoint=path) == evolve(SMALL, longer)


@pytest.mark.parametrize("time_limit", [1, 8, 30, 40])
def test_a_time_limit_leaves_a_whole_front_and_a_run_that_goes_on(
    tmp_path, monkeypatch, time_limit
):
    ticks, path = itertools.count(), tmp_path / "c.json"  # each look at the clock takes a second
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    cut = evolve(SMALL, waste_gp(), checkpoint=path, time_limit=time_limit)
    assert cut.timed_out and not cut.interrupted and cut.fresh
    assert {rule.length for _, rule in cut.by_length} >= set(range(1, cut.best.length + 1))
    assert (len(cut.history) == 1, len(cut.tuned) == 1) == (time_limit == 1,) * 2
    resumed, whole = evolve(SMALL, waste_gp(), checkpoint=path), evolve(SMALL, waste_gp())
    assert resumed == whole and not whole.timed_out


@pytest.mark.parametrize("seconds_for_a_rule", [0, 60])
def test_a_limit_that_cannot_be_kept_is_announced_first(monkeypatch, caplog, seconds_for_a_rule):
    readings = iter([0, 9, 0, 2, 0, 2 + seconds_for_a_rule])  # to compile, for 1 rule, and for 2
    monkeypatch.setattr(clock, "perf_counter", lambda: next(readings))
    said = []
    result = evolve(
        SMALL, waste_gp(), time_limit=100, on_generation=lambda _: said.append(caplog.text)
    )
    is_slow = seconds_for_a_rule > 0
    assert ("time_limit=100 cannot be kept" in said[0]) == is_slow == result.timed_out
    assert (len(result.history) == len(result.tuned) == 1) == is_slow
    assert result.fresh and not result.interrupted


def test_pruning_that_was_taken_for_quick_stops_soon_after_the_limit(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: now[0]))
    timer, goes_on = clock.Clock(waste_gp(), 10), []
    for now[0] in 20, 22, 40:
        goes_on.append(timer.for_pruning())
    assert goes_on == [True, True, False] and timer.ran_out


@pytest.mark.parametrize(
    "start, settings",
    [
        (["gp13", "smin"], {}),
        ("general", {"evolve": "joint"}),
        (["gp2"], {"evolve": "joint"}),
        (["online-or", "best-fit"], {"evolve": "online"}),
        (["forecast", "forecast-endless"], {"evolve": "waste"}),
    ],
)
def test_given_rules_join_the_first_population(start, settings):
    gp, first = GP(population=4, generations=0, validation=12, start=start, **settings), []
    result = evolve(SMALL, gp, on_generation=first.append)
    objective = Objective(MEASURES["total" if gp.evolves_waste else "paper"], Compute())
    judge = Fitness(Sampler(SMALL, 0).validation(12), objective)
    given = judge([load_heuristic(name) for name in gp.start])
    assert judge(first[0].population[: len(given)]).tolist() == given.tolist()
    assert result.fitness <= given.min()


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"start": "bfd"}, "No program expresses it"),
        ({"start": "general"}, "gp.evolve=joint"),
        ({"start": "forecast", "evolve": "online"}, "gp.evolve=waste"),
        ({"start": "forecast", "evolve": "waste-endless"}, "told the number of items"),
        ({"start": "general-boxes"}, "a rule for boxes"),
        ({"start": "gp2", "length": 5}, "Raise gp.length"),
        ({"start": ["gp2"] * 3, "population": 2}, "Raise gp.population"),
        ({"start": "gp22"}, "Did you mean gp2"),
        ({"tune_steps": -1}, "gp.tune_steps"),
    ],
)
def test_a_start_that_cannot_join_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        evolve(SMALL, GP(**settings))


def test_a_standard_constant_changes_the_odds_of_an_unusual_gap_alone():
    rule = Heuristic.from_instructions(waste=["A=A+5", "A=A-0.5*log_items_to_come"], online=True)
    assert constants_of(rule).tolist() == [0.5, -1]  # that register is usually 9, give or take 2
    assert with_constants(rule, constants_of(rule)) == rule
    assert with_constants(rule, np.array([0.5, 0])).gap_instructions[0] == "A=A+1/2"


def test_tune_takes_a_waste_rule():
    brief = Tuning(steps=20, pairs=4, validation=30, add="share_that_fit")
    tuned = tune_heuristic(SHORT, SMALL, brief)
    assert "share_that_fit" in str(tuned.best) and tuned.fresh["best"] < tuned.fresh["given"]


def test_version_3_of_a_heuristic_and_of_a_checkpoint(tmp_path):
    rule = load_heuristic(FIXTURES / "heuristic-v3.json")
    assert rule == SHORT and str(rule) == (
        "log2(odds that a gap stays empty) = "
        "-2*log_gap_size + log_similar_gaps + 2*log_room_over_need"
    )
    rule.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["version"] == 3
    path = shutil.copy(FIXTURES / "checkpoint-v3.json", tmp_path)
    stored = load_checkpoint(path)
    result = evolve(SMALL, waste_gp(), checkpoint=path)
    assert result.history == stored.history and len(result.tuned) == 3
    assert result.tuned[:2] == [scored.fitness for scored in stored.refinement.tuned]


def test_a_formula_keeps_the_bars_round_a_register_that_has_a_sign():
    def formula(name):
        rule = Heuristic.from_instructions(waste=[f"A=A+{name}", "A=abs(A)"], online=True)
        return str(rule).partition(" = ")[2]

    assert (formula("log_gap_size"), formula("misfit")) == ("|log_gap_size|", "misfit")


def test_data_order(tmp_path):
    sizes = np.random.default_rng(0).integers(1, 100, 40).tolist()
    (tmp_path / "a.txt").write_text("\n".join(map(str, [40, 100, *sizes])))

    def arrivals(data):
        (scores,) = score_heuristics("best-fit", data)
        return [order.tolist() for order in scores.chunk.batch.arrivals(0)]

    given, shuffled, down, up = (
        arrivals(Data(path=tmp_path, order=order))[0]
        for order in ("given", "shuffled", "decreasing", "increasing")
    )
    assert given == sizes != shuffled and sorted(shuffled) == sorted(sizes) == up == down[::-1]
    mixed = Data(ranges=[[1, 99]], items=[30], instances=400, order=["increasing", *["given"] * 3])
    for orders in arrivals(mixed), Sampler(mixed, 0).training(0).arrivals(0):
        assert 70 < sum(list(order) == sorted(order) for order in orders) < 130
    for settings, message in ({"order": "sorted"}, "data.order"), ({"kind": "boxes"}, "lengths"):
        with pytest.raises(InputError, match=message):
            Data(**{"order": "given"} | settings)
