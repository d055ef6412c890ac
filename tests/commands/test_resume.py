"""A stopped run goes on to the files of an unbroken one, and never mixes results."""

import contextlib
import json
import random
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from conftest import ROOT
from hydra.core.hydra_config import HydraConfig

from jaxpack import GP, Data, InputError, Tuning, evolve, load_heuristic, tune_heuristic
from jaxpack.commands import compare, score, tune
from jaxpack.commands.configs import CompareConfig, PackConfig, ScoreConfig, TrainConfig, TuneConfig
from jaxpack.commands.runs import resuming
from jaxpack.commands.runs.folder import claim
from jaxpack.commands.runs.scoring import PROGRESS
from jaxpack.data import streams
from jaxpack.data.settings import Shard
from jaxpack.evolution.stored_settings import settings_of, stored_settings
from jaxpack.files import read_sealed, write_sealed
from jaxpack.scoring import chunk_counts, progress
from jaxpack.scoring.remainder import DataSource, remainder

FIXTURES = ROOT / "tests/fixtures"
SMALL = Data(capacity=30, ranges=[[5, 20], [8, 16]], items=[20], instances=6)
SCORE = ScoreConfig(data=SMALL, heuristic=["smin", "rand"])
TUNING = Tuning(steps=4, pairs=2, validation=6, validate_every=2, learning_rate=1.0)
RULE = load_heuristic("gp13")


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def stopped(monkeypatch):
    """Run a command up to its nth save, and say whether it got that far."""
    monkeypatch.setattr(progress, "_WORK_PER_SAVE", 0)
    save = progress.ProgressFile.save

    def run(command, config, folder, saves):
        left = iter(range(saves - 1))

        def counted(self):
            save(self)
            if next(left, None) is None:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(progress.ProgressFile, "save", counted)
            command.main(config, folder)
            return False
        return True

    return run


@pytest.fixture
def packed(monkeypatch):
    """The instances of each call to the engine, which gets few at a time."""
    calls, count = [], chunk_counts.count_rules
    monkeypatch.setattr(chunk_counts, "_MOVES_AT_ONCE", 200)

    def counted(rules, batch, *rest):
        calls.append(len(batch))
        return count(rules, batch, *rest)

    monkeypatch.setattr(chunk_counts, "count_rules", counted)
    return calls


@pytest.fixture
def stored(tmp_path):
    """A run on files: two sets of instances, a heuristic and a rule file."""
    for number in range(4):
        (path := tmp_path / f"sets/{number // 2}/{number}.txt").parent.mkdir(
            parents=True, exist_ok=True
        )
        path.write_text(f"3\n10\n6\n6\n{number + 1}\n")
    RULE.save(tmp_path / "rule.json")
    (tmp_path / "rule.py").write_text("def priority(item, bins):\n    return -bins\n")
    return ScoreConfig(data=Data(path=tmp_path / "sets"), heuristic=str(tmp_path / "rule.json"))


def test_score_killed_at_random_moments(tmp_path, environment):
    data = replace(SMALL, instances=80_000)
    score.main(ScoreConfig(data=data, heuristic="smin"), tmp_path / "whole")
    settings = "data.capacity=30 data.ranges=[[5,20],[8,16]] data.items=[20] data.instances=80000"
    start = [sys.executable, "-m", "jaxpack.score", "heuristic=smin", "hydra.run.dir=cut"]
    table, rng = tmp_path / "cut/scores.csv", random.Random(0)
    size = (tmp_path / "whole/scores.csv").stat().st_size
    for share in rng.uniform(0.1, 0.3), rng.uniform(0.4, 0.6):
        with subprocess.Popen([*start, *settings.split()], cwd=tmp_path, env=environment) as run:
            while run.poll() is None and not (
                table.exists() and table.stat().st_size > share * size
            ):
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.02))
            run.kill()
        assert not (tmp_path / "cut/summary.csv").exists()
    assert progress.read_progress(tmp_path / "cut" / PROGRESS).instances
    score.main(ScoreConfig(data=data, heuristic="smin"), tmp_path / "cut")
    assert files(tmp_path / "cut") == files(tmp_path / "whole")


