"""Vectors, rectangles and boxes on the public sets, for docs/results.md."""

import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.tools import public, table
from jaxpack import Packing, pack_boxes, pack_rectangles, pack_vectors
from jaxpack.compute import Compute
from jaxpack.engine.counting import count_with_fills as count
from jaxpack.formats.benchmarks.files import read_multi_file
from jaxpack.formats.benchmarks.multidim import Listed
from jaxpack.instances.multidim.batch import concatenate
from jaxpack.programs.catalog import HeuristicLike, load_heuristic
from jaxpack.programs.multi_rules import BASELINES

_PACK: dict[str, Callable[..., Packing]] = {
    "vectors": pack_vectors,
    "rectangles": pack_rectangles,
    "boxes": pack_boxes,
}


class Public(NamedTuple):
    geometry: Any
    files: str
    options: dict[str, Any]
    best_known: str  # see docs/results.md for the sources


SETS = {
    "Rectangles, fixed": Public("rectangles", "rectangles/*.2bp", {"rotate": False}, "7,225"),
    "Rectangles, turning": Public("rectangles", "rectangles/*.2bp", {"rotate": True}, "6,976"),
    "Panigrahy": Public("vectors", "vectors/Panigrahy_instances.tar.gz", {}, "118,396"),
    "Triplet": Public("vectors", "vectors/Triplet_instances.tar.gz", {}, "18,600"),
    "MPV": Public("boxes", "boxes/mpv/*.txt", {"rotate": False, "support": False}, "9,772"),
    "thpack9": Public("boxes", "boxes/thpack9.txt", {"rotate": True, "support": False}, ""),
    "thpack9, supported": Public(
        "boxes", "boxes/thpack9.txt", {"rotate": True, "support": True}, ""
    ),
}


@cache
def instances(files: str) -> list[Listed]:
    def read(paths: Iterable[Path]) -> list[Listed]:
        return [listed for path in sorted(paths) for listed in read_multi_file(path)]

    if not files.endswith(".tar.gz"):
        return read(public("").glob(files))
    with tempfile.TemporaryDirectory() as folder, tarfile.open(public(files)) as archive:
        archive.extractall(folder, filter="data")
        return read(Path(folder).rglob("*.vbp"))


def once(name: str, rules: Iterable[HeuristicLike]) -> list[int]:
    options = SETS[name].options
    batch = concatenate([listed.batch(**options) for listed in instances(SETS[name].files)])
    return count(list(map(load_heuristic, rules)), batch, Compute())[0].sum(axis=1).tolist()


def rules() -> str:
    rows = []
    for name, (geometry, files, _, best_known) in SETS.items():
        names = BASELINES[geometry]
        *usual, shipped = once(name, [*names, f"general-{geometry}"])
        each = ", ".join(f"`{rule}` {bins:,}" for rule, bins in zip(names, usual, strict=True))
        rows.append([name, f"{len(instances(files)):,}", each, f"{shipped:,}", best_known])
    return table(["Set", "Instances", "Baselines", "Shipped rule", "Best known"], rows)


def search(name: str, every: int = 1, **settings: Any) -> np.ndarray:
    """Bins, proofs and seconds, by instance. One that may have compiled is packed again."""
    geometry, files, options, _ = SETS[name]
    pack, found, seen = partial(_PACK[geometry], **options, **settings), [], set()
    for listed in instances(files)[::every]:
        for _ in range(1 if (shape := listed.sizes.shape) in seen else 2):
            started = time.perf_counter()
            packing = pack(listed.sizes, tuple(listed.capacity), counts=listed.counts)
        seen.add(shape)
        found.append([packing.num_bins, packing.optimal, time.perf_counter() - started])
    return np.array(found)


def searched(runs: Iterable[tuple[str, float | None]]) -> str:
    rows = []
    for name, time_limit in runs:
        bins, proven, seconds = search(name, time_limit=time_limit).T
        how = "Default" if time_limit is None else f"`time_limit={time_limit}`"
        rows.append(
            [name, how, f"{bins.sum():,.0f}", f"{proven.mean():.0%}", f"{seconds.mean():.2f}"]
        )
        print(*rows[-1], sep=" | ", flush=True)
    return table(["Set", "Search", "Bins", "Proven", "Mean seconds"], rows)
