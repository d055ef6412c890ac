"""Turning a plan for kinds of items into a place for each of the user's items."""

from typing import NamedTuple

import numpy as np

from jaxpack.instances.multidim.problem import turns_of
from jaxpack.packing.layout import runs, sums
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.kinds import ranked
from jaxpack.packing.result import stable_order


class Placement(NamedTuple):
    """Where the items of each kind lie. They are listed bin by bin, and no bin is empty."""

    stock: np.ndarray  # [bins]
    bin: np.ndarray  # [items], ascending.
    kind: np.ndarray  # [items]
    turn: np.ndarray  # [items]: a row of `turns_of`.
    positions: np.ndarray  # [items, dimensions], in the problem's units. Vectors have zeros.


class Placed(NamedTuple):
    """Where the user's items lie, in input order and in the request's whole units."""

    stock: np.ndarray  # [bins]
    bin: np.ndarray  # [items]
    positions: np.ndarray  # [items, dimensions], from the untrimmed bin's corner.
    extents: np.ndarray  # [items, dimensions], without kerf.
    order: np.ndarray  # [items]: bin by bin, and in identical bins in the same order of places.
    alike: np.ndarray  # The lengths of the runs of identical bins.
    stacked: bool = False  # Whether the boxes were lowered into place, as `order` lists them.
    in_order: bool = False  # Whether they must be loaded so, because that is how they arrive.


def place(request: MultiRequest, plan: Placement) -> Placed:
    """Give each of the user's items a place. The commonest bins come first, then the fullest."""
    problem, bins = request.problem, len(plan.stock)
    turns = turns_of(problem.geometry, problem.sizes.shape[1])
    extents = problem.sizes[plan.kind[:, None], turns[plan.turn]] - request.kerf
    shapes = problem.geometry != "vectors"
    corners = small(plan.positions) if shapes else plan.positions[:, :0].astype(np.int64)
    slots = np.lexsort((plan.kind, *corners.T[::-1], plan.bin))
    held = np.bincount(plan.bin, minlength=bins)
    twin = twins(plan.stock, held, np.column_stack([plan.kind, plan.turn, corners])[slots])

    shares = extents.astype(float) / np.maximum(problem.capacities.max(axis=0).astype(float), 1)
    loads = np.bincount(plan.bin, shares.prod(axis=1) if shapes else shares.sum(axis=1), bins)
    common = np.bincount(twin, minlength=bins)
    by_number = np.lexsort((twin, -loads[twin], -common[twin]))
    slots = slots[runs((held.cumsum() - held)[by_number], held[by_number])]

    # The items of a kind take its places in turn. The checker finds any that are left without.
    kinds, count = request.roster.by_item(request.roster.kinds), len(problem.counts)
    if len(kinds) != len(slots):
        raise invalid("it does not hold every item once")
    order, at = np.empty(len(slots), np.int64), np.empty(len(slots), np.int64)
    order[stable_order(plan.kind[slots], count)] = stable_order(kinds, count)
    at[order] = np.arange(len(order))
    numbers, alike = np.arange(bins).repeat(held[by_number])[at], common[by_number]
    trims = np.array(request.trims, problem.sizes.dtype)[plan.stock[plan.bin], None]
    positions, sides = (plan.positions + trims)[slots[at]], extents[slots[at]]
    return Placed(plan.stock[by_number], numbers, positions, sides, order, alike[alike > 0])


def twins(stock: np.ndarray, held: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return for each bin the first with the same stock and rows. Each has `held` rows, in turn.

    A sum of hashes proposes that bin, and comparing the rows decides.
    """
    bins, starts = np.arange(len(held)), held.cumsum() - held
    bin_of = bins.repeat(held)
    nth = np.arange(len(rows)) - starts[bin_of]
    tags = nth + 1
    for column in rows.T:
        tags = (tags ^ (tags >> 29)) * 6364136223846793005 + column
    marks = sums(bin_of, tags * (tags >> 31), len(held)) + stock
    _, first, sort = np.unique(marks, return_index=True, return_inverse=True)
    twin = first[sort]
    twin = np.where((held[twin] == held) & (stock[twin] == stock), twin, bins)
    differing = bin_of[(rows != rows[starts[twin[bin_of]] + nth]).any(axis=1)]
    twin[differing] = differing
    return twin


def small(numbers: np.ndarray) -> np.ndarray:
    """Return int64s below 2**30 that compare as these numbers do, none of which is negative."""
    if numbers.max(initial=0) < 2**30:
        return numbers.astype(np.int64, copy=False)
    return ranked(numbers)[1]


def invalid(fault: str) -> RuntimeError:
    remedy = "This is a bug: please report it."
    return RuntimeError(f"jaxpack made an invalid packing: {fault}. {remedy}")
