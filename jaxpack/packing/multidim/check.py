"""The checker. It holds a result to the user's own sizes and options, in exact integers, and
trusts neither the kinds nor the way that the plan was made."""

import numpy as np

from jaxpack.instances.multidim.problem import turns_of
from jaxpack.packing.layout import sums
from jaxpack.packing.multidim.check_stacks import fault_in_stacks
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.geometry import contacts, non_guillotine_blocks, pairs
from jaxpack.packing.multidim.placing import Placed, invalid, small, twins

_FEW = 1000  # Below this many items, finding identical bins costs more than it saves.


def check(request: MultiRequest, placed: Placed) -> None:
    if broken := fault(request, placed):
        raise invalid(broken)


def fault(request: MultiRequest, placed: Placed) -> str | None:
    """Return the first thing that is wrong. Each test may assume that those before it passed."""
    return (
        _of_items(request, placed)
        or _of_bins(request, placed)
        or (_of_vectors if request.problem.geometry == "vectors" else _of_shapes)(request, placed)
    )


def _of_items(request: MultiRequest, placed: Placed) -> str | None:
    entries, by_item = request.entries, request.roster.by_item
    entry = by_item(np.arange(len(entries.sizes)))
    sizes, bins = entries.sizes[entry], len(placed.stock)
    if not (
        placed.bin.shape == entry.shape
        and placed.positions.shape == placed.extents.shape == sizes.shape
        and ((placed.bin >= 0) & (placed.bin < bins)).all()
    ):
        return "it does not hold every item once"
    allowed = np.zeros(len(entry), bool)
    for number, turn in enumerate(turns_of(request.problem.geometry, sizes.shape[1])):
        allowed |= (sizes[:, turn] == placed.extents).all(axis=1) & entries.turns[entry, number]
    return None if allowed.all() else "an item does not have its sides, in an allowed turn"


def _of_bins(request: MultiRequest, placed: Placed) -> str | None:
    entries, problem, bins = request.entries, request.problem, len(placed.stock)
    if not (held := np.bincount(placed.bin, minlength=bins)).all():
        return "a bin is empty"
    if (np.bincount(placed.stock, minlength=len(problem.supplies)) > problem.supplies).any():
        return "it uses more stock than there is"
    groups, of_bin = request.roster.by_item(entries.groups), np.zeros(bins, np.int64)
    of_bin[placed.bin] = groups
    if (of_bin[placed.bin] != groups).any():
        return "groups share a bin"
    if not problem.serves[of_bin, placed.stock].all():
        return "a group uses another's stock"
    if problem.item_limits is not None and (held > problem.item_limits[placed.stock]).any():
        return "a bin holds too many items"
    weights = sums(placed.bin, request.roster.by_item(entries.weights), bins)
    return "a bin is too heavy" if (weights > entries.payloads[placed.stock]).any() else None


def _of_vectors(request: MultiRequest, placed: Placed) -> str | None:
    loads = sums(placed.bin, placed.extents, len(placed.stock))
    return "a bin is overfull" if (loads > request.stock_sizes[placed.stock]).any() else None


def _of_shapes(request: MultiRequest, placed: Placed) -> str | None:
    problem, stock = request.problem, placed.stock[placed.bin]
    kerfs, trims = (
        np.array(by_stock, placed.extents.dtype)[stock, None]
        for by_stock in (list(map(request.kerf_of, range(len(problem.costs)))), request.trims)
    )
    ends = placed.positions + placed.extents
    if (placed.positions < trims).any() or (ends > request.stock_sizes[stock] - trims).any():
        return "an item is outside its bin"
    if problem.doors is not None and (placed.extents > problem.doors[stock]).any():
        return "a box does not pass the door"
    if placed.stacked:
        return fault_in_stacks(request, placed)
    # A box that may carry nothing is given the room up to the roof, and none may then overlap it.
    tops = ends.copy()
    carries = request.roster.by_item(request.entries.stackable)
    tops[~carries, -1] = request.stock_sizes[stock[~carries], -1]
    # Parts that take the kerf with them on their far sides are a kerf apart if they do not overlap.
    low, high = small(np.stack([placed.positions, tops + kerfs]))
    items = _in_distinct_bins(placed, low, high)
    bins, low, high = placed.bin[items], low[items], high[items]

    blocked, block = non_guillotine_blocks(bins, low, high)
    for one, other in pairs(block, block) if len(block) else ():
        a, b = blocked[one], blocked[other]
        if (((low[a] < high[b]) & (low[b] < high[a])).all(axis=1) & (a != b)).any():
            apart = ", or are less than a kerf apart" * bool(kerfs.any())
            above = ", or one is above a box that is not stackable" * (not carries.all())
            return f"items overlap{apart}{above}"
    if len(block) and problem.geometry == "rectangles":
        return "a sheet cannot be cut edge to edge"
    if problem.support:
        # No two tops overlap, so they cover a bottom if their areas add up to it.
        upper, _, areas = contacts(bins, low, high)
        bare = (high - low)[:, :2].prod(axis=1) - sums(upper, areas, len(bins))
        if bare[placed.positions[items, 2] > 0].any():
            return "a box is not fully supported"
    return None


def _in_distinct_bins(placed: Placed, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the items of one bin from each set of identical ones."""
    if len(low) <= _FEW:
        return np.arange(len(low))
    order = np.lexsort((*low.T, placed.bin))
    twin = twins(placed.stock, np.bincount(placed.bin), np.hstack([low, high])[order])
    return order[(twin == np.arange(len(twin)))[placed.bin[order]]]
