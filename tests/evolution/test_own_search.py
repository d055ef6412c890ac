"""A search of one's own: its fitness, its registers and its list of instances."""

import json
import shutil

import jax.numpy as jnp
import numpy as np
import pytest
from conftest import ROOT

import jaxpack
from jaxpack import GP, Data, Heuristic, InputError, Tuning, evolve, tune_heuristic
from jaxpack.evolution.state import load_checkpoint
from jaxpack.programs.catalog import exported

DATA = Data(capacity=60, ranges=[[8, 35]], items=[25, 40], instances=3)
LISTED = DATA.draw(seed=1)
SMALL = {"population": 12, "generations": 3}
OWN = {"operations": ["A=A+x", "A=min(A,x)"], "registers": ["R1"]} | {
    "own_registers": {"off_half": "abs(2*s - S) / S"}
}
BRIEF = Tuning(steps=3, pairs=2, validation=6, validate_every=1)


def by_hand(rule, name):
    """The fitness on `LISTED`, from the loads of the bins."""
    fills = [np.bincount(exported(rule).pack(*one), one[0]) / 60 for one in LISTED]
    bins, bounds = np.array([[len(f), np.ceil(f.sum() - 1e-9)] for f in fills]).T
    return {
        "paper": np.mean(bins / bounds),
        "total": bins.sum() / bounds.sum(),
        "worst": np.max(bins / bounds),
        "falkenauer": 1 - np.mean([np.mean(f**2) for f in fills]),
    }[name]


@pytest.mark.parametrize("name", ["paper", "total", "worst", "falkenauer"])
def test_a_named_fitness_on_a_list_is_measured_on_those_very_instances(name):
    result = evolve(LISTED, GP(**SMALL), fitness=name)
    assert result.fitness == pytest.approx(by_hand(result.best, name), rel=1e-5)
    assert result.best.origin["settings"]["fitness"] == name
    tuned = tune_heuristic("gp13", LISTED, BRIEF, fitness=name)
    assert tuned.history[0].fitness == pytest.approx(
        by_hand(jaxpack.load_heuristic("gp13"), name), rel=1e-5
    )


def test_falkenauers_fitness_of_first_fit_comes_from_its_own_bins():
    data = [([6, 6, 6], 10)]  # Every resample is the same, and three bins are 0.6 full.
    fresh = evolve(data, GP(evolve="online", **SMALL), fitness="falkenauer").fresh
    assert list(fresh.values()) == pytest.approx([1 - 0.36] * 4) and "first-fit" in fresh


def test_a_function_or_a_file_steers_the_run(tmp_path):
    paper = "lambda outcome, cases: (outcome.bins / cases.lower_bound).mean(axis=1)"
    (tmp_path / "mine.py").write_text(f"like_paper = {paper}")
    usual = evolve(DATA, GP(**SMALL))
    for fitness in eval(paper), f"{tmp_path}/mine.py:like_paper":
        assert evolve(DATA, GP(**SMALL), fitness=fitness) == usual
    wasteful = evolve(
        LISTED, GP(evolve="online", **SMALL), fitness=lambda o, _: -jnp.sum(o.bins, 1)
    )
    assert wasteful.fitness == -sum(len(sizes) for sizes, _ in LISTED)  # A bin for each item.


def test_nan_never_wins_and_is_left_out_of_the_mean():
    def picky(outcome, cases):
        total = outcome.bins.sum(axis=1)
        return np.where(total % 2, total, np.nan)

    gp = GP(instructions="extended", tune_steps=2, tune_pairs=3, **SMALL)
    result = evolve(LISTED, gp, fitness=picky)
    assert all(scored.fitness % 2 == 1 for scored in result.by_length)
    assert np.isfinite([row.mean_fitness for row in result.history]).all()


