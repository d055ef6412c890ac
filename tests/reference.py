"""Plain Python versions of what the engine does. They share no code with jaxpack."""

import math
import re

import numpy as np

F = np.float32
TABLE_I = [
    "NOP",
    "A=A+R1",
    "A=A+R2",
    "A=A+R3",
    "A=A+R4",
    "A=A+R5",
    "A=A+B",
    "A=A*R1",
    "A=A*R2",
    "A=A*R3",
    "A=A*R4",
    "A=A*R5",
    "A=A*B",
    "A=sqrt(A)",
    "A=A^2",
    "A=A+1",
    "A=A+2",
    "A=A+1/2",
    "A=-A",
    "B=A",
    "A=B",
    "A=A-B",
    "A=R5-R4",
    "A=abs(A)",
]
ITEM_NAMES = ["R1", "R2", "R3", "R4", "R5", "big", "s"]
GAP_NAMES = [
    "rest",
    "rest2",
    "item",
    "new",
    "full",
    "match",
    "demand",
    "n_gap",
    "n_rest",
    "stock",
    "glut",
    "waste",
    "dead",
    "roomy",
    "narrow",
    "misfit",
    "cover",
    "extra",
    "early",
]
FURTHER_NAMES = [
    *("sand", "need", "third", "uneven", "shut", "loss", "coarse", "lone"),
    *("pair", "no_pair", "log_gap"),
]
_FUNCTIONS = {
    "sqrt": lambda a: np.sqrt(abs(a)),
    "exp": lambda a: np.exp(np.minimum(a, F(60))),
    "max": np.maximum,
}


def compiled(instructions, F=F):
    """An instruction's spelling is nearly a Python statement already."""
    lines = [text.replace("^", "**") for text in instructions if text != "NOP"]
    lines = [re.sub(r"^A=A\*(.+\*.+)", r"A=A*(\1)", line) for line in lines]
    code = compile("\n".join(line + "\nA=F(A)" for line in lines), "program", "exec")

    def run(registers):
        names = {
            "A": F(0),
            "B": F(0),
            "F": F,
            **_FUNCTIONS,
            **{k: F(v) for k, v in registers.items()},
        }
        with np.errstate(all="ignore"):
            exec(code, names)
        return float(names["A"])

    return run


