"""The step of several dimensions in plain Python, for linear rules, with no code of jaxpack's."""

from itertools import permutations
from math import dist, prod, sqrt
from statistics import fmean


def shape_registers(item, gap, room, left, smallest):
    shares = [i / r for i, r in zip(item, room, strict=True)]
    spans = [i / g for i, g in zip(item, gap, strict=True)]
    slack = [g - i for i, g in zip(item, gap, strict=True)]
    copies = prod(g // i for i, g in zip(item, gap, strict=True))
    taken = [i + s * (s < least) for i, s, least in zip(item, slack, smallest, strict=True)]
    return {
        "size": prod(shares),
        "sides": sum(shares),
        "longest": max(shares),
        "height": shares[-1],
        "big": sum(share > 0.5 for share in shares),
        "huge": min(shares) > 0.5,
        "fill": prod(spans),
        "span": max(spans),
        "spans": sum(spans),
        "snug": sum(max(1 - 10 * s / r, 0) for s, r in zip(slack, room, strict=True)),
        "exact": slack.count(0),
        "lost": (prod(taken) - prod(item)) / prod(room),
        "block": min(copies, left) * prod(spans),
        "tiles": copies * prod(spans),
    }


def vector_registers(item, gap, room, mean, new):
    item, gap, mean = ([x / r for x, r in zip(v, room, strict=True)] for v in (item, gap, mean))
    slack, unit = [g - i for i, g in zip(item, gap, strict=True)], fmean(mean)
    size = fmean(item) / unit
    in_gap, in_slack = (min(x / m for x, m in zip(v, mean, strict=True)) for v in (gap, slack))
    multiple = sum(s * m for s, m in zip(slack, mean, strict=True)) / sum(m * m for m in mean)
    return {
        "size": size,
        "longest": max(item) / unit,
        "scarce": fmean(item, [m**8 for m in mean]) / unit,
        "opener": new * size,
        "peak": new * max(item),
        "closer": min(max(2 - in_gap, 0), 1) * size,
        "dot": fmean(i * g for i, g in zip(item, gap, strict=True)) / unit,
        "rest2": fmean(s * s for s in slack),
        "uneven": dist(slack, [multiple * m for m in mean]) / sqrt(len(room)) / unit,
        "room": min(in_slack, 9),
        "room1": min(in_slack, 1),
        "stranded": fmean(slack) / unit * max(1 - in_slack, 0),
    }


def cut_registers(gaps, best, gap, room, order):
    pairs = list(zip(map(prod, gaps), best, strict=True))
    return {
        "biggest": max(map(prod, gaps)) / prod(gap),
        "dead": sum(volume for volume, item in pairs if not item) / prod(gap),
        "next": sum(best) / prod(gap),
        "top": max(best) / prod(gap),
        "fills": sum(item / volume for volume, item in pairs if item),
        "thick": sum(min(s / r for s, r in zip(g, room, strict=True)) for g in gaps),
        "shelf": order[0] == len(room) - 1,
    }


def fits(item, gap):
    return all(i <= g for i, g in zip(item, gap, strict=True))


def cut(gap, item, order):
    """Each cut takes off what lies beyond the item. The gaps are listed by axis."""
    rest, gaps = list(gap), {}
    for axis in order:
        gaps[axis] = (*rest[:axis], gap[axis] - item[axis], *rest[axis + 1 :])
        rest[axis] = item[axis]
    return [gaps[axis] for axis in sorted(gaps)]


def pack(geometry, room, ways, counts, item_weights, cut_weights, support=False):
    """Each bin's fill. `ways` lists the sides of each kind in each turn that it may take."""
    left, fills, gaps, axes = list(counts), [], [], range(len(room))
    candidates = [(k, w[turn]) for turn in range(6) for k, w in enumerate(ways) if turn < len(w)]
    smallest = [min(item[axis] for _, item in candidates) for axis in axes]

    def fitting(gap):
        return [(kind, item) for kind, item in candidates if left[kind] and fits(item, gap)]

    def item_score(candidate):
        kind, item = candidate
        if geometry == "vectors":
            mean = [fmean([way[0][axis] for way in ways], left) for axis in axes]
            registers = vector_registers(item, gap, room, mean, new)
        else:
            registers = shape_registers(item, gap, room, left[kind], smallest)
        return sum(weight * registers[name] for name, weight in item_weights.items())

    def cut_score(order):
        made = cut(gap, item, order)
        best = [max((prod(other) for _, other in fitting(g)), default=0) for g in made]
        registers = cut_registers(made, best, gap, room, order)
        return sum(weight * registers[name] for name, weight in cut_weights.items())

    while any(left):
        gap = tuple(room) if (new := not gaps) else gaps.pop()
        fills += [0] * new
        if not fitting(gap):
            continue
        kind, item = max(fitting(gap), key=item_score)
        left[kind] -= 1
        shares = [i / r for i, r in zip(item, room, strict=True)]
        fills[-1] += fmean(shares) if geometry == "vectors" else prod(shares)
        if geometry == "vectors":
            gaps = [tuple(g - i for i, g in zip(item, gap, strict=True))]
        else:
            orders = [order for order in permutations(axes) if not support or order[-1] == axes[-1]]
            gaps += sorted(cut(gap, item, max(orders, key=cut_score)), key=prod, reverse=True)
    return fills