@pytest.mark.parametrize(
    "fitness, message",
    [
        ("falkenhauer", "Did you mean falkenauer"),
        (3, "Give a name"),
        ("mine.py", "Name its function"),
        ("absent.py:f", "no fitness file"),
        ("mine.py:fali", "Did you mean fail"),
        ("empty.py:f", r"has no function. Define f\(outcome, cases\)"),
        ("mine.py:fail", r"mine.py, line 2: ZeroDivisionError"),
        (lambda outcome, cases: outcome.bins, r"shape \[\d+, 6\].*one number for each rule"),
        (lambda outcome, cases: None, "gave None"),
        (lambda outcome, cases: np.nan * outcome.bins[:, 0], "NaN or infinity for every rule"),
    ],
)
def test_a_fitness_that_cannot_work_gets_a_remedy(tmp_path, monkeypatch, fitness, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def fail(outcome, cases):\n    return 1 / 0\n")
    (tmp_path / "empty.py").touch()
    with pytest.raises(InputError, match=message):
        evolve(LISTED, GP(**SMALL), fitness=fitness)


def test_a_fitness_that_compares_the_rules_gets_a_warning(caplog):
    evolve(LISTED, GP(**SMALL), fitness=lambda o, _: o.bins.sum(1))
    assert not caplog.text
    evolve(LISTED, GP(**SMALL), fitness=lambda o, _: (o.bins - o.bins.min(0)).sum(1))
    assert "its own row" in caplog.text


def test_a_checkpoint_refuses_another_function_or_another_list(tmp_path):
    for run in (
        lambda *a, **k: evolve(*a, GP(**SMALL), checkpoint=tmp_path / "evolve", **k),
        lambda *a, **k: tune_heuristic("gp13", *a, BRIEF, checkpoint=tmp_path / "tune", **k),
    ):
        first = run(LISTED, fitness=lambda o, _: o.bins.sum(1))
        assert run(LISTED, fitness=lambda o, _: o.bins.sum(1)) == first
        with pytest.raises(InputError, match="fitness has changed"):
            run(LISTED, fitness=lambda o, _: o.bins.max(1))
        with pytest.raises(InputError, match="fitness is 'worst' but was"):
            run(LISTED, fitness="worst")
        with pytest.raises(InputError, match="instances have changed"):
            run([(sizes[::-1], 60) for sizes, _ in LISTED], fitness=lambda o, _: o.bins.sum(1))


def test_checkpoint_version_4_goes_on_as_an_unbroken_run(tmp_path):
    path = shutil.copy(ROOT / "tests/fixtures/checkpoint-v4.json", tmp_path)
    stored = load_checkpoint(path)
    assert any(rule.own_registers for rule in stored.population)
    resumed = evolve(DATA, GP(**SMALL | OWN), checkpoint=path, fitness="falkenauer")
    assert resumed.history[:2] == stored.history and len(resumed.history) == 4
    assert json.loads((tmp_path / "checkpoint-v4.json").read_text())["version"] == 4


def test_own_registers_pass_through_every_stage_and_a_stop(tmp_path):
    start = Heuristic.from_instructions(["A=A+mid"], own_registers={"mid": "s_min + s"})
    start.save(tmp_path / "start.json")
    fitting = {"instructions": "extended", "tune_steps": 2, "refit_steps": 1, "tune_pairs": 2}
    gp = GP(start=str(tmp_path / "start.json"), **SMALL | OWN | fitting)
    whole = evolve(DATA, gp)

    def stop(state):
        if len(state.history) == 2:
            raise KeyboardInterrupt

    assert evolve(DATA, gp, checkpoint=tmp_path / "c.json", on_generation=stop).interrupted
    (tmp_path / "start.json").unlink()
    assert evolve(DATA, gp, checkpoint=tmp_path / "c.json") == whole
    for _, rule in whole.by_length:
        rule.save(tmp_path / "rule.json")
        assert jaxpack.load_heuristic(tmp_path / "rule.json") == rule


@pytest.mark.parametrize("order", [None, "increasing"])
def test_draw_gives_the_list_that_score_packs(order):
    data, rules = Data(kind="mixture", instances=5, order=order), ["rand", "best-fit", "first-fit"]
    listed = data.draw(seed=3)
    assert listed == data.draw(seed=3) != data.draw(seed=4) and len(listed) == 5
    assert (listed[0][0] == sorted(listed[0][0])) == bool(order)

    def bins(data, **more):
        scores = jaxpack.score_heuristics(rules, data, seed=3, on_problem=print, **more)
        return np.hstack([part.bins for part in scores]).tolist()

    assert bins(listed) == bins(data) == bins(iter(listed))
    assert bins(listed, shard="2/2") == [row[1::2] for row in bins(data)]
    means = jaxpack.compare_heuristics(rules, listed, seed=3, on_problem=print).sets[0].mean_bins
    assert means.tolist() == np.mean(bins(data), axis=1).tolist()


def test_draw_reads_files_and_several_dimensions(tmp_path):
    (tmp_path / "a.csv").write_text("size\n2.5\n0\n1\n")
    assert Data(path=tmp_path / "a.csv", capacity=4).draw() == [([5, 0, 2], 8)]
    ((parts, sheet),) = Data(kind="rectangles", classes="class1", items=[7], instances=1).draw()
    assert sheet == (10, 10) and np.shape(parts) == (7, 2)
    with pytest.raises(InputError, match="For several dimensions"):
        evolve([(parts, sheet)])


@pytest.mark.parametrize(
    "data, message",
    [
        ([], "no instances"),
        ("a.txt", "Pass a jaxpack.Data"),
        ([[3, 4, 5]], r"data\[0\]"),
        ([([], 5)], "no items"),
    ],
)
def test_a_wrong_list_gets_a_remedy(data, message):
    with pytest.raises(InputError, match=message):
        evolve(data)
