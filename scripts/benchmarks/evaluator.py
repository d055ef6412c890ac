"""`Evaluator` beside the loop that search papers use, on rules of the kinds that they publish."""

import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import jaxpack
from benchmarks.tools import in_process, table, timed

ROUNDS = 7
RULES = {
    "Pointwise, typical": """
def priority(item, bins):
    rest = bins - item
    used = item / bins
    scores = np.where(rest == 0, 10.0, used**2 - 0.1 * np.log1p(rest))
    scores[(rest > 0) & (rest < 20)] -= 0.5
    return scores
""",
    "Pointwise, best fit": "def priority(item, bins):\n    return item - bins",
    "Pointwise, with many ties": "def priority(item, bins):\n    return (item - bins) // 20",
    "A mean, and little else": """
def priority(item, bins):
    return item - bins + 0.1 * bins.mean()
""",
    "Positions, as in FunSearch's rule": """
def priority(item, bins):
    scores = (bins - bins.max()) ** 2 / item + bins**2 / item**2
    scores[bins > item] *= -1
    return np.diff(scores, prepend=0)
""",
    "Statistics of all bins": """
def priority(item, bins):
    rest = bins - item
    spread = np.tanh((bins - bins.mean()) / (1 + bins.std()))
    return np.exp(-4 * np.abs(item / bins - 0.9 - 0.1 * spread)) - np.log1p(rest) / np.median(bins)
""",
}
_SCRIPT = """
import sys, numpy as np, jaxpack
sizes = (45 * np.random.default_rng(0).weibull(3, (6, 5000))).round().clip(1, 100).astype(int)
with jaxpack.Evaluator([(items, 100) for items in sizes], workers=1) as evaluate:
    assert evaluate(sys.argv[1]).method == "table"
"""


def usual_loop(priority: Callable[..., Any], instances: list[tuple[Any, int]]) -> list[int]:
    counts = []
    for items, capacity in instances:
        room = np.full(len(items), capacity)
        for item in items:
            fitting = np.nonzero(room - item >= 0)[0]
            room[fitting[np.argmax(priority(item, room[fitting]))]] -= item
        counts.append(int((room != capacity).sum()))
    return counts


def section() -> dict[str, object]:
    sizes = (45 * np.random.default_rng(0).weibull(3, (6, 5000))).round().clip(1, 100).astype(int)
    instances, rows = [(items, 100) for items in sizes], []
    started, evaluate = timed(lambda: jaxpack.Evaluator(instances))
    with evaluate, jaxpack.Evaluator(instances, workers=1) as alone:
        for label, text in RULES.items():
            names: dict[str, Any] = {"np": np}
            exec(text, names)
            rounds = []
            for _ in range(ROUNDS):
                theirs, expected = timed(partial(usual_loop, names["priority"], instances))
                (one, first), (every, result) = (timed(partial(e, text)) for e in (alone, evaluate))
                assert first.bins.tolist() == result.bins.tolist() == expected
                rounds.append((1e3 * theirs, 1e3 * one, one / theirs, 1e3 * every, every / theirs))
            cells = map(format, np.median(rounds, axis=0), (",.0f", ",.1f", ".3f", ",.1f", ".3f"))
            rows.append([label, result.method, *cells])
    script = statistics.median(
        in_process("-c", _SCRIPT, RULES["Pointwise, typical"])[0] for _ in range(ROUNDS)
    )
    with jaxpack.Evaluator([([3, 4], 10)] * 6) as evaluate:
        text = RULES["A mean, and little else"]
        call, _ = timed(partial(evaluate, text), 200)
        fresh_call, _ = timed(partial(evaluate, f"import os{text}"), 200)
    header = "Rule", "Method", "Loop, ms", "One core, ms", "Share", "All cores, ms", "Share"
    return {
        "evaluator": table(header, rows),
        "rounds": ROUNDS,
        "call": f"{1000 * call:.1f}",
        "fresh_call": f"{1000 * fresh_call:.1f}",
        "script": f"{1000 * script:.0f}",
        "start": f"{started:.2f}",
    }
