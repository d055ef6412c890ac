"""Loading users' boxes into containers."""

from typing import Any

from jaxpack.errors import needs_values
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.multidim.result import MultiPacking
from jaxpack.packing.multidim.solve import pack_multi
from jaxpack.packing.request import given_items, search_options
from jaxpack.programs.catalog import HeuristicLike


@needs_values
def pack_boxes(
    sizes: Any,
    capacity: Any,
    *,
    rotate: Any = True,
    support: Any = True,
    weights: Any = None,
    max_weight: Any = None,
    stackable: Any = True,
    counts: Any = None,
    groups: Any = None,
    heuristic: HeuristicLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    tolerance: Any = 0,
    buffer: int = 1,
) -> MultiPacking:
    """Load boxes in containers. The last axis is vertical.

    Args:
        sizes: Three sides for each item, or a dict of id to sides.
        capacity: A container's sides, or a list of them or of `Stock`. The default cost is volume.
        rotate: True, False or "upright", for all or for each size.
        support: The share of each box's base that must rest on the floor or on boxes, or
            "corners". True is all of it, and False none.
        weights: A weight for each size.
        max_weight: The most weight in one container. It goes with `weights`, as a `Stock`'s does.
        stackable: Whether other boxes may go on top of a box, for all or for each size.
        counts: How many items each size stands for.
        groups: A group for each size. Items of different groups share no bin.
        heuristic: One rule to use in place of the default search. A rule for online boxes, such
            as "surface", stacks them in the order given.
        time_limit: Search for this many seconds, or until the plan is proven optimal.
        seed: Without `time_limit`, the result depends only on this and the input.
        tolerance: How far below a box a top may be, and still support it.
        buffer: How many of the next boxes a rule for online boxes may choose among.

    Returns:
        The plan, with each item's corner in `positions` and its sides as placed in `extents`.

    Examples:
        >>> jaxpack.pack_boxes([(2, 2, 1)], (2, 2, 2), counts=[2], rotate=False).positions.tolist()
        [[0, 0, 0], [0, 0, 1]]
    """
    options = search_options(heuristic, time_limit, seed, buffer)
    load = {
        "support": support,
        "tolerance": tolerance,
        "weights": weights,
        "max_weight": max_weight,
    }
    items = given_items(sizes, counts, groups)
    request = multi_request("boxes", items, capacity, rotate=rotate, stackable=stackable, **load)
    return pack_multi(request, options)
