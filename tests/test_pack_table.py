"""`pack_table` and its plan, beside the `pack` command and `pack_items`."""

import html
import json
import pickle
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
from conftest import ROOT, read_csv

from jaxpack import InputError, Stock, pack_items, pack_rectangles, pack_table
from jaxpack.reports.plans import svg

EXAMPLES = ROOT / "examples"
MACHINE = {"cpu": 64, "ram": "256GiB", "disk": "2TB"}
JOBS = {
    "bars": (
        "frames.csv stock=examples/stock.csv kerf=3",
        {"stock": "examples/stock.csv", "kerf": 3},
    ),
    "sheets": ("cabinet.csv capacity=2440x1220 trim=10", {"capacity": "2440x1220", "trim": 10}),
    "boxes": (
        "shipment.csv capacity=590x235x239 max_weight=28t",
        {"capacity": (590, 235, 239), "max_weight": "28t"},
    ),
    "resources": ("services.csv capacity={cpu:64,ram:256GiB,disk:2TB}", {"capacity": MACHINE}),
}
READERS = {
    "dicts": read_csv,
    "pandas": pd.read_csv,
    "polars": pl.read_csv,
    "arrow": pyarrow.csv.read_csv,
}


def files_in(folder):
    """Hydra's own folder and the lock are no part of a plan."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name[0] != "."}


@pytest.mark.parametrize("job", JOBS)
def test_a_plan_writes_the_commands_files_byte_for_byte(job, command, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    line, settings = JOBS[job]
    path, *overrides = f"examples/{line}".split()
    printed = command("pack", path, *overrides, "hydra.run.dir=command").stdout
    plan = pack_table(path, **settings)
    plan.write("library")
    written = files_in(tmp_path / "library")
    assert {"bins.csv", "patterns.csv", "packing.svg", "plan.html", "summary.json"} <= {*written}
    assert written == files_in(tmp_path / "command")
    assert str(plan) in printed
    assert [{key: str(value) for key, value in row.items()} for row in plan.rows] == read_csv(
        tmp_path / "library/bins.csv"
    )


@pytest.mark.parametrize("reader", READERS)
def test_tables_in_memory_give_the_plan_of_their_files(reader, tmp_path):
    items, stock = EXAMPLES / "frames.csv", EXAMPLES / "stock.csv"
    from_files = pack_table(items, stock=stock, kerf=3)
    plan = pack_table(READERS[reader](items), stock=READERS[reader](stock), kerf=3)
    assert plan.rows == from_files.rows and plan.packing.cost == 2106.5
    plan.write(tmp_path / "memory")
    from_files.write(tmp_path / "files")
    for name in "bins.csv", "patterns.csv", "offcuts.csv", "packing.svg", "summary.json":
        assert files_in(tmp_path / "memory")[name] == files_in(tmp_path / "files")[name]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pyarrow.table])
def test_frames_are_read_exactly(frame):
    tenths = pack_table(frame({"length": np.float32([0.1, 0.1, 0.1])}), capacity=0.3)
    assert tenths.packing.num_bins == 1
    tokens = pack_table(frame({"input_ids": [[7, 8], [9], [1, 2, 3]]}), capacity=3)
    assert sorted(tokens.packing.bins) == [[0, 1], [2]] and tokens.rows[0]["input_ids"] == [7, 8]
    with pytest.raises(InputError, match=r"items: row 2 \('b'\)"):
        pack_table(frame({"id": ["a", "b"], "length": [1.5, None]}), capacity=3)


def test_a_named_index_is_a_column():
    frame = pd.DataFrame({"part": ["post", "rail"], "length": [7, 6]}).set_index("part")
    assert [row["part"] for row in pack_table(frame, capacity=10).rows] == ["post", "rail"]


@pytest.mark.parametrize(
    ("items", "settings", "message"),
    [
        ([7, 3], {"capacity": 10}, "For a plain list of sizes, use pack_items"),
        (pl.LazyFrame({"length": [1]}), {"capacity": 10}, "Give a path, a list of dicts"),
        ([{"length": 7}], {"capacty": 10}, "Did you mean capacity"),
        ([{"length": 7}], {"capacity": [10, 12]}, "several sizes as stock"),
        ([{"length": 7}], {"capacity": 10, "shuffle": "no"}, "True or False"),
        ([{"length": 7}], {"capacity": 10, "num_bins": 2}, "cannot go together"),
        ("missing.csv", {"capacity": 10}, "missing.csv"),
    ],
)
def test_bad_input_is_refused(items, settings, message):
    with pytest.raises(InputError, match=message):
        pack_table(items, **settings)


def test_a_plan_replaces_an_earlier_plan_but_no_input_and_no_other_run(tmp_path):
    (tmp_path / "bins.csv").write_text("length\n7\n3\n")
    with pytest.raises(InputError, match="overwrite the input"):
        pack_table(tmp_path / "bins.csv", capacity=10).write(tmp_path)
    assert files_in(tmp_path) == {"bins.csv": b"length\n7\n3\n"}

    for capacity in 10, 7:
        pack_table(tmp_path / "bins.csv", capacity=capacity).write(tmp_path / "plan")
    assert json.loads((tmp_path / "plan/summary.json").read_text())["num_bins"] == 2

    (tmp_path / "run").mkdir()
    shutil.copy(ROOT / "tests/fixtures/settings-v1.json", tmp_path / "run/settings.json")
    with pytest.raises(InputError, match="another command's run"):
        pack_table(tmp_path / "bins.csv", capacity=10).write(tmp_path / "run")


def test_warnings_are_the_notes_on_what_is_not_heeded():
    jobs = [{"name": "web", "cpu": 4, "ram": 8, "disk": 20}]
    plan = pack_table(jobs, capacity={"cpu": 64, "ram": 256})
    (warning,) = plan.warnings
    assert "'disk'" in warning and warning in plan.notes
    assert pack_table(jobs, capacity={"cpu": 64, "ram": 256, "disk": 99}).warnings == []


def test_a_notebook_shows_the_picture_and_escapes_the_names():
    cuts = [
        {"part": "<script>", "length": 7, "material": "<b>oak"},
        {"part": "b", "length": 2, "material": "ash"},
    ]
    page = ElementTree.fromstring(pack_table(cuts, capacity=10)._repr_html_())
    tags = {element.tag.rpartition("}")[2] for element in page.iter()}
    assert "svg" in tags and not tags & {"script", "b"}
    assert "<b>oak" in "".join(page.itertext())


def test_the_library_prints_nothing_and_leaves_its_host_alone(tmp_path):
    program = f"""
