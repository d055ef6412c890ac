"""The jobs that `release.py` times. It starts this file once for each of the two versions.

For each line with a job's name and a seed, this prints the seconds and a checksum of the result.
"""

import sys
import time
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import jaxpack
from jaxpack.compute import Compute
from jaxpack.engine.counting import count

try:
    from jaxpack.data.sampling import Sampler
except ImportError:
    from jaxpack.jobs.data.sampling import Sampler

Work = Callable[[], Any]


def generation(name: str, kind: str, seed: int) -> Work:
    """100 variants of a shipped rule, on one draw of training cases."""
    rule, rng = jaxpack.load_heuristic(name), np.random.default_rng(seed)

    def noisy(program: tuple) -> tuple:
        return tuple(i._replace(constant=i.constant + rng.normal(0, 0.3)) for i in program)

    programs = ((noisy(rule.item_program), noisy(rule.gap_program)) for _ in range(100))
    rules = [replace(rule, item_program=item, gap_program=gap) for item, gap in programs]
    cases = Sampler(jaxpack.Data(kind=kind), seed).training(0)
    return partial(count, rules, cases, Compute("loop"))


def adding(name: str, capacity: float, draw: Callable[..., np.ndarray], seed: int) -> Work:
    sizes = draw(np.random.default_rng(seed)).tolist()
    return lambda: list(map(jaxpack.OnlinePacker(capacity, name, len(sizes)).add, sizes))


def lengths(
    capacity: int, draw: Callable[..., np.ndarray], calls: int, proven: bool, seed: int
) -> Work:
    """It draws until BFD is proven optimal, or else until it is not."""
    rng, sizes = np.random.default_rng(seed), None
    while not sizes or jaxpack.pack_items(sizes, capacity, heuristic="bfd").optimal != proven:
        sizes = draw(rng).astype(int).clip(1, capacity).tolist()
    return lambda: [jaxpack.pack_items(sizes, capacity).assignment.max() for _ in range(calls)]


def parts(problem: str, room: tuple[int, ...], seed: int) -> Work:
    sides = np.array(room)
    sizes = np.random.default_rng(seed).integers(sides // 8, sides // 2, (100, len(room)))
    return lambda: getattr(jaxpack, f"pack_{problem}")(sizes, room).num_bins


def _like_or(items: int) -> Callable[..., np.ndarray]:
    return lambda rng: rng.integers(20, 101, items)


def _weibull(rng: np.random.Generator) -> np.ndarray:
    return (45 * rng.weibull(3, 5000)).round().clip(1, 100).astype(int)


def _log_normal(median: float, sigma: float, items: int) -> Callable[..., np.ndarray]:
    return lambda rng: rng.lognormal(np.log(median), sigma, items)


def _uniform(capacity: int) -> Callable[..., np.ndarray]:
    return lambda rng: rng.integers(1, capacity + 1, 1000)


JOBS: dict[str, Callable[[int], Work]] = {
    f"A generation of `{name}`": partial(generation, name, kind)
    for name, kind in (
        *((f"general-{kind}", kind) for kind in ("rectangles", "boxes", "vectors")),
        *((name, "paper_train") for name in ("gp13", "general", "online-or", "forecast")),
    )
}
JOBS |= {
    f"`OnlinePacker`, `{name}`, {what}": partial(adding, name, capacity, draw)
    for name, what, capacity, draw in (
        *(("forecast", f"{n:,} of 20 to 100 at 150", 150, _like_or(n)) for n in (120, 1000, 5000)),
        ("forecast", "5,000 Weibull at 100", 100, _weibull),
        ("forecast", "1,000 uniform at 8,192", 8192, _uniform(8192)),
        ("forecast", "1,000 floats", 1.0, lambda rng: 0.7 * rng.random(1000)),
        *(
            (name, "1,000 of 20 to 100 at 150", 150, _like_or(1000))
            for name in ("forecast-endless", "best-fit")
        ),
    )
}
JOBS |= {
    f"`pack_items` 100 times, 1,000 {what} at {room:,}": partial(lengths, room, draw, 100, True)
    for room in (512, 8192, 131_072)
    for what, draw in (
        ("log-normal", _log_normal(room / 8, 1, 1000)),
        ("short", _log_normal(200, 1, 1000)),
        ("uniform", _uniform(room)),
    )
}
JOBS |= {
    "`pack_items` 10 times, 1,000 short at 512, not proven": partial(
        lengths, 512, _log_normal(200, 1, 1000), 10, False
    ),
    "`pack_items`, a million bunched at 8,192": partial(
        lengths, 8192, _log_normal(1800, 0.55, 10**6), 1, False
    ),
    "`pack_items`, a million short at 512": partial(
        lengths, 512, _log_normal(200, 1, 10**6), 1, False
    ),
    "`pack_vectors`, 100 items": partial(parts, "vectors", (1000,) * 5),
    "`pack_rectangles`, 100 items": partial(parts, "rectangles", (2440, 1220)),
    "`pack_boxes`, 100 items": partial(parts, "boxes", (590, 235, 239)),
}

if __name__ == "__main__":
    print(jaxpack.__file__, flush=True)
    for line in sys.stdin:
        name, seed = line.rsplit(maxsplit=1)
        work = JOBS[name](int(seed))
        started = time.perf_counter()
        result = work()
        seconds = time.perf_counter() - started
        print(seconds, zlib.crc32(np.asarray(result, np.int64).tobytes()), flush=True)
