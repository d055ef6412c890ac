"""`train`, `tune`, `score` and `compare`, run as a user runs them."""

import json
import signal
import subprocess
import sys
import time
from html.parser import HTMLParser

import pytest
from conftest import NO_JAX, read_csv

from jaxpack import load_heuristic
from jaxpack.commands import dropped_ctrl_c

SMALL = "gp.population=10", "data.items=[40]", "data.instances=1"
QUICK = *SMALL, "gp.generations=2"
LIMIT_FILES = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))"


def results(folder):
    return [(folder / name).read_bytes() for name in ("best.json", "history.csv", "by_length.csv")]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("train gp.population=1", "gp.population is 1"),
        ("train gp.populaton=5", "Did you mean gp.population"),
        ("train gp.population=many", "gp.population"),
        ("train +gp.extra=1", "gp.extra"),
        ("train data=papr_all", "Did you mean paper_all"),
        ("train engine=gpu", "auto, loop, vmap"),
        ("train data.capacity=75 data.ranges=[[20,80]]", "does not fit"),
        ("train time_limit=0", "time_limit is 0"),
        ("train experiment=forecast gp.start=[general]", "gp.evolve=joint"),
        ("train resume=nowhere", "no run folder"),
        ("train missing.txt", "No file matches"),
        ("train seed=1 data.path=a#b", "No file matches a#b"),
        ("train seed=1 data.path=[a", "jaxpack train PATH"),
        ("tune", "needs heuristic"),
        ("score heuristic=smim", "Did you mean smin"),
        ("score bound=l3", "l1, l2, lp"),
        ("compare heuristics=[bfd,no.json]", "no heuristic file"),
        ("pack", "needs a file"),
        ("pack a.csv --capacity 5", "capacity=VALUE"),
        ("pack a.csv kerf=2,5", "Write numbers as"),
        ("trian", "Did you mean train"),
    ],
)
def test_a_bad_setting_gets_one_line_before_jax_loads(command, arguments, message):
    (line,) = command(*arguments.split(), status=2, before=NO_JAX).stderr.splitlines()
    assert message in line


@pytest.mark.parametrize("name", ["train", "tune", "score", "compare", "pack"])
def test_help(command, name):
    page = command(name, "--help", before=NO_JAX).stdout
    assert f"jaxpack {name} " in page and "\nseed: 0\n" in page
    assert ("paper_all" in page) == (name != "pack")
    assert ("joint, online" in page) == (name in ("train", "tune"))


def test_help_shows_the_overrides(command):
    page = command("train", "experiment=online", "-h", "seed=7").stdout
    assert "\nseed: 7\n" in page and "evolve: online" in page


def test_train_then_tune_then_score(command, tmp_path):
    few = "gp.validation=8", "gp.tune_steps=4", "gp.refit_steps=1", "data.capacity=150"
    done = command("train", "experiment=joint", *QUICK, *few, "hydra.run.dir=a")
    assert f"Winner: {load_heuristic(tmp_path / 'a')}" in done.stdout
    assert "SMIN" in done.stdout and "a/best.json" in done.stdout
    assert "\r" not in done.stderr and "gap score" in done.stderr
    assert (tmp_path / "a/learning_curve.png").read_bytes().startswith(b"\x89PNG")
    brief = "data.items=[40]", "tune.steps=2", "tune.validation=8"
    command("tune", "a/best.json", *brief, "hydra.run.dir=b")
    assert [row["step"] for row in read_csv(tmp_path / "b/history.csv")] == ["0", "2"]
    command("score", "heuristic=[b/best.json,bfd]", "data.instances=3", "hydra.run.dir=c")
    rows = read_csv(tmp_path / "c/scores.csv")
    assert len(rows) == 2 * 12 * 3 and {row["heuristic"] for row in rows} == {"b/best.json", "bfd"}
    assert all(int(row["bins"]) >= int(row["lower_bound"]) > 0 for row in rows)


