"""`pack` with stock, groups, a plan and offcuts, in this process."""

import itertools
import json
import random
import re
import shlex
import shutil
from collections import Counter
from fractions import Fraction
from html import unescape
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from conftest import ROOT, read_csv

from jaxpack import InputError
from jaxpack.commands import pack as pack_command
from jaxpack.commands.configs import PackConfig
from jaxpack.tables import onedim

PROFILES = "Mark,Profile,Grade,Qty,Length\nB1,IPE200,S355,1,3500\nC1,HEA160,S355,1,2400\n"


@pytest.fixture
def pack(tmp_path, monkeypatch, capsys):
    """`items` is the text of the input, and `table` that of stock.csv."""
    monkeypatch.chdir(tmp_path)
    numbers = itertools.count()

    def run(items, table=None, folder=None, **settings):
        Path("items.csv").write_text(items, "utf-8")
        if table is not None:
            Path("stock.csv").write_text(table, "utf-8")
            settings.setdefault("stock", "stock.csv")
        folder = Path(folder or f"run{next(numbers)}")
        folder.mkdir(exist_ok=True)
        pack_command.main(PackConfig(input="items.csv", **settings), folder)
        out, notes = capsys.readouterr()
        files = {path.stem: read_csv(path) for path in folder.glob("*.csv")}
        summary = json.loads((folder / "summary.json").read_text())
        return SimpleNamespace(folder=folder, out=out, notes=notes, **files, **summary)

    return run


def patterns_on_page(done):
    page = (done.folder / "plan.html").read_text("utf-8")
    sections = re.findall(r'<section class="pattern">(.*?)</section>', page, re.S)
    return [" ".join(unescape(re.sub("<[^>]*>", " ", text)).split()) for text in sections]


@pytest.mark.parametrize("heading", ["Profile", "Werkstoff", "Material name", "Épaisseur", "材質"])
def test_groups_are_recognised(pack, heading):
    items = PROFILES.replace("Profile", heading)
    done = pack(items, capacity=6000)
    assert done.num_bins == 2 and heading in done.notes and "group=none" in done.notes
    assert [row["group"] for row in done.patterns] == ["IPE200 / S355", "HEA160 / S355"]
    assert "IPE200" in "".join(ElementTree.parse(done.folder / "packing.svg").getroot().itertext())


@pytest.mark.parametrize("group, bins", [("none", 1), ("Grade", 1), (["grade", 1], 2)])
def test_groups_may_be_named(pack, group, bins):
    assert pack(PROFILES, capacity=6000, group=group).num_bins == bins


def test_spellings_are_one_group_and_blanks_another(pack):
    items = "Material,Thickness,Length\nRed Oak,18,1\nred  oak,18.0,1\nRedOak,1.8 cm,1\n,18,1\n"
    done = pack(items.replace("Thickness", "Thickness (mm)"), capacity=9)
    assert [row["bin"] for row in done.bins] in (list("0001"), list("1110"))
    assert "blank in row 5" in done.notes and "Taken for one group" in done.notes
    assert pack("Profile,Length\n40x2.5,1\n40x25,1\n07,1\n7,1\n", capacity=9).num_bins == 4


def test_a_list_of_lengths(pack):
    done = pack("length,qty\n5000,3\n", stock=[6000, 10003], kerf=3)
    assert (done.cost, done.cost_bound, done.optimal) == (16003, 16003, True)
    assert Counter((row["stock"], row["stock_size"]) for row in done.bins) == {
        ("1", "10003"): 2,
        ("0", "6000"): 1,
    }
    assert "To buy" in done.out and {row["stock"] for row in done.patterns} == {"0", "1"}
    assert "stock" not in pack("length\n5\n", capacity=6).bins[0]


@pytest.mark.parametrize(
    "table",
    [
        "size,quantity,cost\n6000,,31.5\n3000,1,10\n",
        'Stock length (m);In stock;Preis\n6;unlimited;"31,50 €"\n3,0;1;10,- €\n',
        "Name,Weight,Length,Qty,Unit price\nA,9,6 m,,$31.50\nB,4,3000 mm,1,USD 10\n",
        "Length (m),Price per m,Available\n6,5.25,\n4,2.5,1\n",
        '[{"size": 6000, "cost": 31.5}, {"size": 3000, "count": 1, "cost": 10}]',
    ],
)
def test_stock_tables(pack, table):
    assert pack("Length (mm),Qty\n2900,3\n", table).cost == 41.5


@pytest.mark.parametrize(
    "table",
    [
        "Length,Profil,Cost\n4000,ipe 200,1\n3000,HEA160,2\n9000,UPN80,0\n",
        "Length,Group,Cost\n4000,IPE200 S355,1\n3000,HEA160,2\n9000,UPN80,0\n",
        "Length,Material,Grade,Cost\n4000,IPE200,,1\n3000,HEA160,s355,2\n9000,UPN80,,0\n",
    ],
)
def test_stock_goes_to_its_group(pack, table):
    done = pack(PROFILES, table)
    assert [row["stock"] for row in done.bins] == ["0", "1"] and done.cost == 3
    assert re.search(r"no item is of its group: stock.csv, row 4 \('UPN80", done.notes)


