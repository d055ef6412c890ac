"""Every column is used, a label, or named in a warning. The tables are read, and not packed."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from jaxpack import InputError, pack_table
from jaxpack.errors import Unheeded

BAR, SHEET, CONTAINER = ({"capacity": size} for size in (6000, "2440x1220", "590x235x239"))
NODE = {"capacity": {"cpu": 4, "memory": "16Gi"}}
JOBS = [
    ("Name,Length,Qty", "a,600,2", BAR),
    ("Name,Length,Width,Qty", "a,600,400,2", SHEET),
    ("Name,Length,Width,Height,Qty", "a,60,40,30,2", CONTAINER),
    ("name,cpu,memory,replicas", "a,500m,1Gi,2", NODE),
]
BARS, PARTS, BOXES, PODS = JOBS
GIB = 2**30


class Read(Exception):
    pass


@pytest.fixture
def read(tmp_path, monkeypatch):
    """The order for a table's text. A bar between spaces stands for a line break."""
    monkeypatch.chdir(tmp_path)

    def stop(order):
        raise Read(order)

    def run(items, table=None, **settings):
        Path("items.csv").write_text(items.replace(" | ", "\n") + "\n", "utf-8")
        if table:
            Path("stock.csv").write_text(table.replace(" | ", "\n") + "\n", "utf-8")
            settings["stock"] = "stock.csv"
        with pytest.raises(Read) as stopped:
            pack_table("items.csv", on_read=stop, **settings)
        return stopped.value.args[0]

    return run


def with_column(job, heading, *cells):
    return " | ".join([f"{job[0]},{heading}", *(f"{job[1]},{cell}" for cell in cells)])


def warnings(order):
    return " ".join(note for note in order.items.notes if isinstance(note, Unheeded))


def shares(order):
    """Each row's demands as shares of the first stock."""
    rooms, sizes = order.request.stock_sizes[0].tolist(), order.request.entries.sizes.tolist()
    return [tuple(map(Fraction, size, rooms)) for size in sizes]


@pytest.mark.parametrize("job", JOBS, ids=["bars", "sheets", "boxes", "pods"])
def test_any_unused_column_of_values_gets_a_warning_whatever_its_heading(read, job):
    rng, letters = np.random.default_rng(0), list("bcdfgjkqvz")
    kinds = (
        "7 12",
        "1.5 0.25",
        "3kg 4kg",
        "40% 5%",
        "$12.50 $3",
        "yes no",
        "FALSE FALSE",
        "x ",
        "ja nein",
    )
    for cells in kinds:
        heading = "".join(rng.choice(letters, 7))
        text = with_column(job, heading, *cells.split(" "))
        assert repr(heading) in warnings(order := read(text, **job[2]))
        assert isinstance(order.items.notes[0], Unheeded)
        with pytest.raises(InputError, match=f"strict.*{heading}"):
            read(text, strict=True, **job[2])
        assert not warnings(read(text, strict=True, ignore=[heading.upper()], **job[2]))


@pytest.mark.parametrize(
    "heading", ["Item priority", "Stop no", "Cost per item", "Max per part", "gpu_num"]
)
def test_a_heading_that_only_looks_like_an_id_gets_a_warning(read, heading):
    assert heading in warnings(read(with_column(PARTS, heading, 1, 2, 3), **SHEET))


@pytest.mark.parametrize("heading", ["Number", "No.", "#", "replica_num"])
def test_a_number_is_an_id_only_if_it_counts_up(read, heading):
    assert heading in warnings(read(f"Length,{heading} | 3000,10 | 2000,6", **BAR))
    assert not warnings(read(f"Length,{heading} | 3000,1 | 2000,2", **BAR))


@pytest.mark.parametrize(
    "heading, cells",
    [
        ("Due", "03.01.2024|04.01.2024"),
        ("Edge L1", "ABS 1mm|"),
        ("Order no", "4711|4712"),
        ("PO", "4711|4711"),
        ("Whatever", "4006381333931|4006381333948"),
        ("Due", "2026-01-03|2026-02-01"),
        ("Flat", "2B|3A"),
        ("Notes", "for the hall|sand lightly"),
        ("Empty", "|"),
    ],
)
def test_labels_get_no_warning_and_are_shown(read, heading, cells):
    for job in JOBS:
        order = read(with_column(job, heading, *cells.split("|")), **job[2])
        assert not warnings(order)
        assert cells.split("|")[0] in order.part_names()[0] + order.part_labels()[0]


