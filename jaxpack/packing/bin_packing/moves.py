"""Turning the engine's moves, which name only the sizes of gaps, into filled bins."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from jaxpack.packing.layout import Layout, PatternCounts, of_patterns

# (kind, copies, gap, rest, bins): that many bins with this gap take `copies` each, and leave `rest`
Move = tuple[int, int, int, int, int]


def replay(moves: Iterable[Move], new_bin: int) -> Layout:
    """Return the moves' bins. Of the bins with one gap, a move takes those that were made last."""
    # A group is [bins, contents]. Contents are a linked list, shared when a group splits.
    groups: dict[int, list[list[Any]]] = defaultdict(list)
    for kind, copies, gap, rest, bins in moves:
        target = groups[rest]
        if gap == new_bin:
            target.append([bins, (kind, copies, None)])
            continue
        source = groups[gap]
        while bins:
            group = source[-1]
            taken = min(bins, group[0])
            target.append([taken, (kind, copies, group[1])])
            bins -= taken
            group[0] -= taken
            if not group[0]:
                source.pop()

    patterns: PatternCounts = Counter()
    for bins, contents in (group for stack in groups.values() for group in stack):
        kinds: dict[int, int] = {}
        while contents:
            kind, copies, contents = contents
            kinds[kind] = kinds.get(kind, 0) + copies
        patterns[0, tuple(sorted(kinds.items(), reverse=True))] += bins
    return of_patterns(patterns)
