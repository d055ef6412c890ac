"""Stacking by a map of heights, which shares no code and no idea with the list of tiles.

The map's lines are the edges of the boxes themselves, so it is exact for any sizes.
"""

from fractions import Fraction
from itertools import permutations

import numpy as np


def exact(number):
    return Fraction(str(number)) if isinstance(number, float) else Fraction(number)


def allowed(size, rotate):
    ways = set(permutations(size)) if rotate else {tuple(size)}
    return {way for way in ways if rotate != "upright" or way[2] == size[2]}


def cells_under(before, x, y, a, b):
    """Cut a base into cells. Return their areas, and the top of the highest box under each."""
    under = [
        (p, e)
        for p, e in before
        if p[0] < x + a and x < p[0] + e[0] and p[1] < y + b and y < p[1] + e[1]
    ]
    xs = sorted({x, x + a, *(v for p, e in under for v in (p[0], p[0] + e[0]) if x < v < x + a)})
    ys = sorted({y, y + b, *(v for p, e in under for v in (p[1], p[1] + e[1]) if y < v < y + b)})
    heights = np.zeros((len(xs) - 1, len(ys) - 1), object)
    for p, e in under:
        rows = [p[0] <= v < p[0] + e[0] for v in xs[:-1]]
        cells = np.ix_(rows, [p[1] <= v < p[1] + e[1] for v in ys[:-1]])
        heights[cells] = np.maximum(heights[cells], p[2] + e[2])
    return np.outer(np.diff(np.array(xs, object)), np.diff(np.array(ys, object))), heights


def standing(before, x, y, a, b, support, tolerance=0):
    """Return the height at which a base comes to rest, and whether it has its support there."""
    areas, heights = cells_under(before, x, y, a, b)
    z = heights.max()
    bears = heights >= z - exact(tolerance)
    share = Fraction(areas[bears].sum()) / (a * b)
    if support != "corners":
        return z, share >= exact(support)
    corners = bears[[0, 0, -1, -1], [0, -1, 0, -1]].sum()
    return z, (share > Fraction(85, 100) and corners >= 3) or (2 * share > 1 and corners == 4)


def check_stacks(moves, capacity, rotate="upright", support=0.7, tolerance=0):
    """Check (size, bin, position, extent) for each box in turn. Return each bin's boxes."""
    bins = {}
    for size, number, position, extent in moves:
        size, position, extent = (tuple(map(exact, row)) for row in (size, position, extent))
        assert number in bins or number == len(bins)
        before = bins.setdefault(number, [])
        assert extent in allowed(size, rotate)
        ends = zip(position, extent, capacity, strict=True)
        assert all(0 <= start <= exact(room) - side for start, side, room in ends)
        assert standing(before, *position[:2], *extent[:2], support, tolerance) == (
            position[2],
            True,
        )
        before.append((position, extent))
    return list(bins.values())


def fills(bins, capacity):
    room = np.prod([exact(side) for side in capacity])
    return [float(sum(np.prod(np.array(e, object)) for _, e in boxes) / room) for boxes in bins]


def height_map(boxes, capacity):
    heights = np.zeros(capacity[:2], int)
    for (x, y, z), (a, b, c) in boxes:
        heights[x : x + a, y : y + b] = z + c
    return heights


def measures(heights, roof, x, y, a, b, c):
    """Return some registers' raw values on a grid, for boxes whose smallest side is 1."""
    under = heights[x : x + a, y : y + b]
    z, walled = under.max(), np.pad(heights, 1, constant_values=-1)
    ends, sides = (
        walled[[x, x + a + 1], y + 1 : y + b + 1],
        walled[x + 1 : x + a + 1, [y, y + b + 1]],
    )
    around = np.append(ends, sides)
    beside, walls = around[around >= 0], (around < 0).sum()
    step = np.abs(beside - z - c)
    return {
        "contact": (np.clip(beside - z, 0, c).sum() + walls * c, 2, 3),
        "hollow": ((z - under).sum(), 3, 3),
        "overhang": ((under < z).sum(), 2, 2),
        "level": ((beside == z).sum(), 1, 1),
        "flush": ((step == 0).sum(), 1, 1),
        "even": ((step == 0).sum(), 1, 1),
        "uneven": ((step == 1).sum(), 1, 1),
        "steps": (step.sum(), 2, 5),
        "walls": (walls, 1, 1),
        "inward": (min(x, len(heights) - x - a) + min(y, len(heights[0]) - y - b), 1, 1),
        "x": (x + a / 2, 1, 1),
        "y": (y + b / 2, 1, 1),
        "z": (z, 1, 1),
        "length": (a, 1, 1),
        "width": (b, 1, 1),
        "height": (c, 1, 1),
        "base": (a * b, 2, 3),
        "volume": (a * b * c, 3, 9),
        "roof": (a * b * (z + c == roof), 2, 3),
    }  # Each has its value, its power of the unit of length, and the number that it is divided by.
