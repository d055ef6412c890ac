"""Turning the engine's moves, which name only the sizes of gaps, into filled bins."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from jaxpack.packing.layout import Layout, by_kind

# (kind, copies, gap, rest, bins): that many bins with this gap take `copies` each, and leave `rest`
Move = tuple[int, int, int, int, int]


def replay(moves: Iterable[Move], new_bin: int) -> Layout:
    """Return the moves' bins. Of the bins with one gap, a move takes those that were made last."""
    # A group of equal bins is a node of a tree: it holds its parent's items, and one move's more.
    alike: list[int] = []
    nodes: list[int] = []  # Each has its parent, its kind and its copies, in turn.
    groups: dict[int, list[int]] = defaultdict(list)
    for kind, copies, gap, rest, bins in moves:
        target = groups[rest]
        if gap == new_bin:
            target.append(len(alike))
            alike.append(bins)
            nodes += -1, kind, copies
            continue
        source = groups[gap]
        while bins:
            parent = source[-1]
            taken = min(bins, alike[parent])
            alike[parent] -= taken
            if not alike[parent]:
                source.pop()
            target.append(len(alike))
            alike.append(taken)
            nodes += parent, kind, copies
            bins -= taken
    last = np.array([node for stack in groups.values() for node in stack], np.int64)
    return _of_tree(np.array(alike, np.int64)[last], last, np.array(nodes, np.int64).reshape(-1, 3))


def _of_tree(alike: np.ndarray, last: np.ndarray, nodes: np.ndarray) -> Layout:
    """Return a row for each of the `last` nodes, with the items of all the nodes above it."""
    rows, paths = [np.arange(len(last))], [last]
    while (goes_on := (parents := nodes[paths[-1], 0]) >= 0).any():
        rows.append(rows[-1][goes_on])
        paths.append(parents[goes_on])
    row, (_, kind, copies) = np.concatenate(rows), nodes[np.concatenate(paths)].T
    return by_kind(Layout(alike, np.zeros_like(alike), row, kind, copies))