def test_a_limited_row_for_some_groups_is_one_supply(pack):
    items = "Profile,Grade,Length\nI,a,50\nI,b,90\nI,c,50\nH,a,95\n"
    done = pack(items, "Profile,Length,Qty,Cost\nI,100,2,0\nI,60,,5\n,100,,20\n")
    assert done.cost == 25 and Counter(row["stock"] for row in done.bins)["0"] == 2
    assert done.bins[3]["stock"] == "2" and "Open to several groups" in done.notes


@pytest.mark.parametrize(
    "table, settings, message",
    [
        ("Length,Material\n6000,Oak\n6000,Ash\n", {}, "differs in 'Material'"),
        ("Length,Profile\n6000,IPE200\n", {}, "no stock for 'HEA160 / S355'"),
        ("Length,Cost\n6000,3\n7000,\n", {}, "row 3 has no cost"),
        ("Length,Cost\n6000,3\n", {"stock": [7000, "stock.csv"]}, "stock 7000 has no cost"),
        ("Length,Cost\n6000,$3\n7000,€4\n", {}, "one currency"),
        ("Length,Cost\n6000,ask\n", {}, "'ask' under 'Cost' is not a price"),
        ("Length,Price/kg\n6000,2\n", {}, "the price is by the kg"),
        ("Length,Qty\n6000,1.5\n", {}, "no whole number"),
        ("Length,Qty\n6000,1\n", {}, "cannot hold the job"),
        ("Length,Qty\n", {}, "lists nothing"),
        ("Length\n6000\n", {"output": "stock.csv"}, "overwrite the input"),
        ("Length\n6000\n", {"stock": ["stock.csv", "./stock.csv"]}, "twice"),
        (None, {"stock": [0]}, "no size"),
        (None, {"stock": [{"size": 1}]}, "go in a table"),
        (None, {"stock": "gone.csv"}, "gone.csv: cannot be read"),
        (None, {"capacity": 6000, "group": "Profle"}, "Did you mean Profile"),
        (None, {"capacity": 6000, "stock": 6000}, "capacity and stock"),
        (None, {"capacity": 6000, "num_bins": 2}, "capacity and num_bins"),
        (None, {"num_bins": 2, "kerf": 3}, "num_bins and kerf"),
        (None, {"num_bins": 2, "group": "Grade"}, "num_bins and group"),
        (None, {"stock": [6000, 7000], "bins_multiple": 2}, "bins_multiple needs one capacity"),
    ],
)
def test_refusals(pack, table, settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        pack(PROFILES, table, **settings)


@pytest.mark.parametrize(
    "piece, bar, kerf, trim, offcut, too_long",
    [
        ("3500", 6000, 3, 10, "2477", "2458"),
        ("3500 mm", 6000, 3, 0, "2497 mm", "2498 mm"),
        ("3.8720", 6, 0.003, 0, "2.1250", "2.1251"),
        ("8 ft 3 in", "16ft", "1/8in", 0, "7' 8 7/8\"", "93 in"),
        ("3 ft", "2m", 0, 0, "3.56167 ft", "3.5617 ft"),
    ],
)
def test_offcuts_serve_the_next_job(pack, piece, bar, kerf, trim, offcut, too_long):
    def job(length, material):
        return f'Material,Length\n{material},"{length.replace(chr(34), " in")}"\n'

    first = pack(job(piece, "=Küche"), capacity=bar, kerf=kerf, trim=trim)
    assert [(row["length"], row["quantity"], row["cost"]) for row in first.offcuts] == [
        (offcut, "1", "0")
    ]
    stock = [bar, str(first.folder / "offcuts.csv")]
    assert pack(job(offcut, "=küche"), stock=stock, kerf=kerf).cost == 0
    assert pack(job(too_long, "=Küche"), stock=stock, trim=trim).cost > 0
    other = pack(job(offcut, "Ash"), stock=stock)
    assert other.cost > 0 and "'=Küche" in [row["Material"] for row in other.offcuts]


def test_offcuts_keep_their_meaning(pack):
    first = pack("Material;Length\nOak;5,5\n;3,875\n", capacity=6, decimal="comma", min_offcut=1)
    assert [list(row.values()) for row in first.offcuts] == [["2.1250", "1", "0", "(blank)"]]
    stock = [6, str(first.folder / "offcuts.csv")]
    for row, cost in ("Oak;2,1", 6), (";2,1\nOak;1", 6), (";2,2\nOak;1", 12):
        assert pack(f"Material;Length\n{row}\n", stock=stock, decimal="comma").cost == cost


def test_only_the_rack_is_carried_over_and_it_is_not_overwritten(pack):
    rack = "length,quantity,cost\n50,3,0\n900,4,7\n"
    Path("offcuts.csv").write_text(rack)
    pack("length\n40\n", stock="offcuts.csv", folder=".")
    assert Path("offcuts.csv").read_text() == rack
    assert Path("offcuts-2.csv").read_text().split()[1:] == ["10,1,0", "50,2,0"]


def test_the_page_tells_parts_apart_and_keeps_names_as_text(pack):
    done = pack("Part,Length,Qty\n<script>a</script>,60,2\n007 & {{x}},60,1\n", capacity=100)
    first, second = patterns_on_page(done)
    assert "2 \u00d7 100" in first and "<script>a</script>" in first and "offcut 40" in first
    assert "1 \u00d7 100" in second and "007 & {{x}}" in second
    assert not re.search("<script|src=|href=", (done.folder / "plan.html").read_text("utf-8"))


def test_the_page_has_every_pattern_up_to_its_limit(pack, monkeypatch):
    items = "Part,Length\n" + "".join(f"P{n}x,{n}\n" for n in range(101, 191))
    found = patterns_on_page(pack(items, capacity=200))
    assert sorted(re.findall(r"P(\d+)x$", text)[0] for text in found) == list(
        map(str, range(101, 191))
    )
    monkeypatch.setattr(onedim, "PLAN_PIECES", 89)
    done = pack(items, capacity=200, kerf=1)
    assert not (done.folder / "plan.html").exists() and "plan=true" in done.notes
    assert len(patterns_on_page(pack(items, capacity=200, plan=True))) == 90


def test_the_options_for_training(pack):
    items = "length,qty\n10,6\n33,3\n"
    settings = {"capacity": 64, "max_items": 2, "round_to": 32, "bins_multiple": 4}
    done = pack(items, **settings, shuffle=True, seed=1)
    assert done.num_bins == 8 and max(Counter(row["bin"] for row in done.bins).values()) <= 2
    assert done.bins != pack(items, **settings, shuffle=True, seed=2).bins
    assert not (done.folder / "plan.html").exists()


@pytest.mark.parametrize("max_items", [None, 2])
@pytest.mark.parametrize("seed", range(4))
def test_rows_respect_groups_supplies_and_caps(pack, seed, max_items):
    rng = random.Random(seed)
    parts = [f"{rng.choice('IH')},{rng.choice('abc')},{rng.randint(10, 70)},3" for _ in range(10)]
    stock = [("I", 75, 3, 0), ("H", 83, 3, 0), ("I", 106, 1, 0), ("", 100, 99, 9)]
    table = "\n".join(["Profile,Length,Qty,Cost", *(",".join(map(str, row)) for row in stock)])
    done = pack("\n".join(["Profile,Grade,Length,Qty", *parts]), table, max_items=max_items)
    bars = {}
    for row in done.bins:
        bars.setdefault((row["bin"], int(row["stock"])), []).append(row)
    for (_, at), rows in bars.items():
        ((profile, _),) = {(row["Profile"], row["Grade"]) for row in rows}
        assert stock[at][0] in ("", profile) and len(rows) <= (max_items or 30)
        assert sum(int(row["Length"]) for row in rows) <= stock[at][1]
    assert all(n <= stock[at][2] for at, n in Counter(at for _, at in bars).items())
    assert done.cost == sum(stock[at][3] for _, at in bars)


def test_balancing(pack):
    done = pack("size\n3 m\n300 cm\n2 m\n2 m\n2 m\n", num_bins=2)
    assert (done.num_bins, done.cost, done.optimal) == (2, 600, True)
    assert "the fullest at 600 cm" in done.out
    assert pack("size\n3\n", num_bins=3).num_bins == 3


@pytest.mark.parametrize("ending", ["json", "xlsx", "parquet"])
def test_other_outputs_have_the_stock(pack, ending):
    pack("length,stock\n5,x\n", "name,length\n007,6.5\n", output=f"out.{ending}")
    if ending == "json":
        (row,) = json.loads(Path("out.json").read_text())
    elif ending == "xlsx":
        sheet = pytest.importorskip("openpyxl").load_workbook("out.xlsx").active
        row = dict(zip(*sheet.values, strict=True))
    else:
        (row,) = pytest.importorskip("pyarrow.parquet").read_table("out.parquet").to_pylist()
    added = {"stock (input)": "x", "bin": 0, "stock": 0, "stock_size": 6.5, "stock_name": "007"}
    assert row == {"length": 5, **added}


def test_the_guide_runs_without_heavy_imports(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    guide = (ROOT / "docs/cut-lists.md").read_text("utf-8")
    lean = "import sys; sys.modules.update(jax=None, matplotlib=None, scipy=None)"
    for line in re.findall(r"^jaxpack (.*frames.*)", guide, re.M):
        assert "To buy" in command(*shlex.split(line), before=lean).stdout
    prices = [row["Price"].lstrip("€") for row in read_csv(ROOT / "examples/stock.csv")]
    bars = {row["bin"]: int(row["stock"]) for row in read_csv(tmp_path / "monday/bins.csv")}
    paid = sum(Fraction(prices[stock]) for stock in bars.values())
    assert json.loads((tmp_path / "monday/summary.json").read_text())["cost"] == paid
    names = {}
    exec(re.findall(r"```python\n(.*?)```", guide, re.S)[0], names)
    assert names["packing"].cost == names["packing"].cost_bound == 208
