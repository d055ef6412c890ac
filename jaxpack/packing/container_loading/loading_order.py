"""An order in which a container's boxes can be loaded through its door."""

import numpy as np

from jaxpack.packing.multidim.geometry import strips_of
from jaxpack.packing.multidim.placing import small

_ORDERED_AT_ONCE = 1000  # The time to order boxes one by one is quadratic.


def loading_order(positions: np.ndarray, extents: np.ndarray) -> np.ndarray:
    """Return an order of one container's boxes, from the back wall at x = 0 to the door.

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
    """Order the boxes by always taking the first that waits for no other."""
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
