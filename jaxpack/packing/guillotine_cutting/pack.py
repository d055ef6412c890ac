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
    """Lay rectangles, [items, 2] or a dict by id, on sheets that can be cut edge to edge.

    `capacity` is a sheet's two sides, or a list of sheets or of `Stock`, whose default cost is the
    area. `rotate` is one value or one for each size: False keeps a part's first side along the
    sheet's first, as for grain. `kerf` is lost between two parts, and `trim` at every edge of a
    sheet. The other options are those of `pack_items`.
    """
    options = search_options(heuristic, time_limit, seed)
    items = given_items(sizes, counts, groups)
    request = multi_request("rectangles", items, capacity, rotate=rotate, kerf=kerf, trim=trim)
    return pack_multi(request, options)