def test_row_numbers_and_totals_that_agree_get_no_warning(read):
    assert not warnings(read(",Length,Qty,Total length | 0,600,2,1200 | 1,500,3,1500", **BAR))
    assert "Total length" in warnings(read("Length,Qty,Total length | 600,2,1800", **BAR))


@pytest.mark.parametrize(
    "job, remark, heeded",
    [
        (PARTS, "grain along length - do not rotate", {"rotate": False}),
        (BOXES, "This way up!", {"rotate": "upright"}),
        (BOXES, "stacking not allowed", {"ignore": "Notes"}),
        (BOXES, "FRAGILE", {"ignore": "Notes"}),
        (PODS, "must not share a node", {"ignore": 5}),
        (BARS, "cut from the same bar", {"ignore": ["notes"]}),
    ],
)
def test_a_remark_is_quoted_unless_the_plan_heeds_it(read, job, remark, heeded):
    text = with_column(job, "Notes", "", remark)
    assert f"'Notes': {remark!r} in row 3" in warnings(read(text, **job[2]))
    assert not warnings(read(text, **job[2], **heeded))


@pytest.mark.parametrize(
    "job, heading, cell, neutral",
    [
        (PODS, "anti-affinity", "required", "no"),
        (PODS, "podAntiAffinity", "hostname", "preferred"),
        (BOXES, "Max top load (kg)", "50", ""),
        (BOXES, "loadbear", "100", "0"),
        (BOXES, "Max stack", "3", "1"),
        (PARTS, "Cutting stages", "2", "unlimited"),
        (PARTS, "Defects", "knot at 300", "none"),
    ],
)
def test_what_cannot_be_done_is_refused_until_it_is_ignored(read, job, heading, cell, neutral):
    with pytest.raises(InputError, match=r"cannot do.*ignore=") as refusal:
        read(with_column(job, heading, neutral, cell), **job[2])
    assert repr(heading) in str(refusal.value)
    assert not warnings(read(with_column(job, heading, cell), ignore=[heading], **job[2]))
    assert read(with_column(job, heading, neutral), **job[2]).pieces == 2


@pytest.mark.parametrize(
    "stock",
    [
        "Roll width,Price | 1500,3",
        "Length,Width,Roll | 9000,1500,yes",
        "Length,Width,Flaws | 2440,1220,2",
    ],
)
def test_rolls_and_defects_in_the_stock_are_refused(read, stock):
    with pytest.raises(InputError, match="cannot"):
        read("Length,Width | 600,400", stock)


def test_an_ignored_column_means_nothing_and_is_carried_through(read):
    text = "Length,Width,Qty,Material,Rotate,Enabled | 600,400,5,Oak,no,no | 600,400,5,Ash,no,yes"
    order = read(text, ignore=["Qty", "Material", "Rotate", "Enabled"], strict=True, **SHEET)
    assert (order.pieces, order.groups.names, order.request.entries.turns.all()) == (2, [], True)
    assert order.items.typed_header[2:] == ["Qty", "Material", "Rotate", "Enabled"]
    order = read("Length | 600", "Length,Qty,Trim | 6000,1,25", ignore=["Qty", "Trim"])
    assert (order.stock[0].count, list(order.request.trims)) == (None, [0])
    with pytest.raises(InputError, match="Did you mean Rotate"):
        read(text, ignore=["Rotat"], **SHEET)


