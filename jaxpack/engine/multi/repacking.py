"""Ruin and recreate, in one kernel: empty a few bins, and refill them by a rule with noise.

A trial is kept if it costs less, or costs the same and gathers the load: the squares of the fills
rise, or fall by little. Bins may be empty. Those stand for the stock that is left, so no trial can
overdraw a supply, and the search needs to know nothing of stocks or of geometry.
"""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxpack.engine.loop.schedule import as_one_kernel, compiled_for_rows
from jaxpack.engine.multi.filling import record
from jaxpack.engine.multi.step import Bin, Chooser, Items, State, start, step
from jaxpack.engine.multi.tables import Inlined
from jaxpack.programs.interpreter import cell

ROWS = 4096  # of each table
MOST_BINS = 16  # in one trial
WHOLE = 2**24  # the fill of a full bin
HEAD, COUNT, FILL, COST, STOCK = range(5)  # the columns of `Packed.bins`
CANDIDATE, NEXT = range(2)  # and of `Packed.items`, before the corner


class Shape(NamedTuple):
    rule: Inlined
    kinds: int  # the most in one trial


class Packed(NamedTuple):
    bins: Int[Array, "rows 5"]
    items: Int[Array, "rows fields"]  # a list for each bin. A candidate is kind * slots + slot


class Job(NamedTuple):
    sides: Float[Array, "rows slots axes"]  # by kind
    weights: Int[Array, " rows"]
    stocks: Float[Array, "rows axes"]
    payload: Int[Array, ""]
    support: Bool[Array, ""]
    kinds: Int[Array, ""]  # how many there are
    bins: Int[Array, ""]
    one_size: Bool[Array, ""]  # of bin
    saving: Int[Array, ""]  # stop once the cost has fallen by this much
    seed: Int[Array, ""]
    knobs: Float[Array, " 16"]


class Ruin(NamedTuple):
    bins: Array  # their rows
    taken: Array
    kinds: Array
    counts: Array
    distinct: Array
    rows: Array  # of their items
    listed: Array
    cost: Array
    load: Array
    squares: Array


class Trial(NamedTuple):
    state: State
    moves: Array
    made: Array  # [bins, 2]: count and fill
    bin: Array  # the last to be filled. They go from the last taken to the first
    placed: Array
    steps: Array
    cost: Array
    load: Array
    squares: Array


class Chain(NamedTuple):
    packed: Packed
    rows: Array
    moves: Array
    steps: Array
    saved: Array


@compiled_for_rows
def repack(shape: Shape, steps: Array, job: Job, packed: Packed) -> tuple[Packed, Array]:
    """Make trials for about this many steps. Also returns the steps made."""

    def kernel(steps: Array, job: Job, packed: Packed) -> tuple[Packed, Array]:
        zero = jnp.int32(0)
        scratch = jnp.zeros(ROWS, jnp.int32), jnp.zeros_like(packed.items)
        end = lax.while_loop(
            lambda now: (now.steps < steps) & (now.saved < job.saving),
            partial(_try, shape, job),
            Chain(packed, *scratch, zero, zero),
        )
        return end.packed, end.steps

    return as_one_kernel(kernel, steps, job, packed)


def _try(shape: Shape, job: Job, now: Chain) -> Chain:
    key = _mix(job.seed + now.steps * 0x2C1B3C6D)
    ruin = _ruin(shape, job, now, key)
    to_beat = ruin.squares + job.knobs[0] * jnp.log(_chance(key, 1))
    trial = _recreate(shape, job, ruin, now, to_beat, key)
    gathers = (trial.cost == ruin.cost) & (trial.squares > to_beat)
    keep = (trial.placed == ruin.listed) & ((trial.cost < ruin.cost) | gathers)
    packed = _write(job, now.packed, ruin, trial, keep)
    saved = now.saved + jnp.where(keep, ruin.cost - trial.cost, 0)
    return Chain(packed, ruin.rows, trial.moves, now.steps + trial.steps + 1, saved)


