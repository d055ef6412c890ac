"""Lower bounds on the number of bins."""

import numpy as np

from jaxpack.instances.onedim.batch import Batch
from jaxpack.instances.problem import Problem

BOUNDS = ("l1", "l2", "lp")


def l1(batch: Batch) -> np.ndarray:
    """Return ceil(sum / capacity), the paper's THEOR. Items of size 0 still need a bin."""
    return np.maximum(-(-batch.volumes // batch.capacities), batch.items > 0)


def l2(batch: Batch) -> np.ndarray:
    """Return Martello and Toth's bound L2. It is exact for arrays of Python integers too.

    For a threshold k up to half a bin, an item above S - k shares its bin with none of size k or
    more, so it counts as a full bin, and the items below k are left out.
    """
    if not batch.sizes.size:
        return l1(batch)
    capacity, sizes, counts = batch.capacities[:, None], batch.sizes, batch.counts
    big = 2 * sizes > capacity
    # Sweep k upwards: a small item drops out once k passes its size, and a big one is rounded up
    # once k passes its gap. On a tie the small item goes first, as it fits that gap.
    passed_at = np.where(big, 2 * (capacity - sizes) + 1, 2 * sizes)
    change = np.where(big, capacity - sizes, -sizes) * counts
    sweep = np.take_along_axis(change, np.argsort(passed_at, axis=1, kind="stable"), axis=1)
    volume = batch.volumes + np.maximum(sweep.cumsum(axis=1).max(axis=1), 0)
    return np.maximum(-(-volume // batch.capacities), l1(batch))


def bins_bound(problem: Problem, reached: int = 0) -> int:
    """Bound the bins of each group at its longest stock. Stop early if volume proves `reached`."""
    if not len(problem.sizes):
        return 0
    if reached and problem.sizes @ problem.counts > (reached - 1) * problem.capacity:
        return reached
    bins = 0
    for kinds, stocks in problem.spans():
        sizes, counts = problem.sizes[kinds], problem.counts[kinds]
        capacity = max(problem.capacities[stocks].tolist())
        limits = problem.item_limits
        by_cap = 0 if limits is None else -(-int(counts.sum()) // int(limits[stocks].max()))
        least = max(_sorted_l2(sizes, counts, capacity), by_cap)
        if not 0 < reached <= bins + least:
            least = max(least, _long_items_bound(sizes, counts, capacity))
        bins += least
    return bins


def _sorted_l2(sizes: np.ndarray, counts: np.ndarray, capacity: int) -> int:
    """Return `l2` for rising sizes, by trying each small size as the threshold."""
    small = sizes[: sizes.searchsorted(capacity // 2, "right")]
    items, volumes = counts.cumsum(), (sizes * counts).cumsum()
    last = sizes.searchsorted(capacity - small, "right") - 1  # It is the last to share a bin.
    between = volumes[last] - volumes[: len(small)] + small * counts[: len(small)]
    volume = (between + (items[-1] - items[last]).astype(sizes.dtype) * capacity).max(initial=0)
    halves = items[-1] - (items[len(small) - 1] if len(small) else 0)
    return max(-(-int(volume) // capacity), int(halves), 1)


def _long_items_bound(sizes: np.ndarray, counts: np.ndarray, capacity: int) -> int:
    """Bound the bins by the items above a quarter of one, after Labbé, Laporte and Mercure.

    An item above a half takes a bin, and one more of these at most. Those from some size up that
    find no such place need bins of their own. Above a third this is exact, and so it proves BFD.
    """
    low, high = sizes.searchsorted([capacity // 4, capacity // 2], "right")
    from_here = np.append(counts[::-1].cumsum()[::-1], 0)
    middle, halves = sizes[low:high], from_here[high]
    places = halves - from_here[sizes.searchsorted(capacity - middle, "right")]
    unplaced = from_here[low:high] - halves - places
    return int(halves + (-(-unplaced // (capacity // middle))).max(initial=0))


def lower_bounds(batch: Batch, bound: str, reached: np.ndarray) -> np.ndarray:
    """Return the named bound for each row. Where L2 meets the bins `reached`, the LP is skipped."""
    bounds = l1(batch) if bound == "l1" else l2(batch)
    if bound == "lp":
        from jaxpack.instances.onedim.lp import lp_bound  # HiGHS loads only on request.

        for row in np.flatnonzero(bounds < reached):
            relaxed = lp_bound(batch.sizes[row], batch.counts[row], int(batch.capacities[row]))
            bounds[row] = max(relaxed, bounds[row])  # The LP may stop a tolerance short of L2.
    return bounds