@pytest.mark.parametrize(
    "items, capacity, wanted",
    [
        (
            "cpu,memory | 500m,1Gi",
            {"cpu": 16, "memory": "16G"},
            (Fraction(1, 32), Fraction(GIB, 16 * 10**9)),
        ),
        (
            "cpu,memory | 1,1G",
            {"cpu": 16, "memory": "16Gi"},
            (Fraction(1, 16), Fraction(10**9, 16 * GIB)),
        ),
        ("cpu,memory | 1,512M", {"cpu": 16, "memory": "16G"}, (Fraction(1, 16), Fraction(1, 32))),
        (
            "cpu,memory | 1,1Gi",
            {"cpu": "3920m", "memory": 4 * GIB},
            (Fraction(25, 98), Fraction(1, 4)),
        ),
        ("cpu,memory | 250000000n,4194304Ki", NODE["capacity"], (Fraction(1, 16), Fraction(1, 4))),
        ("cpu,memory | 250m (6%),4Gi (25%)", NODE["capacity"], (Fraction(1, 16), Fraction(1, 4))),
        ("CPU (m),Memory (Mi) | 500,512", NODE["capacity"], (Fraction(1, 8), Fraction(1, 32))),
        (
            "cpu (millicores),memory (MiB) | 500,512",
            NODE["capacity"],
            (Fraction(1, 8), Fraction(1, 32)),
        ),
        ("cpu_millis,mem_mi | 500,512", NODE["capacity"], (Fraction(1, 8), Fraction(1, 32))),
        (
            "mCPU,Memory | 500,1Gi",
            {"cpu": 4000, "memory": "16Gi"},
            (Fraction(1, 8), Fraction(1, 16)),
        ),
        (
            "CPU,Ram (Gi B) | 1,200",
            {"cpu": 64, "ram": "256GiB"},
            (Fraction(1, 64), Fraction(25, 32)),
        ),
        (
            "CPU Requests,CPU Limits,Memory Limits,Memory Requests | 250m,1,2Gi,1Gi",
            NODE["capacity"],
            (Fraction(1, 16),) * 2,
        ),
        (
            "requests.cpu,limits.cpu,limits.memory | <none>,1,4Gi",
            NODE["capacity"],
            (Fraction(1, 4),) * 2,
        ),
    ],
)
def test_kubernetes_quantities(read, items, capacity, wanted):
    assert shares(read(items, capacity=capacity)) == [wanted]


def test_one_column_may_mix_every_form_of_quantity(read):
    order = read("cpu,memory | 500m,134217728 | 1,129e6 | 0.25,256Mi | 2,1288490188800m", **NODE)
    in_bytes = [memory * 16 * GIB for _, memory in shares(order)]
    assert in_bytes == [2**27, 129 * 10**6, 2**28, Fraction(6, 5) * GIB] and not warnings(order)
    with pytest.raises(InputError, match="row 3"):  # Four bytes are surely a slip.
        read("cpu,memory | 1,1Gi | 1,4 | 1,2Gi", **NODE)


@pytest.mark.parametrize(
    "items, stock, resources",
    [
        ("name,cpu,memory | a,250m,6144Mi", "name,cpu,memory | m,3920m,15186Mi", 2),
        ("Cores,RAM (GiB),GPU | 1,2,1", "vCPUs,Memory allocatable,GPUs | 8,32Gi,4", 3),
        ("Weight,Volume | 5,2", "Max weight,Max volume | 50,9", 2),
        ("Length,Weight | 2,900", "Length,Payload | 13,24000", 2),
        ("size,zorbs | 2,3", "size,max zorbs | 10,4", 2),
        ("cpu | 250m", "cpu | 4", 1),
    ],
)
def test_numbers_in_both_tables_are_a_resource(read, items, stock, resources):
    order = read(items, stock)
    assert (len(order.resources), warnings(order)) == (resources, "")


def test_numbers_in_both_tables_are_never_dropped(read):
    assert len(read("a,b,gpu | 1,2,3", "a,b,GPUs | 4,5,6", size=["a", "b"]).resources) == 3
    with pytest.raises(InputError, match="list it in size"):
        read("Length,Qty,Zorbs | 2,2,3", "Length,Zorbs | 10,4")
    assert read("Length,Zorbs | 2,3", "Length,Zorbs | 10,4", size=["Length", "Zorbs"]).resources
    tubes = read("Length,Qty,OD | 1000,6,48.3", "Length,OD | 6000,48.3")
    assert tubes.problem == "lengths" and "'OD'" in warnings(tubes)
    parts, sheets = "Length,Width,Qty,Zorbs | 600,400,4,3", "Length,Width,Zorbs | 2440,1220,{}"
    with pytest.raises(InputError, match="'Zorbs' may limit"):
        read(parts, sheets.format(10))
    assert warnings(read(parts, sheets.format(12))).count("heed 'Zorbs'") == 2


