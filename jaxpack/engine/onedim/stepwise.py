"""The dense step for a rule that is a function, a move at a time, with what each move weighed."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpack.engine import devices
from jaxpack.engine.onedim import algorithm, lanes
from jaxpack.engine.onedim import waste as waste_step
from jaxpack.engine.onedim.functions import Function, as_gap_rule, as_item_rule, as_waste_rule
from jaxpack.engine.ranking import NO_GAP, score_of
from jaxpack.programs.registers import GapView, SizeView

Leaders = list[tuple[int, float]]  # The best size and then any second best, each with its score.


def offline_leaders(
    item: Function | None, gap: Function | None, sizes: Any, counts: Any, capacity: int
) -> Iterator[tuple[Leaders, Leaders]]:
    """Yield the leading items and gaps of each move, until no size clashes."""
    histogram = np.zeros(lanes.width_for(capacity), np.int32)
    histogram[sizes] = np.where(sizes > 0, counts, 0)
    with devices.on_cpu():
        state = algorithm.start(jnp.asarray(histogram))
        while True:
            state, items, gaps = _offline_step(item, gap, state, np.int32(capacity))
            if not (leaders := _listed(items)):
                return
            yield leaders, _listed(gaps)


def online_leaders(
    gap: Function | None, waste: Function | None, sizes: Any, capacity: int, count: int, given: Any
) -> Iterator[Leaders]:
    """Yield the leading gaps for each item, but for the first ones, whose gaps are `given`."""
    with devices.on_cpu():
        nothing = jnp.zeros(lanes.width_for(capacity), jnp.int32)
        state: Any = (waste_step if waste else algorithm).start(nothing)
        step = partial(_waste_step, waste) if waste else partial(_online_step, gap)
        for at, size in enumerate(sizes):
            numbers = size, capacity, count - at - 1, given[at] if at < len(given) else 0
            state, gaps = step(state, np.array(numbers, np.int32))
            if at >= len(given):
                yield _listed(gaps)


def _best_two(ranks: Array) -> tuple[Array, Array, Array]:
    ranks, sizes = lax.top_k(ranks, 2)  # On a tie the smaller size leads, as in the step.
    return sizes, score_of(ranks), ranks > NO_GAP


def _listed(best_two: Any) -> Leaders:
    rows = zip(*(np.asarray(column).tolist() for column in best_two), strict=True)
    return [(size, score) for size, score, is_possible in rows if is_possible]


@partial(jax.jit, static_argnums=(0, 1))
def _offline_step(
    item: Function | None, gap: Function | None, state: algorithm.State, capacity: Array
) -> Any:
    ranks = []

    def item_rule(view: SizeView) -> Array:
        rank = as_item_rule(item)(view)
        ranks.append(jnp.where(view.items > view.gaps, rank, NO_GAP))
        return rank

    def gap_rule(view: GapView) -> Array:
        score = as_gap_rule(gap)(view)
        ranks.append(algorithm.gap_ranks(view.item, capacity, view.spare_here, score))
        return score

    return algorithm.offline_step(state, capacity, item_rule, gap_rule), *map(_best_two, ranks)


@partial(jax.jit, static_argnums=0)
def _online_step(gap: Function | None, state: algorithm.State, numbers: Array) -> Any:
    (item, capacity, _, given), ranks = numbers, []

    def gap_rule(view: GapView) -> Array:
        score = as_gap_rule(gap)(view)
        ranks.append(algorithm.gap_ranks(item, capacity, view.spare_here, score))
        return jnp.where(given > 0, view.rest + item == given, score)

    return algorithm.online_step(state, item, capacity, gap_rule), _best_two(ranks[0])


@partial(jax.jit, static_argnums=0)
def _waste_step(waste: Function, state: waste_step.WasteState, numbers: Array) -> Any:
    item, capacity, to_come, given = numbers
    state = waste_step.see(state, item, capacity)
    best = _best_two(waste_step.gap_ranks(state, item, capacity, to_come, as_waste_rule(waste)))
    return waste_step.place(state, item, jnp.where(given > 0, given, best[0][0]), capacity), best
