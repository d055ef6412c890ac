"""Rules in Python files, for `score` and `compare`."""

import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from conftest import read_csv

import jaxpack
from jaxpack import InputError
from jaxpack.programs.catalog import load_heuristics
from jaxpack.programs.plain_loop import Instance, pack_by_loop
from jaxpack.scoring import rule_counts
from jaxpack.scoring.rule_counts import count_note

BEST_FIT = "def priority(item, bins: np.ndarray):\n    return item - bins\n"


@pytest.fixture
def write(tmp_path):
    def written(text, name="rule.py"):
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return written


@pytest.fixture
def data(write):
    rows = np.random.default_rng(0).integers(20, 100, (3, 60))
    cases = [f"u{i}\n150 60 1\n" + "\n".join(map(str, row)) for i, row in enumerate(rows)]
    return jaxpack.Data(path=write("\n".join(["3", *cases]), "cases.txt"))


def bins(rules, data):
    return np.hstack([scores.bins for scores in jaxpack.score_heuristics(rules, data)]).tolist()


@pytest.mark.parametrize(
    ("text", "twin"),
    [
        (BEST_FIT, "best-fit"),
        ("def priority(item, bins):\n    print(item)\n    return 0.0", "first-fit"),
        ("online = True\ndef gap(v):\n    return -v.rest", "best-fit"),
        ("def item(v):\n    return v.s", "smin"),
        ("def waste(v):\n    return 0 * v.log_gap_size", "best-fit"),
        (
            "online = True\ndef gap(v): return -v.rest\ndef show(v, by): return gap(v) * by",
            "best-fit",
        ),
        (BEST_FIT + "def waste(room):\n    return room", "best-fit"),
    ],
)
def test_a_file_equals_the_rule_that_it_spells(text, twin, write, data, tmp_path):
    ours, theirs = bins([write(text), twin], data)
    assert ours == theirs
    assert not (tmp_path / "__pycache__").exists()


def test_a_waste_file_equals_its_program_and_is_named_if_it_is_told_the_count(write, data):
    told = write("def waste(v):\n    return 2 * v.log_room_over_need - 2 * v.log_gap_size")
    untold = write("def waste(v):\n    return -2 * v.log_gap_size", "untold.py")
    program = ["A=A+2*log_room_over_need", "A=A-2*log_gap_size"]
    twin = jaxpack.Heuristic.from_instructions(waste=program, online=True)
    ours, theirs, best_fit = bins([told, twin, "best-fit"], data)
    assert ours == theirs != best_fit
    rules = load_heuristics([told, untold, "forecast", "forecast-endless", write(BEST_FIT, "b.py")])
    assert count_note(rules).endswith(f": {told}, forecast.") and not count_note(rules[3:])


