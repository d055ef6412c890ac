"""Many rules on many cases: one packing after another for CPUs, or all in step for accelerators."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees
from jaxpack.engine.kernels import as_one_kernel, compiled_for_rows, row
from jaxpack.engine.lockstep import in_lockstep
from jaxpack.engine.multidim import blocks
from jaxpack.engine.multidim.step import Bin, Chooser, Items, Move, SpaceState, start, step, step_by
from jaxpack.engine.tables import BLOCK, Outcome, Readable, blank_outcome
from jaxpack.instances.multidim.problem import Geometry
from jaxpack.programs import unrolled
from jaxpack.programs.interpreter import Code, cell

Rule = tuple[Code, Code, Readable]
Case = tuple[Items, Bin]


class StepShape(NamedTuple):
    geometry: Geometry
    item: unrolled.UnrolledShape
    cut: unrolled.UnrolledShape


class Tally(NamedTuple):
    state: SpaceState
    going: Array
    bins: Array
    fill: Array  # The fill of the last bin.
    squares: Array  # The sum of the other bins' squared fills.

    @property
    def results(self) -> Outcome:
        return Outcome(self.bins, self.squares + self.fill**2)


def _begin(geometry: Geometry, case: Case) -> Tally:
    state = start(geometry, case[0])
    return Tally(state, state.waiting > 0, jnp.int32(0), jnp.float32(0), jnp.float32(0))


def _tallied(now: Tally, state: SpaceState, move: Move) -> Tally:
    closed = jnp.where(move.opens, now.fill, 0)
    # An item that fits no empty bin must not keep the loop going for ever.
    going = (state.waiting > 0) & (move.placed | (now.state.open.depth > 0))
    fill, squares = now.fill - closed + move.share, now.squares + closed**2
    return Tally(state, going, now.bins + move.opens, fill, squares)


def _pack(
    geometry: Geometry, rule: Rule, case: Case, live: blocks.Live
) -> tuple[Tally, blocks.Live]:
    """Pack one case. The table of live candidates is made again whenever many have run out."""
    items, bin_ = case

    def advance(carry: tuple[Tally, blocks.Live]) -> tuple[Tally, blocks.Live]:
        now, live = carry
        sweep = blocks.BlockSweep(*rule, live)
        state, move = step_by(geometry, sweep, bin_, now.state)
        return _tallied(now, state._replace(left=now.state.left), move), sweep.after(move)

    def stretch(carry: tuple[Tally, blocks.Live]) -> tuple[Tally, blocks.Live]:
        start = carry[0], blocks.gathered(items, carry[1])
        return lax.while_loop(lambda c: c[0].going & ~blocks.is_sparse(c[1]), advance, start)

    # The sweep has its own rows of candidates, so the state need not carry any.
    now, none = _begin(geometry, case), jnp.zeros(1, jnp.int32)
    now = now._replace(state=now.state._replace(left=none, weights=none, volumes=none))
    return lax.while_loop(lambda c: c[0].going, stretch, (now, blocks.begun(items, live)))


@compiled_for_rows
def in_turn(geometry: Geometry, rules: Rule, cases: Case, pairs: Array, count: Array) -> Outcome:
    """Return the bins and squared fills of the first `count` pairs of a rule and a case."""

    def all_pairs(count: Array, rules: Rule, cases: Case, pairs: Array) -> Outcome:
        def one_pair(at: Array, carry: tuple[Outcome, blocks.Live]) -> tuple[Outcome, blocks.Live]:
            rule, case = row(rules, cell(pairs, at)[0]), row(cases, cell(pairs, at)[1])
            end, live = _pack(geometry, rule, case, carry[1])
            return jax.tree.map(lambda x, new: trees.put(x, at, new), carry[0], end.results), live

        live = blocks.blank(row(cases, count)[0], len(rules[2].item))
        return lax.fori_loop(0, count, one_pair, (blank_outcome(len(pairs)), live))[0]

    return as_one_kernel(all_pairs, count, rules, cases, pairs)


def lane_step(shape: StepShape, rule: Rule, case: Case, now: Tally) -> Tally:
    programs = zip(shape[1:], rule[:2], rule[2].language.registers, strict=True)
    choose = Chooser(*(partial(unrolled.run, *program) for program in programs))
    return _tallied(now, *step(shape.geometry, choose, *case, now.state))


@partial(jax.jit, static_argnums=0)
def in_step(shape: StepShape, rules: Rule, cases: Case, pairs: Array, count: Array) -> Outcome:
    """Return what `in_turn` does, with a lane for each pair and the steps made in blocks."""
    begin, advance = partial(_begin, shape.geometry), partial(lane_step, shape)
    return in_lockstep(begin, advance, BLOCK, rules, cases, pairs, count).results
