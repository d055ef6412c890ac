"""An order in which a container's boxes can be loaded through its door."""

import numpy as np

from jaxpack.packing.multidim.geometry import strips_of
from jaxpack.packing.multidim.placing import small
from jaxpack.packing.result import FilledBins

_ORDERED_AT_ONCE = 1000  # The time to order boxes one by one is quadratic.


def order_to_load(filled: FilledBins) -> np.ndarray:
    """Return the order of a bin's places: the one that they arrive in, or else one for its door."""
    if filled.in_order:
        return np.arange(len(filled.positions))
    return loading_order(filled.positions, filled.extents)


def loading_order(positions: np.ndarray, extents: np.ndarray) -> np.ndarray:
    """Return an order of one container's boxes, from the back wall at x = 0 to the door.

    Each box comes after all that are below it. None goes behind one that is already in, if there is
    such an order, as there is for every plan of the search. Where that allows, a block of
    equal boxes goes in at one go, wall by wall.
    """
    low, high = small(np.stack([positions, positions + extents]))
    block_of, block_low, block_high = _blocks(low, high, small(extents))
    order, is_possible = _ordered(block_low, block_high)
    if is_possible or len(order) == len(low):
        return np.lexsort((*low.T[[1, 2, 0]], order.argsort()[block_of]))
    return _ordered(low, high)[0]


def _blocks(low: np.ndarray, high: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, ...]:
    """Join equal boxes into rows, walls and blocks. Return each box's block, and their corners."""
    block_of = np.arange(len(low))
    for axis in (1, 2, 0) if len(low) else ():
        faces = np.column_stack([sides, np.delete(low, axis, 1), np.delete(high, axis, 1)])
        order = np.lexsort((low[:, axis], *faces.T))
        low, high, faces, sides = low[order], high[order], faces[order], sides[order]
        continues = (faces[1:] == faces[:-1]).all(axis=1) & (low[1:, axis] == high[:-1, axis])
        firsts, lasts = np.append(True, ~continues), np.append(~continues, True)
        block_of = (firsts.cumsum() - 1)[order.argsort()][block_of]
        low, high, sides = low[firsts], high[lasts], sides[firsts]
    return block_of, low, high


def _ordered(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return an order of boxes or blocks, and whether none of them must pass another."""
    done, blocks, is_possible = [np.zeros(0, np.int64)], [np.arange(len(low))], True
    while blocks:
        boxes = blocks.pop()
        # All on the near side of a plane that cuts no box can go in first.
        for axis in (0, 2, 1) if len(boxes) > _ORDERED_AT_ONCE else (0,):
            if len(slices := strips_of(boxes, low[:, axis], high[:, axis])) > 1:
                blocks += slices[::-1]
                break
        else:
            boxes = boxes[np.lexsort(low[boxes].T[[1, 2, 0]])]
            order, is_free = _one_by_one(low[boxes], high[boxes])
            done.append(boxes[order])
            is_possible &= is_free
    return np.concatenate(done), is_possible


def _one_by_one(low: np.ndarray, high: np.ndarray) -> tuple[list[int], bool]:
    """Order the boxes by always taking the first that waits for no other. Say if all could."""
    if len(low) < 2:
        return list(range(len(low))), True
    before = [high[:, None, axis] <= low[:, axis] for axis in range(3)]
    x, y, z = (~(apart | apart.T) for apart in before)
    under, behind = before[2] & x & y, before[0] & y & z
    # One box below outweighs all behind, so a cycle is broken by reaching past a box.
    waits = under * np.int32(len(low)) + behind
    waiting, order, is_free = waits.sum(axis=0), [], True
    for _ in range(len(low)):
        order.append(box := int(waiting.argmin()))
        is_free &= not waiting[box]
        waiting -= waits[box]
        waiting[box] = 2**62
    return order, is_free
