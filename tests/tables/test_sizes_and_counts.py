"""Which column is the size, by its unit, and which is the quantity."""

import pytest
from small_tables import BAR, CONTAINER, SHEET, advice, warnings

from jaxpack import InputError


def sized_by(plan):
    return [heading for heading, role in plan.columns.items() if role == "size"]


@pytest.mark.parametrize(
    "size, other, cells, settings",
    [
        ("Beam length (mm)", "Weight (kg)", (71.7, 114.2), {"capacity": 12000, "kerf": 3}),
        ("Beam length", "Weight", (71.7, 114.2), {"capacity": 12000, "trim": 3}),
        ("Span (mm)", "Weight (kg)", (71.7, 114.2), {"capacity": "12m"}),
        ("Length (mm)", "Weight (kg)", (71.7, 114.2), {"capacity": "12m"}),
        ("Length (mm)", "Weight (kg)", (71.7, 114.2), {"stock": ["12m"]}),
        ("Length", "Volume m3", (0.1, 0.2), {"capacity": 12000, "kerf": 3}),
        ("Pipe length (mm)", "Price", (6.4, 9.1), {"capacity": "12m"}),
        ("Pipe length (mm)", "Price", (6.4, 9.1), {"capacity": 12000}),
        ("Profile Length", "W/m", (9.6, 9.6), {"capacity": 12000}),
        ("Tube Cut", "Blind Width", (3300, 3300), {"capacity": 12000}),
        ("Schnittlänge [mm]", "Gesamtlänge [m]", (19.2, 19.2), {"capacity": 12000}),
        ("Piece length", "Bar length (mm)", (12000, 12000), {"capacity": 12000}),
        ("Cut Size", "Angle L", (45, 90), {"capacity": 12000}),
        ("Rebar length (mm)", "Size", (12, 12), {"capacity": 12000}),
        ("Rebar length (mm)", "Size (mm)", (12, 12), {"capacity": "12m"}),
        ("Piece length", "Width", (45, 45), {"capacity": 12000}),
        ("Weight (kg)", "Length (m)", (3, 5), {"capacity": "12t"}),
        ("Size (MB)", "Duration (min)", (3, 5), {"capacity": "12GB"}),
    ],
)
def test_units_settle_the_size(plan_of, size, other, cells, settings):
    text = f"Mark,Qty,{other},{size} | A,6,{cells[0]},3200 | B,4,{cells[1]},5100"
    plan = plan_of(text, strict=True, **settings)
    assert (sized_by(plan), plan.packing.num_bins) == ([size], 4)


@pytest.mark.parametrize("heading", ["Weight (kg)", "Price", "Unit price ($)"])
@pytest.mark.parametrize("settings", [{"capacity": "120m"}, {"capacity": 120, "kerf": 3}])
def test_a_length_is_never_filled_with_kilograms_or_prices(plan_of, heading, settings):
    with pytest.raises(InputError, match="length"):
        plan_of(f"Mark,{heading} | A,70 | B,40", **settings)


def test_groups_of_thousands_do_not_make_a_length_look_tiny(plan_of):
    plan = plan_of(
        'Size,Rebar length (mm) | 12,"3,200" | 12,"5,100"', capacity=12000, decimal="point"
    )
    assert plan.packing.loads.tolist() == [8300]


def test_a_bare_weight_is_a_length_only_if_nothing_else_can_be(plan_of):
    assert plan_of("id,weight | a,70 | b,50", capacity=120, kerf=3).packing.num_bins == 2
    with pytest.raises(InputError, match="set size"):
        plan_of("Span,Weight | 70,20 | 50,10", capacity=120, kerf=3)


def test_a_size_in_doubt_gets_a_warning_or_a_question(plan_of):
    text = "Item length (cm),Weight (kg) | 320,900 | 510,1400"
    plan = plan_of(text, capacity=24000)
    assert sized_by(plan) == ["Weight (kg)"] and "could be their size" in plan.warnings[0]
    assert sized_by(plan_of(text, capacity=2400, **advice(plan.warnings[0], "size"))) == [
        "Item length (cm)"
    ]
    for header in (
        "Length (mm),Weight (kg)",
        "Length,Width",
        "Stock length (mm),Zorb",
        "Span,Overlap length (mm)",
        "Piece length,Bar length (mm)",
    ):
        with pytest.raises(InputError, match="not clear which column holds the size"):
            plan_of(f"{header} | 900,400", **BAR)


def test_timber_is_cut_by_length_and_grouped_by_its_section(plan_of):
    text = "Thickness,Width,Length,Qty | 45,45,720,2 | 20,90,1100,1 | 20,45,500,2"
    for settings in {"kerf": 3}, {}:
        plan = plan_of(text, capacity=2400, strict=True, **settings)
        assert [*plan.columns.values(), plan.packing.num_bins] == [
            "group",
            "group",
            "size",
            "quantity",
            3,
        ]
    with pytest.raises(InputError, match="not clear"):  # These are rolls, to be slit by width.
        plan_of("Width (mm),Length (m) | 450,2000", capacity=2500, kerf=2)


