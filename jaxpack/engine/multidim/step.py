"""The packing step for vectors, rectangles and boxes. It has no loop, so both schedules run it.

Bins are filled one at a time. A step takes the open bin's next gap, and the item program chooses
an item and its turn. The item goes in the gap's corner, and the gap program chooses the order of
the cuts that free it. They leave disjoint gaps, so every plan is valid, and a saw can cut it.
"""

import math
from collections.abc import Callable
from functools import reduce
from itertools import permutations
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxpack.engine.ranking import NO_GAP, gap_rank
from jaxpack.instances.multidim.problem import Geometry
from jaxpack.programs.interpreter import cell
from jaxpack.programs.multi_registers import CutView, ItemView, Sides

NO_FIT = 2.0**26  # A turn that is not allowed has sides this long.
# The smallest gap is filled first, so the waiting ones at least halve from one cut to the next.
# This many are enough for items of a billionth of a bin. Any beyond are left empty.
_MOST_GAPS = {"vectors": 1, "rectangles": 32, "boxes": 64}
_ON_TOP = 64.0  # This outweighs the differences between a rule's scores.


class Items(NamedTuple):
    """A sparse histogram. Candidate `turn * kinds + kind` is a kind of item, turned one way."""

    sides: Float[Array, "axes candidates"]  # They are whole numbers.
    weights: Int[Array, " kinds"]
    counts: Int[Array, " kinds"]  # The number of kinds is a power of 2.
    stackable: Bool[Array, " kinds"] | None = None  # It is given exactly if a bin has `limits`.


class BinLimits(NamedTuple):
    """What few jobs ask of a bin. The others are compiled without these, and pay nothing."""

    places: Int[Array, ""]  # The most items that it holds.
    door: Float[Array, " axes"]  # No item with a longer side, as placed, gets in.
    kerf: Float[Array, ""]  # Each item takes this much more on every axis. The bin's sides have it.


class Bin(NamedTuple):
    sides: Float[Array, " axes"]
    payload: Int[Array, ""]  # The weight that the bin can carry.
    support: Bool[Array, ""]
    limits: BinLimits | None = None


class Chooser(NamedTuple):
    """A rule, as functions from a view of the candidates to their scores."""

    item: Callable[[ItemView], Array]
    cut: Callable[[CutView], Array]


class Candidates(NamedTuple):
    """What a step reads of each candidate."""

    sides: Float[Array, "axes candidates"]
    kind: Int[Array, " candidates"]
    left: Int[Array, " candidates"]  # These three are as in `SpaceState`.
    weights: Int[Array, " candidates"]
    volumes: Int[Array, " candidates"]
    carries: Bool[Array, " candidates"] | None = None  # Whether other boxes may stand on it.


# Given candidates and an item program, it gives their scores and whether they fit.
Weigh = Callable[[Candidates, Callable[[ItemView], Array]], tuple[Array, Array]]
# Given candidates, it gives the items that are left of each, and values [..., candidates].
Measure = Callable[[Candidates], tuple[Array, Array]]


class Sweep(Protocol):
    """How a step goes over the candidates: all at once, or in `blocks.py` the live ones alone."""

    table: Candidates

    def score_cuts(self, view: CutView) -> Array: ...

    def best(self, weigh: Weigh) -> tuple[Array, Array]:
        """Return the first of the best candidates that fit, and whether any does."""

    def update(self, measure: Measure) -> tuple[Array, Array]:
        """Return the items that are left, and the maxima of the values over the candidates."""


class Open(NamedTuple):
    """What is left of the bin that is being filled."""

    gaps: Float[Array, "gaps 2 axes"]  # A stack of sides and corners.
    depth: Int[Array, ""]  # The depth of the stack of gaps. At 0, no bin is open.
    payload: Int[Array, ""]
    places: Int[Array, ""] | None = None


class SpaceState(NamedTuple):
    left: Int[Array, " candidates"]  # The items left of each candidate's kind.
    weights: Int[Array, " candidates"]
    volumes: Int[Array, " candidates"]  # They are held as bits, whose maxima vectorise.
    waiting: Int[Array, ""]  # The number of items left in all.
    demand: Float[Array, " axes"]  # The sum of their sides.
    smallest: Int[Array, " axes"]  # The smallest sides at the start.
    open: Open


class Move(NamedTuple):
    placed: Bool[Array, ""]  # If it is false, nothing fitted the gap, which is given up.
    opens: Bool[Array, ""]  # Whether the move opens a new bin.
    candidate: Int[Array, ""]
    corner: Float[Array, " axes"]
    share: Float[Array, ""]  # The share of the bin that the item takes.


def no_bin(geometry: Geometry, axes: int, limited: bool) -> Open:
    rows, zero = _MOST_GAPS[geometry] + (0 if geometry == "vectors" else axes), np.int32(0)
    return Open._make(
        (np.zeros((rows, 2, axes), np.float32), zero, zero, zero if limited else None)
    )


