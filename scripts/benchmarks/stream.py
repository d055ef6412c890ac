"""`pack_stream` beside packing everything at once, and its memory as a stream goes on."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import jaxpack
from benchmarks.tools import in_process, table, timed

ITEMS = 300_000

_LONG_STREAM = """
import sys, numpy as np, jaxpack
rng = np.random.default_rng(0)
chunks = (rng.lognormal(6.5, 1, 10_000) for _ in range(int(sys.argv[1]) // 10_000))
lengths = (length for chunk in chunks for length in chunk.astype(int).clip(1, 8192).tolist())
packs = volume = 0
for pack in jaxpack.pack_stream(lengths, 8192):
    packs, volume = packs + 1, volume + sum(pack)
print(packs, -(-volume // 8192))
"""


def distributions() -> Iterator[tuple[str, np.ndarray, int]]:
    rng = np.random.default_rng
    for capacity in 512, 8192, 131_072:
        lengths = rng(0).lognormal(np.log(capacity / 8), 1, ITEMS)
        yield "Log-normal", lengths.astype(int).clip(1, capacity), capacity
    for capacity in 512, 8192:
        yield "Uniform", rng(0).integers(1, capacity + 1, ITEMS), capacity
    if data := os.environ.get("JAXPACK_DATA"):
        for name, capacity in ("Wikipedia", 512), ("SQuAD", 384):
            path = Path(data, f"sequence_packing/{name.lower()}_{capacity}.csv")
            sizes, counts = np.loadtxt(path, int, delimiter=",", skiprows=1).T
            yield name, rng(0).permutation(sizes.repeat(counts))[:ITEMS], capacity


def _streamed(lengths: list[int], capacity: int) -> int:
    return sum(1 for _ in jaxpack.pack_stream(lengths, capacity))


def section() -> dict[str, object]:
    rows = []
    for name, lengths, capacity in distributions():
        at_once = jaxpack.pack_items(lengths, capacity).num_bins
        seconds, packs = timed(partial(_streamed, lengths.tolist(), capacity))
        counts = (f"{count:,}" for count in (capacity, len(lengths), at_once, packs))
        rows.append([name, *counts, f"{packs / at_once - 1:.3%}", f"{seconds:.1f}"])
    header = "Lengths", "Capacity", "Items", "`pack_items`", "`pack_stream`", "Excess", "Seconds"
    return {"stream": table(header, rows)}


def memory_section() -> dict[str, object]:
    rows = []
    for items in 10**6, 10**7:
        seconds, peak, (output,) = in_process("-c", _LONG_STREAM, str(items))
        packs, bound = map(int, output.split())
        excess = f"{packs / bound - 1:.4%}"
        rows.append([f"{items:,}", f"{packs:,}", excess, f"{peak:,.0f}", f"{seconds:.1f}"])
    header = "Items", "Packs", "Above the bound", "Peak MiB", "Seconds"
    return {"stream_memory": table(header, rows)}
