"""Generated cut lists with several stock lengths, and their cost beside the LP bound."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.tools import table
from jaxpack import Stock, pack_items
from jaxpack.instances.lp import relax
from jaxpack.packing.lengths import lengths_request
from jaxpack.packing.request import Given

Job = dict[str, Any]  # the arguments of `pack_items`


def monaci(rng: np.random.Generator) -> Iterator[Job]:
    """By Monaci's recipe (2002). The cost is the length."""
    lengths = [100, 120, 150], [60, 80, 100, 120, 150]
    for items, low, stock, _ in itertools.product(
        (25, 50, 100, 200, 500), (1, 20, 50), lengths, range(2)
    ):
        yield {"sizes": rng.integers(low, 101, items), "capacity": stock}


def limited(rng: np.random.Generator) -> Iterator[Job]:
    """Some 500 pieces. The five lengths' supplies hold 1.2 to 2 times that, at uneven prices."""
    for distinct, _ in itertools.product((10, 25, 50, 100), range(5)):
        sizes = rng.integers(200, rng.choice([2000, 3000, 4000]), distinct)
        counts = rng.multinomial(500, np.full(distinct, 1 / distinct))
        lengths = np.append(rng.choice(np.arange(4000, 8000, 50), 4, replace=False), 9000)
        shares = rng.dirichlet(np.full(5, 3)) * rng.uniform(1.2, 2) * (sizes @ counts)
        stock = [
            Stock(length, int(share // length) + 1, round(length * rng.uniform(0.8, 1.2) / 200, 2))
            for length, share in zip(lengths.tolist(), shares.tolist(), strict=True)
        ]
        yield {"sizes": sizes, "capacity": stock, "counts": counts, "kerf": 3}


def lp_value(job: Job) -> float:
    """The LP's optimum, not rounded up to a cost that can be paid."""
    items = Given(job["sizes"], job.get("counts"))
    request = lengths_request(items, job["capacity"], kerf=job.get("kerf", 0))
    _, columns, uses = relax(request.problem, slack=-1e9)
    return float(request.cost_unit) * float(uses @ np.array(request.problem.costs)[columns[:, -1]])


def results(seed: int) -> str:
    rows = []
    for name, recipe, limit in ("Monaci's", monaci, 1), ("Limited supplies", limited, 2):
        jobs = list(recipe(np.random.default_rng(seed)))
        bound = sum(map(lp_value, jobs))
        for time_limit in None, limit:
            started = time.perf_counter()
            packings = [pack_items(**job, time_limit=time_limit) for job in jobs]
            seconds = (time.perf_counter() - started) / len(jobs)
            excess = sum(packing.cost for packing in packings) / bound - 1
            proven = f"{sum(packing.optimal for packing in packings)} of {len(jobs)}"
            rows.append([name, time_limit or "none", f"{excess:.3%}", proven, f"{seconds:.2f}"])
    return table(["Jobs", "`time_limit`", "Above the LP", "Proven", "Mean seconds"], rows)