def test_priority_sees_the_files_unit_and_fits_are_exact(write):
    rule = write(BEST_FIT.replace("return", "assert item in (0.1, 0.2)\n    return"))
    data = jaxpack.Data(path=write("1\nu\n0.3 2 1\n0.1\n0.2\n", "decimals.txt"))
    assert bins(rule, data) == [[1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\ndef item(v:\n", "line 2: SyntaxError"),
        ("x = 1\n1 / 0", "line 2: ZeroDivisionError.*\n    1 / 0"),
        ("import sys\nsys.exit(0)", "line 2: the file calls exit"),
        ("def priority(item, bins):\n    return bins[999]", "line 2: IndexError"),
        ("def priority(item, bins):\n    pass", "line 1: priority gave None"),
        ("def priority(item, bins):\n    return bins[1:]", "line 1: priority gave int64"),
        ("import os\ndef priority(item, bins):\n    os._exit(3)", "ended with status 3"),
        ("def gap(v):\n    return v.rst", "line 2: Unknown register 'rst'"),
        ("def item(v):\n    return np.sqrt(v.s)", "line 2: .*jax.numpy"),
        ("def item(v):\n    return v.s\ndef gap(v):\n    pass", "line 3: gap gave None"),
        ("def waste(v):\n    return v.rest", "line 2: Unknown register 'rest'.*log_items_to_come"),
        ("online = False\ndef waste(v):\n    return 0", "waste is always online"),
        ("x = 1", "defines no rule"),
        (BEST_FIT + "gap = abs", "defines gap and priority"),
        ("online = True\nitem = abs", "online = True and defines item"),
    ],
)
def test_errors_show_the_files_own_line(text, message, write, data):
    with pytest.raises(InputError, match=rf"rule\.py.*{message}"):
        bins(write(text), data)


WORST_FIT = "def {}(item, bins):\n    return bins\n"
HARNESS = """
def get_valid_bin_indices(item, bins):
    return np.nonzero(bins >= item)[0]
def online_binpack(items, bins):
    return [score(item, bins[get_valid_bin_indices(item, bins)]) for item in items]
def l1_bound(items, capacity):
    return sum(items) / capacity
"""


@pytest.mark.parametrize(
    ("text", "chosen", "expected"),
    [
        ("def score(item, bins): return -bins", "", {"": "best"}),
        ("def tight(size, room, by=2): return -room", "", {"": "best"}),
        ("rank = lambda item, bins: -bins", "", {"": "best"}),
        (HARNESS + "def score(item, bins): return -bins", "", {"": "best"}),
        (
            "def gap(a, b): return b - a\ndef f(item, bins): return -gap(item, bins)",
            "",
            {"": "best"},
        ),
        (
            HARNESS.replace("score", "tight") + "def tight(item, bins): return -bins",
            "",
            {"": "best"},
        ),
        (
            "def score(rest, cap): return rest / cap\n"
            "def choose(size, bins): return -score(bins - size, 10)",
            "",
            {"": "best"},
        ),
        (
            "def tight(item, bins): return -bins\ndef test(): tight(1, 2)\n"
            + WORST_FIT.format("loose"),
            "",
            {":tight": "best", ":loose": "worst"},
        ),
        (
            "def score(item, bins): return -bins\nitem, bins = 5, np.ones(2)\n"
            "priority = score(item, bins)\nif __name__ == '__main__':\n    gap = bins - item",
            "",
            {"": "best"},
        ),
        (
            WORST_FIT.format("priority") + "old = priority\ndef priority(a, b): return -old(a, b)",
            "",
            {"": "best"},
        ),
        (BEST_FIT + WORST_FIT.format("priority"), "", {":1": "best", ":2": "worst"}),
        (BEST_FIT + WORST_FIT.format("priority"), ":1", {":1": "best"}),
        (BEST_FIT + WORST_FIT.format("loose"), ":loose", {":loose": "worst"}),
        (WORST_FIT.format("_hidden") + BEST_FIT, ":_hidden", {":_hidden": "worst"}),
        (
            "def priority_v0(item, bins): return -bins\n" + WORST_FIT.format("priority_v1"),
            "",
            {":priority_v0": "best", ":priority_v1": "worst"},
        ),
        (
            "W = -1\ndef score(item, bins): return W * twice(bins)\n{It's the loosest.}\n"
            "W = 1\ndef score(item, bins): return W * twice(bins)\ndef twice(x): return 2 * x",
            "",
            {":1": "best", ":2": "worst"},
        ),
        (
            WORST_FIT.format("priority") + "old = priority\npriority = lambda *a: -old(*a)",
            "",
            {"": "best"},
        ),
    ],
)
def test_a_files_rules_are_found_under_any_name(text, chosen, expected, write):
    path, counts = write(text), {"best": [2], "worst": [4]}
    rules = load_heuristics(path + chosen)
    assert [rule.name for rule in rules] == [path + ending for ending in expected]
    for rule, kind in zip(rules, expected.values(), strict=True):
        case = Instance(np.array([5, 7, 3, 5]), 10, Fraction(1), 0)
        assert [pack_by_loop(rule.functions.priority, case, case.arrivals).bins] == counts[kind]


def test_a_priority_from_a_star_import_is_the_rule(write, tmp_path, monkeypatch):
    write(f"import numpy as np\n{BEST_FIT}", "shared_rule.py")
    monkeypatch.syspath_prepend(tmp_path)
    (rule,) = load_heuristics(write("from shared_rule import *\n" + WORST_FIT.format("loose")))
    assert rule.functions.priority(1, 3) == -2 and not rule.in_jax


def test_priority_stands_alone_and_a_note_names_the_others(write):
    (rule,) = load_heuristics(write(BEST_FIT + WORST_FIT.format("priority_v2")))
    assert rule.function == "priority" and "rule.py:priority_v2" in rule.note


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_rule_runs_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "a.py").write_text(f"# \u88c5\u7bb1\n{BEST_FIT}", encoding, newline="\r\n")
    assert load_heuristics(tmp_path / "a.py")[0].functions.priority(1, 3) == -2


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        (json.dumps([{"code": BEST_FIT}, {"code": None}, {"code": BEST_FIT}]), [1, 3]),
        (json.dumps({"algorithm": "tight", "code": BEST_FIT, "objective": 0.04}), [1]),
        (json.dumps({"generation": 3, "population": [{"function": BEST_FIT}] * 2}), [1, 2]),
        (json.dumps([BEST_FIT]), [1]),
        (f"{json.dumps({'code': BEST_FIT})}\n" * 2, [1, 2]),
    ],
)
def test_a_population_has_a_rule_for_each_entry_with_code(text, numbers, write):
    path = write(text, "population.json")
    rules = load_heuristics(path)
    assert [rule.name for rule in rules] == [f"{path}:{number}" for number in numbers]
    assert all(rule.functions.priority(1, 3) == -2 for rule in rules)
    assert ("[2]" in rules[0].note) == (numbers == [1, 3])
    assert load_heuristics(f"{path}:{numbers[-1]}") == rules[-1:]
    with pytest.raises(InputError, match="Choose from: 1"):
        load_heuristics(f"{path}:9")


