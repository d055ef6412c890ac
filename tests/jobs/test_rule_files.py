"""Rules in Python files, for `score` and `compare`."""

import subprocess
import sys

import numpy as np
import pytest

import jaxpack
from jaxpack import InputError
from jaxpack.jobs.rule_counts import count_note
from jaxpack.programs.catalog import load_heuristics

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


def test_other_jobs_refuse_a_file_without_running_it(write):
    rule = write("raise RuntimeError")
    for job in (
        jaxpack.load_heuristic,
        lambda rule: jaxpack.pack_items([1], 2, heuristic=rule),
        lambda rule: jaxpack.count_bins(rule, [[0, 1]], 1),
    ):
        with pytest.raises(InputError, match="only score and compare"):
            job(rule)


def test_compare_reports_on_a_file(write, data, tmp_path):
    write(BEST_FIT)
    command = ["compare", "heuristics=[best-fit,rule.py]", f"data.path={data.path}"]
    subprocess.run(
        [sys.executable, "-m", "jaxpack", *command, "hydra.run.dir=run"], cwd=tmp_path, check=True
    )
    assert "priority(item, bins) of rule.py" in (tmp_path / "run/report.html").read_text("utf-8")
