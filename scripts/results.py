"""Measure the tables of docs/results.md, and write each in its place there.

    python scripts/results.py SECTION ... [--page PAGE]
    python scripts/results.py offline online --also HEURISTIC ...

The rest of the page stays as it is. With --also, the tables gain those rules, and are only
printed. Sections that end in _timed need an idle machine, and the others depend on no clock. The
public sets need JAXPACK_DATA.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks import box_sets, hard_sets, multi_sets, online_sets, pages, stock
from benchmarks.blind_tests import with_verdicts
from benchmarks.tools import SEED, percents, public, table

from jaxpack import Data, Packing, pack_items, score_heuristics
from jaxpack.data.optima import read_optima

TIME_LIMIT = 5


def offline(*extra: str) -> str:
    """Mean excess over the LP bound. It prints where an evolved rule loses to BFD."""
    names = ["bfd", "smin", "gp2", "gp13", "general", "general-2", "general-3", *extra]
    rows, losses = [], []
    kinds = {"The paper's 32 conditions": Data(kind="paper_all", instances=50)}
    shapes = {"Bell-shaped": "normal", "Skewed": "skewed", "Two-peaked": "bimodal"}
    shapes |= {"Weibull": "weibull", "Triplets": "triplet"}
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
            if (more := (scores.bins[4:7] - scores.bfd).mean(axis=1)).max() > 0:
                bins = f"{scores.bfd.mean():.2f}", *(f"{n:+.2f}" for n in more)
                losses.append([scores.chunk.set_name, *bins])
        rows.append([label, *percents(np.mean(excess, axis=0))])
    print(table(["Condition", "BFD's bins", *names[4:7]], losses))
    return table(["Sizes", *(f"`{name}`" for name in names), "`pack_items` by default"], rows)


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
        f"{longest:.2f} s, with any compiling. On a busier machine, fewer of Hard28 may be "
        "found in time."
    )


def _sequences(settings: dict[str, dict[str, object]]) -> str:
    """A column for each of the settings, and the bound that the last one proves."""
    rows = []
    corpora = [("Wikipedia", 512, max_items) for max_items in (None, 3, 2)] + [("SQuAD", 384, None)]
    for name, capacity, max_items in corpora:
        path = public(f"sequence_packing/{name.lower()}_{capacity}.csv")
        sizes, counts = np.loadtxt(path, int, delimiter=",", skiprows=1).T
        pack = partial(pack_items, sizes, capacity, counts=counts, max_items=max_items)
        packings = [pack(**setting) for setting in settings.values()]
        numbers = *(packing.num_bins for packing in packings), packings[-1].lower_bound
        rows.append([name, max_items or "none", *(f"{number:,}" for number in numbers)])
    return table(["Corpus", "`max_items`", *settings, "`lower_bound`"], rows)


# Each gives the text of the page's block of that name.
SECTIONS: dict[str, Callable[..., str]] = {
    "offline": offline,
    "online": online_sets.published,
    "online_generated": online_sets.generated,
    "online_lengths": online_sets.by_length,
    "online_classic": online_sets.classic,
    "online_sorted": online_sets.when_sorted,
    "online_changing": hard_sets.changing,
    "wrong_count": hard_sets.wrong_count,
    "trained_timed": online_sets.trained,
    "stress_timed": hard_sets.stressed,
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
    "stacking_timed": box_sets.trained,
    "stacking": box_sets.shipped,
    "stacking_untrained": box_sets.untrained,
}
_TAKE_RULES = [name for name in SECTIONS if name.startswith(("offline", "online"))]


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
        text = text if arguments.also else with_verdicts(name, text)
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
