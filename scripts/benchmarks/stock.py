"""Generated cut lists with several stock lengths, and their cost beside the LP bound."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.tools import table
from jaxpack import Stock, pack_items
from jaxpack.instances.onedim.lp import relax
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.request import GivenItems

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
    items = GivenItems(job["sizes"], job.get("counts"))
    request = lengths_request(items, job["capacity"], kerf=job.get("kerf", 0))
    _, columns, uses = relax(request.problem, slack=-1e9)
    return float(request.cost_unit) * float(uses @ np.array(request.problem.costs)[columns[:, -1]])


def results(seed: int, timed: bool) -> str:
    """By default, which depends on no clock, or with each recipe's `time_limit`."""
    rows = []
    for name, recipe, limit in ("Monaci's recipe", monaci, 1), ("Limited supplies", limited, 2):
        jobs = list(recipe(np.random.default_rng(seed)))
        packings = [pack_items(**job, time_limit=limit if timed else None) for job in jobs]
        cost, bound = sum(one.cost for one in packings), sum(one.cost_bound for one in packings)
        excess = (f"{cost / least - 1:.3%}" for least in (sum(map(lp_value, jobs)), bound))
        proven = f"{sum(packing.optimal for packing in packings)} of {len(jobs)}"
        rows.append([name, *[limit] * timed, *excess, proven])
    header = "Jobs", *["`time_limit`"] * timed, "Above the LP", "Above `cost_bound`", "Proven"
    return table(header, rows)
