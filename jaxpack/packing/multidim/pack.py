"""Packing users' items of several dimensions."""

from typing import Any

from jaxpack.errors import needs_values, require
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.multidim.result import MultiPacking
from jaxpack.packing.multidim.solve import pack_multi
from jaxpack.packing.request import given_items, search_options
from jaxpack.programs.catalog import HeuristicLike


@needs_values
def pack_vectors(
    sizes: Any,
    capacity: Any,
    *,
    counts: Any = None,
    groups: Any = None,
    heuristic: HeuristicLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> MultiPacking:
    """Pack demands for several resources, [items, d] or a dict by id, in bins of `capacity`, [d].

    `capacity` may be a list of capacities or of `Stock`, and the aim is then the least total cost.
    A stock's default cost is the mean, over the resources, of its share of the list's largest.
    The other options are those of `pack_items`.
    """
    options = search_options(heuristic, time_limit, seed)
    return pack_multi(
        multi_request("vectors", given_items(sizes, counts, groups), capacity), options
    )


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
    """Lay rectangles, [items, 2] or a dict by id, on sheets that can be cut edge to edge.

    `capacity` is a sheet's two sides, or a list of sheets or of `Stock`, whose default cost is the
    area. `rotate` is one value or one for each size: False keeps a part's first side along the
    sheet's first, as for grain. `kerf` is lost between two parts, and `trim` at every edge of a
    sheet. The other options are those of `pack_items`.
    """
    options = search_options(heuristic, time_limit, seed)
    _refuse_none(rotate=rotate)
    items = given_items(sizes, counts, groups)
    request = multi_request("rectangles", items, capacity, rotate=rotate, kerf=kerf, trim=trim)
    return pack_multi(request, options)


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
    _refuse_none(rotate=rotate, support=support)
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


def _refuse_none(**options: Any) -> None:
    """To a request it means the default, True, and a caller may well mean False by it."""
    for name, value in options.items():
        require(value is not None, f"{name} is None. Set it to True or False.")
