"""The checker's part for boxes that were lowered into place. It knows nothing of the surface."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.placing import Placed


def fault_in_stacks(request: MultiRequest, placed: Placed) -> str | None:
    """Go through each bin in the order of stacking. Return the first thing that is wrong."""
    is_each_once = np.array_equal(np.sort(placed.order), np.arange(len(placed.bin)))
    if not is_each_once or (np.diff(placed.bin[placed.order]) < 0).any():
        return "the order of stacking does not list every box once, bin by bin"
    carries = request.roster.by_item(request.entries.stackable)
    boxes = np.column_stack([placed.positions, placed.positions + placed.extents, carries])
    checked = set()
    for own in np.split(boxes[placed.order], np.bincount(placed.bin).cumsum()[:-1]):
        if (key := tuple(own.ravel().tolist())) not in checked:
            checked.add(key)
            for at in range(len(own)):
                if broken := _of_box(request, own[at].tolist(), own[:at]):
                    return broken
    return None


def _of_box(request: MultiRequest, box: list[int], before: np.ndarray) -> str | None:
    x0, y0, z, x1, y1, *_ = box
    under = before[((before[:, :2] < (x1, y1)) & (before[:, 3:5] > (x0, y0))).all(axis=1)]
    if z != under[:, 5].max(initial=0):
        return "a box does not stand on the highest thing under it"
    if not under[:, 6].all():
        return "a box is above one that is not stackable"
    if not request.support or z <= request.tolerance:
        return None
    tops = under[under[:, 5] >= z - request.tolerance].tolist()
    # Within the tolerance, one top may lie over another. So the base is cut into cells.
    xs = sorted({x0, x1} | {x for top in tops for x in (top[0], top[3]) if x0 < x < x1})
    ys = sorted({y0, y1} | {y for top in tops for y in (top[1], top[4]) if y0 < y < y1})
    cells = [
        [
            (right - left)
            * (back - front)
            * any(t[0] <= left < t[3] and t[1] <= front < t[4] for t in tops)
            for front, back in pairwise(ys)
        ]
        for left, right in pairwise(xs)
    ]
    share = Fraction(sum(map(sum, cells)), (x1 - x0) * (y1 - y0))
    if request.support != "corners":
        return None if share >= request.support else "a box has too little support"
    corners = sum(cells[x][y] > 0 for x in (0, -1) for y in (0, -1))
    is_borne = (corners >= 3 and share > Fraction(17, 20)) or (corners == 4 and 2 * share > 1)
    return None if is_borne else "a box has too little support at its corners"
