"""A check that `vmap` on JAX's default device counts the same bins as `loop` on the CPU."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from jaxpack.compute import Compute
from jaxpack.core.programs import as_rules
from jaxpack.core.search import Search
from jaxpack.core.settings import GP, default_gp
from jaxpack.data.batches import AnyBatch
from jaxpack.data.sampling import Sampler
from jaxpack.data.sources import Data
from jaxpack.engine.counting import count
from jaxpack.engine.devices import on_cpu
from jaxpack.instances.multidim.generators import CLASSES
from jaxpack.programs.heuristic import Heuristic, canonical
from jaxpack.programs.language import ONLINE_BOXES, ProblemKind

RULE_TYPES = ("item", "joint", "online", "waste", "vectors", "rectangles", "boxes", ONLINE_BOXES)

# Devices round differently, so a near-tie between two scores may fall either way. That changes
# a count now and then, and most counts of the odd random program whose scores all but tie. A
# fault changes those of many programs. So the programs that differ most are set aside.
SET_ASIDE = 0.1
LEAST_EQUAL = 0.95
MOST_APART = 0.001


class Timed(NamedTuple):
    bins: np.ndarray  # [rules, cases]
    seconds: float  # The time that a run takes once it is compiled.
    compile_seconds: float

    @property
    def packings_per_second(self) -> float:
        return self.bins.size / self.seconds


class Agreement(NamedTuple):
    equal: float  # The share of equal counts.
    apart: float  # The mean difference, as a share of the count.
    acceptable: bool


class Check(NamedTuple):
    vmap: Timed
    loop: Timed
    agreement: Agreement


def check_rules(rule_type: str, population: int, seed: int, workers: int | None) -> Check:
    """Run one generation of random programs on the paper's 48 cases, or on four of each class."""
    data = Data(kind=rule_type, items=[30]) if rule_type in CLASSES else Data()
    if rule_type == ONLINE_BOXES:  # Only this class is quick enough for `vmap` on a CPU.
        data = Data(kind="rs", items=[30], instances=4)
    rules = _random_rules(rule_type, data.problem(), population, seed)
    cases = Sampler(data, seed).training(0)
    vmap, loop = (_timed(rules, cases, Compute(engine, workers)) for engine in ("vmap", "loop"))
    return Check(vmap, loop, agreement(vmap.bins, loop.bins))


def agreement(bins: np.ndarray, expected: np.ndarray) -> Agreement:
    """Return how well two tables of bins, [rules, cases], agree."""
    apart = np.abs(bins - expected) / expected
    closest_first = apart[np.argsort(apart.mean(axis=1))]
    kept = closest_first[: max(1, int(len(apart) * (1 - SET_ASIDE)))]
    acceptable = np.mean(kept == 0) >= LEAST_EQUAL and kept.mean() <= MOST_APART
    return Agreement(float(np.mean(apart == 0)), float(apart.mean()), bool(acceptable))


def _random_rules(
    rule_type: str, problem: ProblemKind, population: int, seed: int
) -> list[Heuristic]:
    """Return random rules without repeats, which `count` packs once and would flatter speeds."""
    gp = GP(evolve=rule_type) if problem == "lengths" else default_gp(problem)
    gp = replace(gp, population=population)
    # Weighted sums read every register. A random program of several dimensions reads one or two.
    if gp.evolves_waste or problem != "lengths":
        gp = replace(
            gp,
            length=24,
            gap_length=max(gp.gap_length, 40 * (problem == ONLINE_BOXES)),
            linear_start=True,
        )
    with on_cpu():
        key = jax.random.key(np.random.SeedSequence(seed).generate_state(1)[0])
        rules = as_rules(Search(gp, problem).init(key).population)
    return list(dict.fromkeys(map(canonical, rules)))


def _timed(rules: Sequence[Heuristic], cases: AnyBatch, compute: Compute) -> Timed:
    """Time the second of two equal calls, as only the same call is sure to use the same kernels."""
    start = time.perf_counter()
    count(rules, cases, compute)
    warm = time.perf_counter()
    bins = count(rules, cases, compute)
    seconds = time.perf_counter() - warm
    return Timed(bins, seconds, max(0.0, warm - start - seconds))
