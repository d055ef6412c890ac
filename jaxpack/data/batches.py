"""Operations on batches of one or several dimensions, such as ordering their items' arrival."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from jaxpack.instances.multidim import arrivals, conveyors
from jaxpack.instances.multidim import batch as multi
from jaxpack.instances.multidim import bounds as multi_bounds
from jaxpack.instances.multidim import generators as multi_generators
from jaxpack.instances.onedim import batch as lengths
from jaxpack.instances.onedim import bounds, generators
from jaxpack.instances.onedim.batch import Batch

AnyBatch = lengths.Batch | multi.MultiBatch | arrivals.BoxStreams
AnyCondition = generators.Condition | multi_generators.MultiCondition | conveyors.StreamCondition
ORDERS = ("given", "shuffled", "decreasing", "increasing")
_NOT_BY_CHANCE = 10  # This many items hardly ever arrive sorted by chance.


def _any_of(
    onedim: Callable[..., Any], multidim: Callable[..., Any], boxes: Callable[..., Any]
) -> Callable[..., Any]:
    """Return a function that calls the one that suits its first argument, or a list of those."""

    def dispatch(first: Any, *rest: Any) -> Any:
        one = first[0] if isinstance(first, list) else first
        if isinstance(one, arrivals.BoxStreams | conveyors.StreamCondition):
            return boxes(first, *rest)
        is_onedim = isinstance(one, lengths.Batch | generators.Condition)
        return (onedim if is_onedim else multidim)(first, *rest)

    return dispatch


generate = _any_of(generators.generate, multi_generators.generate, conveyors.generate)
resample = _any_of(generators.resample, multi_generators.resample, arrivals.resample)
concatenate = _any_of(lengths.concatenate, multi.concatenate, arrivals.concatenate)
volume_bounds = _any_of(bounds.l1, multi_bounds.volume_bounds, arrivals.volume_bounds)
lower_bounds = _any_of(
    bounds.lower_bounds, multi_bounds.lower_bounds, lambda boxes, *_: arrivals.volume_bounds(boxes)
)


def in_order(batch: AnyBatch, orders: list[str], seed: int) -> AnyBatch:
    """Return the batch with one of `orders` for each instance, drawn from its items and the seed.

    Instances that are generated, or listed by quantities, have no given order, and are shuffled.
    """
    if isinstance(batch, multi.MultiBatch) or set(orders) <= {"given"}:
        return batch
    if isinstance(batch, arrivals.BoxStreams):
        return arrivals.in_order(batch, orders, seed)
    unordered = replace(batch, orders=None)
    if set(orders) == {"shuffled"}:
        return unordered
    chosen = []
    for row, salt in enumerate(batch.salts(seed).tolist()):
        order = orders[salt % len(orders)]
        (items,) = (batch if order == "given" else unordered)[row : row + 1].arrivals(seed)
        if order in ("decreasing", "increasing"):
            items = np.sort(items)[:: -1 if order == "decreasing" else 1]
        chosen.append(items)
    return replace(batch, orders=chosen)


def sorted_note(set_name: str, batch: AnyBatch, orders: list[str]) -> str:
    """Return a note for online rules if the set's items come sorted, though nobody asked for it."""
    if not isinstance(batch, Batch) or not batch.orders or set(orders) - {"given"}:
        return ""
    # Each instance has its number of items here if they are sorted and not all equal, or else 0.
    steps = (np.diff(items) for items in batch.orders)
    runs = [(len(step) + 1) * bool((step < 0).any() != (step > 0).any()) for step in steps]
    if max(runs) < _NOT_BY_CHANCE and min(runs) < 4:
        return ""
    return (
        f"The items of the set {set_name} are sorted by size, and online rules meet them in that "
        "order. On falling sizes, best fit is BFD. Set data.order=shuffled for a random order."
    )
