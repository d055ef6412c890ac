"""A plan: groups of identical bins. It is made from moves, and checked in exact arithmetic."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

Pattern = tuple[tuple[int, int], ...]  # (size, copies), largest first
Plan = Counter[Pattern]  # how many bins have each pattern
Demand = dict[int, int]  # items by size
Move = Sequence[int]  # (size, gap, bins, copies): that many bins with this gap take `copies` each


def pattern_of(sizes: Iterable[int]) -> Pattern:
    return tuple(sorted(Counter(sizes).items(), reverse=True))


def sizes_of(pattern: Pattern) -> list[int]:
    return [size for size, copies in pattern for _ in range(copies)]


def plan_of_bins(sizes: Sequence[int], bins: Sequence[int]) -> Plan:
    """From each item's size and the number of its bin."""
    contents = defaultdict(list)
    for size, number in zip(sizes, bins, strict=True):
        contents[number].append(size)
    return Counter(map(pattern_of, contents.values()))


def load(pattern: Pattern) -> int:
    return sum(size * copies for size, copies in pattern)


def items_in(plan: Plan) -> Demand:
    demand: Demand = defaultdict(int)
    for pattern, bins in plan.items():
        for size, copies in pattern:
            demand[size] += copies * bins
    return dict(demand)


def left_out(plan: Plan, demand: Demand) -> Demand:
    return dict(Counter(demand) - Counter(items_in(plan)))


def check(plan: Plan, demand: Demand, capacity: int) -> None:
    sound = all(
        pattern and bins > 0 and load(pattern) <= capacity for pattern, bins in plan.items()
    )
    if not sound or items_in(plan) != demand:
        raise RuntimeError("jaxpack made an invalid packing. This is a bug: please report it.")


def replay(moves: Iterable[Move], capacity: int) -> Plan:
    """Bins with the same gap are interchangeable, so a move takes whichever were made last."""
    # A group is [bins, contents]. Contents are a linked list, shared when a group splits.
    groups: dict[int, list[list[Any]]] = defaultdict(list)
    for size, gap, bins, copies in moves:
        target = groups[gap - size * copies]
        if gap == capacity:
            target.append([bins, (size, copies, None)])
            continue
        source = groups[gap]
        while bins:
            group = source[-1]
            taken = min(bins, group[0])
            target.append([taken, (size, copies, group[1])])
            bins -= taken
            group[0] -= taken
            if not group[0]:
                source.pop()

    plan: Plan = Counter()
    for bins, contents in (group for stack in groups.values() for group in stack):
        sizes: Demand = {}
        while contents:
            size, copies, contents = contents
            sizes[size] = sizes.get(size, 0) + copies
        plan[tuple(sorted(sizes.items(), reverse=True))] += bins
    return plan
