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
    max_items: int | None = None,
    heuristic: HeuristicLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> MultiPacking:
    """Pack demands for several resources, such as jobs on machines.

    Args:
        sizes: A row of demands for each item, or a dict of id to row.
        capacity: A bin's resources, or a list of bins or of `Stock` to pack at the least cost. A
            bin's default cost is its mean share of the list's largest of each resource.
        counts: How many items each size stands for.
        groups: A group for each size. Items of different groups share no bin.
        max_items: The most items that a bin may hold. A `Stock` may have a lower limit of its own.
        heuristic: One rule to use in place of the default search.
        time_limit: Search for this many seconds, or until the plan is proven optimal.
        seed: Without `time_limit`, the result depends only on this and the input.

    Returns:
        The plan, whose `loads` have a column for each resource.

    Examples:
        >>> jaxpack.pack_vectors({"web": (8, 16), "db": (16, 192)}, (64, 256)).loads.tolist()
        [[24, 208]]
    """
    options = search_options(heuristic, time_limit, seed)
    items = given_items(sizes, counts, groups)
    request = multi_request("vectors", items, capacity, max_items=max_items)
    return pack_multi(request, options)