import gc, sys
sys.modules["hydra"] = sys.modules["omegaconf"] = None
before = gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()
import jaxpack
jaxpack.pack_table({str(EXAMPLES / "cuts.csv")!r}, capacity="6m", kerf="3mm").write("plan")
assert before == (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count())
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert (tmp_path / "plan/plan.html").exists()


def test_pack_items_gathers_waste_as_the_command_does():
    rows = read_csv(EXAMPLES / "cuts.csv")
    sizes, counts = ([int(row[key]) for row in rows] for key in ("Length (mm)", "Qty"))
    plain, gathered = (
        pack_items(sizes, 6000, counts=counts, kerf=3, gather_offcuts=gather)
        for gather in (False, True)
    )
    command = pack_table(EXAMPLES / "cuts.csv", capacity=6000, kerf=3).packing
    assert gathered.patterns == command.patterns and gathered.num_bins == plain.num_bins
    assert gathered.loads.min() < plain.loads.min()
    for gather, loads in (None, [8, 9]), (True, [7, 10]):
        assert sorted(pack_items([5, 4, 3, 3, 2], 10, gather_offcuts=gather).loads) == loads
    for clash in {"max_items": 3}, {"heuristic": "bfd"}:
        with pytest.raises(InputError, match="cannot go together"):
            pack_items(sizes, 6000, gather_offcuts=True, **clash)


@pytest.mark.parametrize(
    ("pack", "size", "bin"), [(pack_items, 9, 10), (pack_rectangles, (9, 9), (10, 10))]
)
def test_some_groups_share_a_limited_stock(pack, size, bin):
    """The free bins serve a and b together, and never c."""
    groups = ["a", "b", "c"]
    for free, cost in (1, 10), (2, 5), (3, 5):
        stock = [Stock(bin, count=free, cost=0, group={"a", "b"}), Stock(bin, cost=5)]
        packing = pack([size] * 3, stock, groups=groups)
        assert packing.cost == cost and packing.stock[packing.assignment[2]] == 1


@pytest.mark.parametrize(
    "bins", [{"capacity": "6m"}, {"stock": "6m"}, {"stock": [{"length": "6m"}]}]
)
@pytest.mark.parametrize(("setting", "tight"), [("kerf", "5mm"), ("trim", "0.5cm")])
def test_a_setting_keeps_its_own_unit_for_bars(bins, setting, tight):
    """Three pieces leave 10 mm of the bar, which is two kerfs or two trims of 5 mm."""
    cuts = [{"length (m)": 2, "qty": 2}, {"length (m)": 1.99, "qty": 1}]
    assert pack_table(cuts, **bins, **{setting: tight}).packing.num_bins == 1
    assert pack_table(cuts, **bins, **{setting: "0.2in"}).packing.num_bins == 2
    with pytest.raises(InputError, match="a unit of weight"):
        pack_table(cuts, **bins, **{setting: "3kg"})


