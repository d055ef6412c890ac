"""Every pattern that wastes little. Where a plan has next to no room to spare, those are few."""

import numpy as np

from jaxpack.instances.problem import Problem


def tight_patterns(problem: Problem, waste: int, most: int) -> np.ndarray | None:
    """[patterns, kinds]: those that leave `waste` at most, or None if there are over `most`."""
    sizes, limits = problem.sizes.tolist(), problem.most().tolist()
    # ways[k, room]: how many ways the first k kinds have to fill that room well enough.
    ways = np.zeros((len(sizes) + 1, problem.capacity + 1))
    ways[0, : waste + 1] = 1
    for before, after, size, limit in zip(ways, ways[1:], sizes, limits, strict=False):
        for load in range(0, size * limit + 1, size):
            after[load:] += before[: len(before) - load]
        if after[-1] > most:
            return None
        np.minimum(after, most + 1, out=after)
    # The patterns are numbered, and each number is spelled out from the largest kind down.
    numbers = np.arange(ways[-1, -1])
    patterns = np.zeros((len(numbers), len(sizes)), np.int32)
    rooms = np.full(len(numbers), problem.capacity)
    for kind in reversed(range(len(sizes))):
        more = np.flatnonzero(numbers >= ways[kind, rooms])
        while len(more):
            numbers[more] -= ways[kind, rooms[more]]
            rooms[more] -= sizes[kind]
            patterns[more, kind] += 1
            more = more[numbers[more] >= ways[kind, rooms[more]]]
    return patterns