def start(geometry: Geometry, items: Items) -> SpaceState:
    (axes, candidates), kinds = items.sides.shape, len(items.counts)
    left = jnp.tile(items.counts, candidates // kinds)
    return SpaceState(
        left=left,
        weights=jnp.tile(items.weights, candidates // kinds),
        volumes=lax.bitcast_convert_type(math.prod(items.sides), jnp.int32),
        waiting=items.counts.sum(),
        demand=(items.sides[:, :kinds] * items.counts).sum(axis=1),
        smallest=jnp.where(left > 0, items.sides.astype(jnp.int32), int(NO_FIT)).min(axis=1),
        open=no_bin(geometry, axes, items.stackable is not None),
    )


def step(
    geometry: Geometry, choose: Chooser, items: Items, bin_: Bin, state: SpaceState
) -> tuple[SpaceState, Move]:
    """Make one move. `bin_` is the open bin, or the one to open. With no items, nothing changes."""
    sides, kinds, carries = items.sides, len(items.counts), None
    if bin_.limits is not None:
        passes = _within(tuple(sides), tuple(bin_.limits.door))
        sides = jnp.where(passes, sides + bin_.limits.kerf, NO_FIT)
    if items.stackable is not None and geometry == "boxes":
        carries = jnp.tile(items.stackable, len(state.left) // kinds)
    kind = jnp.arange(len(state.left), dtype=jnp.int32) & (kinds - 1)
    table = Candidates(sides, kind, state.left, state.weights, state.volumes, carries)
    return step_by(geometry, _WholeSweep(choose, table), bin_, state)


class _WholeSweep:
    def __init__(self, choose: Chooser, table: Candidates) -> None:
        self._choose, self.table = choose, table

    def score_cuts(self, view: CutView) -> Array:
        return self._choose.cut(view)

    def best(self, weigh: Weigh) -> tuple[Array, Array]:
        candidate, rank = first_highest(*weigh(self.table, self._choose.item))
        return candidate, rank > NO_GAP

    def update(self, measure: Measure) -> tuple[Array, Array]:
        left, values = measure(self.table)
        return left, values.max(axis=-1)


def step_by(
    geometry: Geometry, sweep: Sweep, bin_: Bin, state: SpaceState
) -> tuple[SpaceState, Move]:
    gaps, depth, payload, places = state.open
    new, depth = depth == 0, jnp.maximum(depth - 1, 0)
    gap = jnp.where(new, bin_.sides, cell(gaps, depth)[0])
    corner = jnp.where(new, 0, cell(gaps, depth)[1])
    load = jnp.where(new, bin_.payload, payload)
    scale = jnp.where(bin_.sides > 0, 1 / bin_.sides, 0)
    if bin_.limits is not None and places is not None:
        places = jnp.where(new, bin_.limits.places, places)
    axes = jnp.maximum((scale > 0).sum(), 1).astype(jnp.float32)

    def weigh(some: Candidates, score: Callable[[ItemView], Array]) -> tuple[Array, Array]:
        fits = (some.left > 0) & (some.weights <= load) & _within(tuple(some.sides), tuple(gap))
        view = _item_view(some, state, bin_, gap, scale, axes, new)
        scores = score(view)
        if places is not None:
            fits &= places > 0
        if some.carries is not None:
            # A box that may carry nothing takes the room up to the roof, so it is best placed last.
            fits &= some.carries | (corner[-1] + gap[-1] == bin_.sides[-1])
            scores += jnp.where(some.carries, 0, jnp.where(view.thin[-1], _ON_TOP, -_ON_TOP))
        return scores, fits

    candidate, placed = sweep.best(weigh)
    chosen = jax.tree.map(lambda rows: _column(rows, candidate), sweep.table)
    item, payload = chosen.sides, load - jnp.where(placed, chosen.weights, 0)
    taken = item
    if chosen.carries is not None:
        taken = jnp.where(chosen.carries | (np.arange(3) < 2), item, gap)
    made = tuple(gap - item) if geometry == "vectors" else _gaps_left(gap, taken)

    def measure(some: Candidates) -> tuple[Array, Array]:
        """Return the items left, and for each gap that could be made, those that fit it."""
        left = some.left - ((some.kind == chosen.kind) & placed)
        fits = _within(tuple(some.sides), tuple(side[..., None] for side in made))
        if geometry == "vectors":
            return left, ((left > 0) & fits).astype(jnp.int32)
        volumes = jnp.where((left > 0) & (some.weights <= payload), some.volumes, 0)
        return left, jnp.where(fits, volumes, 0)

    left, largest = sweep.update(measure)
    if geometry == "vectors":
        gaps = jnp.stack([gap - item, corner])[None]
        kept, share = largest, (item * scale).sum() / axes
    else:
        rows, kept = _cut(sweep.score_cuts, bin_, scale, made, largest, gap, corner, taken)
        gaps = lax.dynamic_update_slice_in_dim(gaps, rows, depth, 0)
        share = math.prod(item * scale)
    depth = jnp.minimum(depth + jnp.where(placed, kept, 0), _MOST_GAPS[geometry])
    demand = state.demand - jnp.where(placed, item, 0)
    open_ = Open(gaps, depth, payload, None if places is None else places - placed)
    state = state._replace(left=left, waiting=state.waiting - placed, demand=demand, open=open_)
    return state, Move(placed, new & placed, candidate, corner, jnp.where(placed, share, 0))


def _item_view(
    some: Candidates,
    state: SpaceState,
    bin_: Bin,
    gap: Array,
    scale: Array,
    used_axes: Array,
    new: Array,
) -> ItemView:
    axes, sides = range(len(gap)), some.sides
    return ItemView(
        item=tuple(sides[axis] * scale[axis] for axis in axes),
        gap=tuple(gap * scale),
        slack=tuple((gap[axis] - sides[axis]) * scale[axis] for axis in axes),
        along=tuple(whole_times(gap[axis], jnp.maximum(sides[axis], 1)) for axis in axes),
        big=tuple(2 * sides[axis] > bin_.sides[axis] for axis in axes),
        thin=tuple(gap[axis] - sides[axis] < state.smallest[axis] for axis in axes),
        mean=tuple(jnp.maximum(state.demand, 0) * scale / jnp.maximum(state.waiting, 1)),
        axes=used_axes,
        left=some.left,
        new=new,
    )


def whole_times(length: Array, side: Array) -> Array:
    """Return `length // side` for whole floats up to 2^24, though XLA's division is not exact.

    The nearest whole number is right or one too many, and the products that tell are exact.
    """
    nearest = jnp.floor(length / side + 0.5)
    return jnp.where((nearest - 1) * side > length - side, nearest - 1, nearest)


def _orders(axes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return every order of cuts, [order, turn], and the turn of each axis, [axis, order]."""
    orders = np.array(list(permutations(range(axes))))
    return orders, orders.argsort(axis=1).T


def _gaps_left(gap: Array, item: Array) -> Sides:
    """Return the gaps that each order of cuts leaves. Each side has an array [gap, order]."""
    _, when = _orders(len(gap))
    # The gap beyond the item on one axis is as narrow as the item on the axes cut before.
    beyond, cut_before = np.eye(len(gap), dtype=bool)[:, :, None], when[:, None] < when[None]
    return tuple(
        jnp.where(beyond[s], gap[s] - item[s], jnp.where(cut_before[s], item[s], gap[s]))
        for s in range(len(gap))
    )


def _cut(
    score: Callable[[CutView], Array],
    bin_: Bin,
    scale: Array,
    made: Sides,
    largest: Array,
    gap: Array,
    corner: Array,
    item: Array,
) -> tuple[Array, Array]:
    """Return the gaps that the item leaves, largest first, and how many of them any item fits."""
    axes, (orders, when) = range(len(gap)), _orders(len(gap))
    best = lax.bitcast_convert_type(largest, jnp.float32)
    room, whole = reduce(jnp.multiply, made), 1 / jnp.maximum(math.prod(gap), 1)
    view = CutView(
        volumes=tuple(room * whole),
        best=tuple(best * whole),
        thinnest=tuple(reduce(jnp.minimum, (made[s] * scale[s] for s in axes))),
        first=tuple(jnp.asarray(when == 0, jnp.float32)),
    )
    # If the level cut comes last, the gap above a box is the box's own top.
    order, _ = first_highest(score(view), (orders[:, -1] == axes[-1]) | ~bin_.support)

    def chosen(by_order: Any) -> Array:
        return _column(by_order, order)

    room = jnp.where(chosen(best) > 0, chosen(room), 0)
    ahead = (room > room[:, None]) | ((room == room[:, None]) & np.tri(len(gap), k=-1, dtype=bool))
    place = ahead.sum(axis=1)
    corners = corner + jnp.where(np.eye(len(gap), dtype=bool), item, 0)
    rows = jnp.stack([jnp.stack([chosen(side) for side in made], axis=1), corners], axis=1)
    at = np.arange(len(gap))[:, None, None]
    return reduce(jnp.add, (jnp.where(place[g] == at, rows[g], 0) for g in axes)), (room > 0).sum()


def _within(sides: Sides, gap: Sides) -> Array:
    return reduce(jnp.logical_and, (side <= room for side, room in zip(sides, gap, strict=True)))


def _column(rows: Array, at: Array) -> Array:
    return lax.dynamic_index_in_dim(rows, at, rows.ndim - 1, False, allow_negative_indices=False)


def first_highest(scores: Array, allowed: Any) -> tuple[Array, Array]:
    """Return the first of the highest scores, and its rank, which is NO_GAP if none was allowed."""
    ranks = jnp.where(allowed, gap_rank(scores), NO_GAP)
    highest, places = ranks.max(), jnp.arange(len(ranks), dtype=jnp.int32)
    return jnp.where(ranks == highest, places, len(ranks)).min(), highest
