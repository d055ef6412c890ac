"""A stock's own limits: items, weight, kerf, trim and a door."""

import pytest
from small_tables import PODS, warnings

from jaxpack import InputError


def test_a_stock_has_its_own_limits(read_order):
    nodes = "Instance type,vCPUs,Memory,Max pods | m5,8,32 GiB,58 | t3,2,4 GiB,17 | any,2,4 GiB,"
    order = read_order(" | ".join(PODS[:2]), nodes, max_items=30, strict=True)
    assert order.request.problem.item_limits.tolist() == [30, 17, 30]
    assert [row.name for row in order.stock] == ["m5", "t3", "any"]
    bars = "Length (m),Saw kerf (mm),End trim (mm) | 6,5,25 | 4,,0"
    request = read_order("Length (mm) | 2000", bars, kerf="3mm", trim="10mm", strict=True).request
    assert (request.kerf_of(0), request.kerf_of(1), list(request.trims)) == (5, 3, [25, 0])
    with pytest.raises(InputError, match="kerf with its unit"):
        read_order("Length (in) | 47", "Length (ft),Kerf | 8,1/8")


def test_a_limit_on_pallets_is_not_one_on_cartons(read_order, plan_of):
    stock = "L,W,H,Max pallets | 590,235,239,11"
    assert "'Max pallets'" in warnings(plan_of("Name,L,W,H | mugs,60,40,40", stock))
    assert read_order("Name,L,W,H | pallet,120,80,90", stock).stock[0].limits.max_items == 11


def test_every_limit_on_the_whole_load_holds(read_order, plan_of):
    stock = "L,W,H,Max axle load,Max weight,Tare,Payload | 9,9,9,10,300,20,270 | 9,9,9,10,300,20,"
    order = read_order("L,W,H,Weight | 1,1,1,5", stock)
    assert order.weights.limits == [270, 280]
    assert "'Max axle load'." in warnings(plan_of("L,W,H,Weight | 1,1,1,5", stock))


@pytest.mark.parametrize(
    "door", ["Door width,Door height | 234,228", "Door opening (HxW) | 228x234"]
)
def test_a_box_must_pass_the_door(read_order, door):
    stock = "Length,Width,Height,{} | 590,235,239,{}".format(*door.split(" | "))
    assert not warnings(read_order("Length,Width,Height | 200,230,228", stock, rotate=False))
    with pytest.raises(InputError, match="does not pass the door"):
        read_order("Length,Width,Height,This side up | 200,150,229,yes", stock)