@pytest.mark.parametrize("heading", ["Length (furlongs)", "Length [x10 mm]", "Length in cubits"])
def test_a_unit_that_is_not_understood_gets_a_warning(read, heading):
    assert repr(heading) in warnings(read(f"{heading} | 600", **BAR))
    assert not warnings(read(f"{heading} | 600", f"{heading} | 6000"))
    assert not warnings(read("Length (cut) | 600", **BAR))


def test_a_stock_has_its_own_limits(read):
    nodes = "Instance type,vCPUs,Memory,Max pods | m5,8,32 GiB,58 | t3,2,4 GiB,17 | any,2,4 GiB,"
    order = read(" | ".join(PODS[:2]), nodes, max_items=30, strict=True)
    assert order.request.problem.item_limits.tolist() == [30, 17, 30]
    assert [row.name for row in order.stock] == ["m5", "t3", "any"]
    bars = "Length (m),Saw kerf (mm),End trim (mm) | 6,5,25 | 4,,0"
    request = read("Length (mm) | 2000", bars, kerf="3mm", trim="10mm", strict=True).request
    assert (request.kerf_of(0), request.kerf_of(1), list(request.trims)) == (5, 3, [25, 0])
    with pytest.raises(InputError, match="kerf with its unit"):
        read("Length (in) | 47", "Length (ft),Kerf | 8,1/8")


def test_a_limit_on_pallets_is_not_one_on_cartons(read):
    stock = "L,W,H,Max pallets | 590,235,239,11"
    assert "'Max pallets'" in warnings(read("Name,L,W,H | mugs,60,40,40", stock))
    assert read("Name,L,W,H | pallet,120,80,90", stock).stock[0].limits.max_items == 11


def test_every_limit_on_the_whole_load_holds(read):
    stock = "L,W,H,Max axle load,Max weight,Tare,Payload | 9,9,9,10,300,20,270 | 9,9,9,10,300,20,"
    order = read("L,W,H,Weight | 1,1,1,5", stock)
    assert order.weights.limits == [270, 280] and "'Max axle load'." in warnings(order)


def test_a_kind_that_both_tables_name_gets_a_warning(read):
    tables = "Length,Substrate | 300,MDF", "Length,Substrate | 600,MDF | 600,birch"
    assert "'Substrate'" in warnings(read(*tables))
    assert not warnings(read(*tables, group="Substrate"))


def test_files_that_only_look_like_constraints_are_packed(read):
    assert read("length,binding_affinity,defect | 100,7.3,1", size="length", **BAR).pieces == 1
    assert not warnings(read("Length,Width | 6,4", "Length,Width,Coil ID | 24,12,C1123"))
    assert not warnings(read("Length | 6", "Trim length,Qty | 24,10"))
    assert not warnings(read("Name,L,W,H,Stacking | Upright vacuum,6,4,3,Interlock", **CONTAINER))
    assert not warnings(read("text,length | you must not,100", **BAR))
    order = read("L,W,H | 6,4,3", "Type,L,W,H | 20ft,59,23,23 | 40HC,120,23,26", strict=True)
    assert [row.name for row in order.stock] == ["20ft", "40HC"]


@pytest.mark.parametrize(
    "door", ["Door width,Door height | 234,228", "Door opening (HxW) | 228x234"]
)
def test_a_box_must_pass_the_door(read, door):
    stock = "Length,Width,Height,{} | 590,235,239,{}".format(*door.split(" | "))
    assert not warnings(read("Length,Width,Height | 200,230,228", stock, rotate=False))
    with pytest.raises(InputError, match="does not pass the door"):
        read("Length,Width,Height,This side up | 200,150,229,yes", stock)


@pytest.mark.parametrize(
    "heading, cells",
    [
        ("Stackable", "no,yes"),
        ("Stapelbar", "nein,"),
        ("Do not stack", "x,"),
        ("Non-stackable", "TRUE,FALSE"),
        ("Stacking", "not stackable,stackable"),
        ("Max stack", "1,"),
    ],
)
def test_boxes_that_carry_nothing(read, heading, cells):
    order = read(with_column(BOXES, heading, *cells.split(",")), strict=True, **CONTAINER)
    assert order.request.entries.stackable.tolist() == [False, True]


