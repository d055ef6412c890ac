"""Gathering waste: among plans of equal cost, prefer a long offcut and few patterns."""

import random
from collections import Counter

from jaxpack.deadlines import is_past
from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import (
    Layout,
    Pattern,
    PatternCounts,
    of_patterns,
    pattern_of,
    to_patterns,
)
from jaxpack.packing.onedim import neighbourhood
from jaxpack.packing.onedim.neighbourhood import MAX_ITEMS_IN_BIN

MAX_PATTERNS = 2_000  # Nobody saws from a longer list.
_GATHER_BINS = 40  # Each bin that gives up its waste may become a pattern of its own.
_RECUTS, _FEWEST_RECUTS = 120, 10
_REPEATS_TRIED = 6
_GRACE = 0.3  # The long offcut matters most, so it may take this many seconds after the deadline.


def with_gathered_offcuts(
    problem: Problem, plan: Layout, seed: int, share: float, deadline: float
) -> Layout:
    """Return a plan that costs no more, with its waste gathered. It gets a `share` of the work."""
    if is_past(deadline + _GRACE):
        return plan
    if len(plan.alike) > 10 * MAX_PATTERNS or len(patterns := to_patterns(plan)) > MAX_PATTERNS:
        return plan
    rng = random.Random(seed)
    groups: dict[int, PatternCounts] = {}
    for (stock, pattern), bins in patterns.items():
        groups.setdefault(int(problem.groups[pattern[0][0]]), Counter())[stock, pattern] = bins
    recuts = max(int(_RECUTS * share / len(groups)), _FEWEST_RECUTS)
    result: PatternCounts = Counter()
    for group, patterns in groups.items():
        if is_past(deadline + _GRACE):
            result.update(patterns)
            continue
        patterns = _fewer_patterns(problem, patterns, rng, recuts // 3, deadline)
        patterns = _gathered(problem, patterns, group, rng, deadline + _GRACE)
        # The bin with the longest offcut stays as it is.
        kept = Counter({max(patterns, key=lambda key: _left(problem, *key)): 1})
        result.update(kept + _fewer_patterns(problem, patterns - kept, rng, recuts, deadline))
    return of_patterns(result)


def _left(problem: Problem, stock: int, pattern: Pattern) -> int:
    extra = problem.extra_kerf(stock)
    load = sum((int(problem.sizes[kind]) + extra) * copies for kind, copies in pattern)
    return int(problem.capacities[stock]) + extra - load


def _gathered(
    problem: Problem, patterns: PatternCounts, group: int, rng: random.Random, deadline: float
) -> PatternCounts:
    """Lighten one bin into the others. A longer offcut counts if it is a twentieth of its bar."""
    neighbours = neighbourhood.Neighbourhood(problem, patterns, group, rng, _GATHER_BINS)
    if len(neighbours.bins) < 2:
        return patterns
    longest = max(neighbours.stocks, key=neighbours.rooms.__getitem__)
    best, offcut = patterns, max(map(neighbours.left, range(len(neighbours.bins))))
    for at in dict.fromkeys([neighbours.loosest(), neighbours.loosest(longest)]):
        trial, stock = neighbours.copy(), neighbours.stocks[at]
        load, pool = trial.rooms[stock] - trial.left(at), trial.remove(at)
        aim = max(load - trial.slack(), 0)
        trial.squeeze(pool, aim, problem.extra_kerf(stock), rng, 4, deadline)
        trial.add(stock, pool)
        left = trial.left(-1)
        if left > offcut and 20 * left >= neighbours.rooms[stock] and trial.fits(-1):
            best, offcut = trial.plan(), left
    return best


def _fewer_patterns(
    problem: Problem, patterns: PatternCounts, rng: random.Random, recuts: int, deadline: float
) -> PatternCounts:
    """Cut the bins of some patterns anew, of all at first and then of a few that share a size."""
    sizes, rooms = problem.sizes.tolist(), problem.capacities.tolist()
    for turn in range(recuts):
        keys = [key for key in patterns if sum(n for _, n in key[1]) <= MAX_ITEMS_IN_BIN]
        if len(keys) < 2 or is_past(deadline):
            break
        if turn >= 3 or len(keys) > 40:
            kinds = {kind for kind, _ in rng.choice(keys)[1]}
            near = [key for key in keys if any(kind in kinds for kind, _ in key[1])]
            keys = rng.sample(near, min(len(near), rng.randint(2, 4))) + turn % 2 * [
                rng.choice(keys)
            ]
        some = Counter({key: patterns[key] for key in keys})
        if (anew := _recut(problem, some, sizes, rooms, rng)) is not None:
            patterns = patterns - some + anew
    return patterns


def _recut(
    problem: Problem,
    patterns: PatternCounts,
    sizes: list[int],
    rooms: list[int],
    rng: random.Random,
) -> PatternCounts | None:
    """Cut the bins anew by Haessler's idea: take the most repeated pattern of modest waste."""
    items, bins = Counter[int](), Counter[int]()
    anew: PatternCounts = Counter()
    for (stock, pattern), count in patterns.items():
        bins[stock] += count
        items.update({kind: copies * count for kind, copies in pattern})
    kind_of, leniency = {sizes[kind]: kind for kind in items}, rng.choice((1, 2, 4))
    while items and len(anew) < len(patterns) - 1:
        volume = sum(sizes[kind] * count for kind, count in items.items())
        slack = sum(rooms[stock] * count for stock, count in bins.items()) - volume
        repeats = {count // copies for count in items.values() for copies in (1, 2, 3)}
        options = sorted({(min(r, n), s) for r in repeats | {1} if r for s, n in bins.items()})
        # The patterns that are still allowed must be repeated enough to hold the items.
        fewest = volume // max(rooms[s] for s in bins or [0]) // (len(patterns) - 1 - len(anew))
        for repeat, stock in [option for option in options[::-1] if option[0] >= fewest][
            :_REPEATS_TRIED
        ]:
            room, limit, offered = rooms[stock], problem.item_limit(stock), []
            for kind, count in items.items():
                if count >= repeat and sizes[kind]:
                    copies = min(count // repeat, room // sizes[kind], MAX_ITEMS_IN_BIN)
                    offered += [sizes[kind]] * copies
            taken = neighbourhood.fullest(offered, room, rng, problem.extra_kerf(stock))[0][:limit]
            allowed = slack * min(leniency * repeat, bins.total()) // bins.total()
            if taken and (room - sum(taken)) * repeat <= allowed:
                break
        else:
            return None
        pattern = pattern_of([kind_of[size] for size in taken])
        anew[stock, pattern] += repeat
        items -= Counter({kind: copies * repeat for kind, copies in pattern})
        bins -= Counter({stock: repeat})
    return None if items else anew