def test_a_wrong_function_name_gets_the_choices(write, data):
    with pytest.raises(InputError, match="Did you mean priority"):
        bins(write(BEST_FIT) + ":priorty", data)


def test_failed_rules_are_named_and_the_others_finish(command, write, data, tmp_path):
    write("def priority(item, bins):\n    return bins[5000]", "raises.py")
    write("def priority(item, bins):\n    while True: pass", "endless.py")
    write("def gap(v):\n    while True: pass", "endless_jax.py")
    write("import os\nos._exit(0)", "exits.py")
    write("def priority(item, bins):\n    return np.full(len(bins), np.nan)", "nan.py")
    rules = "heuristic=[raises.py,endless.py,endless_jax.py,exits.py,nan.py,first-fit]"
    done = command("score", data.path, rules, "timeout=1", "hydra.run.dir=a", status=2)
    for text in (
        "raises.py, line 2: IndexError",
        "endless.py, line 2: it timed out after 1 s",
        "endless_jax.py, line 2: it timed out",
        "exits.py: the process that ran it ended",
        "nan.py scored some bins NaN",
        "4 of 6 heuristics failed",
    ):
        assert text in done.stderr
    nan, first_fit = read_csv(tmp_path / "a/summary.csv")
    assert nan | {"heuristic": "first-fit"} == first_fit


def test_with_no_timeout_a_call_that_never_returns_is_still_stopped(write, data, monkeypatch):
    monkeypatch.setattr(rule_counts, "_SECONDS_FOR_A_CALL", 0.5)
    with pytest.raises(InputError, match=r"line 2: it timed out, as one call took over 0\.5 s"):
        bins(write("def priority(item, bins):\n    while True: pass"), data)


def test_other_jobs_refuse_a_file_without_running_it(write):
    rule = write("raise RuntimeError")
    for job in (
        jaxpack.load_heuristic,
        lambda rule: jaxpack.OnlinePacker(2, rule),
        lambda rule: jaxpack.count_bins(rule, [[0, 1]], 1),
    ):
        with pytest.raises(InputError, match="a rule that is a program"):
            job(rule)


def test_compare_reports_on_a_file(write, data, tmp_path):
    write(BEST_FIT)
    command = ["compare", "heuristics=[best-fit,rule.py]", f"data.path={data.path}"]
    subprocess.run(
        [sys.executable, "-m", "jaxpack", *command, "hydra.run.dir=run"], cwd=tmp_path, check=True
    )
    assert "priority(item, bins) of rule.py" in (tmp_path / "run/report.html").read_text("utf-8")
