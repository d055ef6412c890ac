"""How other programs and packing lists give turning, stacking, weights and sizes."""

import pytest
from small_tables import BOXES, CONTAINER, PARTS, SHEET, warnings, with_column

from jaxpack import InputError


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
def test_boxes_that_carry_nothing(read_order, heading, cells):
    order = read_order(with_column(BOXES, heading, *cells.split(",")), strict=True, **CONTAINER)
    assert order.request.entries.stackable.tolist() == [False, True]


@pytest.mark.parametrize(
    "job, heading, cell, turns",
    [(BOXES, "keepFlat", "true", 2), (BOXES, "updown", "False", 2), (PARTS, "ORIENTED", "1", 1)],
)
def test_other_programs_words_for_turning(read_order, job, heading, cell, turns):
    order = read_order(with_column(job, heading, cell), strict=True, **job[2])
    assert order.request.entries.turns.sum() == turns


def test_a_horizontal_grain_runs_along_the_first_side(read_order):
    order = read_order("Length,Width,Grain direction | 1160,600,v | 700,600,h", **SHEET)
    assert order.request.entries.sizes.tolist() == [[600, 1160], [700, 600]]
    assert order.request.entries.turns.sum() == 2 and "'Grain direction'" in warnings(order)


PACKING_LIST = "CTNS,L (cm),W (cm),H (cm),{} | 100,50,40,30,{} | 200,40,40,25,{}"


def test_a_lines_weight_is_not_taken_for_a_cartons(read_order):
    limited = CONTAINER | {"max_weight": "28t"}
    order = read_order(PACKING_LIST.format("G.W. (kg),CBM", "1200,6.0", "3000,8.0"), **limited)
    assert order.weights.by_row == [12, 15] and "whole line" in warnings(order)
    order = read_order(PACKING_LIST.format("Total weight (kg)", 1200, 3000), strict=True, **limited)
    assert order.weights.by_row == [12, 15]
    order = read_order(
        PACKING_LIST.format("G.W. (kg),CBM", "12,6.0", "15,8.0"), strict=True, **limited
    )
    assert order.weights.by_row == [12, 15]
    dense = PACKING_LIST.format("Weight (kg)", 1200, 3000)
    with pytest.raises(InputError, match="denser than steel"):
        read_order(dense, **limited)
    assert read_order(dense, weight="Weight (kg)", strict=True, **limited).weights.by_row == [
        1200,
        3000,
    ]
    bare = "Qty,L,W,H,Weight | 100,50,40,30,1200"
    assert "when 4.2% full" in warnings(read_order(bare, max_weight=28000, **CONTAINER))


def test_a_load_on_top_is_no_weight_but_a_laptops_is(read_order):
    text = "L,W,H,Laptop weight,Weight on top | 6,4,3,2,0"
    assert read_order(text, max_weight=9, **CONTAINER).weights.by_row == [2]


def test_pieces_are_not_taken_for_cartons(read_order):
    text = "{},{},L,W,H | 480,24,50,40,30 | 480,12,40,40,25"
    assert read_order(text.format("Qty", "Qty per carton"), **CONTAINER).pieces == 60
    assert read_order(text.format("Pieces", "Pack size"), strict=True, **CONTAINER).pieces == 60
    for cartons in ("Ctn Qty", "Qty (boxes)"):
        assert read_order(text.format(cartons, "Qty/Ctn"), **CONTAINER).pieces == 960
    assert read_order("Qty,UOM,Qty per box,L,W,H | 48,CTN,12,5,4,3", **CONTAINER).pieces == 48
    with pytest.raises(InputError, match="cartons or pieces"):
        read_order(text.format("Qty", "Pcs/ctn"), **CONTAINER)
    assert read_order(text.format("Qty", "Pcs/ctn"), quantity="Qty", **CONTAINER).pieces == 960


def test_opencutlist_is_cut_by_its_raw_sizes_without_its_hardware(read_order):
    text = (
        "Name;Quantity;Length - raw;Width - raw;Thickness - raw;Length;Width;Material type | "
        "Side;4;730 mm;610 mm;18 mm;720 mm;600 mm;Sheet Goods | Hinge;8;;;;60 mm;35 mm;Hardware"
    )
    order = read_order(text, **SHEET)
    assert (order.request.entries.sizes.tolist(), order.pieces) == ([[730, 610]], 4)
    with pytest.raises(InputError, match="row 3"):
        read_order(text.replace("Hardware", "Sheet Goods"), **SHEET)


def test_a_thin_third_side_is_a_sheets_thickness(read_order):
    text = "material,length (in),width (in),height (in) | Ply,34 1/2,23,3/4 | Ply,34 1/2,23,1/4"
    assert read_order(text, capacity="96x48in", strict=True).groups.names == [
        "Ply / 3/4",
        "Ply / 1/4",
    ]
    order = read_order(text, "length (in),width (in),height (in) | 96,48,1/4 | 96,48,3/4")
    assert (order.problem, order.match.served) == ("rectangles", [[1], [0]])