@pytest.mark.parametrize(
    "header",
    ["Length (ft),Length (in)", "Feet,Inches", "length_ft,length_in", "Length (ft),Inches"],
)
def test_feet_and_inches_in_two_columns_are_added(plan_of, header):
    plan = plan_of(f"{header},Qty | 12,6,2 | 9,4.5,1 | ,7 1/2,1 | 5,,1", capacity="40ft")
    assert plan.packing.loads.tolist() == [480] and plan.warnings == []
    assert [*plan.columns.values()] == ["size", "inches", "quantity"]


def test_feet_and_inches_of_sides_and_of_one_length_in_two_units(read_order):
    order = read_order("Length (ft),Length (in),Width (ft),Width (in) | 3,6,1,2", capacity="8x4ft")
    assert order.request.entries.sizes.tolist() == [[42, 14]]
    with pytest.raises(InputError, match="not clear"):
        read_order("Length (ft),Length (in) | 2,6 | 10,120", capacity="40ft")


def test_a_title_and_a_side_note_do_not_hide_the_header(plan_of):
    text = "Slab,,Bars come in 10 m,,, | Bar Mark,Type,Quantity,Rebar Length(mm),,"
    text += " | 101,N12,20,3200,, | 102,N12,10,5100,, | 103,N12,8,2700,,1900"
    for settings in {}, {"size": 4}:
        assert plan_of(text, capacity=10000, strict=True, **settings).packing.num_items == 38


@pytest.mark.parametrize("heading", ["Pallets", "No. of pallets", "Crates", "Cases"])
def test_pallets_count_the_boxes_where_nothing_else_does(read_order, heading):
    text = f"Shipment,{heading},L,W,H | 7001,6,120,80,110 | 7002,8,120,100,150"
    assert read_order(text, **CONTAINER).pieces == 14
    assert read_order(f"Qty,{heading},L,W,H | 40,2,60,40,30", **CONTAINER).pieces == 40


def test_a_number_after_the_name_gets_a_question(plan_of):
    text = "Part Pos,No.,Length | p1,4,4200 | p2,6,5800 | p3,2,2900"
    with pytest.raises(InputError, match="may count the items") as asked:
        plan_of(text, **BAR)
    assert plan_of(text, **BAR, **advice(str(asked.value), "quantity")).packing.num_items == 12
    assert plan_of("Part,No.,Length | a,2,900 | b,3,800 | c,1,700", **BAR).packing.num_items == 3


def test_a_quantity_of_less_than_a_carton_counts_cartons(read_order):
    order = read_order("L,W,H,Qty,Qty per carton | 120,80,100,2,12 | 60,40,30,3,1", **CONTAINER)
    assert (order.pieces, warnings(order)) == (5, "")


def test_a_height_beside_a_sheets_sides_gets_a_warning_if_it_mixes(plan_of):
    text = "Length,Width,Height | 600,400,6 | 500,400,18"
    assert "'group=[Height]'" in warnings(plan_of(text, size=["Length", "Width"], **SHEET))


def test_a_size_that_suits_the_bin_is_kept_beside_another_length(plan_of):
    plan = plan_of("Size,Bar length (mm),Qty | 500,6000,10 | 1200,6000,20", capacity="6000mm")
    assert plan.packing.num_bins == 5 and "could be their size" in plan.warnings[0]
    rebar = plan_of("Size,Rebar length (mm) | 10,3200 | 10,5100", capacity="12m")
    assert sized_by(rebar) == ["Rebar length (mm)"]


def test_a_number_to_cut_is_no_rival_to_the_size(plan_of):
    (warning,) = plan_of("Cut (cm),No. to cut | 400,24 | 350,12", capacity=500).warnings
    assert "'quantity=No. to cut'" in warning


def test_a_second_count_gets_a_warning(plan_of):
    pallets = "Pallets,Cartons,Pallet length,Pallet width,Pallet height | 2,7,120,80,100"
    assert "there are 2: set 'quantity=Pallets'" in warnings(plan_of(pallets, **CONTAINER))
    pieces = plan_of("L,W,H,Quantity,Pcs/Ctn | 60,40,30,25,12", **CONTAINER)
    assert pieces.packing.num_items == 25 and "cartons or pieces" in pieces.warnings[0]


def test_numbers_of_parts_are_not_asked_about(plan_of):
    assert not warnings(plan_of("Name,No.,Length | a,101,420 | b,105,580 | c,103,300", **BAR))
    rising = "Name,No.,Length | a,2,4200 | b,4,5800 | c,6,3300 | d,12,3100"
    assert "'quantity=No.'" in warnings(plan_of(rising, **BAR))
