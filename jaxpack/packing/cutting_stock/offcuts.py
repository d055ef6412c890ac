"""Of plans that cost the same, one that suits a shop: a long offcut, and then few patterns."""

import math
import random
import time
from collections import Counter

from jaxpack.instances.problem import Problem
from jaxpack.packing.layout import Cuts, Layout, of_cuts, pattern_of, to_cuts
from jaxpack.packing.onedim import neighbourhood

MAX_PATTERNS = 2_000  # nobody saws from a longer list
_GATHER_BINS = 40  # each bin that gives up its waste may become a pattern of its own
_RECUTS, _FEWEST_RECUTS = 120, 10
_REPEATS_TRIED = 6


def for_a_shop(problem: Problem, plan: Layout, seed: int, share: float, deadline: float) -> Layout:
    """A fixed amount of work, of which this problem gets a `share`. The cost cannot rise."""
    if len(plan.alike) > 10 * MAX_PATTERNS or len(cuts := to_cuts(plan)) > MAX_PATTERNS:
        return plan
    rng, sizes, rooms = random.Random(seed), problem.sizes.tolist(), problem.capacities.tolist()
    groups: dict[int, Cuts] = {}
    for (stock, pattern), bins in cuts.items():
        groups.setdefault(int(problem.groups[pattern[0][0]]), Counter())[stock, pattern] = bins
    recuts = max(int(_RECUTS * share / len(groups)), _FEWEST_RECUTS)
    result: Cuts = Counter()
    for group, cuts in groups.items():
        cuts = _fewer_patterns(cuts, sizes, rooms, rng, recuts // 3, deadline)
        cuts = _gathered(problem, cuts, group, rng)
        # The bin with the longest offcut stays as it is.
        loosest = max(cuts, key=lambda key: rooms[key[0]] - neighbourhood.load(key[1], sizes))
        kept = Counter({loosest: 1})
        result.update(kept + _fewer_patterns(cuts - kept, sizes, rooms, rng, recuts, deadline))
    return of_cuts(result)


def _gathered(problem: Problem, cuts: Cuts, group: int, rng: random.Random) -> Cuts:
    """Lighten one bin into the others. A longer offcut counts if it is a twentieth of its bar."""
    bench = neighbourhood.Bench(problem, cuts, group, rng, _GATHER_BINS)
    if len(bench.bins) < 2:
        return cuts
    longest = max(bench.stocks, key=bench.rooms.__getitem__)
    best, offcut = cuts, max(map(bench.left, range(len(bench.bins))))
    for at in dict.fromkeys([bench.loosest(), bench.loosest(longest)]):
        trial, stock = bench.copy(), bench.stocks[at]
        pool = trial.remove(at)
        trial.squeeze(pool, max(sum(pool) - trial.slack(), 0), rng, 4, math.inf)
        left = bench.rooms[stock] - sum(pool)
        trial.add(stock, pool)
        if left > offcut and 20 * left >= bench.rooms[stock]:
            best, offcut = trial.plan(), left
    return best


def _fewer_patterns(
    cuts: Cuts, sizes: list[int], rooms: list[int], rng: random.Random, recuts: int, deadline: float
) -> Cuts:
    """Cut the bins of some patterns anew, of all at first and then of a few that share a size."""
    for turn in range(recuts):
        keys = [key for key in cuts if sum(n for _, n in key[1]) <= neighbourhood.MAX_ITEMS_IN_BIN]
        if len(keys) < 2 or time.monotonic() > deadline:
            break
        if turn >= 3 or len(keys) > 40:
            kinds = {kind for kind, _ in rng.choice(keys)[1]}
            near = [key for key in keys if any(kind in kinds for kind, _ in key[1])]
            keys = rng.sample(near, min(len(near), rng.randint(2, 4))) + [rng.choice(keys)] * (
                turn % 2
            )
        some = Counter({key: cuts[key] for key in keys})
        if (anew := _recut(some, sizes, rooms, rng)) is not None:
            cuts = cuts - some + anew
    return cuts


def _recut(cuts: Cuts, sizes: list[int], rooms: list[int], rng: random.Random) -> Cuts | None:
    """Haessler's idea: take the most repeated pattern that wastes no more than its share."""
    items, bins = Counter[int](), Counter[int]()
    anew: Cuts = Counter()
    for (stock, pattern), count in cuts.items():
        bins[stock] += count
        items.update({kind: copies * count for kind, copies in pattern})
    kind_of, leniency = {sizes[kind]: kind for kind in items}, rng.choice((1, 2, 4))
    while items and len(anew) < len(cuts) - 1:
        volume = sum(sizes[kind] * count for kind, count in items.items())
        slack = sum(rooms[stock] * count for stock, count in bins.items()) - volume
        repeats = {count // copies for count in items.values() for copies in (1, 2, 3)}
        options = sorted({(min(r, n), s) for r in repeats | {1} if r for s, n in bins.items()})
        # The patterns that are still allowed must be repeated enough to hold the items.
        fewest = volume // max(rooms[s] for s in bins or [0]) // (len(cuts) - 1 - len(anew))
        for repeat, stock in [option for option in options[::-1] if option[0] >= fewest][
            :_REPEATS_TRIED
        ]:
            room, offered = rooms[stock], []
            for kind, count in items.items():
                if count >= repeat and sizes[kind]:
                    copies = min(
                        count // repeat, room // sizes[kind], neighbourhood.MAX_ITEMS_IN_BIN
                    )
                    offered += [sizes[kind]] * copies
            taken, _ = neighbourhood.fullest(offered, room, rng)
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
