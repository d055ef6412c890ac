"""Finding the instances on which one rule loses most to another. `adversary/` has the method."""

import contextlib
import json
import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from jaxpack.adversary.archive import ROUND, Archive, Finding, kind_of
from jaxpack.adversary.settings import StressSettings
from jaxpack.adversary.shrinking import shrunk
from jaxpack.adversary.variation import SearchSpace
from jaxpack.adversary.words import in_words
from jaxpack.compute import Compute
from jaxpack.data.streams import OnProblem, raise_or_warn
from jaxpack.files import PathLike, write_text
from jaxpack.instances.onedim.batch import Batch, concatenate, of_sequences
from jaxpack.programs.catalog import Rule, RuleLike, usual_opponent
from jaxpack.programs.heuristic import Heuristic
from jaxpack.scoring.progress import SavedProgress
from jaxpack.scoring.rule_counts import PythonRunner, count_rules

_SEARCHING = 0.8  # The search gets this share of the time, and shrinking the rest.
_FEWEST, _ROUNDS_IN_TIME = 8, 40  # A slow rule gets smaller rounds, so that it has about so many.
_GIVEN_UP = 0.1  # For a smaller instance, all but the worst may give up this share of their loss.


@dataclass(frozen=True)
class HardInstances:
    """What `find_hard_instances` found. Each list has an entry for each instance, worst first."""

    rule: Rule
    against: Rule
    instances: list[tuple[list[int], int]]  # Each is (sizes, capacity), in order of arrival.
    ratios: list[float]  # Each is (bins - 1) / other_bins.
    bins: list[int]
    other_bins: list[int]
    descriptions: list[str]
    tried: int  # The number of instances that the search packed.
    interrupted: bool

    @property
    def names(self) -> list[str]:
        return [f"hard-{number}" for number in range(1, len(self.instances) + 1)]

    def save(self, path: PathLike) -> None:
        """Write the instances to `path` as JSON, which `score` and `train` read."""
        named = zip(self.names, self.instances, strict=True)
        rows = (json.dumps({"name": n, "capacity": c, "items": sizes}) for n, (sizes, c) in named)
        write_text(path, '{"instances": [\n' + ",\n".join(rows) + "\n]}\n")


def find_hard_instances(
    rule: RuleLike,
    against: RuleLike | None = None,
    seed: int = 0,
    time_limit: float | None = 60,
    *,
    rounds: int | None = None,
    capacity: Any = None,
    items: Any = None,
    keep: int = 5,
    engine: str = "auto",
    workers: int | None = None,
    timeout: float | None = None,
) -> HardInstances:
    """Search for instances of one dimension on which one rule needs more bins than another.

    Args:
        rule: A built-in name, a saved file, a `.py` rule file or a `Heuristic`.
        against: The other rule. The default is best fit for an online rule, and else BFD.
        seed: It drives everything random.
        time_limit: The seconds for searching and shrinking.
        rounds: So many rounds of 128 instances, in place of `time_limit`. No clock then matters.
        capacity: One capacity, or the least and the most. The default is (10, 1000).
        items: The number of items, or the least and the most. The default is (20, 4000).
        keep: The most instances to return. They are of different kinds where possible.
        engine: "loop" for CPUs, "vmap" for accelerators, or "auto".
        workers: The number of cores or devices to use. The default is all.
        timeout: The seconds that a rule in Python may take for one instance.

    Returns:
        The `instances` as `(sizes, capacity)`, worst first, with their `descriptions` and their
            `ratios`: the rule's bins less one, over the other's. Ctrl-C gives the worst so far.

    Examples:
        >>> found = jaxpack.find_hard_instances("first-fit", rounds=4, items=(20, 200))
        >>> found.bins[0] > found.other_bins[0]
        True
    """
    limits = time_limit, rounds, capacity, items, keep
    return stress(StressSettings(rule, against, seed, *limits, engine, workers, timeout))


def stress(
    settings: StressSettings,
    on_problem: OnProblem = raise_or_warn,
    on_round: Callable[[Finding, int], None] = lambda worst, tried: None,
) -> HardInstances:
    started, rules = time.monotonic(), settings.rules()
    limit = math.inf if settings.rounds else float(settings.time_limit or 0)
    compute, seed = Compute(settings.engine, settings.workers), int(settings.seed)
    runner = PythonRunner(compute, seed, SavedProgress({}, timeout=settings.timeout), on_problem)

    def count(rule: Rule, batch: Batch) -> np.ndarray:
        both = concatenate([batch, _anchor(rule, space)])
        return count_rules([rule], both, both.shown_capacities(), compute, seed, runner)[0, :-1]

    def contest(batch: Batch) -> np.ndarray:
        return np.array([count(rule, batch) for rule in rules])

    with contextlib.closing(runner):
        runner.load(rules)
        rules = [*rules, usual_opponent(rules[0].online)][:2]
        space, rng = settings.space(any(rule.online for rule in rules)), random.Random(seed)
        archive, found, interrupted = Archive(contest, space, rng), [], False
        adapts = limit < math.inf and not all(isinstance(rule, Heuristic) for rule in rules)
        size, done = _FEWEST if adapts else ROUND, 0
        try:
            while not done or (done != settings.rounds and _before(started + _SEARCHING * limit)):
                begun, done = time.monotonic(), done + 1
                archive.search(size)
                on_round(archive.hardest()[0], archive.tried)
                if adapts:
                    growth = min(limit / _ROUNDS_IN_TIME / (time.monotonic() - begun + 1e-6), 2)
                    size = min(max(round(size * growth), _FEWEST), ROUND)
            found = _varied(archive.hardest(), settings.keep)
            for at, finding in enumerate(found):
                now = time.monotonic()
                until = now + (started + limit - now) / (len(found) - at)
                floor = finding.ratio - _GIVEN_UP * max(finding.ratio - 1, 0) * (at > 0)
                found[at] = shrunk(finding, floor, contest, space, rng, partial(_before, until))
        except KeyboardInterrupt:
            if not archive.tried:
                raise
            found, interrupted = found or _varied(archive.hardest(), settings.keep), True
    distinct = {(one.instance.recipe.capacity, one.instance.sizes.tobytes()): one for one in found}
    found = sorted(distinct.values(), key=lambda one: -one.ratio)
    return HardInstances(
        rules[0],
        rules[1],
        [(one.instance.sizes.tolist(), one.instance.recipe.capacity) for one in found],
        [one.ratio for one in found],
        [one.bins for one in found],
        [one.other_bins for one in found],
        [in_words(one.instance) for one in found],
        archive.tried,
        interrupted,
    )


def _before(deadline: float) -> bool:
    return time.monotonic() < deadline


def _anchor(rule: Rule, space: SearchSpace) -> Batch:
    """Return a quick instance that is as large as any, so that a rule's kernel compiles once."""
    capacity, items = space.capacity[1], space.items[1] if isinstance(rule, Heuristic) else 1
    return of_sequences([np.full(items, capacity)], [capacity])


def _varied(hardest_first: list[Finding], keep: int) -> list[Finding]:
    """Return the hardest losses, with one of each kind before a second of any. Or the nearest."""
    losses = [one for one in hardest_first if one.bins > one.other_bins] or hardest_first[:1]
    kinds = [kind_of(one.instance.recipe) for one in losses]
    in_turn = sorted(range(len(losses)), key=lambda at: kinds[:at].count(kinds[at]))
    return [losses[at] for at in in_turn[:keep]]
