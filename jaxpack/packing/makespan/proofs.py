"""Lower bounds on the makespan by counting, and an exhaustive search for a few items."""

import numpy as np

from jaxpack.instances.problem import Problem

_MOST_PREFIXES = 200_000


def load_bound(problem: Problem, bins: int) -> int:
    """Bound the makespan by the mean load, the longest item and the most crowded bins.

    Of the q * bins + r longest items, with r from 1 to `bins`, some r bins hold r * (q + 1) or
    more. Those weigh at least as much as the shortest so many.
    """
    sizes, counts = problem.sizes[::-1], problem.counts[::-1]
    if not sizes.any():
        return 0
    ends, volumes = counts.cumsum(), (sizes * counts).cumsum()

    def longest(count: np.ndarray) -> np.ndarray:
        kind = np.searchsorted(ends, count)
        return volumes[kind] - (ends[kind] - count) * sizes[kind]

    # Every short prefix, and of the long ones, those at or just before the end of a size.
    few_ends = ends[:: -(-len(ends) // _MOST_PREFIXES)]
    short = np.arange(1, min(ends[-1], _MOST_PREFIXES) + 1)
    prefixes = np.concatenate([short, few_ends, (few_ends - 1) // bins * bins + 1])
    each, crowded = (prefixes - 1) // bins + 1, (prefixes - 1) % bins + 1
    forced = longest(prefixes) - longest(prefixes - each * crowded)
    return max(int((-(-forced // crowded)).max()), -(-int(volumes[-1]) // bins))


def branch(sizes: list[int], bins: int, most: int, nodes: int) -> tuple[list[int] | None, bool]:
    """Return the best bins found within `nodes` for falling sizes, with no load above `most`.

    And whether the search ended, which proves that there is nothing better.
    """
    loads, chosen, best = [0] * bins, [0] * len(sizes), None
    volume, shortest = sum(sizes), sizes[-1]

    def place(item: int) -> None:
        nonlocal best, most, nodes
        nodes -= 1
        if item == len(sizes):
            best, most = chosen.copy(), max(loads) - 1
            return
        # A gap that nothing fits is lost.
        if sum(load if load + shortest > most else most for load in loads) < volume:
            return
        for load in sorted(set(loads)):  # Bins of equal loads are interchangeable.
            if nodes < 0 or load + sizes[item] > most or max(loads) > most:
                return
            chosen[item] = at = loads.index(load)
            loads[at] += sizes[item]
            place(item + 1)
            loads[at] = load

    place(0)
    return best, nodes >= 0
