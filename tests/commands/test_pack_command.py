"""`pack`, run as a user runs it."""

import json
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from conftest import NO_JAX, ROOT, read_csv

TEXT = "Code;Länge;Stück;Note\n007;2,5;3;=1+1\n1e3;7,5;2;-5\n"


def test_a_cut_list(command, tmp_path):
    done = command(
        "pack",
        ROOT / "examples/cuts.csv",
        "capacity=6000",
        "kerf=3",
        "output=bins.csv",
        "hydra.run.dir=a",
        before=NO_JAX,
    )
    assert "50 items in 13 bins, optimal" in done.stdout
    rows, loads = read_csv(tmp_path / "bins.csv"), Counter()
    for row in rows:
        loads[row["bin"]] += int(row["Length (mm)"]) + 3
    assert len(loads) == 13 and max(loads.values()) <= 6003
    assert Counter(row["Part"] for row in rows) == {
        row["Part"]: int(row["Qty"]) for row in read_csv(ROOT / "examples/cuts.csv")
    }
    patterns = read_csv(tmp_path / "a/patterns.csv")
    assert all(6003 - loads[row["bins"].split()[-1]] == int(row["left"]) for row in patterns)
    summary = json.loads((tmp_path / "a/summary.json").read_text())
    assert sum(int(row["count"]) for row in patterns) == summary["num_bins"]
    assert "2350" in [node.text for node in ElementTree.parse(tmp_path / "a/packing.svg").iter()]


def test_other_columns_pass_through_as_text(command, tmp_path):
    (tmp_path / "in.csv").write_bytes(TEXT.encode("utf-16"))
    for ending in ("csv", "xlsx", "json"):
        command("pack", "in.csv", "capacity=10", f"output=out.{ending}")
    rows = read_csv(tmp_path / "out.csv", delimiter=";")
    first, second = ["007", "2,5", "1", "'=1+1"], ["1e3", "7,5", "1", "-5"]
    assert [list(row.values())[:4] for row in rows] == [first] * 3 + [second] * 2
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in cells[:4]] == [
        ("007", "s"),
        (2.5, "n"),
        (1, "n"),
        ("=1+1", "s"),
    ]
    assert json.loads((tmp_path / "out.json").read_text())[0] == {
        "Code": "007",
        "Länge": 2.5,
        "Stück": 1,
        "Note": "=1+1",
        "bin": int(rows[0]["bin"]),
    }


def test_an_array_an_empty_file_and_one_instance_of_many(command, tmp_path):
    np.save(tmp_path / "a.npy", np.array([6, 4, 5], np.int16))
    command("pack", "a.npy", "capacity=10", "output=a.csv")
    assert read_csv(tmp_path / "a.csv") == [
        {"size": size, "bin": number} for size, number in ("60", "40", "51")
    ]
    (tmp_path / "empty.csv").write_text("id,size\n")
    assert "0 items in 0 bins" in command("pack", "empty.csv", "capacity=10").stdout
    (tmp_path / "or.txt").write_text("2\none\n10 1 1\n4\ntwo\n10 2 2\n6\n6\n")
    assert "instance=" in command("pack", "or.txt", status=2).stderr
    assert "2 items in 2 bins" in command("pack", "or.txt", "instance=two").stdout


@pytest.mark.parametrize("at", [0, 1, 2])
def test_a_sweep_flag_may_stand_anywhere(command, tmp_path, at):
    (tmp_path / "in.txt").write_text("size\n6\n5\n")
    arguments = ["in.txt", "capacity=10,11"]
    done = command("pack", *arguments[:at], "-m", *arguments[at:])
    assert "in 2 bins" in done.stdout and "in 1 bin," in done.stdout


def test_the_input_is_never_overwritten(command, tmp_path):
    (tmp_path / "bins.csv").write_text("size\n5\n")
    (tmp_path / "link.csv").symlink_to("bins.csv")
    for setting in ("output=bins.csv", "output=link.csv", "hydra.run.dir=."):
        done = command("pack", "bins.csv", "capacity=9", setting, status=2)
        assert "overwrite the input" in done.stderr
    assert (tmp_path / "bins.csv").read_text() == "size\n5\n"


@pytest.mark.parametrize(
    "content, message",
    [
        (
            "id,size\na,30\nb,55\n",
            "in.csv: row 2 ('a'): 30 is too large; row 3 ('b'): 55 is too large",
        ),
        ("size,qty\n5,900000000000\n", "the limit is 50,000,000"),
        ("size\n1e999999\n", "60 digits"),
        ("1\nname\n25 99999999999 1\n5\n", "promises"),
        (None, "over 512 MiB"),
    ],
)
def test_refusals_need_little_memory(command, tmp_path, content, message):
    with open(tmp_path / "in.csv", "w") as stream:
        stream.write(content) if content else stream.truncate(2**33)
    cap = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))"
    before = "import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'\n" + cap
    done = command("pack", "in.csv", "capacity=25", "output=out.csv", status=2, before=before)
    assert message in done.stderr
    assert not (tmp_path / "out.csv").exists()


_CTRL_C_IN_THE_SEARCH = """
import signal
from jaxpack.packing.makespan.search import MakespanSearch as Search
signal.signal(signal.SIGINT, signal.default_int_handler)
search = Search.until_deadline
Search.until_deadline = lambda self: (signal.raise_signal(signal.SIGINT), search(self))
"""


def test_ctrl_c_writes_the_best_plan_so_far(command, tmp_path):
    (tmp_path / "jobs.txt").write_text("".join(f"{n**5}\n" for n in range(100, 160)))
    settings = "num_bins=17", "time_limit=1000", "hydra.run.dir=run"
    done = command("pack", "jobs.txt", *settings, status=130, before=_CTRL_C_IN_THE_SEARCH)
    assert "The search was interrupted" in done.stdout
    assert len(read_csv(tmp_path / "run/bins.csv")) == 60
