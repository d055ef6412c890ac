"""Tables of sheets' parts, boxes and resources, read up to the request. Nothing is packed."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from jaxpack import InputError
from jaxpack.commands.configs import PackConfig
from jaxpack.commands.quoting import quote_setting
from jaxpack.tables.bin_types import find_bin_type
from jaxpack.tables.inputs import read_inputs
from jaxpack.tables.multidim import multidim_order

SHEET, CONTAINER, MACHINE = "2440x1220", "590x235x239", {"cpu": 64, "ram": 256}
PARTS = "Length,Width\n600,400\n"
BOXES = "Length,Width,Height,Weight (kg)\n60,40,30,12\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    """The job, or None for one dimension. `table` is the text of stock.csv."""
    monkeypatch.chdir(tmp_path)

    def run(items, table=None, **settings):
        source = items if isinstance(items, Path) else Path("items")
        if isinstance(items, str):
            source.write_text(items, "utf-8")
        if table is not None:
            Path("stock.csv").write_text(table, "utf-8")
            settings.setdefault("stock", "stock.csv")
        config = PackConfig(input=str(source), **settings)
        bin_type = find_bin_type(source, config, {})
        return bin_type and multidim_order(read_inputs(source, config), bin_type)

    return run


def exact(job, sizes):
    return [tuple(Fraction(n, job.request.unit) for n in size) for size in sizes.tolist()]


def items(job):
    entries = job.request.entries
    return exact(job, entries.sizes[job.request.roster.by_item(np.arange(len(entries.sizes)))])


def bins(job):
    return exact(job, job.request.stock_sizes)


def turns(job):
    return job.request.entries.turns.sum(axis=1).tolist()


def notes(job):
    return " ".join(job.items.notes)


@pytest.mark.parametrize(
    "text",
    [
        "Part,Length,Width,Qty\nA,600,400,2\nB,300,200.5,1\n",
        "Name,Height,Width,Quantity\nA,400,600,2\nB,200.5,300,1\n",
        "Teil;Länge;Breite;Dicke;Anzahl\nA;600;400;18;2\nB;300;200,5;18;1\n",
        "名称,长度,宽度,数量\nA,600,400,2\nB,300,200.5,1\n",
        "L\tW\tqty\n600\t400\t2\n300\t200.5\t1\n",
        "w,h\n600,400\n600,400\n300,200.5\n",
        "Part,Size,Qty\nA,600 x 400,2\nB,300\u00d7200.5,1\n",
        "Profile,Dimensions,Qty\n2x4,600X400,2\n2x4,300*200.5,1\n",
        "600 mm x 400 mm\n60x40cm\n300 x 200.5 mm\n",
        "600 400\n600 400\n300 200.5\n",
        "600,400\n600,400\n300,200.5\n",
        "Kitchen\n\nPart,Length,Width,Qty\n,mm,cm,\nA,600,40,2\nB,300,20.05,1\nTotal,,,3\n",
        "Length,Width,Qty,Unit\n600,400,2,mm\n30,20.05,1,cm\n",
        "Length (mm),Width,Qty,Enabled\n600,400,2,yes\n9,9,1,no\n300,200.5,1,yes\n,,4,yes\n",
        "Part,Length,Width,Edge length,Total length,Qty\nA,600,400,1,9,2\nB,300,200.5,1,9,1\n",
        '[{"width": 600, "height": 400, "count": 2}, {"width": 300, "height": 200.5, "count": 1}]',
        '[{"id": "a", "size": [600, 400], "qty": 2}, {"id": "b", "size": [300, 200.5], "qty": 1}]',
        '{"a": "600x400", "b": "600x400", "c": "300x200.5"}',
        '{"a": [600, 400], "b": [600, 400], "c": [300, 200.5]}',
        "[[600, 400], [600, 400], [300, 200.5]]",
    ],
)
def test_parts_as_people_list_them(read, text):
    assert items(read(text, capacity="2440x1220mm")) == [(600, 400)] * 2 + [(300, 200.5)]


def test_workbooks_arrays_and_parquet(read):
    book = openpyxl.Workbook()
    for row in ["Width", "Height"], [600, 400], [300, 200.5]:
        book.active.append(row)
    book.save("a.xlsx")
    np.save("a.npy", [[600, 400], [300, 200.5]])
    for name in "a.xlsx", "a.npy":
        assert items(read(Path(name), capacity=SHEET)) == [(600, 400), (300, 200.5)]
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    sizes = [(600, 1 + n % 900) for n in range(5100)]  # past the rows that are sampled
    for table in {"size": sizes}, dict(zip("lw", zip(*sizes, strict=True), strict=True)):
        pq.write_table(pa.table(table), "a.parquet")
        assert items(read(Path("a.parquet"), capacity=SHEET)) == sizes


@pytest.mark.parametrize(
    "capacity", ["8ftx4ft", "8x4ft", '96"x48"', "8' x 4'", "96 \u00d7 48", "2438.4x1219.2mm"]
)
def test_sheets_as_people_type_them(read, capacity):
    typed = OverridesParser.create().parse_overrides([quote_setting(f"key={capacity}", False)])
    job = read("Length (in),Width (in)\n23 1/2,12\n", capacity=typed[0].value(), kerf="1/8in")
    assert (items(job), bins(job)) == ([(23.5, 12)], [(96, 48)])
    assert Fraction(job.request.kerf, job.request.unit) == 0.125


def test_resources_may_have_any_names(read):
    typed = quote_setting('capacity={"cpu": 64, Größe: "2GB"}', False)
    (parsed,) = OverridesParser.create().parse_overrides([typed])
    assert bins(read("cpu,Größe (MB)\n1,5\n", capacity=parsed.value())) == [(64, 2000)]


def test_a_list_needs_no_inner_quotes():
    typed = quote_setting('stock=[96"x48", 8\u00d74ft,Küche.csv,5]', False)
    (parsed,) = OverridesParser.create().parse_overrides([typed])
    assert parsed.value() == ['96"x48"', "8\u00d74ft", "Küche.csv", 5]


@pytest.mark.parametrize(
    "header", ["Length,Width,Height", "Width,Depth,Height", "L,W,D", "Länge,Breite,Dicke"]
)
def test_the_vertical_side_is_last_and_named(read, header):
    first, second, up = header.split(",")
    job = read(f"{up},{second},{first}\n30,40,60\n", capacity=CONTAINER, rotate="upright")
    assert items(job) == [(60, 40, 30)] and f"'{up}' is vertical" in notes(job)


def test_columns_may_be_named(read):
    job = read("a,b,n\n400,600,2\n", capacity=SHEET, size=["b", 1], quantity="n")
    assert items(job) == [(600, 400)] * 2


@pytest.mark.parametrize("heading", ["Thickness", "T", "Material"])
def test_thickness_is_a_group_for_sheets_only(read, heading):
    job = read(f"L,W,{heading}\n60,40,18\n60,40,6\n", capacity=SHEET)
    assert job.groups.names == ["18", "6"]
    job = read(f"L,W,H,{heading}\n60,40,9,18\n60,40,9,6\n", capacity=CONTAINER)
    assert not job.groups.names


@pytest.mark.parametrize(
    "heading, cells, settings, expected",
    [
        ("Grain", ["yes", "no", ""], {}, [1, 2, 2]),
        ("Grain direction", ["Length", "W", "none"], {}, [1, 1, 2]),
        ("Can rotate", ["TRUE", "0", ""], {}, [2, 1, 1]),
        ("Drehbar", ["nein", "", ""], {}, [1, 2, 2]),
        ("Rotate", ["yes", "no", "yes"], {"rotate": False}, [1, 1, 1]),
        ("Rotate", ["yes", "no", "?!x1"], {"rotate": "any"}, [2, 2, 2]),
        ("Respect grain?", ["yes", "no", ""], {}, [1, 2, 2]),
        ("Rotation not allowed", ["yes", "no", ""], {}, [1, 2, 2]),
        ("Rotate 90°", ["yes", "no", "no"], {}, [2, 1, 1]),
        ("Spin", ["yes", "no", "yes"], {"rotate": "Spin"}, [2, 1, 2]),
    ],
)
def test_grain(read, heading, cells, settings, expected):
    text = f"Length,Width,{heading}\n" + "".join(f"600,400,{cell}\n" for cell in cells)
    job = read(text, capacity=SHEET, **settings)
    assert turns(job) == expected
    assert items(job) == [(400, 600) if cell == "W" else (600, 400) for cell in cells]


def test_a_sheet_given_short_side_first_is_pointed_out(read):
    assert "shorter" in notes(read(PARTS, capacity="1220x2440", rotate=False))
    assert "shorter" not in notes(read(PARTS, capacity=SHEET, rotate=False))


def test_boxes_that_stand(read):
    text = "L,W,H,This side up,Rotate,Stackable\n6,4,3,yes,yes,no\n6,4,3,,yes,\n6,4,3,no,no,\n"
    job = read(text, capacity=CONTAINER)
    assert turns(job) == [2, 6, 1] and job.request.entries.stackable.tolist() == [0, 1, 1]
    assert turns(read(text, capacity=CONTAINER, rotate="upright")) == [2, 2, 1]


def test_weights(read):
    text = "L,W,H,Unit,Net weight,Gross weight (kg),Total weight\n6,4,3,cm,1,1.5,3\n"
    job = read(text, capacity=CONTAINER, max_weight="2t")
    assert (job.weights.by_row, job.weights.limits) == ([1.5], [2000])
    assert job.request.entries.payloads[0] / job.request.entries.weight_unit == 2000
    table = "Length,Width,Height,Max payload (t)\n590,235,239,28\n1203,235,239,26.5\n"
    assert read(BOXES, table).weights.limits == [28000, 26500]
    job = read(BOXES + "1,1,1,tbd\n", capacity=CONTAINER)
    assert job.weights is None and "Weights are not shown" in notes(job)


def test_resources(read):
    text = "Pod,GPU,CPU (cores),Memory,Replicas,Net\n"
    text += "a,,500m,512Mi,1,5\ntotal-sync,,2,4Gi,1,5\nc,1,1,1Gi,2,5\n"
    job = read(text, capacity={"gpu": 1, "cpu": 64, "memory": "256GiB"})
    assert items(job) == [(0, 0.5, 0.5), (0, 2, 4), (1, 1, 1), (1, 1, 1)]
    assert "taken to be 0" in notes(job)
    job = read("cpu,ram\n2,2048\n", capacity={"cpu": 64, "ram": "4GiB"}, unit="MiB")
    assert (items(job), bins(job)) == ([(2, 2048)], [(64, 4096)])


@pytest.mark.parametrize(
    "text, table, geometry, sizes",
    [
        (PARTS, "Length,Width,Qty,Price\n2440,1220,3,40\n", "rectangles", [(2440, 1220)]),
        (PARTS, "Size,Cost\n2440x1220,40\n900x700,0\n", "rectangles", [(2440, 1220), (900, 700)]),
        ("600x400\n", "Width,Height\n3210,2250\n", "rectangles", [(3210, 2250)]),
        (BOXES, "Name,L,W,H\n20ft,590,235,239\n", "boxes", [(590, 235, 239)]),
        ("ram,cpu\n4,2\n", "Name,cpu,ram,net,Price per hour\nm,8,32,1,2\n", "vectors", [(8, 32)]),
    ],
)
def test_a_stock_table_tells_the_problem(read, text, table, geometry, sizes):
    job = read(text, table)
    assert (job.bin_type.geometry, bins(job)) == (geometry, sizes)


def test_stock_lists_and_prices_by_area(read):
    assert bins(read(PARTS, stock=[SHEET, "900x700"])) == [(2440, 1220), (900, 700)]
    job = read("cpu,ram\n1,1\n", stock=[MACHINE, {"ram": 8, "cpu": 2}])
    assert bins(job) == [(64, 256), (2, 8)]
    job = read(PARTS, "Length (mm),Width (mm),Price per m²\n2500,1200,€10\n")
    assert job.costs == [30]


@pytest.mark.parametrize(
    "text, table, settings",
    [
        (PARTS, None, {"capacity": 6000}),
        (PARTS, "Length,Width\n6000,400\n", {"size": "Length"}),
        (PARTS, "Length,Width\n6000,400\n", {"group": "Width"}),
        (PARTS, "Length,Thickness\n6000,18\n", {}),
        ("Length\n600\n", "Length,Width\n6000,400\n", {}),
        ("Length,Weight\n600,3\n", "Length,Weight\n6000,30\n", {}),
        ("Type,Size,Length\nx,2x4,96\n", "Size,Length\n2x4,192\n", {}),
    ],
)
def test_one_dimension_stays_so(read, text, table, settings):
    assert read(text, table, **settings) is None


@pytest.mark.parametrize(
    "text, settings, message",
    [
        (BOXES, {"capacity": SHEET}, "which columns hold the 2 sides"),
        (PARTS, {"capacity": CONTAINER}, "which columns hold the 3 sides"),
        ("Cutting length,Raw length,Width\n610,600,400\n", {"capacity": SHEET}, "Set size"),
        ("600,400,2\n300,200,1\n", {"capacity": SHEET}, "Set size"),
        ("Size\n600x400x18\n", {"capacity": SHEET}, "row 2.*thickness"),
        ("Size\n600x400\n600\n", {"capacity": SHEET}, "row 3.*not 2 sides"),
        (PARTS + "600,\n", {"capacity": SHEET}, "row 3"),
        (PARTS + "2500,10\n", {"capacity": SHEET}, "row 3.*too large"),
        ("L,W,Grain\n6,4,q\n", {"capacity": SHEET}, "row 2.*how it may turn"),
        (PARTS, {"capacity": "1x2x3x4"}, "4 sides"),
        (PARTS, {"capacity": [2440, 1220]}, "capacity is a list"),
        (PARTS, {"capacity": "2440x0"}, "no size"),
        (PARTS, {"capacity": "2440x1220kg"}, "no unit of length"),
        (PARTS, {"stock": "missing.csv"}, "missing.csv: cannot be read"),
        (PARTS, {"stock": [SHEET, 6000]}, "Make them alike"),
        (PARTS, {"stock": [{"size": 5, "cost": 3}]}, "go in a table"),
        (PARTS, {"capacity": SHEET, "rotate": "upright"}, "rotate is"),
        (PARTS, {"capacity": SHEET, "size": ["Length"]}, "not 2 sides"),
        (PARTS, {"capacity": 6000, "size": ["Length", "Width"]}, "size lists"),
        (PARTS, {"capacity": MACHINE}, "cpu"),
        ("cpu,ram\n65,1\n", {"capacity": MACHINE}, "too large in cpu"),
        ("cpu,ram\n1,1\n", {"capacity": MACHINE, "unit": "GB"}, "unit=GB"),
        ("L,W,H\n6,4,3\n", {"capacity": CONTAINER, "max_weight": 9}, "Set weight"),
        ("L,W,H,Weight\n6,4,3,2\n", {"capacity": CONTAINER, "max_weight": "28t"}, "no unit"),
        (BOXES, {"capacity": CONTAINER, "max_weight": 11}, "too heavy"),
        (BOXES + "1,1,1,\n", {"capacity": CONTAINER, "max_weight": 99}, "row 3.*no weight"),
    ],
)
def test_refusals(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)


@pytest.mark.parametrize(
    "capacity, names",
    [
        (6000, "rotate support weight max_weight"),
        (SHEET, "support weight max_weight max_items round_to bins_multiple shuffle instance"),
        (CONTAINER, "kerf trim min_offcut max_items"),
        (MACHINE, "kerf trim rotate support max_weight shuffle"),
    ],
    ids=json.dumps,
)
def test_settings_that_do_not_apply_are_refused_by_name(read, capacity, names):
    for name in names.split():
        with pytest.raises(InputError, match=f"^{name} is for"):
            read(BOXES, capacity=capacity, **{name: True})


@pytest.mark.parametrize("header", ["Length,Width", "Breite,Höhe"])
def test_a_grain_of_l_or_width_makes_no_header_of_an_item(read, header):
    text = f"{header},Qty,Material,Direction\n700,400,1,MDF,L\n600,300,2,MDF,L\n"
    assert items(read(text, capacity=SHEET, rotate="any")) == [(700, 400), (600, 300), (600, 300)]


def test_a_sheet_with_its_grain_across_is_turned(read):
    stock = "Length,Width,Qty,Material,Grain\n2440,1220,,Oak,yes\n900,700,1,Oak,width\n"
    job = read("Length,Width,Material\n600,400,Oak\n", stock)
    assert bins(job) == [(2440, 1220), (700, 900)]


def test_stock_keeps_its_sides_beside_those_that_size_lists(read):
    parts, stock = "Width,Height\n400,700\n", "Width,Height\n1220,2440\n"
    job = read(parts, stock, size=["Height", "Width"])
    assert (items(job), bins(job)) == ([(700, 400)], [(2440, 1220)])
    with pytest.raises(InputError, match="List the length first"):
        read(PARTS, "Width,Length\n1220,2440\n", size=["Width", "Length"])


def test_a_texture_is_a_grain_only_if_its_cells_say_so(read):
    text = "Length,Width,Texture,Decor\n600,400,{},W1000\n500,400,no,H3303\n"
    job = read(text.format("yes"), capacity=SHEET)
    assert turns(job) == [1, 2] and job.groups.names == ["W1000", "H3303"]
    job = read(text.format("ST9"), capacity=SHEET)
    assert turns(job) == [2, 2] and not job.items.having("rotate")


def test_parts_are_not_stacked_in_the_thickness_of_a_sheet(read):
    text = "Length,Width,Thickness\n600,400,6\n"
    with pytest.raises(InputError, match="look like sheets"):
        read(text, capacity="2440x1220x18")
    assert items(read(text, capacity="700x500x300")) == [(600, 400, 6)]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Dimensions (HxWxD)", "180x60x65"),
        ("Size W x H x D", "60x180x65"),
        ("Box size (height x length x width)", "180x60x65"),
        ("Max box size", "60x65x180"),
    ],
)
def test_a_heading_spells_the_order_of_joined_sides(read, heading, cell):
    assert items(read(f"Item,{heading}\nFridge,{cell}\n", capacity=CONTAINER)) == [(60, 65, 180)]


@pytest.mark.parametrize(("inner", "other"), [("Inner ", "Outer "), ("Inside ", ""), ("", "Door ")])
def test_a_container_is_its_inside(read, inner, other):
    header = [f"{kind}{side}" for kind in (other, inner) for side in ("length", "width", "height")]
    assert bins(read(BOXES, f"{','.join(header)}\n606,244,259,590,235,239\n")) == [(590, 235, 239)]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Max gross weight (kg),Payload (kg)", "3300,1000"),
        ("Capacity (kg)", "1000"),
        ("Max gross weight,Tare", "3300,2300"),
        ("maxWeight,emptyWeight", "1200,200"),
    ],
)
def test_a_container_takes_its_payload(read, headings, cells):
    job = read(BOXES, f"Length,Width,Height,{headings}\n590,235,239,{cells}\n")
    assert job.weights.limits == [1000]


def test_a_packing_list_counts_cartons_by_gross_weight(read):
    text = "Cartons,L,W,H,N.W. (kg),G.W. (kg),Handling\n3,60,40,30,11,12,This side up\n"
    job = read(text, capacity=CONTAINER, max_weight=100)
    assert (job.pieces, job.weights.by_row) == (3, [12])
    with pytest.raises(InputError, match="holds the quantity: 'Cartons', 'Qty'"):
        read("Cartons,Qty,L,W,H\n3,72,60,40,30\n", capacity=CONTAINER)


def test_jobs_and_machines_may_spell_a_resource_differently(read):
    machines = "Type,vCPU,RAM (GiB),GPUs,Nodes\nx,4,8,0,1\ny,4,8,1,5\n"
    job = read("name,cpu,memory (Mi),gpu,instances\na,1,512,1,2\n", machines)
    assert items(job) == [(1, 512, 1)] * 2 and bins(job) == [(4, 8192, 0), (4, 8192, 1)]
    assert [row.count for row in job.stock] == [1, 5]


def test_a_first_item_with_a_grain_of_l_is_no_header(read):
    text = "700,400,2,MDF,L\n600,300,1,MDF,L\n"
    job = read(text, capacity=SHEET, size=[1, 2], quantity="3")
    assert items(job) == [(700, 400), (700, 400), (600, 300)]


@pytest.mark.parametrize("order", ["W x H", "W x L"])
def test_a_grain_names_a_side_that_the_heading_spells(read, order):
    job = read(f"Size ({order}),Grain\n400x600,width\n", capacity=SHEET)
    assert (items(job), turns(job)) == ([(400, 600)], [1])


def test_a_box_over_the_highest_payload_is_named_in_its_unit(read):
    stock = "Length,Width,Height,Payload (t)\n590,235,239,0.01\n1200,235,239,0.005\n"
    with pytest.raises(InputError, match=r"row 2: 12 kg is too heavy, as the highest .* is 10 kg"):
        read(BOXES, stock)
