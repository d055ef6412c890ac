"""Wilcoxon's signed-rank test of each heuristic against the first, with Holm's correction."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import stats

from jaxpack.scoring.comparison import Comparison
from jaxpack.scoring.excess import ALL_SETS

LEVEL = 0.05

_EXACT_UP_TO = 13  # SciPy enumerates the signs of up to this many unequal pairs.


class RankTest(NamedTuple):
    """A row of tests.csv."""

    set: str
    heuristic: str
    versus: str
    wins: int  # Instances on which it uses fewer bins.
    ties: int
    losses: int
    rank_biserial: float  # It is -1 if the rule wins wherever the two differ, and 1 if it loses.
    p_value: float  # The test is two-sided.
    p_holm: float  # It is corrected for every test of the comparison.


def rank_tests(comparison: Comparison) -> list[RankTest]:
    """Return a test for each heuristic and set, and for all the sets together."""
    first, *others = (rule.name for rule in comparison.heuristics)
    whole = [result for result in comparison.sets if result.tallies[0].total() == result.instances]
    tallies = [(result.name, result.tallies[1:]) for result in whole]
    if len(whole) == len(comparison.sets) > 1:
        by_rule = zip(*(own for _, own in tallies), strict=True)
        tallies.append((ALL_SETS, [sum(own, Counter()) for own in by_rule]))
    rows = [
        (label, name, first, *_test(tally))
        for label, own in tallies
        for name, tally in zip(others, own, strict=True)
    ]
    corrected = holm(np.array([row[-1] for row in rows])).tolist()
    return [RankTest._make((*row, p)) for row, p in zip(rows, corrected, strict=True)]


def holm(p_values: np.ndarray) -> np.ndarray:
    """Return Holm's adjusted p-values, which hold however the tests depend on each other."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def _test(tally: Counter[int]) -> tuple[int, int, int, float, float]:
    differences = np.repeat(list(tally), list(tally.values()))
    wins, ties, losses = np.bincount(np.sign(differences) + 1, minlength=3).tolist()
    # Ties are dropped first. SciPy would count them, and so approximate p for a handful of pairs.
    unequal = differences[differences != 0]
    ranks = stats.rankdata(np.abs(unequal)) * np.sign(unequal)
    effect = float(ranks.sum() / (np.abs(ranks).sum() or 1))
    if len(unequal) < 2:
        p_value = 1.0
    elif len(unequal) <= _EXACT_UP_TO:
        # This is the test that `wilcoxon` runs here, but it takes a second to rank every sample.
        p_value = stats.permutation_test([ranks], np.sum, permutation_type="samples").pvalue
    else:
        p_value = stats.wilcoxon(unequal).pvalue
    return wins, ties, losses, effect, float(p_value)
