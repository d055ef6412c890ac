"""`core.evaluate` inside a user's `jit` on a CPU, beside `count_bins` and the plain form."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

import jaxpack
from benchmarks.tools import table, timed
from jaxpack import GP, Data, core
from jaxpack.core import plain

ROUNDS = 9
OR = {"ranges": [[20, 100]], "items": [500], "instances": 16}
LOADS = {
    "The paper's generation: 100 rules on 48 cases": (GP(), Data(instances=4)),
    "32 joint rules on 16 cases": (
        GP(evolve="joint", linear_start=True, population=32),
        Data(**OR),
    ),
    "32 online rules on 16 cases": (
        GP(evolve="online", linear_start=True, population=32),
        Data(**OR),
    ),
    "32 waste rules on 16 cases": (
        GP(evolve="waste", linear_start=True, population=32),
        Data(**OR),
    ),
    "One rule on 48 cases": (GP(population=2, batch=1, start="gp13"), Data(instances=4)),
}


def _waited_for(function: Callable[..., Any], *arguments: Any) -> Any:
    return jax.block_until_ready(function(*arguments))


def section() -> dict[str, object]:
    rows, jitted = [], jax.jit(lambda *both: core.evaluate(*both).bins)
    for name, (gp, data) in LOADS.items():
        search, key, cases = core.Search(gp), jax.random.key(0), core.cases(data)
        programs, _ = search.ask(key, search.init(key))
        histograms = np.asarray(cases.counts)[:, :151]
        works = [
            partial(jaxpack.count_bins, core.decode(programs), histograms, 150, engine="loop"),
            partial(_waited_for, jitted, programs, cases),
        ]
        assert np.array_equal(works[0](), works[1]())
        # In turns, so that a machine whose speed drifts treats both alike.
        host, pure = np.median([[timed(work)[0] for work in works] for _ in range(ROUNDS)], axis=0)
        compiled = plain.evaluate.lower(programs, cases).compile()
        plainly = timed(partial(_waited_for, compiled, programs, cases))[0]
        rows.append([name, f"{host:.3g}", f"{pure / host:.2f}", f"{plainly / host:,.0f}"])
    header = (
        "",
        "`count_bins`, seconds",
        "`core.evaluate`, times that",
        "The plain form, times that",
    )
    return {"rounds": ROUNDS, "pure_core": table(header, rows)}
