"""`train` and `tune` with a search of one's own, and in the folders of earlier releases."""

import json
import shutil
from types import SimpleNamespace

import pytest
from conftest import ROOT, read_csv
from hydra.core.hydra_config import HydraConfig

from jaxpack import GP, Data, InputError, Tuning, load_heuristic
from jaxpack.commands import tune
from jaxpack.commands.configs import TrainConfig, TuneConfig
from jaxpack.commands.runs.resuming import as_begun, resumed

STOPPED = ROOT / "tests/fixtures/run-joint-stopped"  # The release at fdc55d9 left it.
BEGUN = "experiment=joint gp.population=4 gp.generations=2 gp.validation=4".split()


def test_a_run_of_an_earlier_preset_goes_on_under_the_same_command(command, tmp_path):
    folder = shutil.copytree(STOPPED, tmp_path / "run")
    said = command("train", *BEGUN, "hydra.run.dir=run").stderr
    assert "goes on with its own settings" in said and "gp.instructions='extended'" in said
    stored = json.loads((STOPPED / "checkpoint.json").read_text())
    history = read_csv(folder / "history.csv")
    assert [row["best_formula"] for row in history[:2]] == [row[-1] for row in stored["history"]]
    assert len(history) == 3 and load_heuristic(folder).origin["settings"] == stored["settings"]


@pytest.fixture
def named(monkeypatch):
    def name(*overrides):
        given = SimpleNamespace(overrides=SimpleNamespace(task=overrides))
        monkeypatch.setattr(HydraConfig, "get", lambda: given)

    return name


@pytest.mark.parametrize(
    "override, settings, conflict",
    [
        ("gp.population=9", {"gp": GP(population=9)}, "gp.population is 9 but was 4"),
        ("seed=1", {"seed": 1}, "seed is 1"),
        ("size=gpu", {"size": "gpu"}, "size is 'gpu'"),
        ("fitness=worst", {"fitness": "worst"}, "fitness is 'worst'"),
        ("data=mixture", {"data": Data(kind="mixture")}, "data.items is None"),
        ("experiment=online", {"gp": GP(evolve="online")}, "gp.evolve is 'online'"),
        ("experiment=boxes", {"gp": GP(evolve="joint"), "data": Data(kind="boxes")}, "data.kind"),
        ("+gp.own_registers.x=s", {"gp": GP(own_registers={"x": "s"})}, "gp.own_registers is"),
    ],
)
def test_only_what_the_user_gave_can_conflict(named, override, settings, conflict):
    named(override)
    for go_on in as_begun, resumed:
        with pytest.raises(InputError, match=conflict) as refusal:
            go_on(TrainConfig(**settings), STOPPED)
        assert str(refusal.value).count("but was") == 1


def test_tune_keeps_the_data_that_its_experiment_had(named, tmp_path):
    def run(items, **more):
        data, brief = Data(items=[items], instances=1), Tuning(steps=1, pairs=1, validation=4)
        tune.main(TuneConfig(data=data, heuristic="gp13", tune=brief, **more), tmp_path)
        return (tmp_path / "best.json").read_text()

    named("experiment=joint")
    assert run(10) == run(20)
    with pytest.raises(InputError, match="seed is 1"):
        run(20, seed=1)
    named("experiment=joint", "data.items=[20]")
    with pytest.raises(InputError, match=r"data.items is \[20\]"):
        run(20)


def test_a_fitness_from_a_file_and_an_own_register(command, tmp_path):
    (tmp_path / "mine.py").write_text("def most(outcome, cases):\n    return outcome.bins.max(1)\n")
    own = "+gp.own_registers.off_half='abs(2*s - S) / S'", "gp.registers=[]"
    small = "gp.population=12", "gp.generations=1", "data.items=[30]", "hydra.run.dir=run"
    operations = "gp.operations=[A=A+x,A=min(A,x),A=A/(1+abs(x))]"
    printed = command("train", "fitness=mine.py:most", operations, *own, *small).stdout
    assert "value of mine.py:most" in printed
    settings = load_heuristic(tmp_path / "run").origin["settings"]
    assert settings["gp.operations"] == ["A=A+x", "A=min(A,x)", "A=A/(1+abs(x))"]
    assert "off_half" in (tmp_path / "run/checkpoint.json").read_text().partition('"population"')[2]
    assert "Did you mean worst" in command("train", "fitness=wurst", status=2).stderr
