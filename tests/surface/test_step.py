"""The step on the top surface, in NumPy, against a map of heights and known answers."""

import math
from fractions import Fraction

import numpy as np
import pytest
from reference_stacks import allowed, height_map, measures, standing

from jaxpack import load_heuristic
from jaxpack.programs.catalog import place_rule
from jaxpack.programs.surface_registers import SURFACE_REGISTERS
from jaxpack.surface import tables
from jaxpack.surface.forecast import rooms_of
from jaxpack.surface.geometry import Offer, Place, Quarter, places_for
from jaxpack.surface.stacker import Box, Stack, Stacker, recall, space_of, turned
from jaxpack.surface.stacker import position_and_extent as placed_as
from jaxpack.surface.step import view_of
from jaxpack.surface.tables import NumpyTables, RowTable

T, ROOM = NumpyTables(), (12, 9, 11)


def loads(seed, support=0, tolerance=0):
    """Yield a stack before each box of a random stream, with the boxes in it and the next one."""
    rng, rule = np.random.default_rng(seed), place_rule(load_heuristic("surface"))
    stack, before = Stack(space_of(ROOM, support, tolerance), math.inf), []
    for size in rng.integers(1, 6, (40, 3)).tolist():
        box = Box(turned(size, True))
        yield stack, before, box
        if place := stack.best([box], recall([box], []), rule):
            stack.put(box, place)
            before.append(placed_as(place))


def places_of(stack, box):
    offers = RowTable(Offer(*np.array([(*sides, 0) for sides in box.turns]).T))
    surface = RowTable(stack.tiles)
    return places_for(T, stack.space, surface, T.fourfold(surface, Quarter), offers).rows


def registers(stack, place, seen):
    recent, surface = recall([Box(turned(size, False)) for size in seen], []), RowTable(stack.tiles)
    view = view_of(
        T, stack.space, surface, rooms_of(T, stack.space, surface, recent), recent, place
    )
    return {row.name: row.value(view, T.m) for row in SURFACE_REGISTERS}


@pytest.mark.parametrize("seed", range(3))
def test_the_tiles_are_the_map_of_heights_and_cover_each_cell_once(seed):
    for stack, before, _ in loads(seed):
        heights, covers = np.zeros((2, *ROOM[:2]), int)
        for x0, x1, y0, y1, z in zip(*stack.tiles, strict=True):
            heights[x0:x1, y0:y1], covers[x0:x1, y0:y1] = z, covers[x0:x1, y0:y1] + 1
        assert (covers == 1).all() and (heights == height_map(before, ROOM)).all()
    assert len(before) > 20


def test_equal_neighbours_merge_into_one_tile():
    stacker = Stacker(space_of((6, 6, 9), 1, 0))
    for _ in range(9):
        stacker.place([Box(((2, 2, 3),))], place_rule(load_heuristic("lowest-first")))
    assert np.transpose(stacker.stacks[0].tiles).tolist() == [[0, 6, 0, 6, 3]]


@pytest.mark.parametrize(
    "support, tolerance",
    [(0, 0), (Fraction(2, 3), 0), (1, 0), (1, 1), ("corners", 0), ("corners", 2)],
)
def test_the_places_are_just_the_corners_of_tiles_at_which_a_box_can_stand(support, tolerance):
    refused = 0
    for stack, before, box in loads(5, support, tolerance):
        if len(before) % 3:
            continue
        expected = set()
        for x0, x1, y0, y1, _ in np.transpose(stack.tiles).tolist():
            for a, b, c in allowed(box.turns[0], True):
                for x in np.clip([x0, x1 - a], 0, ROOM[0] - a).tolist():
                    expected |= {
                        (x, y, a, b, c) for y in np.clip([y0, y1 - b], 0, ROOM[1] - b).tolist()
                    }
        rests = {one: standing(before, *one[:4], support, tolerance) for one in expected}
        valid = {(*one, z) for one, (z, borne) in rests.items() if borne and z + one[4] <= ROOM[2]}
        p = places_of(stack, box)
        found = zip(p.x0, p.y0, p.x1 - p.x0, p.y1 - p.y0, p.top - p.z, p.z, strict=True)
        assert {*found} == valid
        refused += len(expected) - len(valid)
    assert refused > 100