def _ruin(shape: Shape, job: Job, now: Chain, key: Array) -> Ruin:
    (bins, items), slots = now.packed, job.sides.shape[1]
    wanted = (2 + _chance(key, 2) * job.knobs[1]).astype(jnp.int32)

    def take_item(_: Array, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        at, kinds, counts, distinct, rows, listed = carry
        kind = lax.div(cell(items, at)[CANDIDATE], jnp.int32(slots))
        unseen = 1 - (kinds == kind).astype(jnp.int32).max()
        kinds = jnp.where((jnp.arange(shape.kinds) == distinct) & (unseen > 0), kind, kinds)
        counts, rows = counts + (kinds == kind), _put(rows, listed, at)
        return cell(items, at)[NEXT], kinds, counts, distinct + unseen, rows, listed + 1

    def take_bin(turn: Array, ruin: Ruin) -> Ruin:
        def rival(number: Array, best: Array) -> Array:
            other = draw(number)
            return jnp.where(appeal(other) < appeal(best), other, best)

        def draw(number: Array | int) -> Array:
            spot = _chance(key, 16 + turn * 64 + number) * job.bins
            return jnp.minimum(spot.astype(jnp.int32), job.bins - 1)

        def appeal(at: Array) -> Array:
            fill = cell(bins, at)[FILL]
            return jnp.where(fill > 0, fill, WHOLE * 3 // 4)

        rivals = jnp.where(turn == 0, job.knobs[2], job.knobs[3]) * _chance(key, 3 + turn * 4096)
        at = lax.fori_loop(1, 1 + rivals.astype(jnp.int32), rival, draw(0))
        bin_ = cell(bins, at)
        fits = jnp.minimum(ruin.distinct + bin_[COUNT], job.kinds) <= shape.kinds
        fits &= (ruin.bins == at).astype(jnp.int32).max() == 0
        taken = jnp.where(fits & (jnp.arange(MOST_BINS) == ruin.taken), at, ruin.bins)
        count, fill = jnp.where(fits, bin_[COUNT], 0), jnp.where(fits, bin_[FILL] / WHOLE, 0)
        lists = lax.fori_loop(0, count, take_item, (bin_[HEAD], *ruin[2:7]))[1:]
        cost = ruin.cost + jnp.where(count > 0, bin_[COST], 0)
        sums = cost, ruin.load + fill, ruin.squares + fill**2
        return Ruin._make((taken, ruin.taken + fits, *lists, *sums))

    zero, none, nothing = jnp.int32(0), jnp.zeros(shape.kinds, jnp.int32), jnp.float32(0)
    empty = Ruin(
        jnp.full(MOST_BINS, -1), zero, none - 1, none, zero, now.rows, zero, zero, nothing, nothing
    )
    return lax.fori_loop(0, wanted, take_bin, empty)


def _recreate(shape: Shape, job: Job, ruin: Ruin, now: Chain, to_beat: Array, key: Array) -> Trial:
    rule, (_, slots, axes) = shape.rule, job.sides.shape
    kinds = jnp.maximum(ruin.kinds, 0)
    sides = job.sides.at[kinds].get(mode="promise_in_bounds", wrap_negative_indices=False)
    weights = job.weights.at[kinds].get(mode="promise_in_bounds", wrap_negative_indices=False)
    items = Items(sides.T.reshape(axes, slots * shape.kinds), weights, ruin.counts)
    loudness = _chance(key, 4)

    def noisy(
        score: Any, steps: Array, blinks: Array, jitter: Array, salt: int, view: Any
    ) -> Array:
        scores = score(view)
        bits = _mix(key + steps * 0x297A2D39 + salt + jnp.arange(len(scores)) * 0x3C6EF372)
        scores = scores + (bits & 0xFFFF) * (jitter * loudness / 65536)
        return jnp.where(
            bits >> 16 < (blinks * loudness * 65536 - 32768).astype(jnp.int32), scores - 1e3, scores
        )

    def fill_bin(trial: Trial) -> Trial:
        at = trial.bin - 1
        old = cell(now.packed.bins, cell(ruin.bins, at))
        bin_ = Bin(cell(job.stocks, old[STOCK]), job.payload, job.support)

        def advance(carry: tuple[Any, ...]) -> tuple[Any, ...]:
            state, moves, placed, steps, fill, _ = carry
            new = state.open.depth == 0
            choose = Chooser(
                partial(
                    noisy,
                    rule.chooser.item,
                    steps,
                    jnp.where(new, job.knobs[9], job.knobs[4]),
                    jnp.where(new, job.knobs[10], job.knobs[5]),
                    0,
                ),
                partial(noisy, rule.chooser.cut, steps, job.knobs[6], job.knobs[7], 1),
            )
            state, move = step(rule.geometry, choose, items, bin_, state)
            moves = _put(moves, placed, record(rule, move, at))
            going = state.open.depth > 0
            return state, moves, placed + move.placed, steps + 1, fill + move.share, going

        begin = trial.state, trial.moves, trial.placed, trial.steps, jnp.float32(0), jnp.bool_(True)
        state, moves, placed, steps, fill, _ = lax.while_loop(lambda c: c[-1], advance, begin)
        count = placed - trial.placed
        made = _put(trial.made, at, jnp.stack([count, jnp.ceil(fill * WHOLE).astype(jnp.int32)]))
        cost = trial.cost + jnp.where(count > 0, old[COST], 0)
        sums = cost, trial.load + fill, trial.squares + fill**2
        return Trial(state, moves, made, at, placed, steps, *sums)

    def hopeful(trial: Trial) -> Array:
        # The rest of the load can do no better than full bins, and one with the remainder.
        rest, top = ruin.load - trial.load, job.knobs[8]
        top = top + (1 - top) * ruin.squares / ruin.load
        full = jnp.floor(rest / top)
        best = trial.squares + full * top**2 + (rest - full * top) ** 2
        may_win = (best > to_beat - 1e-4) | (rest <= trial.bin - 1) | ~job.one_size
        return (trial.bin > 0) & (trial.placed < ruin.listed) & may_win

    zero, nothing, made = jnp.int32(0), jnp.float32(0), jnp.zeros((MOST_BINS, 2), jnp.int32)
    state = start(rule.geometry, items)
    begin = Trial(state, now.moves, made, ruin.taken, zero, zero, zero, nothing, nothing)
    return lax.while_loop(hopeful, fill_bin, begin)


def _write(job: Job, packed: Packed, ruin: Ruin, trial: Trial, keep: Array) -> Packed:
    """The new items take the rows of the old. A bin's are consecutive among the moves."""
    kinds, slots = len(ruin.kinds), job.sides.shape[1]

    def write_item(at: Array, items: Array) -> Array:
        move = cell(trial.moves, at)
        kind = cell(ruin.kinds, move[CANDIDATE] & (kinds - 1))
        candidate = kind * slots + lax.div(move[CANDIDATE], jnp.int32(kinds))
        row = jnp.stack([candidate, cell(ruin.rows, at + 1), *move[2:]])
        return _put(items, cell(ruin.rows, at), row)

    def write_bin(turn: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (bins, first), at = carry, ruin.taken - 1 - turn
        count, fill = cell(trial.made, at)
        row = jnp.stack([cell(ruin.rows, first), count, fill])[None]
        return lax.dynamic_update_slice(
            bins, row, (cell(ruin.bins, at), jnp.int32(HEAD))
        ), first + count

    items = lax.fori_loop(0, jnp.where(keep, ruin.listed, 0), write_item, packed.items)
    begin = packed.bins, jnp.int32(0)
    return Packed(lax.fori_loop(0, jnp.where(keep, ruin.taken, 0), write_bin, begin)[0], items)


def _put(table: Array, at: Array, row: Array) -> Array:
    return lax.dynamic_update_index_in_dim(table, row, at, 0, allow_negative_indices=False)


def _mix(x: Array) -> Array:
    """A hash. `jax.random` would cost more than the rest of a step."""
    for multiplier in (0x7FEB352D, 0x31848BAB):
        x = (x ^ lax.shift_right_logical(x, jnp.int32(16))) * multiplier
    return x ^ lax.shift_right_logical(x, jnp.int32(16))


def _chance(key: Array, number: Array | int) -> Array:
    """Uniform between 0 and 1."""
    return ((_mix(key + jnp.int32(number) * 0x3C6EF372) & 0x7FFFFF) + 0.5) / 2**23