@pytest.mark.parametrize("kind", ["conditions", "mixture", "lp", "files"])
def test_the_shortest_turns_finish_and_pack_nothing_twice(tmp_path, stopped, packed, stored, kind):
    config = {
        "conditions": replace(SCORE, shard="2/2"),
        "mixture": replace(SCORE, data=replace(SMALL, kind="mixture")),
        "lp": replace(SCORE, bound="lp"),
        "files": replace(stored, heuristic=["bfd", str(tmp_path / "rule.py")], workers=1),
    }[kind]
    score.main(config, tmp_path / "whole")
    once, rng = sum(packed), random.Random(0)
    whole = (tmp_path / "whole/scores.csv").read_bytes()
    for _ in range(40):
        before = files(tmp_path / "cut").get(PROGRESS) if (tmp_path / "cut").exists() else None
        stopped(score, config, tmp_path / "cut", 1)
        if before == files(tmp_path / "cut")[PROGRESS]:
            break
        length = (tmp_path / "cut/scores.csv").stat().st_size  # as if killed within a write
        (tmp_path / "cut/scores.csv").write_bytes(whole[: rng.randint(length, len(whole))])
    assert sum(packed) == 2 * once
    for _ in range(2):  # the second is a requeue just after the end
        score.main(config, tmp_path / "cut")
        assert files(tmp_path / "cut") == files(tmp_path / "whole") and sum(packed) == 2 * once


@pytest.mark.parametrize("kind", ["paper_train", "mixture"])
def test_the_remainder_is_the_streams_tail(kind, monkeypatch):
    monkeypatch.setattr(streams, "_CHUNK_INSTANCES", 4)
    monkeypatch.setattr(streams, "_MIXTURE_BLOCK", 4)
    source, done = (replace(SMALL, kind=kind, instances=21), 3, Shard(1, 2), print), 0

    def listed(chunks):
        return [(chunk.names, chunk.batch.counts.tolist()) for chunk in chunks]

    whole = listed(streams.stream(*source))
    for number, (names, _) in enumerate(whole, 1):
        done += len(names)
        assert (
            listed(c for c, _ in remainder([DataSource(source[0])], *source[1:], done, names[-1]))
            == whole[number:]
        )


def test_compare_goes_on(tmp_path, stopped, packed, stored):
    (tmp_path / "rule.py").write_text(
        "def f(item, bins):\n    return np.log(item - 2.0 + 0 * bins)"
    )
    config = CompareConfig(data=stored.data, heuristics=["bfd", "smin", str(tmp_path / "rule.py")])
    compare.main(config, tmp_path / "whole")
    once = sum(packed)
    assert b"scored some bins NaN" in (tmp_path / "whole/report.html").read_bytes()
    assert stopped(compare, config, tmp_path / "cut", 4)
    compare.main(config, tmp_path / "cut")
    assert files(tmp_path / "cut") == files(tmp_path / "whole") and sum(packed) == 2 * once


@pytest.mark.parametrize("name", ["sets/0/0.txt", "rule.json", "rule.py", "cut/scores.csv"])
def test_a_change_restarts_a_stopped_run_and_spares_a_finished_one(
    tmp_path, stopped, stored, capsys, name
):
    config = replace(stored, heuristic=str(tmp_path / name)) if "rule" in name else stored
    path = tmp_path / name

    def change(number):
        if name == "rule.json":
            load_heuristic(["smin", "min"][number]).save(path)
        elif name == "rule.py":
            path.write_text(path.read_text() + "# edited\n")
        else:
            path.write_text(f"2\n10\n7\n{number + 1}\n")

    assert stopped(score, config, tmp_path / "cut", 2)
    change(0)
    score.main(config, tmp_path / "cut")
    assert "Starting afresh" in capsys.readouterr().err
    score.main(config, tmp_path / "whole")
    assert files(tmp_path / "cut") == files(tmp_path / "whole")
    change(1)
    before = files(tmp_path / "cut")
    with pytest.raises(InputError, match=r"already holds.* changed"):
        score.main(config, tmp_path / "cut")
    assert files(tmp_path / "cut") == before


