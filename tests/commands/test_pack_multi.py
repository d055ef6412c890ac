"""`pack` for sheets, boxes and resources. Each page is carried out as its reader would."""

import itertools
import json
import random
import re
import shlex
import shutil
from collections import Counter
from html import unescape
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from conftest import ROOT, read_csv
from hydra.core.override_parser.overrides_parser import OverridesParser

from jaxpack import InputError
from jaxpack.commands import pack as pack_command
from jaxpack.commands.configs import PackConfig
from jaxpack.commands.quoting import quote_setting
from jaxpack.tables import multidim

HOSTILE = "<script>&\u202e"


@pytest.fixture
def pack(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    numbers = itertools.count()

    def run(items=None, **settings):
        if items is not None:
            Path("items.csv").write_text(items, "utf-8")
        folder = Path(f"run{next(numbers)}")
        folder.mkdir()
        pack_command.main(PackConfig(**{"input": "items.csv"} | settings), folder)
        out, notes = capsys.readouterr()
        files = {path.stem: read_csv(path) for path in folder.glob("*.csv")}
        files |= {path.stem: path.read_text("utf-8") for path in folder.glob("*.html")}
        files["picture"] = "".join(ElementTree.parse(folder / "packing.svg").getroot().itertext())
        summary = json.loads((folder / "summary.json").read_text())
        return SimpleNamespace(folder=folder, out=out, notes=notes, **files, **summary)

    return run


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", "", html)).split())


def numbers(text):
    return tuple(map(int, re.findall(r"\d+", text)))


def sections(page):
    """For each pattern: its bins, and the cells of its tables' rows."""
    for section in re.findall(r'<section class="pattern">(.*?)</section>', page, re.S):
        spans = re.search(r"bins? ([\d\u2013, ]+)</span>", section)[1].split(", ")
        bins = [n for span in map(numbers, spans) for n in range(span[0], span[-1] + 1)]
        rows = re.findall(r"<tr>(<td.*?)</tr>", section)
        yield bins, [list(map(words, re.findall("<td.*?</td>", row))) for row in rows], section


def sawn(sheet, passes, kerf):
    """The pieces that the listed cuts leave."""
    pieces = Counter([sheet])
    for _, piece, edge, strips in passes:
        rest, axis = list(numbers(piece)), ["left", "top"].index(edge)
        assert pieces[tuple(rest)] > 0
        pieces[tuple(rest)] -= 1
        for strip in strips.split(", "):
            width, times = (*numbers(strip), 1)[:2] if strip != "dust" else (0, 1)
            pieces[(rest[0], width) if axis else (width, rest[1])] += times
            rest[axis] -= times * (width + kerf)
        assert rest[axis] >= -kerf
        pieces[tuple(rest)] += 1
    return pieces


def placed(rows, axes):
    return [
        (tuple(int(row[a]) for a in axes), tuple(int(row[f"size_{a}"]) for a in axes))
        for row in rows
    ]


def test_the_listed_cuts_yield_the_parts_and_the_offcuts(pack):
    draw = random.Random(1)
    parts = [(draw.randrange(80, 1100), draw.randrange(80, 700)) for _ in range(14)]
    lines = [f"P{n},{a},{b},{1 + n % 3},{('yes', 'no')[n % 2]}\n" for n, (a, b) in enumerate(parts)]
    text = "Part,Length,Width,Qty,Grain\n" + "".join(lines)
    done = pack(text, capacity="2440x1220", kerf=3, trim=10, min_offcut=100)
    assert len(done.bins) == done.num_items == 27
    seen, made = [], Counter()
    for bins, rows, _ in sections(done.plan):
        pieces = sawn((2420, 1200), [row for row in rows if row[0][0].isdigit()], 3)
        listed = {row[1].split()[0]: int(row[2]) for row in rows if row[0].isalpha()}
        for number in bins:
            own = [row for row in done.bins if int(row["bin"]) == number]
            needed = Counter(size for _, size in placed(own, "xy"))
            assert needed <= +pieces and Counter(row["Part"] for row in own) == listed
            made += Counter({s: n for s, n in (pieces - needed).items() if min(s) >= 100})
        seen += bins
    assert sorted(seen) == list(range(done.num_bins))
    assert made == {(int(r["length"]), int(r["width"])): int(r["quantity"]) for r in done.offcuts}
    for row, (corner, size) in zip(done.bins, placed(done.bins, "xy"), strict=True):
        given = int(row["Length"]), int(row["Width"])
        assert size == given or (row["Grain"] == "no" and size == given[::-1])
        assert min(corner) >= 10 and corner[0] + size[0] <= 2430 and corner[1] + size[1] <= 1210


def test_priced_sheets_by_group_and_their_offcuts_in_the_next_job(pack):
    Path("stock.csv").write_text(
        "Name,Length,Width,Thickness,Price\nfull,2000,1000,18,$50\nhalf,1000,1000,18,$30\n"
        "thin,2000,1000,6,$20\n"
    )
    text = "Length,Width,Thickness,Qty\n1000,1000,18,3\n1200,1000,6,1\n"
    done = pack(text, stock="stock.csv")
    assert (done.cost, done.num_bins) == (100, 3) and "$100.00" in done.out
    assert Counter(row["stock_name"] for row in done.bins) == {"full": 2, "half": 1, "thin": 1}
    assert [list(row.values()) for row in done.offcuts] == [["800", "1000", "1", "0", "6"]]
    rack = ["2000x1000", str(done.folder / "offcuts.csv")]
    again = pack("Length,Width,Thickness\n700,900,6\n", stock=rack, output="o.json")
    (row,) = json.loads(Path("o.json").read_text())
    assert again.cost == 0 and (row["stock"], row["Width"], row["size_y"]) == (1, 900, 900)


def test_the_listed_boxes_can_be_loaded_in_that_order(pack):
    done = pack(input=str(ROOT / "examples/shipment.csv"), capacity="590x235x239", max_weight="3t")
    seen = []
    for bins, rows, section in sections(done.plan):
        loaded = []
        for number, what, size, corner in rows:
            assert numbers(number)[0] == len(loaded) + 1
            counts = [re.search(rf"(\d+) {way}|$", what)[1] for way in ("deep", "wide", "high")]
            for at in itertools.product(*(range(int(count or 1)) for count in counts)):
                offsets = zip(numbers(corner), at, numbers(size), strict=True)
                loaded.append((tuple(c + n * s for c, n, s in offsets), numbers(size)))
        spans = [[(c, c + s) for c, s in zip(*box, strict=True)] for box in loaded]
        for at, box in enumerate(spans):
            under = 0
            for other in spans[:at]:
                x, y, z = (
                    min(a[1], b[1]) - max(a[0], b[0]) for a, b in zip(box, other, strict=True)
                )
                assert y <= 0 or z <= 0 or other[0][1] <= box[0][0]  # the way in is clear
                under += max(x, 0) * max(y, 0) * (other[2][1] == box[2][0])
            assert box[2][0] == 0 or under == loaded[at][1][0] * loaded[at][1][1]
        for number in bins:
            own = [row for row in done.bins if int(row["bin"]) == number]
            assert sorted(placed(own, "xyz")) == sorted(loaded)
            assert sorted(int(row["load_order"]) for row in own) == list(range(1, len(own) + 1))
            weight = sum(int(row["Weight (kg)"]) for row in own)
            assert weight <= 3000 and f"weight {weight} kg of 3000 kg" in section
        seen += bins
    assert sorted(seen) == list(range(done.num_bins))
    assert all(r["size_z"] == r["Height (cm)"] for r in done.bins if r["This side up"] == "yes")


def test_each_machine_shows_its_jobs_and_their_use(pack):
    text = "Job,cpu,ram (MiB)\na,6,1024\nb,2,3072\nc,6,1024\nd,2,3072\n"
    done = pack(text, capacity={"cpu": 8, "ram": "4GiB"})
    assert (done.num_bins, done.optimal, done.fill) == (2, True, 1)
    assert list(done.bins[0]) == ["Job", "cpu", "ram (MiB)", "bin"]
    for (number,), _, section in sections(done.plan):
        jobs = [row["Job"] for row in done.bins if int(row["bin"]) == number]
        assert sorted(re.findall("<b><bdi>(.*?)<", section)) == jobs
        assert "ram 4 GiB of 4 GiB (100%)" in words(section)


@pytest.mark.parametrize("capacity", ["900x900", "900x900x900", {"l": 900, "w": 900}], ids=str)
def test_names_stay_text_and_no_items_are_no_fault(pack, capacity):
    header = "Name,Batch,l,w" + ",h" * (capacity == "900x900x900")
    row = f"{HOSTILE},{HOSTILE}" + ",800" * (header.count(",") - 1)
    done = pack(f"{header}\n{row}\n", capacity=capacity, group="Batch")
    assert "<script" not in done.plan and "\u202e" not in done.plan + done.picture + done.out
    assert "&lt;script&gt;&amp;" in done.plan and "<script>&" in done.picture
    assert pack(f"{header}\n", capacity=capacity).num_bins == 0


def test_a_long_page_must_be_asked_for(pack, monkeypatch):
    monkeypatch.setattr(multidim, "PLAN_PIECES", 2)
    text = "Size,Qty\n600x400,3\n"
    done = pack(text, capacity="900x900")
    assert not hasattr(done, "plan") and "plan=true" in done.notes
    assert "600 x 400" in pack(text, capacity="900x900", plan=True).plan
    with pytest.raises(InputError, match="for lengths"):
        pack(text, capacity="900x900", heuristic="general")


@pytest.mark.parametrize("guide", ["cut-lists.md", "boxes-and-resources.md"])
def test_the_guides_commands_run(pack, guide):
    shutil.copytree(ROOT / "examples", "examples")
    text = (ROOT / "docs" / guide).read_text("utf-8")
    lines = re.findall(r"^jaxpack pack (examples/(?:cabinet|shipment|services).*)", text, re.M)
    assert lines
    for source, *given in map(shlex.split, lines):
        typed = OverridesParser.create().parse_overrides([quote_setting(g, False) for g in given])
        done = pack(input=source, **{each.key_or_group: each.value() for each in typed})
        assert done.num_bins >= done.lower_bound > 0
