"""The schedule for accelerators: the same step, under `vmap` across rules and cases.

A `vmap` of a whole packing would run until its slowest lane ends, and would rescore every size
in every lane whenever one lane needs it. Here all lanes step together until a quarter of them
have stopped. Then the finished ones take the next pair from a queue, and all are refreshed.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import packer
from jaxpack.engine.state import Case, Mode, Rule, State


class Lanes(NamedTuple):
    states: State
    pair: Array  # the row of `pairs` that each lane is on. From `count` on, the lane is idle
    queued: Array  # the first row that no lane has taken
    bins: Array  # by row of `pairs`
    steps: Array  # these two count the work, for the benchmark
    rounds: Array


def step_all(mode: Mode, rules: Rule, cases: Case, states: State) -> State:
    """A lane that cannot step makes its move 0 times, which is cheaper than masking its state."""
    counts = packer.can_step(states).astype(jnp.int32)
    stepped = jax.vmap(partial(packer.step, mode))(rules, cases, states, counts)
    item = jnp.where(packer.done(states), 0, stepped.item)
    return stepped._replace(item=item, stale=stepped.stale | states.stale)


def run(mode: Mode, lanes: int, rules: Rule, cases: Case, pairs: Array, count: Array) -> Lanes:
    def work_of(pair: Array) -> tuple[Rule, Case]:
        rule, case = pairs.at[pair].get(mode="clip").T
        return jax.tree.map(lambda x: x[rule], rules), jax.tree.map(lambda x: x[case], cases)

    def one_round(now: Lanes) -> Lanes:
        free = packer.done(now.states)
        pair = jnp.where(free, now.queued + jnp.cumsum(free, dtype=jnp.int32) - 1, now.pair)
        rule, case = work_of(pair)
        # Idle lanes start over too: a state that does not match its case could loop forever.
        fresh = jax.vmap(partial(packer.start, mode))(case)
        states = jax.tree.map(lambda a, b: jnp.where(free, a.T, b.T).T, fresh, now.states)
        refreshed = jax.vmap(partial(packer.refresh, mode))(rule, case, states)
        states = refreshed._replace(item=jnp.where(pair < count, refreshed.item, 0))

        enough = 3 * packer.can_step(states).sum() // 4
        states, steps = lax.while_loop(
            lambda carry: packer.can_step(carry[0]).sum() > enough,
            lambda carry: (step_all(mode, rule, case, carry[0]), carry[1] + 1),
            (states, now.steps),
        )
        bins = now.bins.at[pair].set(states.bins, mode="drop")
        queued = jnp.minimum(now.queued + free.sum(), count)
        return Lanes(states, pair, queued, bins, steps, now.rounds + 1)

    def unfinished(now: Lanes) -> Array:
        return (now.queued < count) | ~packer.done(now.states).all()

    zero, none = jnp.int32(0), jnp.zeros(lanes, jnp.int32)
    idle = jax.vmap(partial(packer.start, mode))(work_of(none)[1])._replace(item=none)
    start = Lanes(idle, none, zero, jnp.zeros(len(pairs), jnp.int32), zero, zero)
    return lax.while_loop(unfinished, one_round, start)


@partial(jax.jit, static_argnums=(0, 1))
def count_pairs(
    lanes: int, mode: Mode, rules: Rule, cases: Case, pairs: Array, count: Array
) -> Array:
    """Bins for the first `count` rows of `pairs`, each a rule's index and a case's."""
    return run(mode, lanes, rules, cases, pairs, count).bins