@pytest.mark.parametrize(
    "job, heading, cell, turns",
    [(BOXES, "keepFlat", "true", 2), (BOXES, "updown", "False", 2), (PARTS, "ORIENTED", "1", 1)],
)
def test_other_programs_words_for_turning(read, job, heading, cell, turns):
    order = read(with_column(job, heading, cell), strict=True, **job[2])
    assert order.request.entries.turns.sum() == turns


def test_a_horizontal_grain_runs_along_the_first_side(read):
    order = read("Length,Width,Grain direction | 1160,600,v | 700,600,h", **SHEET)
    assert order.request.entries.sizes.tolist() == [[600, 1160], [700, 600]]
    assert order.request.entries.turns.sum() == 2 and "'Grain direction'" in warnings(order)


PACKING_LIST = "CTNS,L (cm),W (cm),H (cm),{} | 100,50,40,30,{} | 200,40,40,25,{}"


def test_a_lines_weight_is_not_taken_for_a_cartons(read):
    limited = CONTAINER | {"max_weight": "28t"}
    order = read(PACKING_LIST.format("G.W. (kg),CBM", "1200,6.0", "3000,8.0"), **limited)
    assert order.weights.by_row == [12, 15] and "whole line" in warnings(order)
    order = read(PACKING_LIST.format("Total weight (kg)", 1200, 3000), strict=True, **limited)
    assert order.weights.by_row == [12, 15]
    order = read(PACKING_LIST.format("G.W. (kg),CBM", "12,6.0", "15,8.0"), strict=True, **limited)
    assert order.weights.by_row == [12, 15]
    dense = PACKING_LIST.format("Weight (kg)", 1200, 3000)
    with pytest.raises(InputError, match="denser than steel"):
        read(dense, **limited)
    assert read(dense, weight="Weight (kg)", strict=True, **limited).weights.by_row == [1200, 3000]
    bare = "Qty,L,W,H,Weight | 100,50,40,30,1200"
    assert "when 4.2% full" in warnings(read(bare, max_weight=28000, **CONTAINER))


def test_pieces_are_not_taken_for_cartons(read):
    text = "{},{},L,W,H | 480,24,50,40,30 | 480,12,40,40,25"
    assert read(text.format("Qty", "Qty per carton"), **CONTAINER).pieces == 60
    assert read(text.format("Pieces", "Pack size"), strict=True, **CONTAINER).pieces == 60
    for cartons in ("Ctn Qty", "Qty (boxes)"):
        assert read(text.format(cartons, "Qty/Ctn"), **CONTAINER).pieces == 960
    assert read("Qty,UOM,Qty per box,L,W,H | 48,CTN,12,5,4,3", **CONTAINER).pieces == 48
    with pytest.raises(InputError, match="cartons or pieces"):
        read(text.format("Qty", "Pcs/ctn"), **CONTAINER)
    assert read(text.format("Qty", "Pcs/ctn"), quantity="Qty", **CONTAINER).pieces == 960


def test_opencutlist_is_cut_by_its_raw_sizes_without_its_hardware(read):
    text = (
        "Name;Quantity;Length - raw;Width - raw;Thickness - raw;Length;Width;Material type | "
        "Side;4;730 mm;610 mm;18 mm;720 mm;600 mm;Sheet Goods | Hinge;8;;;;60 mm;35 mm;Hardware"
    )
    order = read(text, **SHEET)
    assert (order.request.entries.sizes.tolist(), order.pieces) == ([[730, 610]], 4)
    with pytest.raises(InputError, match="row 3"):
        read(text.replace("Hardware", "Sheet Goods"), **SHEET)


def test_a_thin_third_side_is_a_sheets_thickness(read):
    text = "material,length (in),width (in),height (in) | Ply,34 1/2,23,3/4 | Ply,34 1/2,23,1/4"
    assert read(text, capacity="96x48in", strict=True).groups.names == ["Ply / 3/4", "Ply / 1/4"]
    order = read(text, "length (in),width (in),height (in) | 96,48,1/4 | 96,48,3/4")
    assert (order.problem, order.match.served) == ("rectangles", [[1], [0]])
