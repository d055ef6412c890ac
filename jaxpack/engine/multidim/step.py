"""The packing step for vectors, rectangles and boxes. It has no loop, so both schedules run it.

Bins are filled one at a time. A step takes the open bin's next gap, and the item program chooses
an item and its turn. The item goes in the gap's corner, and the gap program chooses the order of
the cuts that free it. They leave disjoint gaps, so every plan is valid, and a saw can cut it.
"""

import math
from collections.abc import Callable
from functools import reduce
from itertools import permutations
from typing import Any, NamedTuple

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
    gaps, depth, payload, places = state.open
    new, depth = depth == 0, jnp.maximum(depth - 1, 0)
    gap = jnp.where(new, bin_.sides, cell(gaps, depth)[0])
    corner = jnp.where(new, 0, cell(gaps, depth)[1])
    payload = jnp.where(new, bin_.payload, payload)
    scale = jnp.where(bin_.sides > 0, 1 / bin_.sides, 0)
    if bin_.limits is not None and places is not None:
        passes = _within(tuple(items.sides), tuple(bin_.limits.door))
        items = items._replace(sides=jnp.where(passes, items.sides + bin_.limits.kerf, NO_FIT))
        places = jnp.where(new, bin_.limits.places, places)
    sides, kinds, weights = tuple(items.sides), len(items.counts), state.weights

    fits = (state.left > 0) & (weights <= payload) & _within(sides, tuple(gap))
    view = _item_view(items, state, bin_, gap, scale, new)
    scores = choose.item(view)
    if places is not None:
        fits &= places > 0
    if items.stackable is not None and geometry == "boxes":
        # A box that may carry nothing takes the room up to the roof, so it is best placed last.
        carries = jnp.tile(items.stackable, len(fits) // kinds)
        fits &= carries | (corner[-1] + gap[-1] == bin_.sides[-1])
        scores += jnp.where(carries, 0, jnp.where(view.thin[-1], _ON_TOP, -_ON_TOP))
    candidate, placed = _best(scores, fits)
    item = lax.dynamic_index_in_dim(items.sides, candidate, 1, False, allow_negative_indices=False)

    same_kind = (jnp.arange(len(state.left), dtype=jnp.int32) ^ candidate) & (kinds - 1) == 0
    left = state.left - (same_kind & placed)
    payload = payload - jnp.where(placed, cell(items.weights, candidate & (kinds - 1)), 0)
    places = None if places is None else places - placed
    if geometry == "vectors":
        alive = (left > 0) & _within(sides, tuple(gap - item))
        gaps = jnp.stack([gap - item, corner])[None]
        kept, share = alive.astype(jnp.int32).max(), (item * scale).sum() / view.axes
    else:
        volumes = jnp.where((left > 0) & (weights <= payload), state.volumes, 0)
        taken = item
        if items.stackable is not None and geometry == "boxes":
            taken = jnp.where(cell(carries, candidate) | (np.arange(3) < 2), item, gap)
        made, kept = _cut(choose, bin_, scale, sides, volumes, gap, corner, taken)
        gaps = lax.dynamic_update_slice_in_dim(gaps, made, depth, 0)
        share = math.prod(item * scale)
    depth = jnp.minimum(depth + jnp.where(placed, kept, 0), _MOST_GAPS[geometry])
    demand = state.demand - jnp.where(placed, item, 0)
    open_ = Open(gaps, depth, payload, places)
    state = state._replace(left=left, waiting=state.waiting - placed, demand=demand, open=open_)
    return state, Move(placed, new & placed, candidate, corner, jnp.where(placed, share, 0))


def _item_view(
    items: Items, state: SpaceState, bin_: Bin, gap: Array, scale: Array, new: Array
) -> ItemView:
    axes, sides = range(len(gap)), items.sides
    return ItemView(
        item=tuple(sides[axis] * scale[axis] for axis in axes),
        gap=tuple(gap * scale),
        slack=tuple((gap[axis] - sides[axis]) * scale[axis] for axis in axes),
        along=tuple(whole_times(gap[axis], jnp.maximum(sides[axis], 1)) for axis in axes),
        big=tuple(2 * sides[axis] > bin_.sides[axis] for axis in axes),
        thin=tuple(gap[axis] - sides[axis] < state.smallest[axis] for axis in axes),
        mean=tuple(jnp.maximum(state.demand, 0) * scale / jnp.maximum(state.waiting, 1)),
        axes=jnp.maximum((scale > 0).sum(), 1).astype(jnp.float32),
        left=state.left,
        new=new,
    )


def whole_times(length: Array, side: Array) -> Array:
    """Return `length // side` for whole floats up to 2^24, though XLA's division is not exact.

    The nearest whole number is right or one too many, and the products that tell are exact.
    """
    nearest = jnp.floor(length / side + 0.5)
    return jnp.where((nearest - 1) * side > length - side, nearest - 1, nearest)


def _cut(
    choose: Chooser,
    bin_: Bin,
    scale: Array,
    sides: Sides,
    volumes: Array,
    gap: Array,
    corner: Array,
    item: Array,
) -> tuple[Array, Array]:
    """Return the gaps that the item leaves, largest first, and how many of them any item fits."""
    axes = range(len(gap))
    orders = np.array(list(permutations(axes)))
    when = orders.argsort(axis=1).T  # [axis, order]
    # The gap beyond the item on one axis is as narrow as the item on the axes cut before.
    beyond = np.eye(len(gap), dtype=bool)[:, :, None]
    cut_before = when[:, None] < when[None]
    made = tuple(  # Each side has an array [gap, order].
        jnp.where(beyond[s], gap[s] - item[s], jnp.where(cut_before[s], item[s], gap[s]))
        for s in axes
    )
    fitting = jnp.where(_within(sides, tuple(side[..., None] for side in made)), volumes, 0)
    best = lax.bitcast_convert_type(fitting.max(axis=-1), jnp.float32)
    room, whole = math.prod(made), 1 / jnp.maximum(math.prod(gap), 1)
    view = CutView(
        volumes=tuple(room * whole),
        best=tuple(best * whole),
        thinnest=tuple(reduce(jnp.minimum, (made[s] * scale[s] for s in axes))),
        first=tuple(jnp.asarray(when == 0, jnp.float32)),
    )
    # If the level cut comes last, the gap above a box is the box's own top.
    order, _ = _best(choose.cut(view), (orders[:, -1] == axes[-1]) | ~bin_.support)

    def chosen(by_order: Any) -> Array:
        return lax.dynamic_index_in_dim(by_order, order, 1, False, allow_negative_indices=False)

    room = jnp.where(chosen(best) > 0, chosen(room), 0)
    ahead = (room > room[:, None]) | ((room == room[:, None]) & np.tri(len(gap), k=-1, dtype=bool))
    place = ahead.sum(axis=1)
    corners = corner + jnp.where(beyond[..., 0], item, 0)
    rows = jnp.stack([jnp.stack([chosen(side) for side in made], axis=1), corners], axis=1)
    at = np.arange(len(gap))[:, None, None]
    return reduce(jnp.add, (jnp.where(place[g] == at, rows[g], 0) for g in axes)), (room > 0).sum()


def _within(sides: Sides, gap: Sides) -> Array:
    return reduce(jnp.logical_and, (side <= room for side, room in zip(sides, gap, strict=True)))


def _best(scores: Array, allowed: Any) -> tuple[Array, Array]:
    """Return the first of the highest scores, and whether any was allowed."""
    ranks = jnp.where(allowed, gap_rank(scores), NO_GAP)
    highest, places = ranks.max(), jnp.arange(len(ranks), dtype=jnp.int32)
    return jnp.where(ranks == highest, places, len(ranks)).min(), highest > NO_GAP