@pytest.mark.parametrize("few_pairs", [0, 10**9], ids=["near tiles only", "all tiles"])
def test_the_registers_are_what_the_map_of_heights_gives(few_pairs, monkeypatch):
    monkeypatch.setattr(tables, "_FEW_PAIRS", few_pairs)
    varied = set()
    for stack, before, box in loads(7):
        if len(before) % 4 or not len((places := places_of(stack, box)).z):
            continue
        # These two boxes have a smallest side of 1, and a mean side of 2.
        found, heights = registers(stack, places, [(1, 1, 1), (3, 3, 3)]), height_map(before, ROOM)
        for at, (x0, x1, y0, y1, z, top, *_) in enumerate(zip(*places, strict=True)):
            raw = measures(heights, ROOM[2], x0, y0, x1 - x0, y1 - y0, top - z)
            expected = {n: value * 1.5**power / by for n, (value, power, by) in raw.items()}
            assert {name: found[name][at] for name in raw} == pytest.approx(expected)
            varied |= {name for name in raw if expected[name]}
    assert varied == raw.keys()


def scene(room, support, boxes, place, seen):
    """Return the registers of one place, beside boxes that are given by their corners."""
    stack = Stack(space_of(room, support, 0), math.inf)
    for corners in boxes:
        stack.put(Box(((1, 1, 1),)), Place(*corners, 0, 0))
    found = registers(stack, Place(*np.array([(*place, 0, 0)]).T), seen)
    return {name: pytest.approx(value[0]) for name, value in found.items()}


def test_slits_ledges_and_corners_have_their_known_values():
    seen, room = [(2, 2, 2), (4, 4, 4)], (10, 10, 10)  # The unit is 1, and the reach is 2.
    beside = scene(room, 0, [(0, 4, 0, 4, 0, 3)], (4, 7, 0, 4, 0, 3), seen)
    assert (beside["aligned"], beside["joins"], beside["slits"]) == (2, 2, 0)
    apart = scene(room, 0, [(0, 4, 0, 4, 0, 3)], (5, 8, 0, 3, 0, 4), seen)
    # A side of 3 by 3 faces the slit, at half the reach. Another of 3 by 4 touches the wall.
    assert (apart["slits"], apart["contact"], apart["flush"]) == (3, (4.5 + 12) / 3, 3 / 4)
    on_top = scene(room, 0, [(0, 4, 0, 4, 0, 3)], (0, 3, 0, 4, 3, 7), seen)
    assert (on_top["ledges"], on_top["roof"], on_top["cramped"]) == (4, 0, 4 * (1 - 0.6))


def test_the_forecast_has_its_known_values():
    seen, room = [(2, 2, 2), (3, 3, 3), (4, 4, 4), (6, 4, 2)], (8, 4, 5)
    at_the_end, in_the_middle = (scene(room, 1, [], (x, x + 2, 0, 4, 0, 2), seen) for x in (0, 3))
    # The first leaves 6 by 4 of the floor, and the second 3 by 4. The smallest box fits the top.
    assert (at_the_end["forecast"], at_the_end["twice"], at_the_end["often"]) == (20, 10 / 4, 0)
    assert (in_the_middle["forecast"], in_the_middle["twice"]) == (20 * 2 / 4, 10 / 4)
    assert (at_the_end["elsewhere"], in_the_middle["elsewhere"]) == (10, 10 * 0.4)
    assert (at_the_end["deck"], at_the_end["plug"]) == (5 * 0.2 * 1 * 0.6, 2)
    assert (in_the_middle["room"], in_the_middle["rooms"]) == (10 * 0.4, 5 * 0.4)
    # A neighbour as high makes the top longer, and without support any lower ground does.
    joined = scene(room, 1, [(0, 4, 0, 4, 0, 2)], (4, 6, 0, 4, 0, 2), seen)
    assert joined["deck"] == 5 * 0.6 == scene(room, 0, [], (3, 5, 0, 4, 0, 2), seen)["deck"]


@pytest.mark.parametrize("share", [Fraction(7, 10), Fraction(2, 3), Fraction("0.123456789")])
def test_a_share_of_support_is_kept_or_rounded_up_by_a_ten_thousandth(share):
    space = space_of(ROOM, share, 0)
    kept = Fraction(space.parts, space.whole)
    assert kept == share if share.denominator <= 10 else 0 < kept - share < Fraction(1, 10_000)