@pytest.mark.parametrize("bins", [{"capacity": "1210x810"}, {"stock": ["1210x810"]}])
@pytest.mark.parametrize(("setting", "tight"), [("kerf", "1cm"), ("trim", "0.5cm")])
def test_a_setting_keeps_its_own_unit_for_sheets(bins, setting, tight):
    parts = [{"length (mm)": 600, "width (mm)": 400, "qty": 4}]
    assert pack_table(parts, **bins, **{setting: tight}).packing.num_bins == 1
    assert pack_table(parts, **bins, **{setting: "0.4in"}).packing.num_bins == 2


def test_the_shortest_offcut_keeps_its_own_unit(tmp_path):
    for shortest, kept in ("99cm", 1), ("1.01m", 0):
        pack_table([{"length (mm)": 5000}], stock=6000, min_offcut=shortest).write(tmp_path)
        assert len(read_csv(tmp_path / "offcuts.csv")) == kept


@pytest.mark.parametrize("number", [float, np.float64, np.float32, Decimal])
def test_a_number_is_never_read_again_with_a_decimal_comma(number, tmp_path):
    size, cuts = number("2.125"), [{"length": "1,5", "qty": 4}]
    for bins in {"capacity": size}, {"stock": [size]}, {"stock": size}:
        plan = pack_table(cuts, decimal="comma", **bins)
        assert plan.packing.num_bins == 4
        plan.write(tmp_path)
    parts = [{"length": "1,5", "width": "1,1", "qty": 2}]
    assert pack_table(parts, decimal="comma", capacity=(size, 1.125)).packing.num_bins == 2


def test_numpys_and_pandas_values_mean_what_they_show():
    for tenths in pd.array([0.1] * 10, "float32[pyarrow]"), pd.Categorical(np.float32([0.1] * 10)):
        assert pack_table(pd.DataFrame({"length": tenths}), capacity=1).packing.num_bins == 1
    pair = [{"length": 1, "qty": 2}]
    assert pack_table(pair, capacity=2.1, kerf=np.float32(0.1)).packing.num_bins == 1
    assert pack_table(pair, stock=np.array([1, 3])).packing.cost == 2
    assert pack_table(pair, stock=[{"length": 1, "qty": pd.NA}]).packing.num_bins == 2
    machine = {"cpu": np.int64(2), "ram": np.float32(4)}
    assert pack_table([{"cpu": 2, "ram": 1}] * 2, capacity=machine).packing.num_bins == 2
    row = {"input_ids": [np.int64(1)], "day": np.datetime64("2020-01-01", "ns"), "note": pd.NaT}
    (packed,) = pack_table([row], capacity=1).rows
    assert (packed["input_ids"], packed["day"][:10], packed["note"]) == ([1], "2020-01-01", None)
    for capacity in np.array([3, 4]), pd.Series({"cpu": 3}), [{"a": 1}], pd.DataFrame(pair):
        with pytest.raises(InputError, match=r"capacity is a (list|table)"):
            pack_table(pair, capacity=capacity)


def test_a_pickled_plan_keeps_its_blanks():
    plan = pack_table([{"length": 2, "note": None}, {"length": 1}], capacity=6)
    assert [row["note"] for row in pickle.loads(pickle.dumps(plan)).rows] == [None, None]