class Packer:
    """Algorithm 1 as printed. `close` says whether float32 could have flipped a choice."""

    def __init__(self, item_program=(), gap_program=None):
        self.item_program = compiled(item_program)
        self.gap_program = None if gap_program is None else compiled(gap_program)
        self.reads_misfit = "misfit" in str(gap_program)
        self.precise_gap_program = compiled(gap_program or (), np.float64)

    def offline(self, sizes, capacity):
        self._start(capacity)
        o = np.bincount([s for s in sizes if s], minlength=capacity + 1).tolist()
        while clashes := [s for s in range(1, capacity + 1) if self.g[s] < o[s]]:
            left = [s for s in range(1, capacity + 1) if o[s]]
            item = self._best(clashes, [self._priority(s, o, left) for s in clashes])
            spare = [max(g - n, 0) for g, n in zip(self.g, o, strict=True)]
            wanted = {s: o[s] - self.g[s] for s in clashes}
            self.left = dict(enumerate(o))
            rest = self._place(item, spare, wanted)
            o[item] -= 1
            if rest >= clashes[0] and self.g[rest] > o[rest]:
                self.room += rest
        return max(self.bins, len(sizes) > 0)

    def online(self, sizes, capacity):
        self._start(capacity)
        seen = self.left = {}
        for item in filter(None, sizes):
            seen[item] = seen.get(item, 0) + 1
            rest = self._place(item, list(self.g), seen)
            self.room += rest if rest >= min(seen) else 0
        return max(self.bins, len(sizes) > 0)

    def _start(self, capacity):
        self.capacity, self.g = capacity, [0] * (capacity + 1)
        self.bins, self.room, self.close, self.moves = 0, 0, False, []

    def _priority(self, s, o, left):
        big, scale = 2 * s > self.capacity, F(self.capacity)
        values = F(s) / scale, F(left[-1]) / scale, F(left[0]) / scale, o[s], self.g[s], big, s
        a = self.item_program(dict(zip(ITEM_NAMES, values, strict=True)))
        f = F(1e-4) if math.isnan(a) else min(abs(F(a)) + F(1e-4), F(1e28))
        return float(f * F(o[s] - self.g[s]))

    def _place(self, item, spare, wanted):
        gaps = [s for s in range(item, self.capacity) if spare[s]] + [self.capacity]
        gap = gaps[0]
        if self.gap_program:
            registers = [self._registers(item, gap, spare, wanted) for gap in gaps]
            # Scores that only rounding makes equal are a near-tie too.
            self._best(gaps, list(map(self.precise_gap_program, registers)), 1e-5)
            scores = list(map(self.gap_program, registers))
            gap = self._best(gaps, scores, 1e-5)
            # Two leftovers can have the same misfit, which float32 then rounds apart.
            top = scores[gaps.index(gap)]
            tied = [
                round(r["misfit"], 9) for r, s in zip(registers, scores, strict=True) if s == top
            ]
            self.close |= self.reads_misfit and len(set(tied)) == 1 < len(tied)
        self.moves.append([item, gap])
        if gap == self.capacity:
            self.bins += 1
        else:
            self.g[gap] -= 1
            self.room -= gap
        if gap > item:
            self.g[gap - item] += 1
        return gap - item

    def _registers(self, item, gap, spare, wanted):
        S, r, new = self.capacity, gap - item, gap == self.capacity
        low, high, count = min(wanted), max(wanted), sum(wanted.values())
        volume = sum(size * n for size, n in wanted.items())
        waste, mean_items = max(0, r - r // low * high), r * count / volume
        values = (
            *(r / S, (r / S) ** 2, item / S, new, r == 0, r in wanted),
            wanted.get(r, 0) * (high - low + 1) / count,
            *(spare[gap], spare[r], spare[gap] / (1 + spare[gap]), spare[r] / (1 + spare[r])),
            *(10 * waste / S, waste > 0, r > high, 0 < mean_items < 1 and r not in wanted),
            abs(mean_items - round(mean_items)),
            *(new * min(self.room / volume, 2), new and self.room >= volume, new * 10 / count**0.5),
        )
        tiny = sum(n for size, n in self.left.items() if size <= S // 15)
        per_bin, spread, shut = S * count / volume, (high - low + 1) * count, r < low
        unmatched = r > 0 and r not in wanted
        further = (
            16 * tiny >= sum(self.left.values()),
            new * min(max(volume - self.room, 0) / S, 3),
            *(new and item > S / 3, new * 3 * abs(per_bin - round(per_bin))),
            *(shut, shut * 10 * r / S, shut and per_bin < 3, unmatched and low <= r < 2 * low),
            0 if new else max(1 - abs(gap * count - 2 * volume) / spread, 0),
            (unmatched and abs(r * count - 2 * volume) >= spread) * math.log2(1 + count),
            math.log2(1 + spare[gap]),
        )
        return dict(zip(GAP_NAMES + FURTHER_NAMES, values + further, strict=True))

    def _best(self, options, scores, floor=0):
        """The first of the highest. NaN ranks below everything."""
        ranks = [(False, 0) if math.isnan(score) else (True, score) for score in scores]
        at = ranks.index(max(ranks))
        top = scores[at]
        self.close |= any(0 < top - score < 1e-5 * abs(top) + floor for score in scores)
        return options[at]


def fit(sizes, capacity, best):
    """The bin of each item under first fit or best fit, in the order given."""
    rooms, bins = [], []
    for size in sizes:
        fits = [i for i, room in enumerate(rooms) if room >= size] or [len(rooms)]
        rooms += [capacity] * (fits[0] == len(rooms))
        bins.append(min(fits, key=rooms.__getitem__) if best else fits[0])
        rooms[bins[-1]] -= size
    return bins


def bfd(sizes, capacity):
    return len(set(fit(sorted(sizes, reverse=True), capacity, best=True)))


def ffd(sizes, capacity):
    return len(set(fit(sorted(sizes, reverse=True), capacity, best=False)))


def l2(sizes, capacity):
    """Martello and Toth's definition, for every threshold."""
    bounds = []
    for k in range(capacity // 2 + 1):
        alone = [s for s in sizes if s > capacity - k]
        big = [s for s in sizes if capacity - k >= s > capacity / 2]
        small = [s for s in sizes if capacity / 2 >= s >= k]
        spill = sum(small) - (len(big) * capacity - sum(big))
        bounds.append(len(alone) + len(big) + max(0, -(-spill // capacity)))
    return max(bounds)


def optimum(sizes, capacity):
    """By dynamic programming over subsets, for a dozen items or so."""
    best = {0: (1, 0)}
    for subset in range(1, 1 << len(sizes)):
        before = [(best[subset ^ 1 << i], size) for i, size in enumerate(sizes) if subset >> i & 1]
        best[subset] = min(
            (n, used + s) if used + s <= capacity else (n + 1, s) for (n, used), s in before
        )
    return best[(1 << len(sizes)) - 1][0]


def random_item_program(rng, length=10):
    return [TABLE_I[rng.integers(1, 24) * (rng.random() > 1 / 3)] for _ in range(length)]


def random_extended_program(rng, names, length=12):
    forms = ["A=A+{}"] * 8 + ["A=A-{}", "A=A*{}", "A=A/(1+abs({}))", "A=max(A,{})"]
    forms += ["A=sqrt(A)", "A=A^2", "B=A", "A=exp(A)", "A=-A"]
    terms = (f"{rng.uniform(0.1, 3):.3f}*{rng.choice([*names, 'B'])}" for _ in range(length))
    return [str(rng.choice(forms)).format(term) for term in terms]


def random_sizes(rng, capacity, most=60):
    low = rng.integers(1, capacity // 3 + 2)
    return rng.integers(low, rng.integers(low, capacity + 1) + 1, rng.integers(1, most)).tolist()


def histograms(instances, capacity):
    return np.array(
        [np.bincount(np.array(sizes, int), minlength=capacity + 1) for sizes in instances]
    )
