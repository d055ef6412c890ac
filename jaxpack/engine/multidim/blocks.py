"""The sweep for CPUs. It keeps the candidates that have items left together, and goes over those.

A step then costs nothing for padding, for turns that are not allowed or for most of the kinds that
have run out, and a block's registers stay in the processor's first cache.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from jaxpack.engine import trees
from jaxpack.engine.multidim.step import (
    NO_FIT,
    Candidates,
    Items,
    Measure,
    Move,
    Weigh,
    first_highest,
)
from jaxpack.engine.ranking import NO_GAP
from jaxpack.engine.tables import Readable
from jaxpack.programs import interpreter
from jaxpack.programs.interpreter import Code, Float32Maths
from jaxpack.programs.multi_registers import CutView, ItemView

_BLOCK_BITS = 6
_BLOCK = 1 << _BLOCK_BITS  # Shorter rows vectorise badly.


class _RowMaths(Float32Maths):
    def __init__(self, ones: Array) -> None:
        self._ones, self._known = ones, dict[Any, Array]()

    def once(self, value: Callable[[ItemView, Any], Array], view: ItemView) -> Array:
        if value not in self._known:
            # XLA computes a value again for each reader, unless it comes from a division.
            self._known[value] = value(view, self) / self._ones
        return self._known[value]


class Live(NamedTuple):
    """The first `rows` of the table are candidates in their order, which settles ties."""

    table: Candidates
    rows: Int[Array, ""]
    alive: Int[Array, ""]  # So many of those rows have items left.
    counts: Int[Array, " kinds"]  # The items left.
    turns: Int[Array, " kinds"]  # The rows of each kind.
    scratch: Float[Array, "operands block"]
    ones: Float[Array, " block"]


def blank(items: Items, registers: int) -> Live:
    """Return arrays that serve every case of this shape, one after another."""
    axes, candidates = items.sides.shape
    none, zero = jnp.zeros(candidates + _BLOCK, jnp.int32), jnp.int32(0)
    table = Candidates(jnp.ones((axes, len(none)), jnp.float32), none, none, none, none)
    scratch = interpreter.blank_scratch(registers, (_BLOCK,))
    return Live(table, zero, zero, items.counts, items.counts, scratch, scratch[0])


def begun(items: Items, live: Live) -> Live:
    is_allowed = (items.sides[0] < NO_FIT).astype(jnp.int32)
    turns = is_allowed.reshape(-1, len(items.counts)).sum(axis=0, dtype=jnp.int32)
    return live._replace(counts=items.counts, turns=turns)


def gathered(items: Items, live: Live) -> Live:
    """Return the table of the candidates that have items left."""
    kinds = len(items.counts)
    used = jnp.where(live.counts > 0, jnp.arange(kinds, dtype=jnp.int32) + 1, 0).max()

    def add_turn(turn: Array, carry: tuple[Candidates, Array]) -> tuple[Candidates, Array]:
        def add(kind: Array, carry: tuple[Candidates, Array]) -> tuple[Candidates, Array]:
            (table, rows), left = carry, trees.get(live.counts, kind)
            sides = _window(items.sides, turn * kinds + kind, 1)
            volume = lax.bitcast_convert_type(math.prod(sides), jnp.int32)
            table = table._replace(
                sides=lax.dynamic_update_slice_in_dim(table.sides, sides, _unsigned(rows), 1),
                kind=trees.put(table.kind, rows, kind),
                left=trees.put(table.left, rows, left),
                volumes=trees.put(table.volumes, rows, volume),
            )
            return table, rows + ((left > 0) & (sides[0, 0] < NO_FIT))

        return lax.fori_loop(0, used, add, carry)

    # A kind's allowed turns come first, so the turns beyond the most that any has are padding.
    table, rows = lax.fori_loop(0, live.turns.max(), add_turn, (live.table, jnp.int32(0)))
    table = table._replace(left=trees.put(table.left, rows, jnp.zeros(_BLOCK, jnp.int32)))
    return live._replace(table=table, rows=rows, alive=rows)


def is_sparse(live: Live) -> Array:
    """Return whether gathering would save a block, and a quarter of the rows."""
    return (_blocks(live.alive) < _blocks(live.rows)) & (4 * live.alive <= 3 * live.rows)


class BlockSweep:
    """A `Sweep` for one step, whose `after` gives what to carry to the next."""

    def __init__(self, item: Code, cut: Code, readable: Readable, live: Live) -> None:
        self._item, self._cut, self._readable = item, cut, readable
        self.table, self._live = live.table, live

    def score_cuts(self, view: CutView) -> Array:
        def scores() -> Array:
            registers = self._readable.language.registers[1]
            values = interpreter.register_values(registers, view, Float32Maths())
            return interpreter.run_on(self._cut, values)[0]

        # If no item fits any gap that is left, the order of the cuts makes no difference.
        return lax.cond(jnp.sum(jnp.stack(view.best)) > 0, scores, lambda: view.best[0])

    def best(self, weigh: Weigh) -> tuple[Array, Array]:
        def is_idle(block: Array) -> Array:
            _, fits = weigh(_block(self.table, block), lambda view: view.item[0])
            return (block < blocks) & (fits.astype(jnp.int32).max() == 0)

        def next_busy(block: Array) -> Array:
            # Boxes fill many blocks, and for the others the test costs more than it saves.
            if self._readable.language.problem != "boxes":
                return block
            return lax.while_loop(is_idle, lambda block: block + 1, block)

        def with_block(carry: tuple[Array, ...]) -> tuple[Any, ...]:
            block, best, best_rank, scratch = carry

            def score(view: ItemView) -> Array:
                nonlocal scratch
                values = interpreter.register_values(self._readable.item, view, _RowMaths(ones))
                scores, scratch = interpreter.run_on(self._item, values, scratch=scratch)
                return scores

            at, rank = first_highest(*weigh(_block(self.table, block), score))
            best = jnp.where(rank > best_rank, block * _BLOCK + at, best)
            return next_busy(block + 1), best, jnp.maximum(rank, best_rank), scratch

        blocks, zero, ones = _blocks(self._live.rows), jnp.int32(0), self._live.ones
        start = next_busy(zero), zero, jnp.int32(NO_GAP), self._live.scratch
        _, best, rank, scratch = lax.while_loop(lambda carry: carry[0] < blocks, with_block, start)
        self._live = self._live._replace(scratch=scratch)
        return best, rank > NO_GAP

    def update(self, measure: Measure) -> tuple[Array, Array]:
        def with_block(block: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            all_left, maxima = carry
            left, values = measure(_block(self.table._replace(left=all_left), block))
            all_left = trees.put(all_left, block * _BLOCK, left)
            return all_left, jnp.maximum(maxima, values.max(axis=-1))

        shape = jax.eval_shape(lambda: measure(_block(self.table, 0)))[1].shape[:-1]
        start = self.table.left, jnp.zeros(shape, jnp.int32)
        left, maxima = lax.fori_loop(0, _blocks(self._live.rows), with_block, start)
        self.table = self.table._replace(left=left)
        return left, maxima

    def after(self, move: Move) -> Live:
        live, kind = self._live, trees.get(self.table.kind, move.candidate)
        counts = trees.put(live.counts, kind, trees.get(live.counts, kind) - move.placed)
        ran_out = move.placed & (trees.get(counts, kind) == 0)
        alive = live.alive - jnp.where(ran_out, trees.get(live.turns, kind), 0)
        return live._replace(table=self.table, alive=alive, counts=counts)


def _blocks(rows: Array) -> Array:
    return (rows + _BLOCK - 1) >> _BLOCK_BITS


def _block(table: Candidates, block: Array | int) -> Candidates:
    some = jax.tree.map(lambda rows: _window(rows, block * _BLOCK, _BLOCK), table)
    return some._replace(weights=jnp.zeros(_BLOCK, jnp.int32))  # Counted cases have none.


def _window(rows: Array, start: Array | int, length: int) -> Array:
    return lax.dynamic_slice_in_dim(rows, _unsigned(start), length, rows.ndim - 1)


def _unsigned(index: Array | int) -> Array:
    return lax.convert_element_type(index, jnp.uint32)
