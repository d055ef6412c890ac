"""Which boxes rest on which, and an order in which they can be loaded."""

from collections.abc import Iterator

import numpy as np

from jaxpack.packing.layout import runs
from jaxpack.packing.multidim.kinds import ranked
from jaxpack.packing.multidim.placing import small
from jaxpack.packing.multidim.separation import non_guillotine_blocks, strips_of

_PAIRS_AT_ONCE = 2**20
_ORDERED_AT_ONCE = 1000  # the time to order boxes one by one is quadratic


def loading_order(positions: np.ndarray, extents: np.ndarray) -> np.ndarray:
    """An order of one container's boxes, from the back wall at x = 0 to the door.

    Each box comes after all that are below it. None goes behind one that is already in, if there is
    such an order, as there is for every plan that jaxpack makes.
    """
    low, high = small(np.stack([positions, positions + extents]))
    done, blocks = [np.zeros(0, np.int64)], [np.arange(len(low))]
    while blocks:
        boxes = blocks.pop()
        # All on the near side of a plane that cuts no box can go in first.
        for axis in (0, 2, 1) if len(boxes) > _ORDERED_AT_ONCE else (0,):
            if len(slices := strips_of(boxes, low[:, axis], high[:, axis])) > 1:
                blocks += slices[::-1]
                break
        else:
            boxes = boxes[np.lexsort(low[boxes].T[[1, 2, 0]])]
            done.append(boxes[_one_by_one(low[boxes], high[boxes])] if len(boxes) > 1 else boxes)
    return np.concatenate(done)


def _one_by_one(low: np.ndarray, high: np.ndarray) -> list[int]:
    """Always the first box that waits for no other."""
    before = [high[:, None, axis] <= low[:, axis] for axis in range(3)]
    x, y, z = (~(apart | apart.T) for apart in before)
    under, behind = before[2] & x & y, before[0] & y & z
    # One box below outweighs all behind, so a cycle is broken by reaching past a box.
    waits = under * np.int32(len(low)) + behind
    waiting, order = waits.sum(axis=0), []
    for _ in range(len(low)):
        order.append(box := int(waiting.argmin()))
        waiting -= waits[box]
        waiting[box] = 2**62
    return order


def contacts(
    bins: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every box that rests on another, that other, and the area between them. The numbers are
    `small`, and no boxes overlap."""
    count = len(bins)
    levels = ranked(np.concatenate([high[:, 2], low[:, 2]]) + (np.tile(bins, 2) << 30))[1]
    tops, bottoms = levels[:count], levels[count:]
    faces = np.flatnonzero(np.concatenate([np.isin(tops, bottoms), np.isin(bottoms, tops)]))
    blocked, block = non_guillotine_blocks(
        levels[faces], low[faces % count, :2], high[faces % count, :2]
    )
    is_bottom, box = faces[blocked] >= count, faces[blocked] % count
    found = [np.zeros((3, 0), np.int64)]
    for above, below in pairs(block[is_bottom], block[~is_bottom]):
        upper, lower = box[is_bottom][above], box[~is_bottom][below]
        sides = np.minimum(high[upper], high[lower]) - np.maximum(low[upper], low[lower])
        areas = np.maximum(sides[:, :2], 0).prod(axis=1)
        found.append(np.stack([upper, lower, areas])[:, areas > 0])
    upper, lower, areas = np.concatenate(found, axis=1)
    return upper, lower, areas


def pairs(left: np.ndarray, right: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In batches, every (i, j) with `left[i] == right[j]`. `right` is rising."""
    starts = right.searchsorted(left)
    counts = right.searchsorted(left, "right") - starts
    edges = np.flatnonzero(np.diff(counts.cumsum() // _PAIRS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(left)), edges):
        yield batch.repeat(counts[batch]), runs(starts[batch], counts[batch])
