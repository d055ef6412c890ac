"""Streams of boxes, one after another for CPUs or all in step for accelerators."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxpack.engine import trees
from jaxpack.engine.kernels import as_one_kernel, compiled_for_rows, row
from jaxpack.engine.lockstep import in_lockstep
from jaxpack.engine.surface.padded import BlockTables, DenseTables
from jaxpack.engine.tables import Readable
from jaxpack.programs import interpreter, unrolled
from jaxpack.programs.interpreter import Code, cell
from jaxpack.surface.forecast import REMEMBERED, recent_of
from jaxpack.surface.geometry import Offer, Quarter, Space, Tile, covered, places_for
from jaxpack.surface.stacker import position_and_extent
from jaxpack.surface.step import PlaceRule, best_place
from jaxpack.surface.tables import RowTable

STEPS = 8  # `vmap` makes this many steps between two tests of whether any lane goes on.
_WITHIN_REACH = 2**30


class StackRule(NamedTuple):
    code: Code
    looks_ahead: Bool[Array, ""]
    registers: Readable


class Stream(NamedTuple):
    space: Space
    sides: Float[Array, "boxes axes turns"]  # A box's distinct turns come first, and then repeat.
    turns: Int[Array, " boxes"]
    boxes: Int[Array, ""]
    buffer: Int[Array, ""]  # The number of boxes within reach.
    first_only: Bool[Array, ""]  # Whether to stop once the first bin is closed.


class StackShape(NamedTuple):
    """What a kernel is compiled for."""

    tiles: int  # The most tiles that a surface may have. A bin is closed if it needs more.
    buffer: int
    program: unrolled.UnrolledShape | None = None


class Stacked(NamedTuple):
    bins: Int[Array, "*pairs"]
    squared_fill: Float[Array, "*pairs"]
    first_bin_fill: Float[Array, "*pairs"]
    spilled: Bool[Array, "*pairs"]  # Whether a bin was closed early, as its surface had no room.


class Memory(NamedTuple):
    """The boxes that a rule knows of. One that arrives takes the slot of the first one placed."""

    sides: Float[Array, "axes turns slots"]
    turns: Int[Array, " slots"]
    number: Int[Array, " slots"]
    placed_as: Int[Array, " slots"]  # It is below 0 for an empty slot, or else `_WITHIN_REACH`.


class Loading(NamedTuple):
    surface: RowTable
    memory: Memory
    arrived: Int[Array, ""]
    placed: Int[Array, ""]
    fill: Float[Array, ""]  # The fill of the open bin.
    closed: Stacked  # These are the totals of the other bins.
    going: Bool[Array, ""]

    @property
    def results(self) -> Stacked:
        return _closed(self.closed, self.fill)


def _closed(before: Stacked, fill: Array) -> Stacked:
    first = jnp.where(before.bins == 0, fill, before.first_bin_fill)
    return Stacked(before.bins + (fill > 0), before.squared_fill + fill**2, first, before.spilled)


def _floor(t: Any, shape: StackShape, space: Space) -> RowTable:
    ends = 0, space.length, 0, space.width, 0
    return t.table(Tile._make(jnp.full(shape.tiles, end, jnp.float32) for end in ends), 1)


def _begin(t: Any, shape: StackShape, stream: Stream) -> Loading:
    zero, none, slots = jnp.float32(0), jnp.int32(0), jnp.arange(REMEMBERED, dtype=jnp.int32)
    sides = jnp.broadcast_to(stream.sides[0][..., None], (*stream.sides.shape[1:], REMEMBERED))
    memory = Memory(sides, 0 * slots, 0 * slots, slots - REMEMBERED)
    closed = Stacked(none, zero, zero, jnp.bool_(False))
    return Loading(
        _floor(t, shape, stream.space), memory, none, none, zero, closed, stream.boxes > 0
    )


def _with_arrival(stream: Stream, now: Loading) -> Loading:
    memory, at = now.memory, now.arrived
    is_new = (memory.placed_as == memory.placed_as.min()) & _is_due(stream, now)
    box = cell(stream.sides, at)[..., None], cell(stream.turns, at)
    new = Memory(*box, at, jnp.int32(_WITHIN_REACH))
    memory = jax.tree.map(partial(jnp.where, is_new), new, memory)
    return now._replace(memory=memory, arrived=at + _is_due(stream, now))


def _is_due(stream: Stream, now: Loading) -> Array:
    return now.arrived < jnp.minimum(stream.boxes, now.placed + stream.buffer)


def _advance(t: Any, shape: StackShape, rule: PlaceRule, stream: Stream, now: Loading) -> Loading:
    """Let a box arrive if one is due. Unless more are, place one or else close the bin."""
    now, space = _with_arrival(stream, now), stream.space
    memory, acts = now.memory, now.going & ~_is_due(stream, now)
    turns = memory.sides.shape[1]
    is_offered = (memory.placed_as == _WITHIN_REACH) & acts
    is_offered &= jnp.arange(turns, dtype=jnp.int32)[:, None] < memory.turns
    numbers = jnp.where(is_offered, memory.number, -1)
    slots = t.table(Offer(*(x.ravel() for x in (*memory.sides, numbers))), turns * REMEMBERED)
    offers = t.derive(slots, lambda offer: (offer, offer.box >= 0), most=turns * shape.buffer)

    surface, quarters = now.surface, t.fourfold(now.surface, Quarter)
    places = places_for(t, space, surface, quarters, offers)
    recent = recent_of(t.m, memory.sides, memory.placed_as >= 0)
    place, fits = best_place(t, space, surface, places, recent, rule), t.count(places) > 0

    surface = covered(t, space, quarters, Tile(*place[:4], place.top), shape.tiles - 1)
    _, sides = position_and_extent(place)
    share = (sides[0] / space.length) * (sides[1] / space.width) * (sides[2] / space.height)
    fill = now.fill + jnp.where(fits, share, 0)

    # A surface that has lost tiles is unsafe to stack on, so its bin is closed.
    spills = fits & t.spilled
    closes = acts & (~fits | spills)
    closed = _closed(now.closed, jnp.where(closes, fill, 0))
    closed = closed._replace(spilled=closed.spilled | spills)
    is_placed = fits & (memory.number == place.box) & (memory.placed_as == _WITHIN_REACH)
    memory = memory._replace(placed_as=jnp.where(is_placed, now.placed, memory.placed_as))
    placed = now.placed + fits
    # A box that fits no empty bin must not keep the loop going for ever.
    ends = (placed == stream.boxes) | (closes & (stream.first_only | (fill == 0)))
    surface = jax.tree.map(partial(jnp.where, fits & ~spills), surface, _floor(t, shape, space))
    fill, going = jnp.where(closes, 0, fill), now.going & ~ends
    return Loading(surface, memory, now.arrived, placed, fill, closed, going)


def _scorer(run: Callable[..., Array], rule: StackRule) -> PlaceRule:
    return PlaceRule(
        partial(run, rule.code, rule.registers.language.registers[1]), rule.looks_ahead
    )


@compiled_for_rows
def in_turn(
    shape: StackShape, rules: StackRule, streams: Stream, pairs: Array, count: Array
) -> Stacked:
    """Return the results of the first `count` pairs of a rule and a stream."""

    def advance(rule: StackRule, stream: Stream, carry: Any) -> tuple[Loading, list[Any]]:
        t = BlockTables(carry[1])
        return _advance(t, shape, _scorer(interpreter.run, rule), stream, carry[0]), t.scratch

    def all_pairs(count: Array, rules: StackRule, streams: Stream, pairs: Array) -> Stacked:
        def one_pair(at: Array, carry: tuple[Stacked, Any]) -> tuple[Stacked, Any]:
            rule, stream = row(rules, cell(pairs, at)[0]), row(streams, cell(pairs, at)[1])
            start = _begin(BlockTables(), shape, stream), carry[1]
            end, scratch = lax.while_loop(
                lambda c: c[0].going, partial(advance, rule, stream), start
            )
            return jax.tree.map(
                lambda x, new: trees.put(x, at, new), carry[0], end.results
            ), scratch

        def probe() -> tuple[Stacked, list[Any]]:
            rule, stream = row(rules, count), row(streams, count)
            end, scratch = advance(rule, stream, (_begin(BlockTables(), shape, stream), None))
            return jax.tree.map(lambda x: jnp.full(len(pairs), x), end.results), scratch

        blank = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), jax.eval_shape(probe))
        return lax.fori_loop(0, count, one_pair, blank)[0]

    return as_one_kernel(all_pairs, count, rules, streams, pairs)


def lane_step(shape: StackShape, rule: StackRule, stream: Stream, now: Loading) -> Loading:
    assert shape.program is not None
    scorer = _scorer(partial(unrolled.run, shape.program), rule)
    return _advance(DenseTables(), shape, scorer, stream, now)


@partial(jax.jit, static_argnums=0)
def in_step(
    shape: StackShape, rules: StackRule, streams: Stream, pairs: Array, count: Array
) -> Stacked:
    """Return what `in_turn` does, with a lane for each pair."""
    begin, advance = partial(_begin, DenseTables(), shape), partial(lane_step, shape)
    return in_lockstep(begin, advance, STEPS, rules, streams, pairs, count).results