def test_a_forecast_run_saves_every_length_and_prints_the_front(command, tmp_path):
    brief = "data.items=[60]", "data.instances=4", "gp.validation=12", "gp.population=6"
    settings = "experiment=forecast", *brief, "gp.start=[forecast]", "gp.refit_steps=1"
    settings += ("data.capacity=150",)
    endless = "gp.generations=1000000", "gp.tune_steps=1000000"
    shown = command("train", *settings, *endless, "time_limit=3", "hydra.run.dir=a").stdout
    assert "time_limit cut the run short. To go on: jaxpack train resume=a" in shown
    rows = read_csv(tmp_path / "a/by_length.csv")
    assert [row["length"] for row in rows[:6]] == list("123456")
    record = float("inf")
    for row in rows:
        rule = load_heuristic(tmp_path / "a" / row["file"])
        assert (str(rule.length), str(rule)) == (row["length"], row["formula"])
        assert (f"  {rule}\n" in shown) == (float(row["fitness"]) < record)
        record = min(record, float(row["fitness"]))
    command("train", "resume=a", "time_limit=1", "hydra.run.dir=a")
    both = "heuristics=[best-fit,forecast,forecast-endless]", "data=or", "data.instances=2"
    note = "Told the number of items, as most online rules are not: forecast."
    assert note in command("compare", *both, "hydra.run.dir=b").stdout
    assert note in (tmp_path / "b/report.html").read_text("utf-8")


@pytest.mark.parametrize("stop, status", [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)])
def test_a_stopped_run_resumes_to_the_same_files(command, tmp_path, environment, stop, status):
    settings = *SMALL, "seed=3", "gp.generations=80"
    command("train", *settings, "hydra.run.dir=whole")
    # A shell's background job ignores SIGINT, and so would its children.
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    start += "from jaxpack.__main__ import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", start, "train", *settings, "hydra.run.dir=cut"],
        cwd=tmp_path,
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as run:
        while not (tmp_path / "cut/history.csv").exists() and run.poll() is None:
            time.sleep(0.01)
        run.send_signal(stop)
    assert run.returncode == status
    assert load_heuristic(tmp_path / "cut").origin["generations"] < 80
    if stop == signal.SIGINT:
        assert "seed is 0 but was 3" in command("train", "resume=cut", "seed=0", status=2).stderr
        command("train", "resume=cut", "hydra.run.dir=resumed")
    else:  # as a cluster does on requeuing
        command("train", *settings, "hydra.run.dir=cut")
    finished = tmp_path / ("resumed" if stop == signal.SIGINT else "cut")
    assert results(finished) == results(tmp_path / "whole")


PRESS_IN = """
import gc, signal
from jaxpack.commands import train
signal.signal(signal.SIGINT, signal.default_int_handler)
write, presses = train.write_csv, [signal.SIGINT]
def press(*_):
    if presses:
        signal.raise_signal(presses.pop())
def write_and_press(*arguments):
    write(*arguments)
    {}
train.write_csv = write_and_press
"""


@pytest.mark.parametrize(
    "place", ["gc.callbacks.append(press); gc.collect(0)", "type('A', (), {'__del__': press})()"]
)
def test_ctrl_c_is_heard_where_python_drops_exceptions(command, tmp_path, place):
    settings = *SMALL, "gp.generations=500", "hydra.run.dir=cut"
    done = command("train", *settings, status=130, before=PRESS_IN.format(place))
    assert "That is the best so far" in done.stdout
    assert load_heuristic(tmp_path / "cut").origin["generations"] < 500


def test_other_dropped_exceptions_are_still_reported(monkeypatch):
    seen = []
    monkeypatch.setattr(sys, "unraisablehook", lambda dropped: seen.append(dropped.exc_type))
    with dropped_ctrl_c.repeated():
        type("A", (), {"__del__": lambda _: 1 / 0})()
    assert seen == [ZeroDivisionError]


