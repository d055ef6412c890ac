"""Many rules on many cases: one packing after another for CPUs, or all in step for accelerators."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees
from jaxpack.engine.kernels import as_one_kernel, compiled_for_rows, row
from jaxpack.engine.lockstep import in_lockstep
from jaxpack.engine.multidim.step import Bin, Chooser, Items, SpaceState, start, step
from jaxpack.engine.tables import BLOCK, Outcome, Readable, blank_outcome
from jaxpack.instances.multidim.problem import Geometry
from jaxpack.programs import interpreter, unrolled
from jaxpack.programs.interpreter import Code, cell

Rule = tuple[Code, Code, Readable]
Case = tuple[Items, Bin]

FEWEST_KINDS = 32  # Shorter rows would not vectorise.
_HALVINGS = 2  # Each compiles the step once more.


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


def _advance(geometry: Geometry, choose: Chooser, case: Case, now: Tally) -> Tally:
    state, move = step(geometry, choose, *case, now.state)
    closed = jnp.where(move.opens, now.fill, 0)
    # An item that fits no empty bin must not keep the loop going for ever.
    going = (state.waiting > 0) & (move.placed | (now.state.open.depth > 0))
    fill, squares = now.fill - closed + move.share, now.squares + closed**2
    return Tally(state, going, now.bins + move.opens, fill, squares)


def _pack(geometry: Geometry, choose: Chooser, case: Case) -> Tally:
    """Pack one case. A step scores every kind, so the tables are halved as the kinds run out."""
    (items, bin_), now = case, _begin(geometry, case)
    halvings = min(_HALVINGS, (len(items.counts) // FEWEST_KINDS).bit_length() - 1)
    for _ in range(halvings):
        advance = partial(_advance, geometry, choose, (items, bin_))
        now = lax.while_loop(partial(_is_over_half_full, len(items.counts)), advance, now)
        items, state = _halved(items, now.state)
        now = now._replace(state=state)
    advance = partial(_advance, geometry, choose, (items, bin_))
    return lax.while_loop(lambda now: now.going, advance, now)


def _is_over_half_full(kinds: int, now: Tally) -> Array:
    return now.going & ((now.state.left[:kinds] > 0).astype(jnp.int32).sum() > kinds // 2)


def _halved(items: Items, state: SpaceState) -> tuple[Items, SpaceState]:
    """Return tables of half as many kinds. Those that are left keep their order, for the ties."""
    kinds = len(items.counts)
    half, turns = kinds // 2, len(state.left) // kinds

    def note(kind: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        kept, count = carry
        return trees.put(kept, count, kind), count + (cell(state.left, kind) > 0)

    kept, count = lax.fori_loop(0, kinds, note, (jnp.zeros(kinds, jnp.int32), jnp.int32(0)))
    places = jnp.arange(half * turns, dtype=jnp.int32)
    kind = places & (half - 1)
    candidates = trees.cells(kept, kind) + 2 * (places - kind)
    left, weights, volumes = (trees.cells(row, candidates) for row in state[:3])
    left = jnp.where(kind < count, left, 0)
    sides = jnp.take(items.sides, candidates, axis=1, mode="clip")
    state = state._replace(left=left, weights=weights, volumes=volumes)
    return Items(sides, weights[:half], left[:half]), state


@compiled_for_rows
def in_turn(geometry: Geometry, rules: Rule, cases: Case, pairs: Array, count: Array) -> Outcome:
    """Return the bins and squared fills of the first `count` pairs of a rule and a case."""

    def all_pairs(count: Array, rules: Rule, cases: Case, pairs: Array) -> Outcome:
        def one_pair(at: Array, results: Outcome) -> Outcome:
            rule, case = row(rules, cell(pairs, at)[0]), row(cases, cell(pairs, at)[1])
            programs = zip(rule[:2], rule[2].language.registers, strict=True)
            choose = Chooser(*(partial(interpreter.run, *program) for program in programs))
            end = _pack(geometry, choose, case)
            return jax.tree.map(lambda table, new: trees.put(table, at, new), results, end.results)

        return lax.fori_loop(0, count, one_pair, blank_outcome(len(pairs)))

    return as_one_kernel(all_pairs, count, rules, cases, pairs)


def lane_step(shape: StepShape, rule: Rule, case: Case, now: Tally) -> Tally:
    programs = zip(shape[1:], rule[:2], rule[2].language.registers, strict=True)
    choose = Chooser(*(partial(unrolled.run, *program) for program in programs))
    return _advance(shape.geometry, choose, case, now)


@partial(jax.jit, static_argnums=0)
def in_step(shape: StepShape, rules: Rule, cases: Case, pairs: Array, count: Array) -> Outcome:
    """Return what `in_turn` does, with a lane for each pair and the steps made in blocks."""
    begin, advance = partial(_begin, shape.geometry), partial(lane_step, shape)
    return in_lockstep(begin, advance, BLOCK, rules, cases, pairs, count).results
