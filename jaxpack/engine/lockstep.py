"""The loop of `vmap` in several dimensions: a lane for each pair of a rule and a case."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpack.programs.varying import varying_as


def in_lockstep(
    begin: Callable[[Any], Any],
    step: Callable[[Any, Any, Any], Any],
    block: int,
    rules: Any,
    cases: Any,
    pairs: Array,
    count: Array,
) -> Any:
    """Return each lane's state, once none of the first `count` is still `going`.

    `begin(case)` gives a state, and `step(rule, case, state)` the next. Each test for the end is a
    round trip to the host, so a `block` of steps lies between two of them.
    """
    rule = jax.tree.map(lambda column: column[pairs[:, 0]], rules)
    case = jax.tree.map(lambda column: column[pairs[:, 1]], cases)
    advance = partial(jax.vmap(step), rule, case)
    return lax.while_loop(
        lambda now: (now.going & (jnp.arange(len(pairs)) < count)).any(),
        lambda now: lax.fori_loop(0, block, lambda _, now: advance(now), now),
        varying_as(jax.vmap(begin)(case), rule, case),
    )