@pytest.mark.parametrize(
    ("change", "left"), [({"plan": False}, "plan.html"), ({"output": "rows.csv"}, "bins.csv")]
)
def test_no_file_of_an_earlier_plan_is_left_beside_a_new_one(change, left, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pack_table([{"length": 3}], capacity=10).write("plan")
    before = files_in(tmp_path / "plan")
    with pytest.raises(InputError, match=f"{left} is from an earlier plan"):
        pack_table([{"length": 4}], capacity=10, **change).write("plan")
    assert files_in(tmp_path / "plan") == before


def records(text):
    header, *rows = (line.split(",") for line in text.split(" | "))
    return [dict(zip(header, row, strict=True)) for row in rows]


NODE, SHEET, CONTAINER = {"cpu": 4, "memory": "16Gi"}, "2440x1220", "590x235x239"


@pytest.mark.parametrize(
    "items, bins, count",
    [
        (
            "cpu,memory | 250m,6144Mi | 500m,12288Mi | 100m,8192Mi | 1,14336Mi",
            "cpu,memory | 3920m,15186Mi",
            3,
        ),
        ("cpu,memory,replicas | 500m,1Gi,16", {"cpu": 16, "memory": "16G"}, 2),
        ("cpu,memory,replicas | 500m,1G,17", {"cpu": 16, "memory": "16Gi"}, 1),
        ("cpu (millicores),memory (MiB),replicas | 50,512,20", {"cpu": 64, "memory": "256Gi"}, 1),
        ("CPU (m),Memory (Mi),replicas | 500,512,20", NODE, 3),
        ("CPU,Ram (Gi B) | 1,200 | 1,200", {"cpu": 64, "ram": "256GiB"}, 2),
        ("CPU Requests,CPU Limits,Memory Requests,Qty | 250m,1,512Mi,10 | 2,4,6Gi,2", NODE, 2),
        (
            "L (mm),W,H,Weight (lb),Qty | 1200,800,1000,2200,12",
            "L (mm),W,H,Max gross weight (kg),Tare (kg) | 5898,2352,2393,12000,2300",
            2,
        ),
        ("L,W,H,Qty,Upright,Stackable | 120,80,100,22,yes,no", CONTAINER, 2),
        ("WIDTH,HEIGHT,ORIENTED,COPIES | 1100,700,1,3", SHEET, 2),
        ("Qty,Length - raw,Width - raw,Length,Width | 4,830,615,800,600", SHEET, 2),
        ("length (in),width (in),height (in) | 34 1/2,23,3/4 | 34 1/2,23,1/4", "96x48in", 2),
    ],
)
def test_tables_with_other_programs_headings_and_units(items, bins, count):
    setting = {"stock": records(bins)} if " | " in bins else {"capacity": bins}
    assert pack_table(records(items), **setting).packing.num_bins == count


def write_page(tmp_path, rows, **settings):
    plan = pack_table(records(rows), **settings)
    plan.write(tmp_path)
    return plan, html.unescape((tmp_path / "plan.html").read_text("utf-8"))


def test_warnings_come_first_on_the_page_and_in_the_summary(tmp_path):
    plan, page = write_page(tmp_path, "Length,Qty,Zorbs | 600,1,7 | 500,1,9", capacity=6000)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert next(iter(summary.items())) == ("warnings", plan.warnings)
    assert plan.warnings == plan.notes[:1] and "'Zorbs'" in plan.warnings[0]
    assert page.index(plan.warnings[0]) < page.index("2 items in 1 bin")


def test_a_part_keeps_its_letter_and_colour_and_shows_its_labels(tmp_path):
    rows = (
        "Part,Length,Width,Qty,Edge | top,2000,1000,1,ABS | side,1000,1000,2,oak | rail,400,200,8,"
    )
    plan, page = write_page(tmp_path, rows, capacity="2440x1220")
    assert plan.packing.num_bins == 2 and page.count("Edge: ABS") == 2
    letters = set(re.findall(r"<b>(\w)</b></td><td class=.text.><bdi>(\w+)", page))
    assert letters == {("A", "top"), ("B", "side"), ("C", "rail")}
    assert [page.count(f'fill="{colour}"') for colour in svg.COLOURS[:3]] == [1, 2, 8]


def test_equal_cartons_are_listed_as_blocks(tmp_path):
    rows = "Length,Width,Height,Qty | 54,25,25,1782"
    _, page = write_page(tmp_path, rows, capacity="1203x235x239", rotate="upright")
    assert "1782 \u00d7" in page and "22 deep, 9 wide, 9 high" in page


def test_a_placement_names_its_machines_and_shows_demands_as_typed(tmp_path):
    node = {"Instance type": "t3.medium", "vCPUs": 2, "Memory": "4 GiB", "Max pods": 17}
    plan, page = write_page(tmp_path, "name,cpu,memory,replicas | a,20m,100Mi,60", stock=[node])
    assert [len(pods) for pods in plan.packing.bins] == [17, 17, 17, 9]
    assert "t3.medium" in page and "vcpus 20m, memory 100Mi" in page and "~" not in page


def test_a_stocks_own_trim_and_kerf_are_cut_shown_and_kept(tmp_path):
    sheets = [{"Length": 2440, "Width": 1220, "Qty": 10, "Trim": 15}]
    plan, page = write_page(tmp_path / "a", "Length,Width,Qty | 1215,605,4", stock=sheets, kerf=3)
    assert plan.packing.num_bins == 4 and "First trim 15" in page
    bars = [{"Length": 6000, "Quantity": 10, "Cost": 0, "Kerf": 5, "Trim": 25}]
    plan, page = write_page(tmp_path / "b", "Length,Qty | 2000,3", stock=bars)
    assert plan.packing.num_bins == 2 and "Kerf 5. Trim 25" in page
    left = read_csv(tmp_path / "b/offcuts.csv")
    assert [row["length"] for row in left] == ["3945", "1940", "6000"]
    assert {(row["kerf"], row["trim"]) for row in left} == {("5", "25")}


def test_an_output_that_cannot_be_written_is_found_before_reading(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="Cannot write"):
        pack_table(
            [{"size": 1}], capacity=5, output=tmp_path / "file/bins.csv", on_read=pytest.fail
        )
