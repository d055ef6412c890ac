"""An unused column gets a warning if it could change the finished plan, and only then."""

import random

import pytest
from small_tables import (
    BAR,
    BARS,
    BOXES,
    CONTAINER,
    JOBS,
    NODE,
    PARTS,
    PODS,
    SHEET,
    advice,
    mixes,
    warnings,
    with_column,
)

from jaxpack import InputError

KINDS = (
    ["Oak", "Ash", "Beech"],
    ["2x4", "2x6"],
    ["12", "16", "8"],
    ["0.75", "1.5"],
    ['2"', "4'"],
    ["A", "B", "C", "D"],
    ["yes", "no"],
    ["RAL 9016", ""],
    ["304", "316"],
)


@pytest.mark.parametrize("seed", range(6))
def test_a_mixed_column_is_named_whatever_its_heading(plan_of, seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(25 if seed else 5):
        word, values = "".join(rng.choices("bcdfgjkqvz", k=7)), rng.choice(KINDS)
        header = ["Length", *["Width"] * (seed == 0), word]
        header += rng.sample(["Part", "Qty", "Material", "Order no", "Price"], rng.randint(0, 5))
        rng.shuffle(header)
        rows = [
            {
                "Length": rng.randint(200, 2000),
                "Width": rng.randint(100, 900),
                "Part": f"P{n}",
                "Qty": rng.randint(1, 4),
                "Material": rng.choice("XY"),
                "Order no": 4700 + n // 3,
                "Price": rng.randint(100, 9999) / 100,
                word: rng.choice(values).replace('"', "in"),
            }
            for n in range(rng.randint(2, 14))
        ]
        text = " | ".join([",".join(header), *(",".join(str(r[h]) for h in header) for r in rows)])
        settings = BAR if seed else SHEET
        plan = plan_of(text, **settings)
        said = [own for own in plan.warnings if own.startswith("Items that differ")]
        assert len(said) == mixes(plan, word), text
        outcomes.add(len(said))
        if said:
            assert repr(word) in said[0] and said[0].index("group=") < said[0].index("ignore=")
            with pytest.raises(InputError, match=f"strict.*{word}"):
                plan_of(text, strict=True, **settings)
            apart = plan_of(text, strict=True, **settings, **advice(said[0], "group"))
            assert not mixes(apart, word) and not (
                "Material" in header and mixes(apart, "Material")
            )
            assert (
                plan_of(text, strict=True, **settings, **advice(said[0], "ignore")).rows
                == plan.rows
            )
    assert 1 in outcomes


@pytest.mark.parametrize(
    "heading",
    "Size,Stock,Stock code,Raw material,Board type,Sheet name,Family and Type,W x H,Dia (mm),Gauge,"
    "NPS,Colour,Cabinet colour,Product,Shape,Timber,Substrate,Spec,Item code,SKU,Angle size".split(
        ","
    ),
)
def test_plausible_headings_for_a_material_get_a_warning(plan_of, heading):
    text = f"Part,{heading},Length,Qty | a,K1,900,2 | b,K2,700,1 | c,K1,400,3"
    (warning,) = plan_of(text, **BAR).warnings
    assert f"{heading!r} ('K1', 'K2')" in warning
    assert plan_of(text, strict=True, **BAR, **advice(warning, "group")).packing.num_bins == 2


def test_a_name_gets_a_warning_only_for_the_sections_in_it(plan_of):
    text = "No,Description,Length | 1,{},800 | 2,{},700"
    assert "'Description'" in warnings(plan_of(text.format("Tube 40 X 40", "Tube 60 X 40"), **BAR))
    assert "'Description'" in warnings(plan_of(text.format("HEA 100", "IPE 80"), **BAR))
    assert not warnings(plan_of(text.format("Leg 40x40", "Rail 40 x 40"), **BAR))
    own = "Name,Length,Width | Door 600x400,600,400 | Lid 500x300,500,300"
    assert not warnings(plan_of(own, **SHEET))


def test_values_that_seldom_repeat_may_be_stock_beside_a_material(plan_of):
    rows = (f"p{n},A106,{size},{500 + 37 * n % 50}" for n, size in enumerate("123462"))
    assert "'NPS'" in warnings(plan_of(" | ".join(["Part,Material,NPS,Length", *rows]), **BAR))


def test_advice_names_a_repeated_heading_by_its_number(plan_of):
    text = "Part,Type,Length,Type | a,x,400,p | b,y,300,q"
    (warning,) = plan_of(text, **BAR).warnings
    assert plan_of(text, strict=True, **BAR, **advice(warning, "group")).packing.num_bins == 2


def test_a_column_that_the_plan_keeps_apart_gets_no_warning(plan_of):
    assert not warnings(plan_of("Length,Zorb | 4000,oak | 4000,ash", **BAR))
    assert not warnings(plan_of("Length,Profile,Zorb | 400,I,oak | 400,H,ash", **BAR))
    assert not warnings(plan_of("Length,Profile,Zorb | 400,I,oak | 400,H,ash", group="none", **BAR))


def test_a_group_that_replaces_a_known_one_gets_a_warning(plan_of):
    text = "Profile,Colour,Length | Frame,White,1200 | Sash,White,900 | Frame,Grey,1400"
    (warning,) = plan_of(text, group="Colour", **BAR).warnings
    assert "'Profile' no longer counts" in warning and "'group=[Colour,Profile]'" in warning


def test_one_warning_has_all_that_is_mixed_and_the_gravest_leads(plan_of):
    text = "Part,Sanded,Sch,Dia (mm),Length,Sets | a,yes,x1,12,900,7 | b,no,x2,16,800,7"
    count, mixed = plan_of(text, **BAR).warnings
    assert "there are 14: set 'quantity=Sets'" in count
    assert "'group=[Dia (mm),Sch,Sanded]'" in mixed


@pytest.mark.parametrize(
    "text, settings",
    [
        (
            "Item,SKU,Description,Length (mm),Qty,Unit price,Line total"
            " | 1,A-4,Post,1800,2,21.60,43.20"
            " | 2,A-4,Rail,720,3,8.64,25.92",
            BAR,
        ),
        (
            "Order No,Part No,Profile,Length,Qty,Unit weight (kg),Total weight (kg),Due date"
            " | 71,11,I,850,2,26,52,2026-11-03 | 72,12,I,520,1,16,16,2026-11-10",
            BAR,
        ),
        (
            ",Length,Qty,Total length,Zorb | 0,600,2,1200,1.8 | 1,500,3,1500,1.5 | 2,900,1,900,2.7",
            BAR,
        ),
        (
            "Cabinet,Part,Length,Width,Qty,Edge L1,Edge W2,Total Area(mm²)"
            " | B6,Side,720,560,2,1,0,806400"
            " | W8,Door,716,396,1,0,1,283536",
            SHEET,
        ),
        (
            "namespace,replicas,cpu_request,cpu_limit,memory_request,memory_limit,port,restarts,age"
            " | shop,2,500m,1,1Gi,2Gi,8080,0,41d | infra,1,1,2,2Gi,4Gi,9090,3,112d",
            NODE,
        ),
        (
            "PO,HS Code,Cartons,Pcs/Ctn,Total Pcs,L (cm),W (cm),H (cm),N.W./Ctn (kg),G.W./Ctn (kg),"
            "CBM,Amount"
            " | 45,9405,4,6,24,60,40,40,9,10.5,0.384,172"
            " | 46,9406,3,2,6,110,35,30,11,12.4,0.347,105",
            CONTAINER | {"max_weight": "28t"},
        ),
        ("source,length | web,700 | code,1900", {"capacity": 4096}),
        ("Name,Extension,Size (MB) | a,zip,700 | b,pdf,900", {"capacity": "4.7GB"}),
    ],
)
def test_columns_that_could_change_nothing_get_no_warning(plan_of, text, settings):
    assert plan_of(text, strict=True, **settings).warnings == []


@pytest.mark.parametrize("heading", ["Number", "No.", "#", "replica_num"])
def test_a_number_may_be_a_count_unless_it_numbers_the_rows(plan_of, heading):
    text = f"Length,{heading} | 4000,10 | 3500,6"
    (warning,) = plan_of(text, **BAR).warnings
    assert plan_of(text, strict=True, **BAR, **advice(warning, "quantity")).packing.num_items == 16
    assert not warnings(plan_of(f"Length,{heading} | 4000,1 | 3500,2", **BAR))
    assert not warnings(plan_of(text, quantity="none", **BAR))


@pytest.mark.parametrize("heading", ["Nombre", "Uds.", "Zorb", "Total", "Lengths required"])
@pytest.mark.parametrize(
    "cells", ["1|3|2|2", "2|4|6|10", "2.00|1.00|1|1", "4x|2x|1x|1x", "20|5|9|1500"]
)
def test_any_small_whole_numbers_may_be_a_count(plan_of, heading, cells):
    rows = (f"{4000 + n},{cell}" for n, cell in enumerate(cells.split("|")))
    plan = plan_of(" | ".join([f"Length,{heading}", *rows]), **BAR)
    assert f"'quantity={heading}'" in warnings(plan)


def test_a_no_under_a_choice_offers_to_switch_rows_off(plan_of):
    text = "Length,Cut? | 400,yes | 300,no"
    (warning,) = plan_of(text, **BAR).warnings
    assert plan_of(text, strict=True, **BAR, **advice(warning, "enabled")).packing.num_items == 1


def test_boxes_and_jobs_get_a_warning_for_flags_and_constraints_that_mix(plan_of):
    for job, heading, cells in (
        (BOXES, "Chilled", "yes no"),
        (BOXES, "Stop no", "1 2"),
        (PODS, "nodeSelector", "ssd hdd"),
    ):
        assert f"'group=[{heading}]'" in warnings(
            plan_of(with_column(job, heading, *cells.split()), **job[2])
        )
    assert not warnings(plan_of(with_column(BOXES, "Colour", "red", "blue"), **CONTAINER))


UPRIGHT = CONTAINER | {"rotate": "upright"}
TURNED = "Name,Length,Width,Qty", "a,1000,2000,1", SHEET
TIPPED = "Name,Length,Width,Height,Qty", "a,60,40,300,1", CONTAINER
STACKED = "Name,Length,Width,Height,Weight (kg),Qty", "a,590,235,50,20,2", UPRIGHT


@pytest.mark.parametrize(
    "job, remark, kept",
    [
        (TURNED, "grain along length - do not rotate", (*PARTS[:2], SHEET | {"rotate": False})),
        (TIPPED, "This way up!", STACKED),
        (STACKED, "stacking not allowed", TIPPED),
        (STACKED, "FRAGILE", TIPPED),
        (PODS, "must not share a node", (*PODS[:2], NODE | {"ignore": 5})),
        (BARS, "cut from the same bar", (*BARS[:2], BAR | {"ignore": ["notes"]})),
    ],
)
def test_a_remark_is_quoted_unless_the_plan_keeps_to_it(plan_of, job, remark, kept):
    said = warnings(plan_of(with_column(job, "Notes", remark, remark), **job[2]))
    assert f"'Notes': {remark!r} in row 2" in said
    assert not warnings(plan_of(with_column(kept, "Notes", remark), **kept[2]))


def test_a_yes_under_a_remark_is_that_remark(plan_of):
    assert "'Fragile'" in warnings(plan_of(with_column(STACKED, "Fragile", "yes"), **UPRIGHT))
    assert not warnings(plan_of(with_column(STACKED, "Fragile", "no"), **UPRIGHT))


@pytest.mark.parametrize(
    "job, heading, binds, idle",
    [
        (PODS, "anti-affinity", "required", "no"),
        (PODS, "Max per node", "1", "2"),
        (STACKED, "Max top load (kg)", "19", "20"),
        (STACKED, "loadbear", "30 lb", "0.1 t"),
        ((STACKED[0], "a,590,235,50,20,3", UPRIGHT), "Max stack", "2", "3"),
        (PARTS, "Cutting stages", "1", "9"),
        (PARTS, "Defects", "knot at 300", "ok"),
    ],
)
def test_a_limit_is_refused_only_if_the_plan_exceeds_it(plan_of, job, heading, binds, idle):
    with pytest.raises(InputError, match="cannot do") as refusal:
        plan_of(with_column(job, heading, binds), **job[2])
    assert repr(heading) in str(refusal.value)
    plan_of(
        with_column(job, heading, binds),
        strict=True,
        **job[2],
        **advice(str(refusal.value), "ignore"),
    )
    plan = plan_of(with_column(job, heading, idle), strict=True, **job[2])
    with pytest.raises(InputError, match="cannot do"):  # The reading keeps the test.
        plan_of(with_column(job, heading, binds), columns=plan.columns, **job[2])


def test_a_wish_or_a_vague_limit_gets_only_a_warning(plan_of):
    for job, heading, cell in (PODS, "podAntiAffinity", "preferred"), (BARS, "Defects", "minor"):
        assert repr(cell) in warnings(plan_of(with_column(job, heading, cell), **job[2]))
    assert not warnings(plan_of("cpu,memory,anti-affinity | 1,1Gi,yes | 1,1Gi,", **NODE))


@pytest.mark.parametrize("name, weight", [("Euro pallet", 40), ("Press", 400)])
def test_pallets_and_heavy_boxes_on_their_sides_are_counted(plan_of, name, weight):
    text = f"Name,Qty,L (cm),W (cm),H (cm),Weight (kg) | {name},3,120,80,250,{weight}"
    (warning,) = plan_of(text, **CONTAINER).warnings
    assert "3 of the 3" in warning and "rotate=upright" in warning
    assert not warnings(plan_of(text, rotate=True, **CONTAINER))
    assert not warnings(plan_of(text.replace(name, "Rug").replace("400", "9"), **CONTAINER))


def test_shares_of_a_gpu_must_fit_whole_cards(plan_of):
    text, node = "cpu,gpu,replicas | 1,{},12", {"capacity": {"cpu": 64, "gpu": 8}}
    (warning,) = plan_of(text.format(0.6), **node).warnings
    assert "summed" in warning and "needs 12, and has 8" in warning
    assert not warnings(plan_of(text.format(0.6), **node, **advice(warning, "columns")))
    assert not warnings(plan_of(text.format(0.5), **node))


def test_numbers_in_both_tables_are_refused_only_as_a_limit_that_binds(read_order, plan_of):
    assert len(read_order("a,b,gpu | 1,2,3", "a,b,GPUs | 4,5,6", size=["a", "b"]).resources) == 3
    tables = "Length,Qty,Zorbs | 2,2,3", "Length,Zorbs | 10,4"
    assert "list it in size" in warnings(plan_of(*tables))
    assert read_order(*tables, size=["Length", "Zorbs"]).resources
    assert not warnings(plan_of("Length,Qty,OD | 1000,6,48.3", "Length,OD | 6000,48.3"))
    parts, sheets = "Length,Width,Qty,Zorbs | 600,400,4,3", "Length,Width,Max zorbs | 2440,1220,{}"
    with pytest.raises(InputError, match="'Max zorbs' is a limit"):
        plan_of(parts, sheets.format(10))
    assert not warnings(plan_of(parts, sheets.format(12)))


@pytest.mark.parametrize("heading", ["Lead time", "Priority", "Tolerance", "Rack"])
def test_other_numbers_in_both_tables_leave_the_plan_alone(plan_of, heading):
    stock = f"Length,Qty,Price,{heading} | 6000,10,30,3 | 3000,10,18,5"
    plan = plan_of(f"Length,Qty,{heading} | 2400,2,10 | 1100,3,14", stock)
    assert plan.packing.cost == 48 and len(plan.warnings) <= 1


@pytest.mark.parametrize(
    "heading, cells",
    [
        ("Due", "03.01.2024|04.01.2024"),
        ("Edge L1", "ABS 1mm|"),
        ("Order no", "4711|4712"),
        ("PO", "4711|4711"),
        ("EAN", "4006381333931|4006381333948"),
        ("Due", "2026-01-03|2026-02-01"),
        ("Apartment", "2B|3A"),
        ("Notes", "for the hall|sand lightly"),
        ("Empty", "|"),
    ],
)
def test_labels_get_no_warning_and_are_shown(read_order, plan_of, heading, cells):
    for job in JOBS:
        order = read_order(with_column(job, heading, *cells.split("|")), **job[2])
        assert not warnings(plan_of(with_column(job, heading, *cells.split("|")), **job[2]))
        assert cells.split("|")[0] in order.part_names()[0] + order.part_labels()[0]


@pytest.mark.parametrize(
    "stock",
    [
        "Roll width,Price | 1500,3",
        "Length,Width,Roll | 9000,1500,yes",
        "Length,Width,Flaws | 2440,1220,2",
    ],
)
def test_rolls_and_defects_in_the_stock_are_refused(plan_of, stock):
    with pytest.raises(InputError, match="cannot"):
        plan_of("Length,Width | 600,400", stock)


def test_an_ignored_column_means_nothing_and_is_carried_through(read_order):
    text = "Length,Width,Qty,Material,Rotate,Enabled | 600,400,5,Oak,no,no | 600,400,5,Ash,no,yes"
    order = read_order(text, ignore=["Qty", "Material", "Rotate", "Enabled"], strict=True, **SHEET)
    assert (order.pieces, order.groups.names, order.request.entries.turns.all()) == (2, [], True)
    assert order.items.header[2:] == ["Qty", "Material", "Rotate", "Enabled"]
    order = read_order("Length | 600", "Length,Qty,Trim | 6000,1,25", ignore=["Qty", "Trim"])
    assert (order.stock[0].count, list(order.request.trims)) == (None, [0])
    with pytest.raises(InputError, match="Did you mean Rotate"):
        read_order(text, ignore=["Rotat"], **SHEET)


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
def test_numbers_in_both_tables_are_a_resource(read_order, items, stock, resources):
    order = read_order(items, stock)
    assert (len(order.resources), warnings(order)) == (resources, "")


@pytest.mark.parametrize("heading", ["Length (furlongs)", "Length [x10 mm]", "Length in cubits"])
def test_a_unit_that_is_not_understood_gets_a_warning(read_order, heading):
    assert repr(heading) in warnings(read_order(f"{heading} | 600", **BAR))
    assert not warnings(read_order(f"{heading} | 600", f"{heading} | 6000"))
    assert not warnings(read_order("Length (cut) | 600", **BAR))


def test_a_kind_that_both_tables_name_gets_a_warning(plan_of):
    tables = "Length,Substrate | 300,MDF", "Length,Substrate | 600,MDF | 400,birch"
    assert "'Substrate'" in warnings(plan_of(*tables))
    assert not warnings(plan_of(*tables, group="Substrate"))


def test_files_that_only_look_like_constraints_are_packed(read_order, plan_of):
    assert (
        plan_of("length,binding_affinity,defect | 100,7.3,1", size="length", **BAR).warnings == []
    )
    assert not warnings(plan_of("Length,Width | 6,4", "Length,Width,Coil ID | 24,12,C1123"))
    assert not warnings(plan_of("Length | 6", "Trim length,Qty | 24,10"))
    assert not warnings(
        plan_of("Name,L,W,H,Stacking | Upright vacuum,6,4,3,Interlock", **CONTAINER)
    )
    assert not warnings(plan_of("text,length | you must not,100", **BAR))
    order = read_order("L,W,H | 6,4,3", "Type,L,W,H | 20ft,59,23,23 | 40HC,120,23,26", strict=True)
    assert [row.name for row in order.stock] == ["20ft", "40HC"]
