"""The moves of a rule that is written in Python. It runs in this process, with no time limit."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, require
from jaxpack.forks import require_jax
from jaxpack.instances.onedim.batch import MAX_CAPACITY
from jaxpack.packing.online.arrivals import Stretch, WholeSizes, after_stretch
from jaxpack.programs.chance import seeded
from jaxpack.programs.plain_loop import ITEM_TYPES, Instance, in_own_unit, pack_by_loop
from jaxpack.programs.rule_file import PythonRule

Leaders = list[tuple[int, float]]  # The chosen size and then any runner-up, each with its score.


class OnlineMoves(NamedTuple):
    bins: list[int]  # The bin of each item.
    gaps: list[Leaders]


def offline_moves(
    rule: PythonRule, sizes: np.ndarray, counts: np.ndarray, capacity: int, seed: int
) -> list[tuple[Leaders, Leaders]]:
    """Return the leading items and gaps of each move. Items that end up matched have no move."""
    _require_dense(rule, capacity)
    from jaxpack.engine.onedim.stepwise import offline_leaders  # This loads JAX.

    _, item, gap, *_ = rule.functions
    with rule.source.blamed(item, gap), seeded(seed):
        return list(offline_leaders(item, gap, sizes.astype(np.int64), counts, capacity))


def online_moves(rule: PythonRule, arrivals: WholeSizes, seed: int) -> OnlineMoves:
    if rule.in_jax:
        return _by_dense_step(rule, arrivals, seed)
    failures = []
    for item_type in ITEM_TYPES:
        try:
            return _by_priority(rule, arrivals, seed, item_type)
        except InputError as error:
            failures.append(error)
    raise failures[0]


def _require_dense(rule: PythonRule, capacity: int) -> None:
    require_jax()
    require(
        capacity <= MAX_CAPACITY,
        f"The rule {rule.name} scores every size of gap, and these sizes part a bin into "
        f"{capacity:,} steps. It takes {MAX_CAPACITY:,} at most. Round the sizes.",
    )


def _by_dense_step(rule: PythonRule, arrivals: WholeSizes, seed: int) -> OnlineMoves:
    stretches = [(stop, arrivals.capacity // unit) for _, stop, unit in arrivals.stretches()]
    _require_dense(rule, stretches[-1][1])
    from jaxpack.engine.onedim.stepwise import online_leaders  # This loads JAX.

    (_, _, gap, _, waste), bins, gaps = rule.functions, list[int](), list[Leaders]()

    def pack(stretch: Stretch) -> list[int]:
        sizes, cells, count, given, _ = stretch
        new = list(online_leaders(gap, waste, sizes, cells, count, given))
        unit = arrivals.capacity // cells
        gaps.extend([(size * unit, score) for size, score in leaders] for leaders in new)
        return stretch.numbered(np.append(given, [leaders[0][0] for leaders in new]))

    with rule.source.blamed(gap, waste), seeded(seed):
        for stop, cells in stretches:
            bins = after_stretch(pack, arrivals, bins, stop, cells)
    return OnlineMoves(bins, gaps)


def _by_priority(rule: PythonRule, arrivals: WholeSizes, seed: int, item_type: Any) -> OnlineMoves:
    """The rule sees whole numbers until the first size that is not one, and floats from then on."""
    sizes, capacity, unit = arrivals
    require(capacity < 2**63, f"These sizes have too many digits for {rule.name}. Round them.")
    whole = next((start for start, _, step in arrivals.stretches() if step < unit), len(sizes))
    moves, numbers = OnlineMoves([], []), dict[int, int]()

    def in_users_unit(item: Any, bins: np.ndarray) -> Any:
        if len(moves.bins) < whole:
            return priority(item // unit, bins // unit)
        return priority(*(in_own_unit(amount, Fraction(1, unit)) for amount in (item, bins)))

    def note(chosen: int, best: int, rooms: np.ndarray, scores: np.ndarray) -> None:
        moves.bins.append(numbers.setdefault(chosen, len(numbers)))
        moves.gaps.append(_leaders(best, rooms, scores))

    with seeded(seed):
        priority: Any = rule.run(rule.code()).priority
        with rule.source.blamed(priority), np.errstate(all="ignore"):
            items: Sequence[Any] = list(map(item_type, sizes.tolist()))
            pack_by_loop(in_users_unit, Instance(sizes, capacity, Fraction(1), seed), items, note)
    return moves


def _leaders(best: int, rooms: np.ndarray, scores: np.ndarray) -> Leaders:
    """The runner-up is the best bin with another room, as most rules tie on equal rooms."""
    scores = np.ma.filled(scores.astype(float), -np.inf) + np.zeros(len(rooms))
    others = np.flatnonzero(rooms != rooms[best])
    places = [best, others[scores[others].argmax()]] if len(others) else [best]
    return [(int(rooms[at]), float(scores[at])) for at in places]
