"""The schedule for accelerators: the dense step, under `vmap` across programs and cases.

An accelerator pays for each kernel launch, and more for each loop test, which is a round trip to
the host. So thousands of lanes make a fixed block of steps together, and only then does the host
hear whether work is left. Between blocks, finished lanes take the next pairs from a queue.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Int

from jaxpack.engine import ranking, tables
from jaxpack.engine.onedim import algorithm, waste
from jaxpack.engine.onedim.algorithm import Histogram, State
from jaxpack.engine.tables import BLOCK, Mode, Outcome, Rule, Scalar
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs import unrolled
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.registers import GapView, SizeView
from jaxpack.programs.varying import varying_as
from jaxpack.programs.waste_registers import WasteView

AnyState = State | waste.WasteState

_FEWEST_LANES = 32
# Lanes times width. On a CPU, so that a step's arrays stay in its cache.
_CELLS = {"cpu": 1 << 15, "accelerator": 1 << 25}


class LaneShape(NamedTuple):
    """What a kernel is compiled for. Each field takes few values, so a run compiles few times."""

    mode: Mode
    lanes: int
    item: unrolled.UnrolledShape
    gap: unrolled.UnrolledShape


class LaneCase(NamedTuple):
    capacity: Scalar
    counts: Histogram  # Only offline rules use it.
    salt: Scalar  # It seeds RAND.
    total: Scalar  # Only online rules use these two.
    arrivals: Int[Array, " length"]


class Lanes(NamedTuple):
    states: AnyState
    pair: Array  # The row of `pairs` that each lane is on. From `count` on, the lane is idle.
    placed: Array  # Steps that each lane has made on its pair.
    busy: Array
    queued: Scalar  # The first row that no lane has taken.
    results: Outcome
    blocks: Scalar  # It counts the work, for `scripts/gpu_counts.py`.


def width_for(capacity: int) -> int:
    """Return a width in whole warps of 32 cells. There are eight widths for each doubling."""
    step = max(32, 1 << max(capacity.bit_length() - 4, 0))
    return (capacity // step + 1) * step


def lanes_for(mode: Mode, busy_lanes: float, width: int, platform: str, room: float = 1) -> int:
    """Choose enough lanes to end soon after the longest packing does. More would stand idle."""
    cells = room * _CELLS["cpu" if platform == "cpu" else "accelerator"]
    if mode is Mode.WASTE and platform != "cpu":
        cells /= 4  # Its step prices each leftover too, from several rows of counts.
    return min(tables.bucket(int(0.85 * busy_lanes), _FEWEST_LANES), max(1, int(cells // width)))


def shape_for(
    rules: Sequence[Heuristic], busy_lanes: float, width: int, platform: str, room: float = 1
) -> LaneShape:
    mode = tables.mode_of(rules[0])
    lanes = lanes_for(mode, busy_lanes, width, platform, room)
    return LaneShape(
        mode,
        lanes,
        unrolled.shape_for([rule.item_program for rule in rules], platform != "cpu", lanes),
        unrolled.shape_for([rule.gap_program for rule in rules], platform != "cpu", lanes),
    )


def case_table(mode: Mode, batch: Batch, rows: int, width: int, length: int, seed: int) -> LaneCase:
    """Return the cases without items of size 0, which never clash, in counts as narrow as fit."""
    counts = np.zeros((rows, width), np.int16 if batch.items.max() < 2**15 else np.int32)
    arrivals = batch.arrivals(seed) if mode.online else []
    if not mode.online:
        row, column = np.nonzero((batch.counts > 0) & (batch.sizes > 0))
        counts[row, batch.sizes[row, column]] = batch.counts[row, column]
    totals = np.array([len(items) for items in arrivals])
    capacity, salt, total = (
        tables.padded(column, rows) for column in (batch.capacities, batch.salts(seed), totals)
    )
    sequences = tables.sequence_table(arrivals, rows, length)
    return LaneCase._make((capacity, counts, salt, total, sequences))


def step(
    shape: LaneShape, rule: Rule, case: LaneCase, state: AnyState, placed: Array, item: Array
) -> AnyState:
    """Make one lane's step. If its rule is online, `item` is the one that arrives."""

    def waste_program(view: WasteView) -> tuple[Array, Array]:
        assert rule.needs_count is not None
        return unrolled.run(shape.gap, rule.gap, rule.registers.gap, view), rule.needs_count

    if isinstance(state, waste.WasteState):
        to_come = case.total - placed - 1
        return waste.step(state, item, case.capacity, to_come, waste_program, rule.gap_classes)

    def item_rule(view: SizeView) -> Array:
        a = unrolled.run(shape.item, rule.item, rule.registers.item, view)
        rank = ranking.item_rank(ranking.item_weight(a), view.items - view.gaps)
        return ranking.ranked_by(
            rule.takes_largest, rule.takes_random, case.salt, placed, view.size, rank
        )

    def gap_program(view: GapView) -> Array:
        return unrolled.run(shape.gap, rule.gap, rule.registers.gap, view)

    gap_rule = gap_program if shape.gap.length else None
    if shape.mode.online:
        return algorithm.online_step(state, item, case.capacity, gap_rule)
    return algorithm.offline_step(state, case.capacity, item_rule, gap_rule)