def interrupt(_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("optimizer", ["adam", "sgd", "lion"])
def test_tuning_goes_on(tmp_path, optimizer):
    run = RULE, SMALL, replace(TUNING, optimizer=optimizer)
    whole = tune_heuristic(*run, checkpoint=tmp_path / "whole")
    assert tune_heuristic(*run, checkpoint=tmp_path / "cut", on_step=interrupt).interrupted
    steps = []
    cut = tune_heuristic(*run, checkpoint=tmp_path / "cut", on_step=steps.append)
    assert cut == whole and cut.best.origin == whole.best.origin and steps == whole.history[2:]
    assert (tmp_path / "cut").read_bytes() == (tmp_path / "whole").read_bytes()


def test_a_finished_tune_is_kept(tmp_path, stored):
    config = TuneConfig(data=stored.data, heuristic=stored.heuristic, tune=TUNING)
    tune.main(config, tmp_path / "a")
    before = files(tmp_path / "a")
    tune.main(config, tmp_path / "a")
    load_heuristic("gp2").save(stored.heuristic)
    (tmp_path / "sets/0/0.txt").write_text("2\n10\n7\n1\n")
    with pytest.raises(InputError, match="heuristic has changed; the files"):
        tune.main(config, tmp_path / "a")
    assert files(tmp_path / "a") == before


def test_tuning_version_1_resumes(tmp_path):
    path = shutil.copy(FIXTURES / "tuning-v1.json", tmp_path)
    with pytest.raises(InputError, match="seed is 1 but was 0"):
        tune_heuristic(RULE, SMALL, TUNING, seed=1, checkpoint=path)
    steps = []
    tune_heuristic(RULE, SMALL, TUNING, checkpoint=path, on_step=steps.append)
    assert [row.step for row in steps] == [4]


def test_progress_version_1_is_read():
    place = progress.read_progress(FIXTURES / "progress-v1.json")
    assert (place.instances, len(place.counts), len(place.totals["sets"])) == (6, 4, 1)


def gone_on(command, config, folder, fixture):
    """Finish a run from stored progress, in a copy of an unbroken run's folder."""
    command.main(config, folder / "whole")
    shutil.copytree(folder / "whole", folder / "cut")
    (folder / "cut" / ("summary.csv" if command is score else "report.html")).unlink()
    shutil.copy(FIXTURES / fixture, folder / "cut" / PROGRESS)
    command.main(config, folder / "cut")
    return files(folder / "whole"), files(folder / "cut")


@pytest.mark.parametrize(("version", "against"), [(1, "BFD."), (2, "best fit for online")])
def test_a_stopped_score_keeps_the_baseline_that_it_began_with(tmp_path, capsys, version, against):
    config = ScoreConfig(data=SMALL, heuristic=["first-fit", "smin"])
    whole, cut = gone_on(score, config, tmp_path, f"progress-v{version}-online.json")
    said = capsys.readouterr()
    assert "Going on after 6 instances" in said.err and cut["scores.csv"] == whole["scores.csv"]
    assert said.out.rpartition("are against ")[2].startswith(against)
    assert (cut["summary.csv"] == whole["summary.csv"]) == (version == 2)


@pytest.mark.parametrize(("version", "tests"), [(1, 1), (2, 3)])
def test_a_stopped_comparison_goes_on_from_each_version(tmp_path, capsys, version, tests):
    config = CompareConfig(data=SMALL, heuristics=["bfd", "first-fit"])
    whole, cut = gone_on(compare, config, tmp_path, f"progress-v{version}-compare.json")
    assert "Going on after 6 instances" in capsys.readouterr().err
    for name in "table4.csv", "table5.csv", "intervals.csv", "excess.csv":
        assert cut[name] == whole[name]
    assert len(cut["tests.csv"].splitlines()) == 1 + tests  # version 1 kept no tallies


def test_a_comparison_on_swept_data_is_not_taken_for_one_on_the_default(tmp_path, monkeypatch):
    origin = {"settings": {"data.capacity": 30, "data.ranges": [[5, 20]]}}
    replace(RULE, origin=origin).save(tmp_path / "sweep/0/best.json")
    config = CompareConfig(data=Data(items=[20], instances=2), sweep=str(tmp_path / "sweep"))
    compare.main(config, tmp_path / "a")
    assert b"S=30 " in (tmp_path / "a/excess.csv").read_bytes()
    overrides = SimpleNamespace(task=["data=paper_train"])  # which leaves the settings as they are
    monkeypatch.setattr(HydraConfig, "get", lambda: SimpleNamespace(overrides=overrides))
    with pytest.raises(InputError, match="the swept data changed"):
        compare.main(config, tmp_path / "a")


def test_a_run_with_a_failed_rule_says_so_again_and_can_be_mended(tmp_path, stored, capsys):
    (tmp_path / "rule.py").write_text(
        "def priority(item, bins):\n    assert item != 4\n    return 0"
    )
    config = replace(stored, heuristic=["bfd", str(tmp_path / "rule.py")])
    for settings, note in (
        (config, ""),
        (config, "finished"),
        (replace(config, timeout=9), "afresh"),
    ):
        with pytest.raises(InputError, match="1 of 2 heuristics failed"):
            score.main(settings, tmp_path / "a")
        said = capsys.readouterr().err
        assert note in said and "line 2: AssertionError" in said
        assert b"rule.py" not in (tmp_path / "a/summary.csv").read_bytes()
    (tmp_path / "rule.py").write_text("def priority(item, bins):\n    return 0")
    score.main(config, tmp_path / "a")
    assert (tmp_path / "a/summary.csv").read_bytes().count(b"rule.py") == 3


@pytest.mark.parametrize(
    "config, name, other",
    [(SCORE, "data.read.format", {"bound": "lp"}), (PackConfig(input="a"), "sheet", {"kerf": 1})],
)
def test_a_setting_that_a_folder_lacks_is_at_its_default(tmp_path, config, name, other):
    with claim(tmp_path, config, ["first", "last"]):
        (tmp_path / "first").touch()
    settings = json.loads((tmp_path / "settings.json").read_text())
    for lacking in name, *other:
        del settings[lacking]
    (tmp_path / "settings.json").write_text(json.dumps(settings))
    changed = replace(config, **other)
    with pytest.raises(InputError, match="already holds"), claim(tmp_path, changed, ["first", ""]):
        pass
    with claim(tmp_path, config, ["first", "last"]):
        pass


@pytest.mark.parametrize(
    "name, config",
    [
        ("settings-v1.json", ScoreConfig(data=Data(instances=1), heuristic="bfd")),
        ("settings-v1-untagged.json", PackConfig(input="items.txt", capacity=10)),
    ],
)
def test_the_first_releases_folders_are_recognised(tmp_path, name, config):
    """That release wrote both files. In `pack`'s, the `format` setting overwrote the tag."""
    path = shutil.copy(FIXTURES / name, tmp_path / "settings.json")
    (tmp_path / "first").touch()
    other = replace(config, seed=1)
    with (
        pytest.raises(InputError, match="already holds"),
        claim(tmp_path, other, ["first", "last"]),
    ):
        pass
    with claim(tmp_path, config, ["first", "last"]):
        assert json.loads(path.read_text())["format"] == "jaxpack-settings"


def test_packs_format_is_stored_beside_the_tag(tmp_path):
    config = PackConfig(input="a", format="table")
    with claim(tmp_path, config, ["last"]):
        assert json.loads((tmp_path / "settings.json").read_text())["format"] == "jaxpack-settings"
    assert stored_settings(tmp_path) == settings_of(config)


def test_a_setting_that_a_checkpoint_lacks_is_at_its_default(tmp_path, monkeypatch):
    gp, path = GP(population=4, generations=1), tmp_path / "checkpoint.json"
    evolve(SMALL, gp, checkpoint=path)
    fields = read_sealed(path, "checkpoint", 1)
    for name in "gp.parsimony", "data.holdout", "data.read.format":
        del fields["settings"][name]
    write_sealed(path, "checkpoint", 1, fields)
    overrides = SimpleNamespace(task=["gp.parsimony=0.5"])
    monkeypatch.setattr(HydraConfig, "get", lambda: SimpleNamespace(overrides=overrides))
    assert resuming.resumed(TrainConfig(), tmp_path)[0] == TrainConfig(data=SMALL, gp=gp)
    with pytest.raises(InputError, match=r"gp.parsimony is 0.5 but was 0"):
        resuming.resumed(TrainConfig(gp=GP(parsimony=0.5)), tmp_path)
    with pytest.raises(InputError, match=r"gp.parsimony is 0.5 but was 0"):
        evolve(SMALL, replace(gp, parsimony=0.5), checkpoint=path)
    assert len(evolve(SMALL, replace(gp, generations=2), checkpoint=path).history) == 3
