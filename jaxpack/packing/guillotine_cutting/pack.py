"""Laying users' rectangles on sheets."""

from typing import Any

from jaxpack.errors import needs_values
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.multidim.result import MultiPacking
from jaxpack.packing.multidim.solve import pack_multi
from jaxpack.packing.request import given_items, search_options
from jaxpack.programs.catalog import HeuristicLike


@needs_values
def pack_rectangles(
    sizes: Any,
    capacity: Any,
    *,
    rotate: Any = True,
    kerf: Any = 0,
    trim: Any = 0,
    counts: Any = None,
    groups: Any = None,
    heuristic: HeuristicLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> MultiPacking:
    """Lay rectangles on sheets, so that guillotine cuts from edge to edge can free them.

    Args:
        sizes: Two sides for each item, or a dict of id to sides.
        capacity: A sheet's sides, or a list of sheets or of `Stock`. The default cost is the area.
        rotate: Whether parts may turn, for all or for each size. A part that may not turn has its
            first side along the sheet's first.
        kerf: The width that is lost between two parts.
        trim: The width that is lost at every edge of a sheet.
        counts: How many items each size stands for.
        groups: A group for each size. Items of different groups share no bin.
        heuristic: One rule to use in place of the default search.
        time_limit: Search for this many seconds, or until the plan is proven optimal.
        seed: Without `time_limit`, the result depends only on this and the input.

    Returns:
        The plan, with each item's corner in `positions` and its sides as placed in `extents`.

    Examples:
        >>> jaxpack.pack_rectangles([(60, 120)], (120, 60)).extents.tolist()
        [[120, 60]]
    """
    options = search_options(heuristic, time_limit, seed)
    items = given_items(sizes, counts, groups)
    request = multi_request("rectangles", items, capacity, rotate=rotate, kerf=kerf, trim=trim)
    return pack_multi(request, options)
