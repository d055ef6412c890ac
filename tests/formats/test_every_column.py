"""Every column is used, a label, or named in a warning. The tables are read, and not packed."""

import numpy as np
import pytest
from small_tables import (
    BAR,
    BARS,
    BOXES,
    CONTAINER,
    JOBS,
    PARTS,
    PODS,
    SHEET,
    warnings,
    with_column,
)

from jaxpack import InputError
from jaxpack.errors import Unheeded


@pytest.mark.parametrize("job", JOBS, ids=["bars", "sheets", "boxes", "pods"])
def test_any_unused_column_of_values_gets_a_warning_whatever_its_heading(read_order, job):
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
        assert repr(heading) in warnings(order := read_order(text, **job[2]))
        assert isinstance(order.items.notes[0], Unheeded)
        with pytest.raises(InputError, match=f"strict.*{heading}"):
            read_order(text, strict=True, **job[2])
        assert not warnings(read_order(text, strict=True, ignore=[heading.upper()], **job[2]))


@pytest.mark.parametrize(
    "heading", ["Item priority", "Stop no", "Cost per item", "Max per part", "gpu_num"]
)
def test_a_heading_that_only_looks_like_an_id_gets_a_warning(read_order, heading):
    assert heading in warnings(read_order(with_column(PARTS, heading, 1, 2, 3), **SHEET))


@pytest.mark.parametrize("heading", ["Number", "No.", "#", "replica_num"])
def test_a_number_is_an_id_only_if_it_counts_up(read_order, heading):
    assert heading in warnings(read_order(f"Length,{heading} | 3000,10 | 2000,6", **BAR))
    assert not warnings(read_order(f"Length,{heading} | 3000,1 | 2000,2", **BAR))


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
def test_labels_get_no_warning_and_are_shown(read_order, heading, cells):
    for job in JOBS:
        order = read_order(with_column(job, heading, *cells.split("|")), **job[2])
        assert not warnings(order)
        assert cells.split("|")[0] in order.part_names()[0] + order.part_labels()[0]


def test_row_numbers_and_totals_that_agree_get_no_warning(read_order):
    assert not warnings(read_order(",Length,Qty,Total length | 0,600,2,1200 | 1,500,3,1500", **BAR))
    assert "Total length" in warnings(read_order("Length,Qty,Total length | 600,2,1800", **BAR))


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
def test_a_remark_is_quoted_unless_the_plan_heeds_it(read_order, job, remark, heeded):
    text = with_column(job, "Notes", "", remark)
    assert f"'Notes': {remark!r} in row 3" in warnings(read_order(text, **job[2]))
    assert not warnings(read_order(text, **job[2], **heeded))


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
def test_what_cannot_be_done_is_refused_until_it_is_ignored(
    read_order, job, heading, cell, neutral
):
    with pytest.raises(InputError, match=r"cannot do.*ignore=") as refusal:
        read_order(with_column(job, heading, neutral, cell), **job[2])
    assert repr(heading) in str(refusal.value)
    assert not warnings(read_order(with_column(job, heading, cell), ignore=[heading], **job[2]))
    assert read_order(with_column(job, heading, neutral), **job[2]).pieces == 2


@pytest.mark.parametrize(
    "stock",
    [
        "Roll width,Price | 1500,3",
        "Length,Width,Roll | 9000,1500,yes",
        "Length,Width,Flaws | 2440,1220,2",
    ],
)
def test_rolls_and_defects_in_the_stock_are_refused(read_order, stock):
    with pytest.raises(InputError, match="cannot"):
        read_order("Length,Width | 600,400", stock)


def test_an_ignored_column_means_nothing_and_is_carried_through(read_order):
    text = "Length,Width,Qty,Material,Rotate,Enabled | 600,400,5,Oak,no,no | 600,400,5,Ash,no,yes"
    order = read_order(text, ignore=["Qty", "Material", "Rotate", "Enabled"], strict=True, **SHEET)
    assert (order.pieces, order.groups.names, order.request.entries.turns.all()) == (2, [], True)
    assert order.items.typed_header[2:] == ["Qty", "Material", "Rotate", "Enabled"]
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


def test_numbers_in_both_tables_are_never_dropped(read_order):
    assert len(read_order("a,b,gpu | 1,2,3", "a,b,GPUs | 4,5,6", size=["a", "b"]).resources) == 3
    with pytest.raises(InputError, match="list it in size"):
        read_order("Length,Qty,Zorbs | 2,2,3", "Length,Zorbs | 10,4")
    assert read_order(
        "Length,Zorbs | 2,3", "Length,Zorbs | 10,4", size=["Length", "Zorbs"]
    ).resources
    tubes = read_order("Length,Qty,OD | 1000,6,48.3", "Length,OD | 6000,48.3")
    assert tubes.problem == "lengths" and "'OD'" in warnings(tubes)
    parts, sheets = "Length,Width,Qty,Zorbs | 600,400,4,3", "Length,Width,Zorbs | 2440,1220,{}"
    with pytest.raises(InputError, match="'Zorbs' may limit"):
        read_order(parts, sheets.format(10))
    assert warnings(read_order(parts, sheets.format(12))).count("heed 'Zorbs'") == 2


@pytest.mark.parametrize("heading", ["Length (furlongs)", "Length [x10 mm]", "Length in cubits"])
def test_a_unit_that_is_not_understood_gets_a_warning(read_order, heading):
    assert repr(heading) in warnings(read_order(f"{heading} | 600", **BAR))
    assert not warnings(read_order(f"{heading} | 600", f"{heading} | 6000"))
    assert not warnings(read_order("Length (cut) | 600", **BAR))


def test_a_kind_that_both_tables_name_gets_a_warning(read_order):
    tables = "Length,Substrate | 300,MDF", "Length,Substrate | 600,MDF | 600,birch"
    assert "'Substrate'" in warnings(read_order(*tables))
    assert not warnings(read_order(*tables, group="Substrate"))


def test_files_that_only_look_like_constraints_are_packed(read_order):
    assert (
        read_order("length,binding_affinity,defect | 100,7.3,1", size="length", **BAR).pieces == 1
    )
    assert not warnings(read_order("Length,Width | 6,4", "Length,Width,Coil ID | 24,12,C1123"))
    assert not warnings(read_order("Length | 6", "Trim length,Qty | 24,10"))
    assert not warnings(
        read_order("Name,L,W,H,Stacking | Upright vacuum,6,4,3,Interlock", **CONTAINER)
    )
    assert not warnings(read_order("text,length | you must not,100", **BAR))
    order = read_order("L,W,H | 6,4,3", "Type,L,W,H | 20ft,59,23,23 | 40HC,120,23,26", strict=True)
    assert [row.name for row in order.stock] == ["20ft", "40HC"]
