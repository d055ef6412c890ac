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
    support: bool = True,
    weights: Any = None,
    max_weight: Any = None,
    counts: Any = None,
    groups: Any = None,
    heuristic: HeuristicLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> MultiPacking:
    """Load boxes, [items, 3] or a dict by id, in containers. The last axis is vertical.

    `capacity` is a container's three sides, or a list of containers or of `Stock`, whose default
    cost is the volume. `rotate` is True, False or "upright", for all or for each size. With
    `support`, every box rests fully on the floor or on boxes. The `weights` in a container add up
    to `max_weight` at most. The other options are those of `pack_items`.
    """
    options = search_options(heuristic, time_limit, seed)
    request = multi_request(
        "boxes",
        given_items(sizes, counts, groups),
        capacity,
        rotate=rotate,
        support=support,
        weights=weights,
        max_weight=max_weight,
    )
    return pack_multi(request, options)