def test_earlier_results_survive_other_runs_and_a_full_disk(command, tmp_path):
    command("train", *QUICK, "hydra.run.dir=a")
    before = results(tmp_path / "a")
    assert "already holds" in command("train", *QUICK, "seed=1", "hydra.run.dir=a", status=2).stderr
    assert "another command" in command("score", "hydra.run.dir=a", status=2).stderr
    more = "train", "resume=a", "gp.generations=4", "hydra.run.dir=a"
    assert "Cannot write" in command(*more, status=2, before=LIMIT_FILES.format(1500)).stderr
    assert results(tmp_path / "a") == before
    command(*more)
    assert len(read_csv(tmp_path / "a/history.csv")) == 5
    assert "Cannot write" in command("train", "hydra.run.dir=a/best.json/x", status=2).stderr


def test_scores_end_in_a_whole_row_on_a_full_disk(command, tmp_path):
    done = command(
        "score", "heuristic=bfd", "hydra.run.dir=a", status=2, before=LIMIT_FILES.format(20_000)
    )
    assert "Cannot write" in done.stderr
    rows = read_csv(tmp_path / "a/scores.csv")
    assert len(rows) in (100, 200, 300) and rows[-1]["set"] in rows[-1]["instance"]


def test_score_names_an_unreadable_file_and_scores_the_rest(command, tmp_path):
    folder = tmp_path / "sätze, a=b #1 ${x} it's"
    folder.mkdir()
    (folder / "good.txt").write_text("3\n10\n6\n6\n4\n")
    (folder / "bad.txt").write_text("3\n10\n6\nsix\n4\n")
    (tmp_path / "optima.csv").write_text("instance,optimum\ngood,2\n")
    done = command(
        "score", folder, "heuristic=smin", "optima=optima.csv", "hydra.run.dir=a", status=2
    )
    assert "bad.txt: line 4" in done.stderr and "1 of 1" in done.stdout
    (row,) = read_csv(tmp_path / "a/scores.csv")
    assert (row["instance"], row["capacity"], row["items"], row["bins"]) == ("good", "10", "3", "2")


def test_names_from_files_stay_text(command, tmp_path):
    (tmp_path / "=1+1<b>.txt").write_text(
        "2\n<script>alert(1)</script>\n10 2 1\n4\n6\n@SUM(A1)\n10 1 1\n4\n"
    )
    load_heuristic("smin").save(tmp_path / "+<i>$x^$.json")
    rules = "['bfd','+<i>$x^$.json']"
    command("compare", "=1+1<b>.txt", f"heuristics={rules}", "hydra.run.dir=a")
    command("score", "=1+1<b>.txt", f"heuristic={rules}", "hydra.run.dir=b")
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed((tmp_path / "a/report.html").read_text("utf-8"))
    assert not tags & {"script", "b", "i", "link"} and {"table", "img"} <= tags
    assert "=1+1<b>" in texts and "<script>alert(1)</script>" in "".join(texts)
    tables = list(tmp_path.glob("[ab]/*.csv"))
    cells = {
        cell for path in tables for row in read_csv(path) for pair in row.items() for cell in pair
    }
    assert len(tables) == 7 and {"'=1+1<b>", "'@SUM(A1)", "'+<i>$x^$.json"} <= cells
    assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


@pytest.mark.parametrize("launcher", ["parallel", "slurm_local"])
def test_a_parallel_sweep_and_its_summary(command, tmp_path, launcher):
    sweep = f"hydra/launcher={launcher}", "data.capacity=75,150,200", "hydra.sweep.dir=sweep"
    command("train", "-m", *sweep, *QUICK)
    command("compare", "sweep", "data.items=[40]", "data.instances=3", "hydra.run.dir=a")
    runs, rates = read_csv(tmp_path / "a/sweep.csv"), read_csv(tmp_path / "a/table5.csv")
    assert [row["data.capacity"] for row in runs] == ["75", "150", "200"]
    assert {row["set"].split()[0] for row in rates[:12]} == {"S=75", "S=150", "S=200"}
    assert list(rates[0]) == ["set", "bfd", "smin", "run 0", "run 1", "run 2"]
    assert json.loads((tmp_path / "sweep/2/settings.json").read_text())["data.capacity"] == 200


def test_the_slurm_config_composes(command):
    assert "SlurmLauncher" in command("train", "hydra/launcher=slurm", "--cfg", "hydra").stdout
