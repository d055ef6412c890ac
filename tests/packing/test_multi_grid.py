"""Kinds, and the grid that the engine works on. Nothing here runs the engine."""

import itertools
import random

import numpy as np
import pytest

from jaxpack import InputError
from jaxpack.instances.multidim.problem import MAX_SIDE, turns_of
from jaxpack.packing.multidim import grid as grids
from jaxpack.packing.multidim.grid import on_grid
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.request import GivenItems


def grid_of(geometry, sizes, capacity, nested=False, **options):
    return on_grid(multi_request(geometry, GivenItems(sizes), capacity, **options).problem, nested)


def test_entries_are_one_kind_exactly_when_they_can_lie_in_the_same_ways():
    masks = [mask for mask in itertools.product([False, True], repeat=3) if any(mask)]
    options = [True, False, "upright", *masks]
    sizes, rotate = zip(
        *itertools.product(itertools.product([1, 2, 3], repeat=3), options), strict=True
    )
    request = multi_request("boxes", GivenItems(sizes), (3, 3, 3), rotate=rotate)
    problem, expected = request.problem, set()
    for size, option, kind in zip(sizes, rotate, request.roster.kinds, strict=True):
        up = {True: (1, 1, 1), "upright": (0, 0, 1)}.get(option, option)
        turns = [t for t in itertools.permutations(range(3)) if up[t[2]]] if up else [(0, 1, 2)]
        ways = frozenset(tuple(size[axis] for axis in turn) for turn in turns)
        found = problem.sizes[kind][turns_of("boxes", 3)[problem.turns[kind]]]
        assert sorted(map(tuple, found.tolist())) == sorted(ways)
        expected.add(ways)
    assert len(problem.counts) == len(expected) and problem.counts.sum() == len(sizes)


def test_axes_share_a_factor_only_if_a_turn_mixes_them():
    sizes, room = [(40, 60, 0.7), (20, 100, 2.1)], (205, 100, 5)
    assert grid_of("vectors", sizes, room).problem.capacities.tolist() == [[10, 5, 7]]
    upright = grid_of("boxes", [(40, 30, 0.7)], room, rotate="upright")
    assert upright.problem.capacities.tolist() == [[20, 10, 7]] and upright.relaxed is None
    assert grid_of("boxes", sizes, room).problem.capacities.tolist() == [[2050, 1000, 50]]


@pytest.mark.parametrize("seed", range(30))
def test_what_fits_on_the_grid_fits_and_what_fits_does_so_when_relaxed(seed):
    draw = random.Random(seed)
    top = draw.choice([2**38, 10**12, draw.randrange(MAX_SIDE, 10**9), draw.randrange(10**25)])
    rooms = [top, *(top // draw.randint(1, 3) - draw.randint(1, 3) for _ in range(seed % 3))]
    near = {room // share + off for room in rooms for share in (1, 2, 3) for off in (-1, 0, 1)}
    sizes = sorted(size for size in {0, 1, *near} if size <= top)
    grid = grid_of("vectors", [(size,) for size in sizes], [(room,) for room in rooms])
    assert max(grid.problem.capacities.max(), grid.relaxed.capacities.max()) <= MAX_SIDE
    for count in (1, 2, 3):
        chosen = np.array(list(itertools.combinations_with_replacement(range(len(sizes)), count)))
        safe, exact, relaxed = (
            problem.sizes[chosen, 0].sum(axis=1)[:, None] <= problem.capacities[:, 0]
            for problem in (grid.problem, grid.exact, grid.relaxed)
        )
        assert (safe <= exact).all() and (exact <= relaxed).all()
        assert count > 1 or (safe == exact).all()


def test_on_a_nested_grid_boxes_fit_on_a_box_only_if_they_truly_do():
    sides = [10**12 + off for off in (-1, 0, 1)] + [2 * 10**12 + off for off in (-1, 0, 1)]
    grid = grid_of(
        "boxes", [(side, 1, 1) for side in sides], (3 * 10**12, 1, 1), True, rotate=False
    )
    safe, exact = grid.problem.sizes[:, 0], grid.exact.sizes[:, 0]
    assert (np.diff(safe) > 0).all()
    for a, b, base in itertools.product(range(6), repeat=3):
        assert safe[a] + safe[b] > safe[base] or exact[a] + exact[b] <= exact[base]


def test_too_many_fine_sides_for_support_name_the_remedy(monkeypatch):
    monkeypatch.setattr(grids, "MAX_FINE_SIDES", 20)
    sizes = np.random.default_rng(0).random((10, 3))
    with pytest.raises(InputError, match=r"Round them.*support"):
        grid_of("boxes", sizes, (1, 1, 1), nested=True)
    assert grid_of("boxes", sizes, (1, 1, 1)).relaxed is not None
