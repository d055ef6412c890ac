"""`pack_items` beside other packers."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import binpacking
import lightbinpack
import numpy as np

import jaxpack
from benchmarks.tools import in_process, table, timed

CONTEXTS = 512, 8_192, 32_768, 131_072
# From a generator, a capacity and a count. Lengths above the capacity are cut to it.
LENGTHS: dict[str, Callable[[np.random.Generator, int, int], np.ndarray]] = {
    "Log-normal": lambda rng, capacity, n: rng.lognormal(np.log(capacity / 8), 1, n),
    "Bunched": lambda rng, capacity, n: rng.lognormal(np.log(capacity * 1800 / 8192), 0.55, n),
    "Short": lambda rng, capacity, n: rng.lognormal(np.log(200), 1, n),
    "Uniform": lambda rng, capacity, n: rng.integers(1, capacity + 1, n),
}

_WHOLE_CORPUS = """
import sys, time, numpy as np, jaxpack
counts = np.array(sys.argv[1:], int)
lengths = np.random.default_rng(0).permutation(np.repeat(np.arange(1, 513), counts))
started = time.perf_counter()
bins = jaxpack.pack_items(lengths, 512).assignment.max() + 1
print(time.perf_counter() - started, bins)
"""


def corpus() -> tuple[str, np.ndarray]:
    """Counts of the lengths 1 to 512."""
    if data := os.environ.get("JAXPACK_DATA"):
        path = Path(data, "sequence_packing/wikipedia_512.csv")
        counts = np.loadtxt(path, int, delimiter=",", skiprows=1)[:, 1]
        return "Wikipedia's token lengths (Krell et al., 2021)", counts
    return "Generated lengths", (1e5 * np.exp(-np.arange(512) / 200)).astype(int)


def section() -> dict[str, object]:
    source, counts = corpus()
    array = np.random.default_rng(0).choice(np.arange(1, 513), 10**6, p=counts / counts.sum())
    lengths = array.tolist()

    def ours(sizes: object) -> int:
        return jaxpack.pack_items(sizes, 512).assignment.max() + 1

    contenders = [
        ("`pack_items`, from an array", 10**6, lambda: ours(array)),
        ("`pack_items`, from a list", 10**6, lambda: ours(lengths)),
        ("`lightbinpack.obfd` (C++)", 10**6, lambda: len(lightbinpack.obfd(lengths, 512))),
        ("`pack_items`, from a list", 5000, lambda: ours(lengths[:5000])),
        (
            "`binpacking.to_constant_volume`",
            5000,
            lambda: len(binpacking.to_constant_volume(lengths[:5000], 512)),
        ),
    ]
    ours(array)
    rows = []
    for name, items, work in contenders:
        seconds, bins = timed(work, 5)
        rows.append([name, f"{items:,}", f"{bins:,}", f"{seconds:.3f}"])
    _, peak, (output,) = in_process("-c", _WHOLE_CORPUS, *map(str, counts))
    seconds, bins = map(float, output.split())
    return {
        "corpus": source,
        "packers": table(["", "Items", "Bins", "Seconds"], rows),
        "corpus_items": f"{counts.sum():,}",
        "corpus_seconds": f"{seconds:.1f}",
        "corpus_peak": f"{peak:,.0f}",
        "corpus_bins": f"{bins:,.0f}",
    }


def _assigned(lengths: object, capacity: int) -> jaxpack.Packing:
    packing = jaxpack.pack_items(lengths, capacity)
    assert len(packing.assignment)  # which is made on request
    return packing


def _context_rows(items: int, repeats: int) -> Iterator[list[str]]:
    for name, draw in LENGTHS.items():
        for capacity in CONTEXTS:
            array = draw(np.random.default_rng(0), capacity, items).astype(int).clip(1, capacity)
            lengths = array.tolist()
            packing = _assigned(array, capacity)  # this may compile
            theirs, bins = timed(partial(lightbinpack.obfd, lengths, capacity), repeats)
            ours = (
                timed(partial(_assigned, sizes, capacity), repeats)[0] for sizes in (lengths, array)
            )
            yield [
                name,
                f"{capacity:,}",
                f"{packing.num_bins:,}",
                f"{packing.num_bins - len(bins):+,}".replace("+0", "0"),
                "yes" if packing.optimal and packing.method == "bfd" else "no",
                f"{1000 * theirs:,.2f}" if theirs < 0.1 else f"{1000 * theirs:,.0f}",
                *(f"{seconds / theirs:.2f}" for seconds in ours),
            ]


def contexts(items: int = 10**6) -> dict[str, object]:
    header = "Lengths", "Capacity", "Bins", "Beside `obfd`", "BFD proven", "`obfd`, ms"
    header += "Time ratio, list", "Array"
    return {
        "many": table(header, _context_rows(items, repeats=3)),
        "few": table(header, _context_rows(1_000, repeats=9)),
    }