def _spare(states: AnyState, online: bool) -> Array:
    """Return the gaps that stay open. Offline, the items that are left fill the others."""
    if isinstance(states, waste.WasteState):
        return states.counts[:, waste.EQUAL]
    return states.g if online else states.g - states.o


def run(shape: LaneShape, rules: Rule, cases: LaneCase, pairs: Array, count: Array) -> Lanes:
    online = shape.mode.online
    start_waste = partial(waste.start, classes=rules.gap_classes, registers=rules.registers.gap)
    empty = jax.vmap(start_waste if shape.mode is Mode.WASTE else algorithm.start)

    def block(now: Lanes) -> Lanes:
        free = ~now.busy
        pair = jnp.where(free, now.queued + jnp.cumsum(free, dtype=jnp.int32) - 1, now.pair)
        rule_row, case_row = pairs.at[pair].get(mode="clip").T
        rule = jax.tree.map(lambda column: column[rule_row], rules)
        case = jax.tree.map(lambda column: column[case_row], cases)
        fresh = empty(case.counts)
        states = jax.tree.map(lambda a, b: jnp.where(free, a.T, b.T).T, fresh, now.states)
        placed = jnp.where(free, 0, now.placed)

        def all_lanes(turn: Array, states: AnyState) -> AnyState:
            at = placed + turn
            item = cases.arrivals.at[case_row, at].get(mode="fill", fill_value=0)
            return jax.vmap(partial(step, shape))(rule, case, states, at, item)

        states, placed = lax.fori_loop(0, BLOCK, all_lanes, states), placed + BLOCK
        unfinished = placed < case.total if online else jax.vmap(algorithm.clashes)(states)
        squares = jax.vmap(algorithm.squared_fill)(
            _spare(states, online), states.bins, case.capacity
        )
        so_far = zip(now.results, (states.bins, squares), strict=True)
        results = Outcome(*(table.at[pair].set(new, mode="drop") for table, new in so_far))
        queued = jnp.minimum(now.queued + free.sum(dtype=jnp.int32), count)
        busy = unfinished & (pair < count)
        return Lanes(states, pair, placed, busy, queued, results, now.blocks + 1)

    zero, none = jnp.int32(0), jnp.zeros(shape.lanes, jnp.int32)
    idle = empty(cases.counts[none])
    start = Lanes(idle, none, none, none > 0, zero, tables.blank_outcome(len(pairs)), zero)
    start = varying_as(start, rules, cases)
    return lax.while_loop(lambda now: (now.queued < count) | now.busy.any(), block, start)


@partial(jax.jit, static_argnums=0)
def count_pairs(
    shape: LaneShape, rules: Rule, cases: LaneCase, pairs: Array, count: Array
) -> Outcome:
    """Return the results of the first `count` pairs, each of which indexes a rule and a case."""
    return run(shape, rules, cases, pairs, count).results
