"""A plain check and brute force for stock of one dimension. They share no code with jaxpack."""

import functools
import math
from fractions import Fraction


def exact(number):
    return Fraction(str(number))


def price(entry):
    return exact(entry.size if entry.cost is None else entry.cost)


def holds(entry, pieces, kerf=0, trim=0, max_items=None):
    """`pieces` are (size, group). A stock's own kerf and trim replace the job's."""
    own_kerf, own_trim = getattr(entry, "kerf", None), getattr(entry, "trim", None)
    kerf = exact(kerf if own_kerf is None else own_kerf)
    trim = exact(trim if own_trim is None else own_trim)
    groups = {group for _, group in pieces}
    length = sum(exact(size) for size, _ in pieces) + kerf * (len(pieces) - 1)
    return (
        len(groups) == 1
        and entry.group in (None, *groups)
        and length + 2 * trim <= exact(entry.size)
        and len(pieces) <= min(max_items or math.inf, entry.max_items or math.inf)
    )


def optima(sizes, stock, groups, rules):
    """The least cost and the fewest bins, by trying every bin for the first item that is left."""
    pieces = list(zip(sizes, groups or [None] * len(sizes), strict=True))
    subsets = range(1, 1 << len(sizes))
    members = {s: [piece for i, piece in enumerate(pieces) if s >> i & 1] for s in subsets}
    fits = [(s, k) for s in subsets for k, e in enumerate(stock) if holds(e, members[s], **rules)]
    prices = list(map(price, stock))

    @functools.cache
    def best(left, supplies):
        cost = bins = math.inf if left else 0
        for subset, k in fits:
            if subset & left == subset and subset & left & -left and supplies[k]:
                rest = best(left ^ subset, (*supplies[:k], supplies[k] - 1, *supplies[k + 1 :]))
                cost, bins = min(cost, prices[k] + rest[0]), min(bins, 1 + rest[1])
        return cost, bins

    return best(subsets[-1], tuple(math.inf if e.count is None else e.count for e in stock))
