"""Packing users' demands for several resources."""

from typing import Any

from jaxpack.errors import needs_values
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
    request = multi_request("vectors", given_items(sizes, counts, groups), capacity)
    return pack_multi(request, options)
