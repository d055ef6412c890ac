"""Measure the tables of docs/results.md, and write each in its place there.

    python scripts/results.py SECTION ... [--page PAGE]
    python scripts/results.py offline online --also HEURISTIC ...

The rest of the page stays as it is. With --also, the tables gain those rules, and are only
printed. Sections that end in _timed need an idle machine, and the others depend on no clock. The
public sets need JAXPACK_DATA.
"""

import argparse
import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks import multi_sets, pages, stock
from benchmarks.tools import public, table

from jaxpack import Data, Packing, compare_heuristics, pack_items, score_heuristics
from jaxpack.formats.optima import read_optima

SEED = 2007  # no shipped rule was trained or chosen with it
TIME_LIMIT = 5
ONLINE = "online-general", "online-or", "online-weibull"
FUNSEARCH = 5.30, 4.19, 3.11, 2.47, 0.68  # published, for the public sets of `online`


def percents(values: Iterable[float]) -> list[str]:
    return [f"{value:.2f}%" for value in values]


def offline(*extra: str) -> str:
    """Mean excess over the LP bound. It prints where `general` or `general-2` loses to BFD."""
    names, rows, losses = ["bfd", "smin", "gp2", "gp13", "general", "general-2", *extra], [], []
    kinds = {"The paper's 32 conditions": Data(kind="paper_all", instances=50)}
    shapes = {"Bell-shaped": "normal", "Skewed": "skewed", "Two-peaked": "bimodal"}
    kinds |= {label: Data(shapes=shape, instances=30) for label, shape in shapes.items()}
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
            if (more := (scores.bins[4:6] - scores.bfd).mean(axis=1)).max() > 0:
                bins = f"{scores.bfd.mean():.2f}", *(f"{n:+.2f}" for n in more)
                losses.append([scores.chunk.set_name, *bins])
        rows.append([label, *percents(np.mean(excess, axis=0))])
    print(table(["Condition", "BFD's bins", *names[4:6]], losses))
    return table(["Sizes", *(f"`{name}`" for name in names), "`pack_items` by default"], rows)


def _online_table(kinds: dict[str, Data], extra: Iterable[str], *published: list[str]) -> str:
    """Total bins over the total of ceil(sum / capacity)."""
    names = ["first-fit", "best-fit", "sum-of-squares", *ONLINE, *extra]
    columns = []
    for data in kinds.values():
        (result,) = compare_heuristics(names, data, bound="l1", seed=SEED).sets
        columns.append(percents(100 * (result.mean_bins / result.theor - 1)))
    rows = zip((f"`{name}`" for name in names), *columns, strict=True)
    return table(["", *kinds], [*rows, *published])


def online(*extra: str) -> str:
    kinds = {f"OR{i}": Data(path=str(public(f"orlib/binpack{i}.txt"))) for i in range(1, 5)}
    kinds["Weibull 5k"] = Data(path=str(public("funsearch/weibull5k.txt")))
    return _online_table(kinds, extra, ["FunSearch", *percents(FUNSEARCH)])


def online_generated(*extra: str) -> str:
    kinds = {
        f"Like OR{i}": Data(ranges=[[20, 100]], items=[n], instances=2000)
        for i, n in enumerate((120, 250, 500, 1000), 1)
    }
    kinds["Like Weibull 5k"] = Data(
        capacity=100, ranges=[[1, 100]], items=[5000], shapes="weibull", instances=200
    )
    return _online_table(kinds, extra)


