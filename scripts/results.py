"""The tables of docs/results.md that no single command prints.

    python scripts/results.py offline [HEURISTIC ...]
    python scripts/results.py online [HEURISTIC ...]
    python scripts/results.py classic
    python scripts/results.py sequences

The last two, and the public sets of `online`, need JAXPACK_DATA.
"""

import os
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from benchmarks.tools import table

from jaxpack import Data, compare_heuristics, pack_items, score_heuristics
from jaxpack.formats.optima import read_optima

SEED = 2007  # no shipped rule was trained or chosen with it
TIME_LIMIT = 5


def public(path: str) -> Path:
    folder = os.environ.get("JAXPACK_DATA") or sys.exit("Set JAXPACK_DATA. See docs/results.md.")
    return Path(folder, path)


def percents(values: Iterable[float]) -> list[str]:
    return [f"{value:.2f}%" for value in values]


def offline(*extra: str) -> None:
    """Mean excess over the LP bound, and where `general` loses to BFD."""
    names, rows, losses = ["bfd", "smin", "gp2", "gp13", "general", *extra], [], []
    kinds = {"The paper's 32 conditions": Data(kind="paper_all", instances=50)}
    kinds |= {shape: Data(shapes=shape, instances=30) for shape in ("normal", "skewed", "bimodal")}
    for label, data in kinds.items():
        excess = []
        for scores in score_heuristics(names, data, bound="lp", seed=SEED):
            batch = scores.chunk.batch
            instances = zip(batch.sizes, batch.capacities.tolist(), batch.counts, strict=True)
            default = [
                pack_items(sizes, capacity, counts=counts).num_bins
                for sizes, capacity, counts in instances
            ]
            ratios = np.vstack([scores.bins, default]) / scores.lower_bounds
            excess.append(100 * (ratios - 1).mean(axis=1))
            if (more := (scores.bins[4] - scores.bfd).mean()) > 0:
                losses.append([scores.chunk.set_name, f"{scores.bfd.mean():.2f}", f"{more:+.2f}"])
        rows.append([label, *percents(np.mean(excess, axis=0))])
    print(table(["Sizes", *names, "pack_items"], rows))
    print(table(["Condition", "BFD's bins", "general"], losses))


def online(*extra: str) -> None:
    """Total bins over the total of ceil(sum / capacity), on generated instances and public sets."""
    names = ["first-fit", "best-fit", "sum-of-squares", "online-or", "online-weibull", *extra]
    kinds = {
        f"Like OR{i}": Data(ranges=[[20, 100]], items=[n], instances=2000)
        for i, n in enumerate((120, 250, 500, 1000), 1)
    }
    kinds["Like Weibull 5k"] = Data(
        capacity=100, ranges=[[1, 100]], items=[5000], shapes="weibull", instances=200
    )
    if os.environ.get("JAXPACK_DATA"):
        kinds |= {f"OR{i}": Data(path=str(public(f"orlib/binpack{i}.txt"))) for i in range(1, 5)}
        kinds["Weibull 5k"] = Data(path=str(public("funsearch/weibull5k.txt")))
    rows = []
    for label, data in kinds.items():
        (result,) = compare_heuristics(names, data, bound="l1", seed=SEED).sets
        rows.append([label, *percents(100 * (result.mean_bins / result.theor - 1))])
    print(table(["Set", *names], rows))


def classic() -> None:
    """Optima found among BPPLIB's 1,615 instances."""
    optima, methods, longest = read_optima(public("bpplib/optima.csv")), Counter(), 0.0
    totals = defaultdict(lambda: np.zeros(6))
    for path in sorted(public("bpplib/bpp").rglob("*.txt")):
        _, capacity, *sizes = map(int, path.read_text().split())
        packings = [pack_items(sizes, capacity, heuristic="bfd"), pack_items(sizes, capacity)]
        started = time.perf_counter()
        packings.append(found := pack_items(sizes, capacity, time_limit=TIME_LIMIT))
        seconds = time.perf_counter() - started
        assert found.lower_bound <= optima[path.stem] <= found.num_bins, path
        solved = [packing.num_bins == optima[path.stem] for packing in packings]
        totals[path.parent.name] += [1, *solved, found.optimal, seconds]
        stages = [stage for stage in found.method.split(" + ") if stage in ("lp", "repack")]
        methods[stages[0] if stages else "a rule"] += solved[-1]
        longest = max(longest, seconds)
    totals["All"] = sum(totals.values())
    rows = [
        [name, *(f"{n:,.0f}" for n in total[:5]), f"{total[5] / total[0]:.2f}"]
        for name, total in totals.items()
    ]
    packers = "BFD", "Default", f"time_limit={TIME_LIMIT}"
    print(table(["Set", "Instances", *packers, "Proven", "Mean seconds"], rows))
    print(f"The longest took {longest:.2f} s. Optima by method: {dict(methods)}")


def sequences() -> None:
    rows = []
    for name, capacity in ("wikipedia", 512), ("squad", 384):
        path = public(f"sequence_packing/{name}_{capacity}.csv")
        sizes, counts = np.loadtxt(path, int, delimiter=",", skiprows=1).T
        settings = {"heuristic": "bfd"}, {}, {"time_limit": 10}
        packings = [pack_items(sizes, capacity, counts=counts, **setting) for setting in settings]
        bins = [packing.num_bins for packing in packings]
        numbers = counts.sum(), *bins, packings[-1].lower_bound
        rows.append([name, *(f"{number:,}" for number in numbers)])
    print(table(["Corpus", "Sequences", "BFD", "Default", "time_limit=10", "LP bound"], rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (offline, online, classic, sequences)}
    if not sys.argv[1:] or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
