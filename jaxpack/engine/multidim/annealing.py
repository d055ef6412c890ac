"""Simulated annealing by ruin and recreate: empty a few bins, and refill them by a noisy rule.

A trial is kept if it costs less, or costs the same and gathers the load: the squares of the fills
rise, or fall by little. Bins may be empty. Those stand for the stock that is left, so no trial can
overdraw a supply, and the search needs to know nothing of stocks or of geometry.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxpack.engine.kernels import as_one_kernel, compiled_for_rows
from jaxpack.engine.multidim.filling import put, record
from jaxpack.engine.multidim.step import Bin, Chooser, Items, SpaceState, start, step
from jaxpack.engine.multidim.tables import Inlined
from jaxpack.programs.interpreter import cell

ROWS = 4096  # Each table has this many rows.
WHOLE = 2**24  # This is the fill of a full bin.
HEAD, COUNT, FILL, COST, STOCK = range(5)  # These index the columns of `BinLists.bins`.
CANDIDATE, NEXT = range(2)  # These index `BinLists.items`, whose other columns are the corner.

# A bin is the emptiest of up to this many that are drawn: the first of a trial, and the others.
_RIVALS = 24, 5
_OPENER_BLINKS = 0.6  # A bin's first item is skipped with at most this probability.


class AnnealingSettings(NamedTuple):
    bins: int  # The most bins that one trial empties.
    temperature: float  # The mean fall in the squared fills that is accepted.
    blinks: float  # The highest probability of skipping an item or a cut.
    pruning_margin: float  # Bins to come count as full as the old ones (0), or wholly full (1).


# Chosen on generated instances.
_SETTINGS = {
    "vectors": AnnealingSettings(bins=7, temperature=0.001, blinks=0.25, pruning_margin=1.0),
    "rectangles": AnnealingSettings(bins=8, temperature=0.01, blinks=0.22, pruning_margin=0.3),
    "boxes": AnnealingSettings(bins=12, temperature=0.015, blinks=0.11, pruning_margin=0.15),
}


class RepackShape(NamedTuple):
    rule: Inlined
    kinds: int  # The most kinds in one trial.

    @property
    def settings(self) -> AnnealingSettings:
        return _SETTINGS[self.rule.geometry]


class BinLists(NamedTuple):
    bins: Int[Array, "rows 5"]
    items: Int[Array, "rows fields"]  # A list for each bin. A candidate is kind * slots + slot.


class RepackInput(NamedTuple):
    sides: Float[Array, "rows slots axes"]  # Each kind has a row.
    weights: Int[Array, " rows"]
    stackable: Bool[Array, " rows"] | None
    stocks: Bin  # Each stock has a row of every field.
    kinds: Int[Array, ""]  # The number of kinds.
    bins: Int[Array, ""]
    one_size: Bool[Array, ""]  # Whether all bins have one size.
    saving: Int[Array, ""]  # Stop once the cost has fallen by this much.
    key: Int[Array, ""]


class Sums(NamedTuple):
    """The totals of cost, load and squared fills over some bins."""

    cost: Any = 0
    load: Any = 0.0
    squares: Any = 0.0

    def plus(self, cost: Array, count: Array, fill: Array) -> "Sums":
        return Sums(self.cost + cost * (count > 0), self.load + fill, self.squares + fill**2)


class Loose(NamedTuple):
    """The items of the bins that were emptied."""

    kinds: Array
    counts: Array
    distinct: Array
    rows: Array  # The rows that they had in `BinLists.items`.
    listed: Array


class Ruin(NamedTuple):
    bins: Array  # The rows of the emptied bins.
    taken: Array
    loose: Loose
    sums: Sums


class Trial(NamedTuple):
    state: SpaceState
    moves: Array
    placed: Array
    steps: Array
    made: Array  # The count and the fill of each bin of the ruin.
    unfilled: Array  # The bins are filled from the last taken to the first, which was the emptiest.
    sums: Sums


class Chain(NamedTuple):
    packed: BinLists
    rows: Array  # These two are scratch space, which would cost more than a trial to clear.
    moves: Array
    steps: Array
    saved: Array


@compiled_for_rows
def repack(shape: RepackShape, steps: Array, job: RepackInput, packed: BinLists) -> BinLists:
    """Make trials for about this many steps."""

    def kernel(steps: Array, job: RepackInput, packed: BinLists) -> BinLists:
        scratch, zero = (jnp.zeros(ROWS, jnp.int32), jnp.zeros_like(packed.items)), jnp.int32(0)
        return lax.while_loop(
            lambda now: (now.steps < steps) & (now.saved < job.saving),
            partial(_try, shape, job),
            Chain(packed, *scratch, zero, zero),
        ).packed

    return as_one_kernel(kernel, steps, job, packed)


def _try(shape: RepackShape, job: RepackInput, now: Chain) -> Chain:
    key = fold(job.key, now.steps)
    ruin = _ruin(shape, job, now, fold(key, 0))
    to_beat = ruin.sums.squares + shape.settings.temperature * jnp.log(uniform(key, 1))
    trial = _recreate(shape, job, now, ruin, to_beat, fold(key, 2))
    saved = ruin.sums.cost - trial.sums.cost
    better = (saved > 0) | ((saved == 0) & (trial.sums.squares > to_beat))
    keep = better & (trial.placed == ruin.loose.listed)
    packed, steps = _write(job, now.packed, ruin, trial, keep), now.steps + trial.steps + 1
    return Chain(packed, ruin.loose.rows, trial.moves, steps, now.saved + keep * saved)


def _draw_bin(job: RepackInput, bins: Array, rivals: Array, key: Array) -> Array:
    def rival(number: Array, best: Array) -> Array:
        other = draw(number)
        return jnp.where(fill(other) < fill(best), other, best)

    def draw(number: Array | int) -> Array:
        return jnp.minimum((uniform(key, number) * job.bins).astype(jnp.int32), job.bins - 1)

    def fill(at: Array) -> Array:  # Otherwise the empty bins would crowd out the others.
        return jnp.where(cell(bins, at)[COUNT] > 0, cell(bins, at)[FILL], WHOLE * 3 // 4)

    return lax.fori_loop(1, 1 + (rivals * uniform(key, -1)).astype(jnp.int32), rival, draw(0))


def _ruin(shape: RepackShape, job: RepackInput, now: Chain, key: Array) -> Ruin:
    (bins, items), slots, most = now.packed, jnp.int32(job.sides.shape[1]), shape.settings.bins

    def take_item(_: Array, carry: tuple[Array, Loose]) -> tuple[Array, Loose]:
        at, (kinds, counts, distinct, rows, listed) = carry
        kind = lax.div(cell(items, at)[CANDIDATE], slots)
        unseen = ~_holds(kinds, kind)
        kinds = jnp.where(unseen & (jnp.arange(shape.kinds) == distinct), kind, kinds)
        counts, rows = counts + (kinds == kind), put(rows, listed, at)
        return cell(items, at)[NEXT], Loose(kinds, counts, distinct + unseen, rows, listed + 1)

    def take_bin(turn: Array, ruin: Ruin) -> Ruin:
        at = _draw_bin(job, bins, jnp.where(turn == 0, *_RIVALS), fold(key, turn))
        head, count, fill, cost, _ = cell(bins, at)
        has_room = jnp.minimum(ruin.loose.distinct + count, job.kinds) <= shape.kinds
        takes = has_room & ~_holds(ruin.bins, at)
        taken = jnp.where(takes & (jnp.arange(most) == ruin.taken), at, ruin.bins)
        _, loose = lax.fori_loop(0, takes * count, take_item, (head, ruin.loose))
        sums = ruin.sums.plus(cost, takes * count, takes * fill / WHOLE)
        return Ruin(taken, ruin.taken + takes, loose, sums)

    zero, none = jnp.int32(0), jnp.zeros(shape.kinds, jnp.int32)
    nothing = Ruin(jnp.full(most, -1), zero, Loose(none - 1, none, zero, now.rows, zero), Sums())
    wanted = 2 + (uniform(key, -1) * (most - 1)).astype(jnp.int32)
    return lax.fori_loop(0, jnp.minimum(wanted, most), take_bin, nothing)


def _recreate(
    shape: RepackShape, job: RepackInput, now: Chain, ruin: Ruin, to_beat: Array, key: Array
) -> Trial:
    rule, settings, noise_scale = shape.rule, shape.settings, uniform(key, -1)
    loose = jnp.maximum(ruin.loose.kinds, 0)
    sides, weights, stackable = jax.tree.map(
        lambda table: table.at[loose].get(mode="clip", wrap_negative_indices=False),
        (job.sides, job.weights, job.stackable),
    )
    items = Items(sides.T.reshape(sides.shape[-1], -1), weights, ruin.loose.counts, stackable)

    def advance(bin_: Bin, trial: Trial, fill: Array) -> tuple[Trial, Array, Array]:
        rate = noise_scale * jnp.where(trial.state.open.depth == 0, _OPENER_BLINKS, settings.blinks)
        bits = fold(key, trial.steps)
        choose = Chooser(
            lambda view: blinking(rule.chooser.item(view), bits, rate),
            lambda view: blinking(rule.chooser.cut(view), ~bits, noise_scale * settings.blinks),
        )
        state, move = step(rule.geometry, choose, items, bin_, trial.state)
        moves = put(trial.moves, trial.placed, record(rule, move))
        trial = Trial(state, moves, trial.placed + move.placed, trial.steps + 1, *trial[4:])
        return trial, fill + move.share, state.open.depth > 0

    def fill_bin(before: Trial) -> Trial:
        at = before.unfilled - 1
        old = cell(now.packed.bins, cell(ruin.bins, at))
        bin_ = jax.tree.map(lambda table: cell(table, old[STOCK]), job.stocks)
        trial, fill, _ = lax.while_loop(
            lambda carry: carry[2],
            lambda carry: advance(bin_, *carry[:2]),
            (before, jnp.float32(0), jnp.bool_(True)),
        )
        count = trial.placed - before.placed
        made = put(before.made, at, jnp.stack([count, (fill * WHOLE).astype(jnp.int32)]))
        return trial._replace(made=made, unfilled=at, sums=before.sums.plus(old[COST], count, fill))

    def may_improve(trial: Trial) -> Array:
        """Return whether the trial can still win. Most can be given up after a bin or two."""
        rest = ruin.sums.load - trial.sums.load
        margin = settings.pruning_margin
        top = margin + (1 - margin) * ruin.sums.squares / ruin.sums.load
        full = jnp.floor(rest / top)  # At a whole quotient, one less gives the same `at_best`.
        at_best = trial.sums.squares + full * top**2 + (rest - full * top) ** 2
        may_win = (at_best > to_beat - 1e-4) | (rest <= trial.unfilled - 1) | ~job.one_size
        return (trial.unfilled > 0) & (trial.placed < ruin.loose.listed) & may_win

    zero, made = jnp.int32(0), jnp.zeros((settings.bins, 2), jnp.int32)
    begin = Trial(start(rule.geometry, items), now.moves, zero, zero, made, ruin.taken, Sums())
    return lax.while_loop(may_improve, fill_bin, begin)


def _write(job: RepackInput, packed: BinLists, ruin: Ruin, trial: Trial, keep: Array) -> BinLists:
    """Store the trial if `keep` is true. Its items take the rows of those that they replace."""
    kinds, rows, slots = len(ruin.loose.kinds), ruin.loose.rows, job.sides.shape[1]

    def write_item(at: Array, items: Array) -> Array:
        candidate, _, *corner = cell(trial.moves, at)
        kind, slot = cell(ruin.loose.kinds, candidate & (kinds - 1)), candidate // kinds
        row = jnp.stack([kind * slots + slot, cell(rows, at + 1), *corner])
        return put(items, cell(rows, at), row)

    def write_bin(turn: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (bins, first), at = carry, ruin.taken - 1 - turn
        count, fill = cell(trial.made, at)
        row, spot = jnp.stack([cell(rows, first), count, fill]), (cell(ruin.bins, at), HEAD)
        return lax.dynamic_update_slice(bins, row[None], spot), first + count

    items = lax.fori_loop(0, keep * ruin.loose.listed, write_item, packed.items)
    bins, _ = lax.fori_loop(0, keep * ruin.taken, write_bin, (packed.bins, jnp.int32(0)))
    return BinLists(bins, items)


def _holds(values: Array, value: Array) -> Array:
    return (values == value).astype(jnp.int32).max() > 0  # `any` does not vectorise.


def fold(key: Array, number: Array | int) -> Array:
    """Return a new key, or 32 random bits. `jax.random` would cost more than the rest of a step."""
    x = key + jnp.int32(number) * 0x3C6EF372
    for multiplier in (0x7FEB352D, 0x31848BAB):
        x = (x ^ lax.shift_right_logical(x, jnp.int32(16))) * multiplier
    return x ^ lax.shift_right_logical(x, jnp.int32(16))


def uniform(key: Array, number: Array | int) -> Array:
    """Return above 0 and below 1."""
    return ((fold(key, number) & 0x7FFFFF) + 0.5) / 2**23


def blinking(scores: Array, key: Array, rate: Array) -> Array:
    """Return the scores with each candidate overlooked at this rate, unless all of them are."""
    bits = fold(key, jnp.arange(len(scores)))
    overlooked = (bits & 0xFFFF) < (rate * 0x10000).astype(jnp.int32)
    return jnp.where(overlooked, scores - 1024 * (1 + jnp.abs(scores)), scores)