def online_lengths(*extra: str) -> str:
    """Mean bins over best fit's, by number of items, on shapes that `online-general` never met."""
    names, lengths = ["best-fit", *ONLINE, *extra], (20, 50, 100, 200, 500, 1000, 5000)
    shapes = {"normal": "bell-shaped", "skewed": "skewed", "bimodal": "two-peaked"}
    shapes["weibull"] = "Weibull"
    ratios = np.zeros((len(shapes), len(names), len(lengths)))  # to best fit; its own to the bound
    for (row, shape), (column, n) in itertools.product(enumerate(shapes), enumerate(lengths)):
        data = Data(shapes=shape, items=[n], instances=min(1000, 100_000 // n))
        found = list(score_heuristics(names, data, bound="l1", seed=SEED))
        bins = np.hstack([scores.bins for scores in found])
        bounds = np.hstack([scores.lower_bounds for scores in found])
        ratios[row, :, column] = np.vstack([bins[0] / bounds, bins[1:] / bins[0]]).mean(axis=1)
    excess = 100 * (ratios - 1)
    best_fit, *others = excess.mean(axis=0)
    labels = [f"`{name}`" for name in names[1:]]
    labels += [f"`{names[1]}`, {label} alone" for label in shapes.values()]
    rows = [
        [label, *(f"{value:+.2f}%" for value in values)]
        for label, values in zip(labels, [*others, *excess[:, 1]], strict=True)
    ]
    first = ["`best-fit`, over ceil(sum / capacity)", *percents(best_fit)]
    return table(["Items", *(f"{n:,}" for n in lengths)], [first, *rows])


def _classic_packings(**settings: object) -> Iterator[tuple[str, Packing, bool, float]]:
    """Each of BPPLIB's instances: its set, its packing, whether that is optimal, the seconds."""
    optima = read_optima(public("bpplib/optima.csv"))
    for path in sorted(public("bpplib/bpp").rglob("*.txt")):
        _, capacity, *sizes = map(int, path.read_text().split())
        started = time.perf_counter()
        found = pack_items(sizes, capacity, **settings)
        seconds = time.perf_counter() - started
        assert found.lower_bound <= optima[path.stem] <= found.num_bins, path
        name = path.parent.name.replace("_", " ").title()
        yield name, found, found.num_bins == optima[path.stem], seconds


def classic() -> str:
    totals = defaultdict(lambda: np.zeros(4, int))
    pairs = zip(_classic_packings(heuristic="bfd"), _classic_packings(), strict=True)
    for (name, _, by_bfd, _), (_, found, solved, _) in pairs:
        totals[name] += [1, by_bfd, solved, found.optimal]
    totals["All"] = sum(totals.values())
    rows = [[name, *(f"{n:,}" for n in total)] for name, total in totals.items()]
    return table(["Set", "Instances", "BFD", "Default", "Proven"], rows)


def classic_timed() -> str:
    totals, methods, longest = defaultdict(lambda: np.zeros(4)), Counter(), 0.0
    for name, found, solved, seconds in _classic_packings(time_limit=TIME_LIMIT):
        totals[name] += [1, solved, found.optimal, seconds]
        stages = [stage for stage in found.method.split(" + ") if stage in ("lp", "repack")]
        methods[stages[0] if stages else "rule"] += solved
        longest = max(longest, seconds)
    totals["All"] = sum(totals.values())
    rows = [
        [name, *(f"{n:,.0f}" for n in total[:3]), f"{total[3] / total[0]:.2f}"]
        for name, total in totals.items()
    ]
    return (
        table(["Set", "Instances", f"`time_limit={TIME_LIMIT}`", "Proven", "Mean seconds"], rows)
        + f"\nOf the {methods.total():,}, BFD or a shipped rule made {methods['rule']:,}, "
        f"repacking {methods['repack']:,}, and the LP {methods['lp']:,}. The longest run took\n"
        f"{longest:.2f} s. On a busier machine, fewer of Hard28 may be found in time."
    )


def _sequences(settings: dict[str, dict[str, object]]) -> str:
    """A column for each of the settings, and the bound that the last one proves."""
    rows = []
    corpora = [("Wikipedia", 512, cap) for cap in (None, 3, 2)] + [("SQuAD", 384, None)]
    for name, capacity, cap in corpora:
        path = public(f"sequence_packing/{name.lower()}_{capacity}.csv")
        sizes, counts = np.loadtxt(path, int, delimiter=",", skiprows=1).T
        pack = partial(pack_items, sizes, capacity, counts=counts, max_items=cap)
        packings = [pack(**setting) for setting in settings.values()]
        numbers = *(packing.num_bins for packing in packings), packings[-1].lower_bound
        rows.append([name, cap or "none", *(f"{number:,}" for number in numbers)])
    return table(["Corpus", "`max_items`", *settings, "`lower_bound`"], rows)


# Each gives the text of the page's block of that name.
SECTIONS: dict[str, Callable[..., str]] = {
    "offline": offline,
    "online": online,
    "online_generated": online_generated,
    "online_lengths": online_lengths,
    "classic": classic,
    "classic_timed": classic_timed,
    "sequences": partial(_sequences, {"BFD": {"heuristic": "bfd"}, "Default": {}}),
    "sequences_timed": partial(_sequences, {"`time_limit=10`": {"time_limit": 10}}),
    "stock": partial(stock.results, SEED, timed=False),
    "stock_timed": partial(stock.results, SEED, timed=True),
    "multi_rules": multi_sets.rules,
    "multi_timed": partial(multi_sets.searched, [(name, None) for name in multi_sets.SETS]),
    "sheets_timed": partial(multi_sets.searched, [(name, 2) for name in [*multi_sets.SETS][:2]]),
    "boxes_timed": partial(multi_sets.searched, [("MPV", 5)]),
}
_TAKE_RULES = "offline", "online", "online_generated", "online_lengths"


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument(
        "names", nargs="+", choices=SECTIONS, metavar="SECTION", help=", ".join(SECTIONS)
    )
    parser.add_argument("--also", nargs="+", default=[], metavar="HEURISTIC")
    parser.add_argument("--page", type=Path, default=pages.DOCS / "results.md")
    arguments = parser.parse_args()
    if arguments.also and not set(arguments.names) <= set(_TAKE_RULES):
        parser.error(f"--also goes only with {', '.join(_TAKE_RULES)}.")
    page = arguments.page
    for name in arguments.names:
        started = time.perf_counter()
        text = SECTIONS[name](*arguments.also)
        print(f"{text}\n({name} took {time.perf_counter() - started:.0f} s)\n", flush=True)
        if arguments.also:
            continue
        old = page.read_text("utf-8") if page.exists() else ""
        if name not in pages.blocks(old):
            old += f"\n{pages.block(name, '')}\n"
            print(f"{page} had no block {name}, so it now ends with one.")
        page.write_text(pages.with_block(old, name, text), "utf-8")


if __name__ == "__main__":
    main()
