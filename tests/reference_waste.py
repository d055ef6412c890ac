"""Waste rules by their definition, with every count taken afresh. No code is jaxpack's."""

from fractions import Fraction
from math import log2

OF_COUNT = ["log_items_to_come", "log_room_over_need"]


def registers(gap, gaps, open_gaps, seen, to_come, capacity):
    """`open_gaps` are those before the move. For a leftover, `gaps` holds that one too."""
    n, low, mean = len(seen), min(seen), Fraction(sum(seen), len(seen))
    usable = [g for g in open_gaps if g >= low]
    falls = sum(later < earlier for at, later in enumerate(seen) for earlier in seen[:at])
    rises = sum(later > earlier for at, later in enumerate(seen) for earlier in seen[:at])

    def leaving_under(parts):
        return log2(1 + parts * sum(0 <= parts * (gap - s) < capacity for s in seen) / n)

    return {
        "log_gap_size": log2(gap / capacity),
        "share_that_fit": sum(size <= gap for size in seen) / n,
        "log_snug_items": leaving_under(16),
        "log_tight_items": leaving_under(50),
        "log_similar_gaps": log2(sum(50 * abs(g - gap) <= capacity for g in gaps)),
        "log_equal_gaps": log2(gaps.count(gap)),
        "too_small": gap < low,
        "unfillable": max(gap - gap // low * max(seen), 0) / gap,
        "misfit": abs(gap / mean - round(gap / mean)),
        "log_mean_item": log2(mean / capacity),
        "log_open_bins": log2(1 + len(usable)),
        "sortedness": ((1 + abs(falls - rises)) / (1 + falls + rises)) ** 4 * (n - 1) / (n + 3),
        "log_items_seen": log2(n),
        "log_room_over_past": log2(sum(usable) / (sum(seen) + capacity / 100) + 0.004),
        "early": n**-0.5,
        "log_items_to_come": log2(1 + to_come),
        "log_room_over_need": log2(sum(usable) / (to_come * mean + capacity / 100) + 0.004),
    }


def pack(sizes, capacity, number, weights, classes=None, lead=None, small=0):
    """Return each item's bin under a weighted sum, and whether any choice was a near-tie.

    With a `lead`, no bin is opened by choice while there are over so many times best fit's.
    An item below `small` takes the tightest gap.
    """
    rooms, bins, close, of_best_fit = [], [], False, []
    for at, item in enumerate(sizes):
        of_best_fit += [capacity] * (max(of_best_fit, default=0) < item)
        of_best_fit[of_best_fit.index(min(room for room in of_best_fit if room >= item))] -= item
        open_gaps, to_come = [room for room in rooms if room], len(sizes) - at - 1

        def waste(gap, gaps, open_gaps=open_gaps, seen=sizes[: at + 1], to_come=to_come):
            if gap in (0, capacity):
                return 0
            values = registers(gap, gaps, open_gaps, seen, to_come, capacity)
            odds = 2 ** (number + sum(w * float(values[name]) for name, w in weights.items()))
            return gap * odds / (1 + odds)

        fits = sorted({gap for gap in open_gaps if gap >= item})
        if classes:
            fits = sorted({gap * classes // capacity: gap for gap in fits[::-1]}.values())
        may_open = to_come or not set(OF_COUNT) & set(weights)
        if not fits or (may_open and not (lead and len(rooms) > lead * len(of_best_fit))):
            fits.append(capacity)
        fits = fits[:1] if item < small else fits
        rise = [waste(g - item, [*open_gaps, g - item]) - waste(g, open_gaps) for g in fits]
        close |= sum(value - min(rise) < 1e-5 * abs(value) for value in rise) > 1
        gap = fits[rise.index(min(rise))]
        rooms += [capacity] * (gap == capacity)
        bins.append(rooms.index(gap))
        rooms[bins[-1]] -= item
    return bins, close
